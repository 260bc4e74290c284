cimport cython

from cython_core.autodiff.buffer cimport Buffer
from pyomo_algencan._translation.expressions.operands cimport Operands
from pyomo_algencan._translation.expressions.linear_terms cimport Terms

# Terms name *atoms*: variables count up from 0, forms down from -1, and the nodes of the tape up from FIRST_NODE.
cdef enum:
    FIRST_NODE = 1 << 30
    ZERO = FIRST_NODE  # the empty sum

cdef struct Value:
    # factor * atom + constant. A constant has the atom ZERO and the factor 0.
    int atom
    double factor, constant

cdef struct Node:
    int start, end  # of its edges
    unsigned char operation
    unsigned char linear
    unsigned char opens  # whether a row should look inside it, for linear terms and their absolute values


@cython.final
cdef class Recorder:
    cdef Operands operands
    cdef Buffer nodes
    cdef Buffer edges  # of Values
    cdef dict sums  # their atoms, by a digest of their edges

    cdef int add_node(self, int operation, const Value* arguments, Py_ssize_t count) except -1
    cdef int add_edge(self, Value value) except -1
    cdef int close_node(self, int operation, Py_ssize_t start) except -1
    cdef int replace_by_pair(self, int atom, int first_variable) except -1
    cdef Value collapse(self, Terms terms, Py_ssize_t start, double constant) except *
    cdef int close_sum(self, Py_ssize_t start) except -1
    cdef int add_quadratic_forms(self, Terms terms, Py_ssize_t start) except -1


cdef inline Value constant_of(double number) noexcept:
    return Value(ZERO, 0, number)


cdef inline Node* node_of(Recorder recorder, int atom) noexcept:
    return <Node*>recorder.nodes.data + (atom - FIRST_NODE)


cdef inline Value* edges_of(Recorder recorder, int atom) noexcept:
    return <Value*>recorder.edges.data + node_of(recorder, atom).start


cdef inline bint is_linear(Recorder recorder, int atom) noexcept:
    return atom < FIRST_NODE or node_of(recorder, atom).linear


cdef inline bint opens(Recorder recorder, int atom) noexcept:
    return atom < FIRST_NODE or node_of(recorder, atom).opens
