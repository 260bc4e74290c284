"""The active-set solver of the subproblems."""

cimport cython
from libc.math cimport INFINITY

from .kernels cimport larger
from .line_search cimport NO_MOVE, TINY, TO_BOUND, ExactSearch
from .watch cimport CONVERGED, ITERATION_LIMIT, STALLED, TIME_LIMIT

# Besides its columns, a step reads about this many numbers for each row.
cdef index STEP_PASSES = 30
# After this many steps that leave the variables as they are, what remains of the gradient is rounding.
cdef index TINY_STEPS = 20


@cython.final
cdef class InnerSolver:
    def __init__(self, Lagrangian lagrangian, Watch watch):
        self.lagrangian, self.watch = lagrangian, watch
        self.newton = NewtonStep(lagrangian)
        self.search = ExactSearch(lagrangian)

    cdef int minimise(self, index limit) except -1 nogil:
        """Take at most `limit` steps towards the gradient's tolerance, and return the `Outcome`."""
        cdef index taken = 0, tiny = 0
        cdef int move = NO_MOVE
        self.lagrangian.update_gradient()
        self.credit = 0
        cdef bint whole = True
        while self.largest_excess() > 1:
            if self.watch.expired():
                return TIME_LIMIT
            if taken == limit:
                return ITERATION_LIMIT
            self.newton.compute(self.search.direction, move == TO_BOUND)
            move = self.search.move()
            tiny += move == TINY
            if move == NO_MOVE or tiny > TINY_STEPS:
                if whole:
                    return STALLED
                self.credit = INFINITY
            whole = self.price()
            taken += 1
            self.steps += 1
        return CONVERGED

    cdef bint price(self) noexcept nogil:
        """Update the gradient, and say whether all of it is known.

        The whole gradient reads every dense row whose estimate has changed, which can cost many steps. So the steps
        stay among the last one's columns until they have cost as much, or have nothing left to gain there.
        """
        cdef double length = max(self.lagrangian.m, self.lagrangian.model.n_operands)
        self.credit += length * (self.newton.size + STEP_PASSES)
        if self.lagrangian.prepare_gradient() > self.credit:
            self.lagrangian.finish_gradient_on(self.search.direction)
            if self.largest_excess() > 1:
                return False
        self.lagrangian.finish_gradient()
        self.credit = 0
        return True

    cdef double largest_excess(self) noexcept nogil:
        cdef index j
        cdef double excess, largest = 0
        for j in range(self.lagrangian.n):
            excess = self.lagrangian.excess(j, self.lagrangian.gradient[j])
            if excess != excess:
                return INFINITY
            largest = larger(largest, excess)
        return largest
