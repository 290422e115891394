"""The outer half of PX4's cascade: position, velocity and the take-off ramp, with its default gains."""

from __future__ import annotations

import math
from math import isfinite, nan
from typing import NamedTuple

from splinetraj_ros.sim.airframe import GRAVITY
from splinetraj_ros.sim.estimator import Estimator
from splinetraj_ros.sim.rotations import Vector

MPC_XY_P, MPC_Z_P = 0.95, 1.0
MPC_XY_VEL_P_ACC, MPC_XY_VEL_I_ACC, MPC_XY_VEL_D_ACC = 1.8, 0.4, 0.2
MPC_Z_VEL_P_ACC, MPC_Z_VEL_I_ACC = 4.0, 2.0
MPC_XY_VEL_MAX, MPC_Z_VEL_MAX_UP, MPC_Z_VEL_MAX_DN = 12.0, 3.0, 1.5
MPC_TILTMAX_AIR, MPC_TILTMAX_LND = math.radians(45), math.radians(12)
MPC_THR_MIN, MPC_THR_HOVER, MPC_THR_MAX, MPC_THR_XY_MARG = 0.12, 0.5, 1.0, 0.3
MPC_VELD_LP = 5.0
MPC_LAND_SPEED = 0.7
COM_SPOOLUP_TIME, MPC_TKO_RAMP_T = 1.0, 3.0

FREE: Vector = (nan, nan, nan)
NO_THRUST: Vector = (0.0, 0.0, -0.001)


class Target(NamedTuple):
    """A ``TrajectorySetpoint`` without its jerk, which PX4 does not use. NaN means not controlled."""

    position: Vector = FREE
    velocity: Vector = FREE
    acceleration: Vector = FREE
    yaw: float = nan
    yaw_rate: float = nan

    def usable(self, horizontal_estimate: bool) -> bool:
        (x, y, z), (vx, vy, vz), (ax, ay, az) = self.position, self.velocity, self.acceleration
        steered = isfinite(x) or isfinite(vx)
        return (
            (isfinite(x), isfinite(vx), isfinite(ax)) == (isfinite(y), isfinite(vy), isfinite(ay))
            and (horizontal_estimate if steered else isfinite(ax))
            and (isfinite(z) or isfinite(vz) or isfinite(az))
        )


STOP = Target(velocity=(0.0, 0.0, 0.0))
BLIND_DESCENT = Target(velocity=(nan, nan, MPC_LAND_SPEED), acceleration=(0.0, 0.0, nan))


def _or_zero(value: float) -> float:
    return value if isfinite(value) else 0.0


