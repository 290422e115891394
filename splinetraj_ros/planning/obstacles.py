"""The shapes that a world is made of."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splinetraj_ros.spline.checks import Array, VectorLike, finite, positive, vector

OCCUPIED, FREE = "#", "."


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


@dataclass(frozen=True)
class OccupancyGrid:
    """Square cells of side `resolution` in the horizontal plane, laid out as in nav_msgs/OccupancyGrid.

    `cells[row][column]` is a 2-D array of booleans, true where occupied, or rows of text with "#" for
    occupied and "." for free, which is how it is kept. From the corner `origin`, columns run along x and
    rows along y, both turned by `yaw`. An occupied cell rises `height` from the origin; without one it
    has no top and no bottom. All around the grid is free.
    """

    cells: Sequence[str] | Sequence[Sequence[bool]] | NDArray[Any]
    resolution: float
    origin: VectorLike = (0.0, 0.0, 0.0)
    yaw: float = 0.0
    height: float | None = None

    def __post_init__(self) -> None:
        _store(
            self,
            cells=_rows_of_text(self.cells),
            resolution=positive("a grid's resolution", self.resolution),
            origin=vector("a grid's origin", self.origin),
            yaw=finite("a grid's yaw", self.yaw),
            height=None if self.height is None else positive("a grid's height", self.height),
        )


def _rows_of_text(cells: Any) -> tuple[str, ...]:
    if isinstance(cells, list | tuple) and all(isinstance(row, str) for row in cells):
        rows = tuple(cells)
    else:
        try:
            table = np.array([list(row) for row in cells]) if isinstance(cells, list | tuple) else cells
        except (TypeError, ValueError):
            table = None
        if not isinstance(table, np.ndarray) or table.ndim != 2 or table.dtype.kind not in "biuf":
            raise ValueError("a grid's cells must be equally long rows of booleans, or of text")
        if ((table != 0) & (table != 1)).any():
            raise ValueError("a grid's cells must be true or false; compare probabilities with a threshold")
        letters = np.where(table, np.uint8(ord(OCCUPIED)), np.uint8(ord(FREE)))
        rows = tuple(row.tobytes().decode() for row in letters)
    if not rows or not rows[0]:
        raise ValueError("a grid's cells must not be empty")
    for index, row in enumerate(rows):
        if len(row) != len(rows[0]) or row.count(OCCUPIED) + row.count(FREE) != len(row):
            raise ValueError(
                f"a grid's cells must be rows of {len(rows[0])} times '{OCCUPIED}' or '{FREE}', "
                f"but row {index} is {row!r:.60}"
            )
    return rows


def grid_rectangles(grid: OccupancyGrid) -> tuple[Array, Array]:
    """The occupied cells, merged: each rectangle's centre in the world, and its sides along the grid."""
    letters = np.frombuffer("".join(map(str, grid.cells)).encode(), dtype=np.uint8)
    occupied = letters.reshape(len(grid.cells), -1) == ord(OCCUPIED)
    rows, edges = np.nonzero(np.diff(occupied, axis=1, prepend=False, append=False))
    runs = np.column_stack([edges[::2], edges[1::2], rows[::2]])
    runs = runs[np.lexsort(runs.T[::-1])]
    # A run that repeats the one in the row before it only makes that rectangle deeper.
    firsts = np.flatnonzero((np.diff(runs, axis=0, prepend=-2) != (0, 0, 1)).any(axis=1))
    left, right, bottom = runs[firsts].T
    sides = grid.resolution * np.column_stack([right - left, np.diff(firsts, append=len(runs))])
    centres = grid.resolution * np.column_stack([left, bottom]) + sides / 2
    cos, sin = math.cos(grid.yaw), math.sin(grid.yaw)
    return centres @ np.array([[cos, sin], [-sin, cos]]) + grid.origin[:2], sides


Obstacle = Box | Sphere | Cylinder | Hoop | OccupancyGrid
