"""Threads, memory orders and memory."""

import gc
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.sparse import csr_array
from threadpoolctl import threadpool_info

from cython_core.model import Model
from pyomo_algencan import matvec
from pyomo_algencan.portfolio import govo_model

THETA = np.exp(np.random.default_rng(0).normal(0.05, 0.2, (5000, 500))).astype(np.float32).astype(float)


def weights(theta, p, **settings):
    model = govo_model(theta, p=p)
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model, **settings))
    return np.array([x.value for x in model.x.values()])


@pytest.mark.parametrize("order", "CF")
def test_a_pass_gives_the_same_bits_on_any_number_of_threads(order):
    matrix, (m, n) = np.asarray(THETA, order=order), THETA.shape
    rows = csr_array((np.ones(m), n + np.arange(m), np.arange(m + 1)), shape=(m, n + m))
    dense, x = [(matrix, np.arange(n), np.ones(m), np.ones(n))], np.linspace(-1, 1, n)
    one, two = (Model(n, np.zeros(n + m), 0, rows, dense, None, threads).values_at(x) for threads in (1, 2))
    assert np.array_equal(one, two)
    assert one[:-1] == pytest.approx(THETA @ x)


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


def test_repeated_solves_do_not_grow_memory():
    def solve_many():
        for _ in range(20):
            model = pyo.ConcreteModel()
            model.x = pyo.Var(range(30), bounds=(0, 1), initialize=0.1)
            model.budget = pyo.Constraint(expr=sum(model.x.values()) == 1)
            model.growth = pyo.Objective(expr=-sum(pyo.log(row) for row in matvec(THETA[:200, :30], model.x)))
            pyo.SolverFactory("algencan_py").solve(model)
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        settled = solve_many()
        assert solve_many() - settled < 50_000
    finally:
        tracemalloc.stop()
