"""The growing arrays in which a tape and the plans of its derivatives are written."""

cimport cython
from cpython.buffer cimport PyBUF_WRITE
from cpython.memoryview cimport PyMemoryView_FromMemory
from libc.stdlib cimport free, realloc

import numpy as np

cdef index MOST_ITEMS = 1 << 29  # leaves an int room for the sum of a few counts


@cython.final
cdef class Buffer:
    def __cinit__(self, index item_size):
        self.item_size = item_size
        self.grow()

    def __dealloc__(self):
        free(self.data)

    cdef int grow(self) except -1:
        cdef index capacity = max(2 * self.capacity, 16)
        cdef void* data = realloc(self.data, capacity * self.item_size) if capacity <= MOST_ITEMS else NULL
        if data == NULL:
            raise MemoryError(f"no room for {capacity:,} items of a tape")
        self.data, self.capacity = <char*>data, capacity
        return 0

    cdef object view(self, object dtype):
        """The items as an array, which is valid until the buffer grows or is freed."""
        return np.frombuffer(PyMemoryView_FromMemory(self.data, self.size * self.item_size, PyBUF_WRITE), dtype)
