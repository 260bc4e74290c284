"""`pyomo-algencan frontier` and `backtest`."""

import argparse
import json
import sys

import numpy as np
import pandas as pd
import pytest

from pyomo_algencan._cli.inputs import add_input_arguments, load_scenarios
from pyomo_algencan.portfolio import backtest, frontier, simulate

BACKTEST = "backtest --window 200 --every 100 --cost 0.1% --max-weight 40%"


def test_the_frontier_is_the_function_s(record, market):
    expected = frontier(simulate(market, scenarios=300), tail=0.05, points=4, max_weight=0.4)
    points = record("frontier --points 4 --max-weight 40% --output f.csv")["points"]
    table = pd.read_csv("f.csv", index_col="point")
    assert [point["govo"] for point in points] == pytest.approx(expected["govo"].tolist())
    assert table["govo"].tolist() == pytest.approx(expected["govo"].tolist())
    assert table["weight:C"].tolist() == pytest.approx(expected["weights"]["C"].tolist(), abs=1e-7)

    add_input_arguments(parser := argparse.ArgumentParser())
    fresh = load_scenarios(parser.parse_args(["prices.csv", "--scenarios", "300"])).fresh()
    outcomes = np.sort(fresh @ pd.Series(points[2]["weights"]))
    assert points[2]["fresh_govo"] == pytest.approx(outcomes[:15].mean())


def test_the_backtest_is_the_function_s(record, command, market):
    expected = backtest(market, tail=0.05, scenarios=300, window=200, every=100, cost=0.001, max_weight=0.4)
    answer = record(f"{BACKTEST} --output b.xlsx")
    sheets = pd.read_excel("b.xlsx", sheet_name=None, index_col=0)
    assert answer["figures"]["strategy"] == pytest.approx(expected.figures.loc["strategy"].to_dict())
    assert [trade["date"] for trade in answer["rebalances"]] == expected.trades.index.strftime("%Y-%m-%d").tolist()
    assert list(sheets) == ["figures", "wealth", "weights", "trades"]
    assert sheets["wealth"].index.tolist() == expected.wealth.index.tolist()
    assert sheets["wealth"].to_numpy() == pytest.approx(expected.wealth.to_numpy())

    assert f"100 became {100 * expected.wealth['strategy'].iloc[-1]:.1f}" in command(f"{BACKTEST} --output b.csv")[1]
    table = pd.read_csv("b.csv", index_col="date")
    assert table["weight:A"].dropna().tolist() == pytest.approx(expected.weights["A"].tolist(), abs=1e-7)


def test_workers_give_the_serial_result(record):
    assert record(f"{BACKTEST} --workers 2") == record(BACKTEST)


def test_a_dask_scheduler_gives_the_serial_result(record):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster:
        assert record("frontier --points 7 --scheduler", cluster.scheduler_address) == record("frontier --points 7")


@pytest.mark.parametrize("line", ["frontier", BACKTEST])
def test_no_portfolio_is_status_one_and_no_file(command, tmp_path, line):
    status, output, errors = command(f"{line} --min-return 9 --json --output out.csv")
    assert (status, errors.count("\n")) == (1, 1)
    assert "infeasible" in errors
    assert json.loads(output)["synthetic"] is False
    assert not (tmp_path / "out.csv").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("frontier --points 1", "--points"),
        ("frontier --workers 0", "--workers"),
        ("backtest --window 600", "shorter window"),
        ("backtest --cost-aware", "needs --cost"),
        ("backtest --max-weight 1%", "--max-weight"),
    ],
)
def test_a_mistake_gets_one_line(command, line, message):
    status, output, errors = command(line)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors


@pytest.mark.parametrize(("line", "shown"), [("frontier --points 3", "3 of 3"), (BACKTEST, "3 of 3")])
def test_progress_shows_on_a_terminal_only(command, monkeypatch, line, shown):
    line = line.replace("--every 100", "--every 101")
    _, output, errors = command(line)
    assert errors == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True, raising=False)
    _, same_output, errors = command(line)
    assert same_output == output
    assert shown in errors
    assert errors.endswith(" \r")
