"""GLPK's simplex method and its branch and bound on a linear program, through `swiglpk`."""

from __future__ import annotations

import ctypes
import dataclasses
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from pyomo_algencan._linear_program import LinearProgram
from pyomo_algencan._problem import Floats

# GLPK scales by products of entries, and ends the whole process if one overflows or underflows.
SCALABLE_MAGNITUDES = (1e-100, 1e100)
# Bounds crossed by less than this are equal up to rounding; it is GLPK's own tolerance on a bound.
CROSSING_TOLERANCE = 1e-7
LONGEST_TIME_LIMIT_MS = 2**31 - 1
# At GLPK's default of 1e-5, the row x ≤ y lets that much through a binary that counts as zero.
INTEGER_TOLERANCE = 1e-9


@dataclasses.dataclass(frozen=True)
class GlpkResult:
    status: str  # the name of one of Pyomo's termination conditions
    x: Floats | None  # the optimum, or the best integer point at the time limit
    time: float  # seconds on the loaded problem


def import_glpk() -> Any:
    try:
        import swiglpk
    except ImportError as error:
        raise ImportError("The check against GLPK needs swiglpk: pip install 'pyomo-algencan[glpk]'") from error
    return swiglpk


def solve_with_glpk(program: LinearProgram, *, time_limit: float | None = None, scale: bool = True) -> GlpkResult:
    glpk = import_glpk()
    program = _with_whole_bounds(program)
    if _crossed(program.lower, program.upper) or _crossed(program.row_lower, program.row_upper):
        return GlpkResult("infeasible", None, 0.0)  # GLPK would call this an input error

    settings = glpk.glp_smcp()
    glpk.glp_init_smcp(settings)
    limit = math.inf if time_limit is None else time_limit
    settings.tm_lim = _milliseconds(limit)
    with _silent_problem(glpk) as problem:
        _load(glpk, problem, program)
        if scale and _scalable(program.rows.data):
            glpk.glp_scale_prob(problem, glpk.GLP_SF_AUTO)
        started = time.perf_counter()
        failure = glpk.glp_simplex(problem, settings)
        seconds = time.perf_counter() - started

        if failure:
            return GlpkResult("maxTimeLimit" if failure == glpk.GLP_ETMLIM else "error", None, seconds)
        names = {glpk.GLP_OPT: "optimal", glpk.GLP_NOFEAS: "infeasible", glpk.GLP_UNBND: "unbounded"}
        status = names.get(glpk.glp_get_status(problem), "unknown")
        if program.integers and status == "optimal":
            status, best = _branch_and_bound(glpk, problem, limit - seconds)
            return GlpkResult(status, best, time.perf_counter() - started)
        if program.integers and status == "unbounded":
            status = "infeasibleOrUnbounded"  # the relaxation is unbounded, but may hold no integer point
        x = np.array([glpk.glp_get_col_prim(problem, j + 1) for j in range(len(program.cost))])
        return GlpkResult(status, x if status == "optimal" else None, seconds)


def _branch_and_bound(glpk: Any, problem: Any, time_limit: float) -> tuple[str, Floats | None]:
    """Go on from the optimal basis of the relaxation."""
    settings = glpk.glp_iocp()
    glpk.glp_init_iocp(settings)
    settings.tm_lim, settings.tol_int = _milliseconds(time_limit), INTEGER_TOLERANCE
    failure = glpk.glp_intopt(problem, settings)
    if failure not in (0, glpk.GLP_ETMLIM):
        return "error", None
    outcome = glpk.glp_mip_status(problem)
    names = {glpk.GLP_OPT: "optimal", glpk.GLP_NOFEAS: "infeasible"}
    status = "maxTimeLimit" if failure else names.get(outcome, "unknown")
    if outcome not in (glpk.GLP_OPT, glpk.GLP_FEAS):
        return status, None
    return status, np.array([glpk.glp_mip_col_val(problem, j + 1) for j in range(glpk.glp_get_num_cols(problem))])


