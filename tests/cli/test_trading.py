"""`--risk var`, `--fee` and `--budget`, in the three commands."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pyomo.contrib.solver.common.results import TerminationCondition

from pyomo_algencan.portfolio import simulate
from pyomo_algencan.portfolio._studies import solving

FEW = "--scenarios 60 --risk var"


def test_var_is_proved_within_a_limit_that_is_stated(record, command, market):
    answer, usual = record(f"optimize {FEW} --check"), record("optimize --scenarios 60")
    fresh = simulate(market, scenarios=60, seed=1) @ pd.Series(answer["weights"])
    assert (answer["risk"], answer["time_limit"], answer["proved"], answer["govo_bound"]) == ("var", 10, True, None)
    assert [answer["var"], answer["var_bound"]] == pytest.approx([answer["check"]["glpk"]["objective"]] * 2, rel=2e-6)
    assert answer["fresh_var"] == pytest.approx(np.sort(fresh)[2])
    assert answer["var"] > usual["var"] and (usual["risk"], usual["time_limit"]) == ("cvar", None)
    output = command(f"optimize {FEW}")[1]
    assert "at most 10 s for the solve by default" in output and "Proved optimal" in output


def test_a_stopped_search_for_var_gives_its_gap_everywhere(run, monkeypatch):
    pytest.importorskip("matplotlib")
    solver = solving.new_solver()

    class Stopped:
        """Its time is up after a few nodes, whatever the machine's speed."""

        def solve(self, model, **options):
            results = solver.solve(model, **options | {"time_limit": None, "node_limit": 3})
            assert results.termination_condition is TerminationCondition.iterationLimit
            results.termination_condition = TerminationCondition.maxTimeLimit
            return results

    monkeypatch.setattr(solving, "new_solver", Stopped)
    line = "optimize prices.csv --scenarios 150 --tail 20% --risk var --time-limit 1"
    answer = json.loads(run(line, "--json")[1])
    assert (answer["status"], answer["proved"], answer["time_limit"]) == ("maxTimeLimit", False, 1)
    assert answer["gap"] == pytest.approx(answer["var_bound"] / answer["var"] - 1, abs=1e-6)
    status, output, _ = run(line, "--report", "page.html")
    assert status == 0 and "Stopped at the time limit, gap" in output and "No portfolio has a VaR below" in output
    page = Path("page.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("not proved, gap", "No portfolio has a VaR below", "% on fresh scenarios"))


def test_frontier_and_backtest_follow_the_risk(record):
    pytest.importorskip("matplotlib")
    points = record(f"frontier {FEW} --points 2 --report page.html")["points"]
    assert points[0]["var"] == pytest.approx(record(f"optimize {FEW}")["var"], rel=2e-6)
    assert all(point["proved"] and point["fresh_var"] for point in points)
    ours, usual = (record(f"backtest {line} --every 200") for line in (FEW, "--scenarios 60"))
    assert (ours["time_limit"], usual["time_limit"]) == (2, None)
    assert all(a["var"] > b["var"] for a, b in zip(ours["rebalances"], usual["rebalances"]))


def test_a_fee_from_cash_is_paid_for_each_position(record, market):
    free, answer = record("optimize"), record("optimize --fee 400 --budget 20000 --check")
    held = np.count_nonzero(list(answer["shares"].values()))
    assert 0 < held < sum(weight > 1e-6 for weight in free["weights"].values())
    assert [answer["cost"], answer["shares_cost"]] == pytest.approx([held * 0.02] * 2)
    assert pd.Series(answer["shares"]) @ market.iloc[-1] + 400 * held + answer["cash"] == pytest.approx(20_000)
    first = record("frontier --fee 400 --budget 20000 --points 2")["points"][0]
    assert first["govo"] == pytest.approx(answer["govo"], rel=2e-6)


def test_an_order_that_was_carried_out_needs_no_further_trade(record, command):
    first = record("optimize --budget 50000 --output now.csv")
    again = record("optimize --budget 50000 --fee 300 --current now.csv --max-turnover 5%")
    assert sum(trade != 0 for trade in again["trades"].values()) <= 1  # one purchase, with the cash that was left
    assert {name: again["shares"][name] - trade for name, trade in again["trades"].items()} == first["shares"]
    assert "Shares after" in command("optimize --budget 50000 --fee 300 --current now.csv")[1]


def test_a_backtest_pays_its_fees_from_the_wealth_of_the_day(record):
    line = "backtest --every 100 --fee 200 --budget 10000"
    blind, aware = record(line), record(f"{line} --cost-aware")
    wealth = {day["date"]: day["strategy"] for day in blind["wealth"]}
    for trade in blind["rebalances"]:
        count = trade["cost"] * wealth[trade["date"]] * 10_000 / 200
        assert count == pytest.approx(round(count)) and count >= sum(w > 1e-6 for w in trade["weights"].values())
    assert 0 < aware["figures"]["strategy"]["cost"] < blind["figures"]["strategy"]["cost"]


def test_a_budget_too_small_for_the_rules_is_said_to_be(command):
    status, output, errors = command("optimize --budget 100 --min-weight 15% --json --output out.csv")
    assert (status, json.loads(output)["status"], Path("out.csv").exists()) == (1, "infeasible", False)
    assert "no portfolio of whole shares invests it and meets these rules: --min-weight" in errors


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("optimize --fee 5", "needs --budget"),
        ("backtest --fee 5", "needs --budget"),
        ("optimize --fee 1% --budget 100", "--cost takes"),
        ("optimize --fee -5 --budget 100", "amount of money"),
        ("frontier --fee 500 --budget 100", "whole budget"),
        ("optimize --risk variance", "--risk"),
    ],
)
def test_a_mistake_gets_one_line(command, line, message):
    status, output, errors = command(line)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors
