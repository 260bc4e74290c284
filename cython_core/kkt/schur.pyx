"""Newton systems with a few dense columns beside many sparse ones, as when each scenario has variables of its own."""

cimport cython
from libc.math cimport isfinite, sqrt
from libc.string cimport memset
from scipy.linalg.cython_lapack cimport dpotrf, dpotrs

from cython_core.linalg.kernels cimport add_scaled, clear, copy, dot
from cython_core.lagrangian.subproblem cimport Lagrangian
from cython_core.support.memory cimport Arena
from .base cimport Face
from cython_core.support.deadline cimport Deadline

import numpy as np


@cython.final
cdef class SchurSystem(SparseSystem):
    def __init__(self, Lagrangian lagrangian, Face face, Deadline deadline):
        SparseSystem.__init__(self, lagrangian, face, deadline)
        self.dense_place = <index*> self.arena.keep(np.full(self.order, -1, dtype=np.intp))
        self.border_space, self.solved_space, self.factor_space, self.taken = Scratch(), Scratch(), Scratch(), Gram()
        self.bordered, self.reached = self.arena.flags(self.order), self.arena.flags(self.order)
        self.kept, self.packed = self.arena.indices(lagrangian.n), self.arena.doubles(lagrangian.n)
        self.fixed_pattern = self.refines = True

    cdef bint is_sparse(self, index operand) noexcept nogil:
        return operand < self.model.n and not self.model.forms.depends_on(operand)

    cdef index length_of(self, index row) noexcept nogil:
        cdef index k, length = 0
        for k in range(self.model.start[row], self.model.start[row + 1]):
            length += self.is_sparse(self.model.operand[k])
        return length

    cdef int select_dense_columns(self) except -1 nogil:
        cdef index k
        for k in range(self.n_dense):
            self.dense_place[self.dense_columns[k]] = -1
        SparseSystem.select_dense_columns(self)
        for k in range(self.n_dense):
            self.dense_place[self.dense_columns[k]] = k
        self.border = self.border_space.reserve(self.order * self.n_dense)
        memset(self.bordered, 0, self.order)
        return self.gram.begin(self.n_dense)

    cdef double* border_row(self, index unknown) noexcept nogil:
        cdef double* row = self.border + unknown * self.n_dense
        if not self.bordered[unknown]:
            self.bordered[unknown] = True
            clear(self.n_dense, row)
        return row

    cdef int add_row(self, index row, double rho, bint everywhere) except -1 nogil:
        cdef const index* operand = self.model.operand
        cdef const double* entry = self.model.entry
        cdef double* line = self.line
        cdef index a, b, first = self.model.start[row], last = self.model.start[row + 1], unknown = self.unknown_of[row]
        cdef bint has_dense = False
        cdef double twice
        for a in range(first, first if everywhere else last):
            if operand[a] >= self.model.n:
                self.model.forms.add_row(operand[a], entry[a], line)
                has_dense = True
            elif self.dense_place[operand[a]] >= 0:
                line[self.dense_place[operand[a]]] += entry[a]
                has_dense = True
        for a in range(first, last):
            if not self.is_sparse(operand[a]):
                continue
            if unknown >= 0:
                self.table.add(operand[a], unknown, entry[a])
                continue
            if has_dense:
                add_scaled(self.n_dense, rho * entry[a], line, self.border_row(operand[a]))
            for b in range(first, a + 1):
                if self.is_sparse(operand[b]):
                    twice = 2 if b < a and operand[a] == operand[b] else 1
                    self.table.add(operand[a], operand[b], twice * rho * entry[a] * entry[b])
        if unknown >= 0:
            self.in_use[unknown], self.stiffness[unknown] = True, rho
        if has_dense and unknown >= 0:
            copy(self.n_dense, line, self.border_row(unknown))
        elif has_dense:
            add_scaled(self.n_dense, sqrt(rho), line, self.gram.next_square())
        clear(self.n_dense if has_dense else 0, line)
        return 0

    cdef int add_entry(self, index i, index j, double value) except -1 nogil:
        cdef index a = self.dense_place[i], b = self.dense_place[j]
        cdef double* matrix = self.gram.matrix
        if a >= 0 and b >= 0:
            matrix[max(a, b) * self.n_dense + min(a, b)] += value
        elif a >= 0 or b >= 0:
            self.border_row(j if a >= 0 else i)[max(a, b)] += value
        elif (i >= self.model.n or self.is_sparse(i)) and (j >= self.model.n or self.is_sparse(j)):
            self.table.add(i, j, value)
        return 0

    cdef int add_form_curvatures(self) except -1 nogil:
        self.gram.add_form_curvatures(self.model.terms, self.model.forms, self.model.n)
        return 0

    cdef int assemble(self) except -1 nogil:
        SparseSystem.assemble(self)
        self.gram.flush()
        return 0

    cdef bint is_factorised_sparsely(self, index variable) noexcept nogil:
        return self.dense_place[variable] < 0

    cdef double assembly_work(self) except -1 nogil:
        cdef double width = self.dense_width()
        return (self.face.n_kinks + self.form_curvatures() + width / 3) * width**2

    cdef double factor_work(self) except -1 nogil:
        """Each entry of L adds one row of B to another, and each row of the result is an outer product."""
        cdef index k
        cdef double width = self.n_dense, rows = 0, most_entries = sqrt(self.order * self.operations())
        for k in range(self.order):
            rows += self.bordered[k]
        return SparseSystem.factor_work(self) + 2 * most_entries * width + (rows + width / 3) * width**2

    cdef int try_factor(self) except -1 nogil:
        cdef index a, b, n = 0
        cdef int order, failed = 0
        if not SparseSystem.try_factor(self):
            return False
        for a in range(self.n_dense):
            self.kept[n] = a
            n += self.face.free[self.face.place[self.dense_columns[a]]]
        self.n_kept = order = n
        if n == 0:
            return True
        cdef double* factor = self.factor_space.reserve(n * n)
        for a in range(n):
            for b in range(a + 1):
                factor[a * n + b] = self.gram.matrix[self.kept[a] * self.n_dense + self.kept[b]]
            factor[a * n + a] += self.rounding * factor[a * n + a] + self.shift_of(self.dense_columns[self.kept[a]])
        with gil:
            self.eliminate(factor)
        dpotrf("U", &order, factor, &order, &failed)
        return not failed and isfinite(factor[n * n - 1])

    cdef int eliminate(self, double* complement) except -1:
        """Subtract Bᵀ·S⁻¹·B, on the free columns."""
        cdef Arena arena = Arena()
        triangle, pivots, permutation = self.factorisation.factors
        cdef const index* order = arena.borrow_indices(permutation)
        cdef const index* start = arena.borrow_indices(triangle.indptr)
        cdef const index* row = arena.borrow_indices(triangle.indices)
        cdef const double* entry = arena.borrow_doubles(triangle.data)
        cdef const double* diagonal = arena.borrow_doubles(pivots)
        with nogil:
            self.substitute(order, start, row, entry, diagonal, complement)
        return 0

    cdef int substitute(
        self, const index* order, const index* start, const index* row, const double* entry, const double* pivots,
        double* complement,
    ) except -1 nogil:
        """With S[order, order] = (I + L)·diag(pivots)·(I + L)ᵀ, find W = (I + L)⁻¹·B and subtract Wᵀ·W / pivots."""
        cdef index a, k, p, n = self.n_kept
        cdef double* solved = self.solved_space.reserve(self.order * n)
        cdef double* line
        for k in range(self.order):
            self.reached[k] = self.bordered[order[k]] & self.in_use[order[k]]
            for a in range(n if self.reached[k] else 0):
                solved[k * n + a] = self.border[order[k] * self.n_dense + self.kept[a]]
        self.taken.begin(n)
        for k in range(self.order):
            if not self.reached[k]:
                continue
            line = solved + k * n
            for p in range(start[k], start[k + 1]):
                if entry[p] != 0:
                    clear(0 if self.reached[row[p]] else n, solved + row[p] * n)
                    self.reached[row[p]] = True
                    add_scaled(n, -entry[p], line, solved + row[p] * n)
            if pivots[k] > 0:
                add_scaled(n, 1 / sqrt(pivots[k]), line, self.taken.next_square())
            else:
                for a in range(n):
                    add_scaled(a + 1, -line[a] / pivots[k], line, complement + a * n)
        self.taken.flush()
        for a in range(n):
            add_scaled(a + 1, -1, self.taken.matrix + a * n, complement + a * n)
        return 0

    cdef int solve_spread(self) except -1 nogil:
        cdef index a, k, n = self.n_dense
        cdef int order = self.n_kept, one = 1, failed
        cdef double* spread = self.spread
        copy(self.order, spread, self.sums)
        SparseSystem.solve_spread(self)
        if order == 0:
            return 0
        for k in range(self.order):
            if self.bordered[k] and self.in_use[k]:
                add_scaled(n, spread[k], self.border + k * n, self.line)
        for a in range(order):
            self.packed[a] = self.sums[self.dense_columns[self.kept[a]]] - self.line[self.kept[a]]
        dpotrs("U", &order, &one, self.factor_space.data, &order, self.packed, &order, &failed)
        clear(n, self.line)
        for a in range(order):
            self.line[self.kept[a]] = self.packed[a]
        for k in range(self.order):
            spread[k] = self.sums[k]
            if self.bordered[k] and self.in_use[k]:
                spread[k] -= dot(n, self.border + k * n, self.line)
        clear(n, self.line)
        SparseSystem.solve_spread(self)
        for a in range(order):
            spread[self.dense_columns[self.kept[a]]] = self.packed[a]
        return 0

    cdef void load_long_rows(self) noexcept nogil:
        cdef index a, k
        cdef double* spread = self.spread
        for a in range(self.n_dense):
            self.packed[a] = spread[self.dense_columns[a]]
        for k in range(self.model.n, self.order):
            if self.bordered[k]:
                spread[k] += dot(self.n_dense, self.border + k * self.n_dense, self.packed)
        SparseSystem.load_long_rows(self)

    cdef void add_products(self) noexcept nogil:
        cdef index a, k, n = self.n_dense
        cdef double* sums = self.sums
        cdef double* line = self.line
        cdef const double* row
        SparseSystem.add_products(self)
        for k in range(self.order):
            if self.bordered[k]:
                sums[k] += dot(n, self.border + k * n, self.packed)
                add_scaled(n, self.spread[k], self.border + k * n, line)
        for a in range(n):
            row = self.gram.matrix + a * n
            line[a] += dot(a + 1, row, self.packed)
            add_scaled(a, self.packed[a], row, line)
        for a in range(n):
            sums[self.dense_columns[a]] += line[a]
        clear(n, line)
