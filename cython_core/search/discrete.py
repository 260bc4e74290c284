"""What a search is told about the discrete part of a problem."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array


class Discrete(NamedTuple):
    """The *unknowns* are the n variables, and then a binary for each choice.

    Choice d puts `variables[d]` between `floors[s, d]` and `ceilings[s, d]`, where s is the value of its binary.
    """

    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    units: NDArray[np.float64]
    integers: NDArray[np.intp]
    variables: NDArray[np.intp]
    floors: NDArray[np.float64]
    ceilings: NDArray[np.float64]
    # The linear rows over the unknowns that tighten bounds. The first few count choices, with positive weights.
    rows: csr_array
    row_lower: NDArray[np.float64]
    row_upper: NDArray[np.float64]
    n_counts: int
    sets: tuple[tuple[NDArray[np.intp], int], ...]  # special ordered sets: the members and the level of each
