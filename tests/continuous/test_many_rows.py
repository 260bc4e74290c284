"""Programs with thousands of dense rows, which are solved on a working set or with their dense columns apart.

MANY_ROWS_SEEDS in the environment makes the run longer.
"""

import io
import os

import numpy as np
import pyomo.environ as pyo
import pytest
import scipy.sparse as sp
from pyomo.contrib.solver.common.factory import SolverFactory
from scipy.optimize import Bounds, LinearConstraint, milp

from pyomo_algencan import matvec
from pyomo_algencan._cross_check.linear_program import read_linear_program
from pyomo_algencan.portfolio import blocks, govo_model

SEEDS = range(int(os.environ.get("MANY_ROWS_SEEDS", 3)))
LENIENT = {"raise_exception_on_nonoptimal_result": False, "load_solutions": False}
VERDICTS = {0: "convergenceCriteriaSatisfied", 2: "locallyInfeasible", 3: "unbounded"}


def market(rng, m=None, spread=None):
    m, n = m or rng.integers(1600, 2600), rng.integers(5, 16)
    moves = rng.standard_t(5, (m, n)) * rng.uniform(0.3, 1, n) + rng.normal(size=(m, 1)) * rng.normal(0.5, 0.6, n)
    theta = np.exp((spread or rng.choice([0.01, 0.15])) * (moves + rng.normal(0.05, 0.1, n)))
    if rng.random() < 0.25:
        theta = theta[rng.integers(m // 20, size=m)]  # ties
    if rng.random() < 0.25:
        theta[:, -1] = 1  # cash, at which every scenario ties
    return np.asarray(theta, order=rng.choice(["C", "F"]))


def invested(theta, rng):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(theta.shape[1]), bounds=(rng.choice([0, -0.5]), rng.choice([1, 0.3])))
    model.budget = pyo.Constraint(expr=sum(model.x.values()) == 1)
    return model, blocks.Outcomes(theta, model.x, probabilities=rng.dirichlet([3] * len(theta)))


def floor(rng):
    means = (theta := market(rng)).mean(axis=0)
    return govo_model(
        theta, tail=rng.choice([1e-4, 0.01, 0.05]), min_return=means.mean() + rng.uniform(0, 2) * means.std()
    )


def two_tails(rng):
    model, outcomes = invested(market(rng), rng)
    model.risk = pyo.Objective(expr=blocks.cvar(outcomes, tail=0.002) + 3 * blocks.cvar(outcomes, tail=0.02))
    return model


def limits(rng):
    model, outcomes = invested(theta := market(rng, 4000), rng)
    losses = np.sort(1 - theta.mean(axis=1))[::-1]
    model.limits = pyo.ConstraintList()
    for tail in (0.005, 0.03):
        model.limits.add(blocks.cvar(outcomes, tail=tail) <= rng.uniform(0.6, 1.3) * losses[: int(4000 * tail)].mean())
    model.reward = pyo.Objective(expr=-blocks.expected_return(outcomes))
    return model


def fit(rng):
    """The least largest error of a regression in arbitrary units, whose first working sets hold no coefficient."""
    design = (market(rng) - 1) * 10.0 ** rng.integers(-3, 4)
    target = design @ rng.normal(size=design.shape[1]) + rng.normal(size=len(design)) * design.std()
    model = pyo.ConcreteModel()
    model.x, model.error = pyo.Var(range(design.shape[1])), pyo.Var()
    rows = matvec(design, model.x)
    model.above = pyo.Constraint(range(len(design)), rule=lambda _, i: rows[i] - model.error <= target[i])
    model.below = pyo.Constraint(range(len(design)), rule=lambda _, i: rows[i] + model.error >= target[i])
    model.objective = pyo.Objective(expr=model.error)
    return model


def polytope(rng):
    """Hard rows alone, which may leave no point, or a ray."""
    faces = rng.normal(size=(2000, 8)) + rng.choice([0, 1.5])
    heights = rng.uniform(rng.choice([0.5, -0.02]), 2, len(faces))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(8))
    rows = matvec(faces, model.x)
    model.faces = pyo.Constraint(range(len(faces)), rule=lambda _, i: rows[i] <= heights[i])
    model.objective = pyo.Objective(expr=sum(rng.normal(0.5) * x for x in model.x.values()))
    return model


def drawdown(rng):
    model, outcomes = invested(market(rng, 900, 0.01), rng)
    depth = blocks.conditional_drawdown(outcomes, tail=0.05)
    if rng.random() < 0.5:
        model.objective = pyo.Objective(expr=depth)
    else:
        model.limit = pyo.Constraint(expr=depth <= rng.uniform(0.03, 0.3))
        model.objective = pyo.Objective(expr=-blocks.expected_return(outcomes))
    return model


