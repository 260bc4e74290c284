"""Problems 1 and 2 as arrays, for other solvers. This is far quicker than reading a large Pyomo model term by term."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from pyomo_algencan._cross_check.linear_program import LinearProgram
from pyomo_algencan._problem.arrays import Floats


def govo_program(theta: Floats, k: int, floor: float | None, *, means: Floats | None = None) -> LinearProgram:
    """The program over (x, z0, z) whose optimum is −GOVO. Give `means` if theta is only some of the scenarios."""
    m, n = theta.shape
    blocks = [[sp.csr_array(theta), np.ones((m, 1)), sp.eye_array(m)], [np.ones((1, n)), None, None]]
    row_lower, row_upper = [0.0] * m + [1.0], [np.inf] * m + [1.0]
    if floor is not None:
        blocks.append([(theta.mean(axis=0) if means is None else means)[None], None, None])
        row_lower.append(floor)
        row_upper.append(np.inf)
    return LinearProgram(
        cost=np.concatenate([np.zeros(n), [1.0], np.full(m, 1 / k)]),
        rows=sp.block_array(blocks, format="csr"),
        row_lower=np.array(row_lower),
        row_upper=np.array(row_upper),
        lower=np.concatenate([np.zeros(n), [-np.inf], np.zeros(m)]),
        upper=np.full(n + 1 + m, np.inf),
    )
