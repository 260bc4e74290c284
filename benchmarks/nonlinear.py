"""Netlib, mean-variance frontiers, Problems 3 and 4, and Kelly portfolios, beside an interior-point solver."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from threadpoolctl import threadpool_limits

import harness
import netlib
import orlib
import solvers
from harness import Figure, duration, speed_up, timed
from pyomo_algencan import matvec
from pyomo_algencan.portfolio import govo_model
from pyomo_algencan.portfolio._studies import paper_method
from solvers import OURS, PEER

TAIL = 0.01  # p = 9900 of 10,000
MIN_POSITIONS = [percent / 100 for percent in range(1, 11)]
MAIN_MIN_POSITION = 0.05
MAX_POSITIONS = (7, 6, 5, 4, 3)
TOLERANCE = 1e-6  # of the checks in NumPy
PEER_TOLERANCE = 1e-4  # an interior point leaves a little in every asset


class Benchmark:
    """Each public method is one measure."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.arguments, self.time_limit = arguments, arguments.time_limit
        self.data = (arguments.folder or harness.DEFAULT_FOLDER) / "data"
        self.solvers = [OURS] if arguments.no_peer else [OURS, PEER]

    @cached_property
    def _theta(self) -> np.ndarray:
        return harness.load_instance(self.arguments)

    def netlib(self) -> Iterator[Figure]:
        def cases(solver: str) -> Iterator[tuple[bool, float]]:
            for name, optimum in netlib.optima(self.data / "netlib").items():
                model = netlib.read_model(self.data / "netlib" / f"{name}.mps")
                yield self._case(name, solver, model, model.cost, optimum, netlib.TOLERANCE * abs(optimum))

        return self._tally("netlib", "Small Netlib programs solved to 1e-7", cases)

    def orlib(self) -> Iterator[Figure]:
        def cases(solver: str) -> Iterator[tuple[bool, float]]:
            for number in orlib.instances(self.data / "orlib"):
                model = orlib.read_model(self.data / "orlib", number)
                for point in orlib.read_frontier(self.data / "orlib", number):
                    model.target = point.mean
                    model.x.set_values(dict.fromkeys(model.x))
                    name = f"{model.name} at {point.mean}"
                    yield self._case(name, solver, model, model.variance, point.variance, point.tolerance)

        return self._tally("orlib", "OR-Library's frontier points solved to the published digits", cases)

    def _case(
        self, name: str, solver: str, model: Any, objective: Any, published: float, tolerance: float
    ) -> tuple[bool, float]:
        run = solvers.solve(solver, model, self.time_limit)
        error = abs(pyo.value(objective) - published) if run.converged else np.inf
        if not error <= tolerance and solver == OURS:
            print(f"{name}: {run.status}, off by {error:.2g} where {tolerance:.2g} is allowed", flush=True)
        return error <= tolerance, run.seconds

    def _tally(self, data: str, measure: str, cases: Callable[[str], Iterator[tuple[bool, float]]]) -> Iterator[Figure]:
        if not (self.data / data).is_dir():
            print(f"Leaving out {data}, since there is no {self.data / data}")
            return
        passed, seconds = {}, {}
        for solver in self.solvers:
            passed[solver], seconds[solver] = zip(*cases(solver))
        cells = {
            solver: f"{sum(passed[solver])} of {len(passed[solver])}, in {duration(sum(seconds[solver]))}"
            for solver in self.solvers
        }
        yield Figure(measure, cells[OURS], f"POUNCE: {cells[PEER]}" if PEER in cells else "")

    def paper(self) -> Iterator[Figure]:
        theta = self._theta
        means = theta.mean(axis=0)
        floor = self.arguments.share * float(means.max())
        build = partial(govo_model, theta, tail=TAIL, min_return=floor)

        def case(name: str, method: Callable[..., paper_method.Record], xi: float, q: int) -> tuple[bool, float]:
            seconds, record = timed(lambda: method(build(), min_position=xi))
            last = record.stages[-1]
            feasible, outcome = False, f"{last.status}: {last.message}"
            if last.summary is not None:
                weights = last.summary.weights.to_numpy()
                held = weights[weights > TOLERANCE]
                feasible = record.solved and _is_portfolio(weights) and means @ weights >= floor - TOLERANCE
                feasible = feasible and held.min() >= xi - TOLERANCE and len(held) <= q
                outcome = f"GOVO {last.summary.govo:.9f}, {len(held)} positions" + ("" if feasible else ", infeasible")
            kappa = f", κ = {last.kappa:g}" if last.kappa else ""
            print(f"{name:<38}{seconds:7.3f} s   {outcome}{kappa}", flush=True)
            return bool(feasible), seconds

        results = []
        for start in paper_method.STARTS:
            method = partial(paper_method.solve_problem3, start=start)
            results += [case(f"Problem 3, ξ = {xi:.2f}, from {start}", method, xi, len(means)) for xi in MIN_POSITIONS]
        for q in MAX_POSITIONS:
            method = partial(paper_method.solve_problem4, max_positions=q)
            results.append(case(f"Problem 4, q = {q}", method, MAIN_MIN_POSITION, q))

        feasible, slowest = sum(result[0] for result in results), max(result[1] for result in results)
        ours = f"{feasible} of {len(results)} feasible; the slowest {duration(slowest)}"
        yield Figure("The paper's local method on Problems 3 and 4, whole call", ours)

    def kelly(self) -> Iterator[Figure]:
        theta = self._theta
        equal = 1 / theta.shape[1]
        for name, start in (("equal weights", equal), ("no initial values", None)):
            measure, model = f"Kelly from {name}, `solve`", kelly_model(theta, start)
            run = solvers.solve(OURS, model, self.time_limit)
            if not (run.converged and _is_kelly_optimum(theta, model)):
                yield Figure(measure, f"not solved: {run.status}")
            elif start is None or PEER not in self.solvers:
                yield Figure(measure, duration(run.seconds))
            else:
                judge = partial(_is_kelly_optimum, theta, tolerance=PEER_TOLERANCE)
                peer, right = solvers.solve_apart(PEER, kelly_model(theta, start), self.time_limit, judge)
                yield speed_up(measure, run.seconds, "POUNCE", peer.seconds, peer.converged and bool(right))


