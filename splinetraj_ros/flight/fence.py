"""The box that the vehicle must stay in."""

from __future__ import annotations

from typing import NamedTuple

from splinetraj_ros.flight.state import Vector


class Fence(NamedTuple):
    lower: Vector
    upper: Vector

    def room(self, point: Vector) -> float:
        """The distance from a point to the nearest face; negative outside."""
        (x, y, z), lower, upper = point, self.lower, self.upper
        return min(x - lower[0], y - lower[1], z - lower[2], upper[0] - x, upper[1] - y, upper[2] - z)
