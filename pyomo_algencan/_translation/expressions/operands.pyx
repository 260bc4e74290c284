"""The numbering of the variables and dense forms that the walker meets."""

from cpython.object cimport PyObject
from libc.math cimport NAN, isfinite

import numpy as np
from pyomo.core.base.var import VarData

from pyomo_algencan._arrays.borrowing import check_still_finite, memory_key
from pyomo_algencan._support import pyomo_internals as internals

cdef str FIXED = internals.FIXED, VALUE = internals.VALUE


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
        slot.fixed = getattr(variable, FIXED)
        if slot.fixed:
            held = getattr(variable, VALUE)
            slot.value = NAN if held is None else held
            if not isfinite(slot.value):
                raise ValueError(f"the variable '{variable.name}' is fixed at {held}")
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
            check_still_finite(product.matrix)
            self.shared_first_forms[key] = None if constant else self.add_block(product.matrix, columns)
        first = self.first_forms[product] = self.shared_first_forms[key]
        return first

    def borrowed_matrices(self):
        return [product.matrix for product in self.first_forms]
