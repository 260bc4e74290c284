"""Presolve finds elastic rows by structure, and postsolve restores values and duals."""

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_algencan import cross_check, matvec
from pyomo_algencan._presolve import presolve
from pyomo_algencan._problem.options import Options
from pyomo_algencan._translation import translate

M, N, K = 400, 20, 10
THETA = np.exp(np.random.default_rng(0).normal(0.05, 0.2, (M, N)))


def cvar_model(spelling, z_cap=None):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(N), bounds=(0, None))
    model.z0 = pyo.Var()
    model.z = pyo.Var(range(M), bounds=(None, None) if spelling == "bounds as rows" else (0, z_cap))
    model.rows = pyo.ConstraintList()
    model.rows.add(sum(model.x.values()) == 1)
    returns = matvec(THETA, model.x)
    model.extra = pyo.Var(range(M), bounds=(0, None) if spelling == "slacks" else (None, None))
    for i in range(M):
        if spelling == "named losses":
            model.rows.add(model.extra[i] == -returns[i])
            model.rows.add(model.z[i] >= model.extra[i] - model.z0)
        elif spelling == "slacks":
            model.rows.add(model.z[i] + returns[i] + model.z0 == model.extra[i])
        else:
            model.rows.add(model.z[i] + returns[i] + model.z0 >= 0)
        if spelling == "bounds as rows":
            model.rows.add(2 * model.z[i] >= 0)
    cvar = model.z0 + sum(model.z.values()) / K
    if spelling == "epigraph":
        model.risk = pyo.Var()
        model.rows.add(model.risk >= cvar)
        cvar = model.risk
    model.objective = pyo.Objective(expr=cvar)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


@pytest.mark.parametrize("spelling", ["plain", "named losses", "slacks", "bounds as rows", "epigraph"])
def test_each_spelling_shrinks_to_the_weights_and_z0(spelling):
    model = cvar_model(spelling)
    presolved = presolve(translate(model).problem, Options())
    assert (presolved.problem.n_variables, presolved.problem.n_rows) == (N + 1, M + 1)
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model))
    weights = np.array([x.value for x in model.x.values()])
    assert pyo.value(model.objective) == pytest.approx(-np.sort(THETA @ weights)[:K].mean(), abs=1e-8)
    assert model.dual[model.rows[1]] == pytest.approx(pyo.value(model.objective), abs=1e-7)
    assert cross_check(model).agree


@pytest.mark.parametrize("cap", [10, 0.005])
def test_far_bounds_hold_whether_or_not_they_bind(cap):
    model = cvar_model("plain", z_cap=cap)
    assert cross_check(model).agree
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model))
    assert max(z.value for z in model.z.values()) <= cap


@pytest.mark.parametrize("options", [{}, {"inner_solver": "truncated_newton", "acceleration": False}])
def test_a_limit_on_cvar_is_as_small_as_an_objective(options):
    model = cvar_model("plain")
    model.limit = pyo.Constraint(expr=model.objective.expr <= -0.95)
    model.objective.expr = -sum(float(mean) * model.x[j] for j, mean in enumerate(THETA.mean(axis=0)))
    assert presolve(translate(model).problem, Options()).problem.n_variables == N + 1
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model, options=options))
    weights = np.array([x.value for x in model.x.values()])
    assert np.sort(THETA @ weights)[:K].mean() == pytest.approx(0.95, abs=1e-7)
    assert pyo.value(model.objective) == pytest.approx(cross_check(model).glpk.objective, abs=1e-7)


def test_a_block_whose_forms_many_rows_share_is_not_written_out():
    model, pairs = pyo.ConcreteModel(), [(s, t) for s in range(100) for t in range(s)]
    model.x = pyo.Var(range(N), bounds=(0, None))
    model.d = pyo.Var(pairs, bounds=(0, None))
    returns = matvec(THETA[:100], model.x)
    model.budget = pyo.Constraint(expr=sum(model.x.values()) == 1)
    model.above = pyo.Constraint(pairs, rule=lambda m, s, t: m.d[s, t] >= returns[s] - returns[t])
    model.objective = pyo.Objective(expr=sum(model.d.values()))
    assert presolve(translate(model).problem, Options()).problem.rows.nnz == 2 * len(pairs) + N


@pytest.mark.parametrize(("pivot", "left"), [(0.5, 2), (1e-9, 3)])
def test_a_pivot_that_would_swamp_another_row_is_passed_over(pivot, left):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), bounds=(0, 1))
    model.y = pyo.Var()
    model.definition = pyo.Constraint(expr=pivot * model.y + model.x[0] - model.x[1] == 0)
    model.limit = pyo.Constraint(expr=model.y + model.x[0] + model.x[1] <= 1)
    model.objective = pyo.Objective(expr=-model.y)
    assert presolve(translate(model).problem, Options()).problem.n_variables == left
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model))
    assert model.y.value == pytest.approx(1 / (1 + pivot))
