"""Shared, dense and large nonlinear models: what reaches the tape, and how large it is."""

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_algencan import matvec
from pyomo_algencan._translation import translate
from translated import Translated


def model_of(n):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), initialize=lambda m, i: 0.1 + 0.8 * i / n)
    return m, list(m.x.values())


def tape_of(m, objective=0):
    m.goal = pyo.Objective(expr=objective)
    return translate(m).problem.nonlinear.oracle


def test_a_shared_nonlinear_expression_is_taped_once():
    m, x = model_of(1)
    expression, value, slope = x[0], -0.5, 1
    for _ in range(50):
        expression, value, slope = expression * expression + expression, value * value + value, (2 * value + 1) * slope
    tape = tape_of(m, expression + x[0] ** 2)
    assert len(tape.arguments) < 1000
    # The tape leaves out the linear term.
    assert tape.values_at([-0.5]) == pytest.approx([value + 0.5 + 0.25])
    assert tape.jacobian_at([-0.5])[0, 0] == pytest.approx(slope - 1 - 1)


@pytest.mark.parametrize("step", [lambda e, x: e + e * 0.5 + e / 2, lambda e, x: -(e + x) + 3 * e + x])
def test_a_shared_linear_expression_is_not_expanded(step):
    m, x = model_of(9)
    expression = sum(x)
    for _ in range(60):
        expression = step(expression, x[0] ** 2)
    m.goal = pyo.Objective(expr=expression)
    problem = translate(m).problem
    assert problem.cost == pytest.approx([2.0**60] * 9)
    assert problem.nonlinear is None


def test_a_long_recurrence_takes_a_tape_in_proportion():
    m, x = model_of(3000)
    state, value = x[0], x[0].value
    for control in x:
        state, value = state + 0.01 * pyo.sin(state) * control, value + 0.01 * np.sin(value) * control.value
    tape = tape_of(m, state**2)
    assert len(tape.arguments) < 10 * len(x)
    assert tape.values_at([control.value for control in x]) == pytest.approx([value**2])


def test_a_named_expression_in_many_rows_is_taped_and_differentiated_once():
    m, x = model_of(2002)
    m.shared = pyo.Expression(expr=sum(pyo.sin(k * x[k % 2]) for k in range(2000)))
    m.rows = pyo.Constraint(range(2, 2002), rule=lambda m, i: m.shared * x[i] + m.shared <= 1)
    tape = tape_of(m)
    assert len(tape.arguments) < 10 * len(x)
    assert len(tape.jacobian_inputs) == 3 * 2000
    assert len(tape.hessian_pattern()[0]) == 2 * 2000 + 2 == pytest.approx(tape.hessian_size, abs=1)


def test_a_function_of_a_long_sum_in_few_variables_has_a_small_hessian():
    m, x = model_of(2)
    data = np.random.default_rng(0).normal(size=(5000, 2))
    tape = tape_of(m, pyo.log(sum(pyo.exp(a * x[0] + b * x[1]) for a, b in data.tolist())))
    assert tape.hessian_size == 3
    assert tape.hessian_at([0, 0], [1]).toarray() == pytest.approx(np.cov(data.T, bias=True))


def test_an_arrow_has_each_entry_once():
    m, x = model_of(3000)
    tape = tape_of(m, sum((variable**2 + x[0] ** 2) ** 2 for variable in x))
    assert len(tape.hessian_pattern()[0]) == 2 * len(x) - 1 == pytest.approx(tape.hessian_size, rel=0.1)


def test_a_mean_in_every_term_is_summed_once():
    m, x = model_of(3000)
    mean = sum(x) / len(x)
    tape = tape_of(m, sum((variable - mean) ** 2 for variable in x))
    point = np.linspace(0, 1, len(x))
    assert len(tape.arguments) < 10 * len(x)
    assert tape.values_at(point) == pytest.approx([len(x) * point.var()])


