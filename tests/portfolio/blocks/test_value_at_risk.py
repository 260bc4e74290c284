"""Value at Risk against sorting and enumeration, solved by this solver and others."""

import pickle
from itertools import combinations

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

from measure_oracle import solve_beside_glpk
from pyomo_algencan.portfolio import blocks

M, N = 12, 3
RANDOM = np.random.default_rng(0)
THETA = RANDOM.lognormal(0.02, 0.2, size=(M, N))
EXACT = {"mip_rel_gap": 0, "mip_feasibility_tolerance": 1e-9}


def invested(bounds=(0, None), budget=True):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(N), bounds=bounds)
    if budget:
        model.budget = pyo.Constraint(expr=sum(2 * x for x in model.x.values()) == 2)
    return model


def least(model, outcomes, tail):
    model.risk = pyo.Objective(expr=blocks.value_at_risk(outcomes, tail=tail))
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model, options=EXACT))
    return pyo.value(model.risk)


def best_edge(bounds, misses):
    rows = np.column_stack([-THETA, np.ones(M)])
    common = {"A_eq": [[1] * N + [0]], "b_eq": [1], "bounds": [bounds] * N + [(None, None)]}
    kept = (np.delete(rows, missed, axis=0) for missed in combinations(range(M), misses))
    return max(-linprog([0] * N + [-1], A, np.zeros(len(A)), **common).fun for A in kept)


@pytest.mark.parametrize("bounds", [(0, None), (-0.5, 1), (None, 0.6)])
def test_the_optimum_is_that_of_enumeration(bounds):
    model = invested(bounds)
    assert least(model, blocks.Outcomes(THETA, model.x), 0.25) == pytest.approx(1 - best_edge(bounds, 2), abs=1e-6)


@pytest.mark.parametrize("tail", [0.01, 0.2, 0.25, 0.5, 1])
@pytest.mark.parametrize(
    "probabilities",
    [None, np.array([0, 2, 3, 2, 2, 3, 5, 0, 3, 10, 5, 5]) / 40, RANDOM.dirichlet(np.ones(M))],
    ids=["equal", "round", "any"],
)
def test_it_is_the_loss_at_the_edge_of_the_tail(probabilities, tail):
    model, weights, benchmark = invested((0, 1), budget=False), [0.2, 0.7, 0.1], THETA[:, 0] ** 0.5
    model.held = pyo.Constraint(range(N), rule=lambda model, j: model.x[j] == weights[j])
    outcomes = blocks.Outcomes(THETA, model.x, probabilities=probabilities, cost=0.01, benchmark=benchmark)
    gains = THETA @ weights - benchmark - 0.01
    order = np.argsort(gains)
    mass = np.cumsum((np.full(M, 1 / M) if probabilities is None else probabilities)[order])
    assert least(model, outcomes, tail) == pytest.approx(-gains[order][np.argmax(mass >= tail - 1e-12)], abs=1e-6)


def test_the_search_and_glpk_find_it_too():
    model = invested()
    model.risk = pyo.Objective(expr=blocks.value_at_risk(blocks.Outcomes(THETA, model.x), tail=0.25))
    assert solve_beside_glpk(model) == pytest.approx(1 - best_edge((0, None), 2), abs=1e-6)


def test_a_fixed_weight_counts_in_the_budget():
    model = invested()
    model.x[0].fix(-1)
    model.x[0].setlb(None)
    model.x[1].setub(0)
    assert least(model, blocks.Outcomes(THETA, model.x), 0.25) == pytest.approx(1 - np.sort(THETA @ [-1, 0, 2])[2])


@pytest.mark.parametrize(
    ("bounds", "budget", "side"), [((0, None), False, "an upper"), ((None, None), True, "a lower")]
)
def test_unbounded_weights_are_refused_and_nothing_is_added(bounds, budget, side):
    model = invested(bounds, budget)
    with pytest.raises(ValueError, match=rf"needs {side} bound on x\[0\]"):
        blocks.value_at_risk(blocks.Outcomes(THETA, model.x), tail=0.1)
    assert not list(model.component_objects(pyo.Block))


def test_the_model_pickles():
    model = invested()
    blocks.value_at_risk(blocks.Outcomes(THETA, model.x), tail=0.25)
    assert pickle.loads(pickle.dumps(model)).value_at_risk_block.misses.ub == 2
