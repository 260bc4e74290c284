"""The barrier solver on nonlinear models, with no other solver behind it to make up for a failure."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp

import pyomo_algencan  # noqa: F401


def solve(model):
    options = {"inner_solver": "barrier", "outer_iterations_limit": 1}
    return str(pyo.SolverFactory("algencan_py").solve(model, options=options).solver.termination_condition)


def least(function, bounds):
    return minimize_scalar(function, bounds=bounds, method="bounded", options={"xatol": 1e-10}).fun


@pytest.mark.parametrize("seed", [2, 3])
def test_the_entropic_drawdown_from_a_start_that_breaks_a_long_chain(seed):
    days, tail = 1000, 0.05
    returns = np.random.default_rng(seed).normal(1e-3, 0.015, (days, 2))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 1), initialize=0.5)
    model.t = pyo.Var(bounds=(1e-6, None), initialize=1)
    model.d = pyo.Var(range(days), domain=pyo.NonNegativeReals)
    model.chain = pyo.ConstraintList()
    for day, (a, b) in enumerate(returns):
        model.chain.add(model.d[day] >= (model.d[day - 1] if day else 0) - a * model.x - b * (1 - model.x))
    total = sum(pyo.exp(d / model.t) for d in model.d.values())
    model.risk = pyo.Objective(expr=model.t * pyo.log(total / (tail * days)))

    def risk(x):
        wealth = np.cumsum(returns @ [x, 1 - x])
        drawdowns = np.maximum.accumulate(np.maximum(wealth, 0)) - wealth
        return least(lambda t: t * (logsumexp(drawdowns / t) - np.log(tail * days)), (1e-6, 1))

    assert solve(model) == "optimal"
    assert model.risk() == pytest.approx(least(risk, (0, 1)), rel=1e-6)


@pytest.mark.parametrize("links", [4, 7, 10])
def test_an_arm_that_starts_stretched_out_so_that_its_tangents_contradict_each_other(links):
    model = pyo.ConcreteModel()
    model.angle = pyo.Var(range(links), initialize=0)
    angles = list(model.angle.values())
    model.across = pyo.Constraint(expr=sum(map(pyo.cos, angles)) == 0.6 * links)
    model.up = pyo.Constraint(expr=sum(map(pyo.sin, angles)) == 0.5 * links)
    model.effort = pyo.Objective(expr=sum((angle - 0.01 * k) ** 2 for k, angle in enumerate(angles)))
    assert solve(model) == "optimal"
    values = np.array([angle.value for angle in angles])
    tangents = np.column_stack([-np.sin(values), np.cos(values)])
    slopes = 2 * (values - 0.01 * np.arange(links))
    assert [np.cos(values).mean(), np.sin(values).mean()] == pytest.approx([0.6, 0.5])
    assert tangents @ np.linalg.lstsq(tangents, slopes, rcond=None)[0] == pytest.approx(slopes, abs=1e-6)
