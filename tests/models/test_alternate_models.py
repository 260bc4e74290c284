"""The optima of the files in models/ that are built from blocks."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq, linprog, minimize

import kelly_under_cvar
import least_var
import long_short
import market_impact
import markowitz_few_assets
import rebalancing
import return_to_cvar
import return_under_cvar
import risk_parity
import round_lots
from measure_oracle import direct, slsqp, solve, solve_beside_glpk, values

M, N, TAIL = 60, 8, 0.1
THETA = np.random.default_rng(0).lognormal(np.linspace(0, 0.12, N), np.linspace(0.05, 0.4, N), size=(M, N))
EQUAL = np.full(N, 1 / N)


def cvar(x, tail=TAIL):
    return direct("cvar", THETA, x, tail=tail)


def best_under_cvar(reward, limit, cost=lambda x: 0):
    """By SLSQP on the smooth form, whose variables are the weights, a threshold and the excess losses."""
    rows = [
        {"type": "eq", "fun": lambda v: v[:N].sum() - 1},
        {"type": "ineq", "fun": lambda v: v[N + 1 :] + v[N] - 1 + THETA @ v[:N]},
        {"type": "ineq", "fun": lambda v: limit - cost(v[:N]) - v[N] - v[N + 1 :].mean() / TAIL},
    ]
    start, bounds = np.append(EQUAL, np.zeros(M + 1)), [(0, 1)] * N + [(None, None)] + [(0, None)] * M
    return -minimize(lambda v: -reward(v[:N]), start, method="SLSQP", bounds=bounds, constraints=rows, tol=1e-12).fun


def test_return_under_cvar():
    limits = {0.05: 0.1, 0.2: 0.05}
    model = return_under_cvar.build(THETA, limits)
    solve_beside_glpk(model)
    assert max(cvar(values(model.x), tail) - limit for tail, limit in limits.items()) == pytest.approx(0, abs=1e-7)


def test_return_to_cvar():
    def ratio(x):
        return (np.mean(THETA @ x) - 1.03) / (cvar(x) + 0.03)

    def best_surplus(price):  # it is zero at the best ratio
        model = return_under_cvar.build(THETA, {TAIL: 1})
        model.growth.expr -= 1.03 + price * (model.cvar_block.measure + 0.03)
        return solve(model)

    model = return_to_cvar.build(THETA, TAIL, r=1.03)
    best = 1 / solve_beside_glpk(model)
    assert [ratio(return_to_cvar.weights(model)), brentq(best_surplus, 0.01, 50)] == pytest.approx([best] * 2, rel=1e-5)


def test_markowitz_with_few_assets():
    def least(columns):
        if np.sort(columns.mean(axis=0)) @ [0.2, 0.2, 0.6] < 1.1:
            return np.inf
        return slsqp(lambda x: np.var(columns @ x), 3, lambda x: np.mean(columns @ x) - 1.1, bounds=(0.2, 1))

    model = markowitz_few_assets.build(THETA, r=1.1, xi=0.2, q=3)
    best = min(least(THETA[:, chosen]) for chosen in itertools.combinations(range(N), 3))
    assert solve(model) == pytest.approx(best, abs=1e-8)


def test_kelly_under_cvar():
    model = kelly_under_cvar.build(THETA, TAIL, limit=0.08)
    assert solve(model) == pytest.approx(best_under_cvar(lambda x: np.log(THETA @ x).mean(), 0.08), abs=1e-7)
    assert cvar(values(model.x)) == pytest.approx(0.08, abs=1e-7)


def test_risk_parity():
    shares = np.arange(1, N + 1) / np.arange(1, N + 1).sum()
    model = risk_parity.build(THETA, shares.tolist())
    solve(model)
    x = risk_parity.weights(model)
    contributions = x * (np.cov(THETA.T) @ x)
    assert contributions / contributions.sum() == pytest.approx(shares, abs=1e-6)


def test_rebalancing():
    model = rebalancing.build(THETA, TAIL, EQUAL, c=0.005, cap=0.3)
    optimum = solve_beside_glpk(model)
    assert abs(values(model.x) - EQUAL).sum() == pytest.approx(0.3)
    assert optimum == pytest.approx(1 - cvar(values(model.x)) - 0.005 * 0.3)


def test_long_short():
    model = long_short.build(THETA, TAIL, limit=0.2, sectors=list("abcd") * 2)
    solve_beside_glpk(model)
    x = values(model.x)
    assert -0.1 - 1e-7 <= x.min() < 0 and x.max() <= 0.2 + 1e-7 and cvar(x) <= 0.2 + 1e-7
    assert abs(x[:4] + x[4:] - 0.25).max() <= 0.15 + 1e-7


def test_market_impact():
    def impact(x):
        return 0.05 * np.sum(abs(x - EQUAL) ** 1.5)

    model = market_impact.build(THETA, TAIL, limit=0.08, h=EQUAL.tolist(), eta=[0.05] * N)
    peer = best_under_cvar(lambda x: np.mean(THETA @ x) - impact(x), 0.08, impact)
    assert solve(model) == pytest.approx(peer, abs=1e-6)
    assert cvar(values(model.x)) + impact(values(model.x)) == pytest.approx(0.08, abs=1e-7)


def test_least_var():
    theta = THETA[:15]

    def worst_loss(rows):  # the columns are the weights and the loss
        below = np.vstack([np.column_stack([-rows, -np.ones(len(rows))]), np.append(-theta.mean(axis=0), 0)])
        limits, bounds = [-1] * len(rows) + [-1.08], [(0, 1)] * N + [(None, None)]
        return linprog(np.eye(N + 1)[N], below, limits, [[1] * N + [0]], [1], bounds).fun

    best = min(worst_loss(np.delete(theta, pair, axis=0)) for pair in itertools.combinations(range(15), 2))
    model = least_var.build(theta, tail=0.2, r=1.08)
    assert solve_beside_glpk(model) == pytest.approx(best, abs=1e-7)
    assert 1 - np.sort(theta @ values(model.x))[2] == pytest.approx(best, abs=1e-7)


def test_round_lots():
    theta, c = THETA[:, 3:], np.array([900.0, 1700, 1300, 2100, 1100])
    x = np.array(list(itertools.product(*(range(int(10_000 // cost) + 1) for cost in c)))) * c / 10_000
    cash = 1 - x.sum(axis=1) - 0.003 * (x > 0).sum(axis=1)
    outcomes = np.sort(x @ theta.T + cash[:, None])
    allowed = (cash >= 0) & (1 - outcomes[:, :6].mean(axis=1) <= 0.15)
    model = round_lots.build(theta, TAIL, limit=0.15, c=c, budget=10_000, f=30)
    assert solve_beside_glpk(model) == pytest.approx(outcomes[allowed].mean(axis=1).max(), abs=1e-7)


def test_the_teaching_page_runs():
    page = (Path(__file__).resolve().parents[2] / "docs" / "models.md").read_text(encoding="utf-8")
    first, *others = re.findall(r"```python\n(.*?)```", page, flags=re.DOTALL)
    names = {}
    exec(first, names)
    assert np.sort(names["outcomes"].to_numpy())[:100].mean() == pytest.approx(0.9)
    exec("".join(others), names)
    assert names["active"].to_numpy().std() <= 0.04 + 1e-6
