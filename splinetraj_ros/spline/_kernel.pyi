from typing import Any

import numpy as np
from numpy.typing import NDArray

from splinetraj_ros.spline.checks import Array

# Durations, coefficients, cost, gradient, and whether the points had a dimension for the axes.
_Spline = tuple[Array, Array, float, Array, bool]

def allow_avx2(allow: bool, /) -> None:
    """With False, run the code for processors without AVX2."""

def solve_fixed_time(points: Any, durations: Any, k: Any, constraints: Any, /) -> _Spline: ...
def solve_variable_time(
    points: Any, durations: Any, k: Any, constraints: Any, total_time: float, time_weight: float, /
) -> tuple[_Spline, int, bool]:
    """The spline, the evaluations, and whether it converged. One of the two numbers is zero."""

def read_problem(
    points: Any, durations: Any, k: Any, constraints: Any, /
) -> tuple[Array, Array, list[int], int, bool]:
    """Checks a problem without solving it.

    Returns values[knot, derivative, axis] with NaN where free, the durations (a guess for None), each
    axis's order, the number of coefficients in a segment, and whether the points had axes.
    """

def evaluate(knots: Array, coefficients: Array, t: Any, nu: Any, rests: bool, /) -> Array:
    """Derivative `nu`, shaped `t.shape + (axes,)`. With `rests` the curve stands still beyond its ends."""

class World:
    """Obstacles, from a table whose rows shape.hpp describes. Points with two axes lie at z = 0."""

    def __init__(self, shapes: Any, /) -> None: ...
    def distances(self, points: Any, cutoff: float, /) -> tuple[Array, Array]:
        """Each point's signed distance from the nearest obstacle, up to `cutoff`, and its gradient."""

    def clears(self, points: Any, clearance: float, /) -> NDArray[np.bool_]: ...
    def first_collision(
        self, knots: Any, coefficients: Any, clearance: float, after: float, /
    ) -> float | None:
        """The first time from `after` on at which the continuous curve does not keep `clearance`."""
