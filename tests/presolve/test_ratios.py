"""A ratio over linear rows is solved as a convex program, and is called proved only where that is sound."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

from pyomo_algencan import matvec

T, N = 300, 12
RETURNS = np.random.default_rng(0).normal(0.02, 0.1, (T, N))
MEAN, COVARIANCE = RETURNS.mean(axis=0), np.cov(RETURNS.T)


def weights(budget=1.0, low=0.0, high=None):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(N), bounds=(low and low * budget, high and high * budget))
    model.budget = pyo.Constraint(expr=sum(model.x.values()) == budget)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def dot(a, x):
    return sum(float(c) * x[j] for j, c in enumerate(a))


def volatility(x):
    return pyo.sqrt(sum(x[j] * row for j, row in enumerate(matvec(COVARIANCE, x))))


def solve(model):
    results = pyo.SolverFactory("algencan_py").solve(model)
    pyo.assert_optimal_termination(results)
    return results


@pytest.mark.parametrize("budget", [1e-4, 1, 1e7])
@pytest.mark.parametrize("inverted", [False, True])
def test_the_tangency_portfolio(budget, inverted):
    model = weights(budget, low=0)
    gain = dot(MEAN, model.x)
    if inverted:
        model.goal = pyo.Objective(expr=3 * volatility(model.x) / gain)
    else:
        model.goal = pyo.Objective(expr=2 + (gain - 0.001 * budget) / volatility(model.x), sense=pyo.maximize)
    excess = MEAN - 0.001 * (not inverted)
    best = np.linalg.solve(COVARIANCE, excess)
    assert best.min() > 0
    results, sharpe = solve(model), np.sqrt(excess @ best)
    assert results.extra_info.proved
    assert pyo.value(model.goal) == pytest.approx(3 / sharpe if inverted else 2 + sharpe)
    assert [x.value / budget for x in model.x.values()] == pytest.approx(best / best.sum(), abs=1e-6)


def best_omega(cap, most):
    """By Dinkelbach's iteration on HiGHS."""
    rows = np.vstack([np.hstack([-RETURNS, -np.eye(T)]), np.append([1.0] * 6, np.zeros(N - 6 + T))])
    budget, bounds, ratio = [np.append(np.ones(N), np.zeros(T))], [(0.01, cap)] * N + [(0, None)] * T, 0.0
    for _ in range(10):
        x = linprog(np.append(-MEAN, [ratio / T] * T), rows, np.append(np.zeros(T), most), budget, [1], bounds).x[:N]
        ratio = MEAN @ x / np.maximum(-RETURNS @ x, 0).mean()
    return ratio


@pytest.mark.parametrize("budget", [1, 1e6])
def test_omega_with_limits_and_its_dual(budget):
    model = weights(budget, low=0.01, high=0.13)
    model.d = pyo.Var(range(T), bounds=(0, None))
    forms = matvec(RETURNS, model.x)
    model.short = pyo.Constraint(range(T), rule=lambda m, t: m.d[t] >= -forms[t])
    model.group = pyo.Constraint(expr=(0.1 * budget, sum(model.x[j] for j in range(6)), 0.35 * budget))
    model.goal = pyo.Objective(expr=dot(MEAN, model.x) / (sum(model.d.values()) / T), sense=pyo.maximize)
    results, best = solve(model), best_omega(0.13, 0.35)
    assert results.extra_info.proved
    assert pyo.value(model.goal) == pytest.approx(best)
    assert results.problem.upper_bound == pytest.approx(best)
    assert model.dual[model.group] * budget == pytest.approx((best_omega(0.13, 0.35 + 1e-6) - best) / 1e-6, rel=1e-3)


def test_a_ratio_whose_gain_is_nowhere_positive_is_not_proved():
    model = weights()
    model.goal = pyo.Objective(expr=dot(MEAN - 1, model.x) / volatility(model.x), sense=pyo.maximize)
    assert not solve(model).extra_info.proved
    assert pyo.value(model.goal) < 0


def test_a_denominator_that_changes_sign_is_not_proved():
    """Beyond the pole at 0 the ratio is as high as one likes."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-3, 2), initialize=1)
    model.goal = pyo.Objective(expr=(2 * model.x - 1) / model.x, sense=pyo.maximize)
    assert not solve(model).extra_info.proved
    assert model.x.value == 2


def test_a_best_ratio_that_is_never_reached_is_not_proved():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, None))
    model.goal = pyo.Objective(expr=(2 * model.x + 1) / (model.x + 1), sense=pyo.maximize)
    results = pyo.SolverFactory("algencan_py").solve(model, load_solutions=False)
    assert not results.extra_info.proved
