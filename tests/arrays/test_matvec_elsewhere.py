"""The rows of `matvec` in Pyomo's other tools."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.common.errors import DeveloperError
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr, fbbt
from pyomo.contrib.latex_printer import latex_printer
from pyomo.contrib.observer.component_collector import collect_components_from_expr
from pyomo.gdp import Disjunction

from pyomo_algencan import expand_matvec, matvec
from pyomo_algencan._arrays import row


@pytest.fixture
def matrix():
    return np.array([[2.0, 1.0], [1.0, 3.0], [1.0, 1.0]])


@pytest.fixture
def model(matrix):
    """Its optimum is 7, at (3, 4)."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), bounds=(0, 100), initialize=1)
    m.rows = matvec(matrix, m.x)
    m.first, m.second = pyo.Constraint(expr=m.rows[0] <= 10), pyo.Constraint(expr=2 * m.rows[1] <= 30)
    m.total = pyo.Objective(expr=m.rows[2], sense=pyo.maximize)
    return m


@pytest.mark.parametrize("name", ["scip_direct", "scip_persistent"])
def test_scip(model, matrix, name):
    pytest.importorskip("pyscipopt")
    solver = pyo.SolverFactory(name)
    solver.solve(model)
    assert model.total() == pytest.approx(7)
    matrix[0, 0] = 1
    solver.solve(model)
    assert model.total() == pytest.approx(10)


def test_the_observer_finds_the_variables(model):
    assert [x.name for x in collect_components_from_expr(model.second.body)[1]] == ["x[0]", "x[1]"]


def test_bounds_pass_up_and_down(model):
    assert compute_bounds_on_expr(model.rows[1]) == (0, 400)
    fbbt(model)
    assert [x.ub for x in model.x.values()] == pytest.approx([5, 5])


def test_bounds_pass_down_to_more_terms_than_are_kept(model, monkeypatch):
    monkeypatch.setattr(row, "UNROLLED_TERMS_KEPT", 1)
    model.first.set_value(sum(model.rows) <= 6)
    fbbt(model.first)
    assert [x.ub for x in model.x.values()] == pytest.approx([3, 2])


def test_expansion_reaches_every_row_and_keeps_its_value(model, matrix):
    model.part = pyo.Block([1])
    model.part[1].named = pyo.Expression(expr=model.rows[0] ** 2)
    model.off = pyo.Constraint(expr=(0, model.part[1].named + model.rows[1], 50))
    model.off.deactivate()
    model.either = Disjunction(expr=[[model.rows[0] >= 5], [model.x[0] <= 1]])
    choice = model.either.disjuncts[0].constraint[1]
    expand_matvec(model)
    matrix[:] = 0
    bodies = [row.body for row in (model.first, model.second, model.off, choice)]
    assert [pyo.value(each) for each in (*bodies, model.total)] == [3, 8, 13, 3, 2]
    assert not model.off.active
    model.part[1].named.set_value(0)
    assert pyo.value(model.off.body) == 4


def test_an_expanded_model_suits_any_tool(model):
    with pytest.raises(DeveloperError, match="MatrixRow"):
        latex_printer(model.second.body)
    expand_matvec(model)
    assert "x" in latex_printer(model.second.body)
    pyo.SolverFactory("algencan_py").solve(model)
    assert model.total() == pytest.approx(7)


@pytest.mark.parametrize(("given", "error"), [(pyo.AbstractModel(), ValueError), ([], TypeError)])
def test_expansion_needs_a_concrete_model(given, error):
    with pytest.raises(error, match="model"):
        expand_matvec(given)
