"""The paper's Algorithm 1 in plain Python: block elimination over the free derivatives at the knots."""

import decimal
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from splinetraj_ros.spline.checks import Array
from splinetraj_ros.spline.hermite import Matrix, solve_definite, stiffness, to_monomials

_DOUBLE_DIGITS = 16
_WANTED_DIGITS = 9


def solve_by_block_cholesky(
    values: Array, durations: Array, orders: Sequence[int]
) -> tuple[Array, float, Array]:
    """Coefficients, cost and gradient for `values[knot, derivative, axis]`, which is NaN where free."""
    coefficients = np.zeros((len(durations), 2 * max(orders), len(orders)))
    cost, gradient = 0.0, np.zeros(len(durations))
    groups: dict[tuple[int, bytes], list[int]] = {}
    for axis, k in enumerate(orders):
        groups.setdefault((k, np.isnan(values[:, :k, axis]).tobytes()), []).append(axis)
    with np.errstate(all="ignore"):
        for (k, _), axes in groups.items():
            terms, costs, slopes = _solve_with_enough_digits(values[:, :k, axes], durations)
            coefficients[:, : 2 * k, axes] = terms
            cost += float(costs.sum())
            gradient += slopes
    if not (math.isfinite(cost) and np.isfinite(gradient).all() and np.isfinite(coefficients).all()):
        raise ValueError("points, durations and constraints are too extreme in scale: the spline overflows")
    return coefficients, cost, gradient


def _solve_with_enough_digits(values: Array, durations: Array) -> tuple[Array, ...]:
    """Elimination loses 2k-3 digits for each factor of ten between durations, so widen the arithmetic."""
    k = values.shape[1]
    # A run of free positions acts as one long segment.
    longest_run = np.diff(np.flatnonzero(np.r_[True, ~np.isnan(values[1:-1, 0, 0]), True])).max()
    unevenness = math.log10(durations.max()) - math.log10(durations.min()) + math.log10(longest_run)
    lost = math.ceil((2 * k - 3) * unevenness) + k - 3
    try:
        if lost + _WANTED_DIGITS <= _DOUBLE_DIGITS:
            *solution, magnitude = _solve(values, durations, lambda array: array.astype(float), 1e-12)
            # On finely sampled smooth data, the cost is the small difference of large terms.
            if not solution[1].sum() < magnitude * 10.0 ** (_WANTED_DIGITS - _DOUBLE_DIGITS):
                return tuple(solution)
        digits = lost + 3 * _DOUBLE_DIGITS
        with decimal.localcontext(decimal.Context(prec=digits)):
            return _solve(values, durations, _to_decimal, decimal.Decimal(10) ** (8 - digits))[:3]
    except np.linalg.LinAlgError:
        raise ValueError(
            "constraints leave the spline undetermined; fix more positions or derivatives"
        ) from None


def _to_decimal(array: Matrix) -> Matrix:
    ratios = (number.as_integer_ratio() for number in array.ravel().tolist())
    return np.array([decimal.Decimal(above) / below for above, below in ratios]).reshape(array.shape)


def _solve(
    values: Array, durations: Array, convert: Callable[[Matrix], Matrix], least_pivot: Any
) -> tuple[Array, ...]:
    """Coefficients, each segment's cost, the gradient, and the size of the terms that the cost sums."""
    k = values.shape[1]
    free = np.isnan(values[:, :, 0])
    times = convert(durations)[:, None, None]
    derivative = np.tile(np.arange(k), 2).astype(times.dtype)
    exponents = derivative[:, None] + derivative + 3 - 2 * k
    hessians = convert(stiffness(k)) * times**exponents

    # Positions are measured from the last fixed one, so that a far origin costs no digits.
    fixed_knots = np.flatnonzero(~free[:, 0])
    nearest = np.maximum(np.searchsorted(fixed_knots, np.arange(len(values)), side="right") - 1, 0)
    origins = convert(values[fixed_knots[nearest], 0])
    states = convert(np.nan_to_num(values))
    states[:, 0] *= 0

    def segment_ends() -> Matrix:
        ends = np.concatenate([states[:-1], states[1:]], axis=1)
        ends[:, k] += origins[1:] - origins[:-1]
        return ends

    _eliminate(hessians, -(hessians @ segment_ends()), free, states, least_pivot)

    ends = segment_ends()
    costs = (ends * (hessians @ ends)).sum(axis=(1, 2))
    gradient = (ends * ((hessians * exponents / times) @ ends)).sum(axis=(1, 2))
    powers = np.arange(2 * k).astype(times.dtype)[:, None]
    coefficients = convert(to_monomials(k)) @ (ends * times ** derivative[:, None]) / times**powers
    coefficients[:, 0] += origins[:-1]
    magnitude = np.asarray((abs(ends) * (abs(hessians) @ abs(ends))).sum())
    return tuple(array.astype(float) for array in (coefficients, costs, gradient, magnitude))


def _eliminate(hessians: Matrix, loads: Matrix, free: Matrix, states: Matrix, least_pivot: Any) -> None:
    """Fills in the free `states`. Each knot's unknowns are coupled only to its two neighbours'."""
    segments, k = len(hessians), states.shape[1]
    block, load = hessians[0, :k, :k] * 0, loads[0, :k] * 0
    solved = []
    for i in range(segments + 1):
        coupling = block[:, :0]
        if i < segments:
            block, load, coupling = block + hessians[i, :k, :k], load + loads[i, :k], hessians[i, :k, k:]
        here = free[i]
        both = solve_definite(
            block[here][:, here], np.concatenate([coupling[here], load[here]], axis=1), least_pivot
        )
        gain, offset = np.split(both, [coupling.shape[1]], axis=1)
        solved.append((gain, offset))
        if i < segments:
            block, load = hessians[i, k:, k:], loads[i, k:]
            if here.any():
                block, load = block - coupling[here].T @ gain, load - coupling[here].T @ offset
    for i in range(segments, -1, -1):
        gain, offset = solved[i]
        if i < segments and free[i].any() and free[i + 1].any():
            offset = offset - gain[:, free[i + 1]] @ states[i + 1, free[i + 1]]
        states[i, free[i]] = offset
