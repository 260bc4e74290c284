"""Whole shares, against the rules as written out here and against enumeration."""

import itertools

import numpy as np
import pytest

from pyomo_algencan.portfolio import NoPortfolioError, optimize

N, SLACK = 4, 1e-8


def keeps(shares, prices, budget, means, *, min_weight=0, max_weight=9, min_position=0, max_assets=N, **rules):
    """For each row of `shares`: whether it keeps the rules, and its cash."""
    x = shares * prices / budget
    trades = abs(x - rules.get("current", 0))
    paid = rules.get("cost", 0) * trades.sum(axis=1) + rules.get("fee", 0) / budget * (trades > SLACK).sum(axis=1)
    cash = 1 - x.sum(axis=1) - paid
    low, high = rules.get("group_limits", {"a": (-9, 9)})["a"]
    room = [cash, x.min(axis=1) - min_weight, max_weight - x.max(axis=1), max_assets - (x != 0).sum(axis=1)]
    room += [np.where(x != 0, abs(x) - min_position, 0).min(axis=1), x[:, :2].sum(axis=1) - low]
    room += [high - x[:, :2].sum(axis=1), rules.get("max_leverage", 9) - abs(x).sum(axis=1)]
    room += [rules.get("max_turnover", 9) - trades.sum(axis=1), x @ means + cash - rules.get("min_return", 0)]
    return np.min(room, axis=0) >= -SLACK, cash * budget


def case(seed, budget=None):
    random = np.random.default_rng(seed)
    theta = random.lognormal(np.linspace(0, 0.15, N), np.linspace(0.08, 0.3, N), (40, N))
    prices, budget = random.uniform(60, 220, N).round(2), budget or 1000.0
    owned = np.floor(random.dirichlet(np.ones(N)) * budget / prices)
    offers = [
        {"max_weight": 0.4},
        {"min_weight": random.choice([0.1, -0.3]), "max_leverage": 1.3},
        {"min_position": 0.2},
        {"max_assets": 3},
        {"groups": list("aabb"), "group_limits": {"a": (0.45, 0.5)}},
        {"min_return": float(np.quantile(theta.mean(axis=0), 0.6))},
        {"cost": 0.01},
        {"fee": 4.0},
        {"max_turnover": 0.7},
    ]
    rules = {name: rule for offer in offers if random.random() < 0.5 for name, rule in offer.items()}
    return theta, prices, budget, rules | {"current": owned * prices / budget}


def check(theta, prices, budget, rules):
    """The verdict, once it has been confirmed."""
    try:
        result = optimize(theta, tail=0.1, budget=budget, prices=prices, **rules)
    except NoPortfolioError as error:
        assert error.status == "infeasible"
        if "whole shares" not in str(error):
            return "no weights"
        grid = np.array(list(itertools.product(*(range(-int(0.3 * n), int(1.3 * n) + 1) for n in budget / prices))))
        best = optimize(theta, tail=0.1, **rules | {"fee": rules.get("fee", 0) / budget})
        most_idle = prices @ (best.weights["weight"].abs() > 1e-6) + budget * best.figures["cost"][0]
        assert not keeps(grid[budget - grid @ prices <= most_idle], prices, budget, theta.mean(axis=0), **rules)[
            0
        ].any()
        return "no shares"
    shares, figures = result.weights["shares"].to_numpy(), result.figures.iloc[0]
    (kept,), (cash,) = keeps(shares[None], prices, budget, theta.mean(axis=0), **rules)
    assert kept and 0 <= result.cash == pytest.approx(cash, abs=1e-12 * budget)
    outcomes = np.sort(theta @ (shares * prices) + cash) / budget
    expected = [outcomes[:4].mean(), outcomes[3], outcomes.mean()]
    assert figures[["shares_govo", "shares_var", "shares_expected_return"]].tolist() == pytest.approx(expected)
    return "shares"


def test_shares_keep_every_rule_unless_none_do():
    assert {"shares", "no shares"} <= {check(*case(seed)) for seed in range(24)}


@pytest.mark.parametrize("budget", [1e5, 1e10])
def test_a_large_budget_has_shares(budget):
    assert {check(*case(seed, budget)) for seed in range(4)} - {"no weights"} == {"shares"}


def test_a_weight_that_is_a_whole_number_of_shares_gets_that_number():
    result = optimize([[1.1, 1.1, 0.9]], tail=1, max_weight=0.5, budget=1000, prices=[50, 25, 1])
    assert (result.weights["shares"].tolist(), result.cash) == ([10, 20, 0], 0)


def test_an_asset_that_the_optimum_lacks_is_bought_if_a_rule_needs_it():
    rules = {"groups": list("aab"), "group_limits": {"a": (0.5, None)}}
    result = optimize([[1.1, 1.0, 1.2]], tail=1, budget=100, prices=[400, 10, 10], **rules)
    assert result.weights["weight"].tolist() == pytest.approx([0.5, 0, 0.5], abs=1e-7)
    assert result.weights["shares"].tolist() == [0, 5, 5]


def test_cash_is_no_way_to_keep_the_rules():
    with pytest.raises(NoPortfolioError, match="no portfolio of whole shares invests it"):
        optimize([[1.1, 1.2]], tail=1, min_position=0.5, max_weight=0.5, budget=1000, prices=[7, 9])


def test_a_position_that_is_not_worth_its_fee_is_left_alone():
    theta, options = [[1.0, 1.0, 1.001, 1.3]], {"tail": 1, "budget": 1000, "prices": 10, "fee": 5, "max_weight": 0.5}
    result = optimize(theta, current=[0.5, 0.2, 0.3, 0], **options)
    assert result.weights["trade"].tolist() == [-50, 0, 0, 49]
    assert result.cash == pytest.approx(0)
    with pytest.warns(UserWarning, match="holding of 1, 2 is not in whole shares"):
        optimize(theta, current=[0.5, 0.205, 0.295, 0], **options)
