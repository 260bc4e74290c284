"""The scenario recipe."""

import numpy as np
import pandas as pd
import pytest

from pyomo_algencan.portfolio import simulate
from pyomo_algencan.portfolio._scenarios.synthetic import synthetic_prices


@pytest.fixture
def prices():
    return synthetic_prices().iloc[:40, :3]


def test_the_result_is_labelled_seeded_and_can_be_borrowed(prices):
    theta = simulate(prices, seed=3)
    assert theta.shape == (10_000, 3)
    assert list(theta.columns) == list(prices.columns)
    assert np.shares_memory(theta.to_numpy(), theta.to_numpy())
    assert theta.equals(simulate(prices, seed=3))
    assert not theta.equals(simulate(prices, seed=4))


def test_steps_are_drawn_with_replacement_and_shared_by_all_assets():
    theta = simulate([[1, 1], [2, 3], [10, 21]], horizon=2, crash_probability=0)  # steps (2, 3) and (5, 7)
    shares = theta.round(9).value_counts(normalize=True).to_dict()
    assert shares == pytest.approx({(4, 9): 0.25, (10, 21): 0.5, (25, 49): 0.25}, abs=0.02)


def test_a_crash_scales_a_whole_scenario(prices):
    calm = simulate(prices, risk_free=True, crash_probability=0)
    factors = simulate(prices, risk_free=True, crash_probability=0.2) / calm
    crashes = factors["risk_free"][factors["risk_free"] != 1]
    assert (calm["risk_free"] == 1).all()
    assert np.ptp(factors.to_numpy(), axis=1).max() < 1e-12
    assert len(crashes) == pytest.approx(2000, abs=150)
    assert (crashes.min(), crashes.mean(), crashes.max()) == pytest.approx((0.1, 0.25, 0.4), abs=0.01)


def test_mixed_columns_lie_between_the_assets_and_change_nothing_else(prices):
    theta = simulate(prices, horizon=1, mixed=2, risk_free=True)
    assets, mixed = theta.iloc[:, :3], theta["mixed_2"]
    assert list(theta.columns[3:]) == ["mixed_1", "mixed_2", "risk_free"]
    assert mixed.between(assets.min(axis=1), assets.max(axis=1)).all()
    np.testing.assert_allclose(assets, simulate(prices, horizon=1))


@pytest.mark.parametrize(("frequency", "steps"), [("B", 250), ("D", 365), ("W", 52), ("ME", 12), ("QE", 4), ("YE", 1)])
def test_the_default_horizon_is_a_year(frequency, steps):
    prices = pd.DataFrame(1.01 ** np.arange(30), index=pd.date_range("1990-01-01", periods=30, freq=frequency))
    np.testing.assert_allclose(simulate(prices, scenarios=3, crash_probability=0), 1.01**steps)


@pytest.mark.parametrize("dates", [lambda index: index, lambda index: index.astype(str), lambda index: index.date])
def test_newest_first_is_not_read_backwards(prices, dates):
    assert simulate(prices.set_axis(dates(prices.index))[::-1], scenarios=9).equals(simulate(prices, scenarios=9))


@pytest.mark.parametrize(
    "arguments",
    [
        {"scenarios": 0},
        {"scenarios": 2.5},
        {"horizon": 0},
        {"crash_probability": 2},
        {"crash_range": (0.4, 0.1)},
        {"crash_range": 0.4},
        {"risk_free": 0.03},
        {"mixed": -1},
        {"seed": -1},
    ],
)
def test_bad_options_are_named(prices, arguments):
    with pytest.raises((ValueError, TypeError), match=f"^{next(iter(arguments))} must"):
        simulate(prices, **arguments)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda prices: prices.mask(prices == prices.iloc[1, 2]).to_numpy(), "2 in row 1 is missing"),
        (lambda prices: prices.pct_change().dropna(), "look like returns"),
        (lambda prices: prices[:1], "at least two dates"),
        (lambda prices: prices[:3].set_axis(prices.index[[0, 1, 1]]), "2020-01-02"),
        (lambda prices: prices.reset_index(drop=True).assign(note="x"), "Column note of prices"),
        (lambda prices: prices.set_axis(pd.date_range("2020", periods=40, freq="h")), "give the horizon"),
        (lambda prices: [[1e-9], [1e9]], "overflows"),
    ],
)
def test_bad_prices(prices, change, message):
    with pytest.raises(ValueError, match=message):
        simulate(change(prices))
