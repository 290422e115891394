"""The check that a spline from a file is one unbroken curve."""

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

LARGEST_GAP = 1e-2  # metres or radians: Crazyflie files are often rounded to six decimals


def end_points(knots: NDArray[np.float64], coefficients: NDArray[np.float64]) -> NDArray[np.float64]:
    """Position and yaw at the end of each segment; infinite or NaN where that overflows."""
    with np.errstate(all="ignore"):
        return np.asarray(
            polynomial.polyval(np.diff(knots)[:, None], coefficients.swapaxes(0, 1), tensor=False)
        )


def find_break(knots: NDArray[np.float64], coefficients: NDArray[np.float64]) -> tuple[int, str] | None:
    """The index of a faulty segment and its fault, if there is one."""
    with np.errstate(all="ignore"):
        gaps = np.abs(coefficients[1:, 0] - end_points(knots, coefficients)[:-1]).max(axis=1)
        faults = {
            "the duration is negative": np.diff(knots) < 0,
            "the numbers are too large": ~(end_points(knots, np.abs(coefficients)) < 1e100).all(axis=1),
            "this piece does not start where the one before it ends": np.append(False, gaps > LARGEST_GAP),
        }
    return next(((int(faulty.argmax()), cause) for cause, faulty in faults.items() if faulty.any()), None)
