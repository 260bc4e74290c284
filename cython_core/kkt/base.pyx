"""What the ways to solve a Newton system share."""

from cython_core.linalg.kernels cimport larger

import numpy as np

# This outweighs the rounding in a semidefinite matrix. With linear functions nothing else can be wrong with it.
cdef double ROUNDING = 1e-14
cdef double LARGEST_ROUNDING = 1e-9
cdef double FIRST_CORRECTION = 1e-4
cdef double LARGEST_CORRECTION = 1e40
# The operations per second that a slow core manages, assumed until a factorisation has been timed.
cdef double ASSUMED_RATE = 1e10
# The time of less work than this says little about the rate.
cdef double TELLING_WORK = 1e8


cdef class Face:
    def __init__(self, index n, index m):
        self.arena = Arena()
        self.columns, self.free, self.kinks = self.arena.indices(n), self.arena.flags(n), self.arena.indices(m)
        self.place = <index*> self.arena.keep(np.full(n, -1, dtype=np.intp))


cdef class NewtonSystem:
    def __init__(self, Lagrangian lagrangian, Face face, Deadline deadline):
        self.arena = Arena()
        self.lagrangian, self.model, self.face, self.deadline = lagrangian, lagrangian.model, face, deadline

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

    cdef double assembly_work(self) except -1 nogil:
        """Predict the work of `assemble`, and as much of a factorisation's as is known before it."""
        return 0

    cdef double factor_work(self) except -1 nogil:
        """Predict the work of `try_factor`, once H is assembled."""
        return 0

    cdef bint has_time_for(self, double work) noexcept nogil:
        cdef double pace = self.timed_seconds / self.timed_work if self.timed_work else 1 / ASSUMED_RATE
        return self.deadline.allows(work * pace)

    cdef int may_assemble(self) except -1 nogil:
        return not self.deadline.is_limited() or self.has_time_for(self.assembly_work())

    cdef int may_factor(self) except -1 nogil:
        return not self.deadline.is_limited() or self.has_time_for(self.factor_work())

    cdef int try_timed(self) except -1 nogil:
        """`try_factor`, and learn its rate. A failure may have ended early, and teaches nothing."""
        if not self.deadline.is_limited():
            return self.try_factor()
        cdef double work = self.factor_work(), start = self.deadline.now()
        cdef bint definite = self.try_factor()
        if definite and work >= TELLING_WORK:
            self.timed_work += work
            self.timed_seconds += self.deadline.now() - start
        return definite

    cdef index form_curvatures(self) except -1 nogil:
        """Count the last Hessian's entries between two forms, each of which is a dense outer product."""
        cdef index k, count = 0
        if self.model.terms is None or not (self.model.terms.explicit and self.model.terms.has_forms):
            return 0
        if self.model.terms.curvatures == NULL:
            self.model.terms.prepare_hessian()
        for k in range(self.model.terms.n_pairs):
            count += self.model.terms.first[k] >= self.model.n and self.model.terms.curvatures[k] != 0
        return count

    cdef int factor(self, double least_shift) except -1 nogil:
        """Factorise with about the least shift that makes the matrix definite.

        Return whether there is one, and there was time to find it.
        """
        self.shift, self.rounding = least_shift, ROUNDING
        while True:
            if self.deadline.expired() or not self.may_factor():
                return False
            if self.try_timed():
                break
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
        return self.lagrangian.proximity[variable] + self.shift * self.lagrangian.objective_unit / (unit * unit)
