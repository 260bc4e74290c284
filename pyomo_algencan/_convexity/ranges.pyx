"""Interval arithmetic on the operations of a tape, for the signs that the rules of composition need."""

from libc.math cimport INFINITY, fabs, fmod, isnan

from cython_core.autodiff cimport operations as ops
from cython_core.autodiff.operations cimport power, times, unary_value


cdef inline Range between(double a, double b) noexcept:
    if isnan(a) or isnan(b):
        return Range(-INFINITY, INFINITY)
    return Range(min(a, b), max(a, b))


cdef Range scaled(Range values, double coefficient, double offset) noexcept:
    return between(times(coefficient, values.low) + offset, times(coefficient, values.high) + offset)


cdef Range product(Range a, Range b) noexcept:
    cdef Range first = scaled(b, a.low, 0), second = scaled(b, a.high, 0)
    return Range(min(first.low, second.low), max(first.high, second.high))


cdef Range reciprocal(Range a) noexcept:
    if a.low >= 0:
        return between(1 / fabs(a.low), 1 / fabs(a.high))
    if a.high < 0:
        return between(1 / a.low, 1 / a.high)
    return Range(-INFINITY, INFINITY)


cdef Range magnitude(Range a) noexcept:
    return Range(max(a.low, -a.high, 0), max(-a.low, a.high))


cdef Range raised(Range a, double exponent) noexcept:
    if fmod(exponent, 2) == 0:
        a = magnitude(a)
    elif fmod(exponent, 1) != 0:
        a = Range(max(a.low, 0), max(a.high, 0))
    if exponent < 0:
        a = reciprocal(a)
    return between(power(a.low, fabs(exponent)), power(a.high, fabs(exponent)))


cdef Range range_of(int operation, Range a, Range b) noexcept:
    """The range of any operation but a sum; one with a single argument ignores `b`."""
    if operation == ops.PRODUCT:
        return product(a, b)
    if operation == ops.DIVISION:
        return product(a, reciprocal(b))
    if operation == ops.RECIPROCAL:
        return reciprocal(a)
    if operation == ops.SQUARE:
        return raised(a, 2)
    if operation == ops.POWER:
        return raised(a, b.low)
    if operation == ops.ABS:
        return magnitude(a)
    if operation == ops.MIN:
        return Range(min(a.low, b.low), min(a.high, b.high))
    if operation == ops.MAX:
        return Range(max(a.low, b.low), max(a.high, b.high))
    if operation == ops.COSH:
        a = magnitude(a)
    elif operation in (ops.SQRT, ops.LOG, ops.LOG10):
        a = Range(max(a.low, 0), max(a.high, 0))
    elif operation != ops.EXP:
        return Range(-INFINITY, INFINITY)
    return between(unary_value(operation, a.low), unary_value(operation, a.high))
