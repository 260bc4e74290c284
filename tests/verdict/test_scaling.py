"""Chains, penalties and sums of money are solved, in any units."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

from in_units import assert_optimum, solve, values
from model_writer import dot


@pytest.mark.parametrize("kept", [0.6, 0.85])
def test_a_leaking_store_buys_each_need_when_it_is_cheapest(w, kept):
    """No bound binds, so a unit costs the less of today's price and yesterday's cost after the loss."""
    rng = np.random.default_rng(4)
    prices, needs = rng.uniform(10, 50, 120), rng.uniform(1, 3, 120)
    bought, level = w.variables(120, 0, 100), w.variables(120, 0, 100)
    cost, optimum = math.inf, 0
    for t, (price, need) in enumerate(zip(prices, needs)):
        w.equal(bought[t] + kept * (level[t - 1] if t else 0) - level[t], need)
        cost = min(price, cost / kept)
        optimum += cost * need
    w.minimize(dot(prices, bought), 1)
    assert_optimum(w, solve(w), optimum)


@pytest.mark.parametrize("kept", [0.4, 1.03])
def test_a_regulator_costs_what_riccati_says(w, kept):
    steps, gain, effort, first = 150, 0.2, 3, 2
    state, push, to_go = w.variables(steps), w.variables(steps), 0
    for t in range(steps):
        w.equal(state[t] - kept * (state[t - 1] if t else first) - gain * push[t], 0)
        to_go = kept**2 * effort * (1 + to_go) / (effort + gain**2 * (1 + to_go))
    w.minimize(sum(v**2 for v in state) + effort * sum(v**2 for v in push), 1)
    assert_optimum(w, solve(w), to_go * first**2)


@pytest.mark.parametrize("penalty", [1e4, 1e9])
@pytest.mark.parametrize(("last_need", "freight", "missing"), [(20, 33, 0), (55, 43, 15)])
def test_transport_with_a_penalty_on_shortfall(w, penalty, last_need, freight, missing):
    """Each town has one cheap depot. The first depot's 70 go to the first town's 30, and then to the third town."""
    first, second, short = (w.variables(3, 0) for _ in range(3))
    w.row(None, sum(first), 70, size=70)
    w.row(None, sum(second), 50, size=50)
    for j, need in enumerate([30, 50, last_need]):
        w.row(need, first[j] + second[j] + short[j], None, size=need)
    w.minimize(dot([0.1, 0.9, 0.5], first) + dot([0.8, 0.4, 0.7], second) + penalty * sum(short), 1)
    assert_optimum(w, solve(w), freight + penalty * missing)


def test_two_assets_under_a_limit_on_variance(w):
    """The limit is the variance with 70% in the better asset."""
    (safe, risky), limit = w.variables(2, 0), 0.0025 * 0.3**2 + 0.0625 * 0.7**2
    w.equal(safe + risky, 1)
    w.row(None, 0.0025 * safe**2 + 0.0625 * risky**2, limit, size=limit, degree=2)
    w.maximize(1.03 * safe + 1.12 * risky, 1)
    assert_optimum(w, solve(w), 1.03 * 0.3 + 1.12 * 0.7)


def test_a_root_is_minimised_where_two_cubics_cross(w):
    """They cross only at x = 0.5, and the root's infinite slope at y = 0 lies on the way."""
    x, y = w.variables(2, [None, 0], None, [1.7, 7])
    w.equal(y - (3 * x) ** 3, 0)
    w.equal(y - (2 - x) ** 3, 0)
    w.minimize(pyo.sqrt(y), 1)
    assert_optimum(w, solve(w), 1.5**1.5, proved=False)


def test_an_epidemic_gives_back_its_parameters(w):
    """The counts come from the model itself, and die away to almost nothing."""
    people, contact, mixing, weeks = 500, 2.4, 0.95, 20
    counts, left = [2.0], people
    for _ in range(weeks - 1):
        counts.append(contact * left * counts[-1] ** mixing / people)
        left -= counts[-1]
    ill, well = w.variables(weeks, 0, people, 1), w.variables(weeks, 0, people, people)
    errors, (rate, power) = w.variables(weeks, start=0), w.variables(2, [0.1, 0.6], [30, 1.4], 1)
    w.equal(well[0], people, size=people)
    for t, count in enumerate(counts):
        w.equal(ill[t] + errors[t], count, size=max(counts))
        if t:
            w.equal(ill[t] - rate * well[t - 1] * ill[t - 1] ** power / people, 0, size=max(counts))
            w.equal(well[t] + ill[t] - well[t - 1], 0, size=people)
    w.minimize(sum(error**2 for error in errors), 1)
    assert_optimum(w, solve(w), 0, proved=False)
    assert values([rate, power]) == pytest.approx([contact, mixing], rel=1e-4)
