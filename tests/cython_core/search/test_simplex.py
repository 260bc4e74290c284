"""The dual simplex method, judged by HiGHS on the same programs with a column for each shortfall."""

import time
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from cython_core.records import Units
from cython_core.support.outcome import Outcome
from pyomo_algencan._problem.multiplier_bounds import Limits, Nesting
from pyomo_algencan._problem.problem import DenseBlock, Problem
from pyomo_algencan._scaling import measured_units, variable_units
from pyomo_algencan._search.linear import linear_relaxation
from random_programs import KINDS, Program, random_program


def hard(program):
    return Limits(np.full(len(program.matrix), -np.inf), np.full(len(program.matrix), np.inf))


def as_problem(program, layout=None):
    """With a layout, all columns but the last are a dense block."""
    (m, n), cost, rows, dense = program.matrix.shape, program.cost, program.matrix, ()
    if layout and n > 1:
        dense = (DenseBlock(np.array(rows[:, -2::-1], order=layout), np.arange(n - 2, -1, -1)),)
        cost, rows = np.append(cost, np.zeros(m)), np.hstack([np.zeros((m, n - 1)), rows[:, -1:], np.eye(m)])
    sides = program.row_lower, program.row_upper
    return Problem(program.lower, program.upper, np.full(n, np.nan), cost, 0.0, csr_array(rows), *sides, dense)


def simplex_for(program, limits=None, layout=None, seconds=np.inf):
    problem, limits = as_problem(program, layout), limits or hard(program)
    units = measured_units(problem, limits, variable_units(problem, None), problem.given_point())
    return linear_relaxation(problem, limits, units, time.monotonic() + seconds)


def optimum(program, limits=None):
    """It is inf if there is no point, and -inf if there is no least."""
    limits, (m, n) = limits or hard(program), program.matrix.shape
    prices = np.append(-limits.low, limits.high)
    matrix = np.hstack([program.matrix, np.eye(m), -np.eye(m)])
    sides = np.append(program.row_upper, -program.row_lower)
    floors = np.append(program.lower, np.zeros(2 * m))
    bounds = np.column_stack([floors, np.append(program.upper, np.where(np.isinf(prices), 0, np.inf))])
    rows = np.vstack([matrix, -matrix])[np.isfinite(sides)], sides[np.isfinite(sides)]
    cost = np.append(program.cost, np.where(np.isinf(prices), 0, prices))
    result = linprog(cost, *rows, bounds=bounds, options={"presolve": False})
    if result.status == 0:
        return result.fun
    return -np.inf if linprog(np.zeros(n + 2 * m), *rows, bounds=bounds).status == 0 else np.inf


def check(simplex, program, best, limits=None):
    outcome = simplex.run(program.lower, program.upper)
    if np.isinf(best):
        assert (outcome, simplex.bound) == (Outcome.INFEASIBLE if best > 0 else Outcome.STALLED, best)
        return
    assert outcome is Outcome.CONVERGED
    assert (simplex.objective, simplex.bound) == pytest.approx((best, best), rel=1e-7, abs=1e-7)
    x, limits = simplex.point(), limits or hard(program)
    assert np.all((program.lower <= x) & (x <= program.upper))
    excess = program.matrix @ x - np.clip(program.matrix @ x, program.row_lower, program.row_upper)
    prices = np.where(excess > 0, limits.high, limits.low)
    size = np.abs(program.matrix) @ np.abs(x) + 1e-3 * np.abs(program.matrix).max(axis=1)
    assert np.all((np.abs(excess) <= 1e-7 * size) | np.isfinite(prices))
    assert program.cost @ x + np.where(np.isinf(prices), 0, prices) @ excess == pytest.approx(best, rel=1e-7, abs=1e-7)


def with_limits(program, rng):
    m = len(program.matrix)
    low, high = (np.where(rng.random(m) < 0.6, rng.integers(0, 9, m) / 4, np.inf) for _ in range(2))
    return Limits(-low, high)


