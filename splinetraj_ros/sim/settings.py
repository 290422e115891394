"""What can be changed about the simulated vehicle."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, TypeVar

T = TypeVar("T")

RELEASES = ("1.14", "1.15", "1.16", "1.17", "1.18")
POSITION_SOURCES = ("mocap", "gps")


def _described(default: T, description: str, **allowed: Any) -> T:
    return field(default=default, metadata={"description": description, **allowed})


@dataclass(frozen=True)
class SimulatorSettings:
    release: str = _described("1.17", "PX4 release whose gains and topics are modelled", choices=RELEASES)
    position_source: str = _described("mocap", "What the estimator fuses", choices=POSITION_SOURCES)
    system_id: int = _described(1, "MAV_SYS_ID; commands for another id are dropped", range=(1, 255))
    start_position: tuple[float, float, float] = _described(
        (0.0, 0.0, 0.0), "Where the vehicle stands, ENU, in m; its z is the height of the ground"
    )
    start_yaw: float = _described(0.0, "Yaw on the ground, ENU, in rad", range=(-7.0, 7.0))
    drag: float = _described(0.1, "Deceleration per unit of speed, in 1/s", range=(0.0, 2.0))
    mocap_noise: float = _described(
        0.0005, "Standard deviation of the mocap position, in m", range=(0.0, 0.1)
    )
    seed: int = _described(0, "Seed of the noise", range=(0, 2**31 - 1))

    def __post_init__(self) -> None:
        for name, choices in (("release", RELEASES), ("position_source", POSITION_SOURCES)):
            if getattr(self, name) not in choices:
                raise ValueError(f"{name} must be one of {', '.join(choices)}, not {getattr(self, name)!r}")

    def since(self, release: str) -> bool:
        """Whether the modelled release is ``release`` or a later one."""
        return RELEASES.index(self.release) >= RELEASES.index(release)
