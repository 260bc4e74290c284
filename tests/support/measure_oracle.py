"""Each measure by direct evaluation, and optima by solvers that share nothing with the blocks."""

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import minimize, minimize_scalar
from scipy.special import logsumexp

from pyomo_algencan import cross_check


def tail_mean(values, probabilities, tail):
    """The mean of the lowest values that fill the probability `tail`."""
    order = np.argsort(values)
    filled = np.minimum(np.cumsum(probabilities[order]), tail)
    return np.diff(filled, prepend=0) @ values[order] / tail


def entropic(losses, probabilities, tail):
    def bound(log_scale):
        return np.exp(log_scale) * logsumexp(losses / np.exp(log_scale), b=probabilities / tail)

    return minimize_scalar(bound, bounds=(-25, 5), method="bounded", options={"xatol": 1e-10}).fun


def drawdowns(gains, cost=0):
    path = np.cumsum(gains) - cost
    return np.maximum.accumulate(np.maximum(path, 0)) - path


def direct(measure, theta, x, *, tail=None, radius=None, probabilities=None, cost=0, benchmark=None):
    p = np.full(len(theta), 1 / len(theta)) if probabilities is None else probabilities
    outcomes = theta @ x - cost - (0 if benchmark is None else benchmark)
    losses = x.sum() - (benchmark is not None) - outcomes
    deviations = outcomes - p @ outcomes
    return {
        "expected_return": lambda: p @ outcomes,
        "govo": lambda: tail_mean(outcomes, p, tail),
        "cvar": lambda: -tail_mean(-losses, p, tail),
        "worst_case": lambda: outcomes[p > 0].min(),
        "mean_absolute_deviation": lambda: p @ abs(deviations),
        "variance": lambda: p @ deviations**2,
        "volatility": lambda: np.sqrt(p @ deviations**2),
        "robust_mean": lambda: p @ outcomes - radius * np.sqrt((p @ p) * (p @ deviations**2)),
        "max_drawdown": lambda: drawdowns(cost - losses, cost)[p > 0].max(),
        "semivariance": lambda: p @ np.minimum(deviations, 0) ** 2,
        "entropic_var": lambda: entropic(losses[p > 0], p[p > 0], tail),
        "conditional_drawdown": lambda: -tail_mean(-drawdowns(cost - losses, cost), p, tail),
        "log_growth": lambda: p @ np.log((theta @ x - cost) / (1 if benchmark is None else benchmark)),
    }[measure]()


def slsqp(objective, n, *at_least_zero, bounds=(0, 1)):
    """The least value over weights that sum to 1."""
    rows = [{"type": "eq", "fun": lambda x: x.sum() - 1}, *({"type": "ineq", "fun": row} for row in at_least_zero)]
    options = {"ftol": 1e-13, "maxiter": 500}
    return minimize(
        objective, np.full(n, 1 / n), method="SLSQP", bounds=[bounds] * n, constraints=rows, options=options
    ).fun


def solve(model):
    """Solve, and return the objective's value."""
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model))
    return pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))


def solve_beside_glpk(model):
    check = cross_check(model)
    assert check.agree and check.glpk.status == "optimal", check
    return solve(model)


def values(variable):
    return np.array([member.value for member in variable.values()])