def other_box(program, x, rng):
    """Branch on a few variables, and let go of some bounds."""
    lower, upper = program.lower.copy(), program.upper.copy()
    for j in rng.integers(len(x), size=rng.integers(1, 4)):
        value = np.clip(np.round(4 * x[j] + rng.normal()) / 4, lower[j], upper[j])
        choices = (value, upper[j]), (lower[j], value), (value, value), (-np.inf, upper[j]), (value - 2, value + 2)
        lower[j], upper[j] = choices[rng.integers(5)]
    return replace(program, lower=lower, upper=upper)


def cvar(rng, m, n):
    """The weights and the value at risk, with an elastic row for each scenario."""
    returns = rng.normal(0.001, 0.01, (m, n)) + rng.normal(0, 0.005, (m, 1))
    matrix = np.block([[returns, np.ones((m, 1))], [np.ones(n), 0]])
    sides = np.append(np.zeros(m), 1), np.append(np.full(m, np.inf), 1)
    box = np.append(np.zeros(n), -np.inf), np.append(np.ones(n), np.inf)
    limits = Limits(np.append(np.full(m, -10 / m), -np.inf), np.full(m + 1, np.inf))
    return Program(np.append(np.zeros(n), 1), matrix, *sides, *box), limits


@pytest.mark.parametrize("kind", KINDS)
def test_programs_in_any_units(kind, seeds=range(6)):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        program = random_program(kind, rng)
        best = optimum(program)
        for digits, layout in (0, None), (0, "C"), (3, "F"), (6, None):
            scaled = program.scaled(rng, digits)
            check(simplex_for(scaled, layout=layout), scaled, best)


@pytest.mark.parametrize("kind", ["feasible", "degenerate", "arbitrary", "portfolio"])
def test_a_walk_among_boxes_and_saved_bases(kind, seeds=range(4)):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        program = random_program(kind, rng)
        limits = with_limits(program, rng) if seed % 2 else None
        simplex = simplex_for(program, limits, [None, "C", "F"][seed % 3])
        nodes = [(program, simplex.save())]
        for _ in range(8):
            node, saved = nodes[rng.integers(len(nodes))]
            node = other_box(node, np.clip(simplex.point(), -9, 9), rng)
            if rng.random() < 0.7:
                simplex.restore(saved)
            check(simplex, node, optimum(node, limits), limits)
            nodes.append((node, simplex.save()))


@pytest.mark.parametrize("kind", ["feasible", "degenerate"])
def test_rows_can_be_switched_off_and_on(kind, seeds=range(3)):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        program = random_program(kind, rng)
        program = replace(program, lower=np.maximum(program.lower, -9), upper=np.minimum(program.upper, 9))
        limits = with_limits(program, rng)
        simplex = simplex_for(program, limits)
        saved = [simplex.save()]
        for _ in range(5):
            off = rng.random((2, len(program.matrix))) < 0.3
            lower, upper = np.where(off[0], -np.inf, program.row_lower), np.where(off[1], np.inf, program.row_upper)
            simplex.set_rows(np.arange(len(lower)), lower, upper)
            if rng.random() < 0.5:
                simplex.restore(saved[rng.integers(len(saved))])
            changed = replace(program, row_lower=lower, row_upper=upper)
            check(simplex, changed, optimum(changed, limits), limits)
            saved.append(simplex.save())


def test_probes_are_bounds_and_leave_no_trace(seeds=range(1)):
    for seed in seeds:
        program, limits = cvar(np.random.default_rng(seed), 30, 8)
        simplex = simplex_for(program, limits, "C")
        simplex.run(program.lower, program.upper)
        x, best, saved, multipliers = simplex.point(), simplex.objective, simplex.save(), simplex.multipliers()
        for j in range(8):
            lower, upper = program.lower.copy(), program.upper.copy()
            lower[j], upper[j] = (0, 0) if x[j] > 0 else (0.2, 1)
            child = optimum(replace(program, lower=lower, upper=upper), limits)
            short, long = (simplex.try_bounds(j, lower[j], upper[j], steps=steps) for steps in (1, 100))
            assert best - 1e-12 <= short <= long + 1e-12
            assert best < long <= child + 1e-12
        assert simplex.try_bounds(0, 2, 3) == np.inf
        assert np.array_equal(simplex.multipliers(), multipliers)
        steps = simplex.steps
        check(simplex, program, best, limits)
        assert (simplex.steps, simplex.save()) == (steps, saved)


