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
