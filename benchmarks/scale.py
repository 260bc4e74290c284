"""Other shapes and larger sizes than the paper's, each beside its peer in the same run."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

import free_cvar
import harness
import processes
import sizes
import solvers
from harness import Figure, duration, engine_time, require_same_govo, rounded, solve, speed_up
from pyomo_algencan import matvec
from pyomo_algencan.portfolio import govo_model

TAIL, SECOND_TAIL, SHARE = 0.01, 0.05, 0.9
# At its default accuracy cvqp breaks the CVaR limit by 0.01. At this one, the objectives agree to CVQP_TOLERANCE.
CVQP_ACCURACY, CVQP_TOLERANCE = 1e-6, 1e-3
# With --one-case, cvqp gets this many assets, at which it ends sooner.
CVQP_FEW_ASSETS = 200
CONTROL_TOLERANCE = 1e-5  # relative
CONTROL_STEPS = 33_333
HOUR = 3600.0


def limited_model(theta: np.ndarray, floors: dict[float, float], covariance: np.ndarray | None = None) -> Any:
    """Maximise the mean, less half the variance if a covariance is given, with a floor under GOVO at each tail."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(theta.shape[1]), bounds=(0, None))
    model.budget = pyo.Constraint(expr=pyo.quicksum(model.x.values()) == 1)
    rows, model.tails = matvec(theta, model.x), pyo.Block(list(floors))
    for tail, block in model.tails.items():
        block.level, block.z = pyo.Var(), pyo.Var(range(len(theta)), bounds=(0, None))
        block.short = pyo.Constraint(range(len(theta)), rule=lambda b, i: b.z[i] >= b.level - rows[i])
        shortfall = pyo.quicksum(block.z.values()) / round(tail * len(theta))
        block.floor = pyo.Constraint(expr=block.level - shortfall >= floors[tail])
    reward = pyo.quicksum(mean * x for mean, x in zip(theta.mean(axis=0).tolist(), model.x.values()))
    if covariance is not None:
        reward -= pyo.quicksum(x * row for x, row in zip(model.x.values(), matvec(covariance, model.x))) / 2
    model.reward = pyo.Objective(expr=reward, sense=pyo.maximize)
    return model


def govo_of(theta: np.ndarray, model: Any, tail: float) -> float:
    outcomes = theta @ np.array([x.value for x in model.x.values()])
    return float(np.sort(outcomes)[: round(tail * len(theta))].mean())


def control_model(steps: int) -> Any:
    """The Van der Pol oscillator over five seconds, with a bounded control, by Euler's method."""
    model, h = pyo.ConcreteModel(), 5 / steps
    model.v, model.q = pyo.Var(range(steps + 1), initialize=0), pyo.Var(range(steps + 1), initialize=1)
    model.u = pyo.Var(range(steps), bounds=(-0.75, 1), initialize=0)
    v, q, u = model.v, model.q, model.u
    v[0].fix()
    q[0].fix()
    force = {i: v[i + 1] == v[i] + h * ((1 - q[i] ** 2) * v[i] - q[i] + u[i]) for i in range(steps)}
    model.force = pyo.Constraint(range(steps), rule=force)
    model.motion = pyo.Constraint(range(steps), rule={i: q[i + 1] == q[i] + h * v[i] for i in range(steps)})
    model.effort = pyo.Objective(expr=h * pyo.quicksum(v[i] ** 2 + q[i] ** 2 + u[i] ** 2 for i in range(steps)))
    return model


