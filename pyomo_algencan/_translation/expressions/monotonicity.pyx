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
    KINKED = 4  # some use of it would have a kink, or an infinite curvature, if it were an absolute value


cdef list find_convex_absolutes(Recorder recorder, list outputs, list directions):
    """Return their atoms. A direction is 1 if that output is better low, -1 if high, or 0."""
    cdef unsigned char[::1] wishes = np.zeros(recorder.nodes.size, dtype=np.uint8)
    cdef const unsigned char[::1] positive = find_positive(recorder)
    cdef int atom, direction, wish, edge, kinked
    cdef double exponent
    cdef const Value* edges
    cdef const Node* node
    cdef list found = []
    for atom, direction in zip(outputs, directions):
        wishes[atom - FIRST_NODE] |= KINKED | (scaled(LOW, direction) if direction else EITHER)
    for atom in range(FIRST_NODE + recorder.nodes.size - 1, FIRST_NODE, -1):
        node, edges, wish = node_of(recorder, atom), edges_of(recorder, atom), wishes[atom - FIRST_NODE]
        if node.operation == ops.ABS and node.opens and wish == LOW | KINKED:
            found.append(atom)
        elif wish:
            exponent = 2 if node.operation == ops.SQUARE else edges[1].constant if node.operation == ops.POWER else 0
            wish, kinked = wish & EITHER, 0 if exponent >= 2 and edges[0].constant == 0 else KINKED
            if not (exponent > 1 and is_positive(edges[0], positive)):
                wish = wish_for_arguments(node.operation, edges, wish)
            for edge in range(node.end - node.start):
                if edges[edge].atom >= FIRST_NODE:
                    wishes[edges[edge].atom - FIRST_NODE] |= scaled(wish, edges[edge].factor) | kinked
    return found[::-1]


cdef object find_positive(Recorder recorder):
    """The nodes that are nowhere negative, whether or not their absolute values are split."""
    cdef unsigned char[::1] positive = np.zeros(recorder.nodes.size, dtype=np.uint8)
    cdef int place, edge
    cdef const Value* edges
    cdef const Node* node
    for place in range(recorder.nodes.size):
        node, edges = node_of(recorder, FIRST_NODE + place), edges_of(recorder, FIRST_NODE + place)
        positive[place] = node.operation in (ops.ABS, ops.SQUARE, ops.SQRT, ops.EXP, ops.SUM, ops.POWER)
        if node.operation == ops.SUM or node.operation == ops.POWER:
            for edge in range(node.end - node.start if node.operation == ops.SUM else 1):
                positive[place] &= is_positive(edges[edge], positive)
    return positive


cdef inline bint is_positive(Value value, const unsigned char[::1] positive) noexcept:
    return value.atom >= FIRST_NODE and positive[value.atom - FIRST_NODE] and value.factor >= 0 and value.constant >= 0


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
