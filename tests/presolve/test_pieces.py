"""A variable above two pieces becomes one elastic row, and values, duals and reduced costs come back."""

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_algencan import matvec
from pyomo_algencan._presolve import presolve
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.options import Options
from pyomo_algencan._solve.stages import solve_problem
from pyomo_algencan._translation import translate

M, N = 300, 20
KINDS = ["absolute", "redundant bound", "unlike slopes", "mirrored", "limited", "binding bound"]


def pieces_model(kind, seed, spread=0, dense=True):
    rng = np.random.default_rng(seed)
    returns, targets = rng.normal(0.01, 0.1, (M, N)), rng.normal(0, 0.02, M)
    units, weights = (10 ** rng.uniform(-spread, spread, size) for size in (M, (M, 2)))
    sign, model = -1 if kind == "mirrored" else 1, pyo.ConcreteModel()
    model.x = pyo.Var(range(N), bounds=(0, None))
    least = {"redundant bound": 0, "limited": 0, "binding bound": 0.01}.get(kind)
    model.d = pyo.Var(range(M), bounds=lambda _, i: (least and least / units[i], None))
    model.rows = pyo.ConstraintList()
    model.rows.add(sum(model.x.values()) == 1)
    forms = matvec(returns, model.x) if dense else [sum(c * x for c, x in zip(r, model.x.values())) for r in returns]
    heights = [sign * units[i] * model.d[i] for i in range(M)]
    for i, height in enumerate(heights):
        error = forms[i] - targets[i]
        model.rows.add(weights[i, 0] * (height - error) >= 0)
        other = 4 * error - 0.05 + 0.1 * model.x[0] if kind == "unlike slopes" else -2 * error
        model.rows.add(weights[i, 1] * (other - height) <= 0)
    if kind == "limited":
        model.rows.add(sum(heights) / M <= 0.045)
    gain = sum(mean * x for mean, x in zip(returns.mean(axis=0), model.x.values()))
    model.goal = pyo.Objective(expr=-gain if kind == "limited" else sum(heights) / M)
    return model


@pytest.mark.parametrize("dense", [True, False])
@pytest.mark.parametrize("spread", [0, 4])
@pytest.mark.parametrize("kind", KINDS)
def test_pieces_shrink_and_come_back(kind, spread, dense):
    problem = translate(pieces_model(kind, 1, spread, dense)).problem
    assert presolve(problem, Options()).problem.n_variables == N + M * (kind == "binding bound")
    solution = solve_problem(problem, Options())
    reference = pieces_model(kind, 1, dense=False)
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(reference))
    assert solution.proved
    assert solution.objective == pytest.approx(pyo.value(reference.goal), rel=1e-6)

    # The duals are a certificate: they press on bounds, leave no slope, and give the same objective.
    y, point = solution.multipliers, evaluation.operands(problem, solution.x)
    costs, terms = evaluation.reduced_costs(problem, point, y), evaluation.gradient_sizes(problem, point, y)
    held = np.abs(costs) > 1e-6 * terms
    assert solution.reduced_costs == pytest.approx(costs)
    sides, bounds = (
        np.where(y > 0, problem.row_upper, problem.row_lower),
        np.where(costs > 0, problem.lower, problem.upper),
    )
    assert costs[held] @ bounds[held] - y[y != 0] @ sides[y != 0] == pytest.approx(solution.objective, rel=1e-5)


def test_a_chain_of_pieces_is_left_alone():
    steps = np.random.default_rng(0).normal(size=30)
    model = pyo.ConcreteModel()
    model.d = pyo.Var(range(30))
    model.rows = pyo.ConstraintList()
    for t, step in enumerate(steps):
        model.rows.add(model.d[t] >= (model.d[t - 1] if t else 0) + step)
        model.rows.add(model.d[t] >= -0.5 * (model.d[t - 1] if t else 0))
    model.goal = pyo.Objective(expr=sum(model.d.values()))
    reference = model.clone()
    pyo.SolverFactory("highs").solve(reference)
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model))
    assert pyo.value(model.goal) == pytest.approx(pyo.value(reference.goal))
