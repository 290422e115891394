"""Plan a mission from rest, or from any moment of a flight."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from splinetraj_ros.planning.braking import stopping_piece
from splinetraj_ros.planning.detours import fly_around
from splinetraj_ros.planning.errors import InfeasibleError
from splinetraj_ros.planning.itinerary import Itinerary, Progress
from splinetraj_ros.planning.mission import Mission, Waypoint
from splinetraj_ros.planning.pieces import Piece, at_rest, is_at_rest, joined, rest
from splinetraj_ros.planning.route import (
    SAME,
    RoutePoint,
    build_route,
    first_heading,
    point_at,
    point_for,
    satisfies,
)
from splinetraj_ros.planning.rules import check_mission
from splinetraj_ros.planning.search import Search
from splinetraj_ros.planning.stages import StageSolver
from splinetraj_ros.planning.trajectory import Trajectory
from splinetraj_ros.spline.checks import Array, finite

# A waypoint that the old curve reaches within this time is flown on that curve: a segment so short,
# after a fixed state, has no room to do anything else, and would magnify rounding.
_IMMINENT = 0.25
_CARRY_ON = 0.15  # seconds on the old curve that often take the vehicle off a limit


def plan(
    mission: Mission,
    seed: int = 0,
    *,
    start_time: float = 0.0,
    search_samples: int | None = None,
    search_time: float | None = None,
    progress: Progress | None = None,
) -> Trajectory:
    """A trajectory through the mission's waypoints that provably keeps its limits, bounds and clearance.

    It starts at the first waypoint, at rest unless that fixes a motion, and ends at rest. `progress` is
    called now and then with the share of the work that is done.

    Where an obstacle blocks a leg, RRT* looks for a detour, with random numbers from `seed`. It draws
    `search_samples` samples for each such leg; by default a few hundred, and more while no way is found.
    `search_time` ends all searching after that many seconds, with the best way so far.

    Raises:
        InfeasibleError: with the limit and the waypoint that stand in the way.

    >>> from splinetraj_ros import Limits
    >>> mission = Mission([Waypoint((0, 0, 1)), Waypoint((100, 0, 1))], Limits(speed=3, acceleration=2))
    >>> plan(mission).end_time < 37
    True
    """
    _check_type("mission", mission, Mission)
    t = start_time = finite("start_time", start_time)
    search = Search(seed, search_samples, search_time)
    solver = StageSolver(mission)
    check_mission(mission, solver.rules)
    first = point_for(mission, 0, start_time)
    state = at_rest(np.array([*first.position, _start_yaw(mission)]))
    for q, value in first.motion.items():
        state[q, :3] = value
    if first.time is not None and not first.may_stop:
        t = first.time
    return _fly_on(
        solver,
        search,
        rest(state, t),
        state,
        [] if first.may_stop else [t],
        start_time,
        progress,
        can_brake=False,
    )


def replan(
    trajectory: Trajectory,
    t: float,
    mission: Mission | None = None,
    seed: int = 0,
    *,
    search_samples: int | None = None,
    search_time: float | None = None,
) -> Trajectory:
    """A trajectory that takes over from `trajectory` at `t`, on the same clock, and flies `mission`.

    Position, velocity and acceleration are continuous, and so is the jerk of each minimum-snap axis. All
    the mission's waypoints lie ahead, and their times count from `t`. Without a mission, it replans the
    waypoints that `trajectory` has yet to reach. Where the vehicle cannot turn at once, it first carries
    on along the old curve, or brakes. The other arguments are those of `plan`.

    Raises:
        InfeasibleError: with the limit and the waypoint that stand in the way.
    """
    _check_type("trajectory", trajectory, Trajectory)
    t = finite("t", t)
    if t < trajectory.start_time:
        raise ValueError(
            f"t must not be before the trajectory's start at {trajectory.start_time:g}, but is {t:g}"
        )
    search = Search(seed, search_samples, search_time)
    if mission is None:
        return _replan_remainder(trajectory, t, search)
    _check_type("mission", mission, Mission)
    return _replan(trajectory, t, mission, search)


def _replan(trajectory: Trajectory, t: float, mission: Mission, search: Search) -> Trajectory:
    solver = StageSolver(mission)
    old = Piece(trajectory.knots, trajectory.coefficients)
    state = old.state(t)
    check_mission(mission, solver.rules, state)
    lead_in, passed = _pass_imminent(trajectory, t, solver)
    if lead_in.end_time > t:
        state = old.state(lead_in.end_time)
    try:
        return _fly_on(solver, search, lead_in, state, passed, t)
    except InfeasibleError as error:
        if is_at_rest(state):
            raise
        refused = error
    later = lead_in.end_time + _CARRY_ON
    for brakes in (False, True):
        try:
            way_out = (
                stopping_piece(trajectory, lead_in.end_time, mission)
                if brakes
                else old.between(lead_in.end_time, later)
            )
            if brakes or solver.rules.first_breach(*way_out, None) is None:
                state = way_out.state(way_out.end_time)
                return _fly_on(
                    solver,
                    search,
                    joined([lead_in, way_out]),
                    at_rest(state[0]) if brakes else state,
                    passed,
                    t,
                )
        except InfeasibleError:
            continue
    raise refused


def remaining_mission(trajectory: Trajectory, t: float) -> Mission | None:
    """What is left of the trajectory's mission at `t`, with times counted from there; None if nothing is."""
    if trajectory.mission is None:
        return None
    ahead = []
    for waypoint, arrival in zip(
        trajectory.mission.waypoints, trajectory.waypoint_times.tolist(), strict=True
    ):
        if arrival > t:
            ahead.append(waypoint if waypoint.time is None else replace(waypoint, time=arrival - t))
        elif arrival + waypoint.hold > t:
            ahead.append(replace(waypoint, time=None, hold=arrival + waypoint.hold - t))
    return replace(trajectory.mission, waypoints=ahead) if ahead else None


