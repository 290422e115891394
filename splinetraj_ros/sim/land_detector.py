"""PX4's multicopter land detector: ground contact, maybe landed, landed."""

from __future__ import annotations

import math

from splinetraj_ros.sim.position_control import MPC_THR_HOVER, MPC_THR_MIN
from splinetraj_ros.sim.rotations import Vector

STAGE_TIME = 1 / 3
LNDMC_Z_VEL_MAX, LNDMC_XY_VEL_MAX = 0.25, 1.5
LNDMC_ROT_MAX = math.radians(20)
LOW_THRUST = MPC_THR_MIN + 0.3 * (MPC_THR_HOVER - MPC_THR_MIN)


class LandDetector:
    def __init__(self) -> None:
        self.ground_contact = self.maybe_landed = self.landed = True
        self._settled_for = math.inf

    def update(
        self, thrust: float, descent_target: float, velocity: Vector, rates: Vector, dt: float
    ) -> None:
        """Only a commanded descent that does not happen counts as touching down."""
        settled = (
            thrust <= LOW_THRUST
            and (self.landed or descent_target >= 1.1 * LNDMC_Z_VEL_MAX)
            and abs(velocity[2]) < LNDMC_Z_VEL_MAX
            and math.hypot(velocity[0], velocity[1]) < LNDMC_XY_VEL_MAX
            and math.hypot(rates[0], rates[1]) < LNDMC_ROT_MAX
        )
        self._settle(self._settled_for + dt if settled else 0.0)

    def disarm(self) -> None:
        self._settle(math.inf)

    def _settle(self, seconds: float) -> None:
        self._settled_for = seconds
        self.ground_contact = seconds >= STAGE_TIME
        self.maybe_landed = seconds >= 2 * STAGE_TIME
        self.landed = seconds >= 3 * STAGE_TIME
