"""`pyomo-algencan paper`."""

import re
import sys

import pytest

from govo_oracle import best_govo
from pyomo_algencan._cli import main, tables
from pyomo_algencan._cross_check.glpk import GlpkResult
from pyomo_algencan.portfolio import simulate
from pyomo_algencan.portfolio._scenarios.synthetic import synthetic_prices


@pytest.fixture
def paper(capfd):
    def paper(*arguments):
        status = main(["paper", "--scenarios", "1000", "--assets", "12", *map(str, arguments)])
        return status, *capfd.readouterr()

    return paper


def govo_of(line):
    return float(re.search(r"\d\.\d{6}", line)[0])


def test_tables_1_and_2_with_glpk(paper):
    status, output, errors = paper("--table", 1, "--table", 2, "--check")
    assert (status, errors) == (0, "")
    assert "synthetic" in output
    assert "stopped after 30 s" in output

    theta = simulate(synthetic_prices().iloc[:, :11], scenarios=1000, risk_free=True).to_numpy()
    best = theta.mean(axis=0).max()
    expected = [best_govo(theta, p, share * best) for share in (0, 0.9, 0.95) for p in (999, 995, 990, 0)]
    rows = [line for line in output.splitlines() if line.endswith(" agree")]
    assert list(map(govo_of, rows)) == pytest.approx(expected, abs=1e-6)


def test_a_file_is_filled_up_with_mixtures(paper, tmp_path):
    synthetic_prices().iloc[:, :4].to_csv(path := tmp_path / "prices.csv")
    status, output, _ = paper(path, "--table", 1)
    assert status == 0
    assert "4 stocks, 7 mixtures" in output
    assert not re.search("synthetic|GLPK|Table 2", output)


def test_a_stop_of_glpk_is_no_agreement_and_no_failure(paper):
    status, output, _ = paper("--table", 1, "--check", "--glpk-time-limit", 0)
    assert (status, output.count("GLPK stopped at its limit"), "agree" in output) == (0, 4, False)


def test_a_disagreement_fails_the_command(paper, monkeypatch):
    monkeypatch.setattr(tables, "solve_with_glpk", lambda program, **_: GlpkResult("optimal", 0 * program.cost, 0.0))
    status, output, _ = paper("--table", 1, "--check")
    assert (status, output.count("DO NOT AGREE")) == (1, 4)


def test_the_check_needs_glpk(paper, monkeypatch):
    monkeypatch.setitem(sys.modules, "swiglpk", None)
    status, output, errors = paper("--check")
    assert (status, output) == (2, "")
    assert "[glpk]" in errors


def test_tables_3_and_4_show_the_local_method_beside_the_optimum(paper):
    status, output, errors = paper("--table", 3, "--table", 4)
    assert (status, errors) == (0, "")
    assert output.count("proved optimal") == 15
    assert output.count("local, from best asset") == output.count("local, from problem 2") == 10
    assert output.count("local, kappa = 1 ") == 5
    for line in output.splitlines():
        if "branch and bound" in line:
            optimum = govo_of(line)
        elif line.endswith("the optimum"):
            shortfall = 0 if "reaches" in line else float(line.split()[-4])
            assert govo_of(line) == pytest.approx(optimum - shortfall, abs=3e-6)
