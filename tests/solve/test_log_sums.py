"""Logarithms of sums of exponentials, where the sums themselves overflow or vanish."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog
from scipy.special import entr, logsumexp, softmax

from pyomo_algencan import matvec
from translated import Translated

WEIGHTS = np.array([0.2, 0.3, 0.5])


def weighted(x):
    return sum(float(p) * pyo.exp(v) for p, v in zip(WEIGHTS, x))


def named(m, expression):
    m.named = pyo.Expression(expr=expression)
    return m.named


SPELLINGS = {
    "plain": lambda m, x: pyo.log(weighted(x)),
    "mean": lambda m, x: pyo.log(weighted(x) / 7) + math.log(7),
    "log10": lambda m, x: pyo.log10(weighted(x)) * math.log(10),
    "powers": lambda m, x: pyo.log(sum(float(p) * 2 ** (v / math.log(2)) for p, v in zip(WEIGHTS, x))),
    "offsets": lambda m, x: pyo.log(sum(pyo.exp(v + math.log(p)) for p, v in zip(WEIGHTS, x))),
    "named part": lambda m, x: pyo.log(named(m, weighted(x[:2])) + 0.5 * pyo.exp(x[2])),
    "nested": lambda m, x: pyo.log(pyo.exp(pyo.log(weighted(x[:2]))) + 0.5 * pyo.exp(x[2])),
    "variable weight": lambda m, x: pyo.log(x[0] ** 2 * weighted(x) / (x[0] * x[0])),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_values_and_derivatives_at_any_level(spelling):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), initialize=1)
    m.order = pyo.Constraint(expr=sum(m.x.values()) <= 1)
    m.goal = pyo.Objective(expr=SPELLINGS[spelling](m, list(m.x.values())))
    model = Translated(m)
    for level in 5000, 1, -5000, 400, 2:  # on one tape, so that no shift may outlast its point
        model.problem.start[:] = x = level + np.array([0.5, -1, 0.25])
        model.point, shares = model.inputs @ x, softmax(x + np.log(WEIGHTS))
        hessian = np.diag(shares) - np.outer(shares, shares)
        assert model.values()[-1] == pytest.approx(logsumexp(x, b=WEIGHTS), abs=1e-10)
        assert model.jacobian()[-1] == pytest.approx(shares, abs=1e-10)
        assert model.hessian([0, 1]) == pytest.approx(hessian, abs=1e-10)
        assert model.hessian_product([0, 1], WEIGHTS) == pytest.approx(hessian @ WEIGHTS, abs=1e-10)


@pytest.mark.parametrize(("x", "value", "slope"), [(900, 900, 1), (-900, math.log(3), 0)])
def test_a_constant_term_is_shifted_with_the_others(x, value, slope):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=x)
    m.goal = pyo.Objective(expr=pyo.log(3 + pyo.exp(m.x)))
    model = Translated(m)
    assert (model.values()[-1], model.jacobian()[-1, 0]) == pytest.approx((value, slope))


def test_an_exponential_with_another_use_keeps_its_value():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=300)
    m.row = pyo.Constraint(expr=named(m, pyo.exp(m.x)) <= 0)
    m.goal = pyo.Objective(expr=pyo.log(1 + m.named))
    assert Translated(m).values() == pytest.approx([math.exp(300), 300])


@pytest.mark.parametrize(("scenarios", "mean"), [(40, 0), (40, 0.03), (210, 0)])
def test_an_entropic_var_that_is_the_worst_loss(scenarios, mean):
    """Its t falls to the bound. The objective is then the least worst loss, plus t times an entropy of the duals."""
    returns, n, t, tail = np.random.default_rng(1).normal(mean, 0.02, (scenarios, 8)), 8, 1e-6, 0.5 / scenarios
    rows, budget = np.c_[-returns, -np.ones(scenarios)], [np.r_[np.ones(n), 0]]
    worst = linprog(np.eye(n + 1)[n], rows, np.zeros(scenarios), budget, [1], [(0, None)] * n + [(None, None)])
    entropy = entr(np.abs(worst.ineqlin.marginals)).sum()

    m = pyo.ConcreteModel()
    m.x, m.t = pyo.Var(range(n), bounds=(0, None), initialize=1 / n), pyo.Var(bounds=(t, None), initialize=1)
    m.budget = pyo.Constraint(expr=sum(m.x.values()) == 1)
    total = sum(pyo.exp(-gain / m.t) for gain in matvec(returns, m.x))
    m.goal = pyo.Objective(expr=m.t * pyo.log(total / (tail * scenarios)))
    results = pyo.SolverFactory("algencan_py").solve(m)
    assert pyo.check_optimal_termination(results)
    assert results.problem.upper_bound == pytest.approx(worst.fun + t * (entropy - math.log(0.5)), abs=1e-9)


@pytest.mark.parametrize(("level", "constant"), [(-2000, 0), (2000, 0), (2000, 1)])
def test_a_saddle_is_left_where_a_wide_sum_is_out_of_range(level, constant):
    """On the sphere the sum is greatest where one coordinate takes all, and stationary where all are equal."""
    n, radius = 220, 12
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), initialize=radius / math.sqrt(n))
    m.sphere = pyo.Constraint(expr=sum(v**2 for v in m.x.values()) == radius**2)
    total = sum(pyo.exp(level + 2 * v) for v in m.x.values())
    m.goal = pyo.Objective(expr=pyo.log(constant + total), sense=pyo.maximize)
    results = pyo.SolverFactory("algencan_py").solve(m)
    assert pyo.check_optimal_termination(results)
    assert results.problem.lower_bound == pytest.approx(level + 2 * radius, abs=1e-5)
