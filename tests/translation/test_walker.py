"""Translation of plain algebra, against Pyomo's own reading of it."""

import math
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.gdp import Disjunction
from pyomo.repn import generate_standard_repn

from pyomo_algencan._translation import translate


@pytest.fixture
def m():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(4))
    model.held = pyo.Var(initialize=1.5)
    model.held.fix()
    model.p = pyo.Param(initialize=-2.5, mutable=True)
    return model


def read_row(model, row=0):
    translation = translate(model)
    problem = translation.problem
    entries = problem.rows.toarray()[row]
    terms = {variable.name: entry for variable, entry in zip(translation.variables, entries) if entry}
    return terms, problem.row_lower[row], problem.row_upper[row]


def random_expression(m, rng, depth):
    if depth == 0:
        return rng.choice([*m.x.values(), m.held, m.p * m.x[0], np.float32(0.5) * m.x[1]])
    inner = random_expression(m, rng, depth - 1)
    factor = rng.choice([3, -0.5, m.p, -m.p / 4 + 1, m.held, pyo.exp(m.held), m.held + m.p, abs(m.p) ** 0.5])
    match rng.randrange(8):
        case 0:
            return factor * inner
        case 1:
            return inner * factor + factor
        case 2:
            return inner / factor
        case 3:
            return -inner
        case 4:
            return pyo.Expr_if(m.p >= 0, m.x[0] ** 2, inner)
        case 5:
            m.named[len(m.named)] = inner
            return m.named[len(m.named) - 1] + 2 * m.named[rng.randrange(len(m.named))]
        case _:
            return inner - random_expression(m, rng, depth - 1)


@pytest.mark.parametrize("seed", range(40))
def test_random_expressions_match_the_standard_representation(m, seed):
    rng = random.Random(seed)
    m.named = pyo.Expression(pyo.Any)
    m.rows = pyo.ConstraintList()
    m.rows.add(random_expression(m, rng, 5) >= random_expression(m, rng, 2))
    m.rows.add(random_expression(m, rng, 5) == random_expression(m, rng, 2))
    m.rows.add((m.p, random_expression(m, rng, 5), 7))
    m.rows.add(m.p <= random_expression(m, rng, 5))
    for row, constraint in enumerate(m.rows.values()):
        terms, lower, upper = read_row(m, row)
        expected = generate_standard_repn(constraint.body)
        coefficients = {v.name: c for v, c in zip(expected.linear_vars, expected.linear_coefs)}
        names = [variable.name for variable in m.x.values()]
        assert [terms.get(name, 0) for name in names] == pytest.approx([coefficients.get(name, 0) for name in names])
        assert lower == pytest.approx(-math.inf if constraint.lb is None else constraint.lb - expected.constant)
        assert upper == pytest.approx(math.inf if constraint.ub is None else constraint.ub - expected.constant)


def test_deep_nesting_needs_no_recursion(m):
    expression = m.x[1]
    for _ in range(5001):
        expression = m.x[0] - expression
    m.row = pyo.Constraint(expr=expression <= 1)
    assert read_row(m)[0] == {"x[0]": 1, "x[1]": -1}


def test_chained_named_expressions_need_no_recursion(m):
    m.link = pyo.Expression(range(3000), rule=lambda m, i: m.link[i - 1] + m.x[0] + 1 if i else m.x[1])
    m.row = pyo.Constraint(expr=m.link[2999] <= 0)
    assert read_row(m) == ({"x[0]": 2999, "x[1]": 1}, -math.inf, -2999)


def test_named_expressions_that_double_are_not_expanded(m):
    m.link = pyo.Expression(range(61), rule=lambda m, i: m.link[i - 1] + m.link[i - 1] if i else m.x[0])
    m.row = pyo.Constraint(expr=m.link[60] <= 0)
    assert read_row(m)[0] == {"x[0]": 2.0**60}


def test_a_named_expression_in_many_rows_is_evaluated_once(m):
    calls = []
    m.rate = pyo.ExternalFunction(lambda p: calls.append(p) or 4.0)
    m.shared = pyo.Expression(expr=m.rate(m.p) * m.x[0])
    m.rows = pyo.Constraint(range(20), rule=lambda m, i: m.shared + m.x[1] <= i)
    assert read_row(m, 19)[0] == {"x[0]": 4, "x[1]": 1}
    assert len(calls) == 1


def test_a_sum_ignores_terms_of_the_longer_sum_that_shares_its_list(m):
    short = m.x[0] + m.x[1]
    m.long = pyo.Expression(expr=short + m.x[2])
    m.row = pyo.Constraint(expr=short <= 1)
    assert read_row(m)[0] == {"x[0]": 1, "x[1]": 1}


