"""Models with integers and ordered sets as Pyomo users write them, judged by hand or by enumeration."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.gdp import Disjunction

from pyomo_algencan import cross_check

QUIET = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}


def proved(solver, model):
    results = solver.solve(model)
    assert results.extra_info.proved, results.extra_info.message
    return pytest.approx(model.goal(), rel=2e-6, abs=1e-7)


def values(variable):
    return [member.value for member in variable.values()]


@pytest.mark.parametrize("representation", ["SOS2", "BIGM_BIN", "BIGM_SOS1", "CC", "DCC", "DLOG", "LOG", "MC", "INC"])
def test_piecewise(solver, representation):
    """Along x + y = 4.5, the sum is least where x or y is at a corner."""
    corners, heights = [0, 1, 2, 3, 4], [0, 3, 1, 4, 2.5]
    m = pyo.ConcreteModel()
    m.x, m.f = pyo.Var(range(2), bounds=(0, 4)), pyo.Var(range(2))
    shape = {"pw_pts": corners, "f_rule": heights, "pw_constr_type": "EQ", "pw_repn": representation}
    m.lines = pyo.Piecewise(range(2), m.f, m.x, **shape)
    m.total = pyo.Constraint(expr=m.x[0] + m.x[1] == 4.5)
    m.goal = pyo.Objective(expr=m.f[0] + 2 * m.f[1])
    if representation.startswith("BIGM"):  # Pyomo warns that these two can misstate the function, as they do here
        assert cross_check(m).agree
        return
    grid = np.arange(0.5, 4.1, 0.5)
    assert proved(solver, m) == min(np.interp(grid, corners, heights) + 2 * np.interp(4.5 - grid, corners, heights))
    assert values(m.f) == pytest.approx(np.interp(values(m.x), corners, heights), abs=1e-6)


@pytest.mark.parametrize("transformation", ["gdp.bigm", "gdp.hull"])
def test_linear_disjunctions(solver, transformation):
    lengths, weights = [3, 1, 2.5], [2, 1, 4]
    m = pyo.ConcreteModel()
    m.end = pyo.Var(range(3), bounds=lambda _, j: (lengths[j], 10))
    m.apart = Disjunction(
        list(itertools.combinations(range(3), 2)),
        rule=lambda m, i, j: [[m.end[i] + lengths[j] <= m.end[j]], [m.end[j] + lengths[i] <= m.end[i]]],
    )
    m.goal = pyo.Objective(expr=sum(weight * m.end[j] for j, weight in enumerate(weights)))
    pyo.TransformationFactory(transformation).apply_to(m)
    assert proved(solver, m) == 4 * 2.5 + 1 * 3.5 + 2 * 6.5  # by falling weight over length


@pytest.mark.parametrize("transformation", ["gdp.bigm", "gdp.hull"])
def test_a_choice_among_discs(solver, transformation):
    """The disc around (4, 1) is the nearest to (5, 5), at √17 − 1."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-2, 6)), pyo.Var(bounds=(-2, 6))
    m.discs = Disjunction(expr=[[(m.x - a) ** 2 + (m.y - b) ** 2 <= 1] for a, b in [(0, 0), (4, 1), (0.5, 4)]])
    m.goal = pyo.Objective(expr=(m.x - 5) ** 2 + (m.y - 5) ** 2)
    pyo.TransformationFactory(transformation).apply_to(m)
    assert proved(solver, m) == (math.sqrt(17) - 1) ** 2


CONVEX = {
    "squares": lambda a, b: (a - 1.4) ** 2 + (a + b - 4.7) ** 2,
    "exp and log": lambda a, b: pyo.exp(0.6 * a - 0.3 * b) - 4 * pyo.log(a + 0.5) + 0.4 * b,
    "abs": lambda a, b: abs(a - 2.6) + 2 * abs(a - 2 * b + 0.3),
    "a norm": lambda a, b: pyo.sqrt((a - 2.4) ** 2 + (b - 1.3) ** 2) + 0.3 * a,
    "a norm at its apex": lambda a, b: pyo.sqrt((a - 2) ** 2 + (b - 3) ** 2) + 0.3 * a,
    "reciprocals": lambda a, b: 9 / (a + 1) + 5 / (b + 1) + 0.2 * a,
}


