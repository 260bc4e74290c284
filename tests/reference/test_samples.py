"""The reference data: real prices, one table as six sites write it, and awkward files."""

import pandas as pd
import pytest

from pyomo_algencan.portfolio import read_prices, read_returns

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def samples(shared):
    return shared / "data" / "price_files"


@pytest.mark.parametrize("name", ["prices_us_2013_2015.csv", "prices_us_2015_2024.csv"])
def test_real_prices(shared, name):
    path = shared / "data" / name
    pd.testing.assert_frame_equal(read_prices(path), pd.read_csv(path, index_col=0, parse_dates=True))


def test_every_download_is_the_clean_table(samples):
    clean = pd.read_csv(samples / "same" / "clean.csv", index_col=0, parse_dates=True)
    for path in (samples / "same").iterdir():
        pd.testing.assert_frame_equal(read_prices(path), clean, obj=path.name)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("late_listing", "AIG has no price before 2013-03-20.*--keep assets.*--keep dates"),
        ("zero_price", r"ACN on 2013-\d\d-\d\d is 0"),
        ("date_twice", "2013-01-29 has two different rows"),
        ("returns_not_prices", "look like returns.*--returns"),
    ],
)
def test_refused(samples, name, message):
    with pytest.raises(ValueError, match=message):
        read_prices(samples / "awkward" / f"{name}.csv")


def test_read(samples):
    with pytest.warns(UserWarning, match=r"No price for \w+ on [\d-]+, \w+ on [\d-]+: each was filled"):
        assert read_prices(samples / "awkward" / "two_gaps.csv").shape == (60, 4)
    assert list(read_prices(samples / "awkward" / "formula_name.csv"))[2:] == ["=1+1", "<b>A&B</b> $x$"]
    assert read_returns(samples / "awkward" / "returns_not_prices.csv").iat[0, 0] == -0.01035


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("style_indices", [35.64, 78.43, 24.76, 67.78]),
        ("quote_refinitiv", [104.45]),
        ("quote_polygon", [104.45]),
        ("quote_with_returns", [85.99]),
        ("metatrader4_no_header", [1.1051]),
        ("binance_kline_no_header", [420.9]),
        ("split_4_for_1", [118.74 / 4]),
    ],
)
def test_the_prices_among_the_columns(samples, name, first):
    assert list(read_prices(samples / "misread" / f"{name}.csv").iloc[0]) == first


def test_what_is_no_asset_is_told(samples):
    with pytest.warns(UserWarning, match="Year, Month"):
        assert read_prices(samples / "misread" / "helper_columns.csv").shape == (8, 4)
    with pytest.warns(UserWarning, match="GONE"):
        assert list(read_prices(samples / "misread" / "folder_empty_download")) == ["ALFA", "BRAVO"]


def test_research_returns(samples):
    with pytest.raises(ValueError, match="Fizz has no return before 2015-07-31"):
        read_returns(samples / "misread" / "french_missing_code.csv", unit="percent")
    with pytest.warns(UserWarning, match="first table only"):
        assert read_returns(samples / "misread" / "french_several_tables.csv", unit="percent").shape == (36, 3)
    with pytest.raises(ValueError, match="--unit percent"):
        read_returns(samples / "misread" / "bond_returns_percent.csv")
