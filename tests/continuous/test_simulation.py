"""Square systems of equations on fine grids."""

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_algencan  # noqa: F401 (registers the solver)


def solve(model, **options):
    return pyo.SolverFactory("algencan_py").solve(model, time_limit=20, **options)


def decay(n, size, lower, start):
    """u'' = u² / size on [0, 1], whose solution is 6·size / (1 + t)²."""
    model = pyo.ConcreteModel()
    model.u = pyo.Var(range(n + 1), bounds=(lower, None), initialize=start)
    model.u[0].fix(6 * size)
    model.u[n].fix(1.5 * size)
    model.law = pyo.Constraint(
        range(1, n), rule=lambda m, i: (m.u[i - 1] - 2 * m.u[i] + m.u[i + 1]) * n**2 == m.u[i] ** 2 / size
    )
    return model


@pytest.mark.parametrize("lower", [0, None])
@pytest.mark.parametrize("size", [1e-4, 1, 1e5])
def test_a_fine_grid_takes_a_few_newton_steps(size, lower):
    n = 5000
    model = decay(n, size, lower, 20 * size)
    results = solve(model)
    assert pyo.check_optimal_termination(results)
    assert [u.value / size for u in model.u.values()] == pytest.approx(6 / np.linspace(1, 2, n + 1) ** 2, rel=1e-6)
    assert 0 < results.extra_info.inner_iterations <= 10


def test_a_singular_start_is_left_to_the_engine():
    """No equation has a slope in the last variable until the first has left zero."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(300), bounds=(0, 10), initialize=lambda _, i: float(i > 0))
    model.chain = pyo.Constraint(range(299), rule=lambda m, i: m.x[i] + m.x[i] ** 3 == 10)
    model.last = pyo.Constraint(expr=model.x[0] * (model.x[299] - 1) + model.x[1] == 6)
    assert pyo.check_optimal_termination(solve(model))
    assert [x.value for x in model.x.values()] == pytest.approx([2] * 299 + [3], rel=1e-6)


def test_a_root_outside_the_box_is_not_returned():
    model = decay(300, 1, 0, 4)
    model.u[150].setlb(3)
    assert not pyo.check_optimal_termination(solve(model, load_solutions=False))


@pytest.mark.parametrize("controlled", [False, True])
def test_a_second_difference_does_not_inflate_the_units(controlled):
    n = 5000
    model = decay(n, 1, 0, 20)
    if controlled:
        model.u[n].unfix()
        model.miss = pyo.Objective(expr=(model.u[n // 2] - 6 / 1.5**2) ** 2)
    results = solve(model, inner_solver="barrier")
    assert pyo.check_optimal_termination(results) and results.extra_info.inner_iterations <= 30
    assert [u.value for u in model.u.values()] == pytest.approx(6 / np.linspace(1, 2, n + 1) ** 2, rel=1e-5)
