ctypedef Py_ssize_t index
ctypedef unsigned char flag


cdef class Arena:
    # Keeps arrays alive for an object that holds raw pointers into them. NumPy allocates, so a request that is
    # too large raises MemoryError, and pages that are never touched cost nothing.
    cdef list arrays

    cdef void* keep(self, object array) except NULL
    cdef double* doubles(self, index count) except NULL
    cdef index* indices(self, index count) except NULL
    cdef flag* flags(self, index count) except NULL
    cdef double* copy_doubles(self, object values) except NULL
    cdef const double* borrow_doubles(self, object values) except NULL
    cdef const index* borrow_indices(self, object values) except NULL


cdef class Scratch:
    # A buffer that grows without the GIL. Growing discards its contents.
    cdef double* data
    cdef index capacity

    cdef double* reserve(self, index count) except NULL nogil


cdef object to_array(const double* values, index count)
cdef object to_index_array(const index* values, index count)
cdef int from_array(object values, double* target, index count) except -1
