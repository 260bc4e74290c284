"""The benchmarks on tiny inputs. Their times are not judged."""

import csv
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import cute
import peers
import record
import sizes
import solvers
from harness import speed_up
from isolation import Failure, forked

BENCHMARKS = Path(__file__).resolve().parents[2] / "benchmarks"
pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="the benchmarks fork")

# The point of the unit disc that is nearest to (target, 0).
ABSTRACT_MODEL = """
import pyomo.environ as pyo
model = pyo.AbstractModel()
model.target = pyo.Param()
model.x = pyo.Var([0, 1], initialize=0.5)
model.distance = pyo.Objective(rule=lambda m: (m.x[0] - m.target) ** 2 + m.x[1] ** 2)
model.disc = pyo.Constraint(rule=lambda m: m.x[0] ** 2 + m.x[1] ** 2 <= 1)
"""


def run(script, *arguments):
    """The cells of the table of measures."""
    command = [sys.executable, BENCHMARKS / script, *arguments]
    lines = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()
    return [line[2:-2].split(" | ") for line in lines if line.startswith("| ")][1:]


@pytest.mark.parametrize("workers", ["1", "2"])
def test_cute_judges_each_problem_against_its_listed_objective(tmp_path, workers):
    for name in ("right", "wrong", "other"):
        (tmp_path / f"{name}_cute.py").write_text(ABSTRACT_MODEL)
        (tmp_path / f"{name}_cute.dat").write_text("param target := 3;")
    (tmp_path / "listed.csv").write_text("name,objective\nright,4\nwrong,3.99\n")

    files = "--objectives", tmp_path / "listed.csv", "--csv", tmp_path / "rows.csv"
    table = run("cute.py", tmp_path, *files, "--workers", workers)

    assert table[0][1:] == ["1 of 2", "POUNCE: 1 of 2", '0 false "optimal"']
    assert table[2][1:] == ["1 of 1", "POUNCE: 1 of 1", '0 false "optimal"']
    with open(tmp_path / "rows.csv") as file:
        rows = list(csv.DictReader(file))
    assert [row["name"] for row in rows if row["solved"] == "True"] == ["right", "right", "other", "other"]
    assert [float(row["objective"]) for row in rows] == pytest.approx([4] * 6, abs=1e-6)


@pytest.mark.parametrize("fault", [lambda: time.sleep(600), lambda: 1 / 0], ids=["hangs", "raises"])
def test_a_judge_that_fails_neither_stops_the_run_nor_accuses_the_solver(tmp_path, monkeypatch, fault):
    (tmp_path / "disc_cute.py").write_text(ABSTRACT_MODEL)
    (tmp_path / "disc_cute.dat").write_text("param target := 3;")
    monkeypatch.setattr(solvers, "JUDGING_SECONDS", 0.1)
    monkeypatch.setattr(cute, "judge", lambda model, start: fault())
    (row,) = cute.run_problem(tmp_path / "disc_cute.py", [solvers.OURS], 60, None)
    assert (row.status, row.solved, row.false_optimal) == ("optimal", False, False)
    assert "not fully judged" in str(row) and "Not judged" in row.message


def test_an_example_goes_on_from_each_answer_and_counts_only_if_all_are_solved(tmp_path):
    script = """
import pyomo.environ as pyo
m = pyo.ConcreteModel()
m.x = pyo.Var(initialize=1)
m.root = pyo.Constraint(expr=m.x**2 == 4)
pyo.SolverFactory("ipopt").solve(m, tee=True)
m.y = pyo.Var(bounds=(0, {}))
m.floor = pyo.Constraint(expr=m.y >= m.x.value)
m.cost = pyo.Objective(expr=m.y)
pyo.SolverFactory("ipopt").solve(m)
"""
    (folder := tmp_path / "examples" / "dae").mkdir(parents=True)
    (folder / "car_example.py").write_text(script.format(3))
    (folder / "PDE_example.py").write_text(script.format(1.5))
    assert run("examples.py", tmp_path, "--only", "car", "--only", "pde")[0][1:3] == ["1 of 2", "POUNCE: 1 of 2"]


def test_least_cvar_with_free_weights_agrees_with_piqp():
    pytest.importorskip("piqp")
    [(_, _, peer, ratio)] = run("scale.py", "--scenarios", "200", "--assets", "10", "--measure", "free")
    assert peer.startswith("PIQP") and ratio.endswith("×")


def test_the_portfolio_measures_are_reported():
    table = run("nonlinear.py", "--scenarios", "200", "--assets", "10", "--measure", "paper", "--measure", "kelly")
    paper, *kelly = (cells[1] for cells in table)
    assert paper.startswith("25 of 25 feasible")
    assert [time.endswith((" s", " ms")) for time in kelly] == [True, True]


def test_the_linear_measures_agree_with_their_peers():
    measures = [word for name in ("capped", "highs", "glpk") for word in ("--measure", name)]
    table = run("linear.py", "--scenarios", "200", "--assets", "10", "--one-case", *measures)
    assert [cells[3].endswith("×") for cells in table] == [True] * 4


