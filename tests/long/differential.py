"""A seeded differential run against GLPK and HiGHS: `make differential ARGS="COUNT FIRST_SEED"`.

The peers judge each program as it was drawn. We solve it through Pyomo with its rows and columns rescaled.
"""

import logging
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from integer_oracles import glpk_verdict
from pyomo_algencan._cross_check.linear_program import LinearProgram
from random_programs import KINDS, Program, random_program

VERDICTS = ("optimal", "infeasible", "unbounded")
TOLERANCE = 1e-6
MOST_SWITCHED = 10


def draw(seed):
    """Return a program, the same in other units, and the columns that are binary."""
    rng = np.random.default_rng(seed)
    kind = (*KINDS, "integer")[seed % (len(KINDS) + 1)]
    if kind != "integer":
        program = random_program(kind, rng, rng.choice([4, 10, 25]))
        return program, program.scaled(rng, rng.choice([0, 2, 6])), ()
    program, binaries = _with_switches(random_program("portfolio", rng, MOST_SWITCHED), rng)
    return program, program.scaled(rng, rng.choice([0, 2, 6]), keep=binaries), binaries


def _with_switches(program, rng):
    """Give each weight a binary, a minimum position and a cap, and limit their number."""
    n, width = int(program.matrix[-2].sum()), len(program.cost)
    weights, identity = np.eye(n, width), np.eye(n)
    floors, cap = rng.integers(0, 4, n) / 8, rng.choice([0.5, 1])
    rows = [
        [program.matrix, np.zeros((len(program.matrix), n))],
        [weights, -np.diag(floors)],
        [-weights, cap * identity],
    ]
    return Program(
        np.r_[program.cost, np.zeros(n)],
        np.block([*rows, [np.zeros((1, width)), np.ones((1, n))]]),
        np.r_[program.row_lower, np.zeros(2 * n + 1)],
        np.r_[program.row_upper, np.full(2 * n, np.inf), rng.integers(1, n + 1)],
        np.r_[program.lower, np.zeros(n)],
        np.r_[program.upper, np.ones(n)],
    ), tuple(range(width, width + n))


def peers(program, binaries):
    """The verdicts of those peers that reach one, as (status, objective)."""
    sides = program.row_lower, program.row_upper, program.lower, program.upper
    linear = replace(LinearProgram(program.cost, csr_array(program.matrix), *sides), integers=binaries)
    highs = milp(
        program.cost,
        integrality=np.isin(np.arange(len(program.cost)), binaries),
        bounds=Bounds(program.lower, program.upper),
        constraints=LinearConstraint(program.matrix, program.row_lower, program.row_upper),
        options={"presolve": False, "mip_rel_gap": 1e-9},
    )
    verdicts = [
        glpk_verdict(linear),
        ({0: "optimal", 2: "infeasible", 3: "unbounded"}.get(highs.status), highs.fun),
    ]
    return [verdict for verdict in verdicts if verdict[0] in VERDICTS]


def judge(seed):
    """Return "right", "unsolved" or "wrong". An answer is wrong if no peer shares it, or a bound if all beat it."""
    program, rescaled, binaries = draw(seed)
    model = rescaled.model(dense=not binaries and seed % 5 == 0)
    for column in binaries:
        model.x[column].domain = pyo.Binary
    results = pyo.SolverFactory("algencan_py").solve(model, options={"relative_gap": 1e-8})
    status, verdicts = str(results.solver.termination_condition), peers(program, binaries)
    optima = [objective for verdict, objective in verdicts if verdict == "optimal"]
    slack = TOLERANCE * max(1, *map(abs, optima), 0)
    if optima and results.problem.lower_bound > max(optima) + slack:
        return "wrong"
    if status not in VERDICTS:
        return "unsolved"
    if status == "optimal":
        return "right" if any(abs(results.problem.upper_bound - optimum) <= slack for optimum in optima) else "wrong"
    return "right" if any(verdict == status for verdict, _ in verdicts) else "wrong"


def main(count=10_000, first=0):
    logging.getLogger("pyomo").setLevel(logging.ERROR)
    tally = Counter()
    for seed in range(first, first + count):
        tally[judgement := judge(seed)] += 1
        if judgement != "right":
            print(f"seed {seed}: {judgement}", flush=True)
    print(", ".join(f"{tally[name]:,} {name}" for name in ("right", "unsolved", "wrong")))
    return int(tally["wrong"] > 0 or tally["unsolved"] > count / 1000)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
