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
    ("point", "faults"),
    [
        ((-2, -2, -0.25), ["feasibility"]),
        ((-1, -1, -0.51), ["complementarity"]),  # the optimum, with a wrong dual
        ((-0.2, -1.4, -0.5), ["stationarity", "complementarity"]),  # on the circle
        ((-0.5, -0.5, -1), ["stationarity", "complementarity"]),  # inside it
        ((1, 1, 0.5), ["stationarity", "complementarity"]),  # the maximum, where the dual has the wrong sign
    ],
)
def test_each_fault_is_found(point, faults):
    residuals = kkt.residuals(disc(*point))
    kinds = ["feasibility", "stationarity", "complementarity"]
    assert [kind for kind in kinds if getattr(residuals, kind) > kkt.TOLERANCE] == faults
    assert not residuals.optimal


def horse_race(shares, budget, row_unit=1, objective_unit=1, constant=0):
    """Kelly's bets on three horses are their chances, whatever the odds. The dual is the one that fits best."""
    chances, odds = (0.5, 0.3, 0.2), (2, 3, 7)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), bounds=(0, None), initialize=lambda _, j: budget * shares[j])
    model.row = pyo.Constraint(expr=row_unit * sum(model.x.values()) == row_unit * budget)
    growth = sum(p * pyo.log(o * x) for p, o, x in zip(chances, odds, model.x.values()))
    model.goal = pyo.Objective(expr=objective_unit * (growth + constant), sense=pyo.maximize)
    model.dual = pyo.Suffix()
    model.dual[model.row] = objective_unit / row_unit * sum(p / x.value for p, x in zip(chances, model.x.values())) / 3
    return model


@pytest.mark.parametrize("budget", [1e-9, 1, 1e7, 1e12])
@pytest.mark.parametrize("units", [(1, 1, 0), (1e-9, 1e9, 0), (1e9, 1e-9, 0), (1, 1, 1e8)])
def test_no_verdict_depends_on_units_or_a_constant(budget, units):
    assert kkt.residuals(horse_race((0.5, 0.3, 0.2), budget, *units)).optimal
    assert not kkt.residuals(horse_race((0.5, 0.3, 0.2001), budget, *units)).feasible
    for shares in (1 / 3, 1 / 3, 1 / 3), (0.49, 0.3, 0.21):
        found, plain = (kkt.residuals(horse_race(shares, *given)) for given in ((budget, *units), (1,)))
        assert found.feasible and not found.optimal
        assert found.stationarity == pytest.approx(plain.stationarity, rel=0.01)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize(("point", "optimal"), [(2, True), (2 + 1e-7, True), (2.02, False), (1e-20, False), (0, False)])
def test_an_exact_fit_is_judged_though_its_terms_vanish(unit, point, optimal):
    assert kkt.residuals(scalar(lambda x: (x / unit - 2) ** 2, point * unit)).optimal == optimal


@pytest.mark.parametrize(("start", "optimal"), [(1, True), (1e-12, False)])
def test_only_the_start_says_what_is_near_zero(start, optimal):
    model = scalar(lambda x: x**2, 1e-12)
    assert kkt.residuals(model, pyo.ComponentMap([(model.x, start)])).optimal == optimal


@pytest.mark.parametrize(("price", "optimal"), [(1.01, True), (0.99, False)])
def test_a_variable_at_zero_takes_its_size_from_a_row(price, optimal):
    model = scalar(lambda x: x, 1.0, (0, None))
    model.y = pyo.Var(bounds=(0, None), initialize=0)
    model.goal.expr += price * 1e-9 * model.y
    model.row = pyo.Constraint(expr=model.x + 1e-9 * model.y >= 1)
    model.dual[model.row] = 1
    assert kkt.residuals(model).optimal == optimal


def test_the_values_are_left_as_they_were():
    model = disc(-0.5, -0.25, -1)
    kkt.residuals(model)
    assert (model.x.value, model.y.value) == (-0.5, -0.25)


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
        for _ in range(2000):
            expression = x - expression
        return (expression - 3) ** 2

    assert kkt.residuals(scalar(chain, 3)).optimal
