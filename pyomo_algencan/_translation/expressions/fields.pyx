"""The parts of Pyomo's nodes, each read in the quickest way that `pyomo_internals` has found.

Pyomo's own `args` runs Python code, which would take as long as all the rest of a translation.
"""

from pyomo_algencan._support import pyomo_internals as internals

cdef extern from *:
    """
    #include <structmember.h>
    #define MEMBER_OFFSET(descriptor) (((PyMemberDescrObject *)(descriptor))->d_member->offset)
    """
    Py_ssize_t MEMBER_OFFSET(object descriptor)

cdef bint SEPARATE = internals.SEPARATE_ARGUMENTS
cdef str ONLY = internals.ONLY, LEFT = internals.LEFT, RIGHT = internals.RIGHT, ARGUMENTS = internals.ARGUMENTS
cdef str SHARED_TERMS = internals.SHARED_TERMS, TERM_COUNT = internals.TERM_COUNT
cdef str FUNCTION_NAME = internals.FUNCTION_NAME


cdef object only_of(object node):
    return getattr(node, ONLY) if SEPARATE else getattr(node, ARGUMENTS)[0]


cdef object left_of(object node):
    return getattr(node, LEFT) if SEPARATE else getattr(node, ARGUMENTS)[0]


cdef object right_of(object node):
    return getattr(node, RIGHT) if SEPARATE else getattr(node, ARGUMENTS)[1]


cdef Py_ssize_t count_terms(object node) except -1:
    return node.nargs() if SHARED_TERMS is None else getattr(node, TERM_COUNT)


cdef list terms_of(object node):
    """A list whose first `count_terms(node)` items are the sum's terms: Pyomo's own, or else a new one."""
    return list(node.args) if SHARED_TERMS is None else getattr(node, SHARED_TERMS)


cdef list rejoined_terms_of(object node, dict copies):
    """As `terms_of`, but sums that extend one another share a list again. `copies` keeps each sum and list alive.

    Without that, a recurrence would take a tape of quadratic size.
    """
    cdef list terms, shared
    cdef Py_ssize_t place, common
    if id(node) not in copies:
        terms = terms_of(node)
        opening = tuple(map(id, terms[:2]))
        shared = copies.setdefault(opening, terms)
        common = min(len(terms), len(shared))
        for place in range(common):
            if terms[place] is not shared[place]:
                shared = copies[opening] = terms
                break
        else:
            shared.extend(terms[common:])
        copies[id(node)] = node, shared
    return copies[id(node)][1]


cdef object function_name(object node):
    return node.getname() if FUNCTION_NAME is None else getattr(node, FUNCTION_NAME)


cdef Py_ssize_t slot_offset(object slots, int place) except -1:
    """Where instances keep one of a group of slots from `pyomo_internals`, or 0 if the group was not found."""
    return 0 if slots is None else MEMBER_OFFSET(slots[place])
