"""Small portfolio problems as Pyomo models, and their optima by solving every support with SciPy."""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition
from scipy.optimize import linprog, minimize

import pyomo_algencan

SCENARIOS, WORST = 40, 6
ZERO = (0.0, 0.0)
INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.locallyInfeasible)


class Market(NamedTuple):
    """Minimise a loss, fully invested, with a mean that is `ambition` of the way from the worst asset's to the best."""

    seed: int
    loss: str = "govo"  # or "variance" or "kelly"
    size: int = 6
    ambition: float = 0.5

    @property
    def theta(self):
        random = np.random.default_rng(self.seed)
        drifts, spreads = random.uniform(0, 0.06, self.size), random.uniform(0.15, 0.4, self.size)
        return random.lognormal(drifts - spreads**2 / 2, spreads, (SCENARIOS, self.size))

    @property
    def target(self):
        means = self.theta.mean(axis=0)
        return means.min() + self.ambition * np.ptp(means)

    def model(self, bounds=(0, None), wealth=1, dense=True):
        """Without the limits on positions. The holdings x add up to `wealth`."""
        theta, model = self.theta, pyo.ConcreteModel()
        model.x = x = pyo.Var(range(self.size), bounds=bounds)
        model.budget = pyo.Constraint(expr=sum(x.values()) == wealth)
        model.mean = pyo.Constraint(expr=sum(theta[:, j].mean() * x[j] for j in x) >= self.target * wealth)
        gains = pyomo_algencan.matvec(theta, x) if dense else [sum(row[j] * x[j] for j in x) for row in theta]
        if self.loss == "govo":
            model.level, model.short = pyo.Var(), pyo.Var(range(SCENARIOS), bounds=(0, None))
            model.tail = pyo.Constraint(range(SCENARIOS), rule=lambda m, i: m.short[i] >= m.level - gains[i])
            model.goal = pyo.Objective(expr=model.level - sum(model.short.values()) / WORST, sense=pyo.maximize)
        elif self.loss == "variance":
            covariance = np.cov(theta, rowvar=False)
            model.goal = pyo.Objective(expr=sum(covariance[i, j] * x[i] * x[j] for i in x for j in x))
        else:
            growth = sum(pyo.log(gains[i]) for i in range(SCENARIOS)) / SCENARIOS
            model.goal = pyo.Objective(expr=growth, sense=pyo.maximize)
        return model


@cache
def least_loss(market, box):
    """For a wealth of one, with each holding in its interval; infinite if there is no such portfolio."""
    if sum(low for low, _ in box) > 1 + 1e-12 or sum(high for _, high in box) < 1 - 1e-12:
        return np.inf
    theta, size, target = market.theta, market.size, market.target
    means, others = theta.mean(axis=0), np.zeros(1 + SCENARIOS)
    found = linprog(
        np.r_[np.zeros(size), -1, np.full(SCENARIOS, 1 / WORST)],
        np.vstack([np.c_[-theta, np.ones(SCENARIOS), -np.eye(SCENARIOS)], np.r_[-means, others]]),
        np.r_[np.zeros(SCENARIOS), -target],
        [np.r_[np.ones(size), others]],
        [1],
        [*box, (None, None), *[(0, None)] * SCENARIOS],
    )
    assert found.status in (0, 2)
    if found.status or market.loss == "govo":
        return np.inf if found.status else found.fun
    covariance = np.cov(theta, rowvar=False)
    losses = {
        "variance": lambda x: (x @ covariance @ x, 2 * covariance @ x),
        "kelly": lambda x: (-np.log(theta @ x).mean(), -(1 / (theta @ x)) @ theta / SCENARIOS),
    }
    rows = [
        {"type": "eq", "fun": lambda x: x.sum() - 1, "jac": lambda x: np.ones(size)},
        {"type": "ineq", "fun": lambda x: means @ x - target, "jac": lambda x: means},
    ]
    start = found.x[:size]
    x = minimize(losses[market.loss], start, jac=True, method="SLSQP", bounds=box, constraints=rows, tol=1e-15).x
    assert abs(x.sum() - 1) < 1e-9 and means @ x > target - 1e-9
    return losses[market.loss](x)[0]


def enumerate_supports(market, pieces, allowed=lambda held: True):
    """The least loss with each holding in one of its `pieces`. `allowed` sees which of them are not ZERO."""
    boxes = (box for box in itertools.product(*pieces) if allowed(np.array([piece != ZERO for piece in box])))
    return min((least_loss(market, box) for box in boxes), default=np.inf)


def solve(model, **options):
    solver = SolverFactory("algencan_py")
    results = solver.solve(model, load_solutions=False, raise_exception_on_nonoptimal_result=False, **options)
    if results.incumbent_objective is not None:
        results.solution_loader.load_vars()
    return results


def check_point(model, pieces, wealth=1):
    """Each holding is exactly zero or in another of its pieces, binaries are whole, and the rows hold."""
    for holding, intervals in zip(model.x.values(), pieces):
        slacks = [(low, high, 0 if (low, high) == ZERO else 1e-8) for low, high in intervals]
        assert any(low - slack <= holding.value / wealth <= high + slack for low, high, slack in slacks), holding.value
    for variable in model.component_data_objects(pyo.Var):
        assert variable.is_continuous() or variable.value in (0, 1)
    for row in model.component_data_objects(pyo.Constraint, active=True):
        assert row.slack() >= -1e-7 * wealth**2, row.name


def check_proof(model, pieces, loss, wealth=1, **options):
    """Solve, and compare with the least `loss`, which is in the model's units."""
    results = solve(model, **options)
    if loss == np.inf:
        assert results.termination_condition in INFEASIBLE, results.extra_info.message
        assert results.incumbent_objective is None
        return results
    sense, info = int(model.goal.sense), results.extra_info
    assert results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied, info.message
    assert info.proved and info.gap <= 1e-6, info.message
    assert sense * results.incumbent_objective == pytest.approx(loss, rel=1e-6, abs=1e-9)
    assert pyo.value(model.goal) == pytest.approx(results.incumbent_objective, rel=1e-7, abs=1e-9)
    assert loss - 2e-6 * abs(loss) - 1e-9 <= sense * results.objective_bound <= loss + 1e-8 * (1 + abs(loss))
    check_point(model, pieces, wealth)
    return results
