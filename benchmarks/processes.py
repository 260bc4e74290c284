"""Whole processes, from the start of Python to its exit. Nearly all of their time goes to imports."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from collections.abc import Iterator

from harness import REPEATS, Figure, duration, speed_up, timed

TINY_MODEL = """
import pyomo.environ as pyo
{registration}
model = pyo.ConcreteModel()
model.x = pyo.Var(range(2), bounds=(0, 1))
model.row = pyo.Constraint(expr=model.x[0] + 2 * model.x[1] >= 1)
model.cost = pyo.Objective(expr=model.x[0] + model.x[1])
pyo.assert_optimal_termination(pyo.SolverFactory("{solver}").solve(model))
assert abs(model.cost() - 0.5) < 1e-6
"""


def figures() -> Iterator[Figure]:
    scripts = [
        TINY_MODEL.format(registration="import pyomo_algencan", solver="algencan_py"),
        TINY_MODEL.format(registration="", solver="highs"),
    ]
    rounds = [[_run("-c", script)[0] for script in scripts] for _ in range(REPEATS)]
    ours, theirs = map(min, zip(*rounds))
    yield speed_up("A tiny model, whole process", ours, "HiGHS", theirs)

    seconds, output = min(_run("-m", "pyomo_algencan", "optimize", "--json") for _ in range(REPEATS))
    if (status := json.loads(output)["status"]) != "optimal":
        sys.exit(f"The command ended with the status {status}.")
    yield Figure("`pyomo-algencan optimize`, whole process", duration(seconds))


def _run(*arguments: str) -> tuple[float, str]:
    """An installed package has its bytecode, so the first run may write that."""
    settings = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}
    return timed(lambda: subprocess.check_output([sys.executable, *arguments], env=settings, text=True))
