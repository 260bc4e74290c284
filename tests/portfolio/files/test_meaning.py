"""What a table holds is told by its numbers, in any language and in any order of the columns."""

import warnings

import numpy as np
import pandas as pd
import pytest

from pyomo_algencan.portfolio import read_prices, read_returns

pytestmark = pytest.mark.filterwarnings("error")


def market(rows=60, seed=0, level=80):
    """One share's days as a vendor has them, under the letters that the layouts below use."""
    rng, days = np.random.default_rng(seed), pd.bdate_range("2023-01-09", periods=rows)
    steps = rng.normal(0, 0.002, (rows, 40))
    steps[:, 0] *= 3  # the night
    path = (level * np.exp(steps.cumsum())).reshape(rows, -1).round(2)
    seconds, close = days.to_numpy().astype("datetime64[s]").astype(int), pd.Series(path[:, -1])
    volume = rng.lognormal(13, 0.4, rows).round().astype(int)
    prices = {
        "o": path[:, 0],
        "h": path.max(axis=1),
        "l": path.min(axis=1),
        "c": close,
        "w": path.mean(axis=1).round(3),
    }
    dates = {
        "d": days,
        "s": seconds,
        "m": 1000 * seconds,
        "e": 1000 * seconds + 86_399_999,
        "y": days.strftime("%Y%m%d"),
    }
    computed = {"r": close.pct_change().round(5), "p": close.shift(), "q": (volume * close).round(1), "n": volume // 90}
    adjusted = (close * np.where(np.arange(rows) < rows // 2, 0.97, 1)).round(4)
    return pd.DataFrame(prices | dates | computed | {"a": adjusted, "v": volume, "t": "ABC", "z": 0, "k": "00:00"})


def assets(names, rows=60, seed=0, levels=100, common=0.0):
    rng = np.random.default_rng(seed)
    steps = common * rng.normal(0, 0.01, (rows, 1)) + np.sqrt(1 - common**2) * rng.normal(0, 0.01, (rows, len(names)))
    steps[0] = 0
    days = pd.to_datetime(pd.bdate_range("2023-01-09", periods=rows).strftime("%Y-%m-%d")).rename("Date")
    return pd.DataFrame((np.array(levels) * np.exp(steps.cumsum(axis=0))).round(2), days, names)


def quietly(reader, path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return reader(path, **options)


QUOTES = {
    "dohlcv": "Päivä,Avaus,Ylin,Alin,Päätös,Vaihto",
    "dohlc": "Tarikh,Buka,Tinggi,Rendah,Tutup",
    "dohlcav": "Ngày,Mở,Cao,Thấp,Đóng,Điều chỉnh,KL",
    "dcohlvr": "Tanggal,Terakhir,Pembukaan,Tertinggi,Terendah,Vol.,Perubahan%",
    "dochlvqr": "日期,开,收,最高,最低,成交量,成交额,涨跌幅",
    "dhlcowv": "Dato,Høy,Lav,Siste,Åpning,Snitt,Antall",
    "dohlcnq": "Datum,Erster,Hoch,Tief,Schlusskurs,Stuecke,Volumen",
    "dhlc": "Datum,Hoch,Tief,Schluss",
    "doc": "Datum,Eröffnung,Schluss",
    "vwochlmn": "v,vw,o,c,h,l,t,n",
    "tvochlsn": "ticker,volume,open,close,high,low,window_start,transactions",
    "sdtohlcvq": "unix,date,symbol,open,high,low,close,Volume ABC,Volume USD",
    "dtpohlcwvq": "Date,Symbol,Prev Close,Open Price,High Price,Low Price,Close Price,VWAP,Volume,Turnover",
    "dchlova": "date,close,high,low,open,volume,adjClose",
    "dcrn": "Date,NAV,Change,Shares Outstanding",
    "dlhc": "Date,Bid,Ask,Mid",
    "dcv": "Date,PX_LAST,PX_VOLUME",
    "dcr": "Date,Close,Daily change (%)",
    "dcqv": "snapped_at,price,market_cap,total_volume",
    "dcav": "Date,Close,Close (adjusted),Shares traded",
    "dohlcw": "Fecha,Precio apertura,Precio máximo,Precio mínimo,Precio cierre,Precio medio",
    "dOHLC": "Date,O,H,L,C",
    "mohlcveqnz": None,
    "sohlcvn": None,
    "slhocv": None,
    "dkohlcv": None,
    "tyohlcvz": None,
    "yohlc": None,
    "dc": None,
}


@pytest.mark.parametrize("rows", [12, 150])
@pytest.mark.parametrize("layout", QUOTES)
def test_a_quote_gives_its_close(write, layout, rows):
    for seed in range(3):
        table, header = market(rows, seed), QUOTES[layout]
        written = table[list(layout.lower())][:: -1 if seed else 1]
        style = {"sep": ";", "decimal": ","} if seed == 2 else {}
        content = written.to_csv(index=False, header=header.split(",") if header else False, **style)
        prices = quietly(read_prices, write(content, "ABC.csv"))
        assert prices.to_dict("list") == {"ABC": list(table["a" if "a" in layout else "c"])}
        assert list(prices.index) == list(table["d"])


@pytest.mark.parametrize("header", [False, ["Päivä", "Tunnus", "Avaus", "Ylin", "Alin", "Päätös", "Vaihto"]])
def test_a_row_per_date_and_asset_in_any_language(write, header):
    tables = {name: market(seed=k).assign(t=name) for k, name in enumerate(["ABC", "XYZ"])}
    content = pd.concat(tables.values())[list("dtohlcv")].to_csv(index=False, header=header)
    assert read_prices(write(content)).to_dict("list") == {name: list(table["c"]) for name, table in tables.items()}


@pytest.mark.parametrize("rows", [10, 60])
@pytest.mark.parametrize("common", [0, 0.9, 0.995])
@pytest.mark.parametrize("levels", [(100, 106, 95, 101), (100, 130, 70, 110)])
def test_assets_that_happen_to_be_ordered(write, levels, common, rows):
    tables = (assets(["Nord", "Süd", "Ost", "West"], rows, seed, levels, common) for seed in range(40))
    ordered = [t for t in tables if t.idxmax(axis=1)[1:].nunique() == t.idxmin(axis=1)[1:].nunique() == 1]
    assert ordered
    for table in ordered[:4]:
        assert read_prices(write(table.to_csv())).equals(table)
        rebased = (100 * table / table.iloc[0] * np.linspace(1, [1, 1.1, 0.9, 1], rows)).round(2)
        assert read_prices(write(rebased.to_csv())).equals(rebased)


@pytest.mark.parametrize(
    "names",
    [
        ["Value", "Growth"],
        ["Value", "Dividend", "Momentum"],
        ["Low", "Medium", "High"],
        ["High Yield", "Low Vol", "Value", "Total Return"],
        ["Large Value", "Small Value"],
        ["Close", "Benchmark"],
        ["Price", "Gold", "Silver"],
        ["nav", "low", "abc", "xyz"],
        ["BID", "NAV", "ABC"],
        ["O", "H", "L", "C", "V"],
    ],
    ids=str,
)
def test_a_word_makes_no_quote(write, names):
    table = assets(names, levels=[50, 90, 20, 60, 70][: len(names)])
    assert read_prices(write(table.to_csv())).equals(table)
    returns = table.pct_change()[1:].round(6)
    assert read_returns(write(returns.to_csv())).equals(returns)


def test_the_user_has_the_last_word(write):
    table = market()
    path = write(table[list("dohlc")].to_csv(index=False))
    assert list(read_prices(path, column="all")) == list("ohlc")
    path = write(table[list("dohlcv")].to_csv(index=False, header=False))
    assert list(read_prices(path, column="3").iloc[:, 0]) == list(table["h"])


def test_a_close_that_nothing_tells_from_the_open(write):
    table = market().assign(o=lambda t: t["c"] * 0.998, h=lambda t: t["c"] * 1.01, l=lambda t: t["c"] * 0.99)
    content = table[list("dcohlv")].to_csv(index=False, header=["Päivä", "Eka", "Toka", "Ylin", "Alin", "Vaihto"])
    with pytest.raises(ValueError, match="Found no column of closing prices among Eka, Toka.*--column"):
        read_prices(write(content))


@pytest.mark.parametrize(
    "header",
    [
        "Datum,A_Erster,A_Hoch,A_Tief,A_Schluss,B_Erster,B_Hoch,B_Tief,B_Schluss",
        ",A,A,A,A,B,B,B,B\nDatum,Erster,Hoch,Tief,Schluss,Erster,Hoch,Tief,Schluss",
        ",A,,,,B,,,\n" + ",Open,High,Low,Last Price" * 2 + "\nDates" + ",PX_OPEN,PX_HIGH,PX_LOW,PX_LAST" * 2,
    ],
)
def test_several_quotes_in_one_table(write, header):
    one, other = market(), market(seed=1)
    rows = pd.concat([one[list("dohlc")], other[list("ohlc")]], axis=1).to_csv(index=False, header=False)
    assert read_prices(write(f"{header}\n{rows}")).to_dict("list") == {"A": list(one["c"]), "B": list(other["c"])}


TWO = assets(["A", "B"])
HELPERS = {
    "Jahr": TWO.index.year,
    "Kuu": TWO.index.month,
    "Wochentag": TWO.index.day_of_week + 1,
    "KW": TWO.index.isocalendar()["week"],
    "Period": TWO.index.strftime("%Y%m"),
    "Serial": (TWO.index - pd.Timestamp("1899-12-30")).days,
    "Epoch": [int(day.timestamp()) for day in TWO.index],
    "Nr": np.arange(60) + 1,
    "Return": TWO["A"].pct_change(),
    "Vaihto": market()["v"].to_numpy(),
    "A, daily": TWO["A"].pct_change().round(4),
    "B +/-": TWO["B"].diff().round(2),
}


@pytest.mark.parametrize("name", HELPERS)
def test_helping_columns_are_no_assets(write, name):
    with pytest.warns(UserWarning, match=f"left out the column {name[:3]}"):
        assert read_prices(write(TWO.assign(**{name: HELPERS[name]}).to_csv())).equals(TWO)


def test_the_date_among_its_parts(write):
    parts = TWO.assign(Year=TWO.index.year, Month=TWO.index.month, Day=TWO.index.day).reset_index()
    with pytest.warns(UserWarning, match="left out the columns Year, Month, which"):
        assert read_prices(write(parts[["Year", "Month", "Date", "A", "B"]].to_csv(index=False))).equals(TWO)
    assert read_prices(write(parts[["Year", "Month", "Day", "A", "B"]].to_csv(index=False))).equals(TWO)


def test_cash_in_january_is_an_asset(write):
    table = TWO[:12].assign(Cash=1.0)
    assert read_prices(write(table.to_csv())).equals(table)


@pytest.mark.parametrize(
    ("heading", "none", "factor", "step"),
    [
        ("split_coefficient", 1, 4, 4),
        ("splitFactor", 1, 0.1, 0.1),
        ("Split", "", "3:2", 1.5),
        ("Aktiensplit", 0, 0.5, 2),
        ("Kerroin", 1, 2, 2),
        ("Stock Splits", 0, 4, 1),
    ],
)
def test_a_split_is_undone_once(write, heading, none, factor, step):
    close = market()["c"].to_numpy()
    table = pd.DataFrame({"Close": close * np.where(np.arange(60) < 30, step, 1), "Volume": 1000}, TWO.index)
    table[heading] = [factor if k == 30 else none for k in range(60)]
    np.testing.assert_allclose(read_prices(write(table[::-1].to_csv())).iloc[:, 0], close)


@pytest.mark.parametrize("factor", [2, 3, 4, 10, 0.5])
def test_a_split_without_its_factor_is_told(write, factor):
    table = TWO.assign(B=TWO["B"] * np.where(np.arange(60) < 30, factor, 1))
    with pytest.warns(UserWarning, match="split or a slip: B from .* on 2023-02-20"):
        read_prices(write(table.to_csv()))


PERCENT = (100 * TWO.pct_change()[1:]).round(2)


@pytest.mark.parametrize("code", [-99.99, -999])
def test_a_code_for_a_missing_return(write, code):
    path = write(PERCENT.assign(B=np.where(np.arange(59) < 20, code, PERCENT["B"])).to_csv())
    with pytest.raises(ValueError, match="B has no return before 2023-02-07"):
        read_returns(path, unit="percent")


@pytest.mark.parametrize(
    "rest",
    ["\nEqual weights\n" + (PERCENT + 1).to_csv(), "\nAnnual\nDate,A,B\n2022,1.5,2.5\n2023,3.5,4.5\n"],
    ids=["same dates", "years"],
)
def test_only_the_first_table_is_read(write, rest):
    content = (PERCENT.to_csv() + rest).replace("Date", "")
    with pytest.warns(UserWarning, match="first table only. Line 62 starts another"):
        assert read_returns(write(content), unit="percent").equals(PERCENT / 100)


@pytest.mark.parametrize(
    "table",
    [
        (PERCENT / 20).round(3),
        (PERCENT / 100).assign(Bills=0.015 + PERCENT["A"] / 1000),
        PERCENT.assign(A=PERCENT["A"] / 50, B=PERCENT["B"] / 7),
        (PERCENT / 50).rename(columns={"A": "A (%)"}),
    ],
)
def test_small_percentages_need_their_unit(write, table):
    with pytest.raises(ValueError, match="--unit percent.*--unit fraction"):
        read_returns(write(table.to_csv()))


def test_the_fractions_of_wild_assets_need_none(write):
    table = (4 * TWO.pct_change()[1:]).round(6)
    assert read_returns(write(table.to_csv())).equals(table)


def test_only_bare_numbers_are_divided(write):
    files = write(PERCENT[["A"]].map("{}%".format).to_csv(), "a.csv"), write(PERCENT[["B"]].to_csv(), "b.csv")
    pd.testing.assert_frame_equal(read_returns(files, unit="percent"), PERCENT / 100)


@pytest.mark.parametrize("content", ["", "No data", "Date,Open,High,Low,Close\n", '{"error": "no such symbol here"}'])
def test_an_empty_download(write, tmp_path, content):
    write(TWO.to_csv()), write(content, "GONE.csv"), write(content, "LOST.csv")
    with pytest.warns(UserWarning, match="Left out GONE.csv, LOST.csv, with no prices"):
        assert read_prices(tmp_path).equals(TWO)
    assert read_prices(tmp_path, exclude=["gone", "LOST"]).equals(TWO)


def test_many_warnings_of_one_kind_are_one(write, tmp_path):
    for name in "ABCDEFGH":
        content = TWO[["A"]].set_axis([name], axis=1).assign(Remark="fine").to_csv()
        write(content + content.splitlines()[-1], f"{name}.csv")
    with pytest.warns(UserWarning, match="A.csv: .* The like holds for B.csv, .* and 2 more") as told:
        read_prices(tmp_path)
    assert len(told) == 2
