"""Problems 3 and 4 by the paper's method: in the package, and in the files of models/."""

import csv

import numpy as np
import pyomo.environ as pyo
import pytest

import problem3
import problem4
from govo_oracle import best_govo, govo, random_theta
from pyomo_algencan.portfolio import govo_model
from pyomo_algencan.portfolio._studies import paper_method as method

THETA, P = random_theta(300, 12), 285
FLOOR = 0.9 * THETA.mean(axis=0).max()


def small_model(floor=FLOOR):
    return govo_model(THETA, p=P, min_return=floor)


def feasible_weights(model, xi, q=None, theta=THETA, floor=FLOOR):
    weights = np.array([weight.value for weight in model.x.values()])
    held = weights[weights > 1e-6]
    assert weights.min() >= 0
    assert weights.sum() == pytest.approx(1, abs=1e-7)
    assert theta.mean(axis=0) @ weights >= floor - 1e-7
    assert held.min() >= xi - 1e-6
    assert q is None or len(held) <= q
    return weights


def assert_no_better_on_the_same_assets(weights, xi):
    """With the assets chosen, the problem is linear, so a local optimum of Problem 3 is that problem's optimum."""
    held = THETA[:, weights > 1e-6]
    # Weights of at least ξ are the mixtures of these corner portfolios.
    corners = xi + (1 - xi * held.shape[1]) * np.eye(held.shape[1])
    assert govo(THETA, weights, P) == pytest.approx(best_govo(held @ corners, P, FLOOR), abs=1e-6)


@pytest.mark.parametrize("xi", [0.03, 0.1])
@pytest.mark.parametrize(("start", "problems"), [("best asset", [3]), ("problem 2", [2, 3])])
def test_problem3_ends_at_a_local_optimum(start, problems, xi):
    model = small_model()
    record = method.solve_problem3(model, min_position=xi, start=start)
    assert record.solved
    assert [stage.problem for stage in record.stages] == problems
    weights = feasible_weights(model, xi)
    assert_no_better_on_the_same_assets(weights, xi)
    assert record.stages[-1].positions == np.sum(weights > 1e-6)


@pytest.mark.parametrize("q", [5, 3])
def test_problem4_doubles_kappa_until_few_enough_positions_remain(q):
    model = small_model()
    record = method.solve_problem4(model, min_position=0.05, max_positions=q)
    first, *stages = record.stages
    assert record.solved
    assert first.summary.govo == pytest.approx(best_govo(THETA, P, FLOOR), abs=1e-7)
    assert [stage.kappa for stage in stages] == [2**doublings for doublings in range(len(stages))]
    assert len(stages) > 1
    assert all(stage.positions > q for stage in stages[:-1])
    assert stages[-1].summary.govo == pytest.approx(govo(THETA, feasible_weights(model, 0.05, q), P))


def test_the_record_says_when_the_largest_kappa_is_not_enough(monkeypatch):
    monkeypatch.setattr(method, "MOST_DOUBLINGS", 1)
    record = method.solve_problem4(small_model(), min_position=0.05, max_positions=3)
    assert not record.solved
    assert (record.stages[-1].kappa, record.stages[-1].status) == (2, "optimal")
    assert record.stages[-1].positions > 3


def test_an_unreachable_floor_ends_the_run_without_figures():
    record = method.solve_problem4(small_model(floor=9), min_position=0.05, max_positions=3)
    (stage,) = record.stages
    assert not record.solved
    assert (stage.problem, stage.status, stage.summary, stage.positions) == (2, "infeasible", None, None)


def test_the_start_in_the_best_asset_is_feasible_and_has_its_govo():
    model = small_model()
    method.start_in_best_asset(model)
    assert pyo.value(model.govo) == pytest.approx(np.sort(THETA[:, THETA.mean(axis=0).argmax()])[:15].mean())
    assert min(row.slack() for row in model.component_data_objects(pyo.Constraint)) >= -1e-12


@pytest.mark.parametrize(("xi", "weight", "count"), [(0.01, 9e-7, 1), (0.01, 0.01, 2), (0, 9e-9, 1), (0, 1e-6, 2)])
def test_a_weight_within_the_tolerance_of_zero_is_no_position(xi, weight, count):
    model = small_model()
    model.x.set_values(dict.fromkeys(model.x, 0) | {0: 1 - weight, 1: weight})
    assert method.count_positions(model, xi) == count


@pytest.mark.parametrize(
    ("solve", "arguments", "message"),
    [
        (method.solve_problem3, {"min_position": 5}, "min_position must be from 0 to 1"),
        (method.solve_problem3, {"min_position": 0.05, "start": "middle"}, "start must be one of"),
        (method.solve_problem4, {"min_position": 0.05, "max_positions": 0}, "max_positions must be at least 1"),
    ],
)
def test_bad_input_leaves_the_model_as_it_was(solve, arguments, message):
    model = small_model()
    components = list(model.component_map())
    with pytest.raises(ValueError, match=message):
        solve(model, **arguments)
    assert list(model.component_map()) == components


@pytest.mark.parametrize("solve", [lambda m: problem3.solve_from_best_asset(m, THETA, P), problem3.solve_from_problem2])
def test_the_file_of_problem3(solve):
    model = problem3.build(THETA, P, FLOOR, 0.1)
    solve(model)
    assert_no_better_on_the_same_assets(feasible_weights(model, 0.1), 0.1)


def test_the_file_of_problem4():
    model = problem4.build(THETA, P, FLOOR, 0.05, 3)
    *earlier, last = problem4.double_kappa(model, THETA, P, 0.05, 3)
    assert earlier[-1].positions > 3 >= last.positions
    assert last.kappa == 2 ** len(earlier)
    assert last.govo == pytest.approx(govo(THETA, feasible_weights(model, 0.05, 3), P))


@pytest.mark.parametrize(("xi", "q"), [(0.1, None), (0.05, 3)])
def test_the_reference_instance(shared, reference_theta, xi, q):
    with open(shared / "reference" / "optima.csv") as file:
        optima = {(row["return_share"], row["xi"], row["q"]): float(row["govo"]) for row in csv.DictReader(file)}
    floor = 0.95 * reference_theta.mean(axis=0).max()
    model = govo_model(reference_theta, p=9900, min_return=floor)
    if q is None:
        record = method.solve_problem3(model, min_position=xi)
    else:
        record = method.solve_problem4(model, min_position=xi, max_positions=q)
    assert record.solved
    weights = feasible_weights(model, xi, q, reference_theta, floor)
    # A local method cannot beat the proved optimum, and here it comes within 1%.
    assert 0.99 <= govo(reference_theta, weights, 9900) / optima["0.95", str(xi), str(q or "")] <= 1 + 1e-7
