"""The active-set solver of the subproblems."""

cimport cython
from libc.math cimport INFINITY

from .kernels cimport larger
from .line_search cimport TO_BOUND, NO_MOVE, ExactSearch
from .watch cimport CONVERGED, ITERATION_LIMIT, STALLED, TIME_LIMIT


@cython.final
cdef class InnerSolver:
    def __init__(self, Lagrangian lagrangian, Watch watch):
        self.lagrangian, self.watch = lagrangian, watch
        self.newton = NewtonStep(lagrangian)
        self.search = ExactSearch(lagrangian)

    cdef int minimise(self, index limit) except -1 nogil:
        """Take at most `limit` steps towards the gradient's tolerance, and return the `Outcome`."""
        cdef index taken = 0
        cdef int move = NO_MOVE
        while True:
            self.lagrangian.update_gradient()
            if self.largest_excess() <= 1:
                return CONVERGED
            if self.watch.expired():
                return TIME_LIMIT
            if taken == limit:
                return ITERATION_LIMIT
            self.newton.compute(self.search.direction, move == TO_BOUND)
            move = self.search.move()
            if move == NO_MOVE:
                return STALLED
            taken += 1
            self.steps += 1

    cdef double largest_excess(self) noexcept nogil:
        cdef index j
        cdef double excess, largest = 0
        for j in range(self.lagrangian.n):
            excess = self.lagrangian.excess(j, self.lagrangian.gradient[j])
            if excess != excess:
                return INFINITY
            largest = larger(largest, excess)
        return largest
