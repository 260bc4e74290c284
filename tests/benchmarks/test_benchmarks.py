"""The nonlinear benchmarks on tiny inputs. Their times are not judged."""

import csv
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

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
    return [line[2:-2].split(" | ") for line in lines if line.endswith(("| yes |", "| no |"))]


def test_cute_judges_each_problem_against_its_listed_objective(tmp_path):
    for name in ("right", "wrong", "other"):
        (tmp_path / f"{name}_cute.py").write_text(ABSTRACT_MODEL)
        (tmp_path / f"{name}_cute.dat").write_text("param target := 3;")
    (tmp_path / "listed.csv").write_text("name,objective\nright,4\nwrong,3.99\n")

    table = run("cute.py", tmp_path, "--objectives", tmp_path / "listed.csv", "--csv", tmp_path / "rows.csv")

    listed, _, others, false = (cells[2] for cells in table)
    assert (listed, others, false) == ("1", "100.0%", "0")
    with open(tmp_path / "rows.csv") as file:
        rows = list(csv.DictReader(file))
    assert [row["name"] for row in rows if row["solved"] == "True"] == ["right", "right", "other", "other"]
    assert [float(row["objective"]) for row in rows] == pytest.approx([4] * 6, abs=1e-6)


def test_the_portfolio_measures_are_reported():
    table = run("nonlinear.py", "--scenarios", "200", "--assets", "10", "--measure", "paper", "--measure", "kelly")
    feasible, *times = (cells[2] for cells in table)
    assert feasible == "25"
    assert len(times) == 3
    assert "inf s" not in times  # the time of a wrong answer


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
