"""Pyomo's own tests of a solver."""

import subprocess
import sys
from pathlib import Path


def test_pyomo_accepts_the_solver(shared):
    command = [sys.executable, shared / "pyomo_suite" / "run.py", "algencan_py", "pyomo_algencan", "--rc"]
    run = subprocess.run(command, capture_output=True, text=True, check=False, cwd=Path(__file__).parents[2])
    assert run.stdout.splitlines()[-1:] == ["69 passed, 0 failed"], run.stdout + run.stderr
