"""Speed and memory on the paper's linear programs, beside GLPK and HiGHS in the same run."""

from __future__ import annotations

import argparse
import multiprocessing
import runpy
import statistics
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from threadpoolctl import threadpool_limits

import harness
import peers
from harness import REPEATS, Figure, require_same_govo, solve, timed
from pyomo_algencan._cross_check.linear_program import LinearProgram
from pyomo_algencan.portfolio import govo_model, summarize
from pyomo_algencan.portfolio._studies.program import govo_program

# The paper's cases: p per 10,000 scenarios, and the return floor as a share of the best asset's mean.
PAPER_P = (9999, 9995, 9990, 9950, 9900, 0)
FLOOR_SHARES = (None, 0.9, 0.95)
MAIN_P, MAIN_SHARE = 9900, 0.9
PLAIN_MODEL = Path(__file__).resolve().parents[1] / "models" / "problem1.py"
QUICK_PLAIN_SCENARIOS = 2000


@dataclass(frozen=True)
class Case:
    p: int
    share: float | None
    floor: float | None

    def __str__(self) -> str:
        return f"p = {self.p}" + (f", r = {self.share}Θ" if self.share else "")

    def solved(self, theta: np.ndarray) -> tuple[Any, Any]:
        model = govo_model(theta, p=self.p, min_return=self.floor)
        return model, solve(model)

    def program(self, theta: np.ndarray) -> LinearProgram:
        return govo_program(theta, len(theta) - self.p, self.floor)


