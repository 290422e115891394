"""Plan and replan, by stretching a minimum-snap curve until it keeps to speed and acceleration."""

import math

import numpy as np
from scipy.interpolate import make_interp_spline

from splinetraj_ros.planning.mission import Mission
from splinetraj_ros.planning.peaks import peaks
from splinetraj_ros.planning.trajectory import Trajectory


def plan(mission: Mission, seed: int = 0, *, start_time: float = 0.0) -> Trajectory:
    first = mission.waypoints[0]
    return replan(Trajectory.hover(first.position, first.yaw or 0.0, start_time), start_time, mission)


def replan(trajectory: Trajectory, t: float, mission: Mission | None = None, seed: int = 0) -> Trajectory:
    mission = mission or trajectory.mission
    if mission is None:
        raise ValueError("there is no mission to replan")
    state = [np.append(trajectory.position(t, nu), trajectory.yaw(t, nu)) for nu in range(4)]
    points = np.array([state[0], *([*w.position, state[0][3]] for w in mission.waypoints)])
    durations = np.sqrt(np.linalg.norm(np.diff(points, axis=0), axis=1)) * 0.7 + 0.2
    for _ in range(30):
        knots = t + np.append(0, np.cumsum(durations))
        ends = [(nu, state[nu]) for nu in (1, 2, 3)], [(nu, np.zeros(4)) for nu in (1, 2, 3)]
        curve = make_interp_spline(knots, points, k=7, bc_type=ends)
        terms = np.stack([curve(knots[:-1], nu) / math.factorial(nu) for nu in range(8)], axis=1)
        result = Trajectory(knots, terms, knots[1:], mission)
        if all(
            peaks(result)[n] <= (getattr(mission.limits, n) or math.inf) for n in ("speed", "acceleration")
        ):
            break
        durations *= 1.08
    return result
