"""Norms in each spelling: at the apex, with their duals, and where there is no solution."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

from planted_cones import planted
from pyomo_algencan import matvec


def solve(model, **options):
    return pyo.SolverFactory("algencan_py").solve(model, **options)


def small(build):
    """`build` gets three free variables, two positive ones and x·x, and returns the objective and the rows."""
    m = pyo.ConcreteModel()
    m.x, m.s, m.t = pyo.Var(range(3)), pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    goal, *rows = build(m.x, m.s, m.t, sum(v**2 for v in m.x.values()))
    m.goal = pyo.Objective(expr=goal)
    m.rows = pyo.Constraint(range(len(rows)), rule=lambda _, i: rows[i])
    m.dual, m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def values(variables):
    return np.array([v.value for v in variables.values()])


@pytest.mark.parametrize("spread", [0, 6])
@pytest.mark.parametrize("seed", range(25))
def test_a_planted_optimum_is_found_and_proved(seed, spread):
    known = planted(seed, spread)
    results = solve(known.model)
    assert results.extra_info.proved
    assert pyo.value(known.model.goal) == pytest.approx(known.objective, rel=0, abs=1e-7 * known.scale)
    assert results.problem.lower_bound <= known.objective + 1e-9 * known.scale
    assert not values(known.model.x)[known.x == 0].any()


@pytest.mark.parametrize(
    ("build", "objective", "duals"),
    [
        (lambda x, s, t, xx: (3 * x[0] + 4 * x[1], pyo.sqrt(xx) <= 2), -10, [-5]),
        (lambda x, s, t, xx: (3 * x[0] + 4 * x[1], 1 - 2 * xx**0.5 >= -3), -10, [2.5]),
        (lambda x, s, t, xx: (t, t * t >= xx + 8, x[0] + x[1] == 4), 4, [-1 / 8, 1 / 2]),
        (lambda x, s, t, xx: (s + 4 * t, xx <= s * t, x[0] == 3), 12, [-2 / 3, 4]),
        (lambda x, s, t, xx: (x[2], x[0] ** 2 + 9 <= x[2] ** 2, x[2] >= 0), 3, [-1 / 6, 0]),
        (lambda x, s, t, xx: (-x[2], x[0] ** 2 + 9 <= x[2] ** 2, x[2] <= 0), 3, [-1 / 6, 0]),
        (lambda x, s, t, xx: (pyo.sqrt(xx + 1) - 0.6 * x[0],), 0.8, []),
        (lambda x, s, t, xx: (pyo.sqrt(xx) ** 2 + pyo.sqrt(xx) - 3 * x[0],), -1, []),
        (lambda x, s, t, xx: (pyo.exp(pyo.sqrt(xx)) - x[0] / 2,), 1, []),
        (lambda x, s, t, xx: (pyo.sqrt(xx - 2 * x[0] + 1 + x[1] * x[2] + 16) + 0.6 * x[0],), 3.8, []),
    ],
)
def test_values_and_duals_known_by_hand(build, objective, duals):
    m = small(build)
    assert solve(m).extra_info.proved
    assert pyo.value(m.goal) == pytest.approx(objective, abs=1e-8)
    assert [m.dual[row] for row in m.rows.values()] == pytest.approx(duals, abs=1e-6)


def test_reduced_costs_are_those_of_the_model():
    m = small(lambda x, s, t, xx: (pyo.sqrt((s + 3) ** 2 + (t + 4) ** 2),))
    assert solve(m).extra_info.proved
    assert (m.s.value, m.t.value) == (0, 0)
    assert (m.rc[m.s], m.rc[m.t]) == pytest.approx((0.6, 0.8), abs=1e-7)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize(
    ("build", "status"),
    [
        (lambda x, s, t, xx, u: (x[0], pyo.sqrt(xx) <= u, x[0] + x[1] >= 1.5 * u), "infeasible"),
        (lambda x, s, t, xx, u: (x[0], pyo.sqrt(xx) <= -u), "infeasible"),
        (lambda x, s, t, xx, u: (x[0], xx <= t**2, x[0] >= t + u), "infeasible"),
        (lambda x, s, t, xx, u: (pyo.sqrt(xx), x[0] + x[1] >= 3 * u, x[0] + x[1] <= 2 * u), "infeasible"),
        (lambda x, s, t, xx, u: (pyo.sqrt(xx + u**2) - 1.1 * x[0],), "unbounded"),
        (lambda x, s, t, xx, u: (t - 2 * x[0], xx <= t**2, x[1] >= u), "unbounded"),
        (lambda x, s, t, xx, u: (s - x[0], xx <= s * t, x[1] >= u), "unbounded"),
        (lambda x, s, t, xx, u: (x[0], pyo.sqrt(xx) <= u, x[0] + x[1] >= 1.414 * u), "optimal"),
        (lambda x, s, t, xx, u: (1e-3 * s - x[0], xx <= s * t, t <= u), "optimal"),
    ],
)
def test_the_status_is_true(build, status, unit):
    results = solve(small(lambda *terms: build(*terms, unit)))
    assert str(results.solver.termination_condition) == status
    assert "locally" not in results.solver.message


@pytest.mark.parametrize(
    "build",
    [
        lambda x, s, t, xx: (-pyo.sqrt(xx), xx <= 4),
        lambda x, s, t, xx: (xx + x[0], pyo.sqrt(xx) >= 1),
        lambda x, s, t, xx: ((x[2] - 0.1) ** 2, x[0] ** 2 + 1 <= x[2] ** 2),
        lambda x, s, t, xx: (s + t, pyo.sqrt(s * t + 1) <= 2),
        lambda x, s, t, xx: ((pyo.sqrt(xx) - 1) ** 2 + x[0],),
        lambda x, s, t, xx: (t + (x[0] - 2) ** 2, xx <= t**2 + 1),
    ],
)
def test_what_only_looks_like_a_cone_is_not_proved(build):
    results = solve(small(build))
    pyo.assert_optimal_termination(results)
    assert not results.extra_info.proved


@pytest.mark.parametrize("inner_solver", ["active_set", "truncated_newton"])
def test_the_smooth_form_of_a_cone_is_proved_too(inner_solver):
    m = small(lambda x, s, t, xx: (t, xx + 8 <= t**2, x[0] + x[1] == 4))
    m.t.value = 5
    results = solve(m, inner_solver=inner_solver)
    assert results.extra_info.proved
    assert m.t.value == pytest.approx(4)


def robust(spelling, n=60, rank=60):
    """At a price above `m.enough`, the norm holds the weights at `index`."""
    rng = np.random.default_rng(n + rank)
    G, index, push = rng.normal(size=(rank, n)), rng.dirichlet(np.full(n, 5.0)), rng.normal(size=rank)
    S = G.T @ G
    m = pyo.ConcreteModel()
    m.x, m.price = pyo.Var(range(n), bounds=(0, None)), pyo.Param(initialize=0, mutable=True)
    m.budget = pyo.Constraint(expr=sum(m.x.values()) == 1)
    m.enough, active = float(np.linalg.norm(push)), [m.x[j] - index[j] for j in range(n)]
    if spelling == "matvec":
        variance = sum(a * (row - c) for a, row, c in zip(active, matvec(S, m.x), S @ index))
    else:
        variance = sum(S[i, j] * active[i] * active[j] for i in range(n) for j in range(n))
    m.risk = pyo.Var(bounds=(0, None))
    if spelling == "row":
        m.cone = pyo.Constraint(expr=variance <= m.risk**2)
    risk = m.risk if spelling == "row" else pyo.sqrt(variance + 1e-16 * (rank < n))
    m.goal = pyo.Objective(expr=sum(c * a for c, a in zip(push @ G, active)) - m.price * risk, sense=pyo.maximize)
    return m, index, G


@pytest.mark.parametrize("rank", [10, 60])
@pytest.mark.parametrize("spelling", ["matvec", "algebra", "row"])
def test_a_dense_covariance_is_factorised(spelling, rank):
    m, index, G = robust(spelling, rank=rank)
    m.price = 1.1 * m.enough
    assert solve(m).extra_info.proved
    assert G @ (values(m.x) - index) == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("spelling", ["matvec", "row"])
def test_solves_in_a_row_enter_and_leave_the_apex(spelling):
    (m, _, _), solver = robust(spelling), pyo.SolverFactory("algencan_py")
    for share in 0.3, 0.31, 1.2, 1.3, 0.5:
        m.price = share * m.enough
        fresh = m.clone()
        warm, cold = solver.solve(m), solve(fresh)
        assert warm.extra_info.proved
        assert warm.problem.lower_bound == pytest.approx(cold.problem.lower_bound, abs=1e-7)
    assert solver.solve(m).extra_info.inner_iterations == 0


@pytest.mark.parametrize("price", [0.001, 10])
def test_a_norm_beside_many_scenarios(price):
    rng, count, n = np.random.default_rng(0), 2000, 10
    returns = rng.normal(size=(count, n)) * rng.uniform(0.01, 0.03, n)
    m = pyo.ConcreteModel()
    m.x, m.z, m.level = pyo.Var(range(n), bounds=(0, 1)), pyo.Var(range(count), bounds=(0, None)), pyo.Var()
    m.budget, rows = pyo.Constraint(expr=sum(m.x.values()) == 1), matvec(returns, m.x)
    m.tail = pyo.Constraint(range(count), rule=lambda m, i: m.z[i] >= -rows[i] - m.level)
    trade = pyo.sqrt(sum((v - 1 / n) ** 2 for v in m.x.values()))
    m.goal = pyo.Objective(expr=m.level + sum(m.z.values()) / 100 + price * trade)
    other = m.clone()
    assert solve(m).extra_info.proved
    assert solve(other, inner_solver="barrier").extra_info.proved
    assert pyo.value(m.goal) == pytest.approx(pyo.value(other.goal), rel=1e-7)
    held = -np.sort(returns.mean(axis=1))[:100].mean()
    assert math.isclose(pyo.value(m.goal), held, rel_tol=1e-7) == (price > 1)
