"""A model written with arrays gives what it gives when written row by row, whatever is done to it."""

import io

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.repn import generate_standard_repn

from array_twins import build, touch
from pyomo_algencan import cross_check, expand_matvec

QUIET = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}


def optimum(model, solver):
    results = solver.solve(model, **QUIET)
    if results.incumbent_objective is None:
        return None
    results.solution_loader.load_solution()
    return pyo.value(model.cost)


def printed(model):
    stream = io.StringIO()
    for component in model.component_objects((pyo.Var, pyo.Constraint), sort=True):
        if component.is_indexed():
            component.pprint(ostream=stream)
    return stream.getvalue()


@pytest.mark.parametrize("seed", range(40))
def test_solves_between_touches_agree_with_highs_on_the_rows(seed):
    arrays, rows, solver = build(seed, True), build(seed, False), SolverFactory("algencan_py")
    for step in range(8):
        expected = optimum(rows, SolverFactory("highs"))
        assert optimum(arrays, solver) == (None if expected is None else pytest.approx(expected, abs=1e-6))
        for number in 100 * seed + 2 * step, 100 * seed + 2 * step + 1:
            arrays, rows = touch(arrays, number), touch(rows, number)
    if (expected := optimum(rows, SolverFactory("highs"))) is not None:
        assert optimum(arrays.clone(), SolverFactory("highs")) == pytest.approx(expected, abs=1e-6)
        assert cross_check(arrays).agree


@pytest.mark.parametrize("seed", range(20))
def test_they_print_alike(seed):
    arrays, rows = build(seed, True), build(seed, False)
    for step in range(seed % 5):
        arrays, rows = touch(arrays, 10 * seed + step), touch(rows, 10 * seed + step)
    assert printed(arrays) == printed(rows)


@pytest.mark.parametrize("seed", range(20))
def test_values_duals_and_staleness_are_alike(seed):
    twins = [touch(build(seed, arrays), seed) for arrays in (True, False)]
    facts = []
    for model in twins:
        model.tail[model.rows.first()] = model.t <= 4  # so that a member of z may take no part
        model.dual, model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
        results = pyo.SolverFactory("algencan_py").solve(model)
        variables = list(model.component_data_objects(pyo.Var, sort=True))
        facts.append(
            {"status": pyo.check_optimal_termination(results), "count": results.problem.number_of_variables}
            | {each.name: each.value for each in variables}
            | {f"stale {each.name}": each.stale for each in variables}
            | {f"price {each.name}": price for each, price in (*model.dual.items(), *model.rc.items())}
        )
    assert facts[0] == pytest.approx(facts[1], abs=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_expansion_leaves_the_same_objective(seed):
    arrays, rows = build(seed, True), build(seed, False)
    expand_matvec(arrays)
    terms = []
    for model in arrays, rows:
        found = generate_standard_repn(model.cost.expr)
        terms.append({variable.name: size for variable, size in zip(found.linear_vars, found.linear_coefs)})
    assert terms[0] == pytest.approx(terms[1])
    assert "matvec" not in str(arrays.cost.expr) and np.isfinite(optimum(arrays, SolverFactory("highs")))


@pytest.mark.parametrize("suffix", ["lp", "nl", "mps", "gms", "bar"])
@pytest.mark.parametrize("seed", range(2))
def test_the_writers_take_them(seed, suffix, tmp_path):
    sizes = []
    for arrays in True, False:
        path = tmp_path / f"model.{suffix}"
        build(seed, arrays).write(str(path), io_options={"symbolic_solver_labels": True})
        sizes.append(len(path.read_text()))
        if suffix in ("lp", "mps"):
            highs = highspy.Highs()
            highs.silent(), highs.readModel(str(path)), highs.run()
            assert highs.getObjectiveValue() == pytest.approx(optimum(build(seed, False), SolverFactory("highs")))
    assert sizes[0] == pytest.approx(sizes[1], rel=0.3)


@pytest.mark.parametrize("seed", range(4))
def test_one_highs_follows_the_touches(seed):
    arrays, rows, highs = build(seed, True), build(seed, False), SolverFactory("highs")
    for step in range(5):
        assert optimum(arrays, highs) == pytest.approx(optimum(rows, SolverFactory("highs")), abs=1e-6)
        arrays, rows = touch(arrays, 50 * seed + step), touch(rows, 50 * seed + step)


def test_scaling_and_loading_later():
    model, expected = build(1, True), optimum(build(1, False), SolverFactory("highs"))
    model.solutions.load_from(pyo.SolverFactory("algencan_py").solve(model, load_solutions=False))
    assert pyo.value(model.cost) == pytest.approx(expected)
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor[model.z] = model.scaling_factor[model.tail] = 10
    scaled = pyo.TransformationFactory("core.scale_model").create_using(model, rename=False)
    assert optimum(scaled, SolverFactory("algencan_py")) == pytest.approx(expected)
