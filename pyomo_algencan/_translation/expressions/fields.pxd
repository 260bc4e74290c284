from cpython.object cimport PyObject

cdef object only_of(object node)
cdef object left_of(object node)
cdef object right_of(object node)
cdef Py_ssize_t count_terms(object node) except -1
cdef list terms_of(object node)
cdef list rejoined_terms_of(object node, dict copies)
cdef object function_name(object node)
cdef Py_ssize_t slot_offset(object slots, int place) except -1


cdef inline PyObject* read_slot(PyObject* node, Py_ssize_t offset) noexcept:
    # A borrowed reference, or NULL if the slot was never set.
    return (<PyObject**>(<char*>node + offset))[0]
