"""The benchmarks' check of the optimality conditions accepts optima, and notices each way of missing one."""

import math

import pyomo.environ as pyo
import pytest

import kkt


def disc(x, y, dual, sense=pyo.minimize):
    """The least x + y on the disc of radius √2 is at (−1, −1) with the dual −0.5, and the most at (1, 1) with 0.5."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(initialize=x), pyo.Var(initialize=y)
    model.goal = pyo.Objective(expr=model.x + model.y, sense=sense)
    model.row = pyo.Constraint(expr=model.x**2 + model.y**2 <= 2)
    model.dual = pyo.Suffix()
    model.dual[model.row] = dual
    return model


def scalar(objective, start, bounds=(None, None)):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=start, bounds=bounds)
    model.goal = pyo.Objective(expr=objective(model.x))
    model.dual = pyo.Suffix()
    return model


@pytest.mark.parametrize("point", [(-1, -1, -0.5, pyo.minimize), (1, 1, 0.5, pyo.maximize)])
def test_an_optimum_passes(point):
    assert kkt.residuals(disc(*point)).optimal


@pytest.mark.parametrize(
    ("point", "fault"),
    [
        ((-2, -2, -0.25), "feasibility"),
        ((-1, -1, -0.5001), "stationarity"),
        ((-0.5, -0.5, -1), "complementarity"),
        ((1, 1, 0.5), "complementarity"),  # the maximum, where the dual has the wrong sign
    ],
)
def test_each_fault_is_found_alone(point, fault):
    residuals = kkt.residuals(disc(*point))
    kinds = ["feasibility", "stationarity", "complementarity"]
    assert [kind for kind in kinds if getattr(residuals, kind) > kkt.TOLERANCE] == [fault]
    assert not residuals.optimal


@pytest.mark.parametrize(("start", "optimal"), [(0, True), (0.5, False), (1, False)])
def test_a_slope_is_excused_only_at_the_bound_that_it_presses_on(start, optimal):
    assert kkt.residuals(scalar(lambda x: x, start, (0, 1))).optimal == optimal


@pytest.mark.parametrize("start", [None, math.nan, -1.0])
def test_an_undefined_point_fails(start):
    assert not kkt.residuals(scalar(pyo.log, start)).feasible


@pytest.mark.parametrize(("start", "optimal"), [(2, True), (0, False)])
def test_a_condition_is_differentiated_on_its_branch(start, optimal):
    model = scalar(lambda x: pyo.Expr_if(x >= 1, (x - 2) ** 2, 3 - 2 * x), start)
    assert kkt.residuals(model).optimal == optimal


def test_a_deep_expression_needs_no_recursion():
    def chain(x):
        expression = x
        for _ in range(5000):
            expression = x - expression
        return (expression - 3) ** 2

    assert kkt.residuals(scalar(chain, 3)).optimal
