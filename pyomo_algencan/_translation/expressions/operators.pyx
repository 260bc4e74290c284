"""Pyomo's operators as operations of the tape. What is constant or linear after all makes no node."""

from libc.math cimport isfinite, log

from cython_core.autodiff cimport operations as ops
from pyomo_algencan._translation.expressions.fields cimport function_name, left_of, only_of, right_of
from pyomo_algencan._translation.expressions.recorder cimport ZERO, Recorder, Value, constant_of

from pyomo.core import expr as pyomo_nodes

from cython_core.autodiff.operations import Operation

cdef dict FUNCTIONS = {
    name: int(Operation[name.upper()])
    for name in "abs floor ceil sqrt exp log log10 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh".split()
}
cdef object BY_NAME = object()
OPERATORS = (
    (pyomo_nodes.UnaryFunctionExpression, BY_NAME),
    (pyomo_nodes.ProductExpression, <int>ops.PRODUCT),
    (pyomo_nodes.DivisionExpression, <int>ops.DIVISION),
    (pyomo_nodes.PowExpression, <int>ops.POWER),
    (pyomo_nodes.Expr_ifExpression, <int>ops.BRANCH),
    ((pyomo_nodes.MinExpression, pyomo_nodes.AndExpression), <int>ops.MIN),
    ((pyomo_nodes.MaxExpression, pyomo_nodes.OrExpression), <int>ops.MAX),
    (pyomo_nodes.InequalityExpression, <int>ops.LESS_EQUAL),
    (pyomo_nodes.EqualityExpression, <int>ops.EQUAL),
    (pyomo_nodes.RangedExpression, RANGE),
    (pyomo_nodes.NotEqualExpression, NOT_EQUAL),
    (pyomo_nodes.NotExpression, NOT),
)
cdef dict operations = {}  # by the node's class


cdef int operation_of(object node) except -1:
    operation = operations.get(type(node))
    if operation is None:
        matches = [operation for operator, operation in OPERATORS if isinstance(node, operator)]
        operation = operations[type(node)] = matches[0] if matches else UNKNOWN
    return FUNCTIONS.get(function_name(node), UNKNOWN) if operation is BY_NAME else operation


cdef list arguments_of(object node, int operation):
    if ops.PRODUCT <= operation <= ops.POWER:
        return [left_of(node), right_of(node)]
    return [only_of(node)] if ops.POWER < operation < UNKNOWN else list(node.args)


cdef Value combine(Recorder recorder, object node, int operation, Value* arguments) except *:
    """The value of `node`, whose operation is given. The least and the greatest are taken of two at a time."""
    cdef Value first = arguments[0], second = arguments[1]
    if operation == ops.PRODUCT:
        return multiply(recorder, first, second)
    if operation == ops.DIVISION:
        return divide(recorder, first, second)
    if operation == ops.POWER:
        return raise_to(recorder, first, second)
    if operation == ops.BRANCH:
        return Value(recorder.add_node(operation, arguments, 3), 1, 0)
    if operation == ops.LESS_EQUAL:
        return compare(recorder, first, second, node.strict)
    if operation == RANGE:
        first = compare(recorder, first, second, node.strict[0])
        return multiply(recorder, first, compare(recorder, second, arguments[2], node.strict[1]))
    if operation == NOT_EQUAL:
        return binary(recorder, ops.EQUAL, binary(recorder, ops.EQUAL, first, second), constant_of(0))
    if operation == NOT:
        return binary(recorder, ops.EQUAL, first, constant_of(0))
    if operation == ops.MIN or operation == ops.MAX or operation == ops.EQUAL:
        return binary(recorder, operation, first, second)
    return unary(recorder, operation, first)


cdef Value multiply(Recorder recorder, Value left, Value right) except *:
    if left.atom == ZERO:
        return scale(right, left.constant)
    if right.atom == ZERO:
        return scale(left, right.constant)
    if left.atom == right.atom and left.constant == 0 and right.constant == 0:
        return scale(unary(recorder, ops.SQUARE, Value(left.atom, 1, 0)), left.factor * right.factor)
    return binary(recorder, ops.PRODUCT, left, right)


cdef Value divide(Recorder recorder, Value left, Value right) except *:
    if right.atom == ZERO:
        if right.constant == 0:
            raise ZeroDivisionError("division by zero")
        return Value(left.atom, left.factor / right.constant, left.constant / right.constant)
    if left.atom == ZERO:
        return scale(unary(recorder, ops.RECIPROCAL, right), left.constant)
    return binary(recorder, ops.DIVISION, left, right)


cdef Value raise_to(Recorder recorder, Value base, Value exponent) except *:
    if exponent.atom != ZERO:
        if base.atom == ZERO and base.constant > 0:
            return unary(recorder, ops.EXP, scale(exponent, log(base.constant)))
        return binary(recorder, ops.VARYING_POWER, base, exponent)
    if exponent.constant == 0:
        return constant_of(1)
    if exponent.constant == 1:
        return base
    if exponent.constant == 2:
        return unary(recorder, ops.SQUARE, base)
    if exponent.constant == 0.5:
        return unary(recorder, ops.SQRT, base)
    if exponent.constant == -1:
        return divide(recorder, constant_of(1), base)
    return binary(recorder, ops.POWER, base, exponent)


cdef inline Value scale(Value value, double factor) noexcept:
    if value.atom == ZERO or value.factor * factor == 0:
        return constant_of(value.constant * factor)
    return Value(value.atom, value.factor * factor, value.constant * factor if value.constant else 0)


cdef Value compare(Recorder recorder, Value left, Value right, bint strict) except *:
    return binary(recorder, ops.LESS if strict else ops.LESS_EQUAL, left, right)


cdef Value unary(Recorder recorder, int operation, Value argument) except *:
    if argument.atom != ZERO:
        return Value(recorder.add_node(operation, &argument, 1), 1, 0)
    cdef double number = ops.unary_value(operation, argument.constant)
    if not isfinite(number):
        raise ValueError(f"{Operation(operation).name.lower()}({argument.constant}) is {number}")
    return constant_of(number)


cdef Value binary(Recorder recorder, int operation, Value left, Value right) except *:
    cdef Value[2] arguments
    if left.atom != ZERO or right.atom != ZERO:
        arguments[0], arguments[1] = left, right
        return Value(recorder.add_node(operation, arguments, 2), 1, 0)
    cdef double number = ops.binary_value(operation, left.constant, right.constant)
    if not isfinite(number):
        raise ValueError(f"{Operation(operation).name.lower()}({left.constant}, {right.constant}) is {number}")
    return constant_of(number)