def test_matvec_rows_are_inputs_and_a_huge_hessian_is_only_counted():
    m, _ = model_of(5)
    matrix = np.random.default_rng(0).normal(size=(10_000, 5))
    m.goal = pyo.Objective(expr=pyo.log(sum(pyo.exp(-row / 2) for row in matvec(matrix, m.x))))
    problem = translate(m).problem
    assert np.shares_memory(problem.dense[0].matrix, matrix)
    assert problem.nonlinear.inputs.tolist() == list(range(5, 10_005))
    assert problem.nonlinear.oracle.hessian_size == 10_000 * 10_001 // 2


def test_dense_sums_inside_functions_are_packed():
    m, x = model_of(40)
    matrix = np.random.default_rng(0).random((200, 40))
    m.goal = pyo.Objective(expr=sum(pyo.log(1 + sum(a * v for a, v in zip(row, x))) for row in matrix.tolist()))
    model = Translated(m)
    assert [block.matrix.shape for block in model.problem.dense] == [(200, 40)]
    assert model.tape.hessian_size == 200
    assert model.values()[-1] == pytest.approx(pyo.value(m.goal))
    assert model.jacobian()[-1] == pytest.approx(1 / (1 + matrix @ model.problem.start) @ matrix)


def test_a_band_of_repeated_sums_stays_sparse():
    m, x = model_of(600)
    m.goal = pyo.Objective(expr=sum(sum(x[i : i + 50]) * (sum(x[i : i + 50]) ** 3 - 1) for i in range(551)))
    problem = translate(m).problem
    assert not problem.dense
    assert len(problem.nonlinear.oracle.arguments) < 60 * len(x)
    assert problem.nonlinear.oracle.hessian_size == 50 * 600 - 50 * 49 // 2


N = 60
PAIRS = [(i, j) for i in range(N) for j in range(N)]
SPELLINGS = {
    "coefficient first": lambda S, x: sum(S[i, j] * x[i] * x[j] for i, j in PAIRS),
    "coefficient between": lambda S, x: sum(x[i] * S[i, j] * x[j] for i, j in PAIRS),
    "product first": lambda S, x: sum(x[i] * x[j] * S[i, j] / 2 for i, j in PAIRS) * 2,
    "nested sums": lambda S, x: sum(sum(S[i, j] * (x[i] * x[j]) for j in range(N)) for i in range(N)),
    "factored": lambda S, x: sum(x[i] * sum(S[i, j] * x[j] for j in range(N)) for i in range(N)),
    "triangle": lambda S, x: sum((S[i, j] + S[j, i] * (i != j)) * x[i] * x[j] for i, j in PAIRS if i <= j),
    "shifted": lambda S, x: sum(S[i, j] * (x[i] - i / 7) * (x[j] - j / 7) for i, j in PAIRS),
    "matvec": lambda S, x: sum(variable * row for variable, row in zip(x, matvec(S, x))),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_dense_quadratic_form_is_packed(spelling):
    m, x = model_of(N)
    matrix = np.random.default_rng(0).normal(size=(N, N))
    m.order = pyo.Constraint(expr=sum(x) <= 1)
    m.goal = pyo.Objective(expr=SPELLINGS[spelling](matrix, x) / 2 + x[0] * (x[1] + 1))
    model = Translated(m)
    expected = (matrix + matrix.T) / 2
    expected[[0, 1], [1, 0]] += 1
    assert [block.matrix.shape for block in model.problem.dense] == [(N, N)]
    assert len(model.tape.arguments) < 5 * N
    assert model.tape.quadratic.all()
    assert model.values()[-1] == pytest.approx(pyo.value(m.goal))
    assert model.hessian([0, 1]) == pytest.approx(expected)


def test_unconnected_forms_get_a_block_each_even_under_a_root():
    m, x = model_of(3 * N)
    matrix = np.random.default_rng(0).random((N, N))
    m.goal = pyo.Objective(expr=pyo.sqrt(sum(SPELLINGS["coefficient first"](matrix, x[k::3]) for k in range(3))))
    model = Translated(m)
    assert [block.matrix.shape for block in model.problem.dense] == [(N, N)] * 3
    assert model.values()[-1] == pytest.approx(pyo.value(m.goal))
