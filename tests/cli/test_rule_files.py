"""Holdings, groups and probabilities, as people, brokers and spreadsheets save them."""

import gzip
import io
from argparse import Namespace

import pandas as pd
import pytest

from pyomo_algencan._cli.rule_files import read_groups, read_holding, read_probabilities

PRICES = pd.Series({"AA": 50.0, "BB": 20.0, "CC": 7.0})
ASSETS = PRICES.index
# 120 and 1,200 shares are worth 6,000 and 24,000, beside 10,000 in cash.
HELD = {"AA": 0.15, "BB": 0.6}
SHARES = "asset,shares\nAA,120\nBB,1200\ncash,10000\n"


def workbook(**sheets):
    with pd.ExcelWriter(content := io.BytesIO()) as writer:
        for title, rows in sheets.items():
            pd.DataFrame(rows).to_excel(writer, sheet_name=title, header=False, index=False)
    return content.getvalue()


@pytest.fixture
def write(tmp_path):
    def write(content, name="file.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return str(tmp_path / name)

    return write


HOLDINGS = {
    "continental": "Symbol;Shares\nAA;120\nBB;1.200\ncash;10.000,00\n",
    "mark settled by another column": "Name;Kürzel;Stück;Kurs\nAa AG;AA;120;50,00 €\nBb SE;BB;1.200;20,00 €\n"
    "Guthaben;;10.000;\n".encode("cp1252"),
    "money market": "Account Number,Symbol,Description,Quantity,Last Price,Current Value,Cost Basis Total,Type\n"
    'X1,MMXX**,HELD IN MONEY MARKET,,,"$10,500.00",,Cash,\nX1,AA,AA INC,120,$50.00,"$6,000.00",$10,Cash,\n'
    'X1,BB,BB CO,"1,200",$20.00,"$24,000.00",$20,Cash,\nX1,Pending Activity,,,,-$500.00,,,\n\n'
    '"The data here are for information only, and are no advice."\n"Date downloaded 12/24/2025 5:52 PM ET"\n',
    "title and total": '"Positions for account Individual as of 09:00 PM ET, 2025/12/24"\n\n'
    '"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","% of Acct (% of Account)"\n'
    '"AA","AA INC","120","$50","$6,000.00","15%"\n"BB","BB CO","1,200","$20","$24,000.00","60%"\n'
    '"Cash & Cash Investments","--","--","--","$10,000.00","25%"\n"Account Total","--","--","--","$40,000.00","--"\n',
    "accounts and a sweep fund": "Account,Investment Name,Symbol,Shares,Share Price,Total Value,\n"
    "1,Aa,AA,100,50,5000,\n1,Federal Money Market,MMXX,10000,1,10000,\n\n2,Aa,AA,20,50,1000,\n2,Bb,BB,1200,20,24000,\n",
    "output with trades": "asset,weight,shares,price,value,trade,trade_value,trade_cost,tail_share\n"
    "AA,0.2,120,50,6000,-3,-150,1,0.4\nBB,0.8,1200,20,24000,5,100,1,0.6\ncash,,10000,,,,,,\n",
    "output of weights": "asset,weight,trade,trade_value,tail_share\nAA,0.15,0.5,10,0.4\nBB,0.6,0.5,20,0.6\n",
    "total": "Ticker,Weight\nAA,15%\nBB,60%\nCash,25%\nTotal,100%\n",
    "total without a label": "Ticker,Value\nAA,6000\nBB,24000\nCash,10000\n,40000\n",
    "subtotals": "Ticker,Value\nStocks\nAA,6000\nBB,24000\nTotal stocks,30000\nTotal cash,10000\nGrand total,40000\n",
    "percent in the heading": "Ticker,Weight (%)\nAA,15\nBB,60\n",
    "weights that sum to 100": "Ticker,Weight\nAA,15\nBB,60\nCash,25\n",
    "the column that sums to 100%": "Ticker,Yield,Mix\nAA,2.1%,15%\nBB,3.4%,60%\nCash,1%,25%\n",
    "three decimals": "Ticker;Weight\nAA;15,000%\nBB;60,000%\n",
    "money without a header": 'AA,"$6,000.00"\nBB,"$24,000.00"\ncash,"$10,000.00"\n',
    "currency as heading": "Ticker\tCost value\tMarket value EUR\nAA\t1\t6 000\nBB\t1\t24 000\nCash EUR\t\t10 000\n",
    "a series": pd.Series(HELD).to_csv(),
    "a frame with its index": pd.DataFrame({"ticker": list(HELD), "weight": HELD.values()}).to_csv(),
    "along a row": "AA,BB\n0.15,0.6\n",
    "along labelled rows": "Ticker,AA,BB,Cash\nShares,120,1200,10000\n",
    "from R": '"weight"\n"AA",0.15\n"BB",0.6\n',
    "spaces": "Ticker Weight\nAA 15%\nBB 60%\n",
    "gzip": gzip.compress(SHARES.encode()),
    "parquet": pd.read_csv(io.StringIO(SHARES), index_col=0).to_parquet(),
    "second sheet": workbook(
        notes=[["Mine"]], held=[["Holding", None, None], [None, "Ticker", "%"], [None, "AA", 0.15], [None, "BB", 0.6]]
    ),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("content", HOLDINGS.values(), ids=HOLDINGS)
def test_a_holding(write, content):
    assert read_holding(write(content), ASSETS, PRICES, None) == pytest.approx(HELD)


def test_a_holding_knows_its_wealth(write):
    assert read_holding(write(SHARES), ASSETS, PRICES, None).wealth == 40_000
    assert read_holding(write("AA,0.5\n"), ASSETS, PRICES, None).wealth is None


def test_short_positions(write):
    for content in ("Symbol,Side,Qty\nAA,short,120\nBB,long,1200\n", "Symbol,Qty\nAA,(120)\nBB,1200\n"):
        assert read_holding(write(content), ASSETS, PRICES, 40_000) == pytest.approx({"AA": -0.15, "BB": 0.6})


def test_transactions_below_are_left_out(write):
    with pytest.warns(UserWarning, match="line 5 heads another table"):
        held = read_holding(write(SHARES + "Date,Symbol,Shares\n2025-01-02,AA,5\n"), ASSETS, PRICES, None)
    assert held == pytest.approx(HELD)


@pytest.mark.parametrize(
    ("content", "question", "answer"),
    [
        ("Symbol;Shares\nAA;120\nBB;1.200\n", "--decimal comma", {"decimal": ","}),
        ('Symbol,Shares\nAA,120\nBB,"1,200"\n', "--decimal point", {"decimal": "."}),
        ("Ticker,Yield,Mix\nAA,2%,15%\nBB,3%,60%\n", "Yield, Mix.*--current-column", {"current_column": "mix"}),
        ("Ticker,Bestand\nAA,120\nBB,1200\n", "--current-column shares=", {"current_column": "shares=Bestand"}),
        ("AA,50,6000\nBB,20,24000\n", "column 2, column 3", {"current_column": "value=3"}),
        ("id,Value (EUR),Value (USD)\nAA,1,6000\nBB,2,24000\n", "--current-column", {"current_column": "Value (USD)"}),
    ],
)
def test_a_doubt_is_asked_and_settled(write, content, question, answer):
    with pytest.raises(ValueError, match=question):
        read_holding(write(content), ASSETS, PRICES, 40_000)
    assert read_holding(write(content), ASSETS, PRICES, 40_000, Namespace(**answer)) == pytest.approx(HELD)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Ticker,Yield\nAA,2%\nBB,3%\n", "--current-column"),
        ("Ticker,Shares\nAA,120\nTotal SA,30\n", "'Total SA' is not among"),
        ("Ticker,Shares\nAA,120\nCash Cows 100,30\n", "'Cash Cows 100' is not among"),
        ("Symbol,Quantity,Value,Type\nAA,120,6000,Cash\nZZ,3,90,Cash\n", "'ZZ' is not among"),
        ("Symbol,Quantity,Value\nAA,120,6000\nZZ,,90\n", "'ZZ' is not among"),
        ("Symbol,Quantity,Worth\nAA,120,6000\nCash,,90\n", "amount of cash in column 2"),
        ("Symbol,Quantity\nAA,120\nBB,\n", "line 3: '' is not a number"),
        ("Symbol,Quantity\nAA,120\nZZ,12 shares\n", "'12 shares' is not a number"),
        ("Symbol,Quantity\nYY,1\nZZ,2\n", "'YY' is not among"),
        ("Symbol,Quantity\n", "no row with an asset"),
    ],
)
def test_nothing_held_is_passed_over(write, content, message):
    with pytest.raises(ValueError, match=message):
        read_holding(write(content), ASSETS, PRICES, None)


