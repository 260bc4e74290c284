"""A saddle, a maximum or the apex of a cone is no local optimum."""

import numpy as np
import pyomo.environ as pyo
import pytest

from cython_core.records import Units
from pyomo_algencan import matvec
from pyomo_algencan._problem.options import Options
from pyomo_algencan._translation import translate
from pyomo_algencan._verdict import Candidate
from pyomo_algencan._verdict.curvature import downhill_bend


def solve(model, **options):
    return pyo.SolverFactory("algencan_py").solve(model, **options)


@pytest.mark.parametrize("n", [5, 400])
@pytest.mark.parametrize("budget", [1e-6, 1, 1e7])
def test_equal_weights_are_the_worst_for_a_concave_objective(n, budget):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(n), bounds=(0, 2 * budget / n), initialize=budget / n)
    model.budget = pyo.Constraint(expr=sum(model.x.values()) == budget)
    model.goal = pyo.Objective(expr=-sum((v * n / budget) ** 2 for v in model.x.values()))
    assert pyo.check_optimal_termination(solve(model))
    assert model.goal() == pytest.approx(-4 * (n // 2) - n % 2)


def test_a_saddle_behind_dense_forms():
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(90, 80))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(80), initialize=0)
    model.ball = pyo.Constraint(expr=sum(v**2 for v in model.x.values()) <= 1)
    model.goal = pyo.Objective(expr=sum(row**2 for row in matvec(matrix, model.x)), sense=pyo.maximize)
    assert pyo.check_optimal_termination(solve(model, warmstart=True))
    assert model.goal() == pytest.approx(np.linalg.norm(matrix, 2) ** 2, rel=1e-6)


@pytest.mark.parametrize("sign, best", [(1, 0), (-1, -1)])
def test_curvature_counts_only_into_the_box(sign, best):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), bounds=(0, 1), initialize=0)
    model.goal = pyo.Objective(expr=sign * model.x[0] * model.x[1])
    assert pyo.check_optimal_termination(solve(model, warmstart=True))
    assert model.goal() == pytest.approx(best)


def bend_at(model, multipliers=()):
    problem = translate(model).problem
    units = Units(np.ones(problem.n_variables), np.ones(problem.n_rows), 1.0)
    return downhill_bend(Candidate(problem, problem.start, np.array(multipliers, float), units, Options()))


@pytest.mark.parametrize("short", [0, 1e-13, 1e-9])
def test_a_bound_that_a_barrier_stops_short_of_holds_a_concave_objective(short):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 1), initialize=1 - short)
    model.goal = pyo.Objective(expr=-(model.x**2))
    assert bend_at(model) is None


def test_so_does_a_row_with_a_light_price():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(initialize=1 - 1e-6), pyo.Var(bounds=(1, 2), initialize=1)
    model.row = pyo.Constraint(expr=model.x - model.y <= 0)
    model.goal = pyo.Objective(expr=model.y - 1e-3 * model.x**2)
    assert bend_at(model, [2e-3]) is None


@pytest.mark.parametrize("sign, is_saddle", [(1, False), (-1, True)])
def test_just_inside_a_corner_curvature_counts_only_into_the_box(sign, is_saddle):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), bounds=(0, 1), initialize=1e-9)
    model.goal = pyo.Objective(expr=sign * model.x[0] * model.x[1])
    assert (bend_at(model) is not None) == is_saddle


def test_a_maximum_inside_a_narrow_box_is_not_at_its_bounds():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), bounds=(1, 1 + 2e-5), initialize=1 + 1e-5)
    model.goal = pyo.Objective(expr=(model.x[0] - 1 - 1e-5) * (model.x[1] - 1 - 1e-5))
    assert bend_at(model) is not None


def test_a_poor_apex_is_not_called_optimal():
    """Equal weights earn 0.2 for a risk of 0.1, while the apex earns nothing."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(range(4), bounds=(0, None)), pyo.Var(range(4))
    model.t = pyo.Var(bounds=(0, None))
    model.cash = pyo.Constraint(expr=sum(model.x.values()) <= 1)
    model.image = pyo.Constraint(range(4), rule=lambda m, k: m.y[k] == 0.2 * m.x[k])
    model.cone = pyo.Constraint(expr=sum(v**2 for v in model.y.values()) <= model.t**2)
    model.goal = pyo.Objective(expr=0.2 * sum(model.x.values()) - model.t, sense=pyo.maximize)
    if pyo.check_optimal_termination(solve(model)):
        assert model.goal() == pytest.approx(0.1, rel=1e-6)
    else:
        assert model.goal() < 0.1 + 1e-6
