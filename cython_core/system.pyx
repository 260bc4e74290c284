"""What the ways to solve a Newton system share."""

from .kernels cimport larger

import numpy as np

# This outweighs the rounding in a semidefinite matrix. With linear functions nothing else can be wrong with it.
cdef double ROUNDING = 1e-14
cdef double LARGEST_ROUNDING = 1e-9
cdef double FIRST_CORRECTION = 1e-4
cdef double LARGEST_CORRECTION = 1e40


cdef class Face:
    def __init__(self, index n, index m):
        self.arena = Arena()
        self.columns, self.free, self.kinks = self.arena.indices(n), self.arena.flags(n), self.arena.indices(m)
        self.barrier = self.arena.doubles(n)
        self.place = <index*> self.arena.keep(np.full(n, -1, dtype=np.intp))


cdef class NewtonSystem:
    def __init__(self, Lagrangian lagrangian, Face face):
        self.arena = Arena()
        self.lagrangian, self.model, self.face = lagrangian, lagrangian.model, face

    cdef int assemble(self) except -1 nogil:
        """Form H on the face, for the weights that the model's terms were last given."""
        with gil:
            raise NotImplementedError

    cdef int try_factor(self) except -1 nogil:
        """Factorise the shifted H[free, free], and return whether it is positive definite."""
        with gil:
            raise NotImplementedError

    cdef int solve(self, const double* right, double* out) except -1 nogil:
        """Solve H[free, free] @ out[free] = right[free], and leave the rest of `out`."""
        with gil:
            raise NotImplementedError

    cdef int multiply(self, const double* vector, double* out) except -1 nogil:
        """out = H @ vector"""
        with gil:
            raise NotImplementedError

    cdef int factor(self, double least_shift) except -1 nogil:
        """Factorise with about the least shift that makes the matrix definite, and return whether there is one."""
        self.shift, self.rounding = least_shift, ROUNDING
        while not self.try_factor():
            if self.model.terms is None and self.rounding < LARGEST_ROUNDING:
                self.rounding *= 30
            elif self.shift > LARGEST_CORRECTION:
                return False
            elif self.shift == least_shift:
                self.shift = self.last_correction / 3 if self.last_correction else FIRST_CORRECTION
                self.shift = larger(self.shift, 4 * least_shift)
            else:
                self.shift *= 5 if self.last_correction else 30
        if self.shift > least_shift:
            self.last_correction = self.shift
        return True

    cdef double shift_of(self, index variable) noexcept nogil:
        cdef double unit = self.lagrangian.variable_unit[variable]
        cdef double own = self.lagrangian.proximity[variable] + self.face.barrier[variable]
        return own + self.shift * self.lagrangian.objective_unit / (unit * unit)
