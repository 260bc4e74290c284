"""What the results say of a search."""

import math

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition

TARGETS = [0.3, 0.25, 0.2, 0.15, 0.1]


@pytest.fixture
def few():
    """The point nearest to the targets with few positions. With two, they are the first two."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(range(5), bounds=(0, 1)), pyo.Var(range(5), domain=pyo.Binary)
    m.most = pyo.Param(initialize=2, mutable=True)
    m.budget = pyo.Constraint(expr=sum(m.x.values()) == 1)
    m.links = pyo.Constraint(range(5), rule=lambda m, j: m.x[j] <= m.y[j])
    m.held = pyo.Constraint(expr=sum(m.y.values()) <= m.most)
    m.cost = pyo.Objective(expr=sum((m.x[j] - target) ** 2 for j, target in enumerate(TARGETS)))
    return m


def distance(count):
    return sum(target**2 for target in TARGETS[count:]) + sum(TARGETS[count:]) ** 2 / count


def test_a_proved_optimum_and_its_re_solves(few, solver):
    for count in (2, 3, 1, 4):
        few.most = count
        results = solver.solve(few)
        pyo.assert_optimal_termination(results)
        assert results.extra_info.proved
        assert results.extra_info.gap <= 1e-6
        assert "proved global" in results.solver.message
        assert (results.problem.lower_bound, few.cost()) == pytest.approx(2 * [distance(count)], rel=2e-6)
        assert [y.value for y in few.y.values()] == [j < count for j in range(5)]


def test_fixing_a_binary_between_solves(few, solver):
    solver.solve(few)
    few.y[0].fix(0)
    solver.solve(few)
    assert [y.value for y in few.y.values()] == [0, 1, 1, 0, 0]
    few.y[0].unfix()
    solver.solve(few)
    assert few.cost() == pytest.approx(distance(2))


def test_a_stop_at_the_node_limit(few, solver):
    results = solver.solve(few, node_limit=1)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxIterations
    assert "node limit" in results.solver.message
    assert not results.extra_info.proved
    assert results.extra_info.gap > 1e-6
    assert results.problem.lower_bound <= distance(2)


def test_a_search_proves_infeasibility(few):
    few.x.setub(0.4)
    results = SolverFactory("algencan_py").solve(few, load_solutions=False, raise_exception_on_nonoptimal_result=False)
    assert results.termination_condition is TerminationCondition.provenInfeasible


def test_a_local_optimum_has_no_bound(hs71, solver):
    info = solver.solve(hs71).extra_info
    assert (info.proved, info.gap, info.nodes) == (False, math.inf, 0)
    assert "local optimum" in info.message


def test_a_binary_in_a_row_that_neither_links_nor_counts(few, solver):
    few.odd = pyo.Constraint(expr=few.x[0] + few.x[1] + few.y[1] <= 1)
    assert solver.solve(few).extra_info.proved
    assert [y.value for y in few.y.values()] == [1, 0, 1, 0, 0]


@pytest.mark.parametrize("name", ["relative_gap", "rel_gap", "mipgap", "mip_gap"])
def test_the_names_of_the_gaps(plant, solver, calls, name):
    solver.config.abs_gap = 2
    solver.solve(plant, options={name: 0})
    assert (calls[0].options.relative_gap, calls[0].options.absolute_gap) == (0, 2)
