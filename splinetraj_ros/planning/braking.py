"""Come to rest from any point of a trajectory."""

from splinetraj_ros.planning.mission import Mission, Waypoint
from splinetraj_ros.planning.planner import replan
from splinetraj_ros.planning.trajectory import Trajectory


def brake(trajectory: Trajectory, t: float, mission: Mission | None = None) -> Trajectory:
    return replan(
        trajectory, t, Mission([Waypoint(trajectory.position(t) + 0.5 * trajectory.position(t, 1))])
    )
