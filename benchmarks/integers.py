"""Value at Risk and index trackers: the best portfolio within a time limit, and proofs beside HiGHS in the same run."""

from __future__ import annotations

import argparse
import csv
import math
import statistics
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from threadpoolctl import threadpool_limits

import harness
import peers
from harness import Figure, speed_up
from pyomo_algencan import matvec
from pyomo_algencan.portfolio import blocks

LISTED_SECONDS, TRACKER_SECONDS, LARGE_SECONDS = 2.0, 5.0, 10.0
# The listed outcomes have eight decimals, and HiGHS found them with its own tolerances.
LISTED_TOLERANCE = 1e-7
LARGE_TAILS = (0.01, 0.05)
FRESH_MULTIPLE = 10
# For each tracker in portfolio_models/objectives.csv: its days, its assets, how many it may hold, and its power.
TRACKERS = {"track_l1_card": (250, 30, 5, 1), "track_l2_card": (1000, 100, 10, 2)}


@dataclass(frozen=True)
class Listed:
    """A row of var_optima.csv: the best known k-th worst outcome."""

    theta: np.ndarray
    k: int
    outcome: float
    proved: bool

    def prove(self) -> tuple[float, float]:
        """Our engine time and outcome, on a new model."""
        weights, results = _solve(_least(blocks.value_at_risk, self.theta, self.k), None)
        if not results.extra_info.proved:
            sys.exit(f"Our optimum for {self} is not proved.")
        return results.timing_info.engine_time, _kth_worst(self.theta, weights, self.k)

    def __str__(self) -> str:
        return "{:>5,} days of {:>3} assets, k = {:<3}".format(*self.theta.shape, self.k)


class Benchmark:
    """Each public method is one measure."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.arguments, self.folder = arguments, arguments.folder or harness.DEFAULT_FOLDER

    def listed(self) -> Iterator[Figure]:
        excesses, seconds = [], self.arguments.seconds or LISTED_SECONDS
        for case in self._cases():
            weights, results = _solve(_least(blocks.value_at_risk, case.theta, case.k), seconds)
            outcome = _kth_worst(case.theta, weights, case.k)
            excesses.append(case.outcome - outcome)
            print(f"{case} {outcome:.8f}, listed {case.outcome:.8f}   {_ending(results)}", flush=True)
        if excesses:
            met = sum(excess <= LISTED_TOLERANCE for excess in excesses)
            result = "" if met == len(excesses) else f"at most {max(excesses):.1e} short"
            measure = f"{len(excesses)} portfolios of least VaR, stopped after {seconds:g} s"
            yield Figure(measure, f"{met} as good as the best known", "", result)

    def highs(self) -> Iterator[Figure]:
        ours, theirs, finished = [], [], True
        for case in (case for case in self._cases() if case.proved):
            seconds, outcome = harness.fastest(case.prove)
            peer_seconds, weights = peers.highs_value_at_risk(case.theta, case.k, self.arguments.highs_time_limit)
            finished &= weights is not None
            best = case.outcome if weights is None else _kth_worst(case.theta, weights, case.k)
            if not abs(outcome - best) <= LISTED_TOLERANCE:
                sys.exit(f"Our k-th worst outcome for {case} is {outcome:.9f}, but the best is {best:.9f}.")
            print(f"{case} {outcome:.8f}   engine {seconds:7.3f} s   HiGHS {peer_seconds:7.2f} s", flush=True)
            ours.append(seconds)
            theirs.append(peer_seconds)
        if ours:
            mean, measure = statistics.geometric_mean, f"{len(ours)} proofs of least VaR, engine"
            yield speed_up(measure, mean(ours), "HiGHS with a tightened M", mean(theirs), finished)

    def large(self) -> Iterator[Figure]:
        """The instance's last asset is riskless, and is left out."""
        m, n, seconds = self.arguments.scenarios, self.arguments.assets, self.arguments.seconds or LARGE_SECONDS
        more = argparse.Namespace(folder=self.arguments.folder, scenarios=(1 + FRESH_MULTIPLE) * m, assets=n + 1)
        theta, fresh = np.split(np.ascontiguousarray(harness.load_instance(more)[:, :n]), [m])
        for tail in LARGE_TAILS:
            k = max(1, round(tail * m))
            ours, results = _solve(_least(blocks.value_at_risk, theta, k), seconds)
            convex, _ = _solve(_least(blocks.cvar, theta, k), None)
            print(f"A tail of {tail:.0%}: {_ending(results)}", flush=True)
            measure = f"VaR at a {tail:.0%} tail, {m:,} × {n}, after {seconds:g} s"
            for name, table, rank in (measure, theta, k), (f"{measure}, on fresh scenarios", fresh, FRESH_MULTIPLE * k):
                first, second = (1 - _kth_worst(table, weights, rank) for weights in (ours, convex))
                change = f"{100 * abs(second - first):.2f} points {'less' if first <= second else 'more'}"
                yield Figure(name, f"{first:.2%}", f"The CVaR optimum: {second:.2%}", change)

    def trackers(self) -> Iterator[Figure]:
        known = {row["case"]: row for row in _rows(self.folder / "portfolio_models" / "objectives.csv")}
        if not known:
            return
        returns, met, seconds = self._growth() - 1, 0, self.arguments.seconds or TRACKER_SECONDS
        for name, (days, assets, most, power) in TRACKERS.items():
            table, index = returns[-days:, :assets].copy(), returns[-days:].mean(axis=1)
            weights, results = _solve(_tracker(table, index, most, power), seconds)
            if np.count_nonzero(weights) > most:
                sys.exit(f"Our portfolio for {name} holds more than {most} assets.")
            distance, best = np.mean(abs(table @ weights - index) ** power), float(known[name]["objective"])
            met += distance <= best + float(known[name]["tolerance"])
            print(f"{name} {distance:.9g}, best known {best:.9g}   {_ending(results)}", flush=True)
        yield Figure(f"{len(TRACKERS)} index trackers, stopped after {seconds:g} s", f"{met} as good as the best known")

    def _growth(self) -> np.ndarray:
        prices = np.genfromtxt(self.folder / "data" / "prices_us_2015_2024.csv", delimiter=",", skip_header=1)[:, 1:]
        return prices[1:] / prices[:-1]

    def _cases(self) -> Iterator[Listed]:
        for row in _rows(self.folder / "reference" / "var_optima.csv"):
            theta = self._growth()[-int(row["days"]) :, : int(row["assets"])].copy()
            yield Listed(theta, int(row["k"]), float(row["var"]), row["optimal"] == "yes")