class PositionControl:
    def __init__(self) -> None:
        self.descent_target = 0.0  # the land detector reads it
        self._integral: Vector = (0.0, 0.0, 0.0)
        self._acceleration = (0.0, 0.0)
        self._armed_for = 0.0
        self._ramp: float | None = None  # progress from 0 to 1; None while waiting on the ground

    def disarm(self) -> None:
        self._armed_for = 0.0
        self._ramp = None

    def thrust(
        self, target: Target, age: float, estimate: Estimator, contact: bool, landed: bool, dt: float
    ) -> Vector:
        """The thrust vector, as a fraction of full thrust, for a target that is ``age`` seconds old."""
        blend = dt / (dt + 1 / (math.tau * MPC_VELD_LP))
        ax, ay = self._acceleration
        self._acceleration = (
            ax + blend * (estimate.acceleration[0] - ax),
            ay + blend * (estimate.acceleration[1] - ay),
        )
        self._armed_for += dt
        if self._ramp is None:
            rises = (
                target.position[2] < estimate.position[2]
                or target.velocity[2] < 0
                or target.acceleration[2] < 0
            )
            if rises and age < 1.0 and self._armed_for >= COM_SPOOLUP_TIME:
                self._ramp = 0.0
        elif self._ramp < 1.0:
            self._ramp = min(self._ramp + dt / MPC_TKO_RAMP_T, 1.0)
        elif landed:
            self._ramp = None
        if self._ramp is None or (contact and self._ramp == 1.0):
            self._integral = (0.0, 0.0, 0.0)
            self.descent_target = _or_zero(target.velocity[2])
            return NO_THRUST
        if not target.usable(estimate.valid):
            target = STOP if estimate.valid else BLIND_DESCENT
        self.descent_target = _or_zero(target.velocity[2])
        return self._follow(target, estimate, self._ramp, dt)

    def _follow(self, target: Target, estimate: Estimator, ramp: float, dt: float) -> Vector:
        ex, ey, ez = _velocity_error(target, estimate, ramp)
        ix, iy, iz = self._integral
        ax, ay, az = map(_or_zero, target.acceleration)
        if isfinite(ex):
            ax += MPC_XY_VEL_P_ACC * ex + ix - MPC_XY_VEL_D_ACC * self._acceleration[0]
            ay += MPC_XY_VEL_P_ACC * ey + iy - MPC_XY_VEL_D_ACC * self._acceleration[1]
        else:
            ex = ey = 0.0
        if isfinite(ez):
            az = (az if ramp == 1.0 else 0.0) + MPC_Z_VEL_P_ACC * ez + iz
        else:
            ez = 0.0
        flying = ramp == 1.0
        least = MPC_THR_MIN if flying else 0.001
        tx, ty, tz = _thrust_for((ax, ay, az), MPC_TILTMAX_AIR if flying else MPC_TILTMAX_LND, least)

        if (tz >= -least and ez >= 0) or (tz <= -MPC_THR_MAX and ez <= 0):
            ez = 0.0
        made_x, made_y = tx * GRAVITY / MPC_THR_HOVER, ty * GRAVITY / MPC_THR_HOVER
        if math.hypot(ax, ay) > math.hypot(made_x, made_y):
            ex -= 2 / MPC_XY_VEL_P_ACC * (ax - made_x)
            ey -= 2 / MPC_XY_VEL_P_ACC * (ay - made_y)
        self._integral = (
            ix + MPC_XY_VEL_I_ACC * ex * dt,
            iy + MPC_XY_VEL_I_ACC * ey * dt,
            min(max(iz + MPC_Z_VEL_I_ACC * ez * dt, -GRAVITY), GRAVITY),
        )
        return tx, ty, tz


def _velocity_error(target: Target, estimate: Estimator, ramp: float) -> Vector:
    """NaN on an axis that has only an acceleration target."""
    (x, y, z), (vx, vy, vz) = target.position, target.velocity
    if isfinite(x):
        vx = _or_zero(vx) + MPC_XY_P * (x - estimate.position[0])
        vy = _or_zero(vy) + MPC_XY_P * (y - estimate.position[1])
    if isfinite(z):
        vz = _or_zero(vz) + MPC_Z_P * (z - estimate.position[2])
    speed = math.hypot(vx, vy)
    if speed > MPC_XY_VEL_MAX:
        vx, vy = vx * MPC_XY_VEL_MAX / speed, vy * MPC_XY_VEL_MAX / speed
    if isfinite(vz):
        climb_limit = ramp * MPC_Z_VEL_MAX_UP - (1 - ramp) * GRAVITY / MPC_Z_VEL_P_ACC
        vz = max(min(vz, MPC_Z_VEL_MAX_DN), -climb_limit)
    return vx - estimate.velocity[0], vy - estimate.velocity[1], vz - estimate.velocity[2]


def _thrust_for(acceleration: Vector, tilt_limit: float, least: float) -> Vector:
    """Tilt against gravity alone (``MPC_ACC_DECOUPLE``), then saturate with the vertical axis first."""
    ax, ay, az = acceleration
    sideways = math.hypot(ax, ay)
    slope = min(sideways / GRAVITY, math.tan(tilt_limit))
    lift = max(MPC_THR_HOVER * (1 - az / GRAVITY), least / math.hypot(1.0, slope))
    push = lift * slope
    if math.hypot(lift, push) > MPC_THR_MAX:
        lift = min(lift, math.sqrt(MPC_THR_MAX**2 - min(push, MPC_THR_XY_MARG) ** 2))
        push = min(push, math.sqrt(MPC_THR_MAX**2 - lift**2))
    scale = push / sideways if sideways > 0 else 0.0
    return ax * scale, ay * scale, -lift
