"""Linear programs by kind and outcome, against GLPK."""

import numpy as np
import pyomo.environ as pyo
import pytest

from optimality import assert_optimal
from pyomo_algencan import cross_check
from random_programs import KINDS, random_program


def solve(model):
    return str(pyo.SolverFactory("algencan_py").solve(model).solver.termination_condition)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(25))
def test_random_programs_agree_with_glpk(kind, seed):
    program = random_program(kind, np.random.default_rng(seed))
    model = program.model(dense=seed % 3 == 0)
    check = cross_check(model)
    assert check.agree, check
    if solve(model) == "optimal":
        assert_optimal(program, model)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(10))
def test_units_change_neither_status_nor_objective(kind, seed):
    rng = np.random.default_rng(1000 + seed)
    program = random_program(kind, rng)
    plain, scaled = program.model(), program.scaled(rng, 6).model()
    status = solve(plain)
    assert solve(scaled) == status
    if status == "optimal":
        assert pyo.value(scaled.objective) == pytest.approx(pyo.value(plain.objective), rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("kind", ["infeasible", "unbounded"])
def test_programs_without_an_optimum_are_told_apart(kind):
    assert {solve(random_program(kind, np.random.default_rng(seed)).model()) for seed in range(50, 70)} == {kind}


def test_a_ray_does_not_make_an_infeasible_program_unbounded():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(4), bounds=(0, None))
    model.rows = pyo.ConstraintList()
    model.rows.add(model.x[0] + model.x[1] <= 1)
    model.rows.add(model.x[0] + 2 * model.x[1] >= 3)
    model.rows.add(model.x[2] - model.x[3] == 0)
    model.objective = pyo.Objective(expr=-model.x[2])
    assert solve(model) == "infeasible"
