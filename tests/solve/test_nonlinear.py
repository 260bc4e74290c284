"""Nonlinear programs by kind and outcome, under each inner solver."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.special import logsumexp

from pyomo_algencan import matvec

MATRIX_FREE = {"inner_solver": "truncated_newton", "acceleration": False}
SETTINGS = [{}, {"acceleration": False}, MATRIX_FREE]
THETA = np.exp(np.random.default_rng(1).normal(0.05, 0.3, (600, 30)))


def solve(model, **options):
    return pyo.SolverFactory("algencan_py").solve(model, options=options)


def solved(model, **options):
    results = solve(model, **options)
    pyo.assert_optimal_termination(results)
    return results


def weights_model():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(THETA.shape[1]), bounds=(0, None))
    model.budget = pyo.Constraint(expr=sum(model.x.values()) == 1)
    return model, matvec(THETA, model.x)


def values(variables):
    return np.array([variable.value for variable in variables.values()])


@pytest.mark.parametrize("options", SETTINGS)
def test_hock_schittkowski_71(options):
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    model.objective = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    model.product = pyo.Constraint(expr=x[0] * x[1] * x[2] * x[3] >= 25)
    model.sphere = pyo.Constraint(expr=sum(v**2 for v in x.values()) == 40)
    results = solved(model, **options)
    assert pyo.value(model.objective) == pytest.approx(17.0140173, abs=1e-6)
    assert (results.extra_info.factorizations == 0) == (options is MATRIX_FREE)


@pytest.mark.parametrize("options", SETTINGS)
def test_log_growth_over_borrowed_rows(options):
    model, rows = weights_model()
    model.growth = pyo.Objective(expr=sum(pyo.log(row) for row in rows) / len(rows), sense=pyo.maximize)
    solved(model, **options)
    gradient = (THETA / (THETA @ values(model.x))[:, None]).mean(axis=0)
    assert gradient.max() == pytest.approx(1, abs=1e-7)  # no asset grows faster than the portfolio


def test_a_dense_hessian_over_forms_is_reached_by_products():
    model, rows = weights_model()
    model.risk = pyo.Objective(expr=pyo.log(sum(pyo.exp(-10 * row) for row in rows)))
    solved(model)
    losses = -10 * THETA @ values(model.x)
    gradient = -10 * np.exp(losses - logsumexp(losses)) @ THETA
    assert gradient @ values(model.x) == pytest.approx(gradient.min(), abs=1e-6)


def test_semivariance_with_a_variable_per_scenario():
    model, rows = weights_model()
    model.z = pyo.Var(range(len(rows)), bounds=(0, None))
    model.short = pyo.Constraint(range(len(rows)), rule=lambda m, i: m.z[i] >= 1.1 - rows[i])
    model.risk = pyo.Objective(expr=sum(z**2 for z in model.z.values()) / len(rows))
    solved(model)
    gradient = -2 * np.maximum(0, 1.1 - THETA @ values(model.x)) @ THETA / len(rows)
    assert gradient @ values(model.x) == pytest.approx(gradient.min(), abs=1e-8)


def test_sparse_control_with_many_bounds_that_hold():
    """With x' = u, x(0) = 0 and u at most 1, the best way to follow x = 2t is u = 1 throughout."""
    n = 2000
    model = pyo.ConcreteModel()
    model.x, model.u = pyo.Var(range(n + 1)), pyo.Var(range(n), bounds=(None, 1))
    model.x[0].fix(0)
    model.motion = pyo.Constraint(range(n), rule=lambda m, i: m.x[i + 1] == m.x[i] + m.u[i] / n)
    model.miss = pyo.Objective(expr=sum(pyo.cosh(model.x[i] - 2 * i / n) for i in range(n + 1)) / n)
    solved(model)
    assert pyo.value(model.miss) == pytest.approx(np.cosh(np.arange(n + 1) / n).sum() / n, abs=1e-6)


def test_coefficients_over_twenty_decades_do_not_spoil_the_units():
    weights = np.linspace(1e-3, 1, 300) ** 7
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(300), bounds=(0, None))
    model.row = pyo.Constraint(expr=sum(w * x for w, x in zip(weights, model.x.values())) == 100)
    model.norm = pyo.Objective(expr=sum(x**2 for x in model.x.values()))
    solved(model)
    assert values(model.x) == pytest.approx(100 * weights / (weights @ weights), abs=1e-6)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_the_scale_of_the_objective_does_not_matter(scale):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(initialize=-1.2), pyo.Var(initialize=1)
    model.objective = pyo.Objective(expr=scale * (100 * (model.y - model.x**2) ** 2 + (1 - model.x) ** 2))
    solved(model)
    assert (model.x.value, model.y.value) == pytest.approx((1, 1), abs=1e-5)


def test_a_start_on_a_saddle_is_left():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), bounds=(0, None), initialize=0)
    model.fence = pyo.Constraint(expr=model.x[0] + model.x[1] <= 2)
    model.area = pyo.Objective(expr=model.x[0] * model.x[1], sense=pyo.maximize)
    solved(model)
    assert pyo.value(model.area) == pytest.approx(1)


def test_discs_that_do_not_meet_are_infeasible():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(initialize=1), pyo.Var(initialize=2)
    model.left = pyo.Constraint(expr=model.x**2 + model.y**2 <= 1)
    model.right = pyo.Constraint(expr=(model.x - 3) ** 2 + model.y**2 <= 1)
    model.objective = pyo.Objective(expr=model.y)
    results = solve(model)
    assert str(results.solver.termination_condition) == "infeasible"
    assert "left" in results.solver.message


@pytest.mark.parametrize("objective", [lambda m: -(m.x**2), lambda m: m.y**2 - m.x, lambda m: -(m.x**3)])
def test_unbounded_objectives(objective):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, None), initialize=1), pyo.Var(initialize=1)
    model.row = pyo.Constraint(expr=model.x + model.y >= 1)
    model.objective = pyo.Objective(rule=objective)
    assert str(solve(model).solver.termination_condition) == "unbounded"
