"""The compiled passes against NumPy."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from cython_core.balance import components, potentials
from pyomo_algencan import _scans

RNG = np.random.default_rng(0)
DENSE = RNG.normal(size=(70, 45)) * (RNG.random((70, 45)) < 0.2)
SPARSE = csr_array(DENSE)
SPARSE.indices, SPARSE.indptr = SPARSE.indices.astype(np.intp), SPARSE.indptr.astype(np.intp)
ROWS, COLUMNS = RNG.random(70) < 0.7, RNG.random(45) < 0.7


@pytest.mark.parametrize("matrix", [DENSE, np.asfortranarray(DENSE), DENSE[:, 5:9]])
def test_combine_rows(matrix):
    weights = np.arange(70.0) * ROWS
    assert _scans.combine_rows(weights, matrix) == pytest.approx(weights @ matrix)
    assert _scans.combine_rows(weights, matrix, absolute=True) == pytest.approx(weights @ np.abs(matrix))


def test_submatrix():
    assert np.array_equal(_scans.submatrix(SPARSE, np.flatnonzero(ROWS), COLUMNS).toarray(), DENSE[ROWS][:, COLUMNS])


def test_census():
    lengths, counts, _, _ = _scans.census(SPARSE, ROWS, ~COLUMNS)
    pattern = (DENSE != 0) & ROWS[:, None] & COLUMNS
    assert np.array_equal(lengths, pattern.sum(axis=1))
    assert np.array_equal(counts, pattern.sum(axis=0))


def test_row_maxima():
    weights = np.arange(45.0)
    assert np.array_equal(_scans.row_maxima(SPARSE, weights), (np.abs(DENSE) * weights).max(axis=1))


def test_potentials_and_components_of_a_graph():
    tails, heads = np.array([0, 1, 3]), np.array([1, 2, 4])
    found = potentials(6, tails, heads, np.array([2.0, -7.0, 5.0]))
    assert found[heads] - found[tails] == pytest.approx([2, -7, 5], abs=0.05)
    assert components(6, tails, heads).tolist() == [0, 0, 0, 3, 3, 5]
