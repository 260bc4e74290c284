"""The trades, the shares of the tail's loss, the limit on CVaR, and several groupings."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

from pyomo_algencan.portfolio import NoPortfolioError, backtest, blocks, frontier, govo_model, optimize, summarize
from pyomo_algencan.portfolio._scenarios.synthetic import synthetic_prices

RANDOM = np.random.default_rng(3)
THETA = pd.DataFrame(1 + RANDOM.normal([0.02, 0.05, 0.09, 0.14], [0.04, 0.1, 0.15, 0.3], (200, 4)), columns=[*"ABCD"])
PRICES = pd.Series([31.0, 57.5, 12.25, 140.0], THETA.columns)
HOLDING = pd.Series([0, 0.23, 0, 0.7], THETA.columns)  # 40 and 50 shares in 10,000
SMALL = pd.DataFrame({"A": [0.8, 1.0, 0.9, 1.2], "B": [0.8, 0.8, 0.9, 1.1]})
GROUPINGS = pd.DataFrame({"sector": ["tech", "tech", "bank", None], "region": ["US", "EU", "US", "EU"]}, [*"ABCD"])


def fixed(theta, weights, **rules):
    return optimize(theta, min_weight=weights, max_weight=weights, **rules)


def cvar_of(weights, cost=0.0):
    return np.sort((1 - THETA) @ weights)[-10:].mean() + cost


def best_return(limit, low=0):
    m, n = THETA.shape
    rows = np.block([[1 - THETA.to_numpy(), -np.ones((m, 1)), -np.eye(m)], [np.zeros(n), 1, np.full(m, 0.1)]])
    gains, budget = np.r_[THETA.mean(), np.zeros(m + 1)], [np.r_[np.ones(n), np.zeros(m + 1)]]
    bounds = [(low, None)] * n + [(None, None)] + [(0, None)] * m
    return -linprog(-gains, rows, np.r_[np.zeros(m), limit], budget, [1], bounds).fun


@pytest.mark.parametrize(
    ("weights", "rules", "losses"),
    [
        # The outcomes are 0.8, 0.9, 0.9 and 1.15, so the second and the third tie for the tail's last place.
        ([0.5, 0.5], {"tail": 0.5}, [0.5 * (0.2 + 0.05) / 2, 0.5 * (0.2 + 0.15) / 2]),
        # The first fills half of the tail, and the tied ones the rest, as 3 to 1.
        ([0.5, 0.5], {"tail": 0.2, "probabilities": [0.1, 0.3, 0.1, 0.5]}, [0.25 * 0.225, 0.25 * 0.375]),
        # The outcomes are 0.8, 1.1, 0.9 and 1.25; the short position gains in the tail.
        ([1.5, -0.5], {"tail": 0.5}, [1.5 * 0.15, -0.5 * 0.15]),
        # B is sold off, and bears the cost and the fee of that.
        ([1, 0], {"tail": 0.25, "current": [0.6, 0.4], "cost": [0.01, 0.02], "fee": 0.001}, [0.205, 0.009]),
    ],
)
def test_contributions_by_hand(weights, rules, losses):
    result = fixed(SMALL, weights, **rules)
    assert result.weights["tail_loss"].tolist() == pytest.approx(losses)
    assert result.weights["tail_share"].tolist() == pytest.approx(np.divide(losses, sum(losses)))
    assert result.figures["cvar"].item() == pytest.approx(sum(losses))


def test_a_contribution_is_the_weight_times_the_slope_of_cvar():
    weights = np.array([0.4, -0.2, 0.5, 0.3])
    slopes = [(cvar_of(weights + 1e-7 * step) - cvar_of(weights)) / 1e-7 for step in np.eye(4)]
    assert fixed(THETA, weights, tail=0.05).weights["tail_loss"].tolist() == pytest.approx(weights * slopes, abs=1e-7)


def test_the_order_of_the_scenarios_does_not_move_the_shares_of_an_optimum():
    one, other = (optimize(theta, tail=0.05).weights["tail_share"] for theta in (THETA, THETA[::-1]))
    assert one.tolist() == pytest.approx(other.tolist(), abs=1e-6)


@pytest.mark.parametrize("gain", [0.2, 0.5])
def test_a_tail_that_loses_nothing_has_no_shares(gain):
    result = fixed(SMALL + gain, [0.5, 0.5], tail=0.25, groups=["x", "x"])
    assert result.weights["tail_share"].isna().all() and result.groups["tail_share"].isna().all()
    assert result.weights["tail_loss"].sum() == pytest.approx(0.2 - gain)


@pytest.mark.parametrize("money", [{"budget": 10_000, "fee": 3}, {"wealth": 10_000, "fee": 3e-4}])
@pytest.mark.parametrize("low", [0, -0.3])
def test_trades_costs_and_cash_add_up(money, low):
    result = optimize(THETA, tail=0.05, current=HOLDING, cost=0.002, prices=PRICES, min_weight=low, **money)
    trades, figures = result.trades, result.figures.iloc[0]
    signs = trades["side"].map({"buy": 1, "sell": -1})
    assert trades["value"].tolist() == pytest.approx((trades["shares"] * PRICES[trades.index]).tolist())
    assert trades["cost"].tolist() == pytest.approx((0.002 * trades["value"] + 3).tolist())
    assert figures["before_cash"] == pytest.approx(700)
    assert 700 - signs @ trades["value"] - trades["cost"].sum() == pytest.approx(result.cash or 0, abs=1e-6)
    after = HOLDING.add(signs * trades["weight"], fill_value=0)
    if result.cash is None:
        assert after.tolist() == pytest.approx(result.weights["weight"].tolist(), abs=figures["cost"])
    else:
        assert (10_000 * after).tolist() == pytest.approx(result.weights["value"].tolist())
    before = np.sort(THETA @ HOLDING + 0.07)
    assert figures[["before_govo", "before_var", "before_expected_return"]].tolist() == pytest.approx(
        [before[:10].mean(), before[9], before.mean()]
    )


def test_a_holding_of_weights_has_trades_of_weights():
    trades = fixed(THETA, [0.5, 0.23, 0, 0.27], current=HOLDING, cost=0.01).trades
    assert trades.round(9).to_dict("index") == {
        "D": {"side": "sell", "weight": 0.43},
        "A": {"side": "buy", "weight": 0.5},
    }


@pytest.mark.parametrize("rules", [{}, {"current": 0, "cost": 0.01}])
def test_no_holding_has_no_trades(rules):
    result = optimize(THETA, **rules)
    assert (result.trades, result.groups) == (None, None)
    assert result.figures["before_govo"].isna().all()


@pytest.mark.parametrize(("limit", "low"), [(0.1, 0), (0.2, 0), (0.2, -0.5), (0.9, 0)])
def test_the_best_return_under_a_limit(limit, low):
    result = optimize(THETA, tail=0.05, max_cvar=limit, min_weight=low)
    assert result.figures["expected_return"].item() == pytest.approx(best_return(limit, low), abs=1e-7)
    assert result.figures["cvar"].item() == pytest.approx(cvar_of(result.weights["weight"]))
    assert result.figures["cvar"].item() <= limit + 1e-8


def test_a_limit_with_few_assets_is_that_of_the_best_pair():
    pairs = [pair for pair in itertools.combinations("ABCD", 2) if "A" in pair or "B" in pair]
    best = max(optimize(THETA[[*pair]], tail=0.05, max_cvar=0.16).figures["expected_return"].item() for pair in pairs)
    found = optimize(THETA, tail=0.05, max_cvar=0.16, max_assets=2).figures["expected_return"].item()
    assert found == pytest.approx(best, abs=2e-6)


@pytest.mark.parametrize("budget", [1_000, 3_000, 10_000, 1e6])
@pytest.mark.parametrize("limit", [0.06, 0.1, 0.2])
def test_whole_shares_keep_the_limit(budget, limit):
    result = optimize(THETA, tail=0.05, max_cvar=limit, budget=budget, prices=PRICES, current=0, cost=0.005)
    weights = result.weights["value"] / budget
    assert cvar_of(weights, 0.005 * weights.sum()) == pytest.approx(result.figures["shares_cvar"].item())
    assert result.figures["shares_cvar"].item() <= limit + 1e-8


@pytest.mark.parametrize("study", [optimize, frontier])
@pytest.mark.parametrize("rules", [{}, {"min_return": 1.08}])
def test_too_low_a_limit_names_the_least(study, rules):
    least = cvar_of(optimize(THETA, tail=0.05, **rules).weights["weight"])
    with pytest.raises(NoPortfolioError, match="least reachable CVaR") as caught:
        study(THETA, tail=0.05, max_cvar=least - 0.001, **rules)
    assert pickle.loads(pickle.dumps(caught.value)).lowest_cvar == pytest.approx(least)


def test_a_floor_out_of_reach_is_blamed_beside_a_limit():
    with pytest.raises(NoPortfolioError, match="highest reachable return"):
        optimize(THETA, tail=0.05, max_cvar=0.2, min_return=2)


def test_a_frontier_ends_at_the_limit():
    last = frontier(THETA, tail=0.05, points=3, max_cvar=0.2).iloc[-1]
    assert [last["cvar"].item(), last["expected_return"].item()] == pytest.approx([0.2, best_return(0.2)], abs=1e-6)


def test_a_backtest_keeps_the_limit():
    trades = backtest(synthetic_prices().iloc[:, :6], tail=0.05, scenarios=200, every=100, max_cvar=0.15).trades
    assert trades["govo"].min() == pytest.approx(0.85)


@pytest.mark.parametrize(
    "groups", [GROUPINGS, {"A": ("tech", "US"), "B": ["tech", "EU"], "C": ("bank", "US"), "D": "EU"}]
)
def test_several_groupings_hold_at_once(groups):
    limits = {"tech": (None, 0.6), "US": (None, 0.5)}
    result = optimize(THETA, tail=0.05, groups=groups, group_limits=limits, budget=5_000, prices=PRICES)
    assets = result.weights
    assert assets["weight"][["A", "B"]].sum() == pytest.approx(0.6) == result.groups["weight"]["tech"]
    assert assets["weight"][["A", "C"]].sum() == pytest.approx(0.5) == result.groups["weight"]["US"]
    assert assets["value"][["A", "B"]].sum() <= 3_000 and assets["value"][["A", "C"]].sum() <= 2_500
    assert result.groups["tail_share"]["EU"] == pytest.approx(assets["tail_share"][["B", "D"]].sum())


def test_a_name_in_two_groupings_is_two_groups():
    model = pyo.ConcreteModel()
    model.x = pyo.Var([*"ABCD"], initialize=dict(zip("ABCD", [1, 2, 4, 8])))
    weights = blocks.group_limits(model.x, groups=GROUPINGS.replace({"bank": "other", "EU": "other"}), limits={})
    assert {group: weights[group]() for group in weights} == {"tech": 3, "sector:other": 4, "US": 5, "region:other": 10}


def test_a_summary_leads_with_losses():
    lines = str(summarize(fixed(SMALL, [0.5, 0.5], tail=0.5).model)).splitlines()
    assert [line.split()[:2] for line in lines[:2]] == [["CVaR", "15.00%"], ["VaR", "10.00%"]]
    assert "GOVO 0.8500" in lines[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: govo_model(THETA, tail=0.05, max_cvar=15), "0.15 for a loss of 15%"),
        (lambda: frontier(THETA, max_cvar=0.2, risk="var"), "least VaR"),
        (lambda: optimize(THETA, wealth=100), "needs current"),
        (lambda: optimize(THETA, groups=GROUPINGS, group_limits={"Asia": (0, 1)}), "the groups are tech, bank, US, EU"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(ValueError, match=message):
        call()
