"""Chance constraints in many spellings: the tightened problem and the local search, against HiGHS."""

import time
from dataclasses import replace
from itertools import combinations, islice

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import Bounds, LinearConstraint, linprog, milp, minimize

from pyomo_algencan import matvec
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.options import Options
from pyomo_algencan._search.chance import improvements, tightened
from pyomo_algencan._search.chance.knapsacks import Knapsack
from pyomo_algencan._search.chance.recognition import find_groups
from pyomo_algencan._translation import translate
from pyomo_algencan.portfolio import blocks

M, N, MISSES, BIG = 16, 4, 2, 3.0
SPELLINGS = [
    "plain",
    "forms",
    "kept",
    "scaled",
    "exact_count",
    "weighted",
    "limit",
    "defined",
    "covered",
    "joint",
    "shorts",
    "box",
    "small_m",
    "two_tails",
    "block_limit",
    "beside_cvar",
    "few_assets",
]


def build(spelling, seed=0):
    random = np.random.default_rng(seed)
    gains = random.normal(np.linspace(0, 0.06, N), np.linspace(0.05, 0.2, N), size=(M, N))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(N), bounds={"shorts": (-0.3, 0.8), "box": (0.1, 0.6)}.get(spelling, (0, 1)))
    if spelling != "box":
        model.budget = pyo.Constraint(expr=sum(model.x.values()) == 1)
    outcomes = blocks.Outcomes(1 + gains, model.x)
    if spelling in ("two_tails", "block_limit"):
        risk = blocks.value_at_risk(outcomes, tail=0.15)
        if spelling == "two_tails":
            model.goal = pyo.Objective(expr=risk + blocks.value_at_risk(outcomes, tail=0.3))
        else:
            model.cap = pyo.Constraint(expr=risk <= 0.06)
            model.goal = pyo.Objective(expr=1 - blocks.expected_return(outcomes))
        return model

    model.y, model.rows, model.edge = pyo.Var(range(M), domain=pyo.Binary), pyo.ConstraintList(), pyo.Var()
    model.loss = pyo.Var(range(M))
    forms, edge = matvec(gains, model.x), 0.06 if spelling in ("limit", "defined") else model.edge
    missed = [1 - y if spelling == "kept" else y for y in model.y.values()]
    for i in range(M):
        loss = -forms[i] if spelling in ("forms", "defined") else -sum(gains[i, j] * model.x[j] for j in range(N))
        if spelling in ("defined", "covered"):
            model.rows.add(model.loss[i] == loss if spelling == "defined" else model.loss[i] >= loss)
            loss = model.loss[i]
        excess = loss - edge - (0.05 if spelling == "small_m" else BIG) * missed[i // 2 if spelling == "joint" else i]
        factor = random.choice([-1, 1]) * 10 ** random.uniform(-2, 3) if spelling == "scaled" else 1
        model.rows.add(factor * excess <= 0 if factor > 0 else factor * excess >= 0)
    weights = random.uniform(0.5, 1.5, M) / M if spelling == "weighted" else np.ones(M)
    count, most = sum(w * y for w, y in zip(weights.tolist(), missed)), MISSES * weights.mean()
    model.rows.add(count == most if spelling == "exact_count" else count <= most)
    if spelling == "beside_cvar":
        model.rows.add(blocks.cvar(outcomes, tail=0.2) <= 0.08)
    if spelling == "few_assets":
        blocks.positions(model.x, max_assets=2)
    model.goal = pyo.Objective(expr=edge if edge is model.edge else 1 - blocks.expected_return(outcomes))
    return model


def problem_of(model):
    return replace(translate(model).problem, constant=0.0)


def highs(problem, *, whole=True):
    expansion = np.eye(problem.n_operands, problem.n_variables)
    for block, forms in problem.dense_forms():
        expansion[forms, block.columns] = block.matrix
    return milp(
        1e3 * problem.cost @ expansion,
        constraints=LinearConstraint(problem.rows @ expansion, problem.row_lower, problem.row_upper),
        bounds=Bounds(problem.lower, problem.upper),
        integrality=problem.integer & whole,
        options={"mip_rel_gap": 0, "presolve": False},
    )


def value_if_feasible(problem, x, tolerance):
    point = evaluation.operands(problem, x)
    values, room = evaluation.row_values(problem, point), tolerance * (1 + evaluation.row_sizes(problem, point))
    assert np.all((problem.row_lower - room <= values) & (values <= problem.row_upper + room))
    assert np.all((problem.lower - tolerance <= x) & (x <= problem.upper + tolerance))
    assert np.abs(x - np.round(x))[problem.integer].max() <= tolerance
    return evaluation.objective(problem, point)


@pytest.fixture(scope="module", params=SPELLINGS)
def solved(request):
    problem = problem_of(build(request.param))
    return problem, highs(problem).fun / 1e3


def test_tightening_keeps_the_optimum_and_raises_the_relaxation(solved):
    problem, optimum = solved
    tight = tightened(problem, optimum + 1e-5)
    assert value_if_feasible(problem, highs(tight).x, 1e-5) == pytest.approx(optimum, abs=5e-6)
    assert highs(tight, whole=False).fun > highs(problem, whole=False).fun - 1e-6
    assert abs(tight.rows).sum() < abs(problem.rows).sum()


def test_the_local_search_yields_ever_better_points_up_to_the_optimum(solved):
    problem, optimum = solved
    values = []
    for x in islice(improvements(problem, Options(), time.monotonic() + 60), 100):
        if x is not None:
            values.append(value_if_feasible(problem, x, 1e-9))
            if values[-1] < optimum + 5e-6:
                break
    assert values == sorted(values, reverse=True)
    assert values[-1] == pytest.approx(optimum, abs=5e-6)


def test_the_local_search_finds_the_least_quadratic_under_a_limit():
    model, wanted = build("block_limit"), np.array([0, 0, 0.1, 0.9])
    model.goal.expr = sum((x - wanted[j]) ** 2 for j, x in model.x.items())
    problem = translate(model).problem
    theta, budget = problem.dense[0].matrix, LinearConstraint(np.ones(N), 1, 1)
    kept = (LinearConstraint(np.delete(theta, missed, axis=0), 0.94) for missed in combinations(range(M), 2))
    fits = (
        minimize(lambda x: sum((x - wanted) ** 2), wanted, bounds=[(0, 1)] * N, constraints=[budget, c]) for c in kept
    )
    optimum = min(fit.fun for fit in fits if fit.success)
    points = (x for x in islice(improvements(problem, Options(), np.inf), 100) if x is not None)
    assert optimum > 0.01
    assert any(value_if_feasible(problem, x, 1e-7) == pytest.approx(optimum, abs=1e-5) for x in points)


def test_no_m_is_above_the_quantile_of_the_pairwise_differences():
    problem = problem_of(build("forms"))
    gains = problem.dense[0].matrix
    rule = np.sort((gains[None] - gains[:, None]).max(axis=2), axis=1)[:, MISSES].clip(0)
    tight, (group,) = tightened(problem), find_groups(problem)
    allowed = np.maximum(rule, 1e-4 * np.abs(gains).max()) + 1e-9  # an M is not left as small as its rounding
    assert np.all(np.abs(tight.rows[:, group.binaries][group.rows].toarray()).sum(axis=1) <= allowed)
    assert tight.lower[np.isinf(problem.lower)][0] >= -np.sort(gains.max(axis=1))[MISSES] - 1e-9


def test_minimum_positions_are_no_chance_constraint():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(12), bounds=(0, 1))
    model.budget = pyo.Constraint(expr=sum(model.x.values()) == 1)
    blocks.positions(model.x, min_position=0.1, max_assets=3)
    model.goal = pyo.Objective(expr=sum(j * x for j, x in model.x.items()))
    problem = problem_of(model)
    assert tightened(problem) is problem
    assert list(improvements(problem, Options(), np.inf)) == []


def test_the_greatest_value_under_one_row_is_that_of_the_linear_program():
    random = np.random.default_rng(0)
    widths, directions, rows = random.uniform(0.1, 0.3, 12), random.normal(size=(3, 12)), random.normal(size=(8, 12))
    offsets = np.linspace(-2.5, 0.5, 8)
    bounds = Knapsack(widths, 9, 1.0).greatest_under(directions, rows, offsets, 8)
    for (i, row), bound in np.ndenumerate(bounds):
        box = np.column_stack([0 * widths, widths])
        found = linprog(-directions[i], -rows[[row]], offsets[[row]], [np.arange(12) < 9], [1], box)
        assert bound == pytest.approx(-found.fun if found.success else -np.inf)
