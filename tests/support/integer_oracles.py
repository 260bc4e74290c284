"""Verdicts on an IntegerProgram, as (status, objective), by GLPK, by HiGHS and by enumeration."""

import itertools
from dataclasses import replace
from types import SimpleNamespace
from unittest import mock

import highspy
import numpy as np
import swiglpk
from scipy.optimize import nnls
from scipy.sparse import csr_array

from pyomo_algencan._cross_check import glpk, glpk_process
from pyomo_algencan._cross_check.linear_program import LinearProgram

PEER_SECONDS = 10
# GLPK's search for a whole point may follow a ray for ever. HiGHS then judges alone.
GLPK_SEARCH_SECONDS = 1
# On programs this small, HiGHS's heuristics would take most of its time.
HIGHS_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "time_limit": float(PEER_SECONDS),
    **dict.fromkeys(["mip_rel_gap", "mip_abs_gap", "mip_feasibility_tolerance"], 1e-8),
    **{f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")},
}
# An equation is two inequalities, which rounding must not make contradict each other.
ROOM = 1e-11


def _in_this_process(request):
    """These programs do not make GLPK abort, and a process for each would take longer than all else."""
    status, x, seconds = glpk_process._solve(swiglpk, SimpleNamespace(**request))
    return glpk.GlpkResult(status, None if x is None else np.array(x), seconds)


def glpk_verdict(linear, seconds=PEER_SECONDS):
    """The verdict on a LinearProgram."""
    with mock.patch.object(glpk, "_run", _in_this_process):
        result = glpk.solve_with_glpk(linear, time_limit=seconds)
    return result.status, None if result.x is None else linear.objective(result.x)


def by_glpk(program):
    sides = program.row_lower, program.row_upper, program.lower, program.upper
    integers = tuple(np.flatnonzero(program.integer))
    sets = tuple((tuple(columns), level) for columns, level, _ in program.sets)
    return glpk_verdict(
        LinearProgram(program.cost, csr_array(program.matrix), *sides, 0.0, False, integers, sets), GLPK_SEARCH_SECONDS
    )


def by_highs(program):
    """Each ordered set gets a binary for each run of neighbours that may be other than zero."""
    lower, upper = _whole_bounds(program)
    if (lower > upper).any():
        return "infeasible", None
    highs = highspy.Highs()
    for name, setting in HIGHS_OPTIONS.items():
        highs.setOptionValue(name, setting)
    kinds = [highspy.HighsVarType(int(whole)) for whole in program.integer]
    x = [highs.addVariable(*column) for column in zip(lower, upper, program.cost, kinds)]
    for row, *sides in zip(program.matrix, program.row_lower, program.row_upper):
        highs.addRow(*sides, np.count_nonzero(row), np.flatnonzero(row), row[row != 0])
    for each in program.sets:
        runs = [(run, highs.addBinary()) for run in _runs(each)]
        highs.addConstr(sum(chosen for _, chosen in runs) == 1)
        for j, sign in itertools.product(each.columns, (1, -1)):
            highs.addConstr(sign * x[j] <= each.reach * sum(chosen for run, chosen in runs if j in run))
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kUnboundedOrInfeasible and program.cost.any():
        status, _ = by_highs(replace(program, cost=0 * program.cost))
        return "unbounded" if status == "optimal" else status, None
    return highs.modelStatusToString(highs.getModelStatus()).lower(), highs.getObjectiveValue()


def by_enumeration(program):
    """Try all whole values and all runs of each set, and solve for the continuous variables exactly."""
    whole, (lower, upper) = program.integer, _whole_bounds(program)
    identity = np.eye(len(whole))
    rows = np.vstack([program.matrix, -program.matrix, identity, -identity])
    values = [np.arange(low, high + 1) for low, high in zip(lower[whole], upper[whole])]
    points = np.zeros((np.prod([len(each) for each in values], dtype=int), len(whole)))
    points[:, whole] = np.reshape(list(itertools.product(*values)), (len(points), len(values)))
    costs = []
    for runs in itertools.product(*map(_runs, program.sets)):
        zeros = np.zeros(len(whole), dtype=bool)
        for each, run in zip(program.sets, runs):
            zeros[np.setdiff1d(each.columns, run)] = True
        floors = np.r_[program.row_lower, -program.row_upper, lower, -upper]
        kept = floors > -np.inf
        trials = points[~points[:, zeros].any(axis=1)]
        costs += map(program.objective, _completed(program, trials, ~(whole | zeros), rows[kept], floors[kept]))
    return ("optimal", min(costs)) if costs else ("infeasible", None)


def _completed(program, points, free, rows, floors):
    """Yield each point with the best values of its `free` entries under rows @ x >= floors, if there are any.

    That is a problem of least distance, which Lawson and Hanson reduce to non-negative least squares.
    """
    moving = rows[:, free].any(axis=1)
    points = points[(points @ rows[~moving].T >= floors[~moving]).all(axis=1)]
    if not free.any():
        yield from points
        return
    rows, floors, squares = rows[moving], floors[moving], program.squares
    root = np.linalg.inv(np.linalg.cholesky(squares[:, free].T @ squares[:, free])).T
    for x in points:
        x[free] = -root @ root.T @ (program.cost + squares.T @ squares @ x)[free]
        if (rows @ x < floors).any():
            system = np.vstack([(rows[:, free] @ root).T, floors - ROOM - rows @ x])
            target = np.eye(len(system))[-1]
            residual = system @ nnls(system, target, maxiter=1000)[0] - target
            if residual[-1] > -1e-10:
                continue
            x[free] -= root @ residual[:-1] / residual[-1]
        if (rows @ x >= floors - 1e-7).all():
            yield x


def _runs(ordered_set):
    columns, level, _ = ordered_set
    return [columns[first : first + level] for first in range(max(1, len(columns) - level + 1))]


def _whole_bounds(program):
    whole, lower, upper = program.integer, program.lower, program.upper
    return np.where(whole, np.ceil(lower), lower), np.where(whole, np.floor(upper), upper)
