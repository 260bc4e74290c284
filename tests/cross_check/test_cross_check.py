"""The comparison with GLPK."""

import io
import math
import sys

import numpy as np
import pyomo.environ as pyo
import pytest

from govo_oracle import best_govo, random_theta
from pyomo_algencan import _cross_check, cross_check
from pyomo_algencan._cross_check import glpk
from pyomo_algencan.portfolio import govo_model


@pytest.fixture
def model():
    """Its optimum is 36, at x = 2 and y = 6."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 4))
    model.y = pyo.Var(domain=pyo.NonNegativeReals)
    model.profit = pyo.Objective(expr=3 * model.x + 5 * model.y, sense=pyo.maximize)
    model.second = pyo.Constraint(expr=2 * model.y <= 12)
    model.third = pyo.Constraint(expr=3 * model.x + 2 * model.y <= 18)
    return model


def assert_both(check, status, objective=None):
    assert check.agree is True
    for outcome in (check.algencan, check.glpk):
        assert outcome.status == status
        assert outcome.time >= 0
        if objective is None:
            assert (outcome.objective, outcome.violation) == (None, None)
        else:
            assert outcome.objective == pytest.approx(objective, abs=1e-6)
            assert 0 <= outcome.violation < 1e-7


def test_optimal(model, capfd):
    check = cross_check(model)
    assert_both(check, "optimal", 36)
    assert check
    assert str(check).endswith("The solvers agree.")
    assert capfd.readouterr() == ("", "")


def test_small_costs_do_not_stop_glpk_early(model):
    model.profit.expr *= 1e-9
    assert cross_check(model).glpk.objective == pytest.approx(36e-9, rel=1e-9, abs=0)


def test_matvec_rows():
    theta = random_theta()
    assert_both(cross_check(govo_model(theta, p=190, min_return=1.2)), "optimal", best_govo(theta, 190, 1.2))


def test_blocks_parameters_constants_and_what_is_not_in_use(model):
    model.limit = pyo.Param(initialize=0, mutable=True)
    model.fixed = pyo.Var(domain=pyo.Binary)
    model.fixed.fix(1)
    model.unused = pyo.Var(domain=pyo.Binary)
    model.block = pyo.Block()
    model.block.range = pyo.Constraint(expr=(-5, model.y * model.fixed + 2, model.limit))
    model.off = pyo.Constraint(expr=model.x**2 <= 0)
    model.off.deactivate()
    model.free = pyo.Constraint(expr=model.x + model.y <= math.inf)
    model.profit.expr += 10
    model.limit = 5
    assert_both(cross_check(model), "optimal", 37)


def test_no_rows_and_no_objective(model):
    feasibility = model.clone()
    feasibility.profit.deactivate()
    assert_both(cross_check(feasibility), "optimal", 0)
    model.second.deactivate()
    model.third.deactivate()
    model.y.setub(1)
    assert_both(cross_check(model), "optimal", 17)


@pytest.mark.parametrize(
    "change",
    [
        lambda model: model.add_component("far", pyo.Constraint(expr=model.x + model.y >= 100)),
        lambda model: model.add_component("never", pyo.Constraint(expr=pyo.Constraint.Infeasible)),
        lambda model: model.x.setlb(5),
        lambda model: model.x.fix(5, skip_validation=True),
    ],
    ids=["row", "Infeasible", "crossed bounds", "fixed outside bounds"],
)
def test_infeasible(model, change):
    change(model)
    assert_both(cross_check(model), "infeasible")


def test_unbounded(model):
    model.second.deactivate()
    model.third.set_value(model.x - model.y <= 1)
    assert_both(cross_check(model), "unbounded")


def test_the_model_is_left_as_it_was(model):
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.dual[model.second] = 7.0
    model.x = 1.25
    assert not model.x.stale

    def state():
        model.pprint(text := io.StringIO())
        return text.getvalue(), set(vars(model)), len(model.solutions)

    before = state()
    assert cross_check(model).agree
    assert state() == before


@pytest.mark.parametrize(
    ("status", "x"),
    [("optimal", [2, 5.99]), ("optimal", [12, 0]), ("optimal", [2, math.nan]), ("infeasible", None), ("error", None)],
    ids=["not optimal", "not feasible", "a lost variable", "a wrong status", "a failure"],
)
@pytest.mark.parametrize(("scale", "constant"), [(1, 0), (1e-6, 0), (1, 1e9)])
def test_a_wrong_answer_is_caught(model, monkeypatch, status, x, scale, constant):
    monkeypatch.setattr(_cross_check, "_solve_with_algencan", lambda *_: (status, x and np.array(x), 0.0))
    model.profit.expr = scale * model.profit.expr + constant
    check = cross_check(model)
    assert not check.agree
    assert not check
    assert "do not agree" in str(check)


def test_two_stops_at_a_limit_are_no_agreement():
    check = cross_check(govo_model(random_theta(), p=100), time_limit=0)
    assert check.glpk.status == "maxTimeLimit"
    assert not check.agree


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda model: model.third.set_value(model.x * model.y <= 1), "third is nonlinear"),
        (lambda model: model.profit.set_value(pyo.log(model.x)), "profit is nonlinear"),
        (lambda model: model.third.set_value(math.nan * model.x + model.y <= 1), "third has a coefficient"),
        (lambda model: model.third.set_value(math.inf * model.x + model.y <= 1), "third has a coefficient"),
        (lambda model: setattr(model.y, "domain", pyo.RangeSet(0, 6, 2)), "but y is neither"),
        (lambda model: model.add_component("other", pyo.Objective(expr=model.x)), "profit, other"),
    ],
)
def test_refusals_name_the_component(model, change, message):
    change(model)
    with pytest.raises(ValueError, match=message):
        cross_check(model)


def test_missing_extra_is_named(model, monkeypatch):
    monkeypatch.setitem(sys.modules, "swiglpk", None)
    with pytest.raises(ImportError, match=r"pyomo-algencan\[glpk\]"):
        cross_check(model)


@pytest.fixture
def narrow(model):
    """The sides of one row are neighbouring numbers, which GLPK's scaling rounds to the same one."""
    model.third.set_value((0.3, 365 * model.x + model.y, math.nextafter(0.3, 1)))
    model.second.set_value(model.x + 2 * model.y <= 5)
    return model


