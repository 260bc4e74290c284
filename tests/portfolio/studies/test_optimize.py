import itertools

import numpy as np
import pandas as pd
import pytest

from pyomo_algencan import cross_check
from pyomo_algencan.portfolio import NoPortfolioError, optimize


def test_the_figures_are_those_of_the_weights_and_glpk_agrees(theta):
    result = optimize(theta, tail=0.05, min_return=1.1, max_weight=0.3)
    outcomes = np.sort(theta @ result.weights["weight"])
    figures = result.figures.iloc[0]
    assert figures["govo"] == pytest.approx(outcomes[:20].mean())
    assert figures["govo"] == pytest.approx(cross_check(result.model).glpk.objective, abs=1e-7)
    assert figures["expected_return"] == pytest.approx(outcomes.mean())
    assert figures["proved"] and result.cash is None and list(result.weights) == ["weight", "tail_share", "tail_loss"]


def test_a_floor_out_of_reach_names_the_highest_return_under_the_rules(theta):
    with pytest.raises(NoPortfolioError, match="highest reachable return") as caught:
        optimize(theta, min_return=9, max_weight=0.25)
    assert caught.value.highest_return == pytest.approx(theta.mean().nlargest(4).mean())


def test_rules_that_clash_are_named(theta):
    with pytest.raises(NoPortfolioError, match="max_weight, max_assets") as caught:
        optimize(theta, min_return=0.5, max_weight=0.25, max_assets=3)
    assert (caught.value.status, caught.value.highest_return) == ("infeasible", None)


def test_shares_are_bought_at_the_latest_prices_by_name(theta, prices):
    result = optimize(theta, budget=25_000, prices=prices.iloc[::-1, ::-1], max_weight=0.2)
    table = result.weights
    assert table["price"].tolist() == prices.iloc[-1].tolist() and table["shares"].dtype == np.int64
    assert 0 <= result.cash == pytest.approx(25_000 - table["shares"] @ table["price"])
    assert ((table["value"] - 25_000 * table["weight"]).abs() < table["price"]).all()
    assert table["value"].max() <= 5000


def test_the_best_var_is_proved_and_has_its_own_bound(theta):
    few = theta.iloc[:12, :4]
    result = optimize(few, tail=0.25, risk="var", max_weight=0.6)
    kept = [few.drop(list(pair)) for pair in itertools.combinations(few.index, 2)]
    best = max(optimize(rest, tail=0.1, max_weight=0.6).figures["govo"][0] for rest in kept)
    figures = result.figures.iloc[0]
    assert figures["proved"] and np.isnan(figures["govo_bound"])
    assert [figures["var"], figures["var_bound"]] == pytest.approx([best, best], rel=2e-6)
    assert figures["var"] == pytest.approx(np.sort(few @ result.weights["weight"])[2])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 100}, "needs prices"),
        ({"budget": 0, "prices": 1}, "budget must be above 0"),
        ({"budget": 1e30, "prices": 1}, "more shares than can be counted"),
        ({"budget": 100, "prices": pd.Series({"SYN001": 3.0})}, "no price for the asset SYN002"),
        ({"budget": 100, "prices": [1] * 11 + [0]}, "price of asset SYN012 must be above 0"),
        ({"budget": 100, "prices": 1, "fee": 100, "current": 0}, "whole budget"),
        ({"time_limit": -1}, "time_limit must be at least 0"),
    ],
)
def test_bad_input_names_its_cause(theta, options, message):
    with pytest.raises(ValueError, match=message):
        optimize(theta, **options)
