"""The script that calls GLPK. It reads one pickled request, and writes one pickled answer.

It imports neither this package nor NumPy, so that it starts quickly.
"""

from __future__ import annotations

import ctypes
import importlib
import math
import os
import pickle
import signal
import sys
import time
from array import array
from types import SimpleNamespace
from typing import Any

LONGEST_TIME_LIMIT_MS = 2**31 - 1
PR_SET_PDEATHSIG = 1

# The name of one of Pyomo's termination conditions, the point, and the seconds on the loaded problem.
Answer = tuple[str, list[float] | None, float]


def main() -> None:
    if sys.platform == "linux":  # a search without a limit should not outlive a caller that is killed
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # GLPK prints its fatal errors even when it is silenced
        request = SimpleNamespace(**pickle.load(sys.stdin.buffer))
        sys.path[:] = request.path
        answer = _solve(importlib.import_module("swiglpk"), request)
        # The mark sets the answer apart from anything that Python's start printed.
        answers.write(request.mark + pickle.dumps(answer))


def _solve(glpk: Any, request: SimpleNamespace) -> Answer:
    glpk.glp_term_out(glpk.GLP_OFF)
    problem = _load(glpk, request)
    if request.scale:
        glpk.glp_scale_prob(problem, glpk.GLP_SF_AUTO)
    settings = glpk.glp_smcp()
    glpk.glp_init_smcp(settings)
    settings.tm_lim = _milliseconds(request.time_limit)
    started = time.perf_counter()
    failure = glpk.glp_simplex(problem, settings)
    seconds = time.perf_counter() - started

    if failure:
        return "maxTimeLimit" if failure == glpk.GLP_ETMLIM else "error", None, seconds
    names = {glpk.GLP_OPT: "optimal", glpk.GLP_NOFEAS: "infeasible", glpk.GLP_UNBND: "unbounded"}
    status = names.get(glpk.glp_get_status(problem), "unknown")
    if request.integers and status == "optimal":
        status, best = _branch_and_bound(glpk, problem, request.time_limit - seconds, request.integer_tolerance)
        return status, best, time.perf_counter() - started
    if request.integers and status == "unbounded":
        status = "infeasibleOrUnbounded"  # the relaxation is unbounded, but may hold no integer point
    x = [glpk.glp_get_col_prim(problem, j + 1) for j in range(len(request.cost))]
    return status, x if status == "optimal" else None, seconds


def _branch_and_bound(glpk: Any, problem: Any, time_limit: float, tolerance: float) -> tuple[str, list[float] | None]:
    """Go on from the optimal basis of the relaxation."""
    settings = glpk.glp_iocp()
    glpk.glp_init_iocp(settings)
    settings.tm_lim, settings.tol_int = _milliseconds(time_limit), tolerance
    failure = glpk.glp_intopt(problem, settings)
    if failure not in (0, glpk.GLP_ETMLIM):
        return "error", None
    outcome = glpk.glp_mip_status(problem)
    names = {glpk.GLP_OPT: "optimal", glpk.GLP_NOFEAS: "infeasible"}
    status = "maxTimeLimit" if failure else names.get(outcome, "unknown")
    if outcome not in (glpk.GLP_OPT, glpk.GLP_FEAS):
        return status, None
    return status, [glpk.glp_mip_col_val(problem, j + 1) for j in range(glpk.glp_get_num_cols(problem))]


def _milliseconds(seconds: float) -> int:
    return int(min(1000 * max(seconds, 0.0), LONGEST_TIME_LIMIT_MS))


def _load(glpk: Any, request: SimpleNamespace) -> Any:
    problem, n_rows, n_columns = glpk.glp_create_prob(), len(request.row_bounds), len(request.cost)
    glpk.glp_set_obj_dir(problem, glpk.GLP_MAX if request.maximize else glpk.GLP_MIN)
    if n_columns:
        glpk.glp_add_cols(problem, n_columns)
    if n_rows:
        glpk.glp_add_rows(problem, n_rows)
    for j, (cost, bounds) in enumerate(zip(request.cost, request.bounds), 1):
        glpk.glp_set_obj_coef(problem, j, cost)
        glpk.glp_set_col_bnds(problem, j, _kind(glpk, *bounds), *bounds)
    for j in request.integers:
        glpk.glp_set_col_kind(problem, j + 1, glpk.GLP_IV)

    # Each row is copied straight into GLPK's buffers, since a call per entry would take longer than the solve.
    columns, entries = glpk.intArray(n_columns + 1), glpk.doubleArray(n_columns + 1)
    for i, (start, stop, bounds) in enumerate(zip(request.starts, request.starts[1:], request.row_bounds), 1):
        _fill(columns, "i", request.columns, start, stop)
        _fill(entries, "d", request.entries, start, stop)
        glpk.glp_set_mat_row(problem, i, stop - start, columns, entries)
        glpk.glp_set_row_bnds(problem, i, _kind(glpk, *bounds), *bounds)
    return problem


def _fill(buffer: Any, type_code: str, items: bytes, start: int, stop: int) -> None:
    """GLPK counts from 1, so the first slot of a buffer is unused."""
    size = array(type_code).itemsize
    ctypes.memmove(int(buffer.this) + size, items[start * size : stop * size], (stop - start) * size)


def _kind(glpk: Any, low: float, high: float) -> int:
    if low >= high:
        return glpk.GLP_FX
    if low == -math.inf:
        return glpk.GLP_FR if high == math.inf else glpk.GLP_UP
    return glpk.GLP_LO if high == math.inf else glpk.GLP_DB


if __name__ == "__main__":
    main()
