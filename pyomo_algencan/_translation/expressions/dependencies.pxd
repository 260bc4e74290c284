cimport cython


@cython.final
cdef class Notes:
    # The k-th note says that the attribute names[k] of owners[k] was seen[k]. If its name is None, it stands for the
    # earlier notes from owners[k] up to seen[k]; if its owner is None too, for something that cannot be watched.
    cdef list owners, names, seen

    cdef int add(self, object owner, object name, object seen) except -1
    cdef int watch(self, object owner, str name) except -1
    cdef int watch_fixed(self, object variable) except -1
    cdef int watch_named(self, object expression) except -1
    cdef int watch_tree(self, object root) except -1
    cdef int repeat(self, Py_ssize_t first, Py_ssize_t end) except -1
    cdef int distrust(self) except -1
    cdef double read(self, object node) except? -1
