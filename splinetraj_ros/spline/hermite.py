"""Exact matrices of one polynomial segment on [0, 1], given by the derivatives at its two ends."""

from fractions import Fraction
from functools import cache
from math import perm
from typing import Any

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[Any]


def solve_definite(matrix: Matrix, right: Matrix, least_pivot: Any = 0) -> Matrix:
    """Gauss-Jordan elimination without pivoting, in whatever arithmetic the entries have.

    A pivot that falls to `least_pivot` of its first size means that the matrix is singular.
    """
    size = len(matrix)
    rows = np.concatenate([matrix, right], axis=1)
    for i in range(size):
        if abs(rows[i, i]) <= least_pivot * abs(matrix[i, i]):
            raise np.linalg.LinAlgError("singular matrix")
        unit = rows[i] / rows[i, i]
        rows -= np.outer(rows[:, i], unit)
        rows[i] = unit
    return rows[:, size:]


@cache
def to_monomials(k: int) -> Matrix:
    """The paper's V^-1: from derivatives 0..k-1 at 0 and then at 1, to 2k ascending coefficients."""
    powers = range(2 * k)
    vandermonde = [
        [Fraction(perm(p, q) * end ** max(p - q, 0)) for p in powers] for end in (0, 1) for q in range(k)
    ]
    return solve_definite(np.array(vandermonde), np.identity(2 * k, dtype=object))


@cache
def stiffness(k: int) -> Matrix:
    """V^-T H V^-1: the integral of the squared derivative k-1, as a quadratic form in the end derivatives."""
    r, powers = k - 1, range(2 * k)
    gram = [[Fraction(perm(a, r) * perm(b, r), max(a + b - 2 * r + 1, 1)) for b in powers] for a in powers]
    inverse = to_monomials(k)
    return np.asarray(inverse.T.dot(np.array(gram)).dot(inverse))
