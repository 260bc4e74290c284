"""Dense rows in plain algebra become dense blocks, and keep their meaning."""

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_algencan import matvec
from pyomo_algencan._translation import translate


def scenario_model(groups, seed=0, zeros=0.0):
    """Rows over each group's variables and a slack of their own, with rows and terms shuffled."""
    rng = np.random.default_rng(seed)
    m = pyo.ConcreteModel()
    m.x, m.slack, m.rows = pyo.VarList(), pyo.VarList(), pyo.ConstraintList()
    rows = []
    for n_rows, n_columns in groups:
        variables = [m.x.add() for _ in range(n_columns)]
        for _ in range(n_rows):
            terms = [float(rng.normal()) * v for v in variables if rng.random() >= zeros]
            terms += [m.slack.add(), 2 * variables[0]]
            rows.append(sum(terms[k] for k in rng.permutation(len(terms))))
    for row in rng.permutation(len(rows)):
        m.rows.add(rows[row] >= 0)
    m.budget = pyo.Constraint(expr=sum(m.x.values()) == 1)
    m.limit = pyo.Constraint(expr=sum(m.slack.values()) <= 1)
    m.goal = pyo.Objective(expr=sum(m.slack.values()) + 3 * m.x[1])
    return m


def checked_blocks(m):
    """The translation's blocks, once its rows and cost are seen to agree with the model at a random point."""
    translation = translate(m)
    problem = translation.problem
    x = np.random.default_rng(1).normal(size=problem.n_variables)
    for variable, number in zip(translation.variables, x):
        variable.value = float(number)
    operands = np.concatenate([x, *(block.matrix @ x[block.columns] for block in problem.dense)])
    assert problem.rows @ operands == pytest.approx([pyo.value(row.body) for row in translation.constraints])
    assert problem.cost @ operands == pytest.approx(pyo.value(m.goal))
    assert problem.rows.has_canonical_format
    assert problem.rows.data.all()
    return problem.dense


@pytest.mark.parametrize(("shape", "zeros"), [((200, 40), 0), ((200, 60), 0.3), ((2000, 3), 0), ((20, 400), 0)])
def test_dense_rows_are_packed_without_their_slacks(shape, zeros):
    (block,) = checked_blocks(scenario_model([shape], zeros=zeros))
    assert block.matrix.shape == (shape[0] + 1, shape[1])  # the budget is one of them


def test_separate_groups_become_separate_blocks():
    blocks = checked_blocks(scenario_model([(150, 40), (150, 41), (150, 42)]))
    assert sorted(block.matrix.shape for block in blocks) == [(151, 40), (151, 41), (151, 42)]


@pytest.mark.parametrize(("shape", "zeros"), [((50, 40), 0), ((400, 300), 0.9)])
def test_small_or_sparse_models_are_left_alone(shape, zeros):
    assert checked_blocks(scenario_model([shape], zeros=zeros)) == ()


def test_packed_and_borrowed_blocks_stand_together():
    m = scenario_model([(200, 40)])
    matrix = np.random.default_rng(2).normal(size=(5, 40))
    rows = matvec(matrix, m.x)
    m.more = pyo.Constraint(range(5), rule=lambda m, i: rows[i] - 2 * rows[0] + m.rows[i + 1].body <= 1)
    m.goal.expr += 4 * rows[3]
    borrowed, packed = checked_blocks(m)
    assert np.shares_memory(borrowed.matrix, matrix)
    assert packed.matrix.shape == (206, 40)