@pytest.mark.long
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("build", [floor, two_tails, limits, fit, polytope, drawdown])
def test_against_highs(build, seed):
    model = build(np.random.default_rng(seed))
    results = SolverFactory("algencan_py").solve(model, **LENIENT)
    program, _ = read_linear_program(model)
    matrix = program.rows.tocsc()
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)  # for SciPy 1.13
    rows = LinearConstraint(matrix, program.row_lower, program.row_upper)
    highs = milp(
        -program.cost if program.maximize else program.cost,
        bounds=Bounds(program.lower, program.upper),
        constraints=rows,
        options={"presolve": False},
    )
    assert results.termination_condition.name == VERDICTS[highs.status]
    if highs.status == 0:
        assert results.incumbent_objective == pytest.approx(program.objective(highs.x), rel=1e-6, abs=5e-7)


@pytest.fixture
def model():
    return govo_model(market(np.random.default_rng(1), 5000), tail=0.01, min_return=0.9)


def test_the_log_counts_on_through_the_working_sets(model):
    results = SolverFactory("algencan_py").solve(model, tee=[log := io.StringIO()])
    numbers = [int(line[:4]) for line in log.getvalue().splitlines() if line[:4].strip().isdigit()]
    assert "of the 5,002 rows" in log.getvalue()
    assert numbers == list(range(results.extra_info.outer_iterations + 1))


def test_working_sets_share_the_limit_on_iterations(model):
    results = SolverFactory("algencan_py").solve(model, solver_options={"outer_iterations_limit": 2}, **LENIENT)
    assert (results.termination_condition.name, results.extra_info.outer_iterations) == ("iterationLimit", 2)


def test_a_solution_is_confirmed_without_a_step(model):
    solver = SolverFactory("algencan_py")
    solver.solve(model)
    assert solver.solve(model).extra_info.inner_iterations == 0


def test_a_quadratic_objective_beside_a_working_set():
    """With a variable for each shortfall, the semivariance has a sparse Hessian beside dense columns."""
    theta = market(np.random.default_rng(2), 2000, 0.15)
    optima = []
    for with_variables in (False, True):
        model, outcomes = invested(theta, rng := np.random.default_rng(0))
        risk = blocks.semivariance(outcomes)
        if with_variables:
            model.z = pyo.Var(range(len(theta)), bounds=(0, None))
            mean = (weights := outcomes._probabilities) @ theta
            rows = matvec(theta - mean, model.x)
            model.short = pyo.Constraint(range(len(theta)), rule=lambda m, i, rows=rows: m.z[i] >= -rows[i])
            risk = sum(weight * z**2 for weight, z in zip(weights.tolist(), model.z.values()))
        model.objective = pyo.Objective(expr=rng.uniform(50, 51) * risk + blocks.cvar(outcomes, tail=0.01))
        optima.append(SolverFactory("algencan_py").solve(model).incumbent_objective)
    assert optima[0] == pytest.approx(optima[1], rel=1e-7)


def test_a_long_drawdown_takes_few_factorisations():
    model, outcomes = invested(market(rng := np.random.default_rng(3), 2000, 0.01), rng)
    model.objective = pyo.Objective(expr=blocks.conditional_drawdown(outcomes, tail=0.05))
    assert SolverFactory("algencan_py").solve(model).extra_info.factorizations < 400


@pytest.mark.parametrize("own_risk", [0.001, 0.02, 0.2])
def test_small_caps_whether_or_not_a_few_columns_tell_the_tail(own_risk):
    rng = np.random.default_rng(2)
    theta = np.exp(
        0.1 * rng.normal(size=(1500, 1)) * rng.uniform(0.5, 1.5, 40) + own_risk * rng.normal(size=(1500, 40))
    )
    model = govo_model(theta, tail=0.02, max_weight=0.05)
    results = SolverFactory("algencan_py").solve(model)
    rows = sp.hstack([theta, -np.ones((1500, 1)), sp.eye(1500)])
    budget = np.r_[np.ones(40), np.zeros(1501)]
    best = milp(
        np.r_[np.zeros(40), -1, np.full(1500, 1 / 30)],
        constraints=[LinearConstraint(rows, 0), LinearConstraint(budget, 1, 1)],
        bounds=Bounds(0, np.r_[np.full(40, 0.05), np.full(1501, np.inf)]),
    )
    assert results.incumbent_objective == pytest.approx(-best.fun, abs=1e-8)
