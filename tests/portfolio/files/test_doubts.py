"""What is wrong is refused, what is in doubt needs an option, and what is dropped or filled in is told."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from price_layouts import CLEAN, LINES, PRICES, quote, workbook
from pyomo_algencan.portfolio import read_prices
from pyomo_algencan.portfolio._files import grid, sources

LONG = pd.DataFrame({"A": 100.0 + np.arange(60), "B": 200.0 + np.arange(60)}, pd.bdate_range("2024-01-01", periods=60))


def without(rows):
    prices = LONG.copy()
    prices.iloc[rows, 1] = np.nan
    return prices.to_csv()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("Date,A\n", "No column has dates"),
        ("Date,A\n2024-01-12,1\n", "at least two dates"),
        ("A,B\n1,2\n3,4\n", "No column has dates.*--matrix"),
        (CLEAN.partition("\n")[2], "Line 1 has a date, but no header"),
        (CLEAN.replace(",11.0,", ",0,"), "NA on 2024-01-11 is 0"),
        (CLEAN.replace(",11.0,", ",-11,"), "NA on 2024-01-11 is -11"),
        (CLEAN.replace(",11.0,", ",1e999,"), "NA on 2024-01-11 is inf"),
        (CLEAN.replace(",11.0,", ",eleven,"), "Line 3, NA: 'eleven' is not a number"),
        (CLEAN.replace(",11.0,", ',"11,5",'), "Line 3, NA: '11,5' has another decimal mark"),
        (CLEAN.replace(",11.0,", ",11,5,"), "Line 3 has 5 cells"),
        (CLEAN.replace(",11.0,", ","), "Line 3 has 3 cells"),
        (CLEAN.replace("01-16", "01-12"), "2024-01-12 has two different rows: NA is 10.75 in one and 10.9"),
        (CLEAN.replace("01-16", "02-30"), "Line 6: '2024-02-30' is no date"),
        *((CLEAN.replace(LINES[k][:10], "2024-01-1x"), f"Line {k + 1}: cannot read '2024-01-1x'") for k in (1, 3, 5)),
        (CLEAN.replace("2024-01-12", ""), "Line 4: there are numbers but no date"),
        (CLEAN + CLEAN.replace("NA", "B"), "Line 7 heads another table"),
        (CLEAN.replace("LOW", "NA"), "two columns named NA"),
        (CLEAN.replace("0700", ""), "Column 3 has no name"),
        (PRICES.assign(LOW=np.nan).to_csv(), "LOW has no prices.*--exclude LOW"),
        (PRICES.pct_change().to_csv(), "look like returns.*read_returns .--returns"),
        ("Date,A\n2024-01-12,1%\n2024-01-15,2%\n", "look like returns"),
        ("Date,A\n2024-02-01,1\n01/13/2024,2\n2024-03-01,2\n", "swapped day and month"),
        ("Date,A\n13-01-14,1\n13-01-15,2\n", "year first or last"),
        (without(slice(20, 40)), "B has no price for the 20 dates after 2024-01-26.*--gaps drop"),
        (without(np.arange(60) % 59 % 5 > 0), "B has no price on 47 of the 60 dates"),
        (b"PK\x03\x04\0\0", "damaged"),
        (b"\xd0\xcf\x11\xe0", "old or a password-protected Excel file"),
        (b"\x1f\x8b\x08", "compressed"),
        ("<!DOCTYPE html><html>", "web page"),
        (bytes(range(256)), "not a text file"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals(write, content, message):
    with pytest.raises(ValueError, match=f"prices.csv: .*{message}"):
        read_prices(write(content))


@pytest.mark.parametrize(
    ("content", "flag", "options", "last"),
    [
        ("Date,A\n01/02/2024,1\n01/03/2024,2\n", "--day-first", {"dayfirst": True}, ("2024-03-01", 2)),
        ("Date,A\n01/02/2024,1\n01/03/2024,2\n", "--month-first", {"dayfirst": False}, ("2024-01-03", 2)),
        ("Date;A\n2024-01-12;1,234\n2024-01-15;1,235\n", "--decimal comma", {"decimal": ","}, ("2024-01-15", 1.235)),
        ("Date;A\n2024-01-12;1.234\n2024-01-15;1.235\n", "--decimal point", {"decimal": ","}, ("2024-01-15", 1235)),
        ("Date\tA\n2024-01-12\t998\n2024-01-15\t1.002\n", "--decimal", {"decimal": ","}, ("2024-01-15", 1002)),
        (workbook({"old": PRICES, "new": 2 * PRICES}), "--sheet", {"sheet": "New"}, ("2024-01-16", 21.8)),
        (quote("NA")[["Open", "High"]].to_csv(), "--column", {"column": "open"}, ("2024-01-16", 21.8)),
    ],
    ids=lambda value: str(value)[:20],
)
def test_an_option_settles_a_doubt(write, content, flag, options, last):
    with pytest.raises(ValueError, match=f"{next(iter(options))}=.*{flag}"):
        read_prices(write(content))
    prices = read_prices(write(content), **options)
    assert (f"{prices.index[-1]:%Y-%m-%d}", prices.iat[-1, 0]) == last


def test_an_unmarked_code_page(write):
    path = write(CLEAN.replace("NA", "Żywiec").encode("cp1250"))
    with pytest.warns(UserWarning, match="Windows-1252.*--encoding"):
        read_prices(path)
    assert read_prices(path, encoding="cp1250").columns[0] == "Żywiec"


@pytest.mark.parametrize(
    ("rows", "cause", "kept"),
    [(slice(45), "before 2024-03-04", slice(45, None)), (slice(30, None), "after 2024-02-09", slice(30))],
)
def test_a_short_history_needs_a_choice(write, rows, cause, kept):
    path = write(without(rows))
    with pytest.raises(ValueError, match=f"B has no price {cause}.*--keep assets.*--keep dates"):
        read_prices(path)
    with pytest.warns(UserWarning, match=f"B has no price {cause}.*Only the"):
        assert read_prices(path, keep="assets").equals(LONG.iloc[kept])
    with pytest.warns(UserWarning, match="Left out B"):
        assert read_prices(path, keep="dates").equals(LONG[["A"]])


def test_gaps(write):
    path = write(without([10, 59]))
    with pytest.warns(UserWarning, match="B on 2024-01-15, B on 2024-03-22: each was filled with .* last price"):
        assert list(read_prices(path)["B"].iloc[[10, 59]]) == [209, 258]
    with pytest.warns(UserWarning, match="Left out 2024-01-15, 2024-03-22"):
        assert len(read_prices(path, gaps="drop")) == 58
    with pytest.warns(UserWarning, match="and 10 more"):
        assert read_prices(write(without(slice(20, 40))), gaps="fill")["B"].iloc[39] == 219


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "2024-01-13,null,.,#N/A\n", "Left out 2024-01-13, where no asset"),
        (CLEAN + LINES[2], "rows that repeat 2024-01-11 agree"),
        (CLEAN + "Average,10.8,1120.1,5.2\n", "left out line 7 .'Average'"),
        (PRICES.assign(Remark="fine").to_csv(), "left out the column Remark"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_is_left_out_is_told(write, content, message):
    with pytest.warns(UserWarning, match=message):
        assert read_prices(write(content)).equals(PRICES)


def test_a_jump_is_told(write):
    with pytest.warns(UserWarning, match="split or a slip: NA from 10.8 to 1.09 on 2024-01-16"):
        read_prices(write(CLEAN.replace("10.9", "1.09")))


def test_folders(write, tmp_path):
    with pytest.raises(ValueError, match="no CSV, TSV or xlsx"):
        read_prices(tmp_path)
    write(CLEAN), write("", "chart.png")
    with pytest.warns(UserWarning, match="passed over chart.png"):
        read_prices(tmp_path)
    with pytest.raises(ValueError, match="NA on 2024-01-16 is 10.9 in .*prices.csv, but 11.9 in .*other.csv"):
        read_prices(tmp_path / "prices.csv", write(CLEAN.replace("10.9", "11.9"), "other.csv"))


@pytest.mark.parametrize("options", [{"keep": "both"}, {"decimal": "x"}, {"encoding": "nil"}, {"start": "01/02/2024"}])
def test_wrong_options(write, options):
    with pytest.raises(ValueError, match=str(*options.values())):
        read_prices(write(CLEAN), **options)


def test_limits(write, monkeypatch):
    with (path := write("")).open("wb") as file:
        file.truncate(sources.MOST_BYTES + 10**6)
    with pytest.raises(ValueError, match="1,001 MB, and the limit is 1,000 MB"):
        read_prices(path)
    with pytest.raises(ValueError, match="100,002 columns, and the limit"):
        read_prices(write("Date" + ",1" * 100_001))
    monkeypatch.setattr(grid, "MOST_CELLS", 20)
    for content in (CLEAN, workbook({"a": PRICES})):
        with pytest.raises(ValueError, match="more than 20 cells"):
            read_prices(write(content))


def test_a_small_workbook_that_unpacks_to_too_much(write):
    content = io.BytesIO()
    with (
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("xl/a.xml", "w") as part,
    ):
        for _ in range(41):
            part.write(bytes(10**7))
    with pytest.raises(ValueError, match="unpacks to 410 MB"):
        read_prices(write(content.getvalue()))
