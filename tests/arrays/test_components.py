"""ArrayVar, ArrayConstraint and their arithmetic, with answers known by hand."""

import gc
import pickle

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
import scipy.sparse as sp
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData
from pyomo.gdp import Disjunct, Disjunction

from pyomo_algencan import ArrayConstraint, ArrayVar, matvec
from pyomo_algencan._arrays import products
from pyomo_algencan.portfolio import govo_model, summarize


def solve(model, solver=None):
    return (solver or SolverFactory("algencan_py")).solve(model)


def above(floors, **keywords):
    """The least sum of z with z >= floors."""
    model = pyo.ConcreteModel()
    model.z = ArrayVar(len(floors), **keywords)
    model.rows = ArrayConstraint(expr=model.z >= np.array(floors))
    model.cost = pyo.Objective(expr=model.z.sum())
    return model


def count_members():
    gc.collect()
    return sum(type(each) in (VarData, ConstraintData) for each in gc.get_objects())


def test_touching_a_member_makes_no_other():
    theta, before = np.random.default_rng(0).normal(1, 0.1, (5000, 4)), count_members()
    model, solver = govo_model(theta, tail=0.05, min_return=0.9), pyo.SolverFactory("algencan_py")
    solver.solve(model)
    worst = int(np.argmin(theta @ summarize(model).weights))
    assert model.shortfall[worst].value == pytest.approx(
        model.threshold.value - theta[worst] @ summarize(model).weights
    )
    model.tail[worst].deactivate()
    model.shortfall[7].fix(0.0)
    model.tail[9] = model.shortfall[9] >= 0.001
    model = pickle.loads(pickle.dumps(model.clone()))
    results = solve(model)
    assert results.solution_loader.get_duals([model.tail[9]])[model.tail[9]] == pytest.approx(-1 / 250)
    assert pyo.value(model.govo) == pytest.approx(results.incumbent_objective)
    assert len(model.tail) == 5000 and 4999 in model.tail and list(model.shortfall)[-1] == 4999
    assert count_members() - before < 60


@pytest.mark.parametrize(
    "expression",
    [
        lambda z, a: a * z + 1,
        lambda z, a: pd.Series(a) - z / a,
        lambda z, a: np.float64(2) * -z + a.tolist(),
        lambda z, a: abs(z - 2) ** 2 + 2**z,
        lambda z, a: np.subtract(a, z) * z,
        lambda z, a: sum(k * z for k in range(3000)),
    ],
)
def test_arithmetic_is_that_of_numpy(expression):
    start, a, model = np.array([1.0, -2.0, 4.0]), np.array([3.0, 5.0, 7.0]), pyo.ConcreteModel()
    model.z = ArrayVar(3, initialize=start)
    built, expected = expression(model.z, a), np.asarray(expression(start, a))
    assert built.to_numpy() == pytest.approx(expected)
    assert [pyo.value(entry) for entry in built] == pytest.approx(expected)
    assert pyo.value(np.sum(built)) == pytest.approx(expected.sum())
    assert pyo.value(a @ built) == pyo.value(built @ a) == pytest.approx(a @ expected)


def test_nonlinear_entries_and_functions_of_sums_are_solved():
    model = pyo.ConcreteModel()
    model.z = z = ArrayVar(3, bounds=(0, None), initialize=1)
    model.rows = ArrayConstraint(expr=z**2 <= [1, 4, 25])
    model.cost = pyo.Objective(expr=(z.sum() - 20) ** 2 + ((z - 3) * (z - 3)).sum() + abs(z.sum() - 1))
    assert solve(model).incumbent_objective == pytest.approx(144 + 9 + 7)
    assert z.to_numpy() == pytest.approx([1, 2, 5])


def test_the_absolute_value_of_a_sum():
    model = above([1.0, 2.0])
    model.cost.set_value(abs(model.z.sum() - 1) + model.z[0])
    assert solve(model).incumbent_objective == pytest.approx(3)


