"""Systems of units, and checks of an answer to a `Writer`'s model in its natural ones."""

import math

import pyomo.environ as pyo
import pytest

from model_writer import Units

SYSTEMS = (
    Units(),
    Units(money=1e-6),
    Units(money=1e7, seed=1),
    Units(money=1e9),
    Units(spread=3, seed=2),
    Units(spread=9, seed=3),
    Units(constant=1e6),
)


def solve(w, solver=None):
    return (solver or pyo.SolverFactory("algencan_py")).solve(w.model, time_limit=20)


def values(quantities):
    return [pyo.value(quantity) for quantity in quantities]


def natural(w, objective):
    return w.sign * w.cost(objective)


def bound(w, results):
    claimed = results.problem.lower_bound if w.sign > 0 else results.problem.upper_bound
    return -w.sign * math.inf if claimed is None else natural(w, claimed)


def assert_optimum(w, results, optimum, proved=True):
    """The point is feasible and has the given value in natural units, and so has the bound if there is a proof."""
    assert pyo.check_optimal_termination(results), results.solver.message
    right = pytest.approx(optimum, rel=2e-6, abs=2e-6 * w.objective_size)
    assert w.violation() <= 1e-6
    assert natural(w, w.model.goal()) == right
    assert results.extra_info.proved or not proved
    if results.extra_info.proved:
        assert bound(w, results) == right
        assert results.extra_info.gap <= 1e-6
