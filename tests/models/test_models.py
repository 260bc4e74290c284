"""The runnable files in models/."""

import runpy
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
