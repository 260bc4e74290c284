cimport cython


@cython.final
cdef class Deadline:
    cdef double end_time, next_poll
    cdef bint hurried  # whether work was refused for lack of time, which then explains a lack of progress

    cdef void start(self, double seconds) noexcept nogil
    cdef int expired(self) except -1 nogil
    cdef bint is_limited(self) noexcept nogil
    cdef bint allows(self, double seconds) noexcept nogil
    cdef void end(self) noexcept nogil
    cdef double now(self) noexcept nogil
