"""A fund's or a company's size beside its price is no asset."""

import numpy as np
import pandas as pd
import pytest

from pyomo_algencan.portfolio import read_prices

WALKS = np.exp(np.random.default_rng(0).normal(0, 0.01, (3, 60)).cumsum(axis=1))
PRICE, SHARES = (100 * WALKS[0]).round(2), (2e6 * WALKS[1]).round()


def read(tmp_path, **columns):
    pd.DataFrame(columns, pd.bdate_range("2023-01-02", periods=60, name="Date")).to_csv(tmp_path / "fund.csv")
    return read_prices(tmp_path / "fund.csv")


@pytest.mark.parametrize("sizes", [{"Gamma": PRICE * 2e7}, {"Beta": SHARES, "Gamma": PRICE * SHARES}])
def test_sizes_are_left_out(tmp_path, sizes):
    with pytest.warns(UserWarning, match="left out.*Gamma"):
        prices = read(tmp_path, Alpha=PRICE, **sizes)
    assert prices.to_numpy().tolist() == PRICE[:, None].tolist()


def test_assets_of_very_different_prices_stay(tmp_path):
    prices = read(tmp_path, Alpha=PRICE / 1e4, Beta=SHARES, Gamma=6e5 * WALKS[2])
    assert list(prices) == ["Alpha", "Beta", "Gamma"]
