"""Quaternions as (w, x, y, z) tuples."""

from __future__ import annotations

import math

Vector = tuple[float, float, float]
Rotation = tuple[float, float, float, float]


def compose(a: Rotation, b: Rotation) -> Rotation:
    aw, ax, ay, az = a
    bw, bx, by, bz = b
    return (
        aw * bw - ax * bx - ay * by - az * bz,
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
    )


def about_z(angle: float) -> Rotation:
    return (math.cos(angle / 2), 0.0, 0.0, math.sin(angle / 2))


def heading_of(q: Rotation) -> float:
    w, x, y, z = q
    return math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))


def wrapped(angle: float) -> float:
    return math.remainder(angle, math.tau)
