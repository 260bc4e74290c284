"""The long rows of a wide block border the barrier's system."""

import numpy as np
import pyomo.environ as pyo
import pytest

from cython_core.kkt.partition import partition
from cython_core.records import Dense
from pyomo_algencan import matvec

ROWS, COLUMNS = 25, 900


@pytest.mark.parametrize(("count", "bordered"), [(1, True), (8, False)])
def test_rows_are_the_border_only_if_they_fill_it(count, bordered):
    n, m = count * COLUMNS, count * ROWS
    blocks = [Dense(np.ones((ROWS, COLUMNS)), k * COLUMNS + np.arange(COLUMNS)) for k in range(count)]
    forms = n + np.arange(m)
    parts = partition(n + 2 * m, forms, forms + m, n, blocks, np.empty(0, np.intp))
    assert parts.of_rows == bordered
    assert parts.border_nodes.tolist() == (forms + m).tolist() * bordered


@pytest.mark.parametrize("first_curvature", [1, -1e-3], ids=["convex", "convex_only_on_the_rows"])
def test_a_quadratic_under_long_rows_meets_its_equations(first_curvature):
    rng = np.random.default_rng(0)
    matrix, cost = rng.normal(size=(ROWS, COLUMNS)), rng.normal(size=COLUMNS)
    curvatures = np.append(first_curvature, rng.uniform(1, 2, COLUMNS - 1))
    matrix[0, 0] = 100
    multipliers = np.linalg.solve((matrix / curvatures) @ matrix.T, -1 - matrix @ (cost / curvatures))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(COLUMNS), initialize=0)
    forms = matvec(matrix, model.x)
    model.rows = pyo.Constraint(range(ROWS), rule=lambda _, i: forms[i] == 1)
    model.goal = pyo.Objective(expr=sum(c * x + h / 2 * x**2 for c, h, x in zip(cost, curvatures, model.x.values())))

    results = pyo.SolverFactory("algencan_py").solve(model, inner_solver="barrier")

    assert pyo.check_optimal_termination(results)
    assert [x.value for x in model.x.values()] == pytest.approx(-(cost + multipliers @ matrix) / curvatures, abs=1e-6)
    assert results.extra_info.inner_iterations <= 10
