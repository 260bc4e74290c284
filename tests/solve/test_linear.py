"""Linear programs by kind and outcome, against GLPK."""

import numpy as np
import pyomo.environ as pyo
import pytest

from optimality import assert_optimal
from pyomo_algencan import cross_check, matvec
from random_programs import KINDS, random_program


def solve(model):
    return str(pyo.SolverFactory("algencan_py").solve(model).solver.termination_condition)


@pytest.mark.long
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


def test_a_chain_of_running_peaks_takes_few_steps():
    """Minimise the mean drawdown. Newton steps alone would move each peak's kink one period at a time."""
    gains = np.random.default_rng(3).normal(0.001, 0.02, (400, 6)).cumsum(axis=0)
    model = pyo.ConcreteModel()
    model.x, model.peak = pyo.Var(range(6), bounds=(0, None)), pyo.Var(range(400))
    rows = matvec(gains, model.x)
    model.budget = pyo.Constraint(expr=sum(model.x.values()) == 1)
    model.rising = pyo.Constraint(range(1, 400), rule=lambda m, t: m.peak[t] >= m.peak[t - 1])
    model.above = pyo.Constraint(range(400), rule=lambda m, t: m.peak[t] >= rows[t])
    model.objective = pyo.Objective(expr=sum(model.peak[t] - rows[t] for t in range(400)) / 400)
    assert cross_check(model).agree
    assert pyo.SolverFactory("algencan_py").solve(model).extra_info.inner_iterations < 300
