from cython_core.support.memory cimport Arena, index


cdef class Relaxation:
    # The continuous problem at the nodes of a search, which differ only in their bounds. All is in the problem's own
    # units, and includes its constant.
    cdef Arena arena
    cdef readonly index n
    cdef readonly bint is_quick  # whether `probe` is worth calling
    cdef readonly long long steps, factorisations  # so far

    # What the last `solve` found
    cdef double* x
    cdef double* slopes  # the bound grows by these times a variable's distance from its best end of the box
    cdef readonly double objective
    cdef readonly double bound  # holds whatever the outcome and the rounding in the solve; infinite after INFEASIBLE

    # Go on from wherever the last call ended. The outcome is CONVERGED, INFEASIBLE, UNBOUNDED or TIME_LIMIT; or
    # ITERATION_LIMIT once the bound has reached the cutoff, or, unless `exact`, once it clearly will not; or STALLED.
    cdef int solve(self, const double* lower, const double* upper, double cutoff, bint exact) except -1
    # After a solve that converged: a bound for the same box with one variable confined, from at most so many steps.
    # It leaves everything as it was.
    cdef double probe(self, index variable, double low, double high, double cutoff, index steps) except? -1
    # A compact record of where the last solve ended, from which a later one can go on.
    cpdef object save(self)
    cpdef restore(self, object saved)