def test_terms_that_only_look_nonlinear(m):
    m.zero, m.one = pyo.Param(initialize=0, mutable=True), pyo.Param(initialize=1, mutable=True)
    x = m.x
    m.row = pyo.Constraint(expr=x[0] ** m.one + x[1] ** m.zero + m.zero * pyo.sin(x[2]) + (x[3] - x[3]) * x[0] <= 5)
    assert read_row(m) == ({"x[0]": 1}, -math.inf, 4)
    assert translate(m).problem.nonlinear is None


def test_numpy_scalars_and_units_are_read_as_floats(m):
    pytest.importorskip("pint")
    m.length = pyo.Var(bounds=(np.int32(1), np.float32(2.5)), initialize=np.int64(2), units=pyo.units.m)
    m.row = pyo.Constraint(expr=np.int64(3) * m.length + m.x[0] * pyo.units.m <= np.float32(4) * pyo.units.m)
    assert read_row(m) == ({"length": 3, "x[0]": 1}, -math.inf, 4)
    problem = translate(m).problem
    assert (problem.lower[0], problem.upper[0], problem.start[0]) == (1, 2.5, 2)


def test_a_maximised_objective_is_negated(m):
    m.goal = pyo.Objective(expr=2 * m.x[0] + m.x[0] + m.held, sense=pyo.maximize)
    problem = translate(m).problem
    assert (problem.cost[0], problem.constant) == (-3, -1.5)


def test_rounding_in_a_row_of_fixed_variables_is_forgiven(m):
    m.x[0].fix(1e10 + 0.1)
    m.x[1].fix(0.2)
    m.row = pyo.Constraint(expr=3 * m.x[0] + 3 * m.x[1] == np.nextafter(3e10 + 0.9, math.inf))
    assert read_row(m) == ({}, 0, 0)


@pytest.mark.parametrize("number", [math.nan, math.inf, -math.inf])
@pytest.mark.parametrize("variable", ["x[1]", "held"])
def test_a_coefficient_that_is_not_finite_names_its_row(m, number, variable):
    m.p = number
    m.rows = pyo.Constraint([7], rule=lambda m, i: m.x[0] + m.p * m.find_component(variable) <= 1)
    with pytest.raises(ValueError, match=r"'rows\[7\]'.*coefficient of"):
        translate(m)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda m: m.p.set_value(math.nan), "'row'.*nan"),
        (lambda m: m.p.set_value(-math.inf), "'row'.*upper bound is -inf"),
        (lambda m: m.held.set_value(None), "'row'.*'held' is fixed at None"),
        (lambda m: m.held.set_value(0), "'row'.*division by zero"),
        (lambda m: m.x[0].setlb(math.nan), r"lower bound of the variable 'x\[0\]'"),
    ],
)
def test_bad_numbers_are_named(m, spoil, message):
    m.row = pyo.Constraint(expr=m.x[0] / m.held <= m.p)
    spoil(m)
    with pytest.raises(ValueError, match=message):
        translate(m)


def test_an_integer_variable_is_marked_until_it_is_fixed(m):
    m.b = pyo.Var(domain=pyo.Binary)
    m.row = pyo.Constraint(expr=m.x[0] + m.b <= 3)
    assert translate(m).problem.integer.tolist() == [False, True]
    m.b.fix(1)
    assert translate(m).problem.integer is None
    assert read_row(m) == ({"x[0]": 1}, -math.inf, 2)


def test_another_discrete_domain_is_refused(m):
    m.b = pyo.Var(domain=pyo.RangeSet(0, 10, 5))
    m.goal = pyo.Objective(expr=m.b)
    with pytest.raises(IncompatibleModelError, match="values of 'b'"):
        translate(m)


@pytest.mark.parametrize(
    "special",
    [
        lambda m: Disjunction(expr=[[m.x[0] <= 0], [m.x[1] <= 0]]),
        lambda m: pyo.LogicalConstraint(expr=m.flag),
    ],
)
def test_special_components_are_refused(m, special):
    m.flag = pyo.BooleanVar()
    m.special = special(m)
    with pytest.raises(IncompatibleModelError, match="'special'"):
        translate(m)


def test_two_objectives_are_an_error(m):
    m.first, m.second = pyo.Objective(expr=m.x[0]), pyo.Objective(expr=m.x[1])
    with pytest.raises(ValueError, match="'first', 'second'"):
        translate(m)


def test_an_abstract_model_is_an_error():
    with pytest.raises(ValueError, match="create_instance"):
        translate(pyo.AbstractModel())
