"""Notes on whatever the walker read that a user can change, so that a row need be read again only if it has.

Pyomo's expressions are immutable but for their parameters, named expressions and variables.
"""

cimport cython
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check

from pyomo_algencan._translation.expressions cimport nodes
from pyomo_algencan._translation.expressions.nodes cimport Kind, constant_value, kind_of

import numpy as np
from pyomo.core.expr import ExternalFunctionExpression
from pyomo.core.expr.numvalue import NumericConstant

from pyomo_algencan._support import pyomo_internals as internals

cdef str FIXED = internals.FIXED, VALUE = internals.VALUE
cdef str PARAMETER_VALUE = internals.PARAMETER_VALUE, DEFINITION = internals.DEFINITION
cdef tuple NUMBERS = (float, int, np.number)
cdef tuple UNCHANGING = (NumericConstant, internals.UNIT_TYPES)


@cython.final
cdef class Notes:
    def __cinit__(self):
        self.owners, self.names, self.seen = [], [], []

    def __len__(self):
        return len(self.owners)

    def count_changes(self):
        """Return, for each k up to the number of notes, how many of the first k no longer hold."""
        cdef Py_ssize_t[::1] counts = np.zeros(len(self.owners) + 1, dtype=np.intp)
        cdef Py_ssize_t note
        cdef bint changed
        for note in range(len(self.owners)):
            owner, name, seen = self.owners[note], self.names[note], self.seen[note]
            if name is not None:
                now = getattr(owner, name)
                changed = now is not seen and not (type(now) is type(seen) and isinstance(now, NUMBERS) and now == seen)
            else:
                changed = owner is None or counts[<Py_ssize_t>seen] > counts[<Py_ssize_t>owner]
            counts[note + 1] = counts[note] + changed
        return np.asarray(counts)

    cdef int add(self, object owner, object name, object seen) except -1:
        self.owners.append(owner)
        self.names.append(name)
        self.seen.append(seen)
        return 0

    cdef int watch(self, object owner, str name) except -1:
        return self.add(owner, name, getattr(owner, name))

    cdef int watch_fixed(self, object variable) except -1:
        self.watch(variable, FIXED)
        return self.watch(variable, VALUE)

    cdef int watch_named(self, object expression) except -1:
        return self.watch(expression, DEFINITION) if hasattr(expression, DEFINITION) else self.distrust()

    cdef int watch_tree(self, object root) except -1:
        """Watch all that the value of an expression depends on."""
        cdef list waiting = [root]
        cdef Kind kind
        while waiting:
            node = waiting.pop()
            kind = kind_of(node)
            if kind == nodes.NUMBER:
                if not (node is None or isinstance(node, NUMBERS)):
                    self.distrust()
            elif kind == nodes.PARAMETER:
                self.watch(node, PARAMETER_VALUE)
                if not isinstance(getattr(node, PARAMETER_VALUE), NUMBERS):
                    self.distrust()
            elif kind == nodes.VARIABLE:
                self.watch_fixed(node)
            elif kind == nodes.MATRIX_ROW or isinstance(node, ExternalFunctionExpression):
                self.distrust()
            elif node.is_expression_type():
                if kind == nodes.NAMED:
                    self.watch_named(node)
                waiting.extend(node.args)
            elif not isinstance(node, UNCHANGING):
                self.distrust()
        return 0

    cdef int repeat(self, Py_ssize_t first, Py_ssize_t end) except -1:
        """Let the notes on a shared subexpression count for one more use of it."""
        return self.add(first, None, end) if end > first else 0

    cdef int distrust(self) except -1:
        """Have the current row read at every solve."""
        return self.add(None, None, None)

    cdef double read(self, object node) except? -1:
        """The value of a node whose kind is at most CONSTANT, which is watched from now on."""
        if PyFloat_Check(node):
            return PyFloat_AS_DOUBLE(node)
        if type(node) is not int:
            if kind_of(node) == nodes.PARAMETER and isinstance(getattr(node, PARAMETER_VALUE), NUMBERS):
                self.watch(node, PARAMETER_VALUE)
            else:
                self.watch_tree(node)
        return constant_value(node)
