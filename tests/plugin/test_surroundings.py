"""Copies of a solver, streams with narrow encodings, and rows that Pyomo keeps as templates."""

import copy
import io
import pickle

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.core.base import constraint, objective

from pyomo_algencan import cross_check
from pyomo_algencan._support.text import write_line


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda solver: pickle.loads(pickle.dumps(solver))])
@pytest.mark.parametrize("factory", [pyo.SolverFactory, SolverFactory])
@pytest.mark.parametrize("used", [False, True])
def test_a_copy_of_a_solver_has_options_of_its_own(plant, calls, duplicate, factory, used):
    solver = factory("algencan_py", solver_options={"outer_iterations_limit": 70})
    if used:
        solver.solve(plant.clone())
    twin = duplicate(solver)
    getattr(twin, "options", twin.config.solver_options)["inner_iterations_limit"] = 700
    twin.solve(plant)
    assert plant.profit() == pytest.approx(36)
    assert (calls[-1].options.outer_iterations_limit, calls[-1].options.inner_iterations_limit) == (70, 700)
    assert "inner_iterations_limit" not in solver.config.solver_options


@pytest.mark.parametrize("encoding", ["ascii", "cp1251", "cp437"])
def test_the_detailed_log_suits_any_encoding(hs71, solver, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    pyo.assert_optimal_termination(solver.solve(hs71, tee=[stream], output_detail=2))
    assert b"x tolerance" in stream.buffer.getvalue()


def test_only_what_an_encoding_lacks_is_spelled_out():
    stream = io.TextIOWrapper(io.BytesIO(), "cp1251", newline="")
    write_line(stream, "доля θ")
    assert stream.buffer.getvalue().decode("cp1251") == "доля \\u03b8\n"


@pytest.fixture
def templated(monkeypatch):
    """Its optimum is 2·4 + 1·3."""
    monkeypatch.setattr(constraint, "TEMPLATIZE_CONSTRAINTS", True)
    monkeypatch.setattr(objective, "TEMPLATIZE_OBJECTIVES", True)
    m = pyo.ConcreteModel()
    m.goods = pyo.RangeSet(2)
    m.stock = pyo.Param(m.goods, initialize={1: 5, 2: 4}, mutable=True)
    m.price, m.sold = pyo.Param(m.goods, initialize={1: 1, 2: 2}), pyo.Var(m.goods, bounds=(0, None))
    m.limits = pyo.Constraint(m.goods, rule=lambda m, i: m.sold[i] <= m.stock[i])
    m.van = pyo.Constraint(rule=lambda m: sum(m.sold[i] for i in m.goods) <= 7)
    m.income = pyo.Objective(rule=lambda m: sum(m.price[i] * m.sold[i] for i in m.goods), sense=pyo.maximize)
    assert isinstance(m.limits[1], constraint.TemplateDataMixin)
    return m


def test_templates_are_solved_and_followed(templated, solver):
    solver.solve(templated)
    assert templated.income() == pytest.approx(11)
    templated.stock[2] = 6
    solver.solve(templated)
    assert templated.income() == pytest.approx(13)


def test_templates_are_cross_checked(templated):
    pytest.importorskip("swiglpk", reason="needs the extra [glpk]")
    check = cross_check(templated)
    assert check.agree
    assert check.glpk.objective == pytest.approx(11)
