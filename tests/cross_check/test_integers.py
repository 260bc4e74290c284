"""The comparison with GLPK, on integers and ordered sets."""

import numpy as np
import pyomo.environ as pyo
import pytest

from integer_oracles import by_glpk, by_highs
from integer_programs import integer_program, open_sets, ordered_sets, piecewise
from pyomo_algencan import _cross_check, cross_check


@pytest.fixture
def m():
    """Without a set it is unbounded. While one member is 0, the others can reach 2.5."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), domain=pyo.NonNegativeReals)
    m.close = pyo.Constraint(range(3), range(3), rule=lambda m, i, j: m.x[i] <= m.x[j] + 2.5)
    m.gain = pyo.Objective(expr=3 * m.x[0] + m.x[1] + 4 * m.x[2], sense=pyo.maximize)
    return m


def agreed(model):
    check = cross_check(model)
    assert check.agree, str(check)
    return check.glpk.status if check.glpk.objective is None else pytest.approx(check.glpk.objective)


@pytest.mark.parametrize(
    ("level", "weights", "domain", "best"),
    [(1, [1, 2, 3], pyo.Reals, 10), (2, [1, 2, 3], pyo.Reals, 12.5), (2, [2, 1, 3], pyo.Integers, 14)],
)
def test_sets_whose_members_have_no_bounds(m, level, weights, domain, best):
    m.x.domain = domain
    m.order = pyo.SOSConstraint(var=m.x, weights=dict(enumerate(weights)), sos=level)
    assert agreed(m) == best


def test_members_that_are_fixed_or_in_no_row(m):
    m.other = pyo.Var(bounds=(0, 3))
    m.order = pyo.SOSConstraint(rule=lambda m: [m.other, *m.x.values()], sos=2)
    m.other.fix(1)
    assert agreed(m) == 7.5
    m.x[2].fix(1)
    assert agreed(m) == "infeasible"


@pytest.mark.parametrize(("side", "status"), [(2, "unbounded"), (1, "infeasible")])
def test_an_unbounded_relaxation_with_and_without_a_whole_point(m, side, status):
    m.n = pyo.Var(range(2), domain=pyo.Integers, bounds=(0, 3))
    m.parity = pyo.Constraint(expr=2 * m.n[0] - 2 * m.n[1] == side)
    assert agreed(m) == status


def test_a_point_that_breaks_a_set_is_caught(m, monkeypatch):
    m.order = pyo.SOSConstraint(var=m.x, sos=1)
    monkeypatch.setattr(_cross_check, "_solve_with_algencan", lambda *_: ("optimal", np.array([2.0, 0, 1]), 0.0))
    check = cross_check(m)
    assert (check.algencan.objective, check.algencan.violation) == (pytest.approx(check.glpk.objective), 1)
    assert not check.agree


@pytest.mark.parametrize("kind", [ordered_sets, open_sets, piecewise])
def test_branching_around_glpk_agrees_with_binaries_in_highs(kind):
    for seed in range(6):
        program = integer_program(kind, seed)
        (status, objective), (expected, optimum) = by_glpk(program), by_highs(program)
        assert status == expected
        assert status != "optimal" or objective == pytest.approx(optimum, abs=1e-6)
