"""Reading price files: the right table, or an error that names the place."""

import pandas as pd
import pytest

from pyomo_algencan.portfolio import read_prices

CLEAN = "Date,NA,Café\n2024-01-12,10.5,1200.25\n2024-01-15,11,1190\n2024-01-16,10.75,1210.5\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "prices.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_prices(path)

    return read


def with_dates(form):
    text = CLEAN
    for day in ("2024-01-12", "2024-01-15", "2024-01-16"):
        text = text.replace(day, pd.Timestamp(day).strftime(form))
    return text


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows lines": CLEAN.replace("\n", "\r\n"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "thousands": CLEAN.replace("1190", '"1,190"'),
    "spaces": CLEAN.replace(",", " , "),
    "title and empty rows": "My prices\n,,\n" + CLEAN + "\n,,\n",
    "empty last column": CLEAN.replace("\n", ",\n"),
    "no name over the dates": CLEAN.removeprefix("Date"),
    "dates last": "\n".join(",".join(line.split(",")[j] for j in (1, 2, 0)) for line in CLEAN.splitlines()),
    "newest first": "\n".join(CLEAN.splitlines()[i] for i in (0, 3, 2, 1)),
    **{
        form: with_dates(form)
        for form in ("%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%Y%m%d", "%d-%b-%y", '"%b %d, %Y"', "%Y-%m-%d 00:00:00+09:00")
    },
}


@pytest.mark.parametrize("name", SAME)
def test_spellings_of_one_table(read, name):
    prices = read(SAME[name])
    assert prices.to_dict("list") == {"NA": [10.5, 11, 10.75], "Café": [1200.25, 1190, 1210.5]}
    assert list(prices.index) == list(pd.to_datetime(["2024-01-12", "2024-01-15", "2024-01-16"]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("Date,A\n", "no prices"),
        ("Date,A\n2024-01-12,1\n", "at least two dates"),
        ("A,B\n1,2\n3,4\n", "Line 2 has no date"),
        (CLEAN.partition("\n")[2], "Line 1 starts with a date"),
        (CLEAN.replace(",11,", ",,"), "NA on 2024-01-15 is missing"),
        (CLEAN.replace(",11,", ",0,"), "NA on 2024-01-15 is 0"),
        (CLEAN.replace(",11,", ",eleven,"), "Line 3, column NA: 'eleven'"),
        (CLEAN.replace(",11,", ",11,5,"), "Line 3 has 4 cells"),
        (CLEAN.replace(",11,", ","), "Line 3 has 2 cells"),
        (CLEAN.replace("10.5", ""), "NA has no price before 2024-01-15"),
        (CLEAN.replace("01-16", "01-12"), "2024-01-12 is on line 2 and again on line 4"),
        (CLEAN.replace("01-16", "02-30"), "Line 4: cannot read '2024-02-30'"),
        (CLEAN.replace("Café", "NA"), "two columns named NA"),
        (CLEAN.replace("Café", "B,").replace("1190", "1190,7"), "Column 4 has no name"),
        (CLEAN.encode("cp1252"), "Line 1 is in an encoding"),
        (b"PK\x03\x04\0\0", "not a text file"),
        ("Date,A\n01/02/2024,1\n01/03/2024,2\n", "day or the month first"),
        ("Date;A\n2024-01-12;1,234\n2024-01-15;1,235\n", "decimal comma or a thousands separator"),
        ("Row,Date,A\n1,2024-01-12,5\n2,2024-01-15,6\n", "Column Row looks like row numbers"),
        ("Date,Close,Volume\n2024-01-12,1,2\n2024-01-15,1,2\n", "fields of a quote"),
        ("Date,A\n2024-01-12,0.01\n2024-01-15,-0.02\n", "look like returns"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(ValueError, match=f"prices.csv: .*{message}"):
        read(content)


@pytest.mark.parametrize("name", ["prices_us_2013_2015.csv", "prices_us_2015_2024.csv"])
def test_real_prices(shared, name):
    path = shared / "data" / name
    pd.testing.assert_frame_equal(read_prices(path), pd.read_csv(path, index_col=0, parse_dates=True))


def test_a_download_is_read_rightly_or_refused(shared):
    folder = shared / "data" / "price_files" / "same"
    clean = read_prices(folder / "clean.csv")
    for path in folder.rglob("*.csv"):
        try:
            prices = read_prices(path)
        except ValueError:
            continue
        assert prices.equals(clean), path
