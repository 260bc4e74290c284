"""Reading an expression into terms and a constant, without recursion.

Weights go down the tree: a sum, a negation or a constant factor hands its weight to its arguments, whose terms are
written once, in their final place. Any other operation has its arguments read *apart*, each into a Value, and becomes
a node of the tape. Such a node is a term like any other.
"""

cimport cython
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_CheckExact
from cpython.list cimport PyList_GET_ITEM
from cpython.object cimport PyObject
from libc.math cimport fabs, isfinite

from cython_core.autodiff cimport operations as ops
from pyomo_algencan._translation.expressions cimport nodes
from pyomo_algencan._translation.expressions.fields cimport (
    count_terms, left_of, only_of, read_slot, rejoined_terms_of, right_of, slot_offset, terms_of
)
from pyomo_algencan._translation.expressions.nodes cimport Kind, kind_of
from pyomo_algencan._translation.expressions.dependencies cimport Notes
from pyomo_algencan._translation.expressions.operands cimport Operands, Variable, find_variable
from pyomo_algencan._translation.expressions.operators cimport UNKNOWN, arguments_of, combine, multiply, operation_of
from pyomo_algencan._translation.expressions.recorder cimport ZERO, Recorder, Value, constant_of
from pyomo_algencan._translation.expressions.separation cimport collapse_nonlinear
from pyomo_algencan._translation.expressions.linear_terms cimport Terms, append_term

from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.core.expr.numvalue import value as pyomo_value

from pyomo_algencan._arrays.total import ArraySum
from pyomo_algencan._support import pyomo_internals as internals

# Nearly every node of a dense model is a monomial, so its two slots, if known, are read straight from memory.
cdef object Monomial = MonomialTermExpression
cdef object SlottedMonomial = Monomial if internals.MONOMIAL_SLOTS else None
cdef Py_ssize_t COEFFICIENT_SLOT = slot_offset(internals.MONOMIAL_SLOTS, 0)
cdef Py_ssize_t VARIABLE_SLOT = slot_offset(internals.MONOMIAL_SLOTS, 1)
cdef bint TERMS_ARE_COPIES = internals.SHARED_TERMS is None
cdef object Linear = LinearExpression

cdef enum:
    REMEMBER = -1  # in place of a frame's operation: its terms are kept for the next use
    SHORT = 4  # so few terms are cheaper to repeat than to share


class UnknownFunction(Exception):
    """Its argument is a node that holds a variable and has no operation on the tape."""


cdef inline Frame new_frame(object node, list arguments, Py_ssize_t n_arguments, double weight):
    cdef Frame frame = Frame.__new__(Frame)
    frame.node, frame.arguments, frame.n_arguments, frame.weight = node, arguments, n_arguments, weight
    frame.operation = ops.SUM
    return frame


cdef inline object address_of(object thing):
    return <size_t><PyObject*>thing >> 4  # the low bits are zero, which a dict hashes badly


