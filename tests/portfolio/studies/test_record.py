import pickle

import numpy as np
import pytest

from pyomo_algencan.portfolio import backtest, optimize, simulate, track_record

SMALL = {"tail": 0.05, "horizon": 20, "scenarios": 200}


def test_a_record_by_hand():
    """One asset, whose steps are its scenarios, and a tail that holds only the worst of them."""
    prices = np.cumprod([1, 1.1, 0.9, 1.2, 1.0, 0.8, 0.8, 1.3, 0.7])[:, None]
    record = track_record(prices, tail=0.1, horizon=1, historical=True)
    assert record.table.index.tolist() == [4, 5, 6, 7]
    assert record.table["var"].tolist() == pytest.approx([0.9, 0.8, 0.8, 0.8])
    assert record.table["outcome"].tolist() == pytest.approx([0.8, 0.8, 1.3, 0.7])
    assert record.table["breached"].tolist() == [True, False, False, True]
    assert (record.periods, record.breaches, record.independent, record.too_short) == (4, 2, 4, True)
    promised = np.mean([4.2 / 4, 5 / 5, 5.8 / 6, 7.1 / 7])
    assert (record.allowed, record.promised, record.got) == pytest.approx((0.4, promised, 0.9))
    assert pickle.loads(pickle.dumps(record)).table.equals(record.table)


@pytest.mark.parametrize("rules", [{"max_weight": 0.2}, {"cost": 0.01, "current": 0}, {"max_cvar": 0.1}])
def test_a_refit_is_what_optimize_would_have_said_then(prices, rules):
    recipe = {"horizon": 20, "historical": True, "shrink": True}
    table = track_record(prices, tail=0.05, **recipe, **rules).table
    for date in table.index[[0, -1]]:
        then = optimize(simulate(prices.loc[:date], **recipe), tail=0.05, **rules)
        figures, ahead = then.figures.iloc[0], prices.loc[date:]
        outcome = then.weights["weight"] @ (ahead.iloc[20] / ahead.iloc[0]) - figures["cost"]
        expected = [figures["expected_return"], figures["var"], figures["govo"], outcome]
        assert table.loc[date].iloc[:4].tolist() == pytest.approx(expected, abs=1e-6)


def test_no_promise_sees_a_later_price(prices):
    changed = prices.copy()
    changed.iloc[150:] *= np.random.default_rng(0).uniform(0.8, 1.25, (50, 12))
    ours, theirs = (track_record(table, shrink=True, **SMALL).table.iloc[:, :3] for table in (prices, changed))
    early = ours.index < prices.index[150]
    assert early.any() and ours[early].equals(theirs[early]) and (ours[~early] != theirs[~early]).all(axis=None)


def test_dates_without_a_portfolio_are_counted(prices):
    free = track_record(prices, **SMALL)
    bound = track_record(prices, min_return=1.035, **SMALL)
    assert bound.skipped and bound.periods and bound.skipped + bound.periods == free.periods


def test_a_short_history_has_an_empty_record(prices):
    record = track_record(prices)
    assert (record.periods, record.breaches, record.independent, record.too_short) == (0, 0, 0, True)
    with pytest.raises(ValueError, match="max_weight lets them sum"):
        track_record(prices, max_weight=0.01)


def test_a_search_that_is_cut_short_still_counts_and_is_told(prices, monkeypatch):
    monkeypatch.setattr("pyomo_algencan.portfolio._studies.refits.NODES", 2)
    record = track_record(prices, tail=0.05, horizon=20, max_assets=3, time_limit=np.inf)
    assert record.periods == 5 and record.skipped == 0
    assert record.differences[0] == "2,000 scenarios each" and "cut short" in record.differences[1]


def test_a_backtest_judges_each_decision_over_its_horizon(prices):
    result = backtest(prices, tail=0.05, window=60, every=20, horizon=50, scenarios=200)
    record, weights = result.track_record, result.weights.iloc[:5]
    assert (record.periods, record.independent) == (5, 2)  # rows 60 to 140, of which 60 and 120 do not overlap
    outcomes = (weights * (prices.shift(-50) / prices).loc[weights.index]).sum(axis=1)
    assert record.table["outcome"].tolist() == pytest.approx(outcomes.tolist())
    assert record.breaches == (outcomes < result.trades["var"].iloc[:5]).sum()
