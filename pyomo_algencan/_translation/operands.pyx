"""The numbering of the variables and dense forms that the walker meets, and the variables' bounds."""

from cpython.object cimport PyObject
from libc.math cimport INFINITY, NAN, fabs, fmax, fmin, isfinite

from pyomo_algencan._translation.nodes cimport constant_value

import numpy as np
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base.var import VarData

from pyomo_algencan._matrix import first_nonfinite, memory_key


cdef class Operands:
    def __cinit__(self):
        self.variables = []
        self.blocks = []
        self.columns = {}
        self.first_forms = {}
        self.shared_first_forms = {}

    cdef Variable* look_up(self, object variable, Variable* slot) except NULL:
        """Describe `variable` in `slot`, numbering it if it is new."""
        column = self.columns.get(<size_t><PyObject*>variable)
        if column is None:
            if not isinstance(variable, VarData):
                raise TypeError(f"'{variable}' ({type(variable).__name__}) is not a variable of pyomo.environ")
            column = self.columns[<size_t><PyObject*>variable] = len(self.variables)
            self.variables.append(variable)
        slot.address = NULL
        slot.column = column
        slot.fixed = variable._fixed
        if slot.fixed:
            slot.value = NAN if variable._value is None else variable._value
            if not isfinite(slot.value):
                raise ValueError(f"the variable '{variable.name}' is fixed at {variable._value}")
        slot.address = <PyObject*>variable
        return slot

    cdef int add_block(self, object matrix, object columns) except -1:
        """Return the count of forms before those of the new block."""
        self.blocks.append((matrix, np.array(columns, dtype=np.intp)))
        self.n_forms += len(matrix)
        return self.n_forms - len(matrix)

    cdef object first_form(self, object product):
        """The count of forms before those of a MatrixProduct, or None if its rows are constants."""
        cdef Variable* found
        cdef bint constant = True
        if product in self.first_forms:
            return self.first_forms[product]
        columns = []
        for variable in product.variables:
            found = find_variable(self, <PyObject*>variable)
            columns.append(found.column)
            constant = constant and found.fixed
        key = memory_key(product.matrix), tuple(columns)
        if key not in self.shared_first_forms:
            check_finite(product)
            self.shared_first_forms[key] = None if constant else self.add_block(product.matrix, columns)
        first = self.first_forms[product] = self.shared_first_forms[key]
        return first

    def read_variables(self, double tolerance):
        """Return the lower bounds, upper bounds and values. Fixed variables have equal bounds.

        The bounds of a variable that is fixed more than `tolerance` outside its own are crossed.
        """
        cdef double[:, ::1] table = np.empty((3, len(self.variables)))
        cdef double lower, upper, start, domain_lower = 0, domain_upper = 0
        cdef bint continuous = False
        cdef Py_ssize_t column
        domain = None
        for column, variable in enumerate(self.variables):
            if variable._domain is not domain:  # neighbours nearly always share it
                domain = variable._domain
                continuous = variable.is_continuous()
                ends = domain.bounds()
                domain_lower = -INFINITY if ends[0] is None else ends[0]
                domain_upper = INFINITY if ends[1] is None else ends[1]
            lower = fmax(domain_lower, read_bound(variable, variable._lb, -INFINITY))
            upper = fmin(domain_upper, read_bound(variable, variable._ub, INFINITY))
            start = NAN if variable._value is None else variable._value
            if variable._fixed:
                if fmax(lower - start, start - upper) <= tolerance * fmax(1, fabs(start)):
                    lower = upper = start
                else:
                    lower, upper = fmax(lower, start), fmin(upper, start)
            elif not continuous:
                raise IncompatibleModelError(
                    f"algencan_py solves for continuous variables only, and '{variable.name}' is in {domain}. "
                    "Fix or relax it, or use a mixed-integer solver: 'highs' or 'glpk' for a linear model, "
                    "'scip' for a nonlinear one."
                )
            table[0, column] = lower
            table[1, column] = upper
            table[2, column] = start if isfinite(start) else NAN
        return tuple(np.asarray(table))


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


cdef int check_finite(object product) except -1:
    """The matrix is borrowed, so it may have changed since `matvec` checked it."""
    place = first_nonfinite(product.matrix)
    if place is not None:
        raise ValueError(f"the matrix of its matvec holds {product.matrix[place]} at row {place[0]}, column {place[1]}")
    return 0