def test_an_encoding_applies(write):
    path = write("Ticker;Weight\nŁódź;1\n".encode("cp1250"))
    assert read_holding(path, pd.Index(["Łódź"]), None, None, Namespace(encoding="cp1250")) == {"Łódź": 1}


TWO = {"AA": ("tech", "NA"), "BB": ("tech", "EU"), "CC": ("oil & gas", "NA")}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content",
    [
        "asset,sector,region\nAA,tech,NA\nBB,Tech,EU\nCC,oil & gas,NA\n",
        "Sectors as of 2025\n\nCompany Name;Ticker;sector;Cap;region\nZ z;ZZ;mines;1,5;EU\nA a;AA;tech;2,5;NA\n"
        "B b;BB;tech;3,5;EU\nC c;CC;oil & gas;1;NA\nSource: the exchange\n",
        workbook(
            groups=[["", "AA", "BB", "CC"], ["sector", "tech", "tech", "oil & gas"], ["region", "NA", "EU", "NA"]]
        ),
    ],
)
def test_groupings_in_columns(write, content):
    groups = read_groups([write(content)], ASSETS)
    assert groups == TWO


def test_groupings_in_rows_and_in_files(write):
    sectors, regions = "AA,tech\nBB,tech\nCC,oil & gas\n", "AA,NA\nBB,EU\nCC,NA\n"
    assert read_groups([write(sectors + regions)], ASSETS) == TWO
    groups = read_groups([write(sectors, "sectors.csv"), write(regions.replace(",", "\t"), "regions.txt")], ASSETS)
    assert groups == TWO


