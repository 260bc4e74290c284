"""The common rules as flags, and the small files that they name."""

import json
from pathlib import Path

import pandas as pd
import pytest

from pyomo_algencan._cli import main
from pyomo_algencan.portfolio import optimize, simulate

GROUPS = "Ticker,Sector\nA,banks\nb,banks\nC,oil & gas\nD,oil & gas\nE,tech\nF,tech\nZZZ,mines\n"
SECTORS = dict(zip("ABCDEF", ["banks", "banks", "oil & gas", "oil & gas", "tech", "tech"]))
HOLDING = {"A": 0.25, "B": 0.75}


@pytest.mark.parametrize(
    ("flags", "rules"),
    [
        ("--max-weight 20%", {"max_weight": 0.2}),
        ("--max-weight a=0 --max-weight 0.25", {"max_weight": [0, 0.25, 0.25, 0.25, 0.25, 0.25]}),
        ("--min-weight F=60%", {"min_weight": {"F": 0.6}}),
        ("--min-weight -30% --max-leverage 1.1", {"min_weight": -0.3, "max_leverage": 1.1}),
        ("--groups groups.csv --group-limit Tech=70%:", {"groups": SECTORS, "group_limits": {"tech": (0.7, None)}}),
        ("--current now.csv --max-turnover 30%", {"current": HOLDING, "max_turnover": 0.3}),
        ("--current now.csv --cost 200bp", {"current": HOLDING, "cost": 0.02}),
        ("--max-cvar 10%", {"max_cvar": 0.1}),
        ("--cost 1%", {"current": 0, "cost": 0.01}),
    ],
)
def test_a_flag_is_its_keyword(record, market, flags, rules):
    Path("groups.csv").write_text(GROUPS)
    Path("now.csv").write_text("A,0.25\nB,0.75\n")
    theta = simulate(market, scenarios=300)
    expected, answer = optimize(theta, tail=0.05, **rules), record(f"optimize {flags} --check")
    assert answer["govo"] == pytest.approx(expected.figures["govo"][0], abs=1e-7)
    assert answer["govo"] != pytest.approx(optimize(theta, tail=0.05).figures["govo"][0], abs=1e-5)
    assert answer["check"]["agree"] is True


@pytest.mark.parametrize(
    "content",
    [
        b"A,25%\nB,75%\nZZZ,0\n",
        b"Aktie;Weight\r\na;0,25\r\nb;0,75\r\n\r\n",
        "asset\tvalue\nA\t2,500.00\nB\t7,500.00\n".encode("utf-16"),
        "\ufeffasset,note,value\nA,é,1\nB,,3\n".encode(),
    ],
)
def test_spellings_of_a_holding(record, content):
    Path("now.csv").write_bytes(content)
    weights = record("optimize --current now.csv --max-turnover 0")["weights"]
    assert weights == pytest.approx(dict.fromkeys("CDEF", 0) | HOLDING, abs=1e-7)


def test_shares_are_valued_at_the_latest_prices_beside_cash(record, market):
    Path("now.csv").write_text("asset,shares\nA,10\nCash,500\n")
    value = 10 * market["A"].iloc[-1]
    for budget, wealth in (("", value + 500), ("--budget 9000", 9000)):
        answer = record(f"optimize --current now.csv {budget}")
        trades = pd.Series(answer["weights"]).sub(pd.Series({"A": value / wealth}), fill_value=0)
        assert answer["turnover"] == pytest.approx(trades.abs().sum())


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_an_output_is_the_next_holding(record, market, name):
    market.set_axis(["=1+1", "@B", "NA", "007", "é", "-F"], axis=1).to_csv("prices.csv")
    record(f"optimize --min-weight 5% --output {name}")
    assert record(f"optimize --min-weight 5% --current {name}")["turnover"] == pytest.approx(0, abs=1e-9)


def test_a_budget_buys_whole_shares(record, command, market):
    answer = record("optimize --budget 50,000")
    values = pd.Series(answer["shares"]) * market.iloc[-1]
    assert all(isinstance(count, int) for count in answer["shares"].values())
    assert values.sum() + answer["cash"] == pytest.approx(50_000)
    assert ((values - 50_000 * pd.Series(answer["weights"])).abs() <= market.iloc[-1]).all()
    assert f"{answer['cash']:,.2f} left in cash" in command("optimize --budget 50000")[1]


