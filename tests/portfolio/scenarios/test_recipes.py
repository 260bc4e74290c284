"""Shrinkage and historical scenarios."""

import numpy as np
import pandas as pd
import pytest

from pyomo_algencan.portfolio import prices_from_returns, simulate


def market(means, volatility=0.02, steps=500):
    noise = np.random.default_rng(1).normal(size=(steps, len(means)))
    return np.exp(np.vstack([np.zeros(len(means)), (means + volatility * noise).cumsum(axis=0)]))


def log_steps(prices, **options):
    return np.log(simulate(prices, horizon=1, historical=True, **options).to_numpy())


@pytest.mark.parametrize("spread", [0, 0.001, 0.01])
def test_shrunk_means_are_as_near_the_true_ones_as_theory_allows(spread):
    true = np.random.default_rng(0).normal(0.0003, spread, 400)
    plain, shrunk = (log_steps(market(true), shrink=flag) for flag in (False, True))
    noise = 0.02**2 / 500
    least = noise * spread**2 / (noise + spread**2)  # the variance of the normal posterior
    assert np.mean((shrunk.mean(axis=0) - true) ** 2) == pytest.approx(least, rel=0.15, abs=0.02 * noise)
    assert np.cov(shrunk.T) == pytest.approx(np.cov(plain.T), abs=1e-12)


def test_a_move_of_the_whole_market_is_no_noise_in_the_spread():
    prices = market(np.linspace(-0.002, 0.002, 10))
    index = market([0.0], volatility=0.05)
    calm, wild = (log_steps(table, shrink=True) - log_steps(table) for table in (prices, prices * index))
    assert wild == pytest.approx(calm, abs=1e-12)


def test_cash_does_not_earn_the_return_of_shares():
    prices = np.c_[market(np.full(20, 0.001)), 1.0001 ** np.arange(501)]
    theta = simulate(prices, scenarios=50, shrink=True, risk_free=True, crash_probability=0)
    assert theta[20].to_numpy() == pytest.approx(1.0001**250) and (theta["risk_free"] == 1).all()


def test_shrinking_leaves_the_draws_and_a_single_asset_as_they_were():
    prices = market([0.0, 0.001, 0.002])
    plain, shrunk = (simulate(prices, scenarios=200, crash_probability=0.1, shrink=flag) for flag in (False, True))
    assert (shrunk / plain).std().max() < 1e-12
    assert simulate(prices[:, :1], scenarios=20, shrink=True).equals(simulate(prices[:, :1], scenarios=20))


def test_historical_scenarios_are_the_past_periods():
    prices = [[1, 8], [2, 4], [3, 2], [6, 2], [3, 4]]
    assert simulate(prices, horizon=2, historical=True).to_numpy().tolist() == [[3, 0.25], [3, 0.5], [1, 2]]
    with pytest.raises(ValueError, match="at least 6 dates, but there are 5"):
        simulate(prices, horizon=4, historical=True)


def test_historical_scenarios_crash_only_if_asked():
    flat = np.ones((20_000, 1))
    assert (simulate(flat, horizon=1, historical=True) == 1).all(axis=None)
    crashed = simulate(flat, horizon=1, historical=True, crash_probability=0.1) <= 0.4
    assert crashed.mean().item() == pytest.approx(0.1, abs=0.01)


@pytest.mark.parametrize("name", ["shrink", "historical"])
def test_a_switch_is_true_or_false(name):
    with pytest.raises(TypeError, match=f"{name} must be True or False"):
        simulate(market([0.0]), **{name: 0.5})


def test_returns_that_start_late_or_end_early_give_such_prices():
    returns = pd.DataFrame({"late": [np.nan, np.nan, 0.5], "early": [1.0, np.nan, np.nan], "all": 0.0})
    for table in (returns, returns.set_axis(pd.date_range("2020-01-01", periods=3))):
        np.testing.assert_array_equal(
            prices_from_returns(table).T, [[np.nan, np.nan, 1, 1.5], [1, 2, np.nan, np.nan], [1, 1, 1, 1]]
        )
