"""The cost of a factorisation is known before it is made, and decides whether and how it is made."""

import numpy as np
import pyomo.environ as pyo
import pytest
import qdldl
from scipy import sparse

from cython_core.linalg.fill import column_counts
from cython_core.linalg.ldl import Factor
from pyomo_algencan._continuous import inner_choice


def random_pattern(size, per_row, seed):
    places = np.random.default_rng(seed).integers(size, size=(2, int(per_row * size)))
    half = sparse.coo_array((np.ones(places.shape[1]), tuple(places)), shape=(size, size))
    return half + half.T + sparse.eye_array(size)


def grid(side):
    line = sparse.diags_array([1.0, 1.0, 1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sparse.kronsum(line, line)


def arrow(size):
    pattern = np.eye(size)
    pattern[0] = pattern[:, 0] = 1
    return sparse.coo_array(pattern)


@pytest.fixture
def sparse_factorisations(monkeypatch):
    """The number of entries off the diagonal in each factor that QDLDL sets up."""
    entries, original = [], qdldl.Solver

    def recording(*arguments, **keywords):
        solver = original(*arguments, **keywords)
        entries.append(solver.factors()[0].nnz)
        return solver

    monkeypatch.setattr(qdldl, "Solver", recording)
    return entries


@pytest.mark.parametrize("seed", range(30))
def test_counts_match_an_elimination_entry_by_entry(seed):
    below = sparse.tril(random_pattern(1 + 2 * seed, 0.4 * (seed % 5), seed))
    filled = below.toarray() != 0
    for column in range(len(filled)):
        rows = np.flatnonzero(filled[column:, column]) + column
        filled[np.ix_(rows, rows)] = True
    assert np.array_equal(column_counts(below.shape[0], *below.nonzero()), np.tril(filled).sum(axis=0))


@pytest.mark.parametrize(
    "pattern", [random_pattern(1, 0, 0), random_pattern(900, 0.5, 1), random_pattern(900, 3, 2), grid(40), arrow(500)]
)
def test_the_predicted_fill_is_the_true_one(pattern, sparse_factorisations):
    upper = sparse.triu(pattern, format="coo")
    factor = Factor(pattern.shape[0], upper.row, upper.col)
    predicted = factor.counts
    assert not any(sparse_factorisations)
    assert factor.factorise(np.where(upper.row == upper.col, 1e4, 1.0)) == 0
    assert np.array_equal(predicted, np.diff(factor.factors[0].indptr) + 1)


def tangled(size):
    """Short rows of random variables, whose factor is nearly full."""
    random, model = np.random.default_rng(size), pyo.ConcreteModel()
    model.x, model.rows = pyo.Var(range(size), initialize=0), pyo.ConstraintList()
    for _ in range(size // 2):
        model.rows.add(sum(random.normal() * model.x[j] for j in random.choice(size, 10, replace=False)) == 1)
    model.objective = pyo.Objective(expr=sum((x - random.normal()) ** 2 for x in model.x.values()))
    return model


def solve(model, **options):
    return pyo.SolverFactory("algencan_py").solve(model, options=options)


@pytest.fixture
def without_barrier(monkeypatch):
    """Its supernodal factors would fit in the limits that the active set's do not."""
    monkeypatch.setattr(inner_choice, "may_use_barrier", lambda *_: False)


def test_heavy_fill_goes_to_lapack_at_once(sparse_factorisations):
    results = solve(tangled(1000), inner_solver="active_set")
    pyo.assert_optimal_termination(results)
    assert results.extra_info.factorizations > 0
    assert not any(sparse_factorisations)


def test_a_limit_that_is_far_away_changes_nothing():
    free, limited = tangled(1000), tangled(1000)
    assert solve(free).extra_info.factorizations == solve(limited, time_limit=1e6).extra_info.factorizations
    assert free.x.extract_values() == limited.x.extract_values()


@pytest.mark.parametrize(("size", "seconds"), [(5900, 4), (9000, 20)], ids=["dense", "sparse"])
def test_no_factorisation_starts_that_would_pass_the_limit(size, seconds, without_barrier):
    results = solve(tangled(size), time_limit=seconds, inner_solver="newton")
    assert results.solver.termination_condition == pyo.TerminationCondition.maxTimeLimit
    assert results.extra_info.factorizations == 0


def test_conjugate_gradients_use_the_time_that_is_too_short_for_a_factorisation(without_barrier):
    results = solve(tangled(9000), time_limit=20, outer_iterations_limit=1, inner_iterations_limit=2)
    assert results.extra_info.inner_iterations > 0
    assert results.extra_info.factorizations == 0
