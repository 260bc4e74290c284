import numpy as np
import pandas as pd
import pytest

from pyomo_algencan.portfolio import backtest

SMALL = {"tail": 0.05, "window": 60, "every": 20, "scenarios": 300, "cost": 0.002}


def wealth_by_counting_shares(prices, weights, rate):
    shares, cash, wealth = np.zeros(prices.shape[1]), 1.0, []
    for date, price in prices.loc[weights.index[0] :].iterrows():
        total = cash + shares @ price
        wealth.append(total)
        if date in weights.index:
            total -= rate * (weights.loc[date] * total - shares * price).abs().sum()
            shares, cash = (weights.loc[date] * total / price).to_numpy(), total * (1 - weights.loc[date].sum())
    return np.array(wealth)


@pytest.mark.parametrize("rules", [{}, {"min_weight": -0.2}, {"cost_aware": True}])
def test_both_portfolios_drift_and_pay_the_same_rate(prices, rules):
    result = backtest(prices, **SMALL, **rules)
    assert result.weights.index.equals(prices.index[60:-1:20])
    for name, weights in [("strategy", result.weights), ("equal weights", result.weights * 0 + 1 / 12)]:
        wealth = wealth_by_counting_shares(prices, weights, 0.002)
        assert result.wealth[name].to_numpy() == pytest.approx(wealth, rel=1e-12)
        figures = result.figures.loc[name]
        assert figures["growth"] == pytest.approx(wealth[-1])
        assert figures["worst_drawdown"] == pytest.approx(
            max(1 - w / max(wealth[: i + 1]) for i, w in enumerate(wealth))
        )
        assert figures["volatility"] == pytest.approx(pd.Series(wealth).pct_change().std() * 261**0.5, rel=0.01)
        assert 1 - figures["cost"] == pytest.approx(wealth[-1] / wealth_by_counting_shares(prices, weights, 0)[-1])


@pytest.mark.parametrize("rules", [{}, {"cost_aware": True, "max_turnover": 0.3}, {"max_assets": 3}])
@pytest.mark.parametrize("last", [0, 3, 5])
def test_no_decision_sees_a_later_price(prices, rules, last):
    row = 60 + 20 * last
    changed = prices.copy()
    changed.iloc[row + 1 :] *= np.random.default_rng(0).uniform(0.8, 1.25, changed.iloc[row + 1 :].shape)
    ours, theirs, shorter = (backtest(table, **SMALL, **rules) for table in (prices, changed, prices.iloc[: row + 2]))
    date = prices.index[row]
    for other in (theirs, shorter):
        for part in ("weights", "trades", "wealth"):
            assert getattr(ours, part).loc[:date].equals(getattr(other, part).loc[:date])
    assert not ours.weights.iloc[last + 1].equals(theirs.weights.iloc[last + 1])


def test_an_infeasible_rebalance_is_recorded_and_keeps_the_holding():
    steps = np.repeat([-0.01, 0.01, -0.01, 0.01], 10)[:, None] * [1, 2]
    prices = np.exp(np.vstack([[0, 0], steps.cumsum(axis=0)]))
    options = {"window": 10, "every": 10, "scenarios": 50, "horizon": 5, "crash_probability": 0, "cost": 0.01}
    result = backtest(prices, min_return=1.01, max_weight=0.6, **options)
    assert result.trades["status"].tolist() == ["infeasible", "optimal", "infeasible"]
    assert result.trades["cost"].tolist() == pytest.approx([0, 0.01, 0])
    assert result.figures["skipped"].tolist() == [2, 0]
    drifted = np.array([0.4, 0.6]) * np.exp([-0.1, -0.2])
    assert result.weights.to_numpy() == pytest.approx(np.array([[0, 0], [0.4, 0.6], drifted / drifted.sum()]))
    assert (result.wealth["strategy"].loc[:20] == 1).all()


def test_the_turnover_limit_holds_against_the_drifted_holding(prices):
    from_cash = backtest(prices, max_turnover=0.1, **SMALL).trades["turnover"]
    assert from_cash.tolist() == pytest.approx([1] + [0.1] * 6, abs=1e-7)
    invested = backtest(prices, max_turnover=0.1, current=1 / 12, **SMALL).trades["turnover"]
    assert invested.tolist() == pytest.approx([0.1] * 7, abs=1e-7)


def test_an_optimiser_that_counts_the_cost_trades_less(prices):
    blind, aware = (backtest(prices, cost_aware=flag, **SMALL | {"cost": 0.05}).figures for flag in (False, True))
    assert aware.loc["strategy", "turnover"] < blind.loc["strategy", "turnover"]


def test_ruin_is_final():
    prices = np.array([[1, 1], [1.1, 0.9], [1.2, 0.8], [1.2, 8], [1.3, 0.1], [1.4, 0.1]])
    result = backtest(prices, window=2, every=2, horizon=1, scenarios=20, min_weight=-1)
    assert result.wealth["strategy"].tolist() == [1, 0, 0, 0]
    assert result.trades["status"].tolist() == ["optimal", "ruined"]
    assert result.figures.loc["strategy", "worst_drawdown"] == 1


def test_the_defaults_follow_the_frequency_and_newest_first_is_the_same(prices):
    monthly = prices.iloc[:17].set_axis(pd.date_range("2020-01-31", periods=17, freq="ME"))
    seen = []
    result = backtest(monthly.iloc[::-1], scenarios=100, progress=lambda *step: seen.append(step))
    assert result.wealth.equals(backtest(monthly, scenarios=100, window=12, every=1, horizon=12).wealth)
    assert seen == [(done, 4) for done in range(5)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 199}, "at least 201 dates, but there are 200"),
        ({"every": 0}, "every must be at least 1"),
        ({"cost": -0.1}, "cost must be from 0 to 1"),
        ({"max_weight": 0.01}, "max_weight lets them sum"),
        ({"probabilities": [1]}, "no probabilities"),
    ],
)
def test_bad_input_names_its_cause(prices, options, message):
    with pytest.raises(ValueError, match=message):
        backtest(prices, **SMALL | options)
