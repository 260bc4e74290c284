"""Ordered sets and integer domains, as they arrive in a Problem."""

import math

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import IncompatibleModelError

from pyomo_algencan._translation import translate


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(0, 5))
    m.goal = pyo.Objective(expr=m.x[2] + abs(m.x[1] - 1))
    return m


def sets_of(translation):
    sets = translation.problem.ordered_sets
    return [([translation.variables[j].index() for j in variables], level) for variables, level in sets]


def test_members_are_ordered_by_weight_and_ties_stay_in_order(m):
    m.order = pyo.SOSConstraint(var=m.x, weights=dict(enumerate([3, 2, 0.5, 2])), sos=2)
    assert sets_of(translate(m)) == [([2, 1, 3, 0], 2)]


def test_members_that_are_fixed_or_in_no_function_are_variables_before_the_added_ones(m):
    m.order = pyo.SOSConstraint(var=m.x, sos=1)
    m.x[2].fix(0)
    m.x[3].fix(2)
    problem = translate(m).problem
    [(members, _)] = problem.ordered_sets
    assert (problem.lower[members].tolist(), problem.upper[members].tolist()) == ([0, 0, 0, 2], [5, 5, 0, 2])
    assert problem.cost[members].tolist() == [0, 0, 0, 0]
    assert problem.cost[4:].tolist() == [1, 1]


def test_sets_that_are_inactive_or_forbid_nothing_are_left_out(m):
    lists = {"kept": [0, 1, 2], "inactive": [1, 2, 3], "short": [2, 3], "empty": []}
    m.order = pyo.SOSConstraint(list(lists), rule=lambda m, name: [m.x[j] for j in lists[name]], sos=2)
    m.order["inactive"].deactivate()
    m.part = pyo.Block()
    m.part.order = pyo.SOSConstraint(var=m.x, sos=1)
    m.part.deactivate()
    translation = translate(m)
    assert sets_of(translation) == [([0, 1, 2], 2)]
    assert len(translation.variables) == 3


@pytest.mark.parametrize(
    ("level", "items", "error", "message"),
    [
        (3, lambda m: list(m.x.values()), IncompatibleModelError, "'order' has the level 3"),
        (1, lambda m: [m.x[0], m.x[1], m.x[0]], ValueError, r"'order'.*'x\[0\]' twice"),
        (1, lambda m: [m.x[0], 2 * m.x[1]], ValueError, "'order'.*not a single variable"),
        (1, lambda m: ([m.x[0], m.x[1]], [1, math.nan]), ValueError, r"'order'.*weight of 'x\[1\]'"),
    ],
)
def test_a_faulty_set_is_named(m, level, items, error, message):
    m.order = pyo.SOSConstraint(rule=items, sos=level)
    with pytest.raises(error, match=message):
        translate(m)


@pytest.mark.parametrize(
    ("domain", "bounds"),
    [
        (pyo.Binary, (0, 1)),
        (pyo.Boolean, (0, 1)),
        (pyo.Integers, (-math.inf, math.inf)),
        (pyo.PositiveIntegers, (1, math.inf)),
        (pyo.NonPositiveIntegers, (-math.inf, 0)),
        (pyo.RangeSet(-2, 7), (-2, 7)),
        ([4, 2, 3], (2, 4)),
    ],
    ids=["Binary", "Boolean", "Integers", "positive", "not positive", "RangeSet", "list"],
)
def test_each_run_of_whole_numbers_is_an_integer_domain(m, domain, bounds):
    m.values_of_n = pyo.Set(initialize=domain) if isinstance(domain, list) else None
    m.n = pyo.Var(domain=m.values_of_n or domain)
    m.goal.expr = m.n + m.x[0]
    problem = translate(m).problem
    assert problem.integer.tolist() == [True, False]
    assert (problem.lower[0], problem.upper[0]) == bounds