def test_a_range_of_one_rounding(narrow):
    assert_both(cross_check(narrow), "optimal", 1.5)


def test_after_an_abort_glpk_gets_the_unscaled_program(narrow, monkeypatch, capfd):
    answers, run = [], glpk._run
    monkeypatch.setattr(glpk, "NARROWEST_RANGE", 0)
    monkeypatch.setattr(glpk, "_run", lambda request: answers.append(run(request)) or answers[-1])
    assert_both(cross_check(narrow), "optimal", 1.5)
    assert answers[0] is None
    assert capfd.readouterr() == ("", "")


def test_if_glpk_always_aborts_the_check_is_inconclusive(model, monkeypatch):
    request = glpk._request  # GLPK aborts at an entry in the column 0
    monkeypatch.setattr(glpk, "_request", lambda program: request(program) | {"columns": bytes(4 * program.rows.nnz)})
    check = cross_check(model)
    assert (check.agree, check.conclusive, check.glpk.status) == (False, False, "error")
    assert check.algencan.objective == pytest.approx(36)
    assert "GLPK failed" in str(check)


def test_a_process_that_cannot_import_glpk_is_an_error(model, monkeypatch):
    request = glpk._request
    monkeypatch.setattr(glpk, "_request", lambda program: request(program) | {"path": []})
    with pytest.raises(OSError, match="No module named 'swiglpk'"):
        cross_check(model)


def test_a_fixed_member_does_not_shift_the_columns_after_it():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), bounds=lambda _, j: (j, 5))
    model.x[0].fix(4)
    model.cost = pyo.Objective(expr=model.x[0] + model.x[1] + 10 * model.x[2])
    check = cross_check(model)
    assert check.agree and check.glpk.objective == pytest.approx(25)
