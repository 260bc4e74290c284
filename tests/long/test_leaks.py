"""A quick slice of the run that looks for leaks."""

import gc
import tracemalloc

import pyomo.environ as pyo

from govo_oracle import random_theta
from pyomo_algencan import matvec

THETA = random_theta(200, 30)


def test_repeated_solves_do_not_grow_memory():
    def solve_many():
        for _ in range(20):
            model = pyo.ConcreteModel()
            model.x = pyo.Var(range(30), bounds=(0, 1), initialize=0.1)
            model.budget = pyo.Constraint(expr=sum(model.x.values()) == 1)
            model.growth = pyo.Objective(expr=-sum(pyo.log(row) for row in matvec(THETA, model.x)))
            pyo.SolverFactory("algencan_py").solve(model)
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        settled = solve_many()
        assert solve_many() - settled < 50_000
    finally:
        tracemalloc.stop()
