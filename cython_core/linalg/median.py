"""The median, without the overhead that is most of NumPy's time on a short array."""

import numpy as np
from numpy.typing import NDArray


def median(values: NDArray[np.float64]) -> np.float64:
    """Of at least one number. NaN counts as the largest."""
    ordered = np.sort(values)
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2