def test_the_search_agrees_with_its_peer():
    [(_, _, peer, ratio)] = run("search.py", "--scenarios", "200", "--assets", "10", "--one-case", "--measure", "highs")
    assert peer.startswith("HiGHS") and ratio.endswith("×")


def test_value_at_risk_agrees_with_its_peer_and_with_a_listed_optimum(tmp_path):
    """Each asset has one bad day. The best second-worst day gives up that of the first, and holds it alone."""
    for folder in ("data", "reference"):
        (tmp_path / folder).mkdir()
    (tmp_path / "data" / "prices_us_2015_2024.csv").write_text("Date,A,B\n1,10,10\n2,8,10\n3,8.8,9\n4,9.68,9\n")
    (tmp_path / "reference" / "var_optima.csv").write_text("assets,days,k,var,optimal\n2,3,2,1.1,yes\n")
    listed, race = run("integers.py", tmp_path, "--measure", "listed", "--measure", "highs")
    assert listed[1] == "1 as good as the best known"
    assert race[2].startswith("HiGHS") and race[3].endswith("×")


def test_a_peer_that_was_stopped_gives_no_ratio():
    assert speed_up("Task", 0.02, "Peer", 3).result == "150×"
    assert speed_up("Task", 0.02, "Peer", 3, finished=False).result == ""


def test_recording_replaces_the_figures_of_a_row_and_keeps_its_command():
    page = "| Task | 1 s |  |  | `make it` |\n| Other | 3 s |  |  | `make that` |\n"
    measured = record.rows("progress\n| Task | 2 s | Peer: 1 s | 0.50× |\n")
    assert record.updated(page, measured) == page.replace("1 s |  | ", "2 s | Peer: 1 s | 0.50×")


def test_the_sizes_and_a_re_solve_are_reported_in_passes():
    size = "--scenarios", "200", "--assets", "10"
    table = run("scale.py", *size, "--measure", "whole", "--measure", "million")
    table += run("search.py", *size, "--measure", "frontier")
    assert table[2][0] == "20,000 scenarios of 5 assets from a read-only memory map, whole call"
    assert ["passes" in cells[3] for cells in table] == [True] * 4


def test_the_bound_is_the_optimum_at_optimal_weights_and_exposes_others(monkeypatch):
    monkeypatch.setattr(peers, "EDGE_SCENARIOS", 10)
    theta, k = np.random.default_rng(0).lognormal([0, 0.02, 0.05, 0.1], 0.2, (400, 4)), 40
    means = theta.mean(axis=0)
    floor, program = means.mean(), peers.govo_program(theta, k, means.mean())
    optimum = peers._run_highs(program, np.inf)[1]
    assert peers.highs_bound(theta, k, floor, means, theta @ optimum[:4]) == pytest.approx(-program.objective(optimum))
    sizes.require_optimal(theta, k, floor, means, optimum[:4])
    with pytest.raises(SystemExit, match="bound"):
        sizes.require_optimal(theta, k, floor, means, np.full(4, 0.25))
    with pytest.raises(SystemExit, match="breaks a rule"):
        sizes.require_optimal(theta, k, floor, means, 1.1 * optimum[:4])


def test_the_lines_of_the_outside_scripts_become_rows(tmp_path):
    (tmp_path / "portfolio_models").mkdir()
    kinds = "case,kind\na,continuous\nb,continuous\nc,integer\nd,unproved\n"
    (tmp_path / "portfolio_models" / "objectives.csv").write_text(kinds)
    log = """
netlib/one.mps.gz                right             0.010 s right             0.070 s
netlib/two.mps.gz                wrong             1.000 s right             0.100 s
maros_meszaros/ONE.mat           right             0.100 s unsolved         15.000 s
a                        right     optimal                   0.05 s   fastest peer   1.00 s
b                        unsolved  OverflowError            35.00 s   fastest peer   4.00 s
c                        right     optimal                   0.50 s   fastest peer   5.00 s
d                        right     maxTimeLimit             20.01 s   fastest peer  20.00 s
"""
    assert list(record.measured_in(log, tmp_path).values()) == [
        " 1 solved and 1 wrong | PIQP: 2 solved | 4.0× |",
        " 1 solved | PIQP: 0 solved |  |",
        " 1 solved, in 1.0 s | the fastest of HiGHS, Clarabel and PIQP: 2.0 s | 2.0× |",
        " 1 solved, in 0.50 s | the faster of HiGHS and SCIP: 5.0 s | 10× |",
    ]


def test_a_child_that_overruns_is_stopped():
    def work():
        yield os.getpid()
        time.sleep(600)

    with forked(work) as receive:
        child = receive(None)
        with pytest.raises(TimeoutError):
            receive(0.01)
    with pytest.raises(ProcessLookupError):
        os.kill(child, 0)


@pytest.mark.parametrize(("fault", "message"), [(lambda: 1 / 0, "ZeroDivisionError"), (lambda: os._exit(3), "code 3")])
def test_a_failure_in_the_child_is_reported(fault, message):
    def work():
        yield fault()

    with forked(work) as receive, pytest.raises(Failure, match=message):
        receive(None)
