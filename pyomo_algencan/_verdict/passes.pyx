"""Passes over a candidate's rows and variables, which NumPy would make in many, each with an array of its own."""

from libc.math cimport INFINITY, fabs, isfinite

import numpy as np

ctypedef Py_ssize_t index
ctypedef unsigned char flag


def violations(const double[::1] values, const double[::1] lower, const double[::1] upper):
    """How far each value is outside its bounds. One that is undefined is infinitely far."""
    result = np.empty(values.shape[0])
    cdef double[::1] out = result
    cdef index i
    cdef double value
    with nogil:
        for i in range(out.shape[0]):
            value = values[i]
            out[i] = lower[i] - value if value < lower[i] else value - upper[i] if value > upper[i] else 0
            if value != value:
                out[i] = INFINITY
    return result


def sloping(const double[::1] slopes, const double[::1] x, const double[::1] lower, const double[::1] upper):
    """The mask of the variables that have room to follow their slopes, or whose slopes are undefined"""
    result = np.empty(x.shape[0], dtype=bool)
    cdef flag[::1] out = result
    cdef index j
    cdef double slope
    with nogil:
        for j in range(out.shape[0]):
            slope = slopes[j]
            out[j] = (slope > 0) & (x[j] > lower[j]) | (slope < 0) & (x[j] < upper[j]) | (slope != slope)
    return result


def worth(const double[::1] slopes, const double[::1] x, const double[::1] units, const flag[::1] fixed):
    """abs(slopes) * np.maximum(abs(x), units), or zero where that is not finite or the variable is fixed"""
    result = np.empty(x.shape[0])
    cdef double[::1] out = result
    cdef index j
    cdef double change
    with nogil:
        for j in range(out.shape[0]):
            change = fabs(slopes[j]) * (units[j] if units[j] > fabs(x[j]) else fabs(x[j]))
            out[j] = change if isfinite(change) and not fixed[j] else 0
    return result
