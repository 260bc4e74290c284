"""Absolute values of linear terms: split where that is exact, and on the tape elsewhere."""

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_algencan import matvec
from pyomo_algencan._translation import translate
from translated import Translated


@pytest.fixture
def m():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(6), initialize=lambda m, i: i / 5)
    model.turnover = pyo.Expression(expr=sum(abs(x - 0.5) for x in model.x.values()))
    return model


@pytest.mark.parametrize(
    ("component", "split"),
    [
        (lambda e: pyo.Objective(expr=2 * e), True),
        (lambda e: pyo.Objective(expr=1 - e / 2, sense=pyo.maximize), True),
        (lambda e: pyo.Objective(expr=2 * e - e), True),
        (lambda e: pyo.Constraint(expr=e <= 1), True),
        (lambda e: pyo.Constraint(expr=-e >= -1), True),
        (lambda e: pyo.Objective(expr=e, sense=pyo.maximize), False),
        (lambda e: pyo.Objective(expr=e - 2 * e), False),
        (lambda e: pyo.Objective(expr=pyo.sin(e)), False),
        (lambda e: pyo.Constraint(expr=e >= 1), False),
        (lambda e: pyo.Constraint(expr=e == 1), False),
        (lambda e: pyo.Constraint(expr=(0.5, e, 1)), False),
    ],
)
def test_only_convex_places_are_split(m, component, split):
    m.part = component(m.turnover)
    translation = translate(m)
    problem = translation.problem
    assert (problem.nonlinear is None) == split
    assert problem.n_variables - len(translation.variables) == 12 * split
    assert problem.n_rows - len(translation.constraints) == 6 * split


@pytest.mark.parametrize(
    ("objective", "split"),
    [
        (lambda x, e: -pyo.log(5 + x - e), True),
        (lambda x, e: pyo.exp(x + e) + e, True),
        (lambda x, e: (5 + x - e) ** -1.5 - pyo.sqrt(5 - e), True),
        (lambda x, e: e**2 + (1 + e) ** 1.5, True),
        (lambda x, e: (e - 1) ** 2, False),
        (lambda x, e: -(e**2), False),
        (lambda x, e: pyo.log(5 + x - e), False),
        (lambda x, e: pyo.sqrt(e - 1), False),  # p + q could lift the argument into the domain
        (lambda x, e: (x - e) ** 4, False),
        (lambda x, e: pyo.exp(e) + x * e, False),
    ],
)
def test_splits_reach_through_monotone_functions(m, objective, split):
    m.goal = pyo.Objective(expr=objective(m.x[1], m.turnover))
    model = Translated(m)
    assert model.values() == pytest.approx([0] * 6 * split + [pyo.value(m.goal)])


def test_splits_start_where_their_rows_hold(m):
    rows = matvec(np.random.default_rng(0).normal(size=(4, 6)), m.x)
    m.goal = pyo.Objective(expr=m.turnover + sum(abs(2 * row - m.x[0] + 1) for row in rows) + abs(m.x[1] ** 2 - 1))
    model = Translated(m)
    assert model.values() == pytest.approx([0] * 10 + [pyo.value(m.goal)])


def test_growth_after_costs_stops_exactly_at_the_kink(m):
    m.goal = pyo.Objective(
        expr=pyo.log(5 + sum(i * (m.x[i] - 0.5) for i in m.x) - 3.5 * m.turnover), sense=pyo.maximize
    )
    m.x.setub(1)
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(m))
    assert [x.value for x in m.x.values()] == pytest.approx([0.5, 0.5, 0.5, 0.5, 1, 1])


def test_a_turnover_cost_and_limit_are_solved_exactly(m):
    m.x.setlb(0)
    m.x.setub(1)
    m.limit = pyo.Constraint(expr=m.turnover <= 0.75)
    m.goal = pyo.Objective(expr=sum(i * m.x[i] for i in m.x) - 1.5 * m.turnover, sense=pyo.maximize)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(m))
    assert [x.value for x in m.x.values()] == pytest.approx([0.5, 0.5, 0.5, 0.5, 0.75, 1])
    assert dict(m.dual) == pytest.approx({m.limit: 2.5})
