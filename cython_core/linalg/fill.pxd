from cython_core.support.memory cimport index


cdef void sort_by(index n, index count, const index* key, const index* given, index* start, index* out) noexcept nogil
