"""Raw buffers for code that runs without the GIL."""

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

import numpy as np

cdef extern from * nogil:
    """
    #if defined(_WIN32)
    static double physical_bytes(void) { return 1e300; }  /* it grants only what it has */
    #else
    #include <unistd.h>
    static double physical_bytes(void) { return (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE); }
    #endif
    """
    double physical_bytes()

# A system may grant more than it has, and kill the process that uses it. A matrix and its factor must both fit.
cdef double LARGEST_SHARE = 0.45


cdef void* address(object array) except NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
    cdef void* first = view.buf
    PyBuffer_Release(&view)
    return first


cdef class Arena:
    def __cinit__(self):
        self.arrays = []

    cdef void* keep(self, object array) except NULL:
        self.arrays.append(array)
        return address(array)

    cdef double* doubles(self, index count) except NULL:
        return <double*> self.keep(np.zeros(count))

    cdef index* indices(self, index count) except NULL:
        return <index*> self.keep(np.zeros(count, dtype=np.intp))

    cdef flag* flags(self, index count) except NULL:
        return <flag*> self.keep(np.zeros(count, dtype=np.uint8))

    cdef double* copy_doubles(self, object values) except NULL:
        return <double*> self.keep(np.array(values, dtype=np.float64, order="C"))

    cdef const double* borrow_doubles(self, object values) except NULL:
        return <double*> self.keep(np.ascontiguousarray(values, dtype=np.float64))

    cdef const index* borrow_indices(self, object values) except NULL:
        return <index*> self.keep(np.ascontiguousarray(values, dtype=np.intp))


cdef class Scratch:
    def __dealloc__(self):
        free(self.data)

    cdef double* reserve(self, index count) except NULL nogil:
        cdef bint fits
        if count >= self.capacity:
            free(self.data)
            self.capacity = count + count // 2 + 1
            fits = count * <double> sizeof(double) < LARGEST_SHARE * physical_bytes()
            self.data = <double*> malloc(self.capacity * sizeof(double)) if fits else NULL
            if self.data == NULL:
                self.capacity = 0
                with gil:
                    raise MemoryError(f"no room for {count:,} numbers")
        return self.data


cdef object to_array(const double* values, index count):
    array = np.empty(count)
    memcpy(address(array), values, count * sizeof(double))
    return array


cdef object to_index_array(const index* values, index count):
    array = np.empty(count, dtype=np.intp)
    memcpy(address(array), values, count * sizeof(index))
    return array


cdef int from_array(object values, double* target, index count) except -1:
    array = np.ascontiguousarray(values, dtype=np.float64)
    if array.shape != (count,):
        raise ValueError(f"expected {count} numbers, got an array of shape {array.shape}")
    memcpy(target, address(array), count * sizeof(double))
    return 0
