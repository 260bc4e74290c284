"""Values and derivatives of nonlinear expressions, against Pyomo's own and against known limits."""

import math
import pickle
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.expr import MaxExpression, MinExpression
from pyomo.core.expr.calculus.derivatives import differentiate

from pyomo_algencan._translation import translate
from translated import Translated

CIRCULAR = ["sin", "cos", "tan", "asin", "acos", "atan"]
HYPERBOLIC = [f"{name}h" for name in CIRCULAR]


@pytest.fixture
def m():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(5), initialize=lambda m, i: 0.3 + 0.17 * i)
    model.held = pyo.Var(initialize=1.5)
    model.held.fix()
    model.p = pyo.Param(initialize=-2.5, mutable=True)
    model.named = pyo.Expression(pyo.Any)
    return model


def read(m, expression):
    """The value, gradient and Hessian of an expression in x[0] and x[1]."""
    m.order = pyo.Constraint(expr=m.x[0] + m.x[1] <= 1)
    m.goal = pyo.Objective(expr=expression)
    model = Translated(m)
    hessian = model.hessian([0, 1]) if model.tape is None else model.tape.hessian_at(model.point, [1]).toarray()
    return model.values()[-1], model.jacobian()[-1], hessian


def random_expression(m, rng, pool, depth):
    """An expression that is defined everywhere. It reuses those in `pool`, with and without a name."""
    if depth == 0:
        return rng.choice([*m.x.values(), m.held, m.p * m.x[0], 0.5 * m.x[1] - 1, *pool[-6:]])
    a, b = random_expression(m, rng, pool, depth - 1), random_expression(m, rng, pool, rng.randrange(depth))
    expression = rng.choice(
        [
            lambda: a + b,
            lambda: a - 0.3 * b + sum(rng.random() * x for x in m.x.values()),
            lambda: sum(pyo.sin(k * a + m.x[k % 2]) for k in range(1, 10)) / 9 if depth == 1 else a - b,
            lambda: a * b / 4,
            lambda: a * a / 4,
            lambda: a * (a - 0.05) / m.p,
            lambda: m.held * (a + b) / 3,
            lambda: a / (1 + b**2),
            lambda: 2 / (1 + a**2),
            lambda: -(pyo.sin(a) ** 3),
            lambda: (2 + pyo.cos(a)) ** rng.choice([-2, -1, 0, 0.5, 1, 1.5, m.p]),
            lambda: (2 + pyo.sin(a)) ** pyo.cos(b),
            lambda: 3 ** pyo.atan(a),
            lambda: pyo.exp(pyo.sin(a)) + b,
            lambda: rng.choice([pyo.log, pyo.log10, pyo.sqrt])(1 + a**2),
            lambda: rng.choice([pyo.tan, pyo.asin, pyo.acos])(pyo.sin(a) / 2),
        ]
    )()
    if rng.random() < 0.2:
        m.named[len(m.named)] = expression
        expression = m.named[len(m.named) - 1]
    pool.append(expression)
    return expression