@cython.final
cdef class Walker:
    """It remembers fixed variables and shared subexpressions, so the model must not change while it is in use."""

    def __cinit__(self, Notes notes=None):
        self.notes = Notes() if notes is None else notes
        self.operands = Operands()
        self.recorder = Recorder(self.operands)
        self.terms = Terms()
        self.stack = []
        self.known, self.visits, self.prefixes, self.copies = {}, {}, {}, {}

    cdef int add(self, object expression, double weight) except -1:
        """Add `weight * expression` to the terms and the constant."""
        cdef Frame frame
        self.n_expressions += 1
        self.enter(expression, weight)
        while self.stack:
            frame = self.stack[len(self.stack) - 1]
            if frame.operation == ops.SUM:
                self.resume_sum(frame)
            elif frame.operation == REMEMBER:
                self.remember(frame)
            else:
                self.resume_operation(frame)
        return 0

    cdef int enter(self, object node, double weight) except -1:
        """Add a leaf at once, or push a frame for the operation."""
        cdef Kind kind
        cdef double divisor
        while True:
            kind = kind_of(node)
            if kind <= nodes.CONSTANT:
                self.add_constant(weight * self.notes.read(node))
                return 0
            elif kind == nodes.VARIABLE:
                return self.add_variable(node, weight)
            elif kind == nodes.SUM:
                return self.enter_sum(node, weight)
            elif kind == nodes.MATRIX_ROW and node.product is not None and type(node) is not ArraySum:
                return self.add_matrix_row(node, weight)
            elif kind == nodes.MATRIX_ROW and node.product is not None and node.product.stand_in is not None:
                self.notes.watch(node, "product")
                return self.add_variable(node.product.stand_in, weight)
            elif kind == nodes.NAMED or kind == nodes.MATRIX_ROW:
                return self.enter_named(node, weight)
            elif kind == nodes.NEGATION:
                node, weight = only_of(node), -weight
            elif (kind == nodes.MONOMIAL or kind == nodes.PRODUCT) and kind_of(left_of(node)) <= nodes.CONSTANT:
                node, weight = right_of(node), weight * self.notes.read(left_of(node))
            elif kind == nodes.PRODUCT and kind_of(right_of(node)) <= nodes.CONSTANT:
                node, weight = left_of(node), weight * self.notes.read(right_of(node))
            elif kind == nodes.DIVISION and kind_of(right_of(node)) <= nodes.CONSTANT:
                divisor = self.notes.read(right_of(node))
                if divisor == 0:
                    raise ZeroDivisionError("division by zero")
                node, weight = left_of(node), weight / divisor
            else:
                return self.enter_operation(node, weight)

    cdef int enter_sum(self, object node, double weight) except -1:
        # Sums share their list with longer sums, so only its first items are this one's.
        cdef list terms = rejoined_terms_of(node, self.copies) if TERMS_ARE_COPIES else terms_of(node)
        cdef Frame frame = new_frame(node, terms, min(count_terms(node), len(terms)), weight)
        cdef Known known
        if type(node) is not Linear or (self.stack and frame.n_arguments > SHORT):
            address = address_of(frame.arguments)
            if self.count_visit(address) > (1 if self.remembering else 0):
                known = self.known.get(address_of(node))
                if known is not None:
                    return self.add_known(known, weight)
                self.push_apart(node, REMEMBER, weight).arguments = frame.arguments
                frame.weight = 1
                known = self.prefixes.get(address)
                if known is not None and known.n_arguments <= frame.n_arguments:
                    self.add_known(known, 1)
                    frame.position = known.n_arguments
        self.stack.append(frame)
        return 0

    cdef int enter_named(self, object node, double weight) except -1:
        address = address_of(node)
        known = self.known.get(address)
        if known is not None:
            return self.add_known(known, weight)
        if node.arg(0) is None:
            raise ValueError(f"the expression '{node.name}' is empty")
        # To remember every link of a chain would take quadratic memory, so an inner one waits until it is met again.
        if not self.remembering or self.count_visit(address):
            self.push_apart(node, REMEMBER, weight)
            weight = 1
        self.notes.watch_named(node)
        self.stack.append(new_frame(node, [node.arg(0)], 1, weight))
        return 0

    cdef int enter_operation(self, object node, double weight) except -1:
        cdef int operation = operation_of(node)
        cdef Value left, right
        cdef Frame frame
        # Quadratic forms have millions of these, and to repeat one costs no more than to look it up.
        if operation == ops.PRODUCT and self.read_leaf(left_of(node), &left) and self.read_leaf(right_of(node), &right):
            return self.add_value(multiply(self.recorder, left, right), weight)
        known = self.known.get(address_of(node))
        if known is not None:
            return self.add_known(known, weight)
        if operation != UNKNOWN:
            frame = self.push_apart(node, operation, weight)
            frame.arguments = arguments_of(node, operation)
            frame.n_arguments = len(frame.arguments)
        elif node.is_fixed():
            self.notes.distrust()
            self.add_constant(weight * pyomo_value(node))
        elif weight != 0:
            raise UnknownFunction(node)
        return 0

    cdef int count_visit(self, object address) except -1:
        """Return the number of earlier visits."""
        cdef int earlier = self.visits.get(address, 0)
        self.visits[address] = earlier + 1
        return earlier

    cdef Frame push_apart(self, object node, int operation, double weight):
        cdef Frame frame = new_frame(node, None, 0, weight)
        frame.operation, frame.start, frame.outer_constant = operation, self.terms.size, self.constant
        frame.first_note = len(self.notes.owners)
        self.constant = 0
        self.remembering += operation == REMEMBER
        self.depth += operation != REMEMBER
        self.stack.append(frame)
        return frame

    cdef int resume_sum(self, Frame frame) except -1:
        """Add arguments until one needs a frame of its own, or none is left."""
        cdef Py_ssize_t depth = len(self.stack)
        cdef PyObject* argument
        cdef PyObject* factor
        cdef PyObject* variable
        cdef double coefficient
        while frame.position < frame.n_arguments:
            argument = PyList_GET_ITEM(frame.arguments, frame.position)
            frame.position += 1
            if <PyObject*>argument.ob_type == <PyObject*>SlottedMonomial:
                factor, variable = read_slot(argument, COEFFICIENT_SLOT), read_slot(argument, VARIABLE_SLOT)
                if factor != NULL and variable != NULL:
                    if PyFloat_CheckExact(<object>factor):
                        coefficient = PyFloat_AS_DOUBLE(<object>factor)
                    elif kind_of(<object>factor) <= nodes.CONSTANT:
                        coefficient = self.notes.read(<object>factor)
                    else:
                        return self.enter(<object>argument, frame.weight)
                    self.add_variable(<object>variable, frame.weight * coefficient)
                    continue
            self.enter(<object>argument, frame.weight)
            if len(self.stack) > depth:
                return 0
        self.stack.pop()
        return 0

    cdef int resume_operation(self, Frame frame) except -1:
        """Set aside the argument just read, then enter the next one or finish."""
        cdef bint folds = frame.operation == ops.MIN or frame.operation == ops.MAX
        cdef Py_ssize_t place = min(frame.position - 1, 1 if folds else 2)
        if frame.position:
            frame.values[place] = self.recorder.collapse(self.terms, frame.start, self.constant)
            self.constant = 0
            if folds and place:
                frame.values[0] = combine(self.recorder, frame.node, frame.operation, frame.values)
        cdef bint decided = frame.operation == ops.BRANCH and frame.position == 1 and frame.values[0].atom == ZERO
        if frame.position < frame.n_arguments and not decided:
            frame.position += 1
            return self.enter(frame.arguments[frame.position - 1], 1)
        self.stack.pop()
        self.depth -= 1
        self.constant = frame.outer_constant
        if decided:  # the other branch is never read, so it may be undefined
            self.push_apart(frame.node, REMEMBER, frame.weight).first_note = frame.first_note
            self.stack.append(new_frame(frame.node, [frame.arguments[1 if frame.values[0].constant else 2]], 1, 1))
            return 0
        cdef Known known = Known.__new__(Known)
        known.node, known.has_value = frame.node, True
        known.first_note, known.end_note = frame.first_note, len(self.notes.owners)
        known.value = frame.values[0] if folds else combine(self.recorder, frame.node, frame.operation, frame.values)
        self.known[address_of(frame.node)] = known
        return self.add_value(known.value, frame.weight)

    cdef int remember(self, Frame frame) except -1:
        cdef Known known = Known.__new__(Known)
        known.node, known.terms, known.constant = frame.node, Terms(), self.constant
        known.first_note, known.end_note = frame.first_note, len(self.notes.owners)
        self.terms.merge(frame.start)
        collapse_nonlinear(self.recorder, self.terms, frame.start)
        known.terms.extend(self.terms, frame.start, 1)
        self.known[address_of(frame.node)] = known
        if frame.arguments is not None:
            known.n_arguments = count_terms(frame.node)
            self.prefixes[address_of(frame.arguments)] = known
        self.stack.pop()
        self.remembering -= 1
        self.terms.size, self.constant = frame.start, frame.outer_constant
        return self.add_known(known, frame.weight)

    cdef bint read_leaf(self, object node, Value* value) except -1:
        """Read a variable or a constant multiple of one. Return whether `node` is that."""
        cdef double factor = 1
        if type(node) is Monomial:
            coefficient, node = left_of(node), right_of(node)
            if not PyFloat_CheckExact(coefficient) and kind_of(coefficient) > nodes.CONSTANT:
                return False
            factor = self.notes.read(coefficient)
        if kind_of(node) != nodes.VARIABLE:
            return False
        cdef Variable* found = find_variable(self.operands, <PyObject*>node)
        if found.fixed:
            self.notes.watch_fixed(node)
        if found.fixed or factor == 0:
            value[0] = constant_of(factor * found.value if factor else 0)
        else:
            value[0] = Value(found.column, factor, 0)
        return True

    cdef int add_known(self, Known known, double weight) except -1:
        cdef Py_ssize_t start = self.terms.size
        cdef bint first_use = known.last_expression != self.n_expressions
        known.last_expression = self.n_expressions
        self.notes.repeat(known.first_note, known.end_note)
        if known.terms is not None and (known.terms.size <= SHORT or (first_use and not self.depth)):
            self.add_constant(weight * known.constant)
            return self.terms.extend(known.terms, 0, weight)
        if not known.has_value:
            self.terms.extend(known.terms, 0, 1)
            known.value, known.has_value = self.recorder.collapse(self.terms, start, known.constant), True
        return self.add_value(known.value, weight)

    cdef int add_value(self, Value value, double weight) except -1:
        if value.constant != 0 or value.atom == ZERO:
            self.add_constant(weight * value.constant)
        return 0 if value.atom == ZERO else append_term(self.terms, value.atom, weight * value.factor)

    cdef int add_matrix_row(self, object row, double weight) except -1:
        first = self.operands.first_form(row.product)
        self.notes.watch(row, "product")
        if first is None:
            self.notes.distrust()
            self.add_constant(weight * row())
            return 0
        return append_term(self.terms, -1 - <int>first - <int>row.position, weight)

    cdef int add_variable(self, object variable, double weight) except -1:
        cdef Variable* found = find_variable(self.operands, <PyObject*>variable)
        if found.fixed and isfinite(weight):  # a bad coefficient stays a term, where it is found and named
            self.notes.watch_fixed(variable)
            self.add_constant(weight * found.value)
            return 0
        return append_term(self.terms, found.column, weight)

    cdef void add_constant(self, double number) noexcept:
        self.constant += number
        self.magnitude += fabs(number)
