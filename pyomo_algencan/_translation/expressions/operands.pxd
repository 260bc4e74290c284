from cpython.object cimport PyObject

cdef enum:
    RECENT_SLOTS = 16384  # a power of two; room for the variables of a long row with few collisions

cdef struct Variable:
    PyObject* address
    int column
    bint fixed
    double value  # meaningful if fixed


cdef class Operands:
    # Variables are numbered 0, 1, ... as they are met, and forms -1, -2, ..., since the number of variables is known
    # only at the end. `variables` keeps each one alive, so its address identifies it.
    cdef readonly list variables
    cdef readonly list blocks  # (matrix, columns), in the order of their forms
    cdef dict columns  # by address
    cdef Variable recent[RECENT_SLOTS]  # a cache in front of `columns`, which needs no Python object for a look-up
    cdef dict first_forms  # by MatrixProduct; None if all its variables are fixed
    cdef dict shared_first_forms  # by memory and columns
    cdef int n_forms

    cdef Variable* look_up(self, object variable, Variable* slot) except NULL
    cdef int add_block(self, object matrix, object columns) except -1
    cdef object first_form(self, object product)


cdef inline Variable* find_variable(Operands operands, PyObject* variable) except NULL:
    # The result holds until the next look-up. Objects are aligned to 16 bytes, so the low bits say nothing.
    cdef Variable* slot = &operands.recent[(<size_t>variable >> 4) & (RECENT_SLOTS - 1)]
    return slot if slot.address == variable else operands.look_up(<object>variable, slot)
