"""Newton systems by a sparse factorisation."""

from libc.string cimport memset

from cython_core.linalg.kernels cimport clear
from cython_core.lagrangian.subproblem cimport Lagrangian
from cython_core.support.memory cimport from_array, to_array, to_index_array
from .base cimport ENTRY_COST, LAPACK_SPEED, Face
from cython_core.support.deadline cimport Deadline

from cython_core.linalg.ldl import Factor

cdef index LONGEST_SHORT_ROW = 16
# Long rows make the matrix indefinite, and a factorisation without pivoting then needs its solutions refined.
cdef index REFINEMENTS = 3
cdef double SOLVED = 1e-10
# Where the pattern follows the face, it is started afresh when less than this share of it is in use.
cdef double STALE_SHARE = 0.4


cdef class SparseSystem(NewtonSystem):
    def __init__(self, Lagrangian lagrangian, Face face, Deadline deadline):
        NewtonSystem.__init__(self, lagrangian, face, deadline)
        cdef index row, n = lagrangian.n, m = lagrangian.m
        arena = self.arena
        self.gram, self.value_space = Gram(), Scratch()
        self.unknown_of = arena.indices(m)
        self.order = n + lagrangian.penalty.n_groups
        for row in range(m):
            self.unknown_of[row] = -1
            if self.length_of(row) > LONGEST_SHORT_ROW:
                self.unknown_of[row] = self.order
                self.order += 1
        self.stiffness = arena.doubles(self.order)
        self.in_use = arena.flags(self.order)
        self.spread, self.sums = arena.doubles(self.order), arena.doubles(self.order)
        self.residual, self.correction = arena.doubles(n), arena.doubles(n)
        self.dense_columns, self.line = arena.indices(n), arena.doubles(n)
        self.fixed_pattern, self.refines = self.model.forms is None, self.order > n

    cdef index length_of(self, index row) noexcept nogil:
        """The entries that a row would bring to the table."""
        return LONGEST_SHORT_ROW + 1 if self.model.has_form(row) else self.model.start[row + 1] - self.model.start[row]

    cdef int reset(self) except -1:
        """Begin a pattern."""
        cdef index k
        self.table, self.analysed = TripletMatrix(), 0
        for k in range(self.order):
            self.table.add(k, k, 0)
        if self.fixed_pattern:
            for k in range(self.model.m):
                self.add_row(k, 0, True)
            if self.model.terms is not None:
                self.add_curvatures(True)
        return 0

    cdef int assemble(self) except -1 nogil:
        cdef index k, used = self.order
        if self.table is not None and not self.fixed_pattern:
            for k in range(self.order, self.table.count):
                used += self.table.values[k] != 0
        if self.table is None or (not self.fixed_pattern and used < STALE_SHARE * self.table.count):
            with gil:
                self.reset()
        clear(self.table.count, self.table.values)
        memset(self.in_use, 0, self.order)
        if self.model.forms is not None:
            self.select_dense_columns()
        for k in range(self.face.n_kinks):
            self.add_row(self.face.kinks[k], self.lagrangian.penalty.rho[self.face.kinks[k]], False)
        if self.model.terms is not None:
            self.add_curvatures(False)
        for k in range(self.lagrangian.penalty.n_groups):
            self.add_group(k)
        return 0

    cdef int select_dense_columns(self) except -1 nogil:
        cdef index k
        self.n_dense = 0
        for k in range(self.face.size):
            if self.model.forms.depends_on(self.face.columns[k]):
                self.dense_columns[self.n_dense] = self.face.columns[k]
                self.n_dense += 1
        self.model.forms.select(self.dense_columns, self.n_dense)
        return 0

    cdef int add_entry(self, index i, index j, double value) except -1 nogil:
        return self.table.add(i, j, value)

    cdef int add_group(self, index group) except -1 nogil:
        cdef index k, unknown = self.model.n + group
        self.stiffness[unknown] = self.lagrangian.coupled_line(group)
        self.in_use[unknown] = self.stiffness[unknown] != 0
        for k in range(self.face.size if self.in_use[unknown] else 0):
            if self.lagrangian.scratch[self.face.columns[k]] != 0:
                self.add_entry(self.face.columns[k], unknown, self.lagrangian.scratch[self.face.columns[k]])
        return 0

    cdef int add_row(self, index row, double rho, bint everywhere) except -1 nogil:
        cdef const index* operand = self.model.operand
        cdef const double* entry = self.model.entry
        cdef const index* place = self.face.place
        cdef index a, b, first = self.model.start[row], last = self.model.start[row + 1], unknown = self.unknown_of[row]
        cdef double twice
        if unknown >= 0:
            self.in_use[unknown], self.stiffness[unknown] = True, rho
        for a in range(first, last):
            if operand[a] >= self.model.n:
                self.model.forms.add_row(operand[a], entry[a], self.line)
                self.add_line(unknown)
            elif everywhere or place[operand[a]] >= 0:
                if unknown >= 0:
                    self.table.add(operand[a], unknown, entry[a])
                    continue
                for b in range(first, a + 1):
                    if everywhere or place[operand[b]] >= 0:
                        twice = 2 if b < a and operand[a] == operand[b] else 1
                        self.table.add(operand[a], operand[b], twice * rho * entry[a] * entry[b])
        return 0

    cdef int add_line(self, index unknown) except -1 nogil:
        """Add `line`, a vector over the dense columns, as both a row and a column; then clear it."""
        cdef index k, column
        for k in range(self.n_dense):
            column = self.dense_columns[k]
            self.add_entry(column, unknown, (2 if column == unknown else 1) * self.line[k])
        clear(self.n_dense, self.line)
        return 0

    cdef int add_curvatures(self, bint everywhere) except -1 nogil:
        cdef index a, b, k, n = self.model.n
        cdef bint between_forms = False
        self.model.terms.prepare_hessian()
        for k in range(self.model.terms.n_pairs):
            a, b = self.model.terms.first[k], self.model.terms.second[k]
            if a >= n:
                between_forms = True
            elif b >= n:
                if not everywhere and self.face.place[a] >= 0:
                    self.model.forms.add_row(b, self.model.terms.curvatures[k], self.line)
                    self.add_line(a)
            elif everywhere or (self.face.place[a] >= 0 and self.face.place[b] >= 0):
                self.add_entry(a, b, self.model.terms.curvatures[k])
        return self.add_form_curvatures() if between_forms and not everywhere else 0

    cdef int add_form_curvatures(self) except -1 nogil:
        cdef index a, b
        self.gram.begin(self.n_dense)
        self.gram.add_form_curvatures(self.model.terms, self.model.forms, self.model.n)
        self.gram.flush()
        for a in range(self.n_dense):
            for b in range(a + 1):
                self.table.add(self.dense_columns[a], self.dense_columns[b], self.gram.matrix[a * self.n_dense + b])
        return 0

    cdef bint is_factorised_sparsely(self, index variable) noexcept nogil:
        return True

    cdef int try_factor(self) except -1 nogil:
        cdef index k, n = self.model.n, count = self.table.count
        cdef bint used
        cdef double* values = self.value_space.reserve(count)
        memset(self.in_use, 0, n)
        for k in range(self.face.size):
            self.in_use[self.face.columns[k]] = self.face.free[k] and self.is_factorised_sparsely(self.face.columns[k])
        for k in range(n):
            values[k] = self.table.values[k] * (1 + self.rounding) + self.shift_of(k) if self.in_use[k] else 1
        for k in range(n, self.order):
            values[k] = -1 / self.stiffness[k] if self.in_use[k] else -1
        for k in range(self.order, count):
            used = self.in_use[self.table.first[k]] & self.in_use[self.table.second[k]]
            values[k] = self.table.values[k] if used else 0
        self.factorisations += 1
        with gil:
            return self.factorise(values) == self.order - n

    cdef double dense_width(self) noexcept nogil:
        """Count the face's columns on which forms depend."""
        cdef index k, count = 0
        for k in range(0 if self.model.forms is None else self.face.size):
            count += self.model.forms.depends_on(self.face.columns[k])
        return count

    cdef double assembly_work(self) except -1 nogil:
        cdef index k
        cdef double width = self.dense_width(), products = self.form_curvatures(), lines = width / 2 if products else 0
        for k in range(self.face.n_kinks if width else 0):
            lines += self.model.has_form(self.face.kinks[k])
        return products * width**2 + ENTRY_COST * lines * width

    cdef double factor_work(self) except -1 nogil:
        return LAPACK_SPEED * self.operations() + <double> ENTRY_COST * self.table.count

    cdef double operations(self) except -1 nogil:
        """Count QDLDL's operations in one factorisation of the pattern. This needs no factorisation."""
        if self.table is None or self.analysed != self.table.count or not self.known_operations:
            with gil:
                if self.table is None:
                    self.reset()
                self.plan()
                self.known_operations = self.factorisation.operations
        return self.known_operations

    cdef int plan(self) except -1:
        cdef index count = self.table.count
        if self.analysed != count:
            places = to_index_array(self.table.first, count), to_index_array(self.table.second, count)
            self.factorisation, self.analysed = Factor(self.order, *places), count
            self.known_operations = 0
        return 0

    cdef index factorise(self, const double* values) except -2:
        self.plan()
        return self.factorisation.factorise(to_array(values, self.table.count))

    cdef int solve(self, const double* right, double* out) except -1 nogil:
        cdef index k, _, size = self.face.size
        cdef double error, unit, last_error = 0
        clear(size, self.correction)
        self.solve_once(right, self.correction)
        for k in range(size):
            if self.face.free[k]:
                unit = self.lagrangian.variable_unit[self.face.columns[k]]
                last_error += (right[k] * unit) ** 2
                out[k] = self.correction[k]
        cdef double enough = SOLVED * SOLVED * last_error
        for _ in range(REFINEMENTS if self.refines else 0):
            self.multiply(self.correction, self.residual)
            error = 0
            for k in range(size):
                self.residual[k] = right[k] - self.residual[k] if self.face.free[k] else 0
                error += (self.residual[k] * self.lagrangian.variable_unit[self.face.columns[k]]) ** 2
            if not error < last_error:
                break
            for k in range(size):
                if self.face.free[k]:
                    out[k] = self.correction[k]
            if error <= enough:
                break
            last_error = error
            self.solve_once(self.residual, self.correction)
        return 0

    cdef int solve_once(self, const double* right, double* out) except -1 nogil:
        """Add the solution to `out`."""
        cdef index k
        clear(self.order, self.spread)
        for k in range(self.face.size):
            if self.face.free[k]:
                self.spread[self.face.columns[k]] = right[k]
        self.solve_spread()
        for k in range(self.face.size):
            if self.face.free[k]:
                out[k] += self.spread[self.face.columns[k]]
        return 0

    cdef int solve_spread(self) except -1 nogil:
        """Solve in place, over all unknowns."""
        with gil:
            return from_array(self.factorisation.solve(to_array(self.spread, self.order)), self.spread, self.order)

    cdef int multiply(self, const double* vector, double* out) except -1 nogil:
        cdef index j, k
        clear(self.order, self.spread)
        clear(self.order, self.sums)
        for k in range(self.face.size):
            self.spread[self.face.columns[k]] = vector[k]
        self.load_long_rows()
        self.add_products()
        for k in range(self.face.size):
            j = self.face.columns[k]
            out[k] = self.sums[j] + (self.table.values[j] + self.shift_of(j)) * vector[k]
        return 0

    cdef void load_long_rows(self) noexcept nogil:
        """Complete `spread` by ρ·A @ its variables."""
        cdef const index* first = self.table.first
        cdef const index* second = self.table.second
        cdef index k, n = self.model.n
        for k in range(self.order, self.table.count if self.order > n else 0):
            if second[k] >= n:
                self.spread[second[k]] += self.table.values[k] * self.spread[first[k]]
        for k in range(n, self.order):
            self.spread[k] *= self.stiffness[k]

    cdef void add_products(self) noexcept nogil:
        """sums += the matrix @ spread, but for the table's diagonal"""
        cdef const index* first = self.table.first
        cdef const index* second = self.table.second
        cdef const double* values = self.table.values
        cdef index k
        for k in range(self.order, self.table.count):
            self.sums[first[k]] += values[k] * self.spread[second[k]]
            self.sums[second[k]] += values[k] * self.spread[first[k]]
