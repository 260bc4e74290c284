"""The compiled passes against NumPy."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from cython_core.linalg.median import median
from cython_core.linalg.row_cache import RowCache
from pyomo_algencan._problem import scans
from pyomo_algencan._scaling.curtis_reid import Fit, fellows

RNG = np.random.default_rng(0)
DENSE = RNG.normal(size=(70, 45)) * (RNG.random((70, 45)) < 0.2)
SPARSE = csr_array(DENSE)
SPARSE.indices, SPARSE.indptr = SPARSE.indices.astype(np.intp), SPARSE.indptr.astype(np.intp)
ROWS, COLUMNS = RNG.random(70) < 0.7, RNG.random(45) < 0.7


@pytest.mark.parametrize("matrix", [DENSE, np.asfortranarray(DENSE), DENSE[:, 5:9]])
def test_combine_rows(matrix):
    weights = np.arange(70.0) * ROWS
    assert scans.combine_rows(weights, matrix) == pytest.approx(weights @ matrix)
    assert scans.combine_rows(weights, matrix, absolute=True) == pytest.approx(weights @ np.abs(matrix))


def test_submatrix():
    assert np.array_equal(scans.submatrix(SPARSE, np.flatnonzero(ROWS), COLUMNS).toarray(), DENSE[ROWS][:, COLUMNS])


def test_census():
    lengths, counts, _, _ = scans.census(SPARSE, ROWS, ~COLUMNS, 45)
    pattern = (DENSE != 0) & ROWS[:, None] & COLUMNS
    assert np.array_equal(lengths, pattern.sum(axis=1))
    assert np.array_equal(counts, pattern.sum(axis=0))


def test_row_maxima():
    weights = np.arange(45.0)
    assert np.array_equal(scans.row_maxima(SPARSE, weights), (np.abs(DENSE) * weights).max(axis=1))


def test_row_sums():
    assert scans.row_sums(SPARSE, np.arange(45.0)) == pytest.approx(np.abs(DENSE) @ np.arange(45.0))


def test_rows_tighten_bounds():
    rows = csr_array(np.array([[1.0, 2, 0], [0, 1, -1]]))
    rows.indices, rows.indptr = rows.indices.astype(np.intp), rows.indptr.astype(np.intp)
    lower, upper = np.array([0, 0, -np.inf]), np.full(3, np.inf)
    scans.tighten(rows, np.array([-np.inf, 1]), np.array([4.0, 1]), lower, upper)
    assert (lower.tolist(), upper.tolist()) == ([0, 0, -1], [4, 2, 1])


def test_a_fit_follows_the_many_and_not_an_outlier():
    fit = Fit()
    first = fit.new_nodes(2)
    fit.relate(np.full(6, first), np.zeros(6, np.intp), np.array([3.0] * 5 + [-40]), np.ones(6))
    fit.relate(np.array([first + 1]), np.array([first]), np.array([-7.0]), np.ones(1))
    assert fit.solve() == pytest.approx([0, 3, -4], abs=0.1)


def test_rows_of_even_coefficients_join_their_variables():
    rows = csr_array([[1, -2, 0, 0, 0, 9], [0, 1, 1, 0, 0, 0], [0, 0, 1, 100, 0, 0], [0, 0, 0, 0, 5, 1.0]])
    groups, spreads, shared = fellows(rows, 5, np.log(10))
    assert groups.tolist() == [0, 0, 0, 3, 4]
    assert np.exp(spreads) == pytest.approx([2, 2, 100, 100, 1])
    assert shared == 3


@pytest.mark.parametrize("count", [1, 2, 7, 10])
def test_the_median(count):
    values = np.random.default_rng(count).normal(size=count)
    assert median(values) == np.median(values)


def test_substitution_clears_the_columns_of_the_defined_variables():
    dense, rows, variables, targets = DENSE.copy(), np.array([7, 2]), np.array([3, 11]), np.array([2.0, -5])
    dense[np.ix_(rows, variables)] = np.diag(pivots := np.array([0.3, -7]))
    matrix = csr_array(dense)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.intp), matrix.indptr.astype(np.intp)
    reduced, shift, terms = scans.substituted(matrix, rows, variables, pivots, targets, 1e-14)
    multiples = dense[:, variables] / pivots
    assert reduced.toarray() == pytest.approx(dense - multiples @ dense[rows])
    assert reduced.data.all()
    assert not reduced[rows].nnz + reduced[:, variables].nnz
    assert shift == pytest.approx(multiples @ targets)
    assert terms == pytest.approx(np.abs(multiples) @ np.abs(targets))


@pytest.mark.parametrize("caches", [True, False])
@pytest.mark.parametrize("keep", [True, False])
@pytest.mark.parametrize("count", [0, 3, 45])
def test_weighted_sums_of_columns_add_to_a_given_result(caches, keep, count):
    weights, result = np.r_[np.arange(1.0, count + 1), np.zeros(45 - count)], np.ones(70)
    RowCache(DENSE.T, 1, caches).weighted_sum(weights, keep, result)
    assert result == pytest.approx(1 + DENSE @ weights)


def test_column_sizes():
    weights, columns = np.arange(70.0) * ROWS, np.flatnonzero(COLUMNS)
    assert scans.column_sizes(weights, DENSE, columns) == pytest.approx(weights @ np.abs(DENSE[:, columns]))


def test_rows_within():
    assert np.array_equal(scans.rows_within(SPARSE, COLUMNS), ~DENSE[:, ~COLUMNS].any(axis=1))


def test_first_columns():
    chosen = ROWS & DENSE.any(axis=1)
    expected = np.bincount(np.minimum((DENSE[chosen] != 0).argmax(axis=1), 5))
    assert np.array_equal(scans.first_columns(SPARSE, chosen, 5), expected)


def test_term_sizes_keep_what_is_undefined():
    assert scans.term_sizes(np.array([1.0, -2]), np.array([3.0, 4])) == (8, 11)
    assert np.isnan(scans.term_sizes(np.array([0.0, -2]), np.array([np.inf, 4]))).all()
