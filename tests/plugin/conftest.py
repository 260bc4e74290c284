from types import SimpleNamespace

import pyomo.environ as pyo
import pytest

from pyomo_algencan._solve import stages


@pytest.fixture
def plant():
    """A textbook program, whose optimum is 36 at (2, 6)."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(domain=pyo.NonNegativeReals), pyo.Var(domain=pyo.NonNegativeReals)
    m.limits = pyo.ConstraintList()
    for limit in (m.x <= 4, 2 * m.y <= 12, 3 * m.x + 2 * m.y <= 18):
        m.limits.add(limit)
    m.profit = pyo.Objective(expr=3 * m.x + 5 * m.y, sense=pyo.maximize)
    m.dual, m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


@pytest.fixture
def hs71():
    """Hock and Schittkowski's problem 71, whose optimum is 17.0140173."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    m.cost = pyo.Objective(expr=m.x[0] * m.x[3] * (m.x[0] + m.x[1] + m.x[2]) + m.x[2])
    m.volume = pyo.Constraint(expr=pyo.prod(m.x.values()) >= 25)
    m.sphere = pyo.Constraint(expr=sum(x**2 for x in m.x.values()) == 40)
    return m


@pytest.fixture
def solver():
    return pyo.SolverFactory("algencan_py")


@pytest.fixture
def calls(monkeypatch):
    """The Problem and the Options of each solve."""
    seen, solve_problem = [], stages.solve_problem

    def recording(problem, options, *more, **keywords):
        seen.append(SimpleNamespace(problem=problem, options=options))
        return solve_problem(problem, options, *more, **keywords)

    monkeypatch.setattr(stages, "solve_problem", recording)
    return seen
