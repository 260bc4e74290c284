cimport cython

from cython_core.support.memory cimport Arena, index


@cython.final
cdef class SingleGram:
    # Sums of the weighted squares of a borrowed matrix's rows. Only the lower triangle, by rows, is formed.
    cdef Arena arena
    cdef index height, width
    cdef const double* matrix
    cdef const double* squared_norms
    cdef float* panel
    cdef float* total

    cdef void add_light_rows(self, double* weights, double* out) noexcept nogil
    cdef double typical_size(self, const double* weights) noexcept nogil
