cimport cython

from pyomo_algencan._translation.expressions.dependencies cimport Notes
from pyomo_algencan._translation.expressions.operands cimport Operands
from pyomo_algencan._translation.expressions.recorder cimport Recorder, Value
from pyomo_algencan._translation.expressions.linear_terms cimport Terms


@cython.final
@cython.no_gc
cdef class Known:
    # A subexpression that has been read, and need not be read again.
    cdef object node  # kept alive, since its address identifies it
    cdef Terms terms  # each atom once; None if `value` says it all
    cdef double constant  # beside `terms`
    cdef Value value  # the whole as one term, made on first use
    cdef bint has_value
    cdef Py_ssize_t n_arguments  # of a sum
    cdef Py_ssize_t last_expression  # that used it
    cdef Py_ssize_t first_note, end_note  # of those taken while it was read


@cython.final
@cython.freelist(16)
cdef class Frame:
    # An operation whose arguments are being read.
    cdef object node
    cdef list arguments
    cdef Py_ssize_t position, n_arguments
    cdef double weight
    cdef int operation  # SUM hands its weight down; the others have their arguments read apart
    cdef Value[3] values  # of the arguments so far
    cdef Py_ssize_t start  # where the terms of the current one begin
    cdef double outer_constant  # of the enclosing expression, set aside meanwhile
    cdef Py_ssize_t first_note


@cython.final
cdef class Walker:
    cdef readonly Notes notes
    cdef readonly Operands operands
    cdef readonly Recorder recorder
    cdef readonly Terms terms  # of every expression so far, one after another
    cdef double constant  # of the expression being read
    cdef double magnitude  # the sum of the sizes of the parts of `constant`, which bounds its rounding error
    cdef list stack  # of Frames: the operations that have been entered and not finished
    cdef dict known  # by address
    cdef dict visits  # by address, to each named expression and to each list of a sum's arguments
    cdef dict prefixes  # by the address of such a list, the latest Known sum over its first items
    cdef dict copies  # the terms of sums, where Pyomo's own list is out of reach
    cdef int remembering  # how many frames on the stack will end as Known terms
    cdef int depth  # how many frames on the stack are nonlinear operations
    cdef Py_ssize_t n_expressions

    cdef int add(self, object expression, double weight) except -1
    cdef int enter(self, object node, double weight) except -1
    cdef int enter_sum(self, object node, double weight) except -1
    cdef int enter_named(self, object node, double weight) except -1
    cdef int enter_operation(self, object node, double weight) except -1
    cdef int count_visit(self, object address) except -1
    cdef Frame push_apart(self, object node, int operation, double weight)
    cdef int resume_sum(self, Frame frame) except -1
    cdef int resume_operation(self, Frame frame) except -1
    cdef int remember(self, Frame frame) except -1
    cdef bint read_leaf(self, object node, Value* value) except -1
    cdef int add_known(self, Known known, double weight) except -1
    cdef int add_value(self, Value value, double weight) except -1
    cdef int add_matrix_row(self, object row, double weight) except -1
    cdef int add_variable(self, object variable, double weight) except -1
    cdef void add_constant(self, double number) noexcept