@pytest.mark.parametrize("seed", range(100))
def test_random_expressions_match_pyomo(m, seed):
    rng, pool = random.Random(seed), []
    expressions = [random_expression(m, rng, pool, 3) + m.x[0] for _ in range(4)]
    m.rows = pyo.Constraint(range(3), rule=lambda m, i: expressions[i] <= 0)
    m.goal = pyo.Objective(expr=expressions[3])
    model = Translated(m)
    free = np.array([not variable.fixed for variable in model.variables])
    weights = [rng.choice([0, 1, -0.7]) for _ in expressions]

    def jacobian():
        return np.array([differentiate(expression, wrt_list=model.variables) for expression in expressions]) * free

    assert model.values() == pytest.approx([pyo.value(expression) for expression in expressions], rel=1e-10)
    assert model.jacobian() == pytest.approx(jacobian(), rel=1e-9, abs=1e-11)
    hessian, vector = model.hessian(weights), np.array([rng.uniform(-1, 1) for _ in free]) * free
    assert model.hessian_product(weights, vector) == pytest.approx(hessian @ vector, rel=1e-9, abs=1e-11)
    gradients = []
    for step in (1e-6, -1e-6):
        for variable, number in zip(model.variables, model.problem.start + step * vector):
            variable.value = number
        gradients.append(weights @ jacobian())
    assert hessian @ vector == pytest.approx((gradients[0] - gradients[1]) / 2e-6, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("name", ["sqrt", "exp", "log", "log10", "floor", "ceil", *CIRCULAR, *HYPERBOLIC])
def test_each_function(m, name):
    at, step, function = 1.4 if name == "acosh" else 0.4, 1e-4, getattr(math, name)
    value, gradient, hessian = read(m, getattr(pyo, name)(2 * m.x[0] + at - 0.6))
    below, here, above = function(at - 2 * step), function(at), function(at + 2 * step)
    assert value == pytest.approx(here)
    assert gradient[0] == pytest.approx((above - below) / (2 * step))
    assert hessian[0, 0] == pytest.approx((above - 2 * here + below) / step**2, rel=1e-5)


@pytest.mark.parametrize(
    ("term", "at", "expected"),
    [
        (lambda x: x**2, 0, (0, 0, 2)),
        (lambda x: x**3, 0, (0, 0, 0)),
        (lambda x: x**1.5, 0, (0, 0, math.inf)),
        (lambda x: x**2.5, 0, (0, 0, 0)),
        (lambda x: x**3, -2, (-8, 12, -12)),
        (lambda x: x**-2, -2, (0.25, 0.25, 0.375)),
        (lambda x: x**7.0, -1, (-1, 7, -42)),
        (lambda x: x**x, 1, (1, 1, 2)),
        (lambda x: x / x, 3, (1, 0, 0)),
        (lambda x: -abs(x), -2, (-2, 1, 0)),
        (lambda x: abs(x**3), -2, (8, -12, 12)),
        (lambda x: MaxExpression((x, x**2, 1, -x)), -2, (4, -4, 2)),
        (lambda x: MinExpression((x, x**2, 1)), -2, (-2, 1, 0)),
        (lambda x: pyo.sqrt(MaxExpression((x, 0))), -2, (0, 0, 0)),
        (lambda x: pyo.Expr_if(x > 0, x * pyo.log(x), x**2), -2, (4, -4, 2)),
        (lambda x: pyo.Expr_if(x > 0, pyo.sqrt(x), 3 * x), 0, (0, 3, 0)),
        (lambda x: pyo.Expr_if(x >= 0, 1, pyo.sqrt(-x)) ** 2, 0, (1, 0, 0)),
        (lambda x: pyo.Expr_if(x == 2, x**2, 0), 2, (4, 4, 2)),
        (lambda x: pyo.Expr_if(pyo.inequality(0, x, 2), x**2, 0), 2, (4, 4, 2)),
        (lambda x: pyo.Expr_if(pyo.inequality(0, x, 2, strict=True), x**2, -x), 2, (-2, -1, 0)),
        (lambda x: pyo.Expr_if(pyo.lor(x <= 0, pyo.lnot(x <= 1)), x**2, 0), 2, (4, 4, 2)),
        (lambda x: pyo.Expr_if(pyo.land(x >= 0, x <= 1), x**2, 0), 2, (0, 0, 0)),
    ],
)
def test_limits_and_pieces(m, term, at, expected):
    m.x[0] = at
    m.goal = pyo.Objective(expr=term(m.x[0]))
    tape = translate(m).problem.nonlinear.oracle
    found = tape.values_at([at])[0], tape.jacobian_at([at])[0, 0], tape.hessian_at([at], [1])[0, 0]
    assert found == pytest.approx(expected)
    assert tape.hessian_product_at([at], [1], [1]) == pytest.approx([expected[2]])


def test_an_undefined_row_spoils_no_other(m):
    m.bad = pyo.Constraint(expr=pyo.sqrt(m.x[0] * m.x[1]) <= 1)
    m.good = pyo.Constraint(expr=m.x[0] * m.x[1] <= 1)
    tape = translate(m).problem.nonlinear.oracle
    assert tape.values_at([-1, 2]) == pytest.approx([math.nan, -2], nan_ok=True)
    assert tape.jacobian_at([-1, 2]).toarray()[1].tolist() == [2, -1]
    assert tape.hessian_at([-1, 2], [0, 3]).toarray().tolist() == [[0, 3], [3, 0]]
    assert tape.hessian_product_at([-1, 2], [0, 3], [1, 2]).tolist() == [6, 3]


@pytest.mark.parametrize(
    ("term", "quadratic"),
    [
        (lambda m: m.x[0] * (m.x[0] - 0.05), True),
        (lambda m: (m.x[0] + 2 * m.x[1] - 1) ** 2 / 2, True),
        (lambda m: m.held * m.x[0] * m.x[1] / m.held**2 + m.x[2] ** (m.held + 0.5), True),
        (lambda m: m.x[0] * m.x[1] * m.x[2], False),
        (lambda m: (m.x[0] ** 2) ** 2, False),
        (lambda m: m.x[0] / m.x[1], False),
        (lambda m: -abs(m.x[0]), False),
    ],
)
def test_quadratic_terms_are_recognised(m, term, quadratic):
    m.goal = pyo.Objective(expr=term(m))
    assert translate(m).problem.nonlinear.oracle.quadratic.tolist() == [quadratic]


def test_linear_parts_stay_in_the_rows(m):
    m.named[0] = sum(m.x.values()) + pyo.exp(m.x[0])
    m.row = pyo.Constraint(expr=m.held * (m.named[0] + 2) + m.named[0] ** (m.held - 0.5) <= 3)
    problem = translate(m).problem
    assert sorted(problem.rows.data) == [2.5] * 5
    assert (problem.row_upper[0], problem.nonlinear.oracle.n_inputs) == (0, 1)
    assert problem.nonlinear.oracle.values_at([0]) == [2.5]


def test_units_are_read_as_ones(m):
    pytest.importorskip("pint")
    assert read(m, (m.x[0] * pyo.units.m) ** 2 / pyo.units.m**2)[0] == pytest.approx(0.09)


def test_a_tape_pickles(m):
    m.goal = pyo.Objective(expr=pyo.exp(m.x[0]) * m.x[1])
    tape = pickle.loads(pickle.dumps(translate(m).problem.nonlinear)).oracle
    assert tape.hessian_at([0, 2], [1]).toarray().tolist() == [[2, 1], [1, 0]]


def test_an_external_function_is_refused_by_name_until_its_variables_are_fixed(m):
    m.curve = pyo.ExternalFunction(lambda label, x: 2 * x)
    m.row = pyo.Constraint(expr=m.curve("text", m.x[0]) + m.x[1] <= 1)
    with pytest.raises(IncompatibleModelError, match="'curve'.*constraint 'row'"):
        translate(m)
    m.x[0].fix()
    assert translate(m).problem.row_upper == pytest.approx([0.4])


@pytest.mark.parametrize(
    "term",
    [
        lambda m: math.nan * m.x[0] ** 2,
        lambda m: math.inf * m.x[0] * m.x[1],
        lambda m: pyo.exp(math.inf * m.x[0] + m.x[1]),
        lambda m: pyo.exp(m.x[0] + math.nan),
        lambda m: m.x[0] * pyo.log(-m.held),
        lambda m: m.x[0] * (-m.held) ** 0.3,
    ],
)
def test_bad_numbers_in_nonlinear_terms_name_the_row(m, term):
    m.row = pyo.Constraint(expr=term(m) <= 1)
    with pytest.raises(ValueError, match="'row'.*(nan|inf)"):
        translate(m)
