"""Threads, memory orders and memory."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest
from threadpoolctl import threadpool_info

from cython_core.linalg.row_cache import RowCache
from pyomo_algencan.portfolio import govo_model

THETA = np.exp(np.random.default_rng(0).normal(0.05, 0.2, (5000, 500))).astype(np.float32).astype(float)


def weights(theta, p, **settings):
    model = govo_model(theta, p=p)
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model, **settings))
    return np.array([x.value for x in model.x.values()])


@pytest.mark.parametrize("order", "CF")
def test_a_pass_gives_the_same_bits_on_any_number_of_threads(order):
    matrix, x = np.asarray(THETA, order=order), np.linspace(-1, 1, THETA.shape[1])
    one, two = (RowCache(matrix.T, threads).weighted_sum(x) for threads in (1, 2))
    assert np.array_equal(one, two)
    assert one == pytest.approx(THETA @ x)


def test_the_limit_on_threads_ends_with_the_solve():
    before = [library["num_threads"] for library in threadpool_info()]
    assert weights(THETA, 100, threads=1) == pytest.approx(weights(THETA, 100, threads=2), abs=1e-7)
    assert [library["num_threads"] for library in threadpool_info()][: len(before)] == before


def test_solves_in_two_threads_give_the_serial_answers():
    cases = [(THETA[:2000, :60], p) for p in (1990, 1900, 1500, 1000)]
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(lambda case: weights(*case), cases))
    assert all(np.array_equal(found, weights(*case)) for found, case in zip(together, cases))


@pytest.mark.filterwarnings("ignore:.*cop")
@pytest.mark.parametrize(
    "stored",
    [
        np.asfortranarray,
        lambda theta: theta.astype(np.float32),
        lambda theta: np.repeat(theta, 2, axis=1)[:, ::2],
        lambda theta: np.repeat(theta, 2, axis=0)[::2],
        lambda theta: theta[::-1].copy()[::-1],
    ],
)
def test_any_storage_gives_the_same_weights(stored):
    theta = np.ascontiguousarray(THETA[:1500, :40])
    assert weights(stored(theta), 1450) == pytest.approx(weights(theta, 1450), abs=1e-7)


def test_a_read_only_memory_map_is_borrowed(tmp_path):
    np.save(tmp_path / "theta.npy", THETA[:, :200])
    theta = np.load(tmp_path / "theta.npy", mmap_mode="r")
    assert np.array_equal(weights(theta, 4900), weights(np.array(theta), 4900))


def test_offsets_above_two_billion(tmp_path):
    """The rows lie 9 MB apart in a file that is otherwise a hole."""
    theta, spacing = THETA[:2000, :30], 1_100_000
    try:
        space = np.memmap(tmp_path / "sparse", float, "w+", shape=(len(theta), spacing))
    except OSError:
        pytest.skip("needs a file system with sparse files")
    space[:, :30] = theta
    assert space.size > 2**31
    for p in (1990, 1000):
        assert weights(space[:, :30], p) == pytest.approx(weights(theta, p), abs=1e-7)


def test_more_than_two_billion_entries():
    """Each row is the one before, moved by one place, so the matrix takes no memory."""
    m, n = 70_000, 31_000
    series = np.random.default_rng(0).normal(1, 0.1, m + n)
    matrix = np.lib.stride_tricks.sliding_window_view(series, n)[:m]
    assert matrix.size > 2**31
    sums = np.cumsum(np.r_[0, series])
    assert RowCache(matrix, 2).weighted_sum(np.ones(m)) == pytest.approx(sums[m : m + n] - sums[:n])


TOO_LARGE = """
import resource, numpy as np, pyomo.environ as pyo
from pyomo_algencan import matvec

def solve(n):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(n), initialize=1)
    rows = matvec(np.random.default_rng(0).normal(size=(60, n)), model.x)
    model.objective = pyo.Objective(expr=sum((row - 1) ** 2 for row in rows))
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model, options={"inner_solver": "newton"}))

solve(300)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**29, resource.RLIM_INFINITY))
for n in (12_000, 100_000):
    try:
        solve(n)
        print("solved", end=" ")
    except MemoryError:
        print("refused", end=" ")
solve(300)
"""


@pytest.mark.skipif(sys.platform != "linux" or "ASAN_OPTIONS" in os.environ, reason="limits its address space")
def test_a_problem_too_large_for_memory():
    child = subprocess.run([sys.executable, "-c", TOO_LARGE], capture_output=True, text=True)
    assert (child.returncode, child.stdout) == (0, "solved refused "), child.stderr