def test_one_name_for_two_sets_means_the_first(write):
    with pytest.warns(UserWarning, match="are called region:other"):
        groups = read_groups([write("asset,sector,region\nAA,other,US\nBB,tech,other\nCC,tech,US\n")], ASSETS)
    assert (groups["AA"], groups["BB"]) == (("other", "US"), ("tech", "region:other"))
    same = read_groups([write("asset,sector,industry\nAA,power,power\nBB,tech,chips\nCC,tech,apps\n")], ASSETS)
    assert same["AA"] == ("power",)


@pytest.mark.parametrize(
    "content",
    [
        "0.25\n0.125\n0.625\n",
        "0,25\n0,125\n0,625\n",
        "Odds of 2025\np\n25%\n12.5%\n62.5%\n100%\n",
        "scenario;probability;note\n1;0,250;7\n2;0,125;8\n3;0,625;9\nTotal;1;\nA guess\n",
        "scenario,probability,note\n1,0.25,calm\n2,0.125,dull\n3,0.625,wild\n",
        "name,chance\na,25\nb,12.5\nc,62.5\n",
        "0.25,0.125,0.625\n",
        pd.Series([0.25, 0.125, 0.625]).to_csv(),
        workbook(p=[[0.25], [0.125], [0.625]]),
    ],
)
def test_probabilities(write, content):
    assert read_probabilities(write(content)) == [0.25, 0.125, 0.625]


def test_a_bad_probability_is_named(write):
    for content in ("0.25\nhalf\n0.25\n", "scenario,probability\n1,half\n2,0.5\n"):
        with pytest.raises(ValueError, match="line 2: 'half' is not a number"):
            read_probabilities(write(content))