def kelly_model(theta: np.ndarray, start: float | None) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(theta.shape[1]), domain=pyo.NonNegativeReals, initialize=start)
    growth = sum(pyo.log(outcome) for outcome in matvec(theta, model.x)) / len(theta)
    model.growth = pyo.Objective(expr=growth, sense=pyo.maximize)
    model.budget = pyo.Constraint(expr=sum(model.x.values()) == 1)
    return model


def kelly_gap(theta: np.ndarray, weights: np.ndarray) -> float:
    """The growth is concave, so no portfolio gains more than its tangent does at the best corner."""
    gradient = (1 / (theta @ weights)) @ theta / len(theta)
    return float(gradient.max() - gradient @ weights)


def _is_kelly_optimum(theta: np.ndarray, model: Any, tolerance: float = TOLERANCE) -> bool:
    weights = np.array([weight.value or 0.0 for weight in model.x.values()])
    return max(-weights.min(), abs(weights.sum() - 1), kelly_gap(theta, weights)) <= tolerance


def _is_portfolio(weights: np.ndarray) -> bool:
    return bool(weights.min() >= 0 and abs(weights.sum() - 1) <= TOLERANCE)


def main() -> None:
    measures = ["netlib", "orlib", "paper", "kelly"]
    parser = argparse.ArgumentParser(description=__doc__)
    harness.add_instance_arguments(parser)
    parser.add_argument("--measure", action="append", choices=measures, help="only this one; may be repeated")
    parser.add_argument("--share", type=float, default=0.95, help="the return floor over the best mean (default: 0.95)")
    parser.add_argument("--time-limit", type=float, default=60, metavar="SECONDS", help="per solve (default: 60)")
    parser.add_argument("--no-peer", action="store_true", help="run only our solver")
    arguments = parser.parse_args()

    print(harness.describe_machine(["numpy", "scipy", "pyomo", "pyomo-pounce"]), flush=True)
    benchmark = Benchmark(arguments)
    solvers.warm_up()
    with threadpool_limits(1):
        harness.print_figures(figure for name in arguments.measure or measures for figure in getattr(benchmark, name)())


if __name__ == "__main__":
    main()
