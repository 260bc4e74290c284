"""Speed and memory on the paper's linear programs, beside GLPK and HiGHS in the same run."""

from __future__ import annotations

import argparse
import multiprocessing
import runpy
import statistics
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from threadpoolctl import threadpool_limits

import harness
import peers
from harness import Figure, duration, require_same_govo, rounded, solve, speed_up, timed
from pyomo_algencan._cross_check.linear_program import LinearProgram
from pyomo_algencan.portfolio import govo_model, summarize
from pyomo_algencan.portfolio._studies.program import govo_program

# The paper's cases: p per 10,000 scenarios, and the return floor as a share of the best asset's mean.
PAPER_P = (9999, 9995, 9990, 9950, 9900, 0)
FLOOR_SHARES = (None, 0.9, 0.95)
MAIN_P, MAIN_SHARE = 9900, 0.9
PLAIN_MODEL = Path(__file__).resolve().parents[1] / "models" / "problem1.py"
CAP = 0.005  # on each of 1,000 weights


@dataclass(frozen=True)
class Case:
    p: int
    share: float | None
    floor: float | None

    def __str__(self) -> str:
        return f"p = {self.p}" + (f", r = {self.share}Θ" if self.share else "")

    def model(self, theta: np.ndarray) -> Any:
        return govo_model(theta, p=self.p, min_return=self.floor)

    def solved(self, theta: np.ndarray) -> Any:
        solve(model := self.model(theta))
        return model

    def program(self, theta: np.ndarray) -> LinearProgram:
        return govo_program(theta, len(theta) - self.p, self.floor)


