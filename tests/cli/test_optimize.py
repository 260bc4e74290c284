"""`pyomo-algencan optimize`."""

import json
import re
import subprocess
import sys

import pytest

from govo_oracle import best_govo
from pyomo_algencan import _cross_check
from pyomo_algencan._cli import main
from pyomo_algencan.portfolio import read_prices, simulate
from pyomo_algencan.portfolio._scenarios.synthetic import synthetic_prices


@pytest.fixture
def prices(tmp_path):
    path = tmp_path / "prices.csv"
    synthetic_prices().iloc[:, :5].set_axis(list("ABCDE"), axis=1).to_csv(path)
    return path


@pytest.fixture
def optimize(capfd):
    def optimize(*arguments):
        try:
            status = main(["optimize", "--scenarios", "400", *map(str, arguments)])
        except SystemExit as stop:
            status = stop.code
        return status, *capfd.readouterr()

    return optimize


@pytest.mark.parametrize("tail", ["5%", "0.05"])
def test_json(optimize, prices, tail):
    theta = simulate(read_prices(prices), scenarios=400, seed=7)
    floor = 0.97 * theta.mean().max()
    status, output, errors = optimize(prices, "--tail", tail, "--min-return", floor, "--seed", 7, "--json", "--check")
    record = json.loads(output)
    outcomes = sorted(theta.to_numpy() @ [record["weights"][name] for name in "ABCDE"])

    assert (status, errors, record["status"], record["synthetic"]) == (0, "", "optimal", False)
    assert record["govo"] == pytest.approx(best_govo(theta.to_numpy(), 380, floor), abs=1e-7)
    assert record["var"] == pytest.approx(outcomes[19])
    assert record["expected_return"] == pytest.approx(floor)
    assert record["check"]["agree"] is True


def test_the_readable_portfolio(optimize, prices):
    status, output, _ = optimize(prices, "--tail", "1%", "--check")
    assert status == 0
    assert "the worst 4 (1%)" in output
    assert "The solvers agree." in output
    assert "synthetic" not in output
    assert sum(map(float, re.findall(r"^[A-E] +([\d.]+)% ", output, re.M))) == pytest.approx(100, abs=0.03)


def test_without_a_file_the_market_is_synthetic_and_seeded(optimize):
    status, output, _ = optimize("--tail", "1%")
    assert status == 0
    assert "synthetic" in output
    assert optimize("--tail", "1%")[1] == output
    assert json.loads(optimize("--json")[1])["synthetic"] is True


def test_an_unreachable_floor_names_the_highest_reachable(optimize, prices):
    best = simulate(read_prices(prices), scenarios=400).mean().max()
    status, output, errors = optimize(prices, "--min-return", 9, "--json")
    record = json.loads(output)
    assert (status, record["status"], record["weights"]) == (1, "infeasible", None)
    assert record["highest_return"] == pytest.approx(best)

    printed = re.search(r"highest reachable return is ([\d.]+)", errors)[1]
    assert float(printed) == pytest.approx(best, abs=1e-6)
    assert optimize(prices, "--min-return", printed)[0] == 0


def test_a_floor_that_looks_like_a_rate_gets_a_note(optimize, prices):
    assert "give 1.08" in optimize(prices, "--min-return", 0.08)[2]


def test_a_failed_check_fails_the_command(optimize, prices, monkeypatch):
    monkeypatch.setattr(_cross_check, "_equally_good", lambda *_: False)
    status, output, _ = optimize(prices, "--check")
    assert status == 1
    assert "do not agree" in output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--tail", "5"], "such as 1% or 0.01"),
        (["--tail", "0%"], "--tail"),
        (["--tail", "nan"], "--tail"),
        (["--min-return", "much%"], "such as 20%"),
        (["--scenarios", "0"], "--scenarios"),
        (["--min-position", "5"], "such as 5% or 0.05"),
        (["--max-assets", "0"], "--max-assets"),
        (["--time-limit", "-1"], "number of seconds"),
        (["--seed", "-1"], "--seed"),
        (["absent.csv"], "absent.csv: No such file"),
        ([__file__], "test_optimize.py: "),
        (["--check"], "[glpk]"),
    ],
)
def test_a_mistake_gets_one_line(optimize, monkeypatch, arguments, message):
    monkeypatch.setitem(sys.modules, "swiglpk", None)
    status, output, errors = optimize(*arguments)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors


def test_it_runs_as_a_module():
    command = [sys.executable, "-m", "pyomo_algencan", "optimize", "--help"]
    assert "--min-return" in subprocess.run(command, capture_output=True, text=True, check=True).stdout