@pytest.fixture
def grid():
    m = pyo.ConcreteModel()
    m.n = pyo.Var(range(2), domain=pyo.RangeSet(0, 6))
    m.total = pyo.Constraint(expr=2 * m.n[0] + 3 * m.n[1] <= 14.5)
    return m


POINTS = [(a, b) for a, b in itertools.product(range(7), repeat=2) if 2 * a + 3 * b <= 14.5]


@pytest.mark.parametrize("name", CONVEX)
def test_integers_inside_convex_terms(solver, grid, name):
    grid.goal = pyo.Objective(expr=CONVEX[name](*grid.n.values()))
    assert proved(solver, grid) == min(CONVEX[name](*point) for point in POINTS)
    assert tuple(values(grid.n)) in POINTS


@pytest.mark.parametrize("squared", [False, True])
def test_integers_inside_a_cone(solver, grid, squared):
    grid.t = pyo.Var(bounds=(0, None))
    squares = (grid.n[0] - 2.4) ** 2 + (grid.n[1] - 1.3) ** 2
    grid.cone = pyo.Constraint(expr=squares <= grid.t**2 if squared else pyo.sqrt(squares) <= grid.t)
    grid.goal = pyo.Objective(expr=grid.t - 0.4 * grid.n[0])
    assert proved(solver, grid) == min(math.hypot(a - 2.4, b - 1.3) - 0.4 * a for a, b in POINTS)


def test_a_nonconvex_model_gets_a_feasible_point_that_is_not_proved(solver, grid):
    grid.x = pyo.Var(bounds=(0, 3))
    grid.area = pyo.Constraint(expr=grid.x * grid.n[0] >= 2.5)
    grid.goal = pyo.Objective(expr=pyo.sin(3 * grid.x) + pyo.cos(2 * grid.n[1]) + 0.3 * grid.n[0])
    results = solver.solve(grid)
    assert tuple(values(grid.n)) in POINTS
    assert grid.area.body() >= 2.5 - 1e-7
    assert results.problem.upper_bound == pytest.approx(grid.goal())
    assert (results.extra_info.proved, results.extra_info.gap) == (False, math.inf)
    assert results.problem.lower_bound in (None, -math.inf)
    assert "not proved" in results.solver.message
    assert "Optimal" not in results.solver.message


def test_a_large_m_lets_nothing_leak(solver):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(range(2), bounds=(0, None)), pyo.Var(domain=pyo.Binary)
    m.link = pyo.Constraint(expr=m.x[0] + m.x[1] <= 1e9 * m.y)
    m.need = pyo.Constraint(expr=m.x[0] + 2 * m.x[1] >= 0.01)
    m.goal = pyo.Objective(expr=m.x[0] + m.x[1] + 5 * m.y)
    assert proved(solver, m) == 5.005
    assert m.y.value == 1


@pytest.fixture
def split():
    """Equations in binaries that few points meet, and that no rounding finds. `planted` meets them."""
    rng = np.random.default_rng(0)
    matrix, planted = rng.integers(0, 100, (5, 40)), rng.integers(0, 2, 40)
    m = pyo.ConcreteModel()
    m.y, m.planted = pyo.Var(range(40), domain=pyo.Binary), planted.tolist()
    m.rows = pyo.Constraint(range(5), rule=lambda m, i: matrix[i] @ list(m.y.values()) == matrix[i] @ planted)
    m.goal = pyo.Objective(expr=sum(m.y.values()))
    return m


@pytest.mark.parametrize("solved_before", [False, True])
def test_the_models_values_are_a_first_solution(solver, split, solved_before):
    if solved_before:
        split.rows.deactivate()
        solver.solve(split)
        split.rows.activate()
    split.y.set_values(dict(enumerate(split.planted)))
    results = solver.solve(split, node_limit=3)
    assert "node limit" in results.solver.message
    assert results.problem.lower_bound < results.problem.upper_bound == sum(split.planted)
    assert values(split.y) == split.planted


