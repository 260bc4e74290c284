cimport cython


cpdef enum Outcome:
    CONVERGED
    INFEASIBLE
    LOCALLY_INFEASIBLE
    UNBOUNDED
    ITERATION_LIMIT
    TIME_LIMIT
    INTERRUPTED
    STALLED


@cython.final
cdef class Watch:
    cdef double deadline, next_poll

    cdef void start(self, double seconds) noexcept nogil
    cdef int expired(self) except -1 nogil
