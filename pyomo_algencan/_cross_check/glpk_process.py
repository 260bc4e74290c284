"""The script that calls GLPK. It reads one pickled request, and writes one pickled answer.

It imports neither this package nor NumPy, so that it starts quickly.
"""

from __future__ import annotations

import ctypes
import importlib
import math
import operator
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
Outcome = tuple[str, list[float] | None]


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
    started = time.perf_counter()
    status, x = _Search(glpk, problem, request, started + request.time_limit).run()
    return status, x, time.perf_counter() - started


class _Search:
    """GLPK has no ordered sets, so they are branched on here, which needs no bounds on their members and no large M.

    A node gives each set the span of members that may be other than zero. Without sets there is one node.
    """

    def __init__(self, glpk: Any, problem: Any, request: SimpleNamespace, deadline: float) -> None:
        self.glpk, self.problem, self.request, self.deadline = glpk, problem, request, deadline
        self.zeros: set[int] = set()

    def run(self) -> Outcome:
        best, least = None, math.inf
        waiting = [[range(len(columns)) for columns, _ in self.request.ordered_sets]]
        while waiting:
            spans = waiting.pop()
            status, x = self._simplex() if self._confine(spans) else ("infeasible", None)
            if x is not None and self.request.integers and self._cost(x) < least and not self._children(spans, x):
                status, x = self._branch_and_bound()
            if status == "infeasible" or (status == "optimal" and self._cost(x) >= least):
                continue
            children = self._children(spans, x)
            if x is not None and not children and self._cost(x) < least:
                best, least = x, self._cost(x)
            if status == "unbounded" and not children and self.request.integers:
                status = self._unbounded_if_feasible()
            if status == "maxTimeLimit" or (children and time.perf_counter() > self.deadline):
                return "maxTimeLimit", best
            if status not in ("optimal", "infeasible") and not (status == "unbounded" and children):
                return status, None
            waiting += children
        return "infeasible" if best is None else "optimal", best

    def _cost(self, x: Any) -> float:
        return (-1 if self.request.maximize else 1) * math.fsum(map(operator.mul, self.request.cost, x))

    def _confine(self, spans: list[range]) -> bool:
        """Hold the members outside the spans at zero. Return whether their bounds allow that."""
        sets, bounds = self.request.ordered_sets, self.request.bounds
        zeros = {j for (columns, _), span in zip(sets, spans) for place, j in enumerate(columns) if place not in span}
        if not all(bounds[j][0] <= 0 <= bounds[j][1] for j in zeros):
            return False
        for j in zeros ^ self.zeros:
            sides = (0.0, 0.0) if j in zeros else bounds[j]
            self.glpk.glp_set_col_bnds(self.problem, j + 1, _kind(self.glpk, *sides), *sides)
        self.zeros = zeros
        return True

    def _children(self, spans: list[range], x: list[float] | None) -> list[list[range]]:
        """Split a set that x breaks, or without x any set that some point could break."""
        for number, ((columns, level), span) in enumerate(zip(self.request.ordered_sets, spans)):
            used = [place for place in span if x is None or abs(x[columns[place]]) > self.request.integer_tolerance]
            if used and used[-1] - used[0] >= level:
                middle = (used[0] + used[-1] - level) // 2
                halves = range(span.start, middle + level), range(middle + 1, span.stop)
                return [[*spans[:number], half, *spans[number + 1 :]] for half in halves]
        return []

    def _simplex(self) -> Outcome:
        glpk, settings = self.glpk, self.glpk.glp_smcp()
        glpk.glp_init_smcp(settings)
        settings.tm_lim = _milliseconds(self.deadline - time.perf_counter())
        if failure := glpk.glp_simplex(self.problem, settings):
            return "maxTimeLimit" if failure == glpk.GLP_ETMLIM else "error", None
        names = {glpk.GLP_OPT: "optimal", glpk.GLP_NOFEAS: "infeasible", glpk.GLP_UNBND: "unbounded"}
        status = names.get(glpk.glp_get_status(self.problem), "unknown")
        return status, self._point(glpk.glp_get_col_prim) if status == "optimal" else None

    def _branch_and_bound(self) -> Outcome:
        """Go on from the optimal basis of the relaxation."""
        glpk, settings = self.glpk, self.glpk.glp_iocp()
        glpk.glp_init_iocp(settings)
        settings.tm_lim = _milliseconds(self.deadline - time.perf_counter())
        settings.tol_int = self.request.integer_tolerance
        failure = glpk.glp_intopt(self.problem, settings)
        if failure not in (0, glpk.GLP_ETMLIM):
            return "error", None
        outcome = glpk.glp_mip_status(self.problem)
        names = {glpk.GLP_OPT: "optimal", glpk.GLP_NOFEAS: "infeasible"}
        status = "maxTimeLimit" if failure else names.get(outcome, "unknown")
        return status, self._point(glpk.glp_mip_col_val) if outcome in (glpk.GLP_OPT, glpk.GLP_FEAS) else None

    def _unbounded_if_feasible(self) -> str:
        """With rational data, an unbounded relaxation holds either no integer point or ever better ones."""
        self._set_cost([0.0] * len(self.request.cost))
        status, x = self._simplex()
        if x is not None:
            status, x = self._branch_and_bound()
        self._set_cost(self.request.cost)
        return status if x is None else "unbounded"

    def _set_cost(self, cost: list[float]) -> None:
        for j, coefficient in enumerate(cost, 1):
            self.glpk.glp_set_obj_coef(self.problem, j, coefficient)

    def _point(self, read: Any) -> list[float]:
        return [read(self.problem, j + 1) for j in range(len(self.request.cost))]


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
