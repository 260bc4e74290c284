cimport cython

from cython_core.support.memory cimport Arena, index


@cython.final
cdef class SparseProducts:
    # A sparse matrix by rows, in which *runs* of like rows are multiplied by vector operations. The rows of a run
    # have equal coefficients, and each of their operands either stays the same or advances by one from row to row.
    cdef Arena arena
    cdef index m
    cdef const index* start
    cdef const index* operand
    cdef const double* entry
    cdef index count
    cdef index* first  # the rows of each run are first .. last - 1; a closing run is empty
    cdef index* last

    cdef int find(self, index m, const index* start, const index* operand, const double* entry) except -1
    cdef bint continues(self, index first, index row) noexcept nogil
    cdef void multiply(self, const double* vector, double* out) noexcept nogil
