cimport cython

from cython_core.support.memory cimport Arena, index


@cython.final
cdef class Sides:
    # The finite bounds of some unknowns in a primal-dual interior method, each with a slack and a price.
    cdef Arena arena
    cdef index count
    cdef index* unknown
    cdef double* sign  # 1 for a lower bound
    cdef double* slack
    cdef double* price
    cdef double* target  # of slack × price
    cdef double* price_step

    cdef void add(self, index unknown, double sign, double slack, double price) noexcept nogil
    cdef void add_curvature(self, double* diagonal) noexcept nogil
    cdef void add_pull(self, double* right) noexcept nogil
    cdef double follow(self, const double* move) noexcept nogil
    cdef void correct(self, const double* move, double longest) noexcept nogil
    cdef void advance(self, const double* move, double t) noexcept nogil
    cdef double gap_after(self, const double* move, double t) noexcept nogil
    cdef bint holds(self, index side, const double* move) noexcept nogil
