"""Newton systems by conjugate gradients, with no matrix and no factorisation."""

cimport cython
from libc.math cimport sqrt

from cython_core.linalg.kernels cimport clear, clip, dot
from cython_core.lagrangian.subproblem cimport Lagrangian
from cython_core.support.memory cimport index
from .base cimport Face
from cython_core.support.deadline cimport Deadline

# The residual must fall by the square root of the gradient's size, within these limits, for fast convergence.
cdef double LOOSEST = 1e-2
cdef double TIGHTEST = 1e-6
# In exact arithmetic one iteration per variable is enough; penalties spoil that.
cdef index ITERATIONS_PER_VARIABLE = 3
cdef index EXTRA_ITERATIONS = 20


@cython.final
cdef class ConjugateGradientSystem(NewtonSystem):
    def __init__(self, Lagrangian lagrangian, Face face, Deadline deadline):
        NewtonSystem.__init__(self, lagrangian, face, deadline)
        arena, n, m = self.arena, lagrangian.n, lagrangian.m
        self.spread, self.gathered = arena.doubles(self.model.n_operands), arena.doubles(self.model.n_operands)
        self.change, self.weights = arena.doubles(m + 1), arena.doubles(m + 1)
        self.residual, self.direction = arena.doubles(n), arena.doubles(n)
        self.product, self.metric = arena.doubles(n), arena.doubles(n)

    cdef int assemble(self) except -1 nogil:
        if self.model.forms is not None:
            self.model.forms.select(self.face.columns, self.face.size)
        return 0

    cdef int try_factor(self) except -1 nogil:
        return True

    cdef int solve(self, const double* right, double* out) except -1 nogil:
        """Stop early at negative curvature; what has been found by then is a direction of descent."""
        cdef index k, iteration, size = self.face.size
        cdef double unit, curvature, step, last_energy, enough, energy = 0
        for k in range(size):
            self.metric[k] = 0
            if self.face.free[k]:
                unit = self.lagrangian.variable_unit[self.face.columns[k]]
                self.metric[k], out[k] = unit * unit / self.lagrangian.objective_unit, 0
            self.residual[k] = right[k]
            self.direction[k] = self.metric[k] * right[k]
            energy += self.direction[k] * right[k]
        enough = energy * clip(sqrt(energy / self.lagrangian.objective_unit), TIGHTEST**2, LOOSEST**2)
        for iteration in range(ITERATIONS_PER_VARIABLE * size + EXTRA_ITERATIONS):
            self.multiply(self.direction, self.product)
            curvature = dot(size, self.direction, self.product)
            if not curvature > 0 and iteration > 0:
                break
            step = energy / curvature if curvature > 0 else 1
            last_energy, energy = energy, 0
            for k in range(size):
                out[k] += step * self.direction[k]
                self.residual[k] -= step * self.product[k]
                energy += self.metric[k] * self.residual[k] * self.residual[k]
            if not (curvature > 0 and energy > enough) or self.deadline.expired():
                break
            for k in range(size):
                self.direction[k] = self.metric[k] * self.residual[k] + energy / last_energy * self.direction[k]
        return 0

    cdef int multiply(self, const double* vector, double* out) except -1 nogil:
        cdef index k
        clear(self.model.n, self.spread)
        for k in range(self.face.size):
            self.spread[self.face.columns[k]] = vector[k]
        self.model.multiply(self.spread, self.change)
        self.lagrangian.curvature(self.face.kinks, self.face.n_kinks, self.change, self.weights)
        self.model.combine(self.weights, self.gathered)
        if self.model.terms is not None:
            self.model.terms.add_product(self.spread, self.gathered)
        if self.model.forms is not None:
            self.model.forms.pull(self.gathered)
        for k in range(self.face.size):
            out[k] = self.gathered[self.face.columns[k]] + self.shift_of(self.face.columns[k]) * vector[k]
        return 0
