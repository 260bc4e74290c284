"""Kinds of model that have broken other solvers. The linear ones are in test_solving.py."""

import io
import math
import signal

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition

QUIET = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}


@pytest.fixture
def m():
    model = pyo.ConcreteModel()
    model.x = pyo.Var()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def solved(model):
    results = pyo.SolverFactory("algencan_py").solve(model)
    pyo.assert_optimal_termination(results)
    return results


@pytest.mark.parametrize("holds", [True, False])
def test_a_nonlinear_row_of_fixed_variables(m, solver, holds):
    m.held = pyo.Var(initialize=2)
    m.held.fix()
    m.settled = pyo.Constraint(expr=pyo.sqrt(m.held) ** 2 == (2 if holds else 3))
    m.cost = pyo.Objective(expr=(m.x - 1) ** 2)
    results = solver.solve(m)
    assert str(results.solver.termination_condition) == ("optimal" if holds else "infeasible")
    assert m.dual[m.settled] == 0 if holds else "'settled'" in results.solver.message


def test_a_deep_expression(m):
    m.y = pyo.Var(range(5000), bounds=(0, 1))
    e = m.x
    for y in m.y.values():
        e = y - e
    m.cost = pyo.Objective(expr=(e - 3) ** 2 + (m.x - 1) ** 2)
    solved(m)
    assert m.x.value == pytest.approx(1)
    assert sum((-1) ** (i + 1) * y.value for i, y in m.y.items()) == pytest.approx(2)


def test_a_chain_of_named_expressions(m):
    m.x.value = 1
    m.chain = pyo.Expression(range(1000))
    for i in range(1000):
        m.chain[i] = pyo.sin(m.chain[i - 1]) / 1000 + m.chain[i - 1] if i else m.x
    m.cost = pyo.Objective(expr=m.chain[999] ** 2)
    solved(m)
    assert m.x.value == pytest.approx(0, abs=1e-7)


def test_a_shared_expression_is_evaluated_once(m):
    m.level = pyo.Expression(range(60))
    for i in range(60):  # written out, the last would have 2**59 terms
        m.level[i] = (m.level[i - 1] + m.level[i - 1]) / 2 if i else pyo.exp(m.x)
    m.caps = pyo.Constraint(range(100), rule=lambda m, i: m.level[59] <= 2 + i)
    m.cost = pyo.Objective(expr=-m.x)
    solved(m)
    assert m.x.value == pytest.approx(math.log(2))


@pytest.mark.parametrize(("function", "best"), [(pyo.log, 0.01), (pyo.sqrt, 0.005**2)])
def test_a_step_out_of_the_domain_is_shortened(m, function, best):
    m.x.value = 10
    m.cost = pyo.Objective(expr=100 * m.x - function(m.x))
    solved(m)
    assert m.x.value == pytest.approx(best, rel=1e-5)


def test_a_start_on_the_edge_of_the_domain_is_moved(m):
    m.x.setlb(0)
    m.root = pyo.Constraint(expr=pyo.sqrt(m.x) >= 1)
    m.cost = pyo.Objective(expr=m.x)
    solved(m)
    assert [m.x.value, m.dual[m.root]] == pytest.approx([1, 2])


@pytest.mark.parametrize("culprit", ["root", "cost"])
def test_a_start_far_outside_the_domain_is_an_error(m, solver, culprit):
    m.x.value, m.x.bounds = -5, (-9, -1)
    m.root = pyo.Constraint(expr=(pyo.sqrt(m.x) if culprit == "root" else m.x**2) >= 1)
    m.cost = pyo.Objective(expr=pyo.log(m.x) if culprit == "cost" else m.x)
    with pytest.raises(ValueError, match=f"'{culprit}' has no finite value"):
        solver.solve(m)
    assert m.x.value == -5


def test_numpy_scalars_are_floats(m):
    m.x.bounds, m.x.value = (np.int64(0), np.float32(8)), np.float32(0.5)
    m.cap = pyo.Constraint(expr=np.float32(0.5) * m.x ** np.int64(2) <= np.float64(2))
    m.cost = pyo.Objective(expr=np.int32(-3) * m.x)
    solved(m)
    assert (m.x.value, type(m.x.value)) == (pytest.approx(2), float)


