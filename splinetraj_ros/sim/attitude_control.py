"""The inner half of PX4's cascade: attitude, body rates and motor allocation, with its default gains."""

from __future__ import annotations

import math

from splinetraj_ros.sim.airframe import Motors
from splinetraj_ros.sim.rotations import Rotation, Vector, heading_of, wrapped

MC_YAW_P = 2.8
MC_YAW_WEIGHT = 0.4
MC_ROLLRATE_P, MC_ROLLRATE_I, MC_ROLLRATE_D = 0.15, 0.2, 0.003
MC_YAWRATE_P, MC_YAWRATE_I = 0.2, 0.1
MC_ROLLRATE_MAX = math.radians(220)
MC_YAWRATE_MAX = math.radians(200)
RATE_INTEGRAL_LIMIT = 0.3
X_FRAME_SHARE = math.sqrt(0.5)


def clamp(value: float, limit: float) -> float:
    return limit if value > limit else -limit if value < -limit else value


class AttitudeControl:
    def __init__(self, roll_gain: float) -> None:
        self._roll_gain = roll_gain
        self._integral: Vector = (0.0, 0.0, 0.0)
        self._last_rates: Vector = (0.0, 0.0, 0.0)

    def rate_targets(self, attitude: Rotation, thrust: Vector, yaw: float, yaw_rate: float) -> Vector:
        """Body rates that turn the thrust axis the shortest way to ``thrust``; the yaw comes second."""
        w, x, y, z = attitude
        tx, ty, tz = thrust
        down_x, down_y, down_z = 2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)
        forward = tx * (1 - 2 * (y * y + z * z)) + ty * 2 * (x * y + w * z) + tz * down_x
        right = tx * 2 * (x * y - w * z) + ty * (1 - 2 * (x * x + z * z)) + tz * down_y
        up = -(tx * 2 * (x * z + w * y) + ty * 2 * (y * z - w * x) + tz * down_z)
        size = math.hypot(tx, ty, tz)
        gain = 2 * self._roll_gain / math.sqrt(max(2 * size * (size + up), 1e-12))
        yaw_error = wrapped(yaw - heading_of(attitude))
        turn = 2 * math.sin(MC_YAW_WEIGHT * yaw_error / 2) * MC_YAW_P / MC_YAW_WEIGHT
        return (
            clamp(gain * right + yaw_rate * down_x, MC_ROLLRATE_MAX),
            clamp(-gain * forward + yaw_rate * down_y, MC_ROLLRATE_MAX),
            clamp(turn + yaw_rate * down_z, MC_YAWRATE_MAX),
        )

    def motors(self, targets: Vector, rates: Vector, collective: float, landed: bool, dt: float) -> Motors:
        p, q, r = rates
        ep, eq, er = targets[0] - p, targets[1] - q, targets[2] - r
        ip, iq, ir = self._integral
        roll = MC_ROLLRATE_P * ep + ip - MC_ROLLRATE_D * (p - self._last_rates[0]) / dt
        pitch = MC_ROLLRATE_P * eq + iq - MC_ROLLRATE_D * (q - self._last_rates[1]) / dt
        yaw = MC_YAWRATE_P * er + ir
        self._last_rates = rates
        if landed:
            self._integral = (0.0, 0.0, 0.0)
        else:
            self._integral = (
                clamp(ip + MC_ROLLRATE_I * ep * dt, RATE_INTEGRAL_LIMIT),
                clamp(iq + MC_ROLLRATE_I * eq * dt, RATE_INTEGRAL_LIMIT),
                clamp(ir + MC_YAWRATE_I * er * dt, RATE_INTEGRAL_LIMIT),
            )
        return _allocate(collective, roll * X_FRAME_SHARE, pitch * X_FRAME_SHARE, yaw)


def _allocate(collective: float, roll: float, pitch: float, yaw: float) -> Motors:
    """Share out what the motors can give: thrust first, then roll and pitch, and yaw last."""
    room = max(min(collective, 1 - collective), 0.0)
    tilt = abs(roll) + abs(pitch)
    if tilt > room:
        # Near full thrust PX4 gives up thrust, not attitude.
        collective = min(collective, max(1 - tilt, 0.5))
        share = min(min(collective, 1 - collective) / tilt, 1.0)
        roll, pitch = roll * share, pitch * share
    yaw = clamp(yaw, max(room - tilt, 0.0))
    return (
        collective - roll + pitch + yaw,
        collective + roll - pitch + yaw,
        collective + roll + pitch - yaw,
        collective - roll - pitch - yaw,
    )
