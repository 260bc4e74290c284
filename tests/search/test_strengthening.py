"""Tighter bounds, coefficients and sides, against enumeration and by hand."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from pyomo_algencan._problem.problem import DenseBlock, Problem
from pyomo_algencan._search.strengthening import strengthened

INF = np.inf


def program(cost, rows, row_lower, row_upper, lower, upper, integer, dense=()):
    lower, upper, cost, row_lower, row_upper = (np.array(v, float) for v in (lower, upper, cost, row_lower, row_upper))
    start, rows = np.full(len(lower), np.nan), csr_array(np.array(rows, float))
    return Problem(lower, upper, start, cost, 0.0, rows, row_lower, row_upper, dense, integer=np.array(integer, bool))


def value_at(problem, integers):
    """The least objective with the integers at these values."""
    lower, upper = problem.lower.copy(), problem.upper.copy()
    if (integers < lower[problem.integer]).any() or (integers > upper[problem.integer]).any():
        return INF
    lower[problem.integer] = upper[problem.integer] = integers
    rows = LinearConstraint(problem.rows.toarray(), problem.row_lower, problem.row_upper)
    found = milp(problem.cost, constraints=rows, bounds=Bounds(lower, upper))
    assert found.status in (0, 2)
    return INF if found.status else found.fun


@pytest.mark.parametrize("case", range(12))
def test_every_assignment_keeps_its_value(seed, case):
    random = np.random.default_rng([seed, case])
    integer, lower, upper = np.arange(6) < 3, np.array([0, 0, -1, 0, 0, -2]), np.array([1, 1, 1, 3, INF, 2])
    rows = random.integers(-3, 4, (5, 6)) * (random.random((5, 6)) < 0.6) * 1.0
    rows[:, :3] *= random.choice([1, 2, 50], (5, 3))
    rows[0, 3:] = 0
    sides = rows @ [*random.integers(0, 2, 3), 1, 1, 0] + random.choice([0, 0.5, 1], 5)
    cost, signs = np.append(random.integers(-3, 4, 4), [1, -1]), random.choice([-0.1, 0.3, -7], 5)
    ends = np.sort([np.append(np.full(4, -INF), sides[4] - 2) * signs, sides * signs], axis=0)
    problem = program(cost, rows * signs[:, None], *ends, lower, upper, integer)
    points = np.array(list(itertools.product([0, 1], [0, 1], [-1, 0, 1])))
    values = np.array([value_at(problem, point) for point in points])
    cutoff = values.min() + 1.5 if case % 2 else INF
    tight = strengthened(problem, cutoff)
    for point, value in zip(points, values):
        found = value_at(tight, point)
        assert found == pytest.approx(value) if value < cutoff else found >= value - 1e-9
    assert (tight.lower[3:] == lower[3:]).all() and (tight.upper[3:] == upper[3:]).all()


@pytest.mark.parametrize("big", [10, 1e9])
@pytest.mark.parametrize("scale", [1, -3e-6, 7e5])
@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("dense", [False, True])
def test_a_switch_gets_its_envelope(big, scale, inverted, dense):
    """Under 2a + 4b = 1, a ≤ M·y becomes a ≤ y / 2."""
    link = scale * np.array([1, 0, big if inverted else -big, 0])
    ends = np.sort([-INF * scale, link[2] * inverted])
    budget, block = [0, 0, 0, 1] if dense else [2, 4, 0, 0], DenseBlock(np.array([[2.0, 4]]), np.arange(2))
    problem = program(
        [0, 0, 1, 0], [link, budget], [ends[0], 1], [ends[1], 1], [0, 0, 0], [INF, INF, 1], [0, 0, 1], (block,)
    )
    tight = strengthened(problem)
    row, side = tight.rows.toarray()[0] / scale, (tight.row_upper if scale > 0 else tight.row_lower)[0] / scale
    assert row == pytest.approx([1, 0, 0.5 if inverted else -0.5, 0], rel=1e-9) and abs(row[2]) >= 0.5
    assert side == (row[2] if inverted else 0)
    assert (tight.upper == problem.upper).all() and problem.rows[0, 2] == link[2]
    assert strengthened(tight) is tight


def test_a_cutoff_bounds_what_no_row_does():
    problem = program([2, 3], [[1, -1e9]], [-INF], [0], [0, 0], [INF, 1], [0, 1])
    assert strengthened(problem) is problem
    assert strengthened(problem, 10).rows[0, 1] == pytest.approx(-5)


@pytest.mark.parametrize("scale", [1, 0.1, -1e-7 / 3, 1e8 / 7])
def test_rows_of_integers_round(scale):
    def row(coefficients, low, high):
        low, high = sorted([low * scale, high * scale])
        return strengthened(
            program([0, 0], [scale * np.array(coefficients)], [low], [high], [-INF] * 2, [INF] * 2, [1, 1])
        )

    odd = row([2, -2], 1, 1)
    assert (odd.lower > odd.upper).any()
    rounded, sign = row([6, 15], -4, 8), np.sign(scale)
    assert (rounded.rows.toarray() == sign * np.array([2, 5])).all()
    assert [rounded.row_lower[0], rounded.row_upper[0]] == sorted([-sign, 2 * sign])
    for kept in row([6, 15], 3, 3), row([1, 2**0.5], 0.5, 0.5):
        assert (kept.lower < kept.upper).all() and kept.row_lower == kept.row_upper


def test_rounding_forbids_nothing():
    problem = program([-1, -1], [[0.1, 0.2]], [-INF], [0.3], [0, 0], [1, 1], [1, 1])
    assert strengthened(problem) is problem
    assert strengthened(replace(problem, upper=np.array([9.0, 9]))).upper.tolist() == [3, 1]


def test_a_bound_of_zero_but_for_rounding_leaves_no_tiny_coefficient():
    rows = [[1, 1, 1, 0], [1, 0, 0, -5]]
    problem = program([0] * 4, rows, [-INF] * 2, [1, 0], [0, 0.3, 0.7, 0], [1] * 4, [0, 0, 0, 1])
    assert strengthened(problem) is problem
