"""Reading constraints and objectives with a walker, and naming the one at fault when that fails."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.object cimport PyObject
from libc.math cimport INFINITY, fabs, isfinite, isnan

from pyomo_algencan._translation.expressions cimport nodes
from pyomo_algencan._translation.expressions.fields cimport left_of, read_slot, right_of, slot_offset
from pyomo_algencan._translation.expressions.nodes cimport kind_of
from pyomo_algencan._translation.expressions.dependencies cimport Notes
from pyomo_algencan._translation.expressions.recorder cimport FIRST_NODE
from pyomo_algencan._translation.expressions.separation cimport Separator
from pyomo_algencan._translation.expressions.walker cimport Walker

import numpy as np
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base.constraint import ConstraintData, ScalarConstraint
from pyomo.core.expr import EqualityExpression, InequalityExpression, NotEqualExpression
from pyomo.core.expr.numvalue import value

from pyomo_algencan._support import pyomo_internals as internals
from pyomo_algencan._translation.expressions.walker import UnknownFunction

cdef str RELATION = internals.RELATION, ACTIVE = internals.ACTIVE
cdef double ROUNDING = 1e-14  # relative error in a sum of constants that counts as none: some fifty roundings

READING_ERRORS = (UnknownFunction, ArithmeticError, TypeError, ValueError)


def read_rows(Walker walker, Separator separator, list constraints):
    """Append each constraint's terms to the walker's.

    Return the rows' bounds, and the counts of terms, of notes and of variables before each row and after the last.
    """
    cdef Py_ssize_t row = 0, n_rows = len(constraints)
    cdef Py_ssize_t[:, ::1] counts = np.empty((3, n_rows + 1), dtype=np.intp)
    cdef double[::1] lower = np.empty(n_rows), upper = np.empty(n_rows)
    try:
        for row in range(n_rows + 1):
            PyErr_CheckSignals()
            counts[0, row], counts[1, row] = walker.terms.size, len(walker.notes.owners)
            counts[2, row] = len(walker.operands.variables)
            if row < n_rows:
                read_row(walker, separator, row, constraints[row], &lower[row], &upper[row])
    except READING_ERRORS as error:
        raise explain(error, f"the constraint '{constraints[row].name}'") from None
    return np.asarray(lower), np.asarray(upper), np.asarray(counts)


def read_objective(Walker walker, Separator separator, objective, double sign):
    """Append the terms of `sign * objective` to the walker's, and return its constant."""
    cdef Py_ssize_t start = walker.terms.size
    walker.constant = 0
    try:
        if objective.expr is None:
            raise ValueError("it is empty")
        walker.notes.watch_named(objective)
        walker.add(objective.expr, sign)
        check_terms(walker, start)
        separator.separate(start, -1, 1)
        if not isfinite(walker.constant):
            raise ValueError(f"its constant term is {sign * walker.constant}")
    except READING_ERRORS as error:
        raise explain(error, f"the objective '{objective.name}'") from None
    return walker.constant


cdef int read_row(
    Walker walker, Separator separator, Py_ssize_t row, object constraint, double* lower, double* upper
) except -1:
    cdef Py_ssize_t start = walker.terms.size
    body, subtracted = split(walker.notes, constraint, lower, upper)
    if lower[0] == -INFINITY and upper[0] == INFINITY:
        return 0
    walker.constant = walker.magnitude = 0
    walker.add(body, 1)
    if subtracted is not None:
        walker.add(subtracted, -1)
    check_terms(walker, start)
    if isnan(walker.constant):
        raise ValueError("its constant term is nan")
    cdef double rounding = ROUNDING * walker.magnitude if walker.terms.size == start else 0
    separator.separate(start, row, <int>(lower[0] == -INFINITY) - <int>(upper[0] == INFINITY))
    lower[0] = shift(lower[0], -INFINITY, walker.constant, rounding)
    upper[0] = shift(upper[0], INFINITY, walker.constant, rounding)
    return 0


cdef tuple split(Notes notes, object constraint, double* lower, double* upper):
    """Set the bounds on `body - subtracted`, and return those two.

    The sides are chosen as `to_bounded_expression` chooses them, for they decide the sign of the dual.
    """
    cdef bint plain = type(constraint) is ConstraintData or type(constraint) is ScalarConstraint
    relation = getattr(constraint, RELATION) if plain else None
    if relation is None:
        notes.distrust()
    else:
        notes.add(constraint, RELATION, relation)
    cdef bint equality = type(relation) is EqualityExpression
    if not equality and type(relation) is not InequalityExpression:
        if isinstance(relation, NotEqualExpression):
            raise ValueError("a row cannot state that two things differ")
        least, body, most = constraint.to_bounded_expression()
        notes.watch_tree(least)
        notes.watch_tree(most)
        lower[0] = -INFINITY if least is None else value(least)
        upper[0] = INFINITY if most is None else value(most)
        return body, None
    left, right = left_of(relation), right_of(relation)
    if kind_of(right) <= nodes.CONSTANT:
        upper[0] = INFINITY if right is None else notes.read(right)
        lower[0] = upper[0] if equality else -INFINITY
        return left, None
    if kind_of(left) <= nodes.CONSTANT:
        lower[0] = -INFINITY if left is None else notes.read(left)
        upper[0] = lower[0] if equality else INFINITY
        return right, None
    lower[0] = 0 if equality else -INFINITY
    upper[0] = 0
    return left, right


cdef double shift(double bound, double absent, double constant, double rounding) except? -1:
    """Move the body's constant into a bound."""
    if bound == absent:
        return absent
    bound -= constant
    if isfinite(bound):
        return 0 if fabs(bound) <= rounding else bound
    if bound != absent:
        raise ValueError(f"its {'lower' if absent < 0 else 'upper'} bound is {bound}")
    return absent


cdef int check_terms(Walker walker, Py_ssize_t start) except -1:
    cdef double* coefficients = walker.terms.coefficients.data.as_doubles
    cdef Py_ssize_t term
    cdef int operand
    for term in range(start, walker.terms.size):
        if not isfinite(coefficients[term]):
            operand = walker.terms.operands.data.as_ints[term]
            if 0 <= operand < FIRST_NODE:
                name = f"'{walker.operands.variables[operand].name}'"
            else:
                name = "a row of matvec" if operand < 0 else "a term"
            raise ValueError(f"the coefficient of {name} is {coefficients[term]}")
    return 0


def explain(error, place):
    if not isinstance(error, UnknownFunction):
        return ValueError(f"Cannot read {place}: {error}")
    node = error.args[0]
    return IncompatibleModelError(
        f"algencan_py cannot differentiate '{node.getname()}' ({type(node).__name__}) in {place}. "
        "Write it with Pyomo's own functions, or fix the variables in it."
    )


def only_active(list constraints):
    """Every solve asks every row, so the slot of a plain one is read straight from memory."""
    cdef object plain = ConstraintData if internals.ACTIVE_SLOTS else None
    cdef Py_ssize_t active = slot_offset(internals.ACTIVE_SLOTS, 0)
    return [
        row for row in constraints
        if (type(row) is plain and read_slot(<PyObject*>row, active) == <PyObject*>True) or getattr(row, ACTIVE)
    ]
