"""Newton systems by dense Cholesky, on free columns × kink rows."""

cimport cython
from libc.math cimport sqrt
from scipy.linalg.cython_blas cimport dsyrk
from scipy.linalg.cython_lapack cimport dpotrf, dpotrs

from .kernels cimport add_scaled, clear, dot
from .lagrangian cimport Lagrangian
from .memory cimport Arena, flag

# Gradients of kink rows are gathered this many at a time, so that memory does not grow with their number.
cdef index PANEL_ROWS = 256
# A row with fewer entries than this share of the columns is cheaper to add entry by entry than through BLAS.
cdef double SPARSE_SHARE = 0.25
# The diagonal is raised by this share of itself, which outweighs the rounding in a semidefinite matrix.
cdef double ROUNDING_SHIFT = 1e-14


@cython.final
cdef class DenseSystem(NewtonSystem):
    def __init__(self, Lagrangian lagrangian):
        self.arena = Arena()
        self.lagrangian = lagrangian
        self.matrix_space, self.factor_space, self.panel_space = Scratch(), Scratch(), Scratch()
        self.kept = self.arena.indices(lagrangian.n)
        self.packed = self.arena.doubles(lagrangian.n)

    cdef int assemble(self) except -1 nogil:
        cdef index i, j, k, row, n = self.size
        cdef int order = n, filled = 0
        cdef double root, one = 1
        cdef double* panel = self.panel_space.reserve(PANEL_ROWS * n)
        cdef double* line
        self.matrix = self.matrix_space.reserve(n * n)
        clear(n * n, self.matrix)
        if self.lagrangian.model.forms is not None:
            self.lagrangian.model.forms.select(self.columns, n)
        for i in range(self.n_kinks):
            row = self.kinks[i]
            if not self.add_sparse_row(row):
                line, root = panel + filled * n, sqrt(self.lagrangian.penalty.rho[row])
                clear(n, line)
                for k in range(self.lagrangian.model.start[row], self.lagrangian.model.start[row + 1]):
                    j = self.lagrangian.model.operand[k]
                    if j >= self.lagrangian.n:
                        self.lagrangian.model.forms.add_row(j, root * self.lagrangian.model.entry[k], line)
                    elif self.place[j] >= 0:
                        line[self.place[j]] += root * self.lagrangian.model.entry[k]
                filled += 1
            if filled == PANEL_ROWS or (filled and i + 1 == self.n_kinks):
                # matrix += panel.T @ panel; LAPACK's upper triangle is our lower one
                dsyrk("U", "N", &order, &filled, &one, panel, &order, &one, self.matrix, &order)
                filled = 0
        for j in range(n):
            self.matrix[j * n + j] += self.lagrangian.proximity[self.columns[j]]
        return 0

    cdef bint add_sparse_row(self, index row) noexcept nogil:
        """Add ρ·∇c∇cᵀ, unless the row has a form or many entries."""
        cdef const index* operand = self.lagrangian.model.operand
        cdef const double* entry = self.lagrangian.model.entry
        cdef index a, b, k, count = 0
        for k in range(self.lagrangian.model.start[row], self.lagrangian.model.start[row + 1]):
            if operand[k] >= self.lagrangian.n:
                return False
            if self.place[operand[k]] >= 0:
                if count + 1 > SPARSE_SHARE * self.size:
                    return False
                self.kept[count], self.packed[count] = self.place[operand[k]], entry[k]
                count += 1
        for a in range(count):
            for b in range(count):
                if self.kept[b] <= self.kept[a]:
                    self.matrix[self.kept[a] * self.size + self.kept[b]] += (
                        self.lagrangian.penalty.rho[row] * self.packed[a] * self.packed[b]
                    )
        return True

    cdef int solve(self, const flag* free, const double* right, double* out) except -1 nogil:
        cdef index a, b, n = 0
        cdef int order, failed = 1, one = 1
        cdef double shift = ROUNDING_SHIFT
        cdef const double* line
        for a in range(self.size):
            if free[a]:
                self.kept[n], self.packed[n] = a, right[a]
                n += 1
        if n == 0:
            return 0
        order = n
        cdef double* factor = self.factor_space.reserve(n * n)
        while failed and shift < 1e3:
            for a in range(n):
                line = self.matrix + self.kept[a] * self.size
                for b in range(a + 1):
                    factor[a * n + b] = line[self.kept[b]]
                factor[a * n + a] *= 1 + shift
            dpotrf("U", &order, factor, &order, &failed)
            self.factorisations += 1
            shift *= 30
        if failed:
            clear(n, self.packed)
        else:
            dpotrs("U", &order, &one, factor, &order, self.packed, &order, &failed)
        for a in range(n):
            out[self.kept[a]] = self.packed[a]
        return 0

    cdef int multiply(self, const double* vector, double* out) except -1 nogil:
        cdef index a
        for a in range(self.size):
            out[a] = dot(a + 1, self.matrix + a * self.size, vector)
            add_scaled(a, vector[a], self.matrix + a * self.size, out)
        return 0
