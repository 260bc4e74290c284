"""The barrier's matrix is the same however it is parted, and either sparse factorisation solves it."""

import numpy as np
import pytest
from scipy.sparse import block_array, diags_array, eye_array, random_array, triu

from cython_core.kkt.partition import partition
from cython_core.linalg.ldl import Factor
from cython_core.records import Dense


def symmetric(order, first, second, values):
    matrix = np.zeros((order, order))
    np.add.at(matrix, (first, second), np.where(first == second, 0.5, 1) * values)
    return matrix + matrix.T


@pytest.mark.parametrize("seed", range(20))
def test_the_parts_add_up_to_the_matrix(seed):
    rng, n, rows = np.random.default_rng(seed), 30, 12
    shapes = [(rng.choice([1, 3, 25]), rng.choice([3, 20])) for _ in range(rng.integers(0, 3))]
    blocks = [Dense(rng.normal(size=shape), rng.permutation(n)[: shape[1]]) for shape in shapes]
    operands = n + sum(height for height, _ in shapes)
    order = operands + rows
    first = rng.integers(operands, size=40)
    second = np.append(operands + rng.integers(rows, size=30), rng.integers((first[30:] + 1) if seed % 2 else [n] * 10))
    values, between_forms = rng.normal(size=40), (n <= second) & (second < operands)
    expansion, start = np.eye(order), n
    for block in blocks:
        forms = np.arange(start, start := start + len(block.matrix))
        expansion[forms] = 0
        expansion[np.ix_(forms, block.columns)] = block.matrix

    parts = partition(order, first, second, n, blocks, np.append(first[between_forms], second[between_forms]))
    size, border = len(parts.sparse_nodes), np.eye(order)[parts.border_nodes]
    back = np.vstack([np.eye(order)[parts.sparse_nodes], border, parts.matrix @ border])
    places = (
        (parts.sparse, *(side[parts.sparse.first] for side in parts.pattern)),
        (parts.mixed, parts.mixed.first, size + parts.mixed.second),
        (parts.dense, size + parts.dense.first, size + parts.dense.second),
    )
    parted = sum(symmetric(len(back), a, b, entries.factors * values[entries.sources]) for entries, a, b in places)
    assert back.T @ parted @ back == pytest.approx(expansion.T @ symmetric(order, first, second, values) @ expansion)


@pytest.mark.parametrize("supernodal", [False, True])
def test_heavy_fill_is_solved_with_its_inertia(supernodal):
    rng, order = np.random.default_rng(0), 900
    beside = triu(random_array((order, order), density=0.04, random_state=rng), 1).tocoo()
    first, second = np.append(np.arange(order), beside.row), np.append(np.arange(order), beside.col)
    values = np.append(np.repeat([40.0, -40.0], [600, 300]), beside.data)
    factor, right = Factor(order, first, second, supernodal=supernodal), rng.normal(size=order)
    assert factor.factorise(values) == 300
    assert (factor.factors is None) == supernodal
    assert symmetric(order, first, second, values) @ factor.solve(right) == pytest.approx(right)


def test_heavy_fill_keeps_the_tiny_pivots_of_equations():
    """The equations are short, so the order takes them before any variable has added to their pivots."""
    n, m = 3000, 2250
    steps = [(np.arange(1, n + 1) * k - 1) % n for k in range(6)]
    forms, equations = (
        sum(weight * eye_array(n, format="csr")[steps[k]] for k, weight in terms)
        for terms in ([(1, 1), (2, 1), (3, 1)], [(1, 1), (4, 2), (5, 3)])
    )
    hessian = forms.T @ diags_array(np.arange(1.0, n + 1)) @ forms + 5e4 * eye_array(n)
    matrix = block_array([[hessian, equations[:m].T], [equations[:m], -1e-12 * eye_array(m)]], format="csr")
    upper = triu(matrix, format="coo")
    factor = Factor(n + m, upper.row.astype(np.intp), upper.col.astype(np.intp), supernodal=True)
    assert factor.factorise(upper.data) == m
    assert factor.factors is None
    right = matrix @ np.random.default_rng(0).normal(size=n + m)
    assert np.linalg.norm(matrix @ factor.solve(right) - right) <= 1e-6 * np.linalg.norm(right)
