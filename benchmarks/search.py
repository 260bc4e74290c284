"""Proofs of Problems 3 and 4 beside HiGHS in the same run, and a frontier by re-solves."""

from __future__ import annotations

import argparse
import math
import statistics
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.contrib.solver.common.factory import SolverFactory
from threadpoolctl import threadpool_limits

import harness
import peers
from harness import Figure, duration, require_same_govo, rounded, speed_up, timed
from pyomo_algencan.portfolio import govo_model, summarize

# p per 10,000 scenarios, and the return floors as shares of the best asset's mean.
PAPER_P, HIGH_SHARE, LOW_SHARE = 9900, 0.95, 0.7
STOP_SECONDS = 1.0
FRONTIER_POINTS = 50
# The frontier's last floor, just inside the highest one that can be met.
TOP_SHARE = 0.999


@dataclass(frozen=True)
class Case:
    share: float
    xi: float
    q: int | None = None

    def __str__(self) -> str:
        return f"r = {self.share}Θ, ξ = {self.xi:.2f}" + (f", q = {self.q}" if self.q else "")


EASY = [Case(share, percent / 100) for share in (HIGH_SHARE, LOW_SHARE) for percent in range(1, 11)]
EASY += [Case(HIGH_SHARE, 0.05, q) for q in range(7, 2, -1)]
HARD = [Case(LOW_SHARE, 0.05, q) for q in range(7, 2, -1)]
ONE_CASE = HARD[0]


