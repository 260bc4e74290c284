"""Starts from values, duals and the penalty."""

import copy
import gc
import weakref

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory


@pytest.fixture(params=["plant", "hs71", "turnover"])
def model(request):
    """A linear model, a nonlinear one, and one to which translation adds rows."""
    if request.param != "turnover":
        m = request.getfixturevalue(request.param)
        m.del_component("dual")
        return m
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 1))
    m.budget = pyo.Constraint(expr=sum(m.x.values()) == 1)
    trades = sum(abs(m.x[j] - held) for j, held in enumerate([0.5, 0.3, 0.2]))
    m.cost = pyo.Objective(expr=sum((1 + j) * m.x[j] ** 2 for j in m.x) + 0.05 * trades)
    return m


@pytest.mark.parametrize("keyword", ["warmstart", "warm_start"])
@pytest.mark.parametrize("factory", [pyo.SolverFactory, SolverFactory])
def test_a_solver_confirms_its_own_solution_without_a_step(model, factory, keyword):
    solver = factory("algencan_py")
    assert solver.solve(model).extra_info.inner_iterations > 0
    again = solver.solve(model, **{keyword: True})
    pyo.assert_optimal_termination(again)
    assert (again.extra_info.inner_iterations, again.extra_info.factorizations) == (0, 0)


@pytest.mark.parametrize(("direction", "warmstart"), [(pyo.Suffix.IMPORT_EXPORT, None), (pyo.Suffix.IMPORT, True)])
@pytest.mark.parametrize("model", ["plant", "hs71"], indirect=True)  # no suffix holds the multipliers of added rows
def test_duals_carry_a_solution_to_another_solver(model, direction, warmstart):
    model.dual = pyo.Suffix(direction=direction)
    pyo.SolverFactory("algencan_py").solve(model)
    again = pyo.SolverFactory("algencan_py").solve(model.clone(), warmstart=warmstart)
    pyo.assert_optimal_termination(again)
    assert again.extra_info.inner_iterations == 0


def test_a_second_solve_resumes_the_first(model, solver):
    solver.solve(model)
    assert solver.solve(model).extra_info.inner_iterations == 0


def test_a_start_is_cold_at_first_with_other_options_and_on_request(plant, solver, calls):
    solver.solve(plant)
    solver.solve(plant, acceleration=False)
    plant.dual.direction = pyo.Suffix.IMPORT_EXPORT
    solver.solve(plant, warmstart=False)
    assert [(call.problem.multipliers, call.options.initial_penalty) for call in calls] == 3 * [(None, 0)]


def test_the_suffix_outranks_the_last_solve_and_new_rows_start_at_zero(plant, solver, calls):
    solver.solve(plant)
    plant.limits[1].deactivate()
    plant.limits.add(plant.x <= 1)
    plant.dual.clear()
    plant.dual[plant.limits[3]] = 7
    solver.solve(plant, options={"warm_start": True})
    assert calls[1].problem.multipliers == pytest.approx([1.5, 7, 0])
    assert plant.profit() == pytest.approx(33)


def test_the_penalty_is_reused_for_the_same_model_unless_one_is_given(hs71, solver, calls):
    penalty = solver.solve(hs71).extra_info.penalty
    solver.solve(hs71, warmstart=True)
    solver.solve(hs71, warmstart=True, initial_penalty=3)
    solver.solve(hs71.clone(), warmstart=True)
    assert penalty > 0
    assert [call.options.initial_penalty for call in calls] == [0, penalty, 3, 0]
    assert calls[3].problem.multipliers.tolist() == [0, 0]


def test_wrong_duals_do_not_change_the_answer(hs71, solver):
    hs71.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    solver.solve(hs71)
    hs71.dual[hs71.volume], hs71.dual[hs71.sphere] = -3, 2
    pyo.assert_optimal_termination(solver.solve(hs71))
    assert [hs71.dual[hs71.volume], hs71.dual[hs71.sphere]] == pytest.approx([0.5522937, -0.1614686], abs=1e-6)


def test_a_dual_that_is_not_a_number_is_named(plant, solver):
    plant.dual[plant.limits[2]] = float("nan")
    with pytest.raises(ValueError, match=r"limits\[2\]"):
        solver.solve(plant, warmstart=True)


def test_a_solver_keeps_no_model_alive_and_can_be_copied(plant):
    solver, model = SolverFactory("algencan_py"), plant.clone()
    solver.solve(model)
    pyo.assert_optimal_termination(copy.deepcopy(solver).solve(model, warm_start=True))
    watched = weakref.ref(model)
    del model
    gc.collect()
    assert watched() is None
