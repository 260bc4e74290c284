"""gzip, zip and Parquet, and the limits on what they unpack to."""

import gzip
import io
import random
import zipfile

import pandas as pd
import pytest

from pyomo_algencan.portfolio import read_prices, read_scenarios
from pyomo_algencan.portfolio._files import grid, sources

TEXT = "Date,AA,BB\n2024-01-02,10.5,20.25\n2024-01-03,11.125,19.5\n2024-01-04,10.75,21.0\n"
PRICES = pd.read_csv(io.StringIO(TEXT), index_col=0, parse_dates=True)


def zipped(files, compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(content := io.BytesIO(), "w", compression) as archive:
        for name, text in files.items():
            archive.writestr(zipfile.ZipInfo(name), text, compression)
    return content.getvalue()


def quote(asset):
    return PRICES[asset].rename("Close").to_csv()


PACKED = {
    "gzip": gzip.compress(TEXT.encode("utf-16"), mtime=0),
    "zip": zipped({"prices": TEXT, "__MACOSX/._prices": "x"}),
    "zip of quotes": zipped({"data/": "", "data/BB.csv": quote("BB"), "data/AA.csv": quote("AA")}),
    "parquet": PRICES.to_parquet(),
    "parquet, dates in a column": PRICES.reset_index().assign(Date=PRICES.index.date).to_parquet(index=False),
    "parquet, two levels": pd.concat({"Close": PRICES, "Open": PRICES + 1}, axis=1).to_parquet(),
    "parquet in a zip": zipped({"prices.parquet": PRICES.to_parquet()}),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("content", PACKED.values(), ids=PACKED)
def test_the_content_tells_the_format(write, content):
    pd.testing.assert_frame_equal(read_prices(write(content)), PRICES)


def test_a_folder_of_packed_quotes(write):
    write(gzip.compress(quote("AA").encode()), "AA.csv.gz")
    folder = write(PRICES["BB"].to_frame("Close").to_parquet(), "BB.parquet").parent
    pd.testing.assert_frame_equal(read_prices(folder), PRICES)


def test_packed_scenarios(write):
    theta = pd.DataFrame({"AA": [1.05, 0.9], "BB": [1.0, 1.125]}).rename_axis("scenario")
    for content in (theta.to_parquet(), zipped({"t.csv": theta.to_csv()}), gzip.compress(theta.to_csv().encode())):
        pd.testing.assert_frame_equal(read_scenarios(write(content)), theta)


def test_the_limits_hold_after_unpacking(write, monkeypatch):
    monkeypatch.setattr(sources, "MOST_BYTES", 10**6)
    long, half = TEXT + "\n" * 10**6, TEXT + "\n" * 600_000
    notes = pd.DataFrame({"note": ["x" * 1000] * 2000}).to_parquet()
    for content in (gzip.compress(long.encode()), zipped({"a.csv": half, "b.csv": half}), notes):
        assert len(content) < 10**4
        with pytest.raises(ValueError, match="limit (is|of) 1 MB"):
            read_prices(write(content))
    with pytest.raises(ValueError, match="The 2 files have"):
        read_prices([write(gzip.compress(half.encode()), name) for name in ("a.gz", "b.gz")])
    monkeypatch.setattr(grid, "MOST_CELLS", 8)
    with pytest.raises(ValueError, match="more than 8 cells"):
        read_prices(write(PACKED["parquet"]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PACKED["gzip"][:-9], "damaged"),
        (PACKED["zip"][:-30], "zip file is damaged"),
        (PACKED["parquet"][:-9], "Parquet file is damaged"),
        (gzip.compress(PACKED["gzip"]), "inside another"),
        (zipped({"a.csv": TEXT}, zipfile.ZIP_BZIP2), "unusual compression"),
        (zipped({"a.png": "", "b.png": ""}), "has no CSV"),
        (pd.DataFrame({"a": [[1]]}).to_parquet(), "lists or records"),
    ],
    ids=range(7),
)
def test_what_cannot_be_unpacked(write, content, message):
    with pytest.raises(ValueError, match=message):
        read_prices(write(content, "prices.zip"))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", ["gzip", "zip of quotes", "parquet"])
def test_damage_gives_a_table_or_an_error_that_names_the_file(write, kind):
    chance = random.Random(0)
    for _ in range(100):
        content = bytearray(PACKED[kind])
        content[chance.randrange(len(content))] = chance.randrange(256)
        try:
            assert len(read_prices(write(bytes(content))))
        except ValueError as error:
            assert "prices.csv" in str(error)
