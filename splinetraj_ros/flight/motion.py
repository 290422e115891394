"""The reference as the bridge holds it, in plain floats: it is touched a hundred times a second."""

from __future__ import annotations

from typing import NamedTuple

from splinetraj_ros.flight.state import ZERO, Vector


def add(a: Vector, b: Vector, scale: float = 1.0) -> Vector:
    """``a + scale * b``."""
    return a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]


def slope(start: Vector, end: Vector, seconds: float) -> Vector:
    return (end[0] - start[0]) / seconds, (end[1] - start[1]) / seconds, (end[2] - start[2]) / seconds


def point_text(point: Vector) -> str:
    return "({:.4g}, {:.4g}, {:.4g})".format(*(round(value, 2) + 0.0 for value in point))


class Motion(NamedTuple):
    position: Vector
    yaw: float
    velocity: Vector = ZERO
    acceleration: Vector = ZERO
    jerk: Vector = ZERO
    yaw_rate: float = 0.0

    def after(self, t: float) -> Motion:
        """The motion ``t`` seconds on, at constant jerk."""
        (x, y, z), yaw, (vx, vy, vz), (ax, ay, az), (jx, jy, jz), yaw_rate = self
        t2, t3 = t * t / 2, t * t * t / 6
        return Motion(
            (x + vx * t + ax * t2 + jx * t3, y + vy * t + ay * t2 + jy * t3, z + vz * t + az * t2 + jz * t3),
            yaw + yaw_rate * t,
            (vx + ax * t + jx * t2, vy + ay * t + jy * t2, vz + az * t + jz * t2),
            (ax + jx * t, ay + jy * t, az + jz * t),
            self.jerk,
            yaw_rate,
        )

    def shifted(self, shift: Vector, turn: float) -> Motion:
        return self._replace(position=add(self.position, shift), yaw=self.yaw + turn)