def test_integers_and_ordered_sets():
    model = above([0.5, -1.5, 0, 0], domain=pyo.Integers, bounds=(-9, 9))
    model.some = pyo.Constraint(expr=2 * model.z[2] + 3 * model.z[3] >= 7)
    model.one = pyo.SOSConstraint(rule=lambda m: [m.z[2], m.z[3]], sos=1)
    solve(model)
    assert model.z.to_numpy().tolist() == [1, -1, 0, 3]


@pytest.mark.parametrize("kind", [sp.csr_array, sp.csc_matrix, sp.coo_array, sp.lil_array, sp.dia_matrix])
@pytest.mark.parametrize("variable", [ArrayVar, pyo.Var])
def test_sparse_matrices(kind, variable):
    model = pyo.ConcreteModel()
    model.z = variable(range(4), bounds=(0, None))
    steps = matvec(kind(np.array([[1, 0, 0, 0], [-1, 1, 0, 0], [0, -1, 1, 0], [0, 0, 0, 0]])), model.z)
    model.rows = ArrayConstraint(expr=steps >= [1, 2, 3, -1])
    model.cost = pyo.Objective(expr=steps.sum())
    assert solve(model).incumbent_objective == pytest.approx(6)
    assert [model.z[i].value for i in range(4)] == [pytest.approx(1), pytest.approx(3), pytest.approx(6), None]
    assert pyo.value(steps[2]) == pytest.approx(3)


def test_an_abstract_model():
    model = pyo.AbstractModel()
    model.keys_given = pyo.Set()
    model.floor = pyo.Param(model.keys_given, mutable=True)
    model.z = ArrayVar(model.keys_given)
    model.rows = ArrayConstraint(model.keys_given, rule=lambda m: m.floor <= m.z)
    model.cost = pyo.Objective(rule=lambda m: m.z.sum())
    instance = model.create_instance({None: {"keys_given": {None: ["b", "a"]}, "floor": {"a": 1, "b": 2}}})
    solve(instance)
    assert instance.z.get_values() == pytest.approx({"b": 2, "a": 1})


@pytest.mark.parametrize("transformation", ["gdp.bigm", "gdp.hull"])
def test_inside_disjuncts(transformation):
    model = above([0.0, 0.0], bounds=(0, 10))
    model.first, model.second = Disjunct(), Disjunct()
    model.first.rows = ArrayConstraint(expr=model.z >= [5, 1])
    model.second.rows = ArrayConstraint(expr=model.z >= [2, 3])
    model.either = Disjunction(expr=[model.first, model.second])
    pyo.TransformationFactory(transformation).apply_to(model)
    assert solve(model).incumbent_objective == pytest.approx(5)


def test_a_row_that_is_named_twice_counts_once():
    model = above([1.0, 2.0])
    model.again = pyo.Reference(model.rows[:])
    results = solve(model)
    assert results.extra_info.n_rows == 2
    assert list(results.solution_loader.get_duals().values()) == pytest.approx([1, 1])


def test_the_persistent_interface_takes_members_and_blocks():
    model, solver = above([1.0, 2.0], bounds=(0, 9)), SolverFactory("algencan_py")
    solver.config.auto_updates.check_for_new_or_removed_constraints = False
    solver.set_instance(model)
    solver.remove_constraints([model.rows[1]])
    assert solve(model, solver).incumbent_objective == pytest.approx(1)
    with pytest.raises(ValueError, match="does not hold"):
        solver.remove_constraints([model.rows[1]])
    solver.add_constraints([model.rows[1]])
    model.rows[0].set_value(model.z[0] >= 4)
    assert solve(model, solver).incumbent_objective == pytest.approx(6)
    model.more = pyo.Block()
    model.more.rows = ArrayConstraint(expr=model.z >= 5)
    solver.add_block(model.more)
    assert solve(model, solver).incumbent_objective == pytest.approx(10)
    solver.remove_block(model.more)
    assert solve(model, solver).incumbent_objective == pytest.approx(6)


def test_a_matvec_row_that_is_given_another_expression_is_followed():
    model = above([0.0], bounds=(0, 9))
    model.more = ArrayConstraint(expr=matvec(np.array([[1.0]]), model.z) >= 4)
    model.more[0].body.set_value(2 * model.z[0])
    assert solve(model).incumbent_objective == pytest.approx(2)


