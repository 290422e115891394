"""A whole route, solved stage by stage. Stops end a stage; a long run between two is solved in windows."""

import math
from collections.abc import Callable
from dataclasses import replace

from splinetraj_ros.planning.errors import InfeasibleError
from splinetraj_ros.planning.pieces import Piece, at_rest, is_at_rest, rest
from splinetraj_ros.planning.route import SAME, RoutePoint
from splinetraj_ros.planning.rules import refusal
from splinetraj_ros.planning.stages import Stage, StageSolver
from splinetraj_ros.spline.checks import Array

Progress = Callable[[float], None]

_WINDOW = 48  # route points solved at once, so that time and memory grow linearly
_LEAST_OVERLAP = 6


class Itinerary:
    """Collects the `pieces` of a flight along `route`, and the `arrivals` at the mission's waypoints."""

    def __init__(
        self, solver: StageSolver, route: list[RoutePoint], state: Array, t: float, has_way_out: bool
    ) -> None:
        self.pieces: list[Piece] = [rest(state, t)]
        self.arrivals: list[float] = []
        self._solver = solver
        self._route = route
        self._state = state
        self._t = t
        self._next = 1
        # The caller can brake first, which is quicker to try than a long search.
        self._has_way_out = has_way_out
        # The rest of the last window, down to its made-up stop: a safe way on if the next one fails.
        self._spare: Stage | None = None

    def fly(self, progress: Progress | None = None) -> None:
        self.arrivals += [self._t] * len(self._route[0].waypoints)
        self._hold(self._route[0])
        while self._next < len(self._route):
            points, kept = self._window()
            stage = self._solve(points)
            if not stage.broken:
                self._advance(stage, kept)
            else:
                self._recover(stage, points, kept)
            if progress:
                progress(self._next / len(self._route))

    def _window(self) -> tuple[list[RoutePoint], int]:
        """The points to solve next, and how many of them to keep the answer for."""
        route, first = self._route, self._next
        limits = self._solver.mission.limits
        speed = limits.speed or 0.0
        stopping_distance = speed * (1 + speed / (limits.acceleration or math.inf))
        end, beyond = first, 0.0
        while not route[end].stop:
            if end - first >= _WINDOW:
                beyond += math.dist(route[end - 1].position, route[end].position)
                overlap = end - first - _WINDOW
                if overlap >= _LEAST_OVERLAP and (beyond > stopping_distance or overlap > 10 * _WINDOW):
                    return [*route[first:end], replace(route[end], time=None)], _WINDOW
            end += 1
        return route[first : end + 1], end + 1 - first

    def _solve(self, points: list[RoutePoint]) -> Stage:
        timed = next((point for point in points if point.time is not None), None)
        if timed is not None and timed.time is not None and timed.time < self._t + SAME:
            raise InfeasibleError(
                f"the time of waypoint {timed.heading_for} has passed before the vehicle can set out for it",
                "time",
                timed.heading_for,
            )
        return self._solver.solve(self._state, self._t, points)

    def _advance(self, stage: Stage, kept: int) -> None:
        points = self._route[self._next : self._next + kept]
        arrivals = stage.arrivals.tolist()
        self.arrivals += [
            time for point, time in zip(points, arrivals, strict=False) for _ in point.waypoints
        ]
        start, self._t = self._t, arrivals[kept - 1]
        self._next += kept
        if kept < len(arrivals):
            self.pieces.append(stage.piece.between(start, self._t))
            self._state = stage.piece.state(self._t)
            self._spare = Stage(stage.piece.between(self._t, arrivals[-1]), stage.arrivals[kept:], [])
            return
        self.pieces.append(stage.piece)
        self._state = at_rest(stage.piece.state(self._t, 1)[0])
        if not math.isnan(points[-1].position[0]):
            self._state[0, :3] = points[-1].position
        self._spare = None
        self._hold(points[-1])

    def _hold(self, point: RoutePoint) -> None:
        """Waits at a point for its hold, unless a repeat of the point is due just as that ends."""
        if point.hold > 0:
            self.pieces.append(rest(self._state, self._t, point.hold))
            self._t += point.hold
        for repeat in self._route[self._next : self._next + 1]:
            is_due = repeat.time is not None and abs(repeat.time - self._t) < SAME
            if is_due and repeat.stop and math.dist((*repeat.position, repeat.yaw), self._state[0]) < SAME:
                self._next += 1
                self.arrivals += [self._t] * len(repeat.waypoints)
                self._hold(repeat)

    def _recover(self, failed: Stage, points: list[RoutePoint], kept: int) -> None:
        """Makes the next try easier, or raises. Stopping at both ends of a leg makes it a straight line."""
        leg, name = failed.broken[0]
        if len(points) == 1 and is_at_rest(self._state) and not math.isnan(points[0].position[0]):
            straight = self._solver.straight(self._state, self._t, points[0])
            if not straight.broken:
                return self._advance(straight, 1)
        is_late = name not in ("leg_distance", "bounds", "clearance") and any(
            p.time is not None for p in points[leg:]
        )
        # Guides that are pinned where the search found them keep the curve on a way that is free.
        nearby = [] if is_late else points[max(leg - 2, 0) : min(leg + 2, len(points) - 1)]
        if loose := [point for point in nearby if point.is_loose]:
            for point in loose:
                point.is_loose = False
            return None
        ends = self._route[self._next + max(leg - 1, 0) : self._next + leg + 1]
        stoppable = [] if is_late else [point for point in ends if point.may_stop and not point.stop]
        for point in stoppable:
            point.stop = True
        if stoppable:
            return None
        if not self._has_way_out or self._next > 1:
            stage = self._solver.solve(self._state, self._t, points, patiently=True)
            if not stage.broken:
                return self._advance(stage, kept)
        if self._spare is not None:
            last = self._route[self._next + len(self._spare.arrivals) - 1]
            if last.may_stop and last.time is None:
                return self._advance(self._spare, len(self._spare.arrivals))
        mission = self._solver.mission
        if is_late:
            due = next(point for point in points[leg:] if point.time is not None)
            raise refusal(
                mission, name, due.heading_for, "{waypoint} cannot be reached on time within {rule}"
            )
        raise refusal(
            mission, name, points[leg].heading_for, "no curve to {waypoint} was found within {rule}"
        )