def _milliseconds(seconds: float) -> int:
    return int(min(1000 * max(seconds, 0.0), LONGEST_TIME_LIMIT_MS))


def _with_whole_bounds(program: LinearProgram) -> LinearProgram:
    """GLPK refuses a fractional bound on an integer variable."""
    lower, upper, integers = program.lower.copy(), program.upper.copy(), list(program.integers)
    lower[integers] = np.ceil(lower[integers] - INTEGER_TOLERANCE)
    upper[integers] = np.floor(upper[integers] + INTEGER_TOLERANCE)
    return dataclasses.replace(program, lower=lower, upper=upper)


@contextmanager
def _silent_problem(glpk: Any) -> Iterator[Any]:
    terminal = glpk.glp_term_out(glpk.GLP_OFF)
    problem = glpk.glp_create_prob()
    try:
        yield problem
    finally:
        glpk.glp_delete_prob(problem)
        glpk.glp_term_out(terminal)


def _load(glpk: Any, problem: Any, program: LinearProgram) -> None:
    rows = program.rows
    n_rows, n_columns = rows.shape
    glpk.glp_set_obj_dir(problem, glpk.GLP_MAX if program.maximize else glpk.GLP_MIN)
    if n_columns:
        glpk.glp_add_cols(problem, n_columns)
    if n_rows:
        glpk.glp_add_rows(problem, n_rows)
    # GLPK's optimality tolerance is absolute, so with small costs it would stop early.
    cost = program.cost / (abs(program.cost).max(initial=0.0) or 1.0)
    for j in range(n_columns):
        glpk.glp_set_obj_coef(problem, j + 1, float(cost[j]))
        glpk.glp_set_col_bnds(problem, j + 1, *_bounds(glpk, program.lower[j], program.upper[j]))
    for j in program.integers:
        glpk.glp_set_col_kind(problem, j + 1, glpk.GLP_IV)

    # NumPy writes each row straight into GLPK's buffers, since a call per entry would take longer than the solve.
    # GLPK counts from 1, so the first slot of each buffer is unused.
    columns, entries = glpk.intArray(n_columns + 1), glpk.doubleArray(n_columns + 1)
    column_view = _view(columns, ctypes.c_int, n_columns + 1)[1:]
    entry_view = _view(entries, ctypes.c_double, n_columns + 1)[1:]
    for i in range(n_rows):
        start, stop = int(rows.indptr[i]), int(rows.indptr[i + 1])
        column_view[: stop - start] = rows.indices[start:stop] + 1
        entry_view[: stop - start] = rows.data[start:stop]
        glpk.glp_set_mat_row(problem, i + 1, stop - start, columns, entries)
        glpk.glp_set_row_bnds(problem, i + 1, *_bounds(glpk, program.row_lower[i], program.row_upper[i]))


def _view(buffer: Any, item_type: Any, length: int) -> np.ndarray:
    """An array over a SWIG buffer's memory, valid while the buffer lives."""
    return np.ctypeslib.as_array((item_type * length).from_address(int(buffer.this)))


def _bounds(glpk: Any, low: float, high: float) -> tuple[int, float, float]:
    if low >= high:
        kind = glpk.GLP_FX
    elif low == -math.inf:
        kind = glpk.GLP_FR if high == math.inf else glpk.GLP_UP
    else:
        kind = glpk.GLP_LO if high == math.inf else glpk.GLP_DB
    return kind, float(low), float(high)


def _crossed(lower: Floats, upper: Floats) -> bool:
    return bool(np.any((lower > upper + CROSSING_TOLERANCE) | (lower == math.inf) | (upper == -math.inf)))


def _scalable(entries: Floats) -> bool:
    magnitudes = abs(entries)
    smallest, largest = SCALABLE_MAGNITUDES
    return len(entries) > 0 and smallest < magnitudes.min() and magnitudes.max() < largest
