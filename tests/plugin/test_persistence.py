"""A re-solve equals a fresh solve, and reads only what has changed."""

import gc
import pickle
import weakref

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_algencan import matvec
from pyomo_algencan._translation.incremental import instance, revision

N = 6
QUIET = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}


class Editor:
    """A convex model, and random edits that keep it convex."""

    def __init__(self, seed, nonlinear):
        self.rng, self.nonlinear = np.random.default_rng(seed), nonlinear
        m = self.model = pyo.ConcreteModel()
        m.p = pyo.Param(range(N), mutable=True, initialize=lambda _, j: self.number())
        m.x = pyo.Var(range(N), bounds=(-2, 2))
        m.spare = pyo.VarList(bounds=(-1, 1))
        m.held = pyo.Var(bounds=(-2, 2))
        m.held.fix(0.5)
        m.inner = pyo.Expression(expr=m.p[0] * m.x[0] + m.x[1])
        m.outer = pyo.Expression(expr=m.inner + m.held + sum(m.x.values()) / 4)
        self.matrix = self.rng.normal(size=(4, N))
        self.forms = list(matvec(self.matrix, m.x))
        self.shared = m.p[1] * m.x[2] + m.x[3] + 2 * m.x[4] + m.x[5] - m.held * 0.1
        m.rows = pyo.ConstraintList()
        for _ in range(6):
            m.rows.add(self.row())
        m.cost = pyo.Objective(expr=self.objective())

    def number(self):
        return float(self.rng.uniform(0.5, 1.5))

    def pick(self, things):
        things = list(things)
        return things[self.rng.integers(len(things))]

    def linear(self):
        m = self.model
        x, p = self.pick([*m.x.values(), *m.spare.values(), m.held]), self.pick(m.p.values())
        term = self.pick([m.inner, m.outer, self.shared, self.pick(self.forms), p * x, x / (1 + p), pyo.exp(-p) * x])
        return self.pick([1, -1]) * term + self.rng.normal() * self.pick(m.x.values())

    def convex(self):
        if not self.nonlinear or self.rng.random() < 0.5:
            return self.linear()
        inside = self.linear()
        return self.pick([inside**2, abs(inside), pyo.exp(inside / 3) - 1, pyo.exp(abs(inside) / 3)]) + self.linear()

    def row(self):
        p = self.pick(self.model.p.values())
        return self.pick([self.convex() <= 1 + p, self.convex() <= 2, (-2 * p, self.linear(), p), self.linear() >= -p])

    def objective(self):
        return self.convex() + self.linear() + sum(self.rng.normal() * x for x in self.model.x.values())

    def replace_objective(self):
        m, sense = self.model, self.pick([pyo.minimize, pyo.maximize])
        m.del_component("cost")
        m.cost = pyo.Objective(expr=int(sense) * self.objective(), sense=sense)

    def edit(self):
        m = self.model
        x, p, row = self.pick([*m.x.values(), m.held]), self.pick(m.p.values()), self.pick(m.rows.values())
        edits = [
            lambda: p.set_value(self.number()),
            lambda: p.set_value(self.number()),
            lambda: x.setub(self.pick([p, self.number()])),
            lambda: setattr(x, "domain", self.pick([pyo.Reals, pyo.NonNegativeReals])),
            lambda: x.fix(self.number() / 4),
            x.unfix,
            lambda: m.held.fix(self.number() / 3),
            lambda: m.inner.set_value(p * x + self.number()),
            lambda: row.set_value(self.row()),
            row.deactivate if row.active else row.activate,
            lambda: m.rows.add(self.row()),
            lambda: m.rows.add(m.spare.add() + self.linear() <= 1),
            lambda: len(m.rows) > 3 and m.rows.__delitem__(row.index()),
            lambda: m.cost.set_value(int(m.cost.sense) * self.objective()),
            self.replace_objective,
            lambda: self.nonlinear or m.cost.set_sense(-m.cost.sense),
            lambda: self.matrix.__setitem__(self.rng.integers(4), self.rng.normal(size=N)),
            lambda: self.rng.random() < 0.3 and self.pick(self.forms).set_value(p * x),
        ]
        self.pick(edits)()


def assert_as_fresh(solver, model):
    fresh, again = SolverFactory("algencan_py").solve(model, **QUIET), solver.solve(model, **QUIET)
    assert again.termination_condition == fresh.termination_condition
    assert (again.extra_info.n_variables, again.extra_info.n_rows) == (
        fresh.extra_info.n_variables,
        fresh.extra_info.n_rows,
    )
    if fresh.incumbent_objective is not None:
        again.solution_loader.load_vars()
        assert again.incumbent_objective == pytest.approx(fresh.incumbent_objective, rel=1e-6, abs=1e-6)
        assert pyo.value(model.cost) == pytest.approx(fresh.incumbent_objective, rel=1e-6, abs=1e-6)
        assert all(row.slack() > -1e-6 for row in model.component_data_objects(pyo.Constraint, active=True))


@pytest.fixture
def walked(monkeypatch):
    """The names of the functions that were read, since the list was last cleared."""
    names, translate = [], revision.translate_functions

    def recording(constraints, objective, *more, **keywords):
        names.extend(function.name for function in [*constraints, objective] if function is not None)
        return translate(constraints, objective, *more, **keywords)

    monkeypatch.setattr(revision, "translate_functions", recording)
    monkeypatch.setattr(instance, "translate_functions", recording)
    return names


