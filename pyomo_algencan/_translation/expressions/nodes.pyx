"""The kinds of Pyomo's expression nodes, and the values of those that hold no variable."""

from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check

from pyomo_algencan._translation.expressions.fields cimport count_terms, left_of, only_of, right_of, terms_of

from pyomo.core import expr as pyomo_nodes
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import value

from pyomo_algencan._arrays.row import MatrixRow
from pyomo_algencan._support import pyomo_internals as internals

cdef str PARAMETER_VALUE = internals.PARAMETER_VALUE

# Coefficients such as -p[i] / 100 are common, so shallow ones are computed here. Pyomo's evaluator, which is slower
# but needs no recursion, takes over below this depth.
cdef int SHALLOW = 4

cdef dict kinds = {}
cdef object Negation = pyomo_nodes.NPV_NegationExpression
cdef object Product = pyomo_nodes.NPV_ProductExpression
cdef object Division = pyomo_nodes.NPV_DivisionExpression
cdef object Sum = pyomo_nodes.NPV_SumExpression

OPERATIONS = (
    (MatrixRow, MATRIX_ROW),
    (pyomo_nodes.MonomialTermExpression, MONOMIAL),
    (pyomo_nodes.SumExpression, SUM),
    (pyomo_nodes.NegationExpression, NEGATION),
    (pyomo_nodes.ProductExpression, PRODUCT),
    (pyomo_nodes.DivisionExpression, DIVISION),
)


cdef Kind kind_of(object node) except *:
    kind = kinds.get(type(node))
    if kind is None:
        kind = kinds[type(node)] = classify(node)
    return <Kind><int>kind


cdef int classify(object node) except -1:
    if not hasattr(node, "is_expression_type"):
        return NUMBER
    if isinstance(node, VarData):
        return VARIABLE
    if isinstance(node, ParamData):
        return PARAMETER
    if not node.is_expression_type():
        if node.is_logical_type() and not node.is_indexed():
            return FUNCTION  # in a condition, where it counts if it is fixed
        if node.is_indexed() or node.is_potentially_variable():
            raise TypeError(f"'{node}' ({type(node).__name__}) is neither a number nor a numeric variable")
        return CONSTANT
    for operation, kind in OPERATIONS:
        if isinstance(node, operation):
            return kind if node.is_potentially_variable() else CONSTANT
    if node.is_named_expression_type():
        return NAMED
    # Whether a comparison holds a variable depends on the node, not on its class.
    return CONSTANT if node.is_numeric_type() and not node.is_potentially_variable() else FUNCTION


cdef double constant_value(object node, int depth=0) except? -1:
    """The value of a node whose kind is at most CONSTANT."""
    cdef double divisor
    if PyFloat_Check(node):  # NumPy's float64 too
        return PyFloat_AS_DOUBLE(node)
    cdef Kind kind = kind_of(node)
    if kind == NUMBER:
        return node
    if kind == PARAMETER:
        held = getattr(node, PARAMETER_VALUE)
        if isinstance(held, (float, int)):
            return held
    if depth < SHALLOW:
        operation = type(node)
        if operation is Negation:
            return -constant_value(only_of(node), depth + 1)
        if operation is Product:
            return constant_value(left_of(node), depth + 1) * constant_value(right_of(node), depth + 1)
        if operation is Sum and count_terms(node) == 2:
            terms = terms_of(node)
            return constant_value(terms[0], depth + 1) + constant_value(terms[1], depth + 1)
        if operation is Division:
            divisor = constant_value(right_of(node), depth + 1)
            if divisor == 0:
                raise ZeroDivisionError("division by zero")
            return constant_value(left_of(node), depth + 1) / divisor
    return value(node)
