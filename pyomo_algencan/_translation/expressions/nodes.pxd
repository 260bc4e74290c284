from cpython.object cimport PyObject

# What the walker does with a node depends on its kind alone. The kinds up to CONSTANT hold no variable.
cdef enum Kind:
    NUMBER
    PARAMETER
    CONSTANT  # an expression of parameters and units
    VARIABLE
    MONOMIAL
    SUM
    NEGATION
    PRODUCT
    DIVISION
    NAMED
    MATRIX_ROW
    FUNCTION  # any other operation

cdef Kind kind_of(object node) except *
cdef double constant_value(object node, int depth=*) except? -1
cdef Py_ssize_t slot_offset(object descriptor) except -1


cdef inline PyObject* read_slot(PyObject* node, Py_ssize_t offset) noexcept:
    # A borrowed reference, or NULL if the slot was never set.
    return (<PyObject**>(<char*>node + offset))[0]