@pytest.mark.long
@pytest.mark.parametrize("nonlinear", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_a_sequence_of_edits(seed, nonlinear):
    editor, solver = Editor(seed, nonlinear), SolverFactory("algencan_py")
    for _ in range(30):
        assert_as_fresh(solver, editor.model)
        for _ in range(editor.rng.integers(1, 4)):
            editor.edit()


def test_only_what_changed_is_read(solver, walked):
    m = pyo.ConcreteModel()
    m.x, m.p = pyo.Var(range(4), bounds=(0, 9)), pyo.Param(range(3), mutable=True, initialize=1)
    m.e = pyo.Expression(expr=m.p[0] * m.x[0])
    m.a = pyo.Constraint(expr=m.e + m.x[1] <= m.p[1])
    m.b = pyo.Constraint(expr=m.e + m.x[2] <= 3)
    m.curved = pyo.Constraint(expr=m.x[3] ** 2 <= m.p[2])
    m.cost = pyo.Objective(expr=-m.x[0] - 2 * m.x[1] - m.x[3])
    solver.solve(m)
    for edit, expected in [
        (lambda: None, []),
        (lambda: m.x[0].setub(5), []),
        (lambda: m.p[1].set_value(2), ["a"]),
        (lambda: m.p[0].set_value(2), ["a", "b"]),
        (lambda: m.p[2].set_value(4), ["curved"]),
        (lambda: m.e.set_value(3 * m.x[0]), ["a", "b"]),
        (lambda: m.add_component("c", pyo.Constraint(expr=m.x[1] <= 1)), ["c"]),
        (lambda: m.c.deactivate(), []),
        (lambda: m.x[2].fix(1), ["b", "curved"]),
        (lambda: m.x[2].fix(2), ["b"]),
        (lambda: m.cost.set_sense(pyo.maximize), ["cost"]),
    ]:
        walked.clear()
        edit()
        pyo.assert_optimal_termination(solver.solve(m))
        assert walked == expected


def test_edits_of_a_packed_model(walked):
    rng, m, solver = np.random.default_rng(0), pyo.ConcreteModel(), SolverFactory("algencan_py")
    matrix = rng.uniform(size=(150, 40))
    m.x, m.p = pyo.Var(range(40), bounds=(0, 1)), pyo.Param(range(150), mutable=True, initialize=1)
    m.rows = pyo.Constraint(range(150), rule=lambda m, i: sum(matrix[i, j] * m.x[j] for j in m.x) <= m.p[i])
    m.cost = pyo.Objective(expr=-sum(m.x.values()))
    solver.solve(m)
    for edit in (lambda: m.p[7].set_value(0.5), m.rows[0].deactivate, lambda: m.x[3].fix(0.1), m.x[3].unfix):
        edit()
        walked.clear()
        solver.update()
        assert len(walked) <= 2
        assert_as_fresh(solver, m)


def test_a_variable_that_leaves_the_model_keeps_its_value(plant, solver):
    plant.z = pyo.Var(bounds=(1, 2))
    plant.extra = pyo.Constraint(expr=plant.z <= plant.x)
    solver.solve(plant)
    plant.extra.deactivate()
    plant.z.setlb(3)
    plant.z.value = None
    pyo.assert_optimal_termination(solver.solve(plant))
    assert plant.z.value is None


@pytest.mark.parametrize("shape", [(3, 2), (2000, 600)])
def test_nan_written_into_a_borrowed_matrix_is_named(solver, shape):
    matrix, m = np.ones(shape), pyo.ConcreteModel()
    m.x = pyo.Var(range(shape[1]), bounds=(0, 1))
    forms = matvec(matrix, m.x)
    m.rows = pyo.Constraint(range(shape[0]), rule=lambda m, i: forms[i] <= 1 + i)
    m.cost = pyo.Objective(expr=-m.x[0])
    solver.solve(m)
    matrix[2, 1] = np.nan
    with pytest.raises(ValueError, match="nan at row 2, column 1"):
        solver.solve(m)
    matrix[2] = 6
    solver.solve(m)
    assert m.x[0].value == pytest.approx(0.5)


def test_new_values_choose_the_local_optimum(solver):
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.cost = pyo.Objective(expr=(m.x**2 - 1) ** 2)
    for start in (2, -2, 2):
        m.x.value = start
        solver.solve(m)
        assert m.x.value == pytest.approx(start / 2)


@pytest.mark.parametrize("factory", [pyo.SolverFactory, SolverFactory])
def test_updates_by_hand(plant, factory):
    solver = factory("algencan_py")
    assert solver.is_persistent()
    with pytest.raises(RuntimeError, match="set_instance"):
        solver.update_parameters()
    for name in solver.config.auto_updates:
        solver.config.auto_updates[name] = False

    def solution():
        solver.solve(plant)
        return pytest.approx((plant.x.value, plant.y.value), abs=1e-7)

    solver.set_instance(plant)
    plant.part = pyo.Block()
    plant.part.cap = pyo.Constraint(expr=plant.y <= 3)
    assert solution() == (2, 6)
    solver.add_block(plant.part)
    assert solution() == (4, 3)
    solver.remove_block(plant.part)
    solver.remove_constraints([plant.limits[2]])
    assert solution() == (0, 9)
    with pytest.raises(ValueError, match=r"limits\[2\]"):
        solver.remove_constraints([plant.limits[2]])
    solver.add_constraints([plant.limits[2]])
    plant.other = pyo.Objective(expr=plant.y - plant.x)
    solver.set_objective(plant.other)
    plant.y.setlb(1)
    solver.update_variables([plant.y])
    assert solution() == (4, 1)


def test_a_solver_that_holds_a_model_pickles_and_lets_it_go():
    model, solver = Editor(0, nonlinear=False).model.clone(), SolverFactory("algencan_py")
    solver.solve(model)
    assert_as_fresh(pickle.loads(pickle.dumps(solver)), model)
    watched = weakref.ref(model)
    del model
    gc.collect()
    assert watched() is None
