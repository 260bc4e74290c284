"""GLPK and HiGHS on the paper's linear programs, from arrays. Each returns its seconds and its GOVO."""

from __future__ import annotations

import highspy
import numpy as np
import scipy.sparse as sp

from harness import timed
from pyomo_algencan._glpk import solve_with_glpk
from pyomo_algencan._linear_program import LinearProgram


def govo_program(theta: np.ndarray, p: int, floor: float | None) -> LinearProgram:
    """Problem 1 or 2 over (x, z0, z), scaled so that its optimum is −GOVO."""
    m, n = theta.shape
    blocks = [[sp.csr_array(theta), np.ones((m, 1)), sp.eye_array(m)], [np.ones((1, n)), None, None]]
    row_lower, row_upper = [0.0] * m + [1.0], [np.inf] * m + [1.0]
    if floor is not None:
        blocks.append([theta.mean(axis=0, keepdims=True), None, None])
        row_lower.append(floor)
        row_upper.append(np.inf)
    return LinearProgram(
        cost=np.concatenate([np.zeros(n), [1.0], np.full(m, 1 / (m - p))]),
        rows=sp.block_array(blocks, format="csr"),
        row_lower=np.array(row_lower),
        row_upper=np.array(row_upper),
        lower=np.concatenate([np.zeros(n), [-np.inf], np.zeros(m)]),
        upper=np.full(n + 1 + m, np.inf),
    )


def glpk(program: LinearProgram, time_limit: float | None) -> tuple[float, float | None]:
    """Only the simplex call is timed, unscaled, which is no slower here. The GOVO is None at the time limit."""
    result = solve_with_glpk(program, time_limit=time_limit, scale=False)
    if result.status not in ("optimal", "maxTimeLimit"):
        raise RuntimeError(f"GLPK ended with the status {result.status}.")
    return result.time, None if result.x is None else -program.objective(result.x)


def highs(program: LinearProgram) -> tuple[float, float]:
    """Only `run` is timed, with presolve off, which is its faster setting here."""
    columns = program.rows.tocsc()
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = columns.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = program.cost, program.lower, program.upper
    lp.row_lower_, lp.row_upper_ = program.row_lower, program.row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = columns.indptr, columns.indices, columns.data

    solver = highspy.Highs()
    for name, value in (("output_flag", False), ("presolve", "off"), ("threads", 1)):
        solver.setOptionValue(name, value)
    solver.passModel(lp)
    seconds, _ = timed(solver.run)
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS ended with the status {solver.getModelStatus()}.")
    return seconds, -solver.getInfo().objective_function_value