@pytest.mark.parametrize("coefficient", [math.nan, math.inf])
@pytest.mark.parametrize("term", [lambda c, x: c * x, lambda c, x: c * x**2, lambda c, x: pyo.exp(c * x)])
def test_a_coefficient_that_is_not_finite_names_its_row(m, solver, coefficient, term):
    m.spoilt = pyo.Constraint(expr=term(coefficient, m.x) <= 1)
    with pytest.raises(ValueError, match="spoilt"):
        solver.solve(m)


def test_a_binary_variable_is_never_relaxed(m, solver):
    m.b = pyo.Var(domain=pyo.Binary)
    m.cost = pyo.Objective(expr=(m.b - 0.3) ** 2)
    pyo.assert_optimal_termination(solver.solve(m))
    assert m.b.value == 0


@pytest.mark.parametrize("cost", [pyo.log, lambda x: -pyo.exp(x), lambda x: -(x**4), lambda x: x + pyo.sqrt(x) ** 3])
def test_a_solve_that_runs_into_nan_or_infinity_is_not_optimal(m, solver, cost):
    m.x.value = 1
    m.cost = pyo.Objective(expr=cost(m.x))
    assert not pyo.check_optimal_termination(solver.solve(m))
    assert math.isfinite(m.x.value)


def test_a_solve_that_ends_at_its_start_is_not_optimal(hs71, solver):
    results = solver.solve(hs71, outer_iterations_limit=0)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxIterations
    assert "'sphere'" in results.solver.message


def test_units_and_mutable_parameters(m):
    m.length = pyo.Var(units=pyo.units.m, initialize=1)
    m.area = pyo.Param(initialize=4, mutable=True, units=pyo.units.m**2)
    m.cap = pyo.Constraint(expr=m.length**2 <= m.area)
    m.cost = pyo.Objective(expr=-m.length / pyo.units.m)
    for area in (4, 9):
        m.area = area
        solved(m)
        assert m.length.value == pytest.approx(math.sqrt(area))


def test_two_active_objectives_are_an_error(hs71, solver):
    hs71.other = pyo.Objective(expr=hs71.x[0])
    with pytest.raises(ValueError, match="objective"):
        solver.solve(hs71)


def test_local_infeasibility_names_the_rows(hs71, solver):
    hs71.volume.set_value(pyo.prod(hs71.x.values()) >= 1000)
    results = solver.solve(hs71)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible
    assert "locally infeasible" in results.solver.message
    assert "'volume'" in results.solver.message
    assert [x.value for x in hs71.x.values()] == [1, 5, 5, 1]
    assert SolverFactory("algencan_py").solve(hs71, **QUIET).termination_condition is (
        TerminationCondition.locallyInfeasible
    )


def test_rows_that_translation_adds_are_never_named(m, solver):
    m.near = pyo.Constraint(expr=abs(m.x - 1) <= 1)
    m.far = pyo.Constraint(expr=m.x >= 5)
    results = solver.solve(m)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible
    assert "'far'" in results.solver.message or "'near'" in results.solver.message
    assert (results.extra_info.n_variables, results.extra_info.n_rows) == (1, 2)


def test_a_local_optimum_claims_no_bound(hs71):
    results = SolverFactory("algencan_py").solve(hs71)
    assert (results.incumbent_objective, results.objective_bound) == (pytest.approx(17.0140173), None)


def test_ctrl_c_loads_the_best_point(m, solver):
    m.y, m.x.value = pyo.Var(initialize=1), -1.2
    m.cost = pyo.Objective(expr=100 * (m.y - m.x**2) ** 2 + (1 - m.x) ** 2)
    before = m.cost()

    class Screen(io.StringIO):
        def write(self, line):
            if line.split()[:1] == ["1"]:  # the first outer iteration
                signal.raise_signal(signal.SIGINT)

    results = solver.solve(m, tee=Screen(), inner_iterations_limit=3, acceleration=False)
    assert results.solver.termination_condition == pyo.TerminationCondition.userInterrupt
    assert m.cost() < before
