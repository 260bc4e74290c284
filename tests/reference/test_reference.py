"""The known optima at full size, and the same answer however the model is written."""

import csv
import itertools

import numpy as np
import pyomo.environ as pyo
import pytest

from govo_oracle import best_govo, govo, random_theta
from pyomo_algencan import matvec
from pyomo_algencan.portfolio import govo_model, summarize


def solve(model):
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model))


@pytest.fixture(scope="module")
def optima(shared):
    with open(shared / "reference" / "optima.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["problem"] in ("1", "2")]
    return {(int(row["p"]), float(row["return_share"] or 0) or None): float(row["govo"]) for row in rows}


@pytest.mark.parametrize("share", [None, 0.9, 0.95])
@pytest.mark.parametrize("p", [9999, 9995, 9990, 9950, 9900, 0])
def test_reference_optimum(reference_theta, optima, p, share):
    floor = share and share * reference_theta.mean(axis=0).max()
    model = govo_model(reference_theta, p=p, min_return=floor)
    solve(model)

    summary = summarize(model)
    assert summary.govo == pytest.approx(optima[p, share], abs=1e-7)
    assert pyo.value(model.govo) == pytest.approx(optima[p, share], abs=1e-7)
    assert summary.weights.min() >= 0
    assert summary.weights.sum() == pytest.approx(1, abs=1e-8)
    assert summary.expected_return >= (floor or 0) - 1e-8


SEARCH_CASES = [(percent / 100, None) for percent in range(1, 11)] + [(0.05, q) for q in range(7, 2, -1)]


@pytest.fixture(scope="module")
def global_optima(shared):
    with open(shared / "reference" / "optima.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["problem"] in ("3", "4")]
    assert len(rows) == 2 * len(SEARCH_CASES)
    return {(float(row["return_share"]), float(row["xi"]), int(row["q"] or 0) or None): row for row in rows}


@pytest.mark.long
@pytest.mark.parametrize(("xi", "q"), SEARCH_CASES)
@pytest.mark.parametrize("share", [0.95, 0.7])
def test_reference_global_optimum(reference_theta, global_optima, share, xi, q):
    row = global_optima[share, xi, q]
    floor, optimum = share * reference_theta.mean(axis=0).max(), float(row["govo"])
    model = govo_model(reference_theta, p=int(row["p"]), min_return=floor, min_position=xi, max_assets=q)
    results = pyo.SolverFactory("algencan_py").solve(model)

    pyo.assert_optimal_termination(results)
    assert results.extra_info.proved
    assert results.extra_info.gap <= 1e-6
    assert optimum - 1e-8 <= results.problem.upper_bound <= optimum + 1e-6
    summary = summarize(model)
    assert summary.govo == pytest.approx(optimum, abs=1e-6)
    assert pyo.value(model.govo) == pytest.approx(optimum, abs=1e-6)
    held = summary.weights[summary.weights != 0]  # so any weight that is only nearly zero fails below
    assert held.min() >= xi - 1e-8
    assert len(held) <= (q or len(held))
    assert held.sum() == pytest.approx(1, abs=1e-8)
    assert summary.expected_return >= floor - 1e-8
    assert [switch.value for switch in model.held.values()] == (summary.weights != 0).tolist()


def rewritten(theta, p, floor, *, sense, losses, unit, shuffled, rows):
    """Problem 2 in another spelling. Returns the model and a function that gives its weights and its GOVO."""
    m, n = theta.shape
    k = m - p
    random = np.random.default_rng(1)
    assets, scenarios = (random.permutation(size).tolist() if shuffled else range(size) for size in (n, m))
    capital = 1e6 if unit == "money" else 1.0
    scale, origin = (100.0, 1.0) if unit == "percent" else (1.0, 0.0)
    sign = -1.0 if losses else 1.0
    data = sign * scale * (theta - origin)

    model = pyo.ConcreteModel()
    variables = {
        "holding": pyo.Var(assets, bounds=(0, None)),
        "level": pyo.Var(),
        "beyond": pyo.Var(scenarios, domain=pyo.NonNegativeReals),
    }
    for name in reversed(variables) if shuffled else variables:
        model.add_component(name, variables[name])
    holding, level, beyond = variables.values()
    if rows == "algebra":
        outcome = [sum(row[j] * holding[j] for j in assets) for row in data.tolist()]
    else:
        model.ordered = pyo.Reference([holding[j] for j in range(n)])
        outcome = matvec(np.asarray(data, order=rows), model.ordered)

    mean = scale * (theta.mean(axis=0) - origin)
    constraints = [
        beyond[i] >= outcome[i] - level if losses else outcome[i] - level + beyond[i] >= 0 for i in scenarios
    ]
    constraints.append(sum(holding.values()) == capital)
    constraints.append(sum(mean[j] * holding[j] for j in assets) >= capital * scale * (floor - origin))
    order = random.permutation(m + 2) if shuffled else range(m + 2)
    model.rows = pyo.Constraint(range(m + 2), rule=lambda _, i: constraints[order[i]])

    gain = sign * level - sum(beyond.values()) / k
    model.goal = pyo.Objective(expr=gain if sense == pyo.maximize else -k / m * gain, sense=sense)
    return model, lambda: (
        np.array([holding[j].value for j in range(n)]) / capital,
        pyo.value(gain) / (capital * scale) + origin,
    )


SPELLINGS = {
    "sense": [pyo.minimize, pyo.maximize],
    "losses": [False, True],
    "unit": ["factor", "percent", "money"],
    "shuffled": [False, True],
    "rows": ["algebra", "C", "F"],
}


@pytest.fixture(scope="module", params=[299, 285, 0], ids="p={}".format)
def small_case(request):
    theta = random_theta(300, 15)
    floor = 0.9 * theta.mean(axis=0).max()
    return theta, request.param, floor, best_govo(theta, request.param, floor)


@pytest.mark.long
@pytest.mark.parametrize(list(SPELLINGS), list(itertools.product(*SPELLINGS.values())))
def test_any_spelling_gives_the_same_optimum(small_case, sense, losses, unit, shuffled, rows):
    theta, p, floor, expected = small_case
    model, answer = rewritten(theta, p, floor, sense=sense, losses=losses, unit=unit, shuffled=shuffled, rows=rows)
    solve(model)

    weights, objective = answer()
    assert govo(theta, weights, p) == pytest.approx(expected, abs=1e-7)
    assert objective == pytest.approx(expected, abs=1e-7)
    assert weights.sum() == pytest.approx(1, abs=1e-8)
    assert theta.mean(axis=0) @ weights >= floor - 1e-8
