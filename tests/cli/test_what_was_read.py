"""Each command says what it read."""

from argparse import Namespace

import pandas as pd
import pytest

from price_layouts import PRICES, quote
from pyomo_algencan._cli.reading import describe_history, what_was_read
from pyomo_algencan.portfolio import read_prices


def test_the_column_of_a_quote(tmp_path):
    quote("NA").to_csv(path := tmp_path / "NA.csv")
    arguments, prices = Namespace(prices=["NA.csv"], returns=False), read_prices(path)
    assert describe_history(arguments, prices) == {
        "Prices": "NA.csv, 1 asset from 2024-01-10 to 2024-01-16, 5 daily dates",
        "Read": "NA, from the column Adj Close",
    }
    assert what_was_read(arguments, prices)["columns"] == ["Adj Close"]


@pytest.mark.parametrize(
    ("step", "word"), [("W", "weekly"), ("ME", "monthly"), ("h", "intraday"), ("50D", "irregular")]
)
def test_the_frequency(step, word):
    prices = PRICES.set_axis(pd.date_range("2024-01-01", periods=5, freq=step))
    read = what_was_read(Namespace(prices=["a.csv"], returns=False), prices)
    assert (read["frequency"], read["assets"], read["columns"]) == (word, list(PRICES), [])