def _rows(path: Path) -> list[dict[str, str]]:
    if not path.is_file():
        print(f"A measure is left out, since there is no {path}")
        return []
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def _long_only(n: int) -> Any:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(n), bounds=(0, 1))
    model.budget = pyo.Constraint(expr=sum(model.x.values()) == 1)
    return model


def _least(measure: Callable[..., Any], theta: np.ndarray, k: int) -> Any:
    model = _long_only(theta.shape[1])
    model.risk = pyo.Objective(expr=measure(blocks.Outcomes(theta, model.x), tail=k / len(theta)))
    return model


def _tracker(returns: np.ndarray, index: np.ndarray, most: int, power: int) -> Any:
    model = _long_only(returns.shape[1])
    model.held = pyo.Var(model.x.index_set(), domain=pyo.Binary)
    model.links = pyo.Constraint(model.x.index_set(), rule=lambda m, j: m.x[j] <= m.held[j])
    model.few = pyo.Constraint(expr=sum(model.held.values()) <= most)
    misses = [row - target for row, target in zip(matvec(returns, model.x), index.tolist())]
    model.distance = pyo.Objective(expr=sum(abs(miss) if power == 1 else miss**power for miss in misses) / len(index))
    return model


def _solve(model: Any, seconds: float | None) -> tuple[np.ndarray, Any]:
    results = SolverFactory("algencan_py").solve(model, time_limit=seconds, raise_exception_on_nonoptimal_result=False)
    if results.incumbent_objective is None:
        sys.exit(results.extra_info.message)
    weights = np.array([weight.value for weight in model.x.values()])
    if weights.min() < 0 or abs(weights.sum() - 1) > LISTED_TOLERANCE:
        sys.exit("Our weights are negative, or do not sum to 1.")
    return weights, results


def _kth_worst(theta: np.ndarray, weights: np.ndarray, k: int) -> float:
    return float(np.sort(theta @ weights)[k - 1])


def _ending(results: Any) -> str:
    info = results.extra_info
    return f"{'proved' if info.proved else f'gap {info.gap:.1%}'} after {results.timing_info.wall_time:.2f} s"


def main() -> None:
    measures = ["listed", "trackers", "large", "highs"]
    parser = argparse.ArgumentParser(description=__doc__)
    harness.add_instance_arguments(parser)
    parser.set_defaults(assets=100)
    add = parser.add_argument
    add("--measure", action="append", choices=measures, help="only this one; may be repeated")
    add("--seconds", type=float, help="our time limit for each case, in place of the measure's own")
    add("--highs-time-limit", type=float, default=math.inf, metavar="SECONDS", help="per case; a stop leaves no ratio")
    arguments = parser.parse_args()

    print(harness.describe_machine(["numpy", "scipy", "pyomo", "highspy"]))
    benchmark = Benchmark(arguments)
    harness.solve(_least(blocks.value_at_risk, 1 + np.eye(3) / 10, 2))  # imports the engine and its BLAS
    with threadpool_limits(1):  # it reaches only the libraries that are loaded by now
        harness.print_figures(figure for name in arguments.measure or measures for figure in getattr(benchmark, name)())


if __name__ == "__main__":
    main()
