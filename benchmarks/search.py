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
from harness import REPEATS, Figure, require_same_govo, timed
from pyomo_algencan.portfolio import govo_model, summarize

# p per 10,000 scenarios, and the return floors as shares of the best asset's mean.
PAPER_P, HIGH_SHARE, LOW_SHARE = 9900, 0.95, 0.7
EASY_TARGET, HARD_TARGET = 30, 20
# With --to-target, HiGHS gets this multiple of the time at which the target is met.
TARGET_MARGIN = 1.1
# Noise matters little to a run that takes longer than this, so it is not repeated.
REPEAT_BELOW_SECONDS = 0.5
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
QUICK_EASY = [Case(HIGH_SHARE, 0.01), Case(HIGH_SHARE, 0.05), Case(HIGH_SHARE, 0.05, 7)]
QUICK_HARD = [Case(LOW_SHARE, 0.05, 7)]


@dataclass(frozen=True)
class Race:
    case: Case
    ours: float
    theirs: float
    stopped: bool

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours

    def __str__(self) -> str:
        bound = "; a lower bound, as HiGHS was stopped" if self.stopped else ""
        return f"{self.ours:.3f} s against {self.theirs:.2f} s ({self.case}){bound}"


class Benchmark:
    """Each public method is one measure."""

    def __init__(self, theta: np.ndarray, arguments: argparse.Namespace) -> None:
        self.theta, self.p = theta, PAPER_P * len(theta) // 10_000
        self.best_mean = float(theta.mean(axis=0).max())
        self.easy_cases, self.hard_cases = (QUICK_EASY, QUICK_HARD) if arguments.quick else (EASY, HARD)
        self.highs_time_limit, self.to_target = arguments.highs_time_limit, arguments.to_target
        self._proofs: dict[Case, tuple[float, float]] = {}

    def easy(self) -> Iterator[Figure]:
        races = [self._race(case, EASY_TARGET) for case in self.easy_cases]
        worst = min(races, key=lambda race: race.ratio)
        measure = f"`engine_time` against HiGHS, the worst of {len(races)} cases of Problem 3, and of 4 at 0.95Θ"
        yield Figure(measure, str(worst), worst.ratio, "×", EASY_TARGET, higher_is_better=True)

    def hard(self) -> Iterator[Figure]:
        races = [self._race(case, HARD_TARGET) for case in self.hard_cases]
        ours = statistics.geometric_mean(race.ours for race in races)
        theirs = statistics.geometric_mean(race.theirs for race in races)
        detail = f"{ours:.3f} s against {theirs:.2f} s"
        if stopped := sum(race.stopped for race in races):
            detail += f"; a lower bound, as HiGHS was stopped in {stopped}"
        measure = f"`engine_time` against HiGHS, Problem 4 at 0.7Θ, geometric mean of {len(races)} cases"
        yield Figure(measure, detail, theirs / ours, "×", HARD_TARGET, higher_is_better=True)
        worst = min(races, key=lambda race: race.ratio)
        yield Figure("The worst of those cases", str(worst), worst.ratio, "×", 1, higher_is_better=True)

    def stopped(self) -> Iterator[Figure]:
        losses = {}
        for case in self.hard_cases:
            model = self._model(case)
            results = SolverFactory("algencan_py").solve(
                model, time_limit=STOP_SECONDS, load_solutions=False, raise_exception_on_nonoptimal_result=False
            )
            losses[case] = math.inf
            if results.incumbent_objective is not None:
                results.solution_loader.load_solution()
                losses[case] = 100 * max(0.0, 1 - self._checked_govo(model, case) / self._proof(case)[1])
            print(f"{case!s:<28} after {results.timing_info.wall_time:.2f} s, {losses[case]:.4f}% below", flush=True)
        worst = max(losses, key=losses.__getitem__)
        measure = f"Problem 4 at 0.7Θ stopped after {STOP_SECONDS:g} s, the most that GOVO is below the optimum"
        yield Figure(measure, str(worst), losses[worst], "%", 0.1, higher_is_better=False)

    def frontier(self) -> Iterator[Figure]:
        """The floors run from the return of Problem 1's optimum up, so each one binds."""
        lowest = summarize(self._cold(None)).expected_return
        floors = np.linspace(lowest, TOP_SHARE * self.best_mean, FRONTIER_POINTS).tolist()

        def sweep() -> list[float]:
            model, solver = govo_model(self.theta, p=self.p, min_return=floors[0]), SolverFactory("algencan_py")
            objectives = []
            for floor in floors:
                model.min_return = floor
                objectives.append(solver.solve(model).incumbent_objective)
            return objectives

        for threads, words in (1, "one thread"), (2, "two threads"):
            with threadpool_limits(threads):
                seconds, objectives = min(timed(sweep) for _ in range(REPEATS))
                cold = min(timed(lambda: self._cold(floors[FRONTIER_POINTS // 2]))[0] for _ in range(REPEATS))
            for point in range(0, FRONTIER_POINTS, 7):
                require_same_govo(objectives[point], summarize(self._cold(floors[point])).govo, "a fresh solve")
            measure = f"A {FRONTIER_POINTS}-point frontier by re-solves against one cold build and solve, on {words}"
            yield Figure(measure, f"{seconds:.3f} s against {cold:.3f} s", seconds / cold, "×", 8, False)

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
        if case not in self._proofs:
            times: list[float] = []
            while len(times) < REPEATS and min(times, default=0.0) < REPEAT_BELOW_SECONDS:
                results = harness.solve(model := self._model(case))
                if not results.extra_info.proved:
                    sys.exit(f"Our optimum for {case} is not proved.")
                times.append(results.timing_info.engine_time)
            self._proofs[case] = min(times), self._checked_govo(model, case)
        return self._proofs[case]

    def _race(self, case: Case, target: float) -> Race:
        ours, govo = self._proof(case)
        limit = min(self.highs_time_limit, TARGET_MARGIN * target * ours if self.to_target else math.inf)
        floor = case.share * self.best_mean
        theirs, highs_govo = peers.highs_adding_scenarios(self.theta, self.p, floor, case.xi, case.q, limit)
        if highs_govo is not None:
            require_same_govo(govo, highs_govo, "HiGHS")
        race = Race(case, ours, theirs, stopped=highs_govo is None)
        note = "   stopped at the limit" if race.stopped else ""
        times = f"engine {ours:7.3f} s   HiGHS {theirs:7.2f} s {race.ratio:7.1f}×"
        print(f"{case!s:<28} GOVO {govo:.9f}   {times}{note}", flush=True)
        return race


def main() -> None:
    measures = ["easy", "hard", "stopped", "frontier"]
    parser = argparse.ArgumentParser(description=__doc__)
    harness.add_instance_arguments(parser)
    add = parser.add_argument
    add("--measure", action="append", choices=measures, help="only this one; may be repeated")
    add("--quick", action="store_true", help="only four of the cheapest cases")
    add("--highs-time-limit", type=float, default=math.inf, metavar="SECONDS", help="per case; a ratio is then a bound")
    add("--to-target", action="store_true", help="stop HiGHS on each case once the target ratio is shown")
    arguments = parser.parse_args()

    print(harness.describe_machine(["numpy", "scipy", "pyomo", "highspy"]))
    benchmark = Benchmark(harness.load_instance(arguments), arguments)
    harness.solve(govo_model([[1.0, 1.2], [1.1, 0.9]], p=1, max_assets=1))  # imports the engine and its BLAS
    with threadpool_limits(1):  # it reaches only the libraries that are loaded by now
        harness.print_figures(
            [figure for name in arguments.measure or measures for figure in getattr(benchmark, name)()]
        )


if __name__ == "__main__":
    main()
