"""What the planner and the bridge tell each other. Everything here is ENU/FLU, in SI units."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

Vector = tuple[float, float, float]
ZERO: Vector = (0.0, 0.0, 0.0)


class Quaternion(NamedTuple):
    """A Hamilton quaternion from the body to the world. ROS orders the same fields x, y, z, w."""

    w: float = 1.0
    x: float = 0.0
    y: float = 0.0
    z: float = 0.0


class Reference(NamedTuple):
    """Where the vehicle should be at one moment. A yaw of None keeps the present heading."""

    position: Vector
    velocity: Vector = ZERO
    acceleration: Vector = ZERO
    yaw: float | None = None
    yaw_rate: float = 0.0


class Setpoint(NamedTuple):
    """One message of the setpoint stream."""

    stamp: float  # on the sender's clock; 0 when the sender does not stamp
    points: tuple[tuple[float, Reference], ...]  # (seconds after the stamp, reference), the present first
    frame: str = ""


class VehicleState(NamedTuple):
    """The estimate of the vehicle. The velocity is in the world frame, the body rates in the body's."""

    position: Vector
    velocity: Vector = ZERO
    yaw: float = 0.0
    orientation: Quaternion = Quaternion()
    body_rates: Vector = ZERO


class FlightState(Enum):
    """The states of the bridge, by the names that ``flight_state`` shows."""

    DISCONNECTED = "disconnected"
    IDLE = "idle"
    ENGAGING = "engaging"
    ARMING = "arming"
    TAKING_OFF = "taking_off"
    HOLDING = "holding"
    TRACKING = "tracking"
    BRAKING = "braking"
    LANDING = "landing"
    RELEASED = "released"

    @property
    def accepts_setpoints(self) -> bool:
        return self in (FlightState.HOLDING, FlightState.TRACKING)


class FlightStatus(NamedTuple):
    """The text of ``flight_state``: a state, then ``: reason`` when something needs explaining."""

    state: FlightState
    reason: str = ""

    def __str__(self) -> str:
        return f"{self.state.value}: {self.reason}" if self.reason else self.state.value

    @classmethod
    def parse(cls, text: str) -> FlightStatus:
        """Read what ``str`` wrote; an unknown state raises ``ValueError``."""
        name, _, reason = text.partition(":")
        return cls(FlightState(name.strip()), reason.strip())


class Answer(NamedTuple):
    """The reply to a request, with the fields of a ``Trigger`` response."""

    success: bool
    message: str
