"""Frame names, rotations, and the only conversions between ROS's ENU/FLU and PX4's NED/FRD.

Each conversion is its own inverse, so one function serves both directions.
"""

from __future__ import annotations

import math

from splinetraj_ros.flight.state import Quaternion, Vector

_HALF_ROOT = math.sqrt(0.5)


def is_in_frame(frame_id: str, frame: str) -> bool:
    """An empty ``frame_id`` means the node's own frame, and ROS 1's leading slash means nothing."""
    return frame_id.lstrip("/") in ("", frame.lstrip("/"))


def swap_world(vector: Vector) -> Vector:
    """ENU from NED, or NED from ENU."""
    return vector[1], vector[0], -vector[2]


def swap_body(vector: Vector) -> Vector:
    """FLU from FRD, or FRD from FLU."""
    return vector[0], -vector[1], -vector[2]


def swap_yaw(angle: float) -> float:
    """Yaw from east, anticlockwise, from a heading from north, clockwise; or the reverse."""
    return wrap(math.pi / 2 - angle)


def swap_turn(turn: float) -> float:
    """A change of yaw from a change of heading, or the reverse; rates too."""
    return -turn


def swap_attitude(q: Quaternion) -> Quaternion:
    """FLU-to-ENU from FRD-to-NED, or the reverse."""
    w, x, y, z = q
    return Quaternion((w + z) * _HALF_ROOT, (x + y) * _HALF_ROOT, (x - y) * _HALF_ROOT, (w - z) * _HALF_ROOT)


def from_y_up(position: Vector, q: Quaternion) -> tuple[Vector, Quaternion]:
    """A pose whose world and body have y up, as one whose world and body have z up."""
    return (position[0], -position[2], position[1]), Quaternion(q.w, q.x, -q.z, q.y)


def wrap(angle: float) -> float:
    """The same angle between -pi and pi."""
    return math.remainder(angle, math.tau)


def yaw_of(q: Quaternion) -> float:
    return math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)


def from_yaw(yaw: float) -> Quaternion:
    return Quaternion(math.cos(yaw / 2), 0.0, 0.0, math.sin(yaw / 2))


def turned(q: Quaternion, angle: float) -> Quaternion:
    """The attitude ``q`` after a turn about the world's vertical."""
    c, s = math.cos(angle / 2), math.sin(angle / 2)
    return Quaternion(c * q.w - s * q.z, c * q.x - s * q.y, c * q.y + s * q.x, c * q.z + s * q.w)


def conjugate(q: Quaternion) -> Quaternion:
    return Quaternion(q.w, -q.x, -q.y, -q.z)


def rotate(q: Quaternion, vector: Vector) -> Vector:
    """A vector of the body frame in the world frame, for a unit quaternion."""
    w, x, y, z = q
    a, b, c = vector
    tx, ty, tz = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    return a + w * tx + y * tz - z * ty, b + w * ty + z * tx - x * tz, c + w * tz + x * ty - y * tx


def angle_between(a: Quaternion, b: Quaternion) -> float:
    return 2 * math.acos(min(abs(a.w * b.w + a.x * b.x + a.y * b.y + a.z * b.z), 1.0))
