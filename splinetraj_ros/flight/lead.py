"""Feed-forward that makes up for what PX4's cascade and the air take away."""

from __future__ import annotations

import math

from splinetraj_ros.flight.bridge_settings import BridgeSettings
from splinetraj_ros.flight.motion import Motion
from splinetraj_ros.flight.px4 import default_attitude_lag
from splinetraj_ros.flight.state import Vector

GRAVITY = 9.80665


class Lead:
    """PX4's velocity D term opposes the feed-forward, its attitude loop lags, and it ignores drag."""

    def __init__(self, settings: BridgeSettings, release: str) -> None:
        lag = default_attitude_lag(release) if settings.lead_lag < 0 else settings.lead_lag
        self._gain = 1 + settings.lead_damping if settings.lead else 1.0
        self._lag = lag if settings.lead else 0.0
        self._drag = settings.drag if settings.lead else 0.0
        self._limit = GRAVITY * math.tan(settings.max_tilt)

    def acceleration(self, motion: Motion) -> Vector:
        """What to send in place of the motion's acceleration. It never asks for more than the tilt limit."""
        (vx, vy, vz), (ax, ay, az), (jx, jy, _) = motion.velocity, motion.acceleration, motion.jerk
        lag, drag = self._lag, self._drag
        x = self._gain * ax + lag * jx + drag * (vx + lag * ax)
        y = self._gain * ay + lag * jy + drag * (vy + lag * ay)
        scale = self._limit / max(math.hypot(x, y), self._limit)
        return x * scale, y * scale, az + drag * vz