def _check_type(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise ValueError(f"{name} must be a {kind.__name__}, not {value!r:.60}")


def _start_yaw(mission: Mission) -> float:
    yaws = (waypoint.yaw for waypoint in mission.waypoints[: None if mission.yaw_mode == "free" else 1])
    unset = first_heading(mission.waypoints) if mission.yaw_mode == "path" else 0.0
    return next((yaw for yaw in yaws if yaw is not None), unset)


def _fly_on(
    solver: StageSolver,
    search: Search,
    lead_in: Piece,
    state: Array,
    passed: list[float],
    clock: float,
    progress: Progress | None = None,
    can_brake: bool = True,
) -> Trajectory:
    """`lead_in`, which ends in `state` and reaches the first waypoints at `passed`, then all the others."""
    start = lead_in.end_time
    route = partial(build_route, solver.mission, len(passed), clock, state, start)

    def fly(by: StageSolver, points: list[RoutePoint]) -> Itinerary:
        itinerary = Itinerary(by, points, state, start, can_brake and not is_at_rest(state))
        itinerary.fly(progress)
        return itinerary

    itinerary = fly_around(solver, search, route, fly)
    return Trajectory(
        *joined([lead_in, *itinerary.pieces]),
        passed + itinerary.arrivals,
        solver.mission,
        start,
        search.edges(),
    )


def _pass_imminent(trajectory: Trajectory, t: float, solver: StageSolver) -> tuple[Piece, list[float]]:
    """The old curve as far as the last of the first waypoints that it is about to reach, and when it does."""
    old, mission = Piece(trajectory.knots, trajectory.coefficients), solver.mission
    lead_in, passed = rest(old.state(t, 1), t), []
    for index, waypoint in enumerate(mission.waypoints):
        arrival = _soon_at(trajectory, waypoint, lead_in.end_time, t + _IMMINENT)
        if arrival is None or not satisfies(
            point_at(old.state(arrival), arrival), point_for(mission, index, t)
        ):
            break
        longer = old.between(t, arrival)
        if solver.rules.first_breach(*longer, None):
            break
        lead_in = longer
        if waypoint.hold > 0:  # left for the route, which starts by holding there
            break
        passed.append(arrival)
    return lead_in, passed


def _soon_at(trajectory: Trajectory, waypoint: Waypoint, earliest: float, latest: float) -> float | None:
    def is_there(time: float) -> bool:
        return math.dist(trajectory.position(time), waypoint.position) < SAME

    arrivals = trajectory.waypoint_times
    for time in arrivals[np.searchsorted(arrivals, earliest) : np.searchsorted(arrivals, latest)].tolist():
        if is_there(time):
            return float(time)
    time = earliest
    for _ in range(6):
        if is_there(time):
            return time
        velocity = trajectory.position(time, 1)
        time += float(
            (waypoint.position - trajectory.position(time)) @ velocity / (velocity @ velocity + 1e-18)
        )
        if not earliest <= time <= latest:
            break
    return None


def _replan_remainder(trajectory: Trajectory, t: float, search: Search) -> Trajectory:
    """The old curve is itself an answer, so repeated replans can neither fail nor put off the arrival."""
    if trajectory.mission is None:
        raise ValueError("mission must be given, because the trajectory has none of its own")
    end = max(t, trajectory.end_time)
    piece = Piece(trajectory.knots, trajectory.coefficients).between(t, end)
    mission = remaining_mission(trajectory, t)
    if mission is None:
        return Trajectory(
            *piece, [end], replace(trajectory.mission, waypoints=[Waypoint(trajectory.position(end))]), end
        )
    arrivals = np.maximum(trajectory.waypoint_times[-len(mission.waypoints) :], t)
    unchanged = Trajectory(*piece, arrivals, mission, arrivals[0])
    try:
        fresh = _replan(trajectory, t, mission, search)
    except InfeasibleError:
        return unchanged
    return fresh if fresh.end_time < end else unchanged