def test_probabilities_weigh_a_ready_matrix(market, capfd):
    theta = simulate(market, scenarios=300)
    theta.to_csv("theta.csv")
    probabilities = pd.Series([1 / 600, 3 / 600] * 150, name="probability")
    probabilities.to_csv("p.csv")
    expected = optimize(theta, tail=0.05, probabilities=probabilities.tolist())
    for line in ("optimize", "frontier --points 2 --report f.html"):
        assert main(f"{line} --matrix theta.csv --probabilities p.csv --tail 5% --json".split()) == 0
        answer = json.loads(capfd.readouterr().out)
        answer = answer.get("points", [answer])[0]
        assert (answer["govo"], answer["fresh_govo"]) == (pytest.approx(expected.figures["govo"][0]), None)


def test_the_words_give_the_figures(record, command):
    answer, output = record("optimize"), command("optimize")[1]
    assert f"In the worst 5% of years you lose {1 - answer['govo']:.1%} on average (CVaR)." in output
    lines = {line.split(",")[0]: line.split()[-2:] for line in output.splitlines()}
    assert lines["CVaR"] == [f"{answer[name]:.2%}" for name in ("cvar", "fresh_cvar")]
    assert lines["VaR"] == [f"{1 - answer[name]:.2%}" for name in ("var", "fresh_var")]
    assert lines["GOVO"] == [f"{answer[name]:.4f}" for name in ("govo", "fresh_govo")]
    assert answer["fresh_govo"] != answer["govo"]


def test_the_highest_return_obeys_the_rules(command, market):
    best_two = simulate(market, scenarios=300).mean().nlargest(2).mean()
    status, output, errors = command("optimize --max-weight 50% --min-return 9 --json")
    assert (status, json.loads(output)["highest_return"]) == (1, pytest.approx(best_two))
    assert "everything in" not in errors


def test_rules_that_conflict_are_named_as_flags(command):
    status, _, errors = command("optimize --max-weight 20% --max-assets 2")
    assert (status, errors.count("\n")) == (1, 1)
    assert "--max-weight" in errors
    assert "--max-assets" in errors


def test_a_warning_is_one_line(command):
    Path("groups.csv").write_text("A,banks\nB,banks\n")
    status, _, errors = command("optimize --groups groups.csv --group-limit banks=:10%")
    assert (status, errors.count("\n")) == (0, 1)
    assert errors.startswith("pyomo-algencan: warning: groups.csv has no group for C, D, E, F")


@pytest.mark.parametrize(
    ("flags", "content", "message"),
    [
        ("--max-weight 20", "", "such as 20%"),
        ("--max-weight 10%", "", "--max-weight lets them sum to at most 0.6"),
        ("--max-weight Z=10%", "", "'Z', which is not among the assets"),
        ("--max-leverage 50%", "", "--max-leverage caps"),
        ("--max-turnover 30", "", "such as 30%"),
        ("--max-turnover 30%", "", "needs --current"),
        ("--max-cvar 15", "", "such as 15%"),
        ("--max-cvar 15% --risk var", "", "--max-cvar asks for"),
        ("--cost 5", "", "10bp"),
        ("--budget 0", "", "amount of money"),
        ("--group-limit banks=30%", "", "GROUP=LOW:HIGH"),
        ("--group-limit banks=:30%", "", "needs --groups"),
        ("--groups f.csv --group-limit mines=:30%", GROUPS, "(banks, oil & gas, tech)"),
        ("--current absent.csv", "", "absent.csv: No such file"),
        ("--current f.csv", "", "f.csv: The file is empty"),
        ("--current f.csv", "\0\1", "needs two columns"),
        ("--current f.csv", "PK\3\4", "damaged"),
        ("--current f.csv", "A\nB\n", "two columns"),
        ("--current f.csv", "Z,0.5\nA,0.5\n", "line 1: 'Z' is not among"),
        ("--current f.csv", "A,0.5\na,0.5\n", "line 2: A is listed twice"),
        ("--current f.csv", "A,half\n", "'half' is not a number"),
        ("--current f.csv", "A,40\nB,60\n", "sum to 100"),
        ("--current f.csv", "asset,value\nA,1,000\n", "line 2: there are 3 cells"),
        ("--current f.csv", "asset;value\nA;1,000\n", "decimal mark or a thousands"),
        ("--current f.csv --budget 10", "asset,value\nA,1000\n", "--budget, which includes it"),
        ("--probabilities f.csv", "1\n", "ready scenario matrix"),
    ],
)
def test_a_mistake_gets_one_line(command, flags, content, message):
    Path("f.csv").write_text(content)
    status, output, errors = command(f"optimize {flags}")
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors
