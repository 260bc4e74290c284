"""The recipe's flags, what `optimize` says against its figures, and a backtest's listings and benchmark."""

import argparse
from pathlib import Path

import numpy as np
import pytest

from pyomo_algencan._cli import honesty
from pyomo_algencan._cli import optimize as optimize_command
from pyomo_algencan._cli.honesty import record_section
from pyomo_algencan._cli.study import prepare
from pyomo_algencan.portfolio import backtest, optimize, simulate, track_record


@pytest.fixture
def caveats(market):
    """The weights that a line of words chooses, and their caveats."""

    def caveats(line):
        parser = optimize_command.add_parser(argparse.ArgumentParser().add_subparsers())
        arguments = parser.parse_args([*line.split(), "--tail", "5%"])
        study = prepare(arguments, single=True)
        result = optimize(study.inputs.theta, tail=0.05, **study.rules)
        return result.weights["weight"], honesty.caveats(arguments, study, result)

    return caveats


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--shrink", {"shrink": True}),
        ("--crash-probability 0", {"crash_probability": 0}),
        ("--historical", {"historical": True}),
        ("--historical --crash-probability 2%", {"historical": True, "crash_probability": 0.02}),
    ],
)
def test_the_recipe_is_that_of_simulate(market, record, flags, options):
    expected = optimize(simulate(market, scenarios=300, **options), tail=0.05).figures["govo"].item()
    assert record(f"optimize {flags}")["govo"] == pytest.approx(expected)


def test_historical_scenarios_say_how_few_are_independent(command, record):
    assert (
        "253 past periods of one year (250 steps), overlapping: only 2 independent"
        in command("optimize --historical")[1]
    )
    assert record("optimize --historical")["fresh_govo"] is None


def test_the_share_of_the_crashes_and_the_shrunk_mean(market, caveats):
    weights, found = caveats("prices.csv --scenarios 400 --crash-probability 2% --min-return 1.2 --no-track-record")
    crashing, calm, shrunk = (
        simulate(market, scenarios=400, **options) @ weights
        for options in (
            {"crash_probability": 0.02},
            {"crash_probability": 0},
            {"crash_probability": 0.02, "shrink": True},
        )
    )
    crashed = crashing != calm
    assert found.keys["crashes"] == pytest.approx(
        {
            "scenarios": crashed.sum(),
            "in_tail": crashed[crashing.nsmallest(20).index].sum(),
            "tail_scenarios": 20,
            "cvar": 1 - crashing.nsmallest(20).mean(),
            "cvar_without": 1 - calm.nsmallest(20).mean(),
        }
    )
    assert found.keys["shrunk_expected_return"] == pytest.approx(shrunk.mean())
    assert f"{shrunk.mean() - 1:+.1%}" in found.sections[1] and "Invented crashes" in found.sections[0]
    assert found.record is None and found.keys["track_record"] is None


def test_the_record_has_the_same_recipe_and_rules(market, caveats):
    _, found = caveats("prices.csv --scenarios 200 --horizon 40 --shrink --crash-probability 0 --max-weight 30%")
    expected = track_record(
        market, tail=0.05, scenarios=200, horizon=40, shrink=True, crash_probability=0, max_weight=0.3
    )
    assert found.record.table["var"].tolist() == pytest.approx(expected.table["var"].tolist())
    assert (found.keys["track_record"]["periods"], found.keys["track_record"]["breaches"]) == (22, expected.breaches)
    section = record_section(found.record, "periods")
    assert not found.sections
    assert f"5% VaR on {expected.breaches} of 22 earlier dates" in section and "6 independent" in section


def test_a_short_history_says_so(caveats):
    assert "too short to tell" in record_section(caveats("prices.csv --scenarios 200")[1].record, "years")


def test_a_matrix_has_no_caveats_and_takes_no_recipe(market, caveats, run):
    np.save("theta.npy", simulate(market, scenarios=100))
    assert caveats("theta.npy")[1] == (None, honesty.NO_CAVEATS, [])
    for flag in ("--shrink", "--historical", "--crash-probability=1%"):
        status, _, errors = run("optimize theta.npy", flag)
        assert status == 2 and "does not apply to a matrix" in errors


@pytest.mark.parametrize("returns", [False, True])
def test_a_backtest_keeps_every_asset_and_shows_the_benchmark(market, command, record, returns):
    market.iloc[:100, 0] = market.iloc[400:, 1] = np.nan
    (market / market.shift() - 1 if returns else market).to_csv("prices.csv")
    line = "backtest --window 100 --every 80 --horizon 40 --benchmark F --max-weight 50%" + " --returns" * returns
    expected = backtest(
        market, tail=0.05, scenarios=300, window=100, every=80, horizon=40, benchmark="F", max_weight=0.5
    )
    answer = record(line)
    assert answer["benchmark"] == "F" and list(answer["rebalances"][0]["weights"]) == list("ABCDE")
    for name, figures in expected.figures.iterrows():
        assert answer["figures"][name] == pytest.approx(figures.to_dict(), abs=1e-6)
    assert (answer["track_record"]["periods"], answer["track_record"]["breaches"]) == (
        5,
        expected.track_record.breaches,
    )

    pytest.importorskip("matplotlib")
    status, output, errors = command(f"{line} --output out.csv --report out.html")
    assert (status, errors) == (0, "") and Path("out.csv").read_text().startswith("date,strategy,equal weights,F,")
    assert all(words in output for words in ("history: A;", "last price: B", "Sortino", "Track record", " in F."))


def test_optimize_gives_its_record_in_each_form(command, record):
    found = record("optimize --horizon 20")
    kept = found["track_record"]
    assert kept["periods"] == len(kept["table"]) > 0
    assert kept["breaches"] == sum(row["outcome"] < row["var"] for row in kept["table"])
    assert (found["read"]["assets"], found["read"]["frequency"]) == (list("ABCDEF"), "daily")
    sentence = f"on {kept['breaches']} of {kept['periods']} earlier dates"
    assert sentence in command("optimize --horizon 20 --report page.html")[1]
    assert sentence in Path("page.html").read_text(encoding="utf-8")
    assert record("optimize --no-track-record")["track_record"] is None


def test_a_frontier_says_what_the_crashes_do_to_its_safest_portfolio(command, record):
    crashes = record("optimize --crash-probability 2% --no-track-record")["crashes"]
    output = command("frontier --crash-probability 2% --points 2")[1]
    assert f"{abs(crashes['cvar_without']):.1%} without" in output.partition("For the safest portfolio")[2]