@pytest.mark.parametrize(
    ("limit", "condition"),
    [
        ({"node_limit": 5}, TerminationCondition.iterationLimit),
        ({"time_limit": 0}, TerminationCondition.maxTimeLimit),
        ({"time_limit": 0.1}, TerminationCondition.maxTimeLimit),
    ],
)
def test_a_limit_before_any_solution_claims_none(split, limit, condition):
    results = SolverFactory("algencan_py").solve(split, **limit, **QUIET)
    assert results.termination_condition is condition
    assert results.solution_status is SolutionStatus.infeasible
    assert (results.incumbent_objective, results.extra_info.proved) == (None, False)
    assert results.objective_bound <= sum(split.planted)


@pytest.fixture
def shelf():
    """Each member can reach 1. The best one is worth 5, the best neighbours 7, and all 13."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(0, 1))
    m.price = pyo.Param(range(4), initialize=dict(enumerate([5, 1, 3, 4])), mutable=True)
    m.goal = pyo.Objective(expr=sum(m.price[j] * m.x[j] for j in m.x), sense=pyo.maximize)
    m.pair = pyo.SOSConstraint(var=m.x, sos=2)
    return m


@pytest.mark.parametrize("factory", [pyo.SolverFactory, SolverFactory], ids=["environ", "contrib"])
def test_re_solves_follow_the_sets(shelf, factory):
    solver = factory("algencan_py")
    assert proved(solver, shelf) == 7
    assert values(shelf.x) == [0, 0, 1, 1]
    shelf.price[1] = 2.5
    assert proved(solver, shelf) == 7.5
    shelf.pair.set_items(shelf.x.values(), [0, 1, 2, 0.5])
    assert proved(solver, shelf) == 9
    shelf.x[2].fix(0.5)
    assert proved(solver, shelf) == 4
    shelf.x[2].unfix()
    shelf.pair.deactivate()
    assert proved(solver, shelf) == 14.5
    shelf.spare = pyo.Var(bounds=(1, 2))
    shelf.single = pyo.SOSConstraint(rule=lambda m: [m.x[0], m.spare], sos=1)
    assert proved(solver, shelf) == 9.5
    shelf.cap = pyo.Constraint(expr=shelf.x[3] + abs(shelf.x[1] - 1) <= 0.5)
    assert proved(solver, shelf) == 7.5
    shelf.spare.setlb(0)
    assert proved(solver, shelf) == 12.5
    assert shelf.spare.value == 0


def test_sets_are_added_and_removed_by_hand(shelf):
    solver = SolverFactory("algencan_py")
    solver.config.auto_updates.check_for_new_or_removed_constraints = False
    solver.set_instance(shelf)
    shelf.part = pyo.Block()
    shelf.part.single = pyo.SOSConstraint(var=shelf.x, sos=1)
    assert proved(solver, shelf) == 7
    solver.add_block(shelf.part)
    assert proved(solver, shelf) == 5
    solver.remove_block(shelf.part)
    solver.remove_constraints([shelf.pair])
    assert proved(solver, shelf) == 13


def test_a_warm_start_that_breaks_a_set(solver, shelf):
    shelf.x.set_values(dict.fromkeys(range(4), 1))
    solver.solve(shelf, warmstart=True)
    assert values(shelf.x) == [0, 0, 1, 1]


@pytest.mark.parametrize("options", [{"time_limit": 0}, {"node_limit": 1}, {"global_search": False}], ids=str)
def test_a_point_that_breaks_a_set_is_never_called_feasible(shelf, options):
    shelf.x.set_values(dict.fromkeys(range(4), 1))
    results = SolverFactory("algencan_py").solve(shelf, **options, **QUIET)
    assert results.incumbent_objective is None or results.incumbent_objective <= 7
