"""Many solves in one process must not grow its memory: `make leaks ARGS=COUNT`."""

import gc
import logging
import resource
import sys
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

from pyomo_algencan import matvec, minimize
from pyomo_algencan.portfolio import govo_model

THETA = np.exp(np.random.default_rng(0).normal(0.05, 0.2, (2000, 12)))
# The allocator's own drift stays below this. A leak of 300 bytes a solve would not.
MOST_GROWTH = 2_500_000


def kelly():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(THETA.shape[1]), bounds=(0, 1), initialize=0.1)
    model.budget = pyo.Constraint(expr=sum(model.x.values()) == 1)
    model.growth = pyo.Objective(expr=-sum(pyo.log(row) for row in matvec(THETA[:50], model.x)))
    return model


def main(count=10_000):
    logging.getLogger("pyomo").setLevel(logging.ERROR)
    kept, solver = govo_model(THETA, tail=0.01, min_return=1), pyo.SolverFactory("algencan_py")
    resident = []
    for turn in range(count // 5):
        kept.min_return = 1.07 + 0.001 * (turn % 5)
        solver.solve(kept)
        for model in (
            kelly(),
            govo_model(THETA[:40, :5], p=36, max_assets=2),
            govo_model(THETA[:40], p=36, min_return=9),
        ):
            pyo.SolverFactory("algencan_py").solve(model)
        minimize(lambda x: x @ x, [1.0, 2.0], jac=lambda x: 2 * x, bounds=[(0.5, 3)] * 2)
        if turn in (count // 25, count // 5 - 1):
            gc.collect()
            resident.append(int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize())
    print(f"Resident memory grew by {(growth := resident[1] - resident[0]) / 1e6:.2f} MB over the last four fifths.")
    return int(growth > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
