"""Finding the absolute values, inside nonlinear terms, that every row would rather have small."""

from libc.math cimport floor

from cython_core.autodiff cimport operations as ops
from pyomo_algencan._translation.expressions.recorder cimport FIRST_NODE, Node, Recorder, Value, edges_of, node_of

import numpy as np

# What the rows may gain from in a node. An unused node has neither bit.
cdef enum:
    LOW = 1
    HIGH = 2
    EITHER = 3


cdef list find_convex_absolutes(Recorder recorder, list outputs, list directions):
    """Return their atoms. A direction is 1 if that output is better low, -1 if high, or 0."""
    cdef unsigned char[::1] wishes = np.zeros(recorder.nodes.size, dtype=np.uint8)
    cdef int atom, direction, wish, edge
    cdef const Value* edges
    cdef const Node* node
    cdef list found = []
    for atom, direction in zip(outputs, directions):
        wishes[atom - FIRST_NODE] |= scaled(LOW, direction) if direction else EITHER
    for atom in range(FIRST_NODE + recorder.nodes.size - 1, FIRST_NODE, -1):
        node, edges, wish = node_of(recorder, atom), edges_of(recorder, atom), wishes[atom - FIRST_NODE]
        if node.operation == ops.ABS and node.opens and wish == LOW:
            found.append(atom)
        elif wish:
            wish = wish_for_arguments(node.operation, edges, wish)
            for edge in range(node.end - node.start):
                if edges[edge].atom >= FIRST_NODE:
                    wishes[edges[edge].atom - FIRST_NODE] |= scaled(wish, edges[edge].factor)
    return found[::-1]


cdef int wish_for_arguments(int operation, const Value* edges, int wish) noexcept:
    if operation == ops.SUM or operation == ops.EXP:
        return wish
    if operation == ops.POWER and edges[1].constant != floor(edges[1].constant):
        wish = scaled(wish, edges[1].constant)
    elif operation != ops.LOG and operation != ops.LOG10 and operation != ops.SQRT:
        return EITHER
    return wish | HIGH  # which helps the argument into the function's domain


cdef inline int scaled(int wish, double factor) noexcept:
    return wish if factor > 0 or wish == EITHER else EITHER - wish
