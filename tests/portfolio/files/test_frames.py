"""A frame gets what a file gets."""

import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from pyomo_algencan.portfolio import govo_model, optimize, prices_from_returns, read_prices, read_returns, simulate
from pyomo_algencan.portfolio._files.frames import as_history

DATES = pd.bdate_range("2023-01-02", periods=80, name="Date")
STEPS = np.random.default_rng(0).normal(0, 0.02, (80, 3))
PRICES = pd.DataFrame(([50, 20, 90] * np.exp(STEPS.cumsum(axis=0))).round(2), index=DATES, columns=["AA", "BB", "CC"])
FIELDS = {"Close": PRICES, "High": PRICES + 1, "Low": PRICES - 1, "Open": PRICES + 0.5, "Volume": PRICES * 0 + 1000}
DOWNLOAD = pd.concat(FIELDS, axis=1, names=["Price", "Ticker"])


def polars(frame):
    return pytest.importorskip("polars").from_pandas(frame)


FRAMES = {
    "newest first, as text": lambda: PRICES.set_axis(DATES.strftime("%m/%d/%Y"))[::-1],
    "date objects": lambda: PRICES.set_axis(DATES.date),
    "periods": lambda: PRICES.to_period("D"),
    "YYYYMMDD": lambda: PRICES.set_axis(DATES.strftime("%Y%m%d").astype(int).rename(None))[::-1],
    "a column of dates": lambda: PRICES.reset_index(),
    "a last column of text": lambda: PRICES.reset_index(drop=True).assign(when=DATES.strftime("%d.%m.%Y")),
    "a column of Unix times": lambda: PRICES.reset_index(drop=True).assign(timestamp=[d.timestamp() for d in DATES]),
    "numbers as text": lambda: PRICES.map("${:,.2f}".format),
    "nullable": lambda: PRICES.convert_dtypes(),
    "backed by Arrow": lambda: PRICES.reset_index().convert_dtypes(dtype_backend="pyarrow"),
    "fields over tickers": lambda: DOWNLOAD,
    "tickers over fields": lambda: DOWNLOAD.swaplevel(axis=1).sort_index(axis=1),
    "two levels, dates in a column": lambda: DOWNLOAD.reset_index(),
    "only closes": lambda: DOWNLOAD[["Close"]],
    "long": lambda: PRICES.reset_index().melt("Date", var_name="symbol", value_name="close"),
    "stacked": lambda: PRICES.stack(),
    "dates across": lambda: PRICES.T,
    "Arrow": lambda: pa.Table.from_pandas(PRICES),
    "polars": lambda: polars(PRICES.reset_index()),
    "lazy polars": lambda: polars(PRICES.reset_index()).lazy(),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("make", FRAMES.values(), ids=FRAMES)
def test_a_frame_is_its_prices(make):
    pd.testing.assert_frame_equal(read_prices(make()), PRICES, check_freq=False, check_index_type=False)
    pd.testing.assert_frame_equal(simulate(make(), scenarios=5), simulate(PRICES, scenarios=5), check_names=False)


@pytest.mark.parametrize("spelling", ["%b %Y", "%Y-%m", "%d/%m/%Y"])
def test_months_as_text_make_a_year_of_twelve(spelling):
    months = pd.date_range("2010-01-01", periods=80, freq="MS") + pd.Timedelta(days=27)
    theta = simulate(PRICES.set_axis(months.strftime(spelling)), scenarios=5)
    pd.testing.assert_frame_equal(theta, simulate(PRICES, scenarios=5, horizon=12))


def test_one_quote_is_one_asset():
    quote = DOWNLOAD.xs("BB", axis=1, level=1).tz_localize("America/New_York")
    np.testing.assert_array_equal(as_history(quote, "prices").values, PRICES[["BB"]])


def test_labels_and_undated_rows_stay():
    sectors = pd.MultiIndex.from_tuples([("x", "AA"), ("x", "BB"), ("y", "CC")])
    for frame in (
        PRICES.set_axis([7, 8, 9], axis=1),
        PRICES.set_axis(sectors, axis=1),
        PRICES.set_axis(range(1900, 1980)),
    ):
        history = as_history(frame, "prices")
        assert (list(history.assets), list(history.rows)) == (list(frame.columns), list(frame.index))


def test_what_a_reader_settled_stays_settled():
    assets = read_prices(PRICES.assign(DD=PRICES["AA"].pct_change().fillna(0) + 1), column="all")
    assets.columns = ["Open", "High", "Low", "Close"]
    assert list(simulate(assets, scenarios=5).columns) == list(assets.columns)


def test_gaps_and_ends():
    prices = PRICES.copy()
    prices.iloc[30, 1] = np.nan
    with pytest.warns(UserWarning, match="No price for BB on 2023-02-13"):
        np.testing.assert_array_equal(as_history(prices, "prices").values, prices.ffill())
    prices.iloc[:20, 0] = prices.iloc[60:, 2] = np.nan
    with pytest.raises(ValueError, match=r"AA has no price before.*read_prices\(prices"):
        simulate(prices)
    with pytest.warns(UserWarning, match="No price for BB"):
        history = as_history(prices, "prices", ends=True)
    np.testing.assert_array_equal(history.values, prices.assign(BB=prices["BB"].ffill()))
    assert prices.isna().sum().tolist() == [20, 1, 20]


def test_returns_in_a_frame():
    returns = (PRICES / PRICES.shift() - 1).reset_index()
    for frame in (returns, returns.astype({"AA": object})):
        prices = prices_from_returns(frame)
        np.testing.assert_allclose(prices, PRICES / PRICES.iloc[0])
        assert list(prices.index) == list(DATES)
    np.testing.assert_allclose(read_returns(returns), returns.iloc[1:, 1:])


@pytest.mark.parametrize(
    ("theta", "what"),
    [(PRICES, "prices"), (PRICES.to_numpy(), "prices"), (PRICES / PRICES.iloc[0], "prices"), (STEPS, "returns")],
)
def test_a_theta_of_something_else_is_named(theta, what):
    with pytest.warns(UserWarning, match=f"theta looks like {what}") as caught:
        govo_model(theta, tail=0.1)
    assert [warning.filename for warning in caught] == [__file__]


def test_growth_factors_get_no_warning():
    decades = np.random.default_rng(1).lognormal(3, 1, (200, 3))
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        for theta in (decades, 1 + STEPS, (PRICES / PRICES.shift(20)).dropna()):
            assert len(govo_model(theta, tail=0.1).x) == 3


def test_a_polars_theta_keeps_its_names():
    theta = simulate(PRICES, scenarios=100)
    pd.testing.assert_frame_equal(optimize(polars(theta), tail=0.1).weights, optimize(theta, tail=0.1).weights)
