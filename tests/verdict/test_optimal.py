"""What is called optimal or proved is so, in any units."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr import MaxExpression

from in_units import assert_optimum, bound, solve, values
from model_writer import Units, Writer, dot

CHANCES, ODDS = np.array([0.4, 0.3, 0.2, 0.1]), np.array([2.2, 3.9, 6.0, 7.0])


def bets(w):
    x = w.variables(len(CHANCES), 0)
    w.equal(sum(x), 1)
    return x


def test_kelly_bets_the_chances(w):
    x = bets(w)
    w.maximize(dot(CHANCES, (pyo.log(float(o) * v) for o, v in zip(ODDS, x))), 0.1)
    assert_optimum(w, solve(w), CHANCES @ np.log(ODDS * CHANCES))


def test_power_utility_bets_by_square_roots(w):
    """The least Σ c/x on the simplex is (Σ √c)²."""
    w.maximize(-dot(CHANCES / ODDS, (v**-1 for v in bets(w))), 1)
    assert_optimum(w, solve(w), -(np.sqrt(CHANCES / ODDS).sum() ** 2))


def test_a_search_proves_only_the_best_choice(w):
    """On its support, the best x is (2 + Σ 1/g) p / Σ p − 1/g, and the best of these meets the minimum position."""
    x, gains = w.variables(4, 0), ODDS.tolist()
    w.equal(sum(x), 2)
    w.switches(x, 0.3, 2, most=2)
    w.maximize(dot(CHANCES, (pyo.log(1 + g * v) for g, v in zip(gains, x))), 1)

    def best_on(pair):
        p, g = CHANCES[list(pair)], ODDS[list(pair)]
        stakes = (2 + (1 / g).sum()) * p / p.sum() - 1 / g
        return p @ np.log(1 + g * stakes), stakes.min()

    optimum, least_stake = max(map(best_on, itertools.combinations(range(4), 2)))
    assert least_stake > 0.3
    assert_optimum(w, solve(w), optimum)


@pytest.mark.parametrize("constant", [0, 1e6, -1e9, 1e11])
@pytest.mark.parametrize("money", [1e-4, 1, 1e6])
def test_a_constant_does_not_excuse_a_stall_at_a_kink(constant, money):
    """The valley along x = y falls to (4, 4). The solver may stall in it, but must then say so."""
    w = Writer(Units(money=money, constant=constant))
    x, y = w.variables(2, -4, 4, -1)
    w.minimize(MaxExpression((3 * (x - y), y - x)) - 0.25 * y, 1)
    results = solve(w)
    assert bound(w, results) <= -1 + 1e-3
    if pyo.check_optimal_termination(results):
        assert values([x, y]) == pytest.approx([4, 4], abs=1e-2)


@pytest.mark.parametrize("height", [1e-12, 3e-8, 1, 1e8])
def test_a_peak_of_any_height_is_fitted(height):
    """A Lorentzian, on exact data."""
    w = Writer()
    top, centre, width = w.variables(3, start=[0.7 * height, 5.5, 1.5])
    places = np.linspace(0, 10, 41).tolist()
    errors = (top / (1 + ((t - centre) / width) ** 2) - height / (1 + ((t - 4.8) / 0.9) ** 2) for t in places)
    w.minimize(sum(error**2 for error in errors), height**2)
    pyo.assert_optimal_termination(solve(w))
    assert values([top / height, centre, abs(width)]) == pytest.approx([1, 4.8, 0.9], rel=1e-4)


def test_a_second_solve_leaves_what_has_become_the_maximum(w):
    """On the simplex, Σ x² is least at the centre, and its only local maxima are the corners."""
    w.model.sign = pyo.Param(mutable=True, initialize=1)
    x, solver = w.variables(5, 0, 3), pyo.SolverFactory("algencan_py")
    w.equal(sum(x), 3)
    w.minimize(w.model.sign * sum(v**2 for v in x), 1)
    assert_optimum(w, solve(w, solver), 9 / 5)
    w.model.sign = -2
    assert_optimum(w, solve(w, solver), -18, proved=False)


def test_a_logarithm_without_a_limit_has_no_proved_optimum(w):
    x, y = w.variables(2, 0, [None, 1], [2, 0.5])
    w.maximize(3 * pyo.log(1 + x + y) - y, 1)
    results = solve(w)
    assert not results.extra_info.proved
    assert bound(w, results) == math.inf
