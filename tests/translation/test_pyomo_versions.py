"""Pyomo's private slots are used where they are known, and are never needed."""

import importlib
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pyomo.version
import pytest
from pyomo.contrib.solver.common.base import Availability

from pyomo_algencan import matvec
from pyomo_algencan._plugin.solver import Algencan
from pyomo_algencan._support import pyomo_internals as internals

HERE = Path(__file__).parent


@pytest.mark.skipif(pyomo.version.version_info[:2] > (6, 11), reason="a later version may have other slots")
def test_the_slots_of_known_versions_are_recognised():
    separate = pyomo.version.version_info[:2] == (6, 11)
    assert internals.SEPARATE_ARGUMENTS == bool(internals.MONOMIAL_SLOTS) == separate
    assert separate or internals.ARGUMENTS == "_args_"
    assert all((internals.SHARED_TERMS, internals.VARIABLE_SLOTS, internals.ACTIVE_SLOTS, internals.EVALUATOR_CODE))


def test_public_attributes_serve_where_no_slot_is_recognised():
    tests = [HERE / "test_walker.py", HERE / "test_structure.py"]
    tests.append(f"{__file__}::test_changes_are_followed_from_solve_to_solve")
    command = [sys.executable, HERE / "renamed_pyomo.py", "-q", "-p", "no:cacheprovider", *tests]
    finished = subprocess.run(command, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout + finished.stderr


def test_changes_are_followed_from_solve_to_solve():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 10))
    m.cap = pyo.Param(initialize=4, mutable=True)
    m.gain = pyo.Expression(expr=3 * m.x[0] + m.x[1])
    row = matvec([[1.0, 1.0, 1.0]], m.x)[0]
    m.budget = pyo.Constraint(expr=row <= m.cap)
    m.objective = pyo.Objective(expr=m.gain - m.x[2] ** 2, sense=pyo.maximize)
    solver = pyo.SolverFactory("algencan_py")

    def optimum():
        pyo.assert_optimal_termination(solver.solve(m))
        return pytest.approx(pyo.value(m.objective), abs=1e-5)

    assert optimum() == 12
    m.cap = 5
    assert optimum() == 15
    m.gain.expr = m.x[0] + 2 * m.x[1]
    assert optimum() == 10
    m.x[2].fix(1)
    assert optimum() == 7
    m.x[1].setub(3)
    assert optimum() == 6
    row.set_value(2 * m.x[0] + m.x[1] + 1.5 * m.x[2])
    assert optimum() == 5.25
    m.budget.deactivate()
    assert optimum() == 15


def test_a_missing_name_makes_the_solver_unavailable(monkeypatch):
    def fail(name):
        raise AttributeError(name)

    solver = Algencan()
    monkeypatch.setattr(importlib, "import_module", fail)
    assert solver.available() is Availability.BadVersion
