"""The commands on folders, returns and matrices."""

import json
import pathlib

import numpy as np
import pytest

from pyomo_algencan.portfolio import optimize, simulate


@pytest.fixture
def files(market):
    pathlib.Path("folder").mkdir()
    for asset in market:
        market[asset].rename("Close").to_csv(f"folder/{asset}.csv")
    market.pct_change().iloc[1:].to_csv("returns.csv")
    theta = simulate(market, scenarios=300)
    theta.to_csv("theta.csv")
    np.save("theta.npy", theta.to_numpy())
    return theta


@pytest.mark.parametrize(
    "source",
    [
        "folder --scenarios 300",
        " ".join(f"folder/{asset}.csv" for asset in "ABCDEF") + " --scenarios 300",
        "--returns returns.csv --scenarios 300",
        "--matrix theta.csv",
        "theta.npy",
    ],
)
def test_every_source_gives_the_same_portfolio(run, files, source):
    status, output, errors = run(f"optimize {source} --tail 5% --json")
    assert (status, errors) == (0, "")
    weights = list(json.loads(output)["weights"].values())
    assert weights == pytest.approx(list(optimize(files, tail=0.05).weights["weight"]), abs=1e-6)


def test_probabilities_of_a_matrix(run, files):
    chances = np.arange(1, 301) / np.arange(1, 301).sum()
    files.assign(probability=chances).to_csv("theta.csv")
    _, output, _ = run("optimize --matrix theta.csv --exclude probability --probabilities theta.csv --tail 5% --json")
    expected = optimize(files, tail=0.05, probabilities=chances).figures["govo"].item()
    assert json.loads(output)["govo"] == pytest.approx(expected)


@pytest.mark.parametrize(
    "line",
    [
        "frontier theta.npy --points 3 --report page.html",
        "optimize theta.npy --report page.html",
        "backtest returns.csv --returns --scenarios 200 --every 100 --report page.html",
    ],
)
def test_other_commands(run, files, line):
    assert run(line)[::2] == (0, "")
    assert "<svg" in pathlib.Path("page.html").read_text(encoding="utf-8")


def test_monthly_prices_compound_for_twelve_months(run, market):
    market.resample("ME").last().to_csv("monthly.csv")
    assert "one year (12 steps)" in run("optimize monthly.csv --scenarios 200")[1]


def test_a_gap_is_one_line_of_warning(run, market):
    market.iloc[5, 1] = np.nan
    market.to_csv("prices.csv")
    status, _, errors = run("optimize prices.csv --scenarios 200")
    assert status == 0 and errors.count("\n") == 1 and f"B on {market.index[5]:%Y-%m-%d}" in errors


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("optimize returns.csv", "--returns"),
        ("optimize theta.csv", "--matrix"),
        ("optimize returns.csv --returns --budget 100", "--budget needs prices"),
        ("optimize returns.csv --returns --probabilities theta.csv", "needs a ready scenario matrix"),
        ("optimize theta.npy --scenarios 5", "--scenarios does not apply"),
        ("optimize theta.npy theta.npy", "one file"),
        ("optimize prices.csv --unit log", "--unit needs --returns"),
        ("optimize prices.csv --exclude Z", "'Z' is not among the assets"),
        ("optimize --month-first", "--month-first needs a file"),
        ("optimize folder --output folder/out.csv", "folder of inputs"),
        ("optimize folder/*.csv --output folder/A.csv", "would overwrite"),
        ("optimize nothing.csv", "nothing.csv: No such file"),
        ("backtest theta.npy", "cannot use a matrix"),
    ],
)
def test_mistakes(run, files, line, message):
    status, _, errors = run(line)
    assert status == 2 and errors.count("\n") == 1 and message in errors
