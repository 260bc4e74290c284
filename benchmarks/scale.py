"""Other shapes and larger sizes than the paper's, each beside its peer in the same run."""

from __future__ import annotations

import argparse
import math
import statistics
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

import harness
import peers
import solvers
from harness import REPEATS, Figure, require_same_govo, solve, timed
from isolation import forked
from linear import FLOOR_SHARES, PAPER_P
from pyomo_algencan import matvec
from pyomo_algencan.portfolio import govo_model, summarize

TAIL, SECOND_TAIL, SHARE, CAP = 0.01, 0.05, 0.9, 0.005
# At p = 0 HiGHS needs every scenario, and is stopped after this many seconds; the ratio is then a lower bound.
HIGHS_SECONDS = 5.0
CONTROL_STEPS = 33_333
CHUNK = 50_000
HOUR = 3600.0


def engine_time(build: Callable[[], Any]) -> tuple[float, Any]:
    """The least of several solves, each of a new model, and the last model."""
    models = [build() for _ in range(REPEATS)]
    return min(solve(model).timing_info.engine_time for model in models), models[-1]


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

    def paper(self) -> Iterator[Figure]:
        ours, theirs, oracles = [], [], []
        oracle = (self._arguments.folder or harness.DEFAULT_FOLDER) / "reference" / "oracle.py"
        for share in FLOOR_SHARES:
            for p in (paper_p * len(self.theta) // 10_000 for paper_p in PAPER_P):
                floor = share and share * self._best_mean
                seconds, model = engine_time(partial(govo_model, self.theta, p=p, min_return=floor))
                highs_seconds, govo = peers.highs_on_needed_scenarios(self.theta, p, floor, HIGHS_SECONDS)
                if govo is not None:
                    require_same_govo(summarize(model).govo, govo, "HiGHS")
                if oracle.is_file():
                    oracle_seconds, govo = peers.highs_by_oracle(oracle, self.theta, p, floor)
                    require_same_govo(summarize(model).govo, govo, "the oracle")
                    oracles.append(oracle_seconds)
                ours.append(seconds)
                theirs.append(highs_seconds)
        mean, one_pass = statistics.geometric_mean(ours), harness.one_pass(self.theta)
        detail = f"{1000 * mean:.1f} ms against {1000 * one_pass:.2f} ms"
        yield Figure(
            "`engine_time` of the 18, geometric mean, against one pass", detail, mean / one_pass, " passes", 3, False
        )
        for name, times in ("the whole of `oracle.py`", oracles), ("its `run` calls alone", theirs):
            if times:
                their_mean = statistics.geometric_mean(times)
                detail = f"{1000 * mean:.1f} ms against {1000 * their_mean:.0f} ms"
                yield Figure(
                    f"The same against HiGHS adding scenarios: {name}", detail, their_mean / mean, "×", 10, True
                )

    def limits(self) -> Iterator[Figure]:
        base, model = engine_time(lambda: govo_model(self.theta, tail=TAIL, min_return=SHARE * self._best_mean))
        one = {TAIL: govo_of(self.theta, model, TAIL)}
        two = {**one, SECOND_TAIL: 1.01 * govo_of(self.theta, model, SECOND_TAIL)}
        for name, floors in ("one tail", one), ("two tails", two):
            seconds, limited = engine_time(partial(limited_model, self.theta, floors))
            require_same_govo(min(govo_of(self.theta, limited, tail) - floors[tail] for tail in floors), 0, "the limit")
            detail = f"{1000 * seconds:.1f} ms against {1000 * base:.1f} ms"
            yield Figure(
                f"Best return with a limit at {name}, against Problem 2", detail, seconds / base, "×", 5, False
            )

    def cvqp(self) -> Iterator[Figure]:
        import cvqp

        theta = self._instance(len(self.theta), 2 * self.theta.shape[1])
        n, covariance, floor = theta.shape[1], np.cov(theta.T), 0.95
        seconds, _ = timed(lambda: solve(limited_model(theta, {TAIL: floor}, covariance)))
        rows = sp.csr_matrix(sp.vstack([np.ones((1, n)), sp.eye(n)]))
        sides = np.r_[1, np.zeros(n)], np.r_[1, np.full(n, np.inf)]
        problem = covariance, 1 - theta.mean(axis=0), 1 - theta, rows, *sides, 1 - TAIL, 1 - floor
        settings = cvqp.Settings(time_limit=self._arguments.time_limit)
        theirs, result = timed(lambda: cvqp.solve(*problem, settings=settings))
        detail = f"{seconds:.2f} s to build and solve against {theirs:.1f} s ({result.status})"
        yield Figure("Mean-variance under a CVaR limit, against `cvqp`", detail, theirs / seconds, "×", 1, True)

    def capped(self) -> Iterator[Figure]:
        p, cap = round((1 - TAIL) * len(self.theta)), CAP * 1000 / self.theta.shape[1]
        seconds, model = engine_time(lambda: govo_model(self.theta, p=p, max_weight=cap))
        whole, (runs, govo) = timed(lambda: peers.highs_on_needed_scenarios(self.theta, p, None, math.inf, cap=cap))
        require_same_govo(summarize(model).govo, govo or 0, "HiGHS")
        for name, theirs in ("the whole method", whole), ("its `run` calls alone", runs):
            detail = f"{1000 * seconds:.0f} ms against {1000 * theirs:.0f} ms"
            measure = f"`engine_time` with capped weights, against HiGHS adding scenarios: {name}"
            yield Figure(measure, detail, theirs / seconds, "×", 10, True)

    def growth(self) -> Iterator[Figure]:
        large = self._instance(10 * len(self.theta), self.theta.shape[1])
        small_seconds, _ = min(_build_and_solve(self.theta) for _ in range(REPEATS))
        seconds, megabytes = min(_build_and_solve(large) for _ in range(2))
        detail = f"{seconds:.2f} s against {small_seconds:.3f} s"
        yield Figure("Build and solve with ten times the scenarios", detail, seconds / small_seconds, "×", 12, False)
        detail = f"{megabytes:.0f} MB beside {large.nbytes / 1e6:.0f} MB"
        yield Figure("Its extra memory, as a share of theta", detail, 1e8 * megabytes / large.nbytes, "%", 50, False)

    def million(self) -> Iterator[Figure]:
        """Each chunk is the same scenarios, raised to new random powers, which is quicker than drawing them anew."""
        m, n, rng = 100 * len(self.theta), self.theta.shape[1] // 2, np.random.default_rng(0)
        logs = np.log(self._instance(min(CHUNK, m), n))
        with tempfile.TemporaryDirectory() as folder:
            stored = np.lib.format.open_memmap(path := Path(folder, "theta.npy"), "w+", float, (m, n))
            for first in range(0, m, len(logs)):
                stored[first : first + len(logs)] = np.exp(logs * rng.uniform(0.9, 1.1, (len(logs), 1)))[: m - first]
            del stored
            theta = np.load(path, mmap_mode="r")
            seconds, megabytes = _build_and_solve(theta)
        detail = f"{megabytes:.0f} MB beside {theta.nbytes / 1e6:.0f} MB; built and solved in {seconds:.0f} s"
        yield Figure(
            "Extra memory with a read-only memory map", detail, 1e8 * megabytes / theta.nbytes, "%", 100, False
        )

    def control(self) -> Iterator[Figure]:
        model, limit = control_model(CONTROL_STEPS * len(self.theta) // 10_000), self._arguments.time_limit
        solvers.warm_up()
        (ours, _), (theirs, _) = (solvers.solve_apart(name, model, limit, id) for name in (solvers.OURS, solvers.PEER))
        if not ours.converged:
            raise RuntimeError(f"The control problem ended with the status {ours.status}.")
        detail = f"{ours.seconds:.1f} s against {theirs.seconds:.1f} s ({theirs.status})"
        yield Figure(
            "`solve` on a control problem, as a share of POUNCE's", detail, ours.seconds / theirs.seconds, "×", 2, False
        )


def _build_and_solve(theta: np.ndarray) -> tuple[float, float]:
    """Seconds and extra megabytes, in a child process that has theta in memory."""

    def work() -> Iterator[tuple[float, float]]:
        theta.sum()
        seconds: list[float] = []
        megabytes = harness.extra_peak_megabytes(
            lambda: seconds.append(timed(lambda: solve(govo_model(theta, tail=TAIL)))[0])
        )
        yield seconds[0], megabytes

    with forked(work) as receive:
        return receive(HOUR)


def main() -> None:
    # Memory comes first: later, a child would reuse what earlier measures have freed, and seem to need none.
    measures = ["growth", "million", "paper", "limits", "cvqp", "capped", "control"]
    parser = argparse.ArgumentParser(description=__doc__)
    harness.add_instance_arguments(parser)
    parser.add_argument("--measure", action="append", choices=measures, help="only this one; may be repeated")
    parser.add_argument("--time-limit", type=float, default=60, metavar="SECONDS", help="for cvqp and POUNCE")
    arguments = parser.parse_args()

    print(harness.describe_machine(["numpy", "scipy", "pyomo", "highspy"]))
    benchmark = Benchmark(arguments)
    solve(govo_model(benchmark.theta[:100], p=90))
    with threadpool_limits(1):  # it reaches only the libraries that are loaded by now
        chosen = [name for name in measures if name in (arguments.measure or measures)]
        harness.print_figures([figure for name in chosen for figure in getattr(benchmark, name)()])


if __name__ == "__main__":
    main()
