"""The shapes that a world is made of."""

import math
from dataclasses import dataclass
from typing import Any

from splinetraj_ros.spline.checks import VectorLike, finite, positive, vector


def _unit(name: str, components: tuple[float, ...]) -> tuple[float, ...]:
    length = math.hypot(*components)
    if length == 0:
        raise ValueError(f"{name} must not be zero")
    # Leaving a unit vector alone lets a saved shape load back equal.
    return components if abs(length - 1) < 1e-15 else tuple(value / length for value in components)


def _store(shape: object, **values: Any) -> None:
    for name, value in values.items():
        object.__setattr__(shape, name, value)


@dataclass(frozen=True)
class Box:
    """The box between two corners, turned about its centre by the quaternion `orientation` (x, y, z, w)."""

    lower: VectorLike
    upper: VectorLike
    orientation: VectorLike | None = None

    def __post_init__(self) -> None:
        lower, upper = vector("a box's lower", self.lower), vector("a box's upper", self.upper)
        if any(low > high for low, high in zip(lower, upper, strict=True)):
            raise ValueError(f"a box's lower corner {lower} must not exceed its upper corner {upper}")
        _store(self, lower=lower, upper=upper)
        if self.orientation is not None:
            name = "a box's orientation"
            if not hasattr(self.orientation, "__len__") or len(self.orientation) != 4:
                raise ValueError(f"{name} must be a quaternion (x, y, z, w)")
            _store(self, orientation=_unit(name, tuple(finite(name, value) for value in self.orientation)))


@dataclass(frozen=True)
class Sphere:
    """A solid ball."""

    center: VectorLike
    radius: float

    def __post_init__(self) -> None:
        _store(
            self,
            center=vector("a sphere's center", self.center),
            radius=positive("a sphere's radius", self.radius),
        )


@dataclass(frozen=True)
class Cylinder:
    """A solid cylinder that reaches half its height each way from its centre, along `axis`."""

    center: VectorLike
    radius: float
    height: float
    axis: VectorLike = (0.0, 0.0, 1.0)

    def __post_init__(self) -> None:
        _store(
            self,
            center=vector("a cylinder's center", self.center),
            radius=positive("a cylinder's radius", self.radius),
            height=positive("a cylinder's height", self.height),
            axis=_unit("a cylinder's axis", vector("a cylinder's axis", self.axis)),
        )


@dataclass(frozen=True)
class Hoop:
    """A ring around `axis`. `radius` is that of the opening; `thickness` is the diameter of the tube."""

    center: VectorLike
    axis: VectorLike
    radius: float
    thickness: float = 0.04

    def __post_init__(self) -> None:
        _store(
            self,
            center=vector("a hoop's center", self.center),
            axis=_unit("a hoop's axis", vector("a hoop's axis", self.axis)),
            radius=positive("a hoop's radius", self.radius),
            thickness=positive("a hoop's thickness", self.thickness),
        )


Obstacle = Box | Sphere | Cylinder | Hoop