def test_rows_that_are_cleared_and_added_again():
    model = above([1.0, 2.0], bounds=(0, 9))
    model.rows.clear()
    model.rows[1] = model.z[1] >= 5
    assert solve(model).incumbent_objective == pytest.approx(5)


def test_components_compare_by_identity():
    model = above([1.0, 2.0])
    model.x, model.t = pyo.Var(range(5)), pyo.Var()
    assert [model.x, model.t, None, model.z].index(model.z) == 3


def test_an_infeasible_row_is_named():
    results = pyo.SolverFactory("algencan_py").solve(above([0.0, 5.0, 0.0], bounds=(0, 1)))
    assert "'rows[1]'" in results.solver.message


@pytest.mark.parametrize(
    ("mistake", "error", "words"),
    [
        (lambda m: m.z + np.ones(3), ValueError, "2 and 3 entries"),
        (lambda m: m.z * np.array([1, np.nan]), ValueError, "NaN.*position 1"),
        (lambda m: m.z / np.array([1, 0]), ZeroDivisionError, "divided by zero"),
        (lambda m: m.z + np.ones((2, 2)), ValueError, "one axis"),
        (lambda m: m.z + np.array(["a", "b"]), TypeError, "real numbers"),
        (lambda m: 0 <= m.z <= 1, TypeError, "lower, body, upper"),
        (lambda m: ArrayVar(2) + 1, ValueError, "not constructed"),
        (lambda m: ArrayVar(2, bounds=lambda m, i: (0, i)), TypeError, "use Var"),
        (lambda m: m.add_component("v", ArrayVar(3, bounds=([0, 0], 1))), ValueError, "3 and 2 entries"),
        (lambda m: m.add_component("c", pyo.Constraint(expr=m.z >= 1)), TypeError, "ArrayConstraint"),
        (lambda m: ArrayConstraint(expr=m.z[0] >= 1), TypeError, "use Constraint"),
        (lambda m: m.add_component("c", ArrayConstraint(3, expr=m.z >= 1)), ValueError, "3 items"),
        (lambda m: pd.Series([1, 2], ["a", "b"]) * m.z + pd.Series([1, 2], ["b", "a"]), ValueError, "label 'a'"),
        (lambda m: matvec(sp.csr_array([[0, 0], [0, np.inf]]), m.z), ValueError, "inf at row 1, column 1"),
        (lambda m: m.z[2], KeyError, "not valid"),
    ],
)
def test_a_mistake_is_named(mistake, error, words):
    with pytest.raises(error, match=words):
        mistake(above([1.0, 2.0]))


def test_a_bad_number_is_named_by_its_row_or_variable():
    model = above([1.0, 2.0])
    model.p = pyo.Param(range(2), initialize=1.0, mutable=True)
    model.v = ArrayVar(2, bounds=(model.p, None))
    model.more = ArrayConstraint(expr=model.z >= model.v)
    model.p[1] = np.nan
    with pytest.raises(ValueError, match=r"v\[1\]"):
        solve(model)
    model.more.deactivate()
    model.last = ArrayConstraint(expr=model.p * model.z >= 0)
    with pytest.raises(ValueError, match=r"last\[1\].*nan"):
        solve(model)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("trusted", [False, True])
def test_a_number_that_is_spoilt_later_never_gives_a_wrong_answer(seed, trusted, monkeypatch):
    monkeypatch.setattr(products, "LARGE_BLOCK", 0 if trusted else np.inf)
    rng = np.random.default_rng(seed)
    theta = rng.normal(1, 0.1, (2000, 30))
    model, right = govo_model(theta, tail=0.05), solve(govo_model(theta, tail=0.05)).incumbent_objective
    theta[rng.integers(2000, size=1 + seed), rng.integers(30, size=1 + seed)] = [np.nan, -np.inf, np.inf][seed % 3]
    try:
        found = solve(model).incumbent_objective
    except ValueError as error:
        assert "matvec holds" in str(error)
    else:
        assert trusted and found == pytest.approx(right, rel=1e-3)
