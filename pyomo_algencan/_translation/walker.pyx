"""Reading an expression into linear terms and a constant, without recursion.

Weights go down the tree: a sum, a negation or a constant factor hands its weight to its arguments, whose terms are
written once, in their final place. Any other operation has its arguments read *apart*, each into an Affine, and
`finish_operation` combines them. That is the one place that meets nonlinear terms.
"""

cimport cython
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_CheckExact
from cpython.list cimport PyList_GET_ITEM
from cpython.object cimport PyObject
from libc.math cimport fabs, isfinite

from pyomo_algencan._translation cimport nodes
from pyomo_algencan._translation.nodes cimport Kind, constant_value, kind_of, read_slot, slot_offset
from pyomo_algencan._translation.operands cimport Operands, Variable, find_variable
from pyomo_algencan._translation.terms cimport Terms, append_term

from pyomo.core.expr import MonomialTermExpression
from pyomo.core.expr.numvalue import is_fixed, value as pyomo_value

# Nearly every node of a dense model is a monomial, so its two slots are read straight from memory.
cdef object Monomial = MonomialTermExpression
cdef Py_ssize_t COEFFICIENT_SLOT = slot_offset(Monomial._l_arg)
cdef Py_ssize_t VARIABLE_SLOT = slot_offset(Monomial._r_arg)


class NonlinearTerm(Exception):
    """Its argument is the node that is not linear."""


@cython.final
cdef class Affine:
    """The value of a subexpression. No operand appears twice in `terms`."""

    cdef Terms terms
    cdef double constant


@cython.final
@cython.freelist(16)
cdef class Frame:
    """An operation whose arguments are being read."""

    cdef object node
    cdef list arguments
    cdef Py_ssize_t position, n_arguments
    cdef double weight
    # For arguments read apart:
    cdef list values  # an Affine for each so far; None in a sum
    cdef Py_ssize_t start  # where the terms of the current one begin
    cdef double outer_constant  # of the enclosing expression, set aside meanwhile


cdef inline Frame new_frame(object node, list arguments, Py_ssize_t n_arguments, double weight):
    cdef Frame frame = Frame.__new__(Frame)
    frame.node, frame.arguments, frame.n_arguments, frame.weight = node, arguments, n_arguments, weight
    return frame


