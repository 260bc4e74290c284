"""Fields that stand in rows of their own, and an open and a close under unknown words."""

import numpy as np
import pandas as pd
import pytest

from price_layouts import PRICES
from pyomo_algencan.portfolio import read_prices

pytestmark = pytest.mark.filterwarnings("error")


def stacked(fields):
    tables = {field: PRICES * factor for field, factor in fields.items()}
    return pd.concat(tables, names=["field"]).rename_axis(columns="ticker").swaplevel()


@pytest.mark.parametrize(
    "fields",
    [
        {"open": 0.5, "close": 1, "volume": 1000},
        {"close": 2, "adjusted": 1},
        {"PX_LAST": 1, "PX_VOLUME": 64, "EQY_SH_OUT": 4},
    ],
)
@pytest.mark.parametrize("layout", ["long", "ticker_first", "wide", "frame"])
def test_a_row_for_each_field(write, fields, layout):
    wide = stacked(fields)
    long = wide.stack().rename("value").reset_index()
    content = {
        "long": long.sample(frac=1, random_state=0).to_csv(index=False),
        "ticker_first": long[["ticker", "Date", "field", "value"]].to_csv(index=False),
        "wide": wide.to_csv(),
        "frame": long.to_parquet(),
    }[layout]
    prices = read_prices(write(content, "prices.parquet" if layout == "frame" else "prices.csv"))
    pd.testing.assert_frame_equal(prices[PRICES.columns], PRICES)


def test_another_field_can_be_named_and_a_missing_one_is_told(write):
    path = write(stacked({"open": 0.5, "high": 2}).stack().rename("value").to_csv())
    pd.testing.assert_frame_equal(read_prices(path, column="Open"), PRICES / 2)
    with pytest.raises(ValueError, match="no column of closing prices among open, high"):
        read_prices(path)


def two_prices(overnight):
    steps = np.random.default_rng(0).normal(size=(2, 200)) * [[0.01], [0.003]]
    close = 50 * np.exp(steps[0].cumsum())
    other = (np.append(50, close[:-1]) if overnight else close) * np.exp(steps[1])
    return pd.DataFrame({"alku": other, "loppu": close}, pd.bdate_range("2024-01-01", periods=200, name="Date"))


def test_an_open_and_a_close_alone_are_asked_about(write):
    path = write((table := two_prices(overnight=True)).to_csv())
    with pytest.raises(ValueError, match="alku and loppu move as one asset's open and close"):
        read_prices(path)
    assert read_prices(path, column="loppu").iloc[:, 0].tolist() == pytest.approx(table["loppu"].tolist())
    assert read_prices(path, column="all").shape == table.shape


def test_two_classes_of_one_share_are_assets(write):
    assert read_prices(write(two_prices(overnight=False).to_csv())).columns.tolist() == ["alku", "loppu"]
