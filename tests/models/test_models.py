"""The runnable files in models/, and their benchmarks at a tiny size."""

import runpy
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest

from govo_oracle import best_govo, random_theta

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize("path", sorted((ROOT / "models").glob("*.py")), ids=lambda path: path.name)
def test_each_file_runs(path, capsys):
    runpy.run_path(str(path), run_name="__main__")
    assert "Weights" in capsys.readouterr().out


@pytest.mark.parametrize(("name", "floor"), [("problem1.py", ()), ("problem2.py", (1.2,))])
def test_the_optimum_is_the_scaled_govo(name, floor):
    theta = random_theta(200)
    model = runpy.run_path(str(ROOT / "models" / name))["build"](theta, 190, *floor)
    pyo.SolverFactory("algencan_py").solve(model)
    assert -200 / 10 * pyo.value(model.risk) == pytest.approx(best_govo(theta, 190, *floor), abs=1e-7)


@pytest.mark.long
def test_the_linear_benchmark_reports_every_measure():
    command = [sys.executable, ROOT / "benchmarks" / "linear.py", "--quick", "--scenarios", "200", "--assets", "10"]
    output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    assert sum(line.endswith(("| yes |", "| no |")) for line in output.splitlines()) == 5


@pytest.mark.long
@pytest.mark.parametrize(
    ("options", "figures", "bounds"),
    [([], 6, 0), (["--measure", "hard", "--to-target", "--highs-time-limit", "0"], 2, 2)],
)
def test_the_search_benchmark_reports_its_measures(options, figures, bounds):
    command = [sys.executable, ROOT / "benchmarks" / "search.py", "--quick", "--scenarios", "200", "--assets", "10"]
    output = subprocess.run([*command, *options], stdout=subprocess.PIPE, text=True, check=True).stdout
    assert sum(line.endswith(("| yes |", "| no |")) for line in output.splitlines()) == figures
    assert output.count("a lower bound") == bounds
