"""The extremes of every limited quantity along a trajectory."""

import numpy as np

from splinetraj_ros.planning.trajectory import Trajectory
from splinetraj_ros.spline.checks import Array


def quantities(trajectory: Trajectory, t: Array) -> dict[str, Array]:
    """Each limited quantity at the times `t`, by the name of its limit."""
    velocity, acceleration, jerk = (trajectory.position(t, nu) for nu in (1, 2, 3))
    thrust = trajectory.thrust(t)
    return {
        "speed": np.linalg.norm(velocity, axis=-1),
        "acceleration": np.linalg.norm(acceleration, axis=-1),
        "jerk": np.linalg.norm(jerk, axis=-1),
        "climb_rate": np.maximum(velocity[:, 2], 0),
        "descent_rate": np.maximum(-velocity[:, 2], 0),
        "yaw_rate": np.abs(trajectory.yaw(t, 1)),
        "tilt": np.arcsin(np.hypot(acceleration[:, 0], acceleration[:, 1]) / thrust),
        "min_thrust": thrust,
        "max_thrust": thrust,
        "body_rate": np.linalg.norm(trajectory.body_rates(t)[:, :2], axis=-1),
    }


def peaks(trajectory: Trajectory) -> dict[str, float]:
    """The largest value of each quantity; for `min_thrust`, the least."""
    sampled = quantities(trajectory, np.linspace(trajectory.start_time, trajectory.end_time, 500))
    return {name: float(v.min() if name == "min_thrust" else v.max()) for name, v in sampled.items()}
