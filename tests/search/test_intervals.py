"""Quadratic rows that forbid an interval, as in Problem 3, against enumeration."""

import numpy as np
import pyomo.environ as pyo
import pytest

from support_oracle import ZERO, Market, check_proof, enumerate_supports

SPELLINGS = {
    "paper": lambda x, least: least * x - x**2 <= 0,
    "product": lambda x, least: x * (x - least) >= 0,
    "centred": lambda x, least: (x - least / 2) ** 2 >= least**2 / 4,
    "two sides": lambda x, least: x * x >= least * x,
    "large": lambda x, least: 1e4 * (least - x) * x <= 0,
    "small": lambda x, least: 1e-6 * x**2 - 1e-6 * least * x >= 0,
    "divided": lambda x, least: (x / least) * (1 - x / least) <= 0,
    "shifted": lambda x, least: (x + 1) * (x - least) - x >= -least,
}


def with_minimums(market, minimums, spelling="paper", wealth=1, **layout):
    model = market.model(wealth=wealth, **layout)
    model.least = pyo.Constraint(
        range(market.size), rule=lambda m, j: SPELLINGS[spelling](m.x[j], wealth * minimums[j])
    )
    return model, [(ZERO, (least, 1)) if least <= 1 else (ZERO,) for least in minimums]


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("wealth", [1, 100, 1e6])
def test_spellings_and_units(seed, spelling, wealth):
    market = Market(seed)
    model, pieces = with_minimums(market, [0.23] * 6, spelling, wealth, dense=seed % 2)
    check_proof(model, pieces, wealth * enumerate_supports(market, pieces), wealth)


@pytest.mark.parametrize("loss", ["govo", "variance", "kelly"])
@pytest.mark.parametrize("minimums", [[0.3] * 6, [0.1, 0.45, 0, 0.3, 1.2, 0.25], [0.6] * 6, [1] * 6])
def test_minimums_by_asset(seed, loss, minimums):
    market = Market(seed, loss)
    model, pieces = with_minimums(market, minimums)
    check_proof(model, pieces, enumerate_supports(market, pieces))


@pytest.mark.parametrize("loss", ["govo", "variance"])
@pytest.mark.parametrize(
    ("lower", "start", "end"), [(0, 0.05, 0.35), (-0.5, -0.2, 0), (-0.5, -0.1, 0.3), (-0.5, 0, 0.3), (0, -0.1, 0.15)]
)
def test_any_interval(seed, loss, lower, start, end):
    market = Market(seed, loss, size=5, ambition=0.9 if lower else 0.4)
    model = market.model(bounds=(lower, 1))
    model.gap = pyo.Constraint(range(5), rule=lambda m, j: (m.x[j] - start) * (m.x[j] - end) >= 0)
    pieces = [[piece for piece in ((lower, start), (end, 1)) if piece[0] <= piece[1]]] * 5
    check_proof(model, pieces, enumerate_supports(market, pieces))


def test_minimums_on_long_and_short_positions(seed):
    market = Market(seed, size=4, ambition=0.95)
    model = market.model(bounds=(-1, 1))
    model.long = pyo.Constraint(range(4), rule=lambda m, j: m.x[j] * (m.x[j] - 0.3) >= 0)
    model.sold = pyo.Constraint(range(4), rule=lambda m, j: m.x[j] * (m.x[j] + 0.2) >= 0)
    pieces = [((-1, -0.2), ZERO, (0.3, 1))] * 4
    check_proof(model, pieces, enumerate_supports(market, pieces))


@pytest.mark.parametrize("loss", ["govo", "variance", "kelly"])
@pytest.mark.parametrize(
    ("least", "cap", "ambition"), [(0.35, 0.45, 0), (0.4, 0.6, 0.97), (0.1, 1, 1.01), (0.25, 0.25, 0)]
)
def test_caps_and_targets_that_leave_few_portfolios_or_none(seed, loss, least, cap, ambition):
    market = Market(seed, loss, ambition=ambition)
    model, _ = with_minimums(market, [least] * 6, bounds=(0, cap))
    pieces = [(ZERO, (least, cap))] * 6
    best = enumerate_supports(market, pieces)
    assert best == np.inf or least in (0.4, 0.25)
    check_proof(model, pieces, best)
