"""Backtests with assets that are listed late or delisted, and with a benchmark."""

import numpy as np
import pandas as pd
import pytest

from pyomo_algencan.portfolio import backtest, read_prices

SMALL = {"tail": 0.05, "window": 60, "every": 20, "horizon": 20, "scenarios": 200}
NAN = np.nan


@pytest.fixture
def ragged(prices):
    """A joins at row 120, and B has its last price on row 129."""
    table = prices.iloc[:, :5].set_axis(list("ABCDE"), axis=1).copy()
    table.iloc[:50, 0] = table.iloc[130:, 1] = NAN
    return table


@pytest.mark.parametrize("dated", [False, True])
def test_equal_weights_by_hand(dated):
    table = pd.DataFrame({"old": 1.0, "gone": [4, 4, 2, NAN, NAN, NAN], "new": [NAN, 1, 5, 1, 2, 3]})
    table = table.set_axis(pd.bdate_range("2020-01-01", periods=6)) if dated else table
    result = backtest(table, window=1, every=2, horizon=2, scenarios=10, cost=0.01, min_weight={"gone": 1})
    # Half is lost by half, and is cash. Then the 2/3 in old become 1/2, and 1/2 is bought of new, which triples.
    second = 0.99 * 0.75 * (1 - 0.01 * (1 / 6 + 1 / 2))
    assert result.wealth["equal weights"].tolist() == pytest.approx([1, 0.7425, 0.7425, 1.5 * second, 2 * second])
    assert result.track_record.table["outcome"].iloc[0] == pytest.approx(0.5)


@pytest.mark.parametrize("rules", [{}, {"max_turnover": 0.1, "cost": 0.01, "cost_aware": True}])
@pytest.mark.parametrize("rows", [102, 122, 142])
def test_no_decision_knows_of_a_later_listing_or_delisting(ragged, rules, rows):
    whole, early = (backtest(table, **SMALL, **rules) for table in (ragged, ragged.iloc[:rows]))
    assert whole.weights.loc[early.weights.index].equals(early.weights)
    assert whole.wealth.loc[early.wealth.index].equals(early.wealth)


@pytest.mark.parametrize(
    "rules",
    [
        {"min_weight": {"A": 0.2, "B": 0.3}},
        {"min_weight": [0.2, 0.3, 0, 0, 0], "min_position": np.full(5, 0.01)},
        {"groups": {"A": ("a", "x"), "B": ("b", "x")}, "group_limits": {"a": (0.2, None), "b": (0.3, None)}},
        {"groups": pd.DataFrame({"kind": [*"ab"]}, index=[*"AB"]), "group_limits": {"a": (0.2, 1), "b": (0.3, 1)}},
    ],
)
def test_rules_apply_to_the_assets_that_are_present(ragged, rules):
    weights = backtest(ragged, **SMALL, **rules).weights
    assert (weights["A"].iloc[:3] == 0).all() and (weights["A"].iloc[3:] > 0.2 - 1e-7).all()
    assert (weights["B"].iloc[4:] == 0).all() and (weights["B"].iloc[:4] > 0.3 - 1e-7).all()
    assert weights.sum(axis=1).tolist() == pytest.approx([1] * 7)


def test_too_few_assets_for_the_bounds_skip_the_rebalance(ragged):
    result = backtest(ragged, max_weight=0.2, **SMALL)
    assert result.trades["status"].tolist() == ["infeasible"] * 3 + ["optimal"] + ["infeasible"] * 3
    assert (result.weights["B"].iloc[4:] == 0).all()
    held = 0.2 * (ragged.ffill().iloc[-1] / ragged.iloc[120]).sum()
    assert result.figures.loc["strategy", "growth"] == pytest.approx(held)


def test_a_turnover_limit_lets_the_proceeds_be_reinvested(ragged):
    result = backtest(ragged, min_weight={"B": 0.5}, max_turnover=0.2, **SMALL)
    assert (result.trades["status"] == "optimal").all() and result.trades["turnover"].iloc[4] > 0.4


def test_a_file_keeps_its_ends_and_fills_its_gaps(ragged, tmp_path):
    holed = ragged.assign(F=NAN)
    holed.iloc[70, 0] = NAN
    holed.to_csv(tmp_path / "prices.csv")
    with pytest.warns(UserWarning, match="Left out F|No price for A"):
        filled = read_prices(tmp_path / "prices.csv", keep="all")
    with pytest.warns(UserWarning, match="Left out"):
        dropped = read_prices(tmp_path / "prices.csv", keep="all", gaps="drop")
    np.testing.assert_allclose(dropped, ragged.drop(ragged.index[70]))
    ragged.iloc[70, 0] = ragged.iloc[69, 0]
    np.testing.assert_allclose(filled, ragged)


def test_a_benchmark_is_shown_and_never_held(ragged):
    result, plain = backtest(ragged, benchmark="C", cost=0.01, **SMALL), ragged.drop(columns="C")
    assert result.weights.equals(backtest(plain, cost=0.01, **SMALL).weights)
    index = ragged["C"].iloc[60:]
    assert result.wealth["C"].tolist() == pytest.approx((index / index.iloc[0]).tolist())
    assert result.figures.loc["C", ["turnover", "cost", "skipped"]].tolist() == [0, 0, 0]


def test_the_ratios_by_hand():
    index = np.cumprod([1, 1, 1.1, 0.9, 1.2, 1.0])
    figures = backtest(np.c_[np.ones(6), index], benchmark=1, window=1, scenarios=10).figures
    # The mean is 0.05, the squared deviations sum to 0.05, and the only loss is 0.1.
    assert figures.loc["1", "sharpe"] == pytest.approx(0.05 / (0.05 / 3) ** 0.5 * 250**0.5)
    assert figures.loc["1", "sortino"] == pytest.approx(0.05 / (0.01 / 4) ** 0.5 * 250**0.5)
    assert figures.loc["strategy", ["sharpe", "sortino"]].isna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"benchmark": "Z"}, "benchmark 'Z' is not among the columns"),
        ({"benchmark": "B"}, "benchmark B has no price on 2020-07-01"),
        ({"current": {"A": 1}, "window": 20}, "current holds A, which has no price"),
        ({"historical": True, "window": 20}, "window longer than the horizon of 20"),
        ({"max_weight": {"Z": 1}}, "names 'Z'"),
    ],
)
def test_bad_input_names_its_cause(ragged, options, message):
    with pytest.raises(ValueError, match=message):
        backtest(ragged, **SMALL | options)
