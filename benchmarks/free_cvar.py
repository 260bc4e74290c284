"""Least CVaR with free weights, on returns of full rank. Each solver gives its seconds and its CVaR."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp

from harness import GOVO_TOLERANCE, solve, timed
from isolation import forked
from pyomo_algencan.portfolio import blocks

TAIL = 0.05
FACTORS, DAYS, FREEDOM = 20, 252, 4


def daily_returns(m: int, n: int) -> np.ndarray:
    """A market, smaller factors and a specific part, each with Student's tails. The sizes are those of a year."""
    random = np.random.default_rng(0)
    loadings = random.normal(0, 0.03, (FACTORS, n))
    loadings[0] = random.normal(0.16, 0.048, n)
    means, specific = random.normal(0.4 * loadings[0], 0.03), random.uniform(0.15, 0.45, n)
    shocks = random.standard_t(FREEDOM, (m, FACTORS)) @ loadings + random.standard_t(FREEDOM, (m, n)) * specific
    return means / DAYS + shocks * math.sqrt((FREEDOM - 2) / FREEDOM / DAYS)


def cvar_of(returns: np.ndarray, weights: np.ndarray) -> float:
    if not abs(weights.sum() - 1) <= GOVO_TOLERANCE:
        raise RuntimeError(f"The weights sum to {weights.sum()}.")
    return -float(np.sort(returns @ weights)[: _tail_size(returns)].mean())


def _tail_size(returns: np.ndarray) -> int:
    return max(round(TAIL * len(returns)), 1)


def ours(returns: np.ndarray) -> tuple[float, float]:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(returns.shape[1]))
    model.budget = pyo.Constraint(expr=pyo.quicksum(model.x.values()) == 1)
    mean_of_tail = blocks.govo(blocks.Outcomes(returns, model.x), tail=_tail_size(returns) / len(returns))
    model.risk = pyo.Objective(expr=-mean_of_tail)
    seconds, _ = timed(lambda: solve(model))
    return seconds, cvar_of(returns, np.array([x.value for x in model.x.values()]))


def piqp_sparse(returns: np.ndarray, time_limit: float) -> tuple[float, float | None]:
    """Set-up and solve, in a child that is stopped at the limit. The dense solver would hold a column per scenario."""
    import piqp

    m, n = returns.shape
    cost = np.r_[np.zeros(n), 1, np.full(m, 1 / _tail_size(returns))]
    budget = sp.csc_matrix(np.r_[np.ones(n), np.zeros(1 + m)])
    rows = sp.hstack([sp.csc_matrix(returns), np.ones((m, 1)), sp.eye(m)], format="csc")
    sides = np.zeros(m), np.full(m, np.inf)
    bounds = np.r_[np.full(n + 1, -np.inf), np.zeros(m)], np.full(len(cost), np.inf)

    def work() -> Iterator[tuple[float, np.ndarray | None]]:
        solver, hessian = piqp.SparseSolver(), sp.csc_matrix((len(cost), len(cost)))
        setting_up, _ = timed(lambda: solver.setup(hessian, cost, budget, np.ones(1), rows, *sides, *bounds))
        solving, status = timed(solver.solve)
        yield setting_up + solving, np.array(solver.result.x[:n]) if status == piqp.PIQP_SOLVED else None

    with forked(work) as receive:
        try:
            seconds, weights = receive(time_limit)
        except TimeoutError:
            return time_limit, None
    return seconds, None if weights is None else cvar_of(returns, weights)
