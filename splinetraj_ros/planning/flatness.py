"""Differential flatness: a quadrotor's attitude, thrust and body rates from its path and yaw."""

import numpy as np

from splinetraj_ros.planning.limits import GRAVITY
from splinetraj_ros.spline.checks import Array

_UP = np.array([0.0, 0.0, 1.0])


def thrust(acceleration: Array) -> Array:
    """Thrust per mass."""
    return np.asarray(np.linalg.norm(acceleration + GRAVITY * _UP, axis=-1))


def attitude(acceleration: Array, yaw: Array) -> Array:
    """The quaternion (x, y, z, w) from the body to the world."""
    from scipy.spatial.transform import Rotation  # slow to import, and no planner needs it

    matrix = np.stack(_body_axes(acceleration, yaw), axis=-1)
    quaternion = Rotation.from_matrix(matrix.reshape(-1, 3, 3)).as_quat()
    return np.asarray(quaternion).reshape(*matrix.shape[:-2], 4)


def body_rates(acceleration: Array, jerk: Array, yaw: Array, yaw_rate: Array) -> Array:
    """Angular velocity about the body's forward, left and up axes."""
    forward, left, up = _body_axes(acceleration, yaw)
    force = thrust(acceleration)
    roll_rate = -_dot(left, jerk) / force
    pitch_rate = _dot(forward, jerk) / force
    # From differentiating forward . side = 0, which is what yaw means here.
    heading, side = _heading_axes(yaw)
    turn_rate = (yaw_rate * _dot(forward, heading) + pitch_rate * _dot(up, side)) / _dot(left, side)
    return np.stack([roll_rate, pitch_rate, turn_rate], axis=-1)


def _dot(a: Array, b: Array) -> Array:
    return np.asarray((a * b).sum(axis=-1))


def _heading_axes(yaw: Array) -> tuple[Array, Array]:
    cos, sin, zero = np.cos(yaw), np.sin(yaw), np.zeros_like(yaw)
    return np.stack([cos, sin, zero], axis=-1), np.stack([-sin, cos, zero], axis=-1)


def _body_axes(acceleration: Array, yaw: Array) -> tuple[Array, Array, Array]:
    """Yaw is the first of the Z-Y-X Euler angles, as in PX4."""
    force = acceleration + GRAVITY * _UP
    forward = np.cross(_heading_axes(yaw)[1], force)
    length = np.linalg.norm(forward, axis=-1, keepdims=True)
    if not length.all():
        raise ValueError("attitude is undefined in free fall and at 90 degrees of roll; limit the tilt")
    up = force / np.linalg.norm(force, axis=-1, keepdims=True)
    return forward / length, np.cross(up, forward / length), up
