"""Reading the variables' bounds, domains and values, and writing their values."""

from cpython.object cimport PyObject
from cpython.ref cimport Py_INCREF, Py_XDECREF
from libc.math cimport INFINITY, NAN, fabs, fmax, fmin, isfinite

from pyomo_algencan._translation.expressions.fields cimport read_slot, slot_offset
from pyomo_algencan._translation.expressions.nodes cimport constant_value

import numpy as np
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base.var import ScalarVar, VarData
from pyomo.core.staleflag import StaleFlagManager

from pyomo_algencan._support import pyomo_internals as internals

# Every solve reads every variable, so the slots, if known, are read straight from memory.
cdef object SLOTS = internals.VARIABLE_SLOTS
cdef Py_ssize_t DOMAIN = slot_offset(SLOTS, 0), LOWER = slot_offset(SLOTS, 1), UPPER = slot_offset(SLOTS, 2)
cdef Py_ssize_t VALUE = slot_offset(SLOTS, 3), FIXED = slot_offset(SLOTS, 4), STALE = slot_offset(SLOTS, 5)


cdef inline object slot(object variable, Py_ssize_t offset, str public_name):
    """`variable` must be a VarData, as all that the walker numbers are."""
    if offset == 0:
        return getattr(variable, public_name)
    cdef PyObject* held = read_slot(<PyObject*>variable, offset)
    if held == NULL:
        raise TypeError(f"a variable of the type {type(variable).__name__} was not initialised")
    return <object>held


cdef inline void write_slot(object variable, Py_ssize_t offset, object value) noexcept:
    cdef PyObject** place = <PyObject**>(<char*><PyObject*>variable + offset)
    cdef PyObject* old = place[0]
    Py_INCREF(value)
    place[0] = <PyObject*>value
    Py_XDECREF(old)


def read_variables(list variables, double tolerance):
    """Return the lower bounds, upper bounds and values, which variables are fixed, and which others are integers.

    Fixed variables have equal bounds, or crossed ones if they are fixed more than `tolerance` outside their own.
    """
    cdef double[:, ::1] table = np.empty((3, len(variables)))
    cdef unsigned char[:, ::1] flags = np.zeros((2, len(variables)), dtype=np.uint8)
    cdef double lower, upper, start, domain_lower = 0, domain_upper = 0
    cdef bint continuous = False, integer = False
    cdef Py_ssize_t column
    domain = None
    for column, variable in enumerate(variables):
        if slot(variable, DOMAIN, "domain") is not domain:  # neighbours nearly always share it
            domain = slot(variable, DOMAIN, "domain")
            continuous, integer = variable.is_continuous(), variable.is_integer()
            ends = domain.bounds()
            domain_lower = -INFINITY if ends[0] is None else ends[0]
            domain_upper = INFINITY if ends[1] is None else ends[1]
        lower = fmax(domain_lower, read_bound(variable, slot(variable, LOWER, "lower"), -INFINITY))
        upper = fmin(domain_upper, read_bound(variable, slot(variable, UPPER, "upper"), INFINITY))
        held = slot(variable, VALUE, "value")
        start = NAN if held is None else held
        if slot(variable, FIXED, "fixed"):
            flags[0, column] = True
            if not isfinite(start):
                raise ValueError(f"The variable '{variable.name}' is fixed at {held}.")
            if fmax(lower - start, start - upper) <= tolerance * fmax(1, fabs(start)):
                lower = upper = start
            else:
                lower, upper = fmax(lower, start), fmin(upper, start)
        elif integer:
            flags[1, column] = True
        elif not continuous:
            raise IncompatibleModelError(
                f"algencan_py cannot choose among the values of '{variable.name}', which is in {domain}. "
                "Fix or relax it, or write the choice with binaries or with a range of consecutive integers."
            )
        table[0, column] = lower
        table[1, column] = upper
        table[2, column] = start if isfinite(start) else NAN
    return *np.asarray(table), *np.asarray(flags).view(bool)


def write_values(list variables, list numbers, list wanted):
    """Do what `set_value` does without validation, for each wanted variable that is not fixed."""
    cdef object plain = VarData, scalar = ScalarVar
    old_flag = new_flag = None
    for variable, number, chosen in zip(variables, numbers, wanted):
        if not chosen or slot(variable, FIXED, "fixed"):
            continue
        if SLOTS is None or (type(variable) is not plain and type(variable) is not scalar):
            variable.set_value(number, skip_validation=True)
            old_flag = None
            continue
        if slot(variable, STALE, "stale") is not old_flag:  # neighbours nearly always share it
            old_flag = slot(variable, STALE, "stale")
            new_flag = StaleFlagManager.get_flag(old_flag)
        write_slot(variable, VALUE, number)
        write_slot(variable, STALE, new_flag)


cdef double read_bound(object variable, object bound, double absent) except? -1:
    cdef double number
    if bound is None:
        return absent
    try:
        number = constant_value(bound)
    except (ArithmeticError, TypeError, ValueError) as error:
        raise ValueError(f"Cannot read a bound of the variable '{variable.name}': {error}") from error
    if not isfinite(number) and number != absent:
        side = "lower" if absent < 0 else "upper"
        raise ValueError(f"The {side} bound of the variable '{variable.name}' is {number}.")
    return number
