"""The whole call on Problem 2 at any size: its time in passes, its memory, and a check of its answer."""

from __future__ import annotations

import contextlib
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import harness
import peers
from harness import Figure, duration, rounded
from isolation import forked
from pyomo_algencan.portfolio import govo_model

TAIL, SHARE = 0.01, 0.9


@contextlib.contextmanager
def mapped(base: np.ndarray, chunks: int) -> Iterator[np.ndarray]:
    """A read-only memory map of `chunks` times as many scenarios, each the product of two halves of those in `base`.

    A half has half the mean and half the variance of the logarithms. Pairing is far quicker than drawing anew.
    """
    logs = np.log(base)
    centre = logs.mean(axis=0)
    halves = np.exp(centre / 2 + (logs - centre) / np.sqrt(2))
    twice, chunk, m = np.vstack([halves, halves]), np.empty(base.shape), len(base)
    with tempfile.TemporaryDirectory() as folder:
        with open(path := Path(folder, "theta"), "wb") as file:
            for shift in np.arange(1, chunks + 1) % m:
                np.multiply(halves, twice[shift : shift + m], out=chunk).tofile(file)
        yield np.memmap(path, float, "r", shape=(chunks * m, base.shape[1]))


def whole_call(theta: np.ndarray) -> Figure:
    """Measured in a child process, whose peak of memory starts at its present level."""
    means = np.ones(len(theta)) @ theta / len(theta)
    k, floor = round(TAIL * len(theta)), SHARE * float(means.max())

    def weights() -> np.ndarray:
        harness.solve(model := govo_model(theta, p=len(theta) - k, min_return=floor))
        return np.array([x.value for x in model.x.values()])

    def work() -> Iterator[tuple[float, float, float, np.ndarray]]:
        one_pass = harness.one_pass(theta)  # which also makes the pages of a map resident
        runs: list[tuple[float, np.ndarray]] = []
        megabytes = harness.extra_peak_megabytes(lambda: runs.append(harness.least_time(weights)))
        yield one_pass, megabytes, *runs[0]

    with forked(work) as receive:
        one_pass, megabytes, seconds, x = receive(None)
    require_optimal(theta, k, floor, means, x)
    source = " from a read-only memory map" if isinstance(theta, np.memmap) else ""
    return Figure(
        f"{len(theta):,} scenarios of {theta.shape[1]:,} assets{source}, whole call",
        f"{duration(seconds)}, and {megabytes:,.0f} MB beside {theta.nbytes / 1e6:,.0f} MB",
        result=f"{rounded(seconds / one_pass)} passes; {1e6 * megabytes / theta.nbytes:.0%} more memory",
    )


def require_optimal(theta: np.ndarray, k: int, floor: float, means: np.ndarray, x: np.ndarray) -> None:
    if not max(-x.min(), abs(x.sum() - 1), floor - means @ x) <= harness.GOVO_TOLERANCE:
        sys.exit("Our portfolio breaks a rule.")
    outcomes = theta @ x
    govo = float(np.partition(outcomes, k - 1)[:k].mean())
    harness.require_same_govo(govo, peers.highs_bound(theta, k, floor, means, outcomes), "HiGHS's bound")
