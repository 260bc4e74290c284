cimport cython

from cython_core.support.memory cimport Arena, index


@cython.final
cdef class RowCache:
    # The rows of a borrowed matrix; those of its transpose serve as its columns.
    # Lines that are not contiguous are copied into a cache when first used, as long as few are in use.
    cdef Arena arena
    cdef const double* data
    cdef index count, length
    cdef index spacing, stride  # in numbers: from one line to the next, and along a line
    cdef index threads
    cdef double* cache
    cdef index capacity, used
    cdef index* slot  # of each line in the cache, or -1
    cdef index* owner  # the line in each slot
    cdef index* last_use  # of each slot, as a value of `clock`
    cdef index clock
    cdef index* missing
    cdef const double** pointers
    cdef double* spread  # zero between calls

    # The call at hand, for the threads that share it
    cdef index n_lines
    cdef const double* weights
    cdef double* out

    cdef index threads_for(self, double numbers) noexcept nogil
    cdef double cost(self, const index* chosen, index count) noexcept nogil
    cdef bint load(self, const index* chosen, index count) noexcept nogil
    cdef const double* locate(self, index line, index* stride) noexcept nogil
    cdef void combine(self, const index* chosen, const double* weights, index count, double* out) noexcept nogil
    cdef void combine_across(self, const index* chosen, const double* weights, index count, double* out) noexcept nogil
