"""Answers and statuses, through both factories."""

import dataclasses
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError, NoOptimalSolutionError

from pyomo_algencan import matvec
from pyomo_algencan._problem.solution import Status
from pyomo_algencan._solve import stages


def solve(model, **keywords):
    return pyo.SolverFactory("algencan_py").solve(model, **keywords)


def approx(expected):
    return pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("factory", [pyo.SolverFactory, SolverFactory])
@pytest.mark.parametrize("sign", [1, -1])
def test_values_duals_and_reduced_costs(plant, factory, sign):
    plant.idle = pyo.Var(bounds=(0, 1))
    plant.profit.expr = sign * (plant.profit.expr - 2 * plant.idle)
    plant.profit.sense = pyo.maximize if sign > 0 else pyo.minimize
    results = factory("algencan_py").solve(plant)
    pyo.assert_optimal_termination(results)
    assert [plant.x.value, plant.y.value] == approx([2, 6])
    assert [sign * plant.dual[row] for row in plant.limits.values()] == approx([0, 1.5, 1])
    assert [sign * plant.rc[variable] for variable in (plant.x, plant.y, plant.idle)] == approx([0, 0, -2])
    timing = results.timing_info
    assert 0 < timing.translation_time + timing.engine_time <= timing.wall_time


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_a_ranged_row_has_one_dual(sense):
    m = pyo.ConcreteModel()
    m.x, m.dual = pyo.Var(), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.row = pyo.Constraint(expr=(1, 2 * m.x, 4))
    m.goal = pyo.Objective(expr=3 * m.x, sense=sense)
    solve(m)
    assert m.dual[m.row] == approx(1.5)


def test_both_spellings_of_dense_rows_agree():
    returns = np.random.default_rng(0).normal(0.05, 0.2, (300, 20))
    answers = []
    for plain in (False, True):
        m = pyo.ConcreteModel()
        m.x, m.z, m.level = pyo.Var(range(20), bounds=(0, 1)), pyo.Var(range(300), bounds=(0, None)), pyo.Var()
        m.x[3].fix(0.1)
        rows = returns @ np.array(list(m.x.values())) if plain else matvec(returns, m.x)
        m.tail = pyo.Constraint(range(300), rule=lambda m, i, rows=rows: rows[i] + m.level + m.z[i] >= 0)
        m.budget = pyo.Constraint(expr=sum(m.x.values()) == 1)
        m.risk = pyo.Objective(expr=m.level + sum(m.z.values()) / 15)
        pyo.assert_optimal_termination(solve(m))
        answers.append(pyo.value(m.risk))
    assert answers[0] == pytest.approx(answers[1], abs=1e-7)


def test_rows_that_always_hold_change_nothing(plant):
    plant.held = pyo.Var(initialize=0.1)
    plant.held.fix()
    plant.rounded = pyo.Constraint(expr=3 * plant.held == 0.3)
    plant.trivial = pyo.Constraint(rule=lambda m: pyo.Constraint.Feasible)
    plant.endless = pyo.Constraint(expr=plant.x + plant.y <= math.inf)
    pyo.assert_optimal_termination(solve(plant))
    assert pyo.value(plant.profit) == approx(36)
    assert plant.dual[plant.rounded] == 0
    assert plant.endless not in plant.dual


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (lambda m: m.add_component("never", pyo.Constraint(rule=lambda m: pyo.Constraint.Infeasible)), "'never'"),
        (lambda m: m.x.fix(5), "'limits[1]' by 1"),
        (lambda m: m.x.fix(-1, skip_validation=True), "'x' is fixed at -1"),
        (lambda m: m.y.setub(-1), "'y' has the lower bound 0"),
        (lambda m: m.limits.add(m.x + m.y >= 100), "'limits["),
    ],
)
def test_an_infeasible_model_is_explained_and_left_alone(plant, spoil, named):
    spoil(plant)
    before = plant.x.value, plant.y.value
    results = solve(plant)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible
    assert named in results.solver.message
    assert (plant.x.value, plant.y.value) == before
    with pytest.raises(NoOptimalSolutionError, match="infeasible"):
        SolverFactory("algencan_py").solve(plant)
    with pytest.raises(NoFeasibleSolutionError):
        SolverFactory("algencan_py").solve(plant, raise_exception_on_nonoptimal_result=False)


def test_an_unbounded_model_is_left_alone(plant):
    plant.limits[1].deactivate()
    plant.limits[3].deactivate()
    plant.x.value = 1
    assert solve(plant).solver.termination_condition == pyo.TerminationCondition.unbounded
    assert (plant.x.value, plant.y.value) == (1, None)


@pytest.mark.parametrize("status", [Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.INTERRUPTED, Status.STALLED])
@pytest.mark.parametrize("feasible", [False, True])
def test_an_early_stop_loads_its_point_but_is_never_optimal(plant, monkeypatch, status, feasible):
    solve_problem = stages.solve_problem
    stop = {"status": status, "feasible": feasible, "bound": -math.inf, "proved": False}
    monkeypatch.setattr(
        stages, "solve_problem", lambda *given, **named: dataclasses.replace(solve_problem(*given, **named), **stop)
    )
    assert not pyo.check_optimal_termination(solve(plant))
    assert plant.x.value == approx(2)
    results = SolverFactory("algencan_py").solve(
        plant, load_solutions=False, raise_exception_on_nonoptimal_result=False
    )
    assert results.termination_condition is not TerminationCondition.convergenceCriteriaSatisfied
    assert results.solution_status is (SolutionStatus.feasible if feasible else SolutionStatus.infeasible)
    assert results.incumbent_objective == (approx(36) if feasible else None)
    assert results.objective_bound == math.inf


def test_an_unused_variable_gets_no_value(plant):
    plant.spare = pyo.Var(domain=pyo.Binary)
    solve(plant)
    assert plant.spare.value is None


def test_blocks_and_parameters_are_read_at_each_solve(plant):
    plant.part = pyo.Block()
    plant.part.cap = pyo.Param(initialize=1, mutable=True)
    plant.part.row = pyo.Constraint(expr=plant.x <= plant.part.cap)
    solver, seen = pyo.SolverFactory("algencan_py"), []
    for change in (lambda: None, lambda: plant.part.cap.set_value(0.5), plant.part.deactivate):
        change()
        solver.solve(plant)
        seen.append(plant.x.value)
    assert seen == approx([1, 0.5, 2])


def test_a_block_is_solved_on_its_own(plant):
    plant.part = pyo.Block()
    plant.part.row = pyo.Constraint(expr=plant.x <= 9)
    plant.part.goal = pyo.Objective(expr=-plant.x)
    solve(plant.part)
    assert plant.x.value == approx(9)


def test_an_empty_model_is_solved():
    assert pyo.check_optimal_termination(solve(pyo.ConcreteModel()))
