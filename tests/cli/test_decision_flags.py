"""The trades, the shares of the tail's loss, `--max-cvar` and several groupings, in the command."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

from pyomo_algencan.portfolio import simulate


def signed(orders, column):
    return pd.Series({order["asset"]: order[column] * (1 if order["side"] == "buy" else -1) for order in orders})


@pytest.mark.parametrize("budget", [None, 20_000])
@pytest.mark.parametrize("column", ["shares", "value"])
def test_the_orders_add_up(record, command, market, column, budget):
    values = pd.Series({"A": 30, "B": 70}) * market.iloc[-1][["A", "B"]]
    held = {"A": 30, "B": 70} if column == "shares" else values
    Path("now.csv").write_text(f"asset,{column}\nA,{held['A']}\nB,{held['B']}\ncash,500\n")
    line = "optimize --current now.csv --cost 1%" + (f" --budget {budget}" if budget else "")
    answer, wealth = record(line), budget or values.sum() + 500
    flows, cost = signed(answer["orders"], "value"), sum(order["cost"] for order in answer["orders"])

    assert flows.to_dict() == pytest.approx((signed(answer["orders"], "shares") * market.iloc[-1]).dropna().to_dict())
    assert cost == pytest.approx(0.01 * flows.abs().sum())
    assert answer["before_cash"] == pytest.approx(wealth - values.sum())
    assert answer["before_cash"] - flows.sum() - cost == pytest.approx(answer["cash"] or 0, abs=1e-6)
    losses = (1 - simulate(market, scenarios=300)[["A", "B"]]) @ values / wealth
    assert answer["before_cvar"] == pytest.approx(losses.nlargest(15).mean())
    output = command(line)[1]
    assert f"- costs {cost:,.2f} = {answer['cash'] or 0:,.2f} left in cash" in output
    assert re.search(rf"(?m)^CVaR.* {answer['before_cvar']:.2%} +{answer['cvar']:.2%}", output)


def test_a_holding_of_weights_has_no_money(record, command):
    Path("now.csv").write_text("asset,weight\nB,0.9\n")
    answer = record("optimize --current now.csv --max-weight B=0")
    assert answer["orders"][0] == {"asset": "B", "side": "sell", "weight": 0.9} | dict.fromkeys(
        ("shares", "value", "cost")
    )
    output = command("optimize --current now.csv --max-weight B=0")[1]
    assert "cash 10.00% + sales 90.00% - purchases 100.00% = 0.00% left" in output


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
@pytest.mark.parametrize("budget", ["", "--budget 20000"])
def test_a_file_with_trades_is_the_next_holding(record, command, name, budget):
    Path("now.csv").write_text("asset,shares\nB,70\n")
    Path("groups.csv").write_text("".join(f"{asset},all\n" for asset in "ABCDEF"))
    first = record(f"optimize --current now.csv --cost 10bp --groups groups.csv --output {name} {budget}")
    if name.endswith("csv"):
        written = pd.read_csv(name, index_col=0)["trade_value"].dropna()
    else:
        written = pd.read_excel(name, "trades", index_col=0)["value"]
    assert written.to_dict() == pytest.approx(signed(first["orders"], "value").abs().to_dict())
    again = record(f"optimize --current {name} {budget}")
    gross = first["shares_govo"] + first["shares_cost"] if budget else first["govo"] + first["cost"]
    assert again["before_govo"] == pytest.approx(gross)
    assert budget or "There is nothing to trade." in command(f"optimize --current {name} --cost 10bp")[1]


def test_groupings_in_two_files(record, command, market):
    Path("sector.csv").write_text("A,tech\nB,tech\nC,tech\nD,bank\nE,bank\nF,bank\n")
    Path("region.csv").write_text("A,US\nB,EU\nC,US\nD,EU\nE,US\nF,EU\n")
    line = "optimize --groups sector.csv --groups region.csv"
    groups = record(line)["groups"]
    assert [
        sum(groups[name]["tail_share"] for name in pair) for pair in (["tech", "bank"], ["US", "EU"])
    ] == pytest.approx([1, 1])
    assert re.search(rf"(?m)^US +{groups['US']['weight']:.2%} +{groups['US']['tail_share']:.1%}$", command(line)[1])
    shares = record(f"{line} --group-limit tech=:20% --group-limit us=:30% --budget 10000")["shares"]
    values = pd.Series(shares) * market.iloc[-1]
    assert values[[*"ABC"]].sum() <= 2_000 and values[[*"ACE"]].sum() <= 3_000


def test_a_floor_as_a_percentage(record):
    gain = round(100 * record("optimize")["highest_return"]) - 101
    assert record(f"optimize --min-return {gain}%")["expected_return"] == pytest.approx(1 + gain / 100)
    assert record("optimize --min-return -5%")["govo"] == pytest.approx(record("optimize")["govo"])


def test_the_least_cvar_that_is_named_can_be_had(record, command):
    status, output, errors = command("optimize --max-cvar 0.1% --json --check")
    answer = json.loads(output)
    assert (status, answer["status"], answer["check"]["agree"]) == (1, "infeasible", True)
    assert answer["lowest_cvar"] == pytest.approx(record("optimize")["cvar"])
    found = record("optimize --max-cvar", re.search(r"least reachable CVaR is ([\d.]+%)", errors)[1])
    assert found["cvar"] == pytest.approx(answer["lowest_cvar"], abs=2e-6)
    assert found.keys() >= answer.keys() - {"check"}


def test_a_tail_that_is_a_gain_is_said_to_be(command):
    output = command("optimize --tail 90%")[1]
    assert "The tail is a gain" in output and "Tail loss" in output and "Tail share" not in output