class Benchmark:
    """Each public method is one measure."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self._arguments, self.theta = arguments, harness.load_instance(arguments)
        self._best_mean = float(self.theta.mean(axis=0).max())

    def _instance(self, scenarios: int, assets: int) -> np.ndarray:
        return harness.load_instance(
            argparse.Namespace(folder=self._arguments.folder, scenarios=scenarios, assets=assets)
        )

    def limits(self) -> Iterator[Figure]:
        base, model = engine_time(lambda: govo_model(self.theta, tail=TAIL, min_return=SHARE * self._best_mean))
        one = {TAIL: govo_of(self.theta, model, TAIL)}
        two = {**one, SECOND_TAIL: 1.01 * govo_of(self.theta, model, SECOND_TAIL)}
        for name, floors in ("one tail", one), ("two tails", two):
            seconds, limited = engine_time(partial(limited_model, self.theta, floors))
            require_same_govo(min(govo_of(self.theta, limited, tail) - floors[tail] for tail in floors), 0, "the limit")
            result = f"{rounded(seconds / base)} times the time of least CVaR"
            yield Figure(f"Best return under a CVaR limit at {name}, engine", duration(seconds), "", result)

    def cvqp(self) -> Iterator[Figure]:
        import cvqp

        n = CVQP_FEW_ASSETS if self._arguments.one_case else 2 * self.theta.shape[1]
        theta, floor = self._instance(len(self.theta), n), 0.95
        covariance = np.cov(theta.T)

        def our_weights() -> np.ndarray:
            solve(model := limited_model(theta, {TAIL: floor}, covariance))
            return np.array([x.value for x in model.x.values()])

        def their_result() -> Any:
            rows = sp.csr_matrix(sp.vstack([np.ones((1, n)), sp.eye(n)]))
            sides = np.r_[1, np.zeros(n)], np.r_[1, np.full(n, np.inf)]
            problem = covariance, 1 - theta.mean(axis=0), 1 - theta, rows, *sides, 1 - TAIL, 1 - floor
            settings = cvqp.Settings(abstol=CVQP_ACCURACY, reltol=CVQP_ACCURACY, time_limit=self._arguments.time_limit)
            return cvqp.solve(*problem, settings=settings)

        def judged(x: np.ndarray) -> tuple[float, float]:
            """The objective, and the largest violation."""
            govo = np.sort(theta @ x)[: round(TAIL * len(theta))].mean()
            return np.mean(theta @ x) - x @ covariance @ x / 2, max(floor - govo, abs(x.sum() - 1), -x.min())

        (ours, weights), (theirs, result) = harness.least_time(our_weights), harness.least_time(their_result)
        (best, violation), (reached, their_violation) = judged(weights), judged(result.x)
        print(f"Our objective is {best:.7f}, with a violation of {violation:.1e}")
        print(f"cvqp's is {reached:.7f}, with a violation of {their_violation:.1e}; its status is {result.status}")
        finished = result.status == "optimal"
        if violation > harness.GOVO_TOLERANCE or (finished and abs(best - reached) > CVQP_TOLERANCE):
            sys.exit("Our answer and that of cvqp differ.")
        yield speed_up(f"Mean-variance under a CVaR limit, {n:,} assets, whole call", ours, "cvqp", theirs, finished)

    def whole(self) -> Iterator[Figure]:
        yield sizes.whole_call(self.theta)
        yield sizes.whole_call(self._instance(10 * len(self.theta), self.theta.shape[1]))

    def million(self) -> Iterator[Figure]:
        yield self._from_a_map(100, self.theta.shape[1] // 2)

    def ten_million(self) -> Iterator[Figure]:
        yield self._from_a_map(1000, self.theta.shape[1] // 10)

    def _from_a_map(self, chunks: int, assets: int) -> Figure:
        with sizes.mapped(self._instance(len(self.theta), assets), chunks) as theta:
            return sizes.whole_call(theta)

    def process(self) -> Iterator[Figure]:
        return processes.figures()

    def control(self) -> Iterator[Figure]:
        model, limit = control_model(CONTROL_STEPS * len(self.theta) // 10_000), self._arguments.time_limit
        solvers.warm_up()
        (ours, best), (theirs, reached) = (
            solvers.solve_apart(name, model, limit, lambda solved: pyo.value(solved.effort))
            for name in (solvers.OURS, solvers.PEER)
        )
        if not ours.converged or best is None:
            sys.exit(f"The control problem ended with the status {ours.status}.")
        if theirs.converged and (reached is None or abs(best - reached) > CONTROL_TOLERANCE * abs(best)):
            sys.exit(f"Our objective is {best}, but that of POUNCE is {reached}.")
        measure = f"Optimal control in {len(model.u):,} steps, `solve`"
        yield speed_up(measure, ours.seconds, "POUNCE", theirs.seconds, theirs.converged)

    def free(self) -> Iterator[Figure]:
        returns, limit = free_cvar.daily_returns(*self.theta.shape), self._arguments.time_limit
        ours, best = harness.fastest(partial(free_cvar.ours, returns))
        theirs, reached = harness.fastest(partial(free_cvar.piqp_sparse, returns, limit))
        if reached is not None:
            require_same_govo(1 - best, 1 - reached, "PIQP")
        measure = "Least CVaR at a 5% tail with free weights, `solve`"
        yield speed_up(measure, ours, "PIQP", theirs, reached is not None)


def main() -> None:
    # Memory comes first: later, a child would reuse what earlier measures have freed, and seem to need none.
    measures = ["whole", "million", "ten_million", "process", "limits", "cvqp", "control", "free"]
    parser = argparse.ArgumentParser(description=__doc__)
    harness.add_instance_arguments(parser)
    parser.add_argument("--measure", action="append", choices=measures, help="only this one; may be repeated")
    parser.add_argument("--time-limit", type=float, default=HOUR, metavar="SECONDS", help="a stop leaves no ratio")
    parser.add_argument("--one-case", action="store_true", help=f"give cvqp only {CVQP_FEW_ASSETS} assets")
    arguments = parser.parse_args()

    print(harness.describe_machine(["numpy", "scipy", "pyomo"]))
    benchmark = Benchmark(arguments)
    solve(govo_model(benchmark.theta[:100], p=90))
    with threadpool_limits(1):  # it reaches only the libraries that are loaded by now
        chosen = [name for name in measures if name in (arguments.measure or measures)]
        harness.print_figures(figure for name in chosen for figure in getattr(benchmark, name)())


if __name__ == "__main__":
    main()