@cython.final
cdef class Walker:
    """It remembers fixed variables and named expressions, so the model must not change while it is in use."""

    def __cinit__(self):
        self.operands = Operands()
        self.terms = Terms()
        self.stack = []
        self.named = {}

    cdef int add(self, object expression, double weight) except -1:
        """Add `weight * expression` to the terms and the constant."""
        cdef Frame frame
        self.enter(expression, weight)
        while self.stack:
            frame = self.stack[len(self.stack) - 1]
            if frame.values is None:
                self.resume_sum(frame)
            else:
                self.resume_apart(frame)
        return 0

    cdef int enter(self, object node, double weight) except -1:
        """Add a leaf at once, or push a frame for the operation."""
        cdef Kind kind
        cdef double divisor
        while True:
            kind = kind_of(node)
            if kind <= nodes.CONSTANT:
                self.add_constant(weight * constant_value(node))
                return 0
            elif kind == nodes.VARIABLE:
                return self.add_variable(node, weight)
            elif kind == nodes.SUM:
                # Sums share their list with longer sums, so only the first `_nargs` items are this one's.
                self.stack.append(new_frame(node, node._args, min(node._nargs, len(node._args)), weight))
                return 0
            elif kind == nodes.MATRIX_ROW and node.product is not None:
                return self.add_matrix_row(node, weight)
            elif kind == nodes.NAMED or kind == nodes.MATRIX_ROW:
                return self.enter_named(node, weight)
            elif kind == nodes.NEGATION:
                node, weight = node._arg, -weight
            elif (kind == nodes.MONOMIAL or kind == nodes.PRODUCT) and kind_of(node._l_arg) <= nodes.CONSTANT:
                node, weight = node._r_arg, weight * constant_value(node._l_arg)
            elif kind == nodes.PRODUCT and kind_of(node._r_arg) <= nodes.CONSTANT:
                node, weight = node._l_arg, weight * constant_value(node._r_arg)
            elif kind == nodes.DIVISION and kind_of(node._r_arg) <= nodes.CONSTANT:
                divisor = constant_value(node._r_arg)
                if divisor == 0:
                    raise ZeroDivisionError("division by zero")
                node, weight = node._l_arg, weight / divisor
            elif kind == nodes.BRANCH:
                if not is_fixed(node.arg(0)):
                    raise NonlinearTerm(node)
                node = node.arg(1 if pyomo_value(node.arg(0)) else 2)
            elif kind == nodes.FUNCTION and any([isinstance(argument, str) for argument in node.args]):
                if not node.is_fixed():  # only an external function takes text
                    raise NonlinearTerm(node)
                node = pyomo_value(node)
            else:
                return self.enter_apart(node, weight)

    cdef int enter_named(self, object node, double weight) except -1:
        address = <size_t><PyObject*>node
        recorded = self.named.get(address)
        if recorded is not None:
            return self.add_affine(recorded, weight)
        if node.arg(0) is None:
            raise ValueError(f"the expression '{node.name}' is empty")
        # To record every link of a chain would take quadratic memory, so an inner one waits until it is met again.
        if self.named_depth and address not in self.named:
            self.named[address] = None
            self.stack.append(new_frame(node, [node.arg(0)], 1, weight))
            return 0
        self.named_depth += 1
        return self.enter_apart(node, weight)

    cdef int enter_apart(self, object node, double weight) except -1:
        cdef list arguments = list(node.args)
        cdef Frame frame = new_frame(node, arguments, len(arguments), weight)
        frame.values, frame.start, frame.outer_constant = [], self.terms.size, self.constant
        self.stack.append(frame)
        return 0

    cdef int resume_sum(self, object top) except -1:
        """Add arguments until one needs a frame of its own, or none is left."""
        cdef Frame frame = <Frame>top
        cdef Py_ssize_t depth = len(self.stack)
        cdef PyObject* argument
        cdef PyObject* factor
        cdef PyObject* variable
        cdef double coefficient
        while frame.position < frame.n_arguments:
            argument = PyList_GET_ITEM(frame.arguments, frame.position)
            frame.position += 1
            if <PyObject*>argument.ob_type == <PyObject*>Monomial:
                factor, variable = read_slot(argument, COEFFICIENT_SLOT), read_slot(argument, VARIABLE_SLOT)
                if factor != NULL and variable != NULL:
                    if PyFloat_CheckExact(<object>factor):
                        coefficient = PyFloat_AS_DOUBLE(<object>factor)
                    elif kind_of(<object>factor) <= nodes.CONSTANT:
                        coefficient = constant_value(<object>factor)
                    else:
                        return self.enter(<object>argument, frame.weight)
                    self.add_variable(<object>variable, frame.weight * coefficient)
                    continue
            self.enter(<object>argument, frame.weight)
            if len(self.stack) > depth:
                return 0
        self.stack.pop()
        return 0

    cdef int resume_apart(self, object top) except -1:
        """Set aside the argument just read, then enter the next one or finish."""
        cdef Frame frame = <Frame>top
        cdef Affine value
        if frame.position:
            value = Affine.__new__(Affine)
            value.terms, value.constant = Terms(), self.constant
            self.terms.merge(frame.start)
            value.terms.extend(self.terms, frame.start, 1)
            self.terms.size = frame.start
            frame.values.append(value)
        if frame.position < frame.n_arguments:
            self.constant = 0
            frame.position += 1
            return self.enter(frame.arguments[frame.position - 1], 1)
        self.constant = frame.outer_constant
        self.stack.pop()
        return self.finish_operation(frame)

    cdef int finish_operation(self, object top) except -1:
        cdef Frame frame = <Frame>top
        cdef Kind kind = kind_of(frame.node)
        cdef Affine value, left, right
        if kind == nodes.NAMED or kind == nodes.MATRIX_ROW:
            self.named_depth -= 1
            self.named[<size_t><PyObject*>frame.node] = frame.values[0]
            return self.add_affine(frame.values[0], frame.weight)
        if not any([value.terms.size for value in frame.values]):
            self.add_constant(frame.weight * frame.node._apply_operation([value.constant for value in frame.values]))
            return 0
        if kind != nodes.FUNCTION:
            left, right = frame.values
            if kind == nodes.PRODUCT or kind == nodes.MONOMIAL:
                if not left.terms.size:
                    return self.add_affine(right, frame.weight * left.constant)
                if not right.terms.size:
                    return self.add_affine(left, frame.weight * right.constant)
            elif kind == nodes.DIVISION and not right.terms.size:
                if right.constant == 0:
                    raise ZeroDivisionError("division by zero")
                return self.add_affine(left, frame.weight / right.constant)
            elif kind == nodes.POWER and not right.terms.size:
                if right.constant == 1:
                    return self.add_affine(left, frame.weight)
                if right.constant == 0:
                    self.add_constant(frame.weight)
                    return 0
        if frame.weight != 0:
            raise NonlinearTerm(frame.node)
        return 0

    cdef int add_affine(self, object value, double weight) except -1:
        self.add_constant(weight * (<Affine>value).constant)
        return self.terms.extend((<Affine>value).terms, 0, weight)

    cdef int add_matrix_row(self, object row, double weight) except -1:
        first = self.operands.first_form(row.product)
        if first is None:
            self.add_constant(weight * row())
            return 0
        return append_term(self.terms, -1 - <int>first - <int>row.position, weight)

    cdef int add_variable(self, object variable, double weight) except -1:
        cdef Variable* found = find_variable(self.operands, <PyObject*>variable)
        if found.fixed and isfinite(weight):  # a bad coefficient stays a term, where it is found and named
            self.add_constant(weight * found.value)
            return 0
        return append_term(self.terms, found.column, weight)

    cdef void add_constant(self, double number) noexcept:
        self.constant += number
        self.magnitude += fabs(number)
