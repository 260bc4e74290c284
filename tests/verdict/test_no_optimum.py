"""A model with an optimum is called neither unbounded nor infeasible, in any units."""

import math

import pyomo.environ as pyo
import pytest

from in_units import assert_optimum, solve
from model_writer import Units, Writer, dot


@pytest.mark.parametrize("rate", [8, 20])
def test_a_huge_value_in_a_box_is_not_unbounded(w, rate):
    x, y = w.variables(2, 0, [4, 3], 0.5)
    w.maximize(pyo.exp(rate * (x + y) / 2), 1)
    assert_optimum(w, solve(w), math.exp(3.5 * rate), proved=False)


def test_a_simplex_with_minimum_positions_is_not_unbounded(w):
    """The limit on variance leaves no room for 0.3 of the third asset, and holds the second to 0.6."""
    x, limit = w.variables(3, 0), 0.01 * 0.4**2 + 0.04 * 0.6**2
    w.equal(sum(x), 1)
    w.switches(x, 0.3, 1)
    w.row(None, dot([0.01, 0.04, 0.25], (v**2 for v in x)), limit, size=limit, degree=2)
    w.maximize(dot([1.02, 1.08, 1.2], x), 1)
    assert_optimum(w, solve(w), 1.02 * 0.4 + 1.08 * 0.6)


def heated_sphere(units, steps):
    """Derivatives are variables, as `pyomo.dae` has them. Only a slope of zero holds the temperature at the centre."""
    w, shells, pause = Writer(units), 16, 0.1
    before, width = [0] * shells, 1 / shells
    for _ in range(steps):
        now = [*w.variables(shells), 1]
        w.equal((now[1] - now[0]) / width, 0, size=shells)
        for i in range(1, shells):
            rise, slope, bend = w.variables(3)
            w.equal(rise - (now[i] - before[i]) / pause, 0, size=1 / pause)
            w.equal(slope - (now[i + 1] - now[i - 1]) / (2 * width), 0, size=shells)
            w.equal(bend - (now[i + 1] - 2 * now[i] + now[i - 1]) / width**2, 0, size=shells**2)
            w.equal(rise - bend - 2 * slope / (i * width), 0, size=shells)
        before = now
    return w, now


@pytest.mark.parametrize("steps", [8, 20])
def test_a_chain_whose_units_cannot_be_told_gets_no_false_claim(steps):
    """Once each variable has its own unit, nothing shows whether a step cools or only changes the unit."""
    w, _ = heated_sphere(Units(spread=3), steps)
    status = str(pyo.SolverFactory("algencan_py").solve(w.model, time_limit=2).solver.termination_condition)
    assert w.violation() <= 1e-6 if status == "optimal" else status not in ("infeasible", "unbounded")


@pytest.mark.parametrize("units", [Units(), Units(money=1e6)], ids=str)
@pytest.mark.parametrize("steps", [8, 20])
def test_heat_in_a_sphere_meets_its_rows(units, steps):
    w, now = heated_sphere(units, steps)
    results = solve(w)
    assert pyo.check_optimal_termination(results), results.solver.message
    assert w.violation() <= 1e-6
    assert 0.95 < pyo.value(now[0]) <= 1 + 1e-6


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("start", [3, 1e12])
def test_a_row_that_holds_only_at_infinity_gives_no_optimum(power, start):
    """The row has no root, but its terms fade as x grows."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(1, None), initialize=start), pyo.Var(bounds=(1, 2), initialize=1.5)
    model.row = pyo.Constraint(expr=model.y / model.x**power + 1 / model.x**3 == 0)
    model.goal = pyo.Objective(expr=model.y)
    assert not pyo.check_optimal_termination(pyo.SolverFactory("algencan_py").solve(model, load_solutions=False))
