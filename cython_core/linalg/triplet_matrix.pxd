cimport cython

from cython_core.support.memory cimport Arena, index


@cython.final
cdef class TripletMatrix:
    # The upper triangle of a sparse symmetric matrix, as entries in order of first appearance, with a hash index.
    # Entries stay when their values are cleared, so a pattern that has settled needs no new analysis.
    cdef Arena arena
    cdef index count, capacity
    cdef index* first
    cdef index* second
    cdef double* values
    cdef index* buckets  # 2 * capacity of them, each an entry + 1, or 0 if empty
    cdef index expected  # the entry that follows the one last added, which is usually the next to be

    cdef int add(self, index i, index j, double value) except -1 nogil
    cdef index* bucket(self, index i, index j) noexcept nogil
    cdef int allocate(self, index capacity) except -1
