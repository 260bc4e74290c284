import pyomo.environ as pyo
import pytest

import pyomo_algencan  # noqa: F401  (registers the solver)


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
