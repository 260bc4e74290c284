"""Each Newton system alone, against the Hessian written out in NumPy."""

import numpy as np
import pytest
from cython_core.kkt.conjugate_gradient import ConjugateGradientSystem
from cython_core.kkt.dense import DenseSystem
from cython_core.kkt.schur import SchurSystem
from cython_core.kkt.sparse import SparseSystem

from cython_core import probe
from subproblems import Subproblem

SEEDS = range(15)
# Each system, without and with a dense block. The Schur complement is taken on such a block's columns.
FACTORISED = [
    (DenseSystem, False),
    (DenseSystem, True),
    (SparseSystem, False),
    (SparseSystem, True),
    (SchurSystem, True),
]
ITERATIVE = [(ConjugateGradientSystem, False), (ConjugateGradientSystem, True)]


class Face:
    """Assembles a system at a new point, on random columns in a random order."""

    def __init__(self, subproblem, system):
        self.rng = rng = subproblem.rng
        n, units, x = subproblem.n, subproblem.units, subproblem.x + 0.3 * rng.normal(size=subproblem.n)
        columns, barrier = rng.permutation(n)[: rng.integers(1, n + 1)], rng.random(n) * rng.integers(2)
        subproblem.compiled.go_to(x)
        system.assemble(columns, barrier)
        self.hessian = (subproblem.hessian(x) + np.diag(barrier))[np.ix_(columns, columns)]
        self.shift_unit = units.objective / units.variables[columns] ** 2

    def shifted(self, shift):
        return self.hessian + np.diag(shift * self.shift_unit)

    def vector(self):
        return self.rng.normal(size=len(self.hessian))

    def some_columns(self):
        free = self.rng.random(len(self.hessian)) < 0.8
        free[0] = True
        return free


def trials(kind, **shape):
    """A system serves several faces, and each face several sets of free columns, as in a solve."""
    for seed in SEEDS:
        subproblem = Subproblem(seed, **shape)
        system = probe.System(subproblem.compiled, kind)
        for _ in range(3):
            face = Face(subproblem, system)
            for least_shift in (0, 0.5):
                yield seed, system, face, face.some_columns(), least_shift


@pytest.mark.parametrize("curved", ["nothing", "objective", "rows"])
@pytest.mark.parametrize(("kind", "forms"), FACTORISED + ITERATIVE)
def test_a_product_is_the_shifted_hessians(kind, forms, curved):
    for seed, system, face, free, least_shift in trials(kind, forms=forms, curved=curved):
        shift, vector = system.factor(free, least_shift), face.vector()
        assert system.multiply(vector) == pytest.approx(face.shifted(shift) @ vector, rel=1e-9, abs=1e-9), seed


@pytest.mark.parametrize("curved", ["nothing", "objective", "rows"])
@pytest.mark.parametrize(("kind", "forms"), FACTORISED)
def test_a_solution_is_numpys_and_leaves_held_columns(kind, forms, curved):
    for seed, system, face, free, least_shift in trials(kind, forms=forms, curved=curved):
        matrix, right, held = face.shifted(system.factor(free, least_shift)), face.vector(), face.vector()
        solution, expected = system.solve(right, held), np.linalg.solve(matrix[np.ix_(free, free)], right[free])
        assert solution[free] == pytest.approx(expected, abs=1e-7 * np.abs(expected).max()), seed
        assert np.array_equal(solution[~free], held[~free]), seed


@pytest.mark.parametrize(("kind", "forms"), FACTORISED)
def test_the_shift_rises_only_to_make_the_matrix_definite(kind, forms):
    raised = []
    for seed, system, face, free, least_shift in trials(kind, forms=forms, curved="rows", convex=False):
        shift = system.factor(free, least_shift)
        before, after = (np.linalg.eigvalsh(face.shifted(s)[np.ix_(free, free)])[0] for s in (least_shift, shift))
        assert after > 0, seed
        assert shift == least_shift if before > 0 else shift > least_shift, seed
        raised.append(shift > least_shift)
    assert any(raised) and not all(raised)


@pytest.mark.parametrize("curved", ["nothing", "objective"])
@pytest.mark.parametrize(("size", "share"), [(1, 1e-2), (1e-15, 1e-6)])
@pytest.mark.parametrize(("kind", "forms"), ITERATIVE)
def test_conjugate_gradients_are_more_exact_for_a_smaller_gradient(kind, forms, size, share, curved):
    for seed, system, face, free, least_shift in trials(kind, forms=forms, curved=curved):
        matrix, right, held = face.shifted(system.factor(free, least_shift)), size * face.vector(), face.vector()
        solution, weights = system.solve(right, held), face.shift_unit[free] ** -0.5
        residual = matrix[np.ix_(free, free)] @ solution[free] - right[free]
        assert np.linalg.norm(weights * residual) <= 1.01 * share * np.linalg.norm(weights * right[free]), seed
        assert np.array_equal(solution[~free], held[~free]), seed


@pytest.mark.parametrize(("kind", "forms"), ITERATIVE)
def test_conjugate_gradients_descend_under_negative_curvature(kind, forms):
    indefinite = 0
    for seed, system, face, free, least_shift in trials(kind, forms=forms, curved="rows", convex=False):
        matrix, right = face.shifted(system.factor(free, least_shift)), face.vector()
        step = system.solve(right, np.zeros(len(right)))
        assert right @ step - step @ matrix @ step / 2 > 0, seed
        assert right @ step > 0, seed
        indefinite += np.linalg.eigvalsh(matrix[np.ix_(free, free)])[0] < 0
    assert indefinite
