"""The local search over switched variables, against enumeration."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.options import Options
from pyomo_algencan._search import swaps
from pyomo_algencan._translation import translate
from support_oracle import ZERO, Market, least_loss

LEAST, CAP = 0.1, 0.7


def plain(model, j, held):
    return [LEAST * held <= model.x[j], model.x[j] <= CAP * held]


def rescaled(model, j, held):
    return [1e-4 * LEAST * held <= 1e-4 * model.x[j], -3e5 * model.x[j] >= -3e5 * CAP * held]


def traded(model, j, held):
    """One binary for a purchase and a sale."""
    buy, sell = model.amounts.add(), model.amounts.add()
    return [model.x[j] == buy - sell, buy + sell <= CAP * held, model.x[j] >= LEAST * held]


def found_values(model, goal, slices=400):
    """Check each point that is yielded, until one is as good as the goal."""
    problem, values = translate(model).problem, []
    with np.errstate(all="ignore"):
        for x in itertools.islice(swaps.improvements(problem, Options(), math.inf), slices):
            if x is not None:
                point = evaluation.operands(problem, x)
                rows, slack = (
                    evaluation.row_values(problem, point),
                    1e-7 * (evaluation.row_sizes(problem, point) + 1e-3),
                )
                assert (problem.row_lower - slack <= rows).all() and (rows <= problem.row_upper + slack).all()
                assert (problem.lower - 1e-9 <= x).all() and (x <= problem.upper + 1e-9).all()
                assert np.isin(x[problem.integer], (0, 1)).all()
                values.append(evaluation.objective(problem, point))
                if values[-1] <= goal + 1e-7 * abs(goal):
                    break
    assert values == sorted(values, reverse=True)
    return values


@pytest.fixture(autouse=True)
def a_slice_for_each_solve(monkeypatch):
    monkeypatch.setattr(swaps, "_SLICE", 0)


@pytest.mark.parametrize("loss", ["govo", "variance"])
@pytest.mark.parametrize(("spelling", "complement"), [(plain, False), (rescaled, True), (traded, False)])
@pytest.mark.parametrize(("counts", "fee"), [((0, 2), 0), ((5, 5), 0), ((0, 6), 0.01)])
def test_it_reaches_the_optimum(seed, loss, spelling, complement, counts, fee):
    market = Market(seed, loss)
    model = market.model(dense=False)
    model.y, model.links = pyo.Var(range(market.size), domain=pyo.Binary), pyo.ConstraintList()
    model.amounts = pyo.VarList(bounds=(0, None))
    held = [1 - y if complement else y for y in model.y.values()]
    for j in model.x:
        for row in spelling(model, j, held[j]):
            model.links.add(row)
    model.count = pyo.Constraint(expr=(counts[0], sum(held), counts[1]))
    model.goal.expr += int(model.goal.sense) * fee * sum(held)
    best = min(
        least_loss(market, box) + fee * count
        for box in itertools.product([ZERO, (LEAST, CAP)], repeat=market.size)
        if counts[0] <= (count := market.size - box.count(ZERO)) <= counts[1]
    )
    assert found_values(model, best)[-1] == pytest.approx(best, rel=1e-6)


def test_the_best_subset_for_least_squares(seed):
    """Of 15,504 subsets of similar columns, with a big M on both sides."""
    random = np.random.default_rng(seed)
    data = random.normal(size=(60, 20)) + random.normal(size=(60, 3)) @ random.normal(size=(3, 20))
    target = data @ random.normal(size=20)
    subsets = np.array(list(itertools.combinations(range(20), 5)))
    gram, slopes = (data.T @ data)[subsets[:, :, None], subsets[:, None]], (target @ data)[subsets]
    best = target @ target - (slopes * np.linalg.solve(gram, slopes[..., None])[..., 0]).sum(axis=1).max()
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(range(20)), pyo.Var(range(20), domain=pyo.Binary)
    model.links = pyo.Constraint(range(20), [-1, 1], rule=lambda m, j, sign: sign * m.x[j] <= 1e6 * m.y[j])
    model.count = pyo.Constraint(expr=sum(model.y.values()) <= 5)
    model.goal = pyo.Objective(expr=sum((row @ list(model.x.values()) - t) ** 2 for row, t in zip(data, target)))
    assert found_values(model, best, slices=1000)[-1] == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize(
    "row", [lambda m: m.x[0] + m.x[1] <= 1 + m.y, lambda m: m.x[0] * m.y <= 1, lambda m: m.x[0] <= m.lots]
)
def test_it_leaves_other_structures_alone(row):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(range(2), bounds=(0, 3)), pyo.Var(domain=pyo.Binary)
    model.lots = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.row, model.goal = pyo.Constraint(rule=row), pyo.Objective(expr=model.y - model.x[0] - model.x[1])
    assert next(swaps.improvements(translate(model).problem, Options(), math.inf), "ended") == "ended"