class Benchmark:
    """Each public method is one measure."""

    def __init__(self, theta: np.ndarray, arguments: argparse.Namespace) -> None:
        self.theta, self.arguments = theta, arguments
        self.cases = [self._case(p, share) for share in FLOOR_SHARES for p in PAPER_P]
        self.main_case = self._case(MAIN_P, MAIN_SHARE)
        self._engine = cache(self._time_engine)

    def _case(self, paper_p: int, share: float | None) -> Case:
        floor = share and share * float(self.theta.mean(axis=0).max())
        return Case(paper_p * len(self.theta) // 10_000, share, floor)

    def _time_engine(self, case: Case) -> tuple[float, float]:
        seconds, model = harness.engine_time(partial(case.model, self.theta))
        govo = summarize(model).govo
        print(f"{case!s:<22} engine {1000 * seconds:7.1f} ms   GOVO {govo:.9f}", flush=True)
        return seconds, govo

    def glpk(self) -> Iterator[Figure]:
        cases = [self.main_case] if self.arguments.one_case else self.cases
        ours, theirs, finished = [], [], True
        for case in cases:
            seconds, govo = self._engine(case)
            glpk_seconds, glpk_govo = peers.glpk(case.program(self.theta), self.arguments.glpk_time_limit)
            if glpk_govo is None:
                finished = False
            else:
                require_same_govo(govo, glpk_govo, "GLPK")
            note = "   stopped at the limit" if glpk_govo is None else ""
            print(f"{case!s:<22} GLPK {glpk_seconds:9.2f} s{note}", flush=True)
            ours.append(seconds)
            theirs.append(glpk_seconds)
        name = "Least CVaR with a return floor" if self.arguments.one_case else "18 CVaR programs"
        measure, mean = f"{name}, all scenarios to the peer, engine", statistics.geometric_mean
        yield speed_up(measure, mean(ours), "GLPK", mean(theirs), finished)

    def highs(self) -> Iterator[Figure]:
        case = self.main_case
        ours, model = harness.least_time(partial(case.solved, self.theta))
        theirs, (_, govo) = harness.least_time(partial(peers.highs, self.theta, case.p, case.floor))
        require_same_govo(summarize(model).govo, govo, "HiGHS")
        yield speed_up("Least CVaR with a return floor, all scenarios to the peer, whole call", ours, "HiGHS", theirs)

    def generation(self) -> Iterator[Figure]:
        times = [race_adding_scenarios(self.theta, case.p, case.floor) for case in self.cases]
        yield from adding_scenarios_figures("18 CVaR programs", *map(statistics.geometric_mean, zip(*times)))

    def capped(self) -> Iterator[Figure]:
        cap = CAP * 1000 / self.theta.shape[1]
        times = race_adding_scenarios(self.theta, self.main_case.p, None, cap)
        yield from adding_scenarios_figures(f"Least CVaR with weights capped at {cap:.1%}", *times)

    def passes(self) -> Iterator[Figure]:
        times, one_pass = [self._engine(case)[0] for case in self.cases], harness.one_pass(self.theta)
        mean, slowest = statistics.geometric_mean(times) / one_pass, max(times) / one_pass
        result = f"{rounded(mean)} passes; the slowest {rounded(slowest)}"
        yield Figure("18 CVaR programs, engine, in passes over the matrix", f"{duration(one_pass)} a pass", "", result)

    def algebra(self) -> Iterator[Figure]:
        theta = self.theta[: self.arguments.plain_scenarios]
        m = len(theta)
        case = Case(MAIN_P * m // 10_000, None, None)
        model = runpy.run_path(str(PLAIN_MODEL))["build"](theta, case.p)

        def read_rows() -> None:
            for row in model.component_data_objects(pyo.Constraint):
                generate_standard_repn(row.body, quadratic=False)

        ours, theirs = timed(lambda: solve(model))[0], timed(read_rows)[0]
        govo = -m / (m - case.p) * pyo.value(model.risk)
        require_same_govo(govo, summarize(case.solved(theta)).govo, "the matvec model")
        measure = f"Solving {m:,} rows of plain algebra, against only reading them"
        yield speed_up(measure, ours, "`generate_standard_repn`", theirs)

    def memory(self) -> Iterator[Figure]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "theta.npy"
            np.save(path, self.theta)
            with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as fresh_process:
                megabytes = fresh_process.submit(_extra_memory, path, self.main_case).result()
        yield Figure("Extra memory of build and solve", f"{megabytes:.0f} MB beside {self.theta.nbytes / 1e6:.0f} MB")


def race_adding_scenarios(
    theta: np.ndarray, p: int, floor: float | None, cap: float | None = None
) -> tuple[float, float, float, float]:
    """The seconds of our engine, of HiGHS's `run` calls, of our whole call and of its whole call."""
    build = partial(govo_model, theta, p=p, min_return=floor, max_weight=cap)
    engine, model = harness.engine_time(build)
    whole, _ = harness.least_time(lambda: solve(build()))
    peer = partial(peers.highs_on_needed_scenarios, theta, p, floor, cap or np.inf)
    their_whole, (runs, govo) = harness.least_time(peer)
    require_same_govo(summarize(model).govo, np.nan if govo is None else govo, "HiGHS")
    return engine, runs, whole, their_whole


def adding_scenarios_figures(name: str, *times: float) -> Iterator[Figure]:
    for part, ours, theirs in zip(("engine", "whole call"), times[::2], times[1::2]):
        yield speed_up(f"{name}, {part}", ours, "HiGHS adding scenarios", theirs)


def _extra_memory(path: Path, case: Case) -> float:
    _load_solver()
    theta = np.load(path)
    with threadpool_limits(1):
        return harness.extra_peak_megabytes(lambda: case.solved(theta))


def _load_solver() -> None:
    """The engine and its BLAS are imported by the first solve."""
    solve(govo_model([[1.0, 1.2], [1.1, 0.9]], p=1))


def main() -> None:
    measures = ["generation", "capped", "passes", "highs", "algebra", "memory", "glpk"]
    parser = argparse.ArgumentParser(description=__doc__)
    harness.add_instance_arguments(parser)
    parser.add_argument("--measure", action="append", choices=measures, help="only this one; may be repeated")
    parser.add_argument("--one-case", action="store_true", help="give GLPK one case in place of 18")
    parser.add_argument("--plain-scenarios", type=int, metavar="M", help="fewer rows of plain algebra")
    parser.add_argument("--glpk-time-limit", type=float, metavar="SECONDS", help="per case; a stop leaves no ratio")
    arguments = parser.parse_args()

    print(harness.describe_machine(["numpy", "scipy", "pyomo", "swiglpk", "highspy"]))
    benchmark = Benchmark(harness.load_instance(arguments), arguments)
    _load_solver()
    with threadpool_limits(1):  # it reaches only the libraries that are loaded by now
        harness.print_figures(figure for name in arguments.measure or measures for figure in getattr(benchmark, name)())


if __name__ == "__main__":
    main()
