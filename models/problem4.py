"""Problem 4 of Birgin and Martínez (2015): Problem 3, with at most q positions.

    minimise    (k/m)·z0 + (1/m)·Σ z_i
    subject to  the rows of Problem 3,  Σ κ·x_j² / (1 + κ·x_j²) ≤ q

The sum tends to the number of positions as κ grows. From Problem 2's solution and κ = 1, κ is doubled until at most q
positions remain. The answer is a local optimum; problem4_binary.py proves the global one.
"""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

import problem3

# Once κ·ξ² > q, any q + 1 positions of at least ξ break the row, so only a minute ξ needs all of these.
KAPPAS = [2.0**doublings for doublings in range(41)]


class Stage(NamedTuple):
    kappa: float
    govo: float
    var: float
    expected_return: float
    positions: int
    seconds: float


def build(theta: np.ndarray, p: int, r: float, xi: float, q: int) -> pyo.ConcreteModel:
    model = problem3.build(theta, p, r, xi)
    x = model.x
    model.kappa = kappa = pyo.Param(initialize=1.0, mutable=True)
    model.count = pyo.Constraint(expr=sum(kappa * x[j] ** 2 / (1 + kappa * x[j] ** 2) for j in x) <= q)
    return model


def double_kappa(model: pyo.ConcreteModel, theta: np.ndarray, p: int, xi: float, q: int) -> Iterator[Stage]:
    """Yield each stage as it is solved, and raise at one that is not."""
    solver = pyo.SolverFactory("algencan_py")
    model.least.deactivate()
    model.count.deactivate()
    pyo.assert_optimal_termination(solver.solve(model))
    model.least.activate()
    model.count.activate()

    for kappa in KAPPAS:
        model.kappa = kappa
        started = time.perf_counter()
        pyo.assert_optimal_termination(solver.solve(model, warmstart=True, global_search=False))
        seconds = time.perf_counter() - started

        outcome = theta @ [weight.value for weight in model.x.values()]
        worst = np.sort(outcome)[: len(theta) - p]
        held = len(problem3.positions(model, xi))
        yield Stage(kappa, worst.mean(), worst[-1], outcome.mean(), held, seconds)
        if held <= q:
            return
    raise RuntimeError(f"{held} positions remain at κ = {kappa:g}.")


if __name__ == "__main__":
    m, n, p, xi, q = 2000, 40, 1980, 0.05, 5
    theta = np.random.default_rng(0).lognormal(np.linspace(0.0, 0.2, n), np.linspace(0.05, 0.4, n), size=(m, n))

    model = build(theta, p, 0.95 * theta.mean(axis=0).max(), xi, q)
    print("     κ      GOVO       VaR      E(R)  positions  seconds")
    for stage in double_kappa(model, theta, p, xi, q):
        print("{:6g}{:10.6f}{:10.6f}{:10.6f}{:11}{:9.3f}".format(*stage))
    print("Weights", {j: round(weight, 4) for j, weight in problem3.positions(model, xi).items()})
