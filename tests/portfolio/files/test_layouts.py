"""Every way to write one history gives that history, without a word."""

import pandas as pd
import pytest

from price_layouts import BY_FIELD, CLEAN, DAYS, PRICES, SAME, quote, workbook
from pyomo_algencan.portfolio import read_prices

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("name", SAME)
def test_one_file(write, name):
    pd.testing.assert_frame_equal(read_prices(write(SAME[name])), PRICES, check_exact=True)


@pytest.mark.parametrize(
    ("name", "asset"),
    [
        ("BRK-B.csv", "BRK-B"),
        ("0700.HK (1).csv", "0700.HK"),
        ("HistoricalData_ABC.csv", "ABC"),
        ("HistoricalData_1700000000.csv", "HistoricalData_1700000000"),
        ("ABC Stock Price History.csv", "ABC"),
        ("S&P 500 Historical Data.csv", "S&P 500"),
        ("abc_us_d.csv", "ABC"),
        ("daily_adjusted_ABC.csv", "ABC"),
        ("Download Data - STOCK_US_XNYS_ABC.csv", "ABC"),
    ],
)
def test_a_quote_is_named_after_its_file(write, name, asset):
    assert read_prices(write(quote("NA").to_csv(), name)).to_dict("list") == {asset: list(PRICES["NA"])}


@pytest.mark.parametrize(
    "header",
    [
        "Date,Open,High,Low,Close,Adj Close**,Volume",
        "timestamp,1. open,2. high,3. low,4. close,5. adjusted close,6. volume",
        "Data,Otwarcie,Najwyższy,Najniższy,Kurs,Zamknięcie,Wolumen",
        "Datum,Erster,Hoch,Tief,Stuecke,Schlusskurs (EUR),Volumen",
        "<DATE>,<OPEN>,<HIGH>,<LOW>,<OPENINT>,<CLOSE>,<VOL>",
        "日期,开盘,高,低,涨跌幅,收盘,交易量",
    ],
)
def test_the_price_among_a_quotes_fields(write, header):
    content = f"{header}\n{quote('NA').to_csv(header=False)}"
    assert read_prices(write(content, "NA.csv")).equals(PRICES[["NA"]])


def test_a_ticker_in_the_file_comes_before_its_name(write):
    assert read_prices(write(BY_FIELD.loc[:, (slice(None), "LOW")].to_csv())).equals(PRICES[["LOW"]])
    assert read_prices(write(quote("NA").assign(Symbol="NA").to_csv())).equals(PRICES[["NA"]])


@pytest.mark.parametrize("names", [["LOW", "OPEN", "NAV"], ["Stock", "Bond", "Fund"], ["Price1", "Price2", "Price3"]])
def test_assets_named_like_headings(write, names):
    prices = PRICES.set_axis(names, axis=1)
    assert read_prices(write(prices.to_csv())).equals(prices)


def test_dividend_rows_are_no_prices(write):
    content = quote("NA").to_csv() + "2024-01-12,0.14 Dividend\n"
    assert read_prices(write(content, "NA.csv")).equals(PRICES[["NA"]])


def test_files_a_folder_and_a_pattern(write, tmp_path):
    files = [
        write(quote("NA").to_csv(), "NA.csv"),
        write(quote("0700")[::-1].to_csv(sep="\t"), "0700.TSV"),
        write(workbook({"Sheet1": quote("LOW")}), "LOW.xlsx"),
    ]
    write(b"\0\1", ".DS_Store"), write(b"\0\1", "~$LOW.xlsx")
    assert read_prices(files).equals(PRICES)
    assert read_prices(*map(str, files)).equals(PRICES)
    assert read_prices(tmp_path).equals(PRICES[["0700", "LOW", "NA"]])
    assert read_prices(tmp_path / "*.csv").equals(PRICES[["NA"]])


def test_lettered_files_keep_their_letters(write, tmp_path):
    for letter in "cd":
        write(quote("NA").to_csv(), f"fund_{letter}.csv")
    assert list(read_prices(tmp_path)) == ["fund_c", "fund_d"]


def test_overlapping_periods_are_joined(write):
    assert read_prices(write(PRICES[2:].to_csv(), "new.csv"), write(PRICES[:3].to_csv(), "old.csv")).equals(PRICES)


@pytest.mark.parametrize("form", ["%Y-%m", "%Y%m", "%b %Y", "%b-%y", "%m/%Y", "%YM%m"])
def test_a_month_is_its_last_day(write, form):
    monthly = PRICES.set_axis(pd.date_range("2023-11-30", periods=5, freq="ME", name="Date"))
    assert list(read_prices(write(monthly.to_csv(date_format=form))).index) == list(monthly.index)


def test_times_stay_where_a_day_has_several(write):
    hourly = PRICES.set_axis(pd.date_range("2024-01-10 10:00", periods=5, freq="h", name="Date"))
    assert list(read_prices(write(hourly.to_csv())).index) == list(hourly.index)


def test_eastern_midnights_in_utc(write):
    content = PRICES.set_axis(DAYS.tz_localize("Asia/Tokyo").tz_convert("UTC")).to_csv()
    with pytest.warns(UserWarning, match="exchange's midnight"):
        assert read_prices(write(content)).equals(PRICES)


def test_a_name_that_a_workbook_took_for_a_formula(write):
    assert list(read_prices(write(workbook({"a": PRICES.rename(columns={"NA": "=1+1"})})))) == ["=1+1", "0700", "LOW"]


def test_a_later_cell_settles_the_thousands(write):
    content = 'Date,Price,Open,Change %\n2024-01-15,"71,200","71,000",0.28%\n2024-01-16,"72,000","71,200",1.12%\n'
    assert list(read_prices(write(content, "A.csv"))["A"]) == [71200, 72000]


def test_selection(write):
    prices = read_prices(write(CLEAN), start="2024-01-11", end=pd.Timestamp("2024-01-15"), exclude="low")
    assert prices.equals(PRICES.iloc[1:4, :2])
    assert read_prices(write(CLEAN), end="2024").equals(PRICES)


def test_short_years_first_where_only_that_is_in_order(write):
    prices = read_prices(write("Date,A\n13-01-30,1\n13-01-31,2\n13-02-01,3\n13-02-04,4\n"))
    assert list(prices.index) == list(pd.bdate_range("2013-01-30", periods=4))
