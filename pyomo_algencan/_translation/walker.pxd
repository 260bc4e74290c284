cimport cython

from pyomo_algencan._translation.operands cimport Operands
from pyomo_algencan._translation.terms cimport Terms


@cython.final
cdef class Walker:
    cdef readonly Operands operands
    cdef readonly Terms terms  # of every expression so far, one after another
    cdef double constant  # of the expression being read
    cdef double magnitude  # the sum of the sizes of the parts of `constant`, which bounds its rounding error
    cdef list stack  # of Frames: the operations that have been entered and not finished
    cdef dict named  # by address, each named expression met: its Affine, or None if that was not kept
    cdef int named_depth  # how many named expressions on the stack are being recorded

    cdef int add(self, object expression, double weight) except -1
    cdef int enter(self, object node, double weight) except -1
    cdef int enter_named(self, object node, double weight) except -1
    cdef int enter_apart(self, object node, double weight) except -1
    cdef int resume_sum(self, object top) except -1
    cdef int resume_apart(self, object top) except -1
    cdef int finish_operation(self, object top) except -1
    cdef int add_affine(self, object value, double weight) except -1
    cdef int add_matrix_row(self, object row, double weight) except -1
    cdef int add_variable(self, object variable, double weight) except -1
    cdef void add_constant(self, double number) noexcept
