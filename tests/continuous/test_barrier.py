"""The barrier solver, forced, against HiGHS, hand values and the active set."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from optimality import assert_optimal
from pyomo_algencan import matvec
from random_programs import KINDS, random_program


def solve(model, inner_solver="barrier", solver=None):
    return (solver or pyo.SolverFactory("algencan_py")).solve(model, options={"inner_solver": inner_solver})


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", KINDS)
def test_linear_programs_of_each_kind_in_any_units(kind, seed):
    rng = np.random.default_rng(seed)
    program = random_program(kind, rng, 30)
    rows = LinearConstraint(program.matrix, program.row_lower, program.row_upper)
    peer = milp(
        program.cost, bounds=Bounds(program.lower, program.upper), constraints=rows, options={"presolve": False}
    )
    model = program.scaled(rng, 3 * (seed % 3)).model(dense=seed % 2)
    status = str(solve(model).solver.termination_condition)
    assert status == {0: "optimal", 2: "infeasible", 3: "unbounded"}[peer.status]
    if status == "optimal":
        assert model.objective() == pytest.approx(peer.fun, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_it_lands_on_the_bounds_so_that_a_second_solve_takes_no_step(seed):
    program = random_program("feasible", np.random.default_rng(seed), 60)
    model, solver = program.model(), pyo.SolverFactory("algencan_py")
    solve(model, solver=solver)
    assert_optimal(program, model)
    pressed = [v for v in model.x.values() if abs(model.rc.get(v, 0)) > 1e-6]
    assert pressed
    assert all(v.value in v.bounds for v in pressed)
    assert solve(model, solver=solver).extra_info.inner_iterations == 0


def drawdown(returns, limit):
    periods, assets = map(range, returns.shape)
    model = pyo.ConcreteModel()
    model.x, model.d = pyo.Var(assets, bounds=(0, None)), pyo.Var(periods, bounds=(0, limit))
    gains = matvec(returns, model.x)
    model.budget = pyo.Constraint(expr=sum(model.x.values()) == 1)
    model.chain = pyo.Constraint(periods, rule=lambda m, t: m.d[t] >= (m.d[t - 1] if t else 0) - gains[t])
    model.goal = pyo.Objective(expr=sum(model.d.values()))
    return model


def test_a_chain_beside_a_tall_dense_block():
    returns = np.random.default_rng(0).normal(5e-4, 0.01, (400, 20))
    chain = np.hstack([-returns, np.eye(400, k=-1) - np.eye(400)])
    peer = linprog(np.r_[np.zeros(20), np.ones(400)], chain, np.zeros(400), [np.r_[np.ones(20), np.zeros(400)]], [1])
    results = solve(model := drawdown(returns, None), "auto")
    assert results.extra_info.proved
    assert results.extra_info.factorizations < 50
    assert model.goal() == pytest.approx(peer.fun, rel=1e-7)
    assert str(solve(drawdown(returns, 1e-4)).solver.termination_condition) == "infeasible"


def test_the_active_set_gives_way_when_it_crawls():
    model = drawdown(np.random.default_rng(1).normal(0, 0.01, (600, 20)), None)
    solver = pyo.SolverFactory("algencan_py")
    switched = solver.solve(model, warmstart=True)
    best = model.goal()
    alone = solve(model, "active_set")
    assert model.goal() == pytest.approx(best, rel=1e-7)
    assert switched.extra_info.factorizations < alone.extra_info.factorizations / 2


def test_a_nonconvex_model_with_curved_rows():
    """Hock and Schittkowski's problem 71, whose optimum is published."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    a, b, c, d = model.x.values()
    model.product = pyo.Constraint(expr=a * b * c * d >= 25)
    model.sphere = pyo.Constraint(expr=a**2 + b**2 + c**2 + d**2 == 40)
    model.goal = pyo.Objective(expr=a * d * (a + b + c) + c)
    assert pyo.check_optimal_termination(solve(model))
    assert model.goal() == pytest.approx(17.0140173, rel=1e-7)
    assert a.value == 1


def test_a_concave_quadratic_ends_at_a_corner():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(50), bounds=(0, 1))
    model.budget = pyo.Constraint(expr=sum(model.x.values()) == 10)
    model.goal = pyo.Objective(expr=-sum(v**2 for v in model.x.values()))
    assert pyo.check_optimal_termination(solve(model))
    assert model.goal() == pytest.approx(-10)


def test_right_hand_sides_that_are_rounded_zeros_set_no_scale():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(60), bounds=(0, None))
    model.same = pyo.Constraint(range(59), rule=lambda m, j: m.x[j] - m.x[j + 1] == (-1) ** j * 2e-16)
    model.total = pyo.Constraint(expr=sum(model.x.values()) >= 120)
    model.goal = pyo.Objective(expr=sum(model.x.values()))
    assert solve(model).extra_info.proved
    assert model.x[30].value == pytest.approx(2)


@pytest.mark.parametrize("inner_solver", ["barrier", "active_set"])
def test_a_huge_factor_before_a_tiny_exponential_does_not_loosen_its_row(inner_solver):
    model = pyo.ConcreteModel()
    model.rate, model.heat = pyo.Var(initialize=1), pyo.Var(bounds=(250, 330), initialize=300)
    model.law = pyo.Constraint(expr=model.rate == 1e19 * pyo.exp(-13000 / model.heat))
    model.goal = pyo.Objective(expr=model.rate, sense=pyo.maximize)
    assert pyo.check_optimal_termination(solve(model, inner_solver))
    assert model.rate.value == pytest.approx(1e19 * np.exp(-13000 / 330), rel=1e-7)


def test_bounds_set_the_scale_where_every_right_hand_side_is_zero():
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(150, 400)) * 10 ** rng.uniform(-4, 0, (150, 400)) * (rng.random((150, 400)) < 0.03)
    cost, caps = rng.normal(size=400), 10 ** rng.uniform(5, 7, 400)
    model = pyo.ConcreteModel()
    model.x, model.rows = pyo.Var(range(400), bounds=lambda _, j: (0, caps[j])), pyo.ConstraintList()
    for row in matrix:
        model.rows.add(sum(row[j] * model.x[j] for j in np.flatnonzero(row)) == 0)
    model.goal = pyo.Objective(expr=sum(c * x for c, x in zip(cost, model.x.values())))
    assert solve(model).extra_info.inner_iterations < 40
    peer = linprog(cost, A_eq=matrix, b_eq=np.zeros(150), bounds=np.c_[np.zeros(400), caps])
    assert model.goal() == pytest.approx(peer.fun, rel=1e-7)


def test_a_convex_fit_whose_multipliers_are_millions_of_times_their_unit():
    n = 6000
    t = np.linspace(0, 1, n)
    target = np.sin(np.pi * t)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(n))
    model.convex = pyo.Constraint(range(n - 2), rule=lambda m, i: m.x[i] - 2 * m.x[i + 1] + m.x[i + 2] >= 0)
    model.misfit = pyo.Objective(expr=pyo.quicksum((model.x[i] - target[i]) ** 2 for i in range(n)))
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model))
    # The best convex fit to a concave curve is its best line, which by symmetry is its mean.
    assert [x.value for x in model.x.values()] == pytest.approx(np.full(n, target.mean()), abs=1e-5)