def test_many_scenarios_with_a_cutoff_and_multipliers():
    program, limits = cvar(np.random.default_rng(0), 300, 20)
    simplex, best = simplex_for(program, limits, "C"), optimum(program, limits)
    assert simplex.run(program.lower, program.upper, 0.9 * best) is Outcome.ITERATION_LIMIT
    assert 0.9 * best <= simplex.bound <= best
    check(simplex, program, best, limits)
    multipliers = simplex.multipliers()
    assert np.all((limits.low <= multipliers) & (multipliers <= limits.high))
    assert program.cost + multipliers @ program.matrix == pytest.approx(simplex.gradient(), abs=1e-12)
    assert -multipliers[-1] == pytest.approx(best)


def test_a_multiplier_that_cannot_be_zero():
    """Minimise -3x + 2(x - 1) + 3 max(x - 1, 0)."""
    program = Program(*map(np.array, ([-3.0], [[1.0]], [1.0], [1.0], [0.0], [4.0])))
    simplex = simplex_for(program, Limits(np.array([2.0]), np.array([5.0])))
    assert simplex.run(program.lower, program.upper) is Outcome.CONVERGED
    assert (*simplex.point(), simplex.bound, *simplex.multipliers()) == pytest.approx((1, -3, 3))


@pytest.mark.parametrize("big", [1e3, 1e6, 1e9])
def test_nothing_leaks_through_a_big_m(big):
    """A demand of 1 is met at a price of 5, or for nothing through x <= big * y."""
    matrix, sides = np.array([[1, -big, 0], [1, 0, 1]]), (np.array([-np.inf, 1]), np.array([0, np.inf]))
    program = Program(np.array([0, 2.0, 5]), matrix, *sides, np.zeros(3), np.array([np.inf, 1, np.inf]))
    simplex = simplex_for(program)
    check(simplex, program, 2 / big)
    check(simplex, replace(program, upper=np.array([np.inf, 0, np.inf])), 5)
    assert simplex.point().tolist() == [0, 0, 1]
    check(simplex, replace(program, lower=np.array([0, 1.0, 0])), 2)


@pytest.mark.parametrize("price", [1e6, 1e9])
def test_a_high_price_hides_no_small_slope(price, seeds=range(6)):
    """Multipliers far below the price exist, so it changes no optimum."""
    for seed in seeds:
        program = random_program("degenerate", np.random.default_rng(seed))
        prices = np.full(len(program.matrix), price)
        simplex, best = simplex_for(program, Limits(-prices, prices)), optimum(program)
        assert simplex.run(program.lower, program.upper) is Outcome.CONVERGED
        assert simplex.bound <= best + 1e-14 * price * (1 + abs(best))
        assert simplex.objective == pytest.approx(best, abs=1e-12 * price)


def test_the_deadline_leaves_a_true_bound():
    program = random_program("feasible", np.random.default_rng(0))
    simplex = simplex_for(program, seconds=-1)
    assert simplex.run(program.lower, program.upper) is Outcome.TIME_LIMIT
    assert simplex.bound <= optimum(program)


def test_nested_limits_are_declined():
    program = random_program("feasible", np.random.default_rng(0))
    m, n = program.matrix.shape
    limits = replace(hard(program), nesting=Nesting(np.full(m, -1), np.zeros(m), np.zeros(m)))
    assert linear_relaxation(as_problem(program), limits, Units(np.ones(n), np.ones(m), 1.0), np.inf) is None
