"""One of each thing that a user may pickle, made by public names alone.

Run under a release, `python tests/support/stored_objects.py FILE` stores them as that release does.
"""

import gzip
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_algencan import cross_check, matvec, minimize, portfolio
from pyomo_algencan.portfolio import blocks

STEPS = 0.03 * np.sin(np.outer(np.arange(40), [1.0, 1.7, 2.9])) + [0.001, 0.002, 0.004]
PRICES = pd.DataFrame(np.exp(STEPS.cumsum(axis=0)), pd.bdate_range("2020-01-01", periods=40), list("ABC"))
THETA = pd.DataFrame(np.exp(STEPS[:10]), columns=list("ABC"))


def matvec_model():
    """Its optimum is 2.8."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), bounds=(0, None))
    m.rows = matvec(np.array([[1.0, 2.0], [3.0, 1.0]]), m.x)
    m.first, m.second = pyo.Constraint(expr=m.rows[0] <= 4), pyo.Constraint(expr=m.rows[1] <= 6)
    m.goal = pyo.Objective(expr=m.x[0] + m.x[1], sense=pyo.maximize)
    return m


def blocks_model():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(list(THETA), bounds=(0, 1), initialize=1 / 3)
    m.outcomes = blocks.Outcomes(THETA, m.x)
    m.budget = pyo.Constraint(expr=sum(m.x.values()) == 1)
    m.goal = pyo.Objective(expr=blocks.cvar(m.outcomes, tail=0.2) + blocks.variance(m.outcomes))
    return m


def raised(function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except ValueError as error:
        return error
    raise AssertionError("nothing was raised")


def stored_objects():
    solver, legacy = SolverFactory("algencan_py"), pyo.SolverFactory("algencan_py")
    solver.config.node_limit = legacy.options["node_limit"] = 77
    results = solver.solve(matvec_model())
    for config in (solver.config, legacy.config, results.solver_config, results):
        config.value()  # release c21ad96 pickles only settings that have been read
    best = portfolio.optimize(THETA, tail=0.2, max_assets=2, min_position=0.1)
    return {
        "matvec model": matvec_model(),
        "blocks model": blocks_model(),
        "portfolio": best,
        "summary": portfolio.summarize(best.model),
        "backtest": portfolio.backtest(PRICES, window=20, every=10, horizon=2, scenarios=20, tail=0.2),
        "error": raised(portfolio.optimize, THETA, tail=0.2, min_return=2),
        "cross-check": cross_check(matvec_model()),
        "minimum": minimize(lambda x: (x[0] - 2) ** 2, [0.0]),
        "results": results,
        "legacy results": legacy.solve(matvec_model()),
        "solver": solver,
        "legacy solver": legacy,
    }


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(gzip.compress(pickle.dumps(stored_objects(), protocol=4), mtime=0))
