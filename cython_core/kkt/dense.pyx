"""Newton systems by dense Cholesky, on free columns × kink rows."""

cimport cython
from libc.math cimport isfinite, sqrt
from scipy.linalg.cython_lapack cimport dpotrf, dpotrs

from cython_core.linalg.kernels cimport add_scaled, clear, dot
from cython_core.lagrangian.subproblem cimport Lagrangian
from .base cimport Face
from cython_core.support.deadline cimport Deadline

# A row with fewer entries than this share of the columns is cheaper to add entry by entry than through BLAS.
cdef double SPARSE_SHARE = 0.25


@cython.final
cdef class DenseSystem(NewtonSystem):
    def __init__(self, Lagrangian lagrangian, Face face, Deadline deadline):
        NewtonSystem.__init__(self, lagrangian, face, deadline)
        self.gram, self.factor_space, self.operand_space = Gram(), Scratch(), Scratch()
        self.kept = self.arena.indices(lagrangian.n)
        self.packed = self.arena.doubles(lagrangian.n)

    cdef double assembly_work(self) except -1 nogil:
        cdef index k, row
        cdef double length, size = self.face.size, work = size**3 / 3 + self.form_curvatures() * size**2
        for k in range(self.face.n_kinks):
            row = self.face.kinks[k]
            length = size if self.model.has_form(row) else self.model.start[row + 1] - self.model.start[row]
            work += min(size, length / SPARSE_SHARE) ** 2
        return work

    cdef double factor_work(self) except -1 nogil:
        cdef index k
        cdef double order = 0
        for k in range(self.face.size):
            order += self.face.free[k]
        return order**3 / 3

    cdef int assemble(self) except -1 nogil:
        cdef index k
        self.gram.begin(self.face.size)
        if self.model.forms is not None:
            self.model.forms.select(self.face.columns, self.face.size)
        for k in range(self.face.n_kinks):
            if not self.add_sparse_kink(self.face.kinks[k]):
                self.add_kink(self.face.kinks[k])
        if self.model.terms is not None:
            if self.model.terms.explicit:
                self.add_curvatures()
            else:
                self.add_curvatures_by_products()
        for k in range(self.lagrangian.penalty.n_groups):
            self.add_group(k)
        self.gram.flush()
        return 0

    cdef void add_kink(self, index row) noexcept nogil:
        """Add ρ·∇c∇cᵀ."""
        cdef double* line = self.gram.next_square()
        cdef double root = sqrt(self.lagrangian.penalty.rho[row])
        cdef index j, k
        for k in range(self.model.start[row], self.model.start[row + 1]):
            j = self.model.operand[k]
            if j >= self.model.n:
                self.model.forms.add_row(j, root * self.model.entry[k], line)
            elif self.face.place[j] >= 0:
                line[self.face.place[j]] += root * self.model.entry[k]

    cdef void add_group(self, index group) noexcept nogil:
        cdef index k
        cdef double root = sqrt(self.lagrangian.coupled_line(group))
        cdef double* line
        if root:
            line = self.gram.next_square()
            for k in range(self.face.size):
                line[k] = root * self.lagrangian.scratch[self.face.columns[k]]

    cdef bint add_sparse_kink(self, index row) noexcept nogil:
        """Add ρ·∇c∇cᵀ, unless the row has a form or many entries."""
        cdef const index* operand = self.model.operand
        cdef double* matrix = self.gram.matrix
        cdef double rho = self.lagrangian.penalty.rho[row]
        cdef index a, b, k, count = 0, size = self.face.size
        if self.model.has_form(row):
            return False
        for k in range(self.model.start[row], self.model.start[row + 1]):
            if self.face.place[operand[k]] >= 0:
                if count + 1 > SPARSE_SHARE * size:
                    return False
                self.kept[count], self.packed[count] = self.face.place[operand[k]], self.model.entry[k]
                count += 1
        for a in range(count):
            for b in range(count):
                if self.kept[b] <= self.kept[a]:
                    matrix[self.kept[a] * size + self.kept[b]] += rho * self.packed[a] * self.packed[b]
        return True

    cdef int add_curvatures(self) except -1 nogil:
        cdef index a, b, k, second, n = self.model.n, size = self.face.size
        cdef double* matrix = self.gram.matrix
        cdef double value
        self.model.terms.prepare_hessian()
        for k in range(self.model.terms.n_pairs):
            if self.model.terms.first[k] >= n or self.face.place[self.model.terms.first[k]] < 0:
                continue
            a, second = self.face.place[self.model.terms.first[k]], self.model.terms.second[k]
            value = self.model.terms.curvatures[k]
            if second >= n:
                clear(size, self.packed)
                self.model.forms.add_row(second, value, self.packed)
                add_scaled(a + 1, 1, self.packed, matrix + a * size)
                for b in range(a, size):
                    matrix[b * size + a] += self.packed[b]
            elif self.face.place[second] >= 0:
                b = self.face.place[second]
                matrix[max(a, b) * size + min(a, b)] += value
        if self.model.forms is not None:
            self.gram.add_form_curvatures(self.model.terms, self.model.forms, n)
        return 0

    cdef int add_curvatures_by_products(self) except -1 nogil:
        cdef index a, b, count = self.model.n_operands
        cdef double* unit = self.operand_space.reserve(2 * count)
        cdef double* product = unit + count
        cdef double* matrix = self.gram.matrix
        self.gram.flush()
        for a in range(self.face.size):
            if self.deadline.expired():  # and so the matrix will not be factorised
                break
            clear(2 * count, unit)
            unit[self.face.columns[a]] = 1
            if self.model.forms is not None:
                self.model.forms.extend(unit)
            self.model.terms.add_product(unit, product)
            if self.model.forms is not None:
                self.model.forms.pull(product)
            for b in range(a + 1):
                matrix[a * self.face.size + b] += product[self.face.columns[b]]
        return 0

    cdef int try_factor(self) except -1 nogil:
        cdef index a, b, n = 0
        cdef int order, failed = 0
        cdef const double* line
        for a in range(self.face.size):
            if self.face.free[a]:
                self.kept[n] = a
                n += 1
        self.order = order = n
        cdef double* factor = self.factor_space.reserve(n * n)
        for a in range(n):
            line = self.gram.matrix + self.kept[a] * self.face.size
            for b in range(a + 1):
                factor[a * n + b] = line[self.kept[b]]
            factor[a * n + a] += self.rounding * factor[a * n + a] + self.shift_of(self.face.columns[self.kept[a]])
            if not factor[a * n + a] > 0:
                return False
        if n:
            dpotrf("U", &order, factor, &order, &failed)
            self.factorisations += 1
        return not failed and (n == 0 or isfinite(factor[n * n - 1]))

    cdef int solve(self, const double* right, double* out) except -1 nogil:
        cdef index a
        cdef int order = self.order, one = 1, failed
        for a in range(order):
            self.packed[a] = right[self.kept[a]]
        if order:
            dpotrs("U", &order, &one, self.factor_space.data, &order, self.packed, &order, &failed)
        for a in range(order):
            out[self.kept[a]] = self.packed[a]
        return 0

    cdef int multiply(self, const double* vector, double* out) except -1 nogil:
        cdef index a
        cdef const double* line
        for a in range(self.face.size):
            line = self.gram.matrix + a * self.face.size
            out[a] = dot(a + 1, line, vector) + self.shift_of(self.face.columns[a]) * vector[a]
            add_scaled(a, vector[a], line, out)
        return 0
