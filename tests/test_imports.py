"""What a fresh process loads, and when."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
NEEDLESS = {"scipy.stats", "scipy.optimize", "matplotlib", "openpyxl", "rslab", "swiglpk"}
NEEDLESS |= {"pyomo_algencan._cross_check", "pyomo_algencan._minimize"}
MODEL = """
import pyomo.environ as pyo, pyomo_algencan
model = pyo.ConcreteModel()
model.x = pyo.Var(bounds=(1, 2))
model.cost = pyo.Objective(expr=model.x)
solver = pyo.SolverFactory("algencan_py")
"""
SOLVE = "pyo.assert_optimal_termination(solver.solve(model, time_limit=100))\n"


def loaded_by(script):
    command = [sys.executable, "-c", f"{script}\nimport sys; print(*sys.modules)"]
    return set(subprocess.check_output(command, cwd=ROOT, text=True).splitlines()[-1].split())


def test_a_tiny_solve_loads_only_what_it_needs_and_pyomo_still_gets_all_of_scipy():
    assert not loaded_by(MODEL + SOLVE) & {*NEEDLESS, "pandas", "pyomo_algencan.portfolio"}
    afterwards = "from pyomo.common.dependencies import scipy; assert scipy.sparse.eye(2).nnz == 2"
    assert "scipy.stats" in loaded_by(MODEL + SOLVE + afterwards)


@pytest.mark.parametrize(
    "script",
    [
        "from pyomo_algencan import matvec; import scipy.sparse",
        "from pyomo_algencan.portfolio import optimize; optimize([[1.0, 1.2], [1.1, 0.9]], tail=0.5)",
        "from pyomo_algencan._cli import main; assert main(['optimize', '--scenarios', '100']) == 0",
    ],
    ids=["matvec", "portfolio", "command"],
)
def test_the_other_ways_in_load_nothing_needless(script):
    assert not loaded_by(script) & NEEDLESS


def test_the_imports_of_a_first_solve_do_not_count_towards_its_time_limit():
    an_import_takes_an_hour = """
import sys, time
clock = time.perf_counter
time.perf_counter = lambda: clock() + 3600 * ("pyomo_algencan._solve.stages" in sys.modules)
"""
    assert "pyomo_algencan._solve.stages" in loaded_by(MODEL + an_import_takes_an_hour + SOLVE)
