"""The spectral projected gradient direction, by which a matrix-free solve leaves a face of the box."""

cimport cython
from libc.math cimport fabs

from cython_core.linalg.kernels cimport clip, copy, larger
from cython_core.support.memory cimport index

# A face is left when the free part of the projected gradient is below this share of the whole.
cdef double FACE_SHARE = 0.1
cdef double SHORTEST = 1e-10
cdef double LONGEST = 1e10


@cython.final
cdef class SpectralStep:
    def __init__(self, Lagrangian lagrangian):
        self.arena = Arena()
        self.lagrangian = lagrangian
        self.last_x, self.last_gradient = self.arena.doubles(lagrangian.n), self.arena.doubles(lagrangian.n)

    cdef void remember(self) noexcept nogil:
        """Note the point that a step is about to leave."""
        copy(self.lagrangian.n, self.lagrangian.x, self.last_x)
        copy(self.lagrangian.n, self.lagrangian.gradient, self.last_gradient)
        self.remembers = True

    cdef bint face_is_spent(self) noexcept nogil:
        cdef index j
        cdef double size, free = 0, whole = 0
        for j in range(self.lagrangian.n):
            if self.lagrangian.excess(j, self.lagrangian.gradient[j]) > 1:
                size = fabs(self.lagrangian.gradient[j]) * self.lagrangian.variable_unit[j]
                whole = larger(whole, size)
                if self.lagrangian.lower[j] < self.lagrangian.x[j] < self.lagrangian.upper[j]:
                    free = larger(free, size)
        return free <= FACE_SHARE * whole

    cdef void compute(self, double* direction) noexcept nogil:
        """The step's length is the inverse of the curvature that the last step met (Barzilai and Borwein)."""
        cdef index j
        cdef double step, unit, x, squares = 0, products = 0, steepest = 0, length
        for j in range(self.lagrangian.n):
            unit, step = self.lagrangian.variable_unit[j], self.lagrangian.x[j] - self.last_x[j]
            squares += (step / unit) ** 2
            products += step * (self.lagrangian.gradient[j] - self.last_gradient[j])
            if self.lagrangian.excess(j, self.lagrangian.gradient[j]) > 0:
                steepest = larger(steepest, fabs(self.lagrangian.gradient[j]) * unit)
        length = squares / products if self.remembers and products > 0 else 1 / steepest
        length = clip(length * self.lagrangian.objective_unit, SHORTEST, LONGEST) / self.lagrangian.objective_unit
        for j in range(self.lagrangian.n):
            unit, x = self.lagrangian.variable_unit[j], self.lagrangian.x[j]
            direction[j] = clip(
                -length * unit * unit * self.lagrangian.gradient[j],
                self.lagrangian.lower[j] - x,
                self.lagrangian.upper[j] - x,
            )
