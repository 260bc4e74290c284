cimport cython

from cython_core.support.memory cimport index


@cython.final
cdef class Buffer:
    # A growing array of C structs, few enough to be counted by an int. Growing moves them.
    cdef char* data
    cdef index size, capacity, item_size

    cdef int grow(self) except -1
    cdef object view(self, object dtype)


cdef inline void* append(Buffer buffer) except NULL:
    # Room for one more item.
    if buffer.size == buffer.capacity:
        buffer.grow()
    buffer.size += 1
    return buffer.data + (buffer.size - 1) * buffer.item_size
