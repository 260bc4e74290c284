"""Each line search alone, against the augmented Lagrangian written out in NumPy."""

import numpy as np
import pytest
from cython_core.inner.line_search import Move
from scipy.optimize import brentq

from cython_core import probe
from subproblems import Subproblem

SEEDS = range(60)
pytestmark = pytest.mark.parametrize("forms", [False, True])


def best_step(subproblem, direction):
    """The least point of a convex function on the part of a ray that lies in the box."""

    def slope(t):
        return subproblem.gradient(subproblem.x + t * direction) @ direction

    longest = min(subproblem.longest_step(direction), 1e9)
    return longest if slope(longest) <= 0 else brentq(slope, 0, longest, xtol=1e-15, maxiter=500)


def assert_consistent(subproblem, seed):
    """The point is in the box, and the estimates have followed it."""
    x = subproblem.compiled.point()
    assert np.all((subproblem.lower <= x) & (x <= subproblem.upper)), seed
    assert subproblem.compiled.estimates() == pytest.approx(subproblem.estimates(x), rel=1e-9, abs=1e-9), seed


def assert_sufficient_decrease(subproblem, direction, step, seed):
    """A step that was extended need only gain what the first trial had to."""
    x = subproblem.x
    promised = min(step, 1, subproblem.longest_step(direction)) * subproblem.gradient(x) @ direction
    assert subproblem.value(subproblem.compiled.point()) <= subproblem.value(x) + 1e-4 * promised, seed
    assert step > 0, seed


@pytest.mark.parametrize("curved", ["nothing", "objective"])
def test_the_exact_search_finds_the_least_point_in_the_box(forms, curved):
    moves = set()
    for seed in SEEDS:
        subproblem = Subproblem(seed, forms=forms, curved=curved)
        direction = subproblem.descent()
        move, step = probe.Search(subproblem.compiled, exact=True).move(direction)
        expected, x = best_step(subproblem, direction), subproblem.compiled.point()
        assert step == pytest.approx(expected, rel=1e-7), seed
        assert x == pytest.approx(subproblem.x + step * direction, abs=1e-12), seed
        assert move == (Move.TO_BOUND if expected == subproblem.longest_step(direction) else Move.INSIDE), seed
        assert np.any((x == subproblem.lower) | (x == subproblem.upper)) == (move == Move.TO_BOUND), seed
        assert_consistent(subproblem, seed)
        moves.add(move)
    assert moves == {Move.INSIDE, Move.TO_BOUND}


@pytest.mark.parametrize("convex", [True, False])
@pytest.mark.parametrize("curved", ["objective", "rows"])
def test_armijos_search_gains_enough_on_the_projected_ray(forms, curved, convex):
    steps = []
    for seed in SEEDS:
        subproblem = Subproblem(seed, forms=forms, curved=curved, convex=convex)
        direction = subproblem.descent()
        move, step = probe.Search(subproblem.compiled, exact=False).move(direction)
        projected = np.clip(subproblem.x + step * direction, subproblem.lower, subproblem.upper)
        assert subproblem.compiled.point() == pytest.approx(projected), seed
        assert move == (Move.TO_BOUND if step >= subproblem.longest_step(direction) else Move.INSIDE), seed
        assert_sufficient_decrease(subproblem, direction, step, seed)
        assert_consistent(subproblem, seed)
        steps.append(step)
    assert min(steps) < 0.1 and max(steps) > 1


@pytest.mark.parametrize("curved", ["objective", "rows"])
def test_armijos_search_gains_enough_along_newtons_direction(forms, curved):
    bent = 0
    for seed in SEEDS:
        subproblem = Subproblem(seed, forms=forms, curved=curved, stiffness=100)
        search = probe.Search(subproblem.compiled, exact=False)
        direction = search.newton_direction()
        move, step = search.move(direction, newtonian=True)
        assert move in (Move.INSIDE, Move.TO_BOUND), seed
        assert_sufficient_decrease(subproblem, direction, step, seed)
        assert_consistent(subproblem, seed)
        projected = np.clip(subproblem.x + step * direction, subproblem.lower, subproblem.upper)
        bent += not np.allclose(subproblem.compiled.point(), projected)
    assert bool(bent) == (curved == "rows")  # the path bends only to follow curved rows


def test_armijos_search_stays_where_the_functions_are_defined(forms):
    for seed in SEEDS:
        subproblem = Subproblem(seed, forms=forms, curved="rows", reach=1e-3)
        direction = 100 * subproblem.descent()
        _, step = probe.Search(subproblem.compiled, exact=False).move(direction)
        assert_sufficient_decrease(subproblem, direction, step, seed)
        assert subproblem.is_defined(subproblem.compiled.point()), seed
        assert_consistent(subproblem, seed)


@pytest.mark.parametrize("factor", [-1, 0, np.nan])
@pytest.mark.parametrize("exact", [True, False])
def test_only_a_direction_of_descent_moves_the_point(forms, exact, factor):
    for seed in SEEDS[:10]:
        subproblem = Subproblem(seed, forms=forms, curved="objective")
        move, _ = probe.Search(subproblem.compiled, exact).move(factor * subproblem.descent())
        assert move == Move.NO_MOVE, seed
        assert np.array_equal(subproblem.compiled.point(), subproblem.x), seed
