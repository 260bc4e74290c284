from pyomo_algencan._translation.expressions.recorder cimport Recorder, Value

# Operators of Pyomo that are spelled with several operations of the tape.
cdef enum:
    UNKNOWN = 100
    RANGE
    NOT_EQUAL
    NOT

cdef int operation_of(object node) except -1
cdef list arguments_of(object node, int operation)
cdef Value combine(Recorder recorder, object node, int operation, Value* arguments) except *
cdef Value multiply(Recorder recorder, Value left, Value right) except *