class Benchmark:
    """Each public method is one measure."""

    def __init__(self, theta: np.ndarray, arguments: argparse.Namespace) -> None:
        self.theta, self.p = theta, PAPER_P * len(theta) // 10_000
        self.best_mean = float(theta.mean(axis=0).max())
        self.highs_time_limit, self.one_case = arguments.highs_time_limit, arguments.one_case
        self._proofs: dict[Case, tuple[float, float]] = {}

    def proofs(self) -> Iterator[Figure]:
        """Our side alone, which takes seconds where HiGHS takes an hour."""
        times = [self._proof(case)[0] for case in EASY + HARD]
        ours = f"{duration(statistics.geometric_mean(times))}; the slowest {duration(max(times))}"
        yield Figure(f"{len(times)} proofs with minimum positions or few assets, engine", ours, "", "all proved")

    def highs(self) -> Iterator[Figure]:
        if self.one_case:
            yield self._race(f"Proving the best portfolio of at most {ONE_CASE.q} assets", [ONE_CASE])
        else:
            yield self._race(f"{len(EASY)} easier proofs", EASY)
            yield self._race(f"{len(HARD)} harder proofs", HARD)

    def stopped(self) -> Iterator[Figure]:
        losses = {}
        for case in HARD:
            model = self._model(case)
            results = SolverFactory("algencan_py").solve(
                model, time_limit=STOP_SECONDS, load_solutions=False, raise_exception_on_nonoptimal_result=False
            )
            losses[case] = math.inf
            if results.incumbent_objective is not None:
                results.solution_loader.load_solution()
                losses[case] = 100 * max(0.0, 1 - self._checked_govo(model, case) / self._proof(case)[1])
            print(f"{case!s:<28} after {results.timing_info.wall_time:.2f} s, {losses[case]:.4f}% below", flush=True)
        measure = f"{len(HARD)} harder proofs, stopped after {STOP_SECONDS:g} s"
        yield Figure(measure, f"at most {max(losses.values()):.2f}% below the optimum")

    def frontier(self) -> Iterator[Figure]:
        """The floors run from the return of Problem 1's optimum up, so each one binds."""
        lowest = summarize(self._cold(None)).expected_return
        floors = np.linspace(lowest, TOP_SHARE * self.best_mean, FRONTIER_POINTS).tolist()

        def sweep() -> tuple[float, list[float]]:
            model, solver = govo_model(self.theta, p=self.p, min_return=floors[0]), SolverFactory("algencan_py")
            solver.solve(model)

            def resolve(floor: float) -> float:
                model.min_return = floor
                return solver.solve(model).incumbent_objective

            return timed(lambda: [resolve(floor) for floor in floors[1:]])

        seconds, objectives = harness.fastest(sweep)
        for floor, objective in list(zip(floors[1:], objectives))[::8]:
            require_same_govo(objective, summarize(self._cold(floor)).govo, "a fresh solve")
        each = seconds / len(objectives)
        passes = f"{rounded(each / harness.one_pass(self.theta))} passes"
        yield Figure(f"A re-solve along a frontier of {FRONTIER_POINTS} points, `solve`", duration(each), "", passes)

    def _cold(self, floor: float | None) -> Any:
        model = govo_model(self.theta, p=self.p, min_return=floor)
        harness.solve(model)
        return model

    def _model(self, case: Case) -> Any:
        floor = case.share * self.best_mean
        return govo_model(self.theta, p=self.p, min_return=floor, min_position=case.xi, max_assets=case.q)

    def _checked_govo(self, model: Any, case: Case) -> float:
        summary = summarize(model)
        held = summary.weights[summary.weights != 0]
        excess = [case.xi - held.min(), abs(held.sum() - 1), case.share * self.best_mean - summary.expected_return]
        if max(excess) > harness.GOVO_TOLERANCE or len(held) > (case.q or len(held)):
            sys.exit(f"Our portfolio for {case} breaks a rule.")
        return summary.govo

    def _proof(self, case: Case) -> tuple[float, float]:
        """Our engine time and GOVO. Every run is on a new model, so none starts from a solution."""

        def measure() -> tuple[float, float]:
            results = harness.solve(model := self._model(case))
            if not results.extra_info.proved:
                sys.exit(f"Our optimum for {case} is not proved.")
            return results.timing_info.engine_time, self._checked_govo(model, case)

        if case not in self._proofs:
            self._proofs[case] = harness.fastest(measure)
        return self._proofs[case]

    def _race(self, name: str, cases: list[Case]) -> Figure:
        ours, theirs, finished = [], [], True
        for case in cases:
            seconds, govo = self._proof(case)
            problem = self.theta, self.p, case.share * self.best_mean, case.xi, case.q
            highs_seconds, highs_govo = peers.highs_adding_scenarios(*problem, self.highs_time_limit)
            if highs_govo is None:
                finished = False
            else:
                require_same_govo(govo, highs_govo, "HiGHS")
            note = "   stopped at the limit" if highs_govo is None else ""
            times = f"engine {seconds:7.3f} s   HiGHS {highs_seconds:7.2f} s"
            print(f"{case!s:<28} GOVO {govo:.9f}   {times}{note}", flush=True)
            ours.append(seconds)
            theirs.append(highs_seconds)
        mean = statistics.geometric_mean
        return speed_up(f"{name}, engine", mean(ours), "HiGHS adding scenarios", mean(theirs), finished)


def main() -> None:
    measures = ["proofs", "stopped", "frontier", "highs"]
    parser = argparse.ArgumentParser(description=__doc__)
    harness.add_instance_arguments(parser)
    add = parser.add_argument
    add("--measure", action="append", choices=measures, help="only this one; may be repeated")
    add("--one-case", action="store_true", help="give HiGHS one of the harder cases in place of all 30")
    add("--highs-time-limit", type=float, default=math.inf, metavar="SECONDS", help="per case; a stop leaves no ratio")
    arguments = parser.parse_args()

    print(harness.describe_machine(["numpy", "scipy", "pyomo", "highspy"]))
    benchmark = Benchmark(harness.load_instance(arguments), arguments)
    harness.solve(govo_model([[1.0, 1.2], [1.1, 0.9]], p=1, max_assets=1))  # imports the engine and its BLAS
    with threadpool_limits(1):  # it reaches only the libraries that are loaded by now
        harness.print_figures(figure for name in arguments.measure or measures for figure in getattr(benchmark, name)())


if __name__ == "__main__":
    main()
