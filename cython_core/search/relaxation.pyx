"""What the tree asks of a solver of relaxations."""

from libc.math cimport INFINITY

from cython_core.support.memory cimport from_array, to_array

from cython_core.support.outcome import Outcome


cdef class Relaxation:
    """A subclass in Python defines `solve_box`, which returns the outcome, x, the objective, the bound and slopes."""

    def __init__(self, index n):
        self.arena, self.n = Arena(), n
        self.x, self.slopes = self.arena.doubles(n), self.arena.doubles(n)
        self.objective, self.bound = INFINITY, -INFINITY

    cdef int solve(self, const double* lower, const double* upper, double cutoff, bint exact) except -1:
        outcome, x, self.objective, self.bound, slopes = self.solve_box(
            to_array(lower, self.n), to_array(upper, self.n), cutoff, exact
        )
        from_array(x, self.x, self.n)
        from_array(slopes, self.slopes, self.n)
        return outcome

    cdef double probe(self, index variable, double low, double high, double cutoff, index steps) except? -1:
        return self.bound

    cpdef object save(self):
        return None

    cpdef restore(self, object saved):
        pass

    def run(self, const double[::1] lower, const double[::1] upper, double cutoff=INFINITY):
        """`solve`, for Python."""
        if not lower.shape[0] == upper.shape[0] == self.n:
            raise ValueError("The box has the wrong size.")
        return Outcome(self.solve(&lower[0], &upper[0], cutoff, True))

    def point(self):
        return to_array(self.x, self.n)

    def gradient(self):
        return to_array(self.slopes, self.n)
