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
from typing import Any

import numpy as np
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_algencan.portfolio import simulate
from pyomo_algencan.portfolio._scenarios.synthetic import synthetic_prices

DEFAULT_FOLDER = Path(__file__).resolve().parents[2] / "shared"
# A short run is repeated and its least time is taken, since noise only ever adds time.
REPEATS = 5
# A time counts only if its answer is right: the peers work to 1e-7.
GOVO_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Figure:
    measure: str
    detail: str
    value: float
    unit: str
    target: float
    higher_is_better: bool

    @property
    def met(self) -> bool:
        return self.value >= self.target if self.higher_is_better else self.value <= self.target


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


def one_pass(theta: np.ndarray) -> float:
    """Seconds to read theta once: the faster of a product from the left and one from the right."""
    left, right = np.ones(theta.shape[0]), np.ones(theta.shape[1])
    return min(timed(product)[0] for product in [lambda: theta @ right, lambda: left @ theta] for _ in range(REPEATS))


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
    print("\n| Measure | Measured | Result | Target | Met |\n|---|---|---|---|---|")
    for figure in figures:
        target = f"{'at least' if figure.higher_is_better else 'at most'} {figure.target:g}{figure.unit}"
        value = figure.value if isinstance(figure.value, int) else f"{figure.value:.{1 if figure.value >= 10 else 2}f}"
        met = "yes" if figure.met else "no"
        print(f"| {figure.measure} | {figure.detail} | {value}{figure.unit} | {target} | {met} |")
