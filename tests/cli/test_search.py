"""`pyomo-algencan optimize` with limits on positions."""

import json

import numpy as np
import pytest

from pyomo_algencan._cli import main, terminal
from pyomo_algencan.portfolio._scenarios.synthetic import synthetic_prices


@pytest.fixture
def optimize(capfd, tmp_path):
    synthetic_prices().iloc[:, :12].to_csv(path := tmp_path / "prices.csv")

    def optimize(*arguments):
        rules = ["--min-position", "15%", "--max-assets", "3"]
        status = main(["optimize", str(path), "--scenarios", "400", "--tail", "5%", *rules, *map(str, arguments)])
        return status, *capfd.readouterr()

    return optimize


def test_a_proved_optimum(optimize):
    status, output, errors = optimize("--json", "--check")
    record = json.loads(output)
    held = [weight for weight in record["weights"].values() if weight != 0]
    assert (status, errors, record["status"], record["proved"]) == (0, "", "optimal", True)
    assert len(held) <= 3
    assert min(held) >= 0.15 - 1e-8
    assert record["gap"] <= 1e-6
    assert record["govo_bound"] == pytest.approx(record["check"]["glpk"]["objective"], rel=2e-6)
    assert record["check"]["agree"] is True
    assert "Proved optimal, after" in optimize()[1]


def test_a_stop_gives_the_portfolio_and_its_gap(capfd, tmp_path):
    """Among independent assets that are all alike, the relaxation holds most of them, so no proof is within reach."""
    steps = np.random.default_rng(0).normal(0, 0.01, synthetic_prices().shape)
    (0 * synthetic_prices() + np.exp((steps - steps.mean(axis=0)).cumsum(axis=0))).to_csv(
        path := tmp_path / "alike.csv"
    )
    arguments = ["optimize", str(path), "--scenarios", "500", "--tail", "10%", "--max-assets", "8", "--time-limit", "1"]
    status = main([*arguments, "--json"])
    record = json.loads(capfd.readouterr().out)
    assert (status, record["status"], record["proved"]) == (0, "maxTimeLimit", False)
    assert record["gap"] == pytest.approx(record["govo_bound"] / record["govo"] - 1, abs=1e-6)
    assert sum(weight != 0 for weight in record["weights"].values()) <= 8
    main(arguments)
    assert "Stopped at the time limit, gap " in capfd.readouterr().out


def test_no_time_at_all(optimize):
    status, output, errors = optimize("--time-limit", 0, "--json")
    record = json.loads(output, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))
    assert (record["status"], record["proved"]) == ("maxTimeLimit", False)
    assert status == (record["weights"] is None) == ("within the time limit" in errors)


def test_infeasibility_is_explained(optimize):
    status, _, errors = optimize("--min-return", 9)
    assert status == 1
    assert "highest reachable return" in errors
    assert "not the cause" in errors


def test_progress_shows_only_the_search(capsys):
    terminal.SearchLog().write("algencan_py: 3 variables\nSearch: 5 nodes\n")
    assert capsys.readouterr() == ("", "Search: 5 nodes\n")
