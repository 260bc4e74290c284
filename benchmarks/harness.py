"""What every benchmark shares: the instance, clocks, peak memory and the table of results."""

from __future__ import annotations

import argparse
import gc
import os
import platform
import resource
import runpy
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_algencan.portfolio import simulate
from pyomo_algencan.portfolio._scenarios.synthetic import synthetic_prices

DEFAULT_FOLDER = Path(__file__).resolve().parents[2] / "shared"
# A short run is repeated and its least time is taken, since noise only ever adds time.
REPEATS = 5
# Noise matters little to a run that takes longer than this, so it is not repeated.
REPEAT_BELOW_SECONDS = 1.0
# A time counts only if its answer is right: the peers work to 1e-7.
GOVO_TOLERANCE = 1e-6
# The peers that are written in Rust, POUNCE and Clarabel, size their pools of threads by this variable.
os.environ["RAYON_NUM_THREADS"] = "1"

Result = TypeVar("Result")


@dataclass(frozen=True)
class Figure:
    """A row of the table in docs/benchmarks.md, where `record.py` finds it by its measure."""

    measure: str
    ours: str
    peer: str = ""
    result: str = ""

    def __str__(self) -> str:
        return f"| {self.measure} | {self.ours} | {self.peer} | {self.result} |"


def speed_up(measure: str, ours: float, peer: str, theirs: float, finished: bool = True) -> Figure:
    """A peer that was stopped has no answer to compare, so there is no ratio."""
    if not finished:
        return Figure(measure, duration(ours), f"{peer}: unfinished after {duration(theirs)}")
    return Figure(measure, duration(ours), f"{peer}: {duration(theirs)}", f"{rounded(theirs / ours)}×")


def rounded(value: float) -> str:
    """Two digits are all that the noise leaves."""
    return f"{value:,.0f}" if value >= 9.95 else f"{value:#.2g}"


def duration(seconds: float) -> str:
    return f"{rounded(1000 * seconds)} ms" if seconds < 0.1 else f"{rounded(seconds)} s"


def add_instance_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", type=Path, help="holds reference/instance.py (default: ../shared)")
    parser.add_argument("--scenarios", type=int, default=10_000)
    parser.add_argument("--assets", type=int, default=1000)


def load_instance(arguments: argparse.Namespace) -> np.ndarray:
    """The reference instance, or the same recipe on the synthetic market where the default folder is absent."""
    m, n = arguments.scenarios, arguments.assets
    script = (arguments.folder or DEFAULT_FOLDER) / "reference" / "instance.py"
    if script.is_file():
        print(f"The reference instance, {m:,} scenarios of {n:,} assets")
        return runpy.run_path(str(script))["scenarios"](n=n, m=m)
    if arguments.folder:
        sys.exit(f"There is no {script}.")
    print(f"A synthetic instance, {m:,} scenarios of {n:,} assets, since ../shared is absent")
    prices = synthetic_prices().iloc[:, : n - 1]
    return simulate(prices, scenarios=m, mixed=n - 1 - prices.shape[1], risk_free=True).to_numpy()


def describe_machine(packages: Iterable[str]) -> str:
    processor = _system_field("/proc/cpuinfo", "model name") or platform.processor() or platform.machine()
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in packages)
    return f"{processor}, {os.cpu_count()} cores, one thread used; Python {platform.python_version()}, {versions}"


def solve(model: Any) -> Any:
    """Solve with default options; anything but an optimum raises."""
    return SolverFactory("algencan_py").solve(model)


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """Seconds and result of one run, which does not pay for the garbage of earlier ones."""
    gc.collect()
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def fastest(measure: Callable[[], tuple[float, Result]]) -> tuple[float, Result]:
    """The least seconds of a measurement, with its result. Ours and the peers' are repeated by the same rule."""
    runs = [measure()]
    while len(runs) < REPEATS and runs[-1][0] < REPEAT_BELOW_SECONDS:
        runs.append(measure())
    return min(runs, key=lambda run: run[0])


def least_time(work: Callable[[], Result]) -> tuple[float, Result]:
    return fastest(lambda: timed(work))


def engine_time(build: Callable[[], Any]) -> tuple[float, Any]:
    """The least `engine_time`, and its model. Each run has a new model, so none starts from a solution."""

    def measure() -> tuple[float, Any]:
        model = build()
        return solve(model).timing_info.engine_time, model

    return fastest(measure)


def one_pass(theta: np.ndarray) -> float:
    """The least seconds of `theta @ x`, which reads theta once."""
    x = np.ones(theta.shape[1])
    return min(timed(lambda: theta @ x)[0] for _ in range(REPEATS))


def require_same_govo(ours: float, theirs: float, peer: str) -> None:
    if not abs(ours - theirs) <= GOVO_TOLERANCE:
        sys.exit(f"Our GOVO is {ours:.9f}, but that of {peer} is {theirs:.9f}.")


def extra_peak_megabytes(work: Callable[[], Any]) -> float:
    """How far the peak of resident memory lies above its level before `work`. Call it in a fresh process."""
    before = _resident_bytes("VmRSS")
    work()
    return (_resident_bytes("VmHWM") - before) / 1e6


def _resident_bytes(field: str) -> int:
    # Linux carries getrusage's peak over from the parent process, so that is only the fallback, as on macOS.
    if kibibytes := _system_field("/proc/self/status", field):
        return 1024 * int(kibibytes.split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _system_field(path: str, field: str) -> str | None:
    lines = Path(path).read_text().splitlines() if Path(path).exists() else []
    return next((line.partition(":")[2].strip() for line in lines if line.startswith(field)), None)


def print_figures(figures: Iterable[Figure]) -> None:
    """Each row is printed when it is known, so that a run that is cut short keeps its earlier ones."""
    print("\n| Measure | Ours | Peer | Result |\n|---|---|---|---|", flush=True)
    for figure in figures:
        print(figure, flush=True)
