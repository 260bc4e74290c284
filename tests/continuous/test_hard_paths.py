"""Convex problems on which the barrier's first guesses are far off."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp

from pyomo_algencan import matvec


@pytest.mark.parametrize("seed", range(6))
def test_entropic_drawdown_keeps_its_scale_off_zero(seed):
    rng, days, assets, tail = np.random.default_rng(seed), 1200, 30, 0.05
    returns = 3e-4 + 0.008 * (rng.standard_t(3, (days, 1)) + rng.standard_t(4, (days, assets)))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(assets), bounds=(0, None), initialize=1 / assets)
    model.d, model.t = pyo.Var(range(days), bounds=(0, None)), pyo.Var(bounds=(1e-6, None), initialize=1)
    gains = matvec(returns, model.x)
    model.budget = pyo.Constraint(expr=sum(model.x.values()) == 1)
    model.chain = pyo.Constraint(range(days), rule=lambda m, i: m.d[i] >= (m.d[i - 1] if i else 0) - gains[i])
    total = sum(pyo.exp(d / model.t) for d in model.d.values())
    model.risk = pyo.Objective(expr=model.t * pyo.log(total / (tail * days)))

    results = pyo.SolverFactory("algencan_py").solve(model, time_limit=20)

    assert pyo.check_optimal_termination(results) and results.extra_info.inner_iterations < 100
    level = np.append(0, np.cumsum(returns @ [x.value for x in model.x.values()]))
    falls = (np.maximum.accumulate(level) - level)[1:]
    by_hand = minimize_scalar(
        lambda t: t * (logsumexp(falls / t) - np.log(tail * days)), bounds=(1e-6, 1), options={"xatol": 1e-10}
    )
    assert pyo.value(model.risk) == pytest.approx(by_hand.fun, rel=1e-6)