class Benchmark:
    """Each public method is one measure."""

    def __init__(self, theta: np.ndarray, quick: bool, glpk_time_limit: float | None) -> None:
        self.theta, self.quick, self.glpk_time_limit = theta, quick, glpk_time_limit
        self.cases = [self._case(p, share) for share in FLOOR_SHARES for p in PAPER_P]
        self.main_case = self._case(MAIN_P, MAIN_SHARE)

    def _case(self, paper_p: int, share: float | None) -> Case:
        floor = share and share * float(self.theta.mean(axis=0).max())
        return Case(paper_p * len(self.theta) // 10_000, share, floor)

    @cached_property
    def _engine(self) -> dict[Case, tuple[float, float]]:
        """Our engine time and GOVO on each case. Every run is on a new model, so none starts from a solution."""
        measured = {}
        for case in self.cases:
            times = []
            for _ in range(REPEATS):
                model, results = case.solved(self.theta)
                times.append(results.timing_info.engine_time)
            measured[case] = min(times), summarize(model).govo
            print(f"{case!s:<22} engine {1000 * min(times):7.1f} ms   GOVO {measured[case][1]:.9f}", flush=True)
        return measured

    def glpk(self) -> Figure:
        cases = [self._case(MAIN_P, None), self.main_case] if self.quick else self.cases
        ours, theirs, stopped = [], [], 0
        for case in cases:
            seconds, govo = self._engine[case]
            glpk_seconds, glpk_govo = peers.glpk(case.program(self.theta), self.glpk_time_limit)
            if glpk_govo is None:
                stopped += 1
            else:
                require_same_govo(govo, glpk_govo, "GLPK")
            note = "   stopped at the limit" if glpk_govo is None else ""
            print(f"{case!s:<22} GLPK {glpk_seconds:9.2f} s   {glpk_seconds / seconds:7.0f}×{note}", flush=True)
            ours.append(seconds)
            theirs.append(glpk_seconds)
        our_mean, their_mean = statistics.geometric_mean(ours), statistics.geometric_mean(theirs)
        detail = f"{1000 * our_mean:.1f} ms against {their_mean:.2f} s"
        if stopped:
            detail += f"; a lower bound, as GLPK was stopped in {stopped}"
        measure = f"`engine_time` against GLPK's simplex, geometric mean of {len(cases)} cases"
        return Figure(measure, detail, their_mean / our_mean, "×", 200, higher_is_better=True)

    def passes(self) -> Figure:
        slowest = max(self.cases, key=lambda case: self._engine[case][0])
        seconds, one_pass = self._engine[slowest][0], harness.one_pass(self.theta)
        detail = f"{1000 * seconds:.1f} ms ({slowest}) against {1000 * one_pass:.2f} ms"
        measure = "The slowest `engine_time` against one pass over theta"
        return Figure(measure, detail, seconds / one_pass, " passes", 10, higher_is_better=False)

    def highs(self) -> Figure:
        """The worse of Problems 1 and 2 counts."""
        figures = []
        for case in [self.main_case] if self.quick else [self._case(MAIN_P, None), self.main_case]:
            ours, govo = min(self._build_and_solve(case) for _ in range(REPEATS))
            theirs, highs_govo = peers.highs(case.program(self.theta))
            require_same_govo(govo, highs_govo, "HiGHS")
            detail = f"{ours:.3f} s against {theirs:.2f} s ({case})"
            print(f"Build and solve against HiGHS: {detail}", flush=True)
            measure = "`govo_model` plus `solve` against HiGHS on ready arrays"
            figures.append(Figure(measure, detail, theirs / ours, "×", 12, higher_is_better=True))
        return min(figures, key=lambda figure: figure.value)

    def _build_and_solve(self, case: Case) -> tuple[float, float]:
        seconds, (model, _) = timed(lambda: case.solved(self.theta))
        return seconds, summarize(model).govo

    def algebra(self) -> Figure:
        theta = self.theta[:QUICK_PLAIN_SCENARIOS] if self.quick else self.theta
        m = len(theta)
        case = Case(MAIN_P * m // 10_000, None, None)
        model = runpy.run_path(str(PLAIN_MODEL))["build"](theta, case.p)

        def read_rows() -> None:
            for row in model.component_data_objects(pyo.Constraint):
                generate_standard_repn(row.body, quadratic=False)

        ours, theirs = timed(lambda: solve(model))[0], timed(read_rows)[0]
        govo = -m / (m - case.p) * pyo.value(model.risk)
        require_same_govo(govo, summarize(case.solved(theta)[0]).govo, "the matvec model")
        detail = f"{ours:.2f} s against {theirs:.2f} s ({m:,} rows)"
        measure = "`solve` on plain algebra against one `generate_standard_repn` pass"
        return Figure(measure, detail, theirs / ours, "×", 3, higher_is_better=True)

    def memory(self) -> Figure:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "theta.npy"
            np.save(path, self.theta)
            with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as fresh_process:
                megabytes = fresh_process.submit(_extra_memory, path, self.main_case).result()
        detail = f"theta is {self.theta.nbytes / 1e6:.0f} MB ({self.main_case})"
        measure = "Peak memory of build and solve, beyond theta and the imports"
        return Figure(measure, detail, megabytes, " MB", 100, higher_is_better=False)


def _extra_memory(path: Path, case: Case) -> float:
    _load_solver()
    theta = np.load(path)
    with threadpool_limits(1):
        return harness.extra_peak_megabytes(lambda: case.solved(theta))


def _load_solver() -> None:
    """The engine and its BLAS are imported by the first solve."""
    solve(govo_model([[1.0, 1.2], [1.1, 0.9]], p=1))


def main() -> None:
    measures = ["glpk", "passes", "highs", "algebra", "memory"]
    parser = argparse.ArgumentParser(description=__doc__)
    harness.add_instance_arguments(parser)
    parser.add_argument("--measure", action="append", choices=measures, help="only this one; may be repeated")
    parser.add_argument("--quick", action="store_true", help="fewer cases for the peers, fewer rows of plain algebra")
    parser.add_argument("--glpk-time-limit", type=float, metavar="SECONDS", help="per case; the ratio is then a bound")
    arguments = parser.parse_args()

    print(harness.describe_machine(["numpy", "scipy", "pyomo", "swiglpk", "highspy"]))
    benchmark = Benchmark(harness.load_instance(arguments), arguments.quick, arguments.glpk_time_limit)
    _load_solver()
    with threadpool_limits(1):  # it reaches only the libraries that are loaded by now
        harness.print_figures([getattr(benchmark, name)() for name in arguments.measure or measures])


if __name__ == "__main__":
    main()
