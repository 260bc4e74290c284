"""The barrier's Newton system: a sparse LDLᵀ with one analysis, and a dense Schur complement by BLAS."""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemv, dtrsv
from scipy.linalg.cython_lapack cimport dpotrf, dsytrf, dsytrs

from cython_core.linalg.kernels cimport add_scaled, clear, copy, dot
from cython_core.support.memory cimport from_array, to_index_array

import numpy as np

from cython_core.linalg.ldl import Factor

from .partition import partition

cdef index SHORT_LINE = 12
cdef index REFINEMENTS = 16
# Refinement goes on while each run of so many rounds leaves less than this share of the error.
cdef index PATIENCE = 4
cdef double USEFUL_ROUNDS = 0.2
# Single precision pays from so many columns and so many forms for each, while so many rounds make up for it.
cdef index SINGLE_COLUMNS = 200, SINGLE_FORMS = 3, SINGLE_ROUNDS = 3


@cython.final
cdef class QuasiDefiniteSystem:
    def __init__(self, index order, first, second, index n_variables, blocks, curved, scales):
        """An entry off the diagonal stands for both triangles, and has any form that it holds in `first`."""
        self.arena = arena = Arena()
        parts = partition(order, first, second, n_variables, blocks, curved)
        self.order, self.n_sparse, self.n_border = order, len(parts.sparse_nodes), len(parts.border_nodes)
        self.n_forms, self.n_slots = len(parts.matrix), len(parts.pattern[0])
        self.entries, self.diagonal = arena.doubles(len(first)), arena.doubles(order)
        self.margins, self.scaled = arena.doubles(order), arena.doubles(order)
        self.scales = arena.copy_doubles(scales)
        self.sparse_nodes = arena.borrow_indices(parts.sparse_nodes)
        self.border_nodes = arena.borrow_indices(parts.border_nodes)
        self.matrix = arena.borrow_doubles(parts.matrix.reshape(-1))
        self.sparse, self.mixed = self.listed(parts.sparse), self.listed(parts.mixed)
        self.dense = self.listed(parts.dense)
        self.mixed_start = arena.borrow_indices(np.searchsorted(parts.mixed.first, np.arange(self.n_sparse + 1)))
        self.find_runs()
        self.slot_first = arena.borrow_indices(parts.sparse_nodes[parts.pattern[0]])
        self.slot_second = arena.borrow_indices(parts.sparse_nodes[parts.pattern[1]])
        self.slot_array, self.right_array = np.zeros(self.n_slots), np.zeros(self.n_sparse)
        self.slots, self.right = <double*> arena.keep(self.slot_array), <double*> arena.keep(self.right_array)
        self.factor = Factor(self.n_sparse, *parts.pattern, supernodal=not self.n_border) if self.n_sparse else None
        self.added, self.taken, self.line_space = Gram(), Gram(), Scratch()
        self.line_of, self.spare_lines = arena.indices(self.n_sparse), arena.indices(self.n_sparse)
        self.operands = arena.doubles(self.n_border + self.n_forms)
        self.sums = arena.doubles(self.n_border + self.n_forms)
        self.residual, self.history = arena.doubles(order), arena.doubles(2 * REFINEMENTS * order)
        if self.n_border >= SINGLE_COLUMNS and self.n_forms >= SINGLE_FORMS * self.n_border:
            self.single = SingleGram(parts.matrix)
        self.swaps = <int*> arena.indices(self.n_border) if parts.of_rows else NULL

    cdef EntryList listed(self, entries) except *:
        cdef EntryList result
        result.count = len(entries.first)
        result.first = self.arena.borrow_indices(entries.first)
        result.second = self.arena.borrow_indices(entries.second)
        result.sources = self.arena.borrow_indices(entries.sources)
        result.factors, result.values = self.arena.borrow_doubles(entries.factors), self.arena.doubles(result.count)
        return result

    cdef int find_runs(self) except -1:
        cdef index k, p, first, last
        self.is_run = self.arena.flags(self.n_sparse)
        for k in range(self.n_sparse):
            first, last = self.mixed_start[k], self.mixed_start[k + 1]
            self.is_run[k] = last - first > SHORT_LINE and self.mixed.second[last - 1] < self.n_border
            for p in range(first + 1, last):
                self.is_run[k] &= self.mixed.second[p] == self.mixed.second[p - 1] + 1
        return 0

    cdef inline double gather(self, index unknown) noexcept nogil:
        """The product of a row of B with `operands`."""
        cdef index p, first = self.mixed_start[unknown], last = self.mixed_start[unknown + 1]
        cdef double total = 0
        if self.is_run[unknown]:
            return dot(last - first, self.mixed.values + first, self.operands + self.mixed.second[first])
        for p in range(first, last):
            total += self.mixed.values[p] * self.operands[self.mixed.second[p]]
        return total

    cdef inline void scatter(self, index unknown, double weight, double* sums) noexcept nogil:
        """sums += weight * a row of B"""
        cdef index p, first = self.mixed_start[unknown], last = self.mixed_start[unknown + 1]
        if self.is_run[unknown]:
            add_scaled(last - first, weight, self.mixed.values + first, sums + self.mixed.second[first])
        else:
            for p in range(first, last):
                sums[self.mixed.second[p]] += weight * self.mixed.values[p]

    cdef double work(self) except -1:
        """Of one factorisation, in LAPACK's operations."""
        cdef double width = self.n_border, lines = self.n_sparse if self.swaps else self.n_forms
        return (self.factor.work if self.factor else 0) + (lines + width / 3) * width**2

    cdef void load(self) noexcept nogil:
        """Take in new `entries`."""
        cdef index k
        clear(self.n_slots, self.slots)
        for k in range(self.sparse.count):
            self.slots[self.sparse.first[k]] += self.sparse.factors[k] * self.entries[self.sparse.sources[k]]
        for k in range(self.mixed.count):
            self.mixed.values[k] = self.mixed.factors[k] * self.entries[self.mixed.sources[k]]
        for k in range(self.dense.count):
            self.dense.values[k] = self.dense.factors[k] * self.entries[self.dense.sources[k]]

    cdef int factorise(self, index negatives, double rounding) except -1 nogil:
        """Return whether the matrix has so many negative eigenvalues, which is not checked if that is -1.

        The Schur complement's diagonal moves from zero by the share `rounding` of the terms that made it.
        """
        cdef index k, in_border, found = 0, n = self.n_border
        cdef bint failed = False
        self.factorisations, self.rounding = self.factorisations + 1, rounding
        for k in range(self.n_sparse):
            self.right[k] = self.slots[k]
            self.slots[k] += self.diagonal[self.sparse_nodes[k]] + self.margins[self.sparse_nodes[k]]
        with gil:
            if self.factor is not None:
                found = self.factor.factorise(self.slot_array, counted=negatives >= 0 or n > 0)
                failed = found < 0 or (negatives >= 0 and found != negatives and not self.swaps)
                if n and not failed:
                    self.borrow_factors()
        copy(self.n_sparse, self.right, self.slots)
        if failed or n == 0:
            return not failed
        if self.swaps:
            in_border = self.factorise_rows()
            return in_border >= 0 and (negatives < 0 or found + in_border == negatives)
        return self.factorise_border() or (self.single is not None and self.leave_single_precision())

    cdef int leave_single_precision(self) except -1 nogil:
        with gil:
            self.single = None
        return self.factorise_border()

    cdef int factorise_border(self) except -1 nogil:
        cdef int order = self.n_border, failed = 0
        self.form_complement()
        dpotrf("U", &order, self.added.matrix, &order, &failed)
        return not failed and isfinite(self.added.matrix[self.n_border * self.n_border - 1])

    cdef index factorise_rows(self) except -2 nogil:
        """Return the number of the complement's negative eigenvalues, or -1 after a breakdown."""
        cdef index a, halves = 0
        cdef int order = self.n_border, room = 64 * self.n_border, failed = 0
        cdef double pivot
        self.form_complement()
        dsytrf("U", &order, self.added.matrix, &order, self.swaps, self.line_space.reserve(room), &room, &failed)
        for a in range(order):  # a pivot of two rows has one eigenvalue of each sign
            pivot = self.added.matrix[a * order + a]
            halves += 1 if self.swaps[a] < 0 else 2 * (pivot < 0)
            failed |= not isfinite(pivot)
        return -1 if failed else halves // 2

    cdef int form_complement(self) except -1 nogil:
        cdef index a, k, n = self.n_border
        cdef double* complement
        cdef double terms
        self.added.begin(n)
        self.taken.begin(n)
        clear(n + self.n_forms, self.sums)
        if self.mixed.count:
            self.substitute()
        self.add_dense_entries()
        self.added.flush()
        self.taken.flush()
        complement = self.added.matrix
        for a in range(n):
            k = self.border_nodes[a]
            terms = -self.taken.matrix[a * n + a] if self.swaps else fabs(complement[a * n + a])
            complement[a * n + a] += self.rounding * terms + self.diagonal[k] + self.margins[k]
            add_scaled(a + 1, -1, self.taken.matrix + a * n, complement + a * n)
        return 0

    cdef int borrow_factors(self) except -1:
        triangle, pivots, permutation = self.factor.factors
        if self.pivot_order == NULL:
            self.pivot_order = self.arena.borrow_indices(permutation)
            self.column_start = self.arena.borrow_indices(triangle.indptr)
            self.column_rows = self.arena.borrow_indices(triangle.indices)
            self.pivot_nodes = self.arena.borrow_indices(to_index_array(self.sparse_nodes, self.n_sparse)[permutation])
            self.places = self.arena.borrow_indices(np.argsort(permutation))
        self.factor_arena = arena = Arena()
        self.triangle, self.pivots = arena.borrow_doubles(triangle.data), arena.borrow_doubles(pivots)
        return 0

    cdef int substitute(self) except -1 nogil:
        """With S = (I + L)·diag(pivots)·(I + L)ᵀ in the pivots' order, subtract Wᵀ·W / pivots for W = (I + L)⁻¹·B.

        A row of W is stored only while it waits for others.
        """
        cdef index k, p, row, unknown, used = 0, n_spare = 0, n = self.n_border
        cdef const double* triangle = self.triangle
        cdef const double* pivots = self.pivots
        cdef double* waiting = self.line_space.reserve(self.n_sparse * n)
        cdef double* line
        cdef double root
        memset(self.line_of, 0xff, self.n_sparse * sizeof(index))
        for k in range(self.n_sparse):
            unknown, root, line = self.pivot_order[k], sqrt(fabs(pivots[k])), NULL
            if self.line_of[k] < 0 and self.mixed_start[unknown] == self.mixed_start[unknown + 1]:
                continue
            if self.line_of[k] >= 0 or not self.add_short_line(unknown, -1 / pivots[k]):
                line = self.added.next_square() if pivots[k] < 0 else self.taken.next_square()
                self.add_own_entries(unknown, 1 / root, line)
            if self.line_of[k] >= 0:
                add_scaled(n, 1 / root, waiting + self.line_of[k] * n, line)
                self.spare_lines[n_spare], n_spare = self.line_of[k], n_spare + 1
            for p in range(self.column_start[k], self.column_start[k + 1]):
                row = self.column_rows[p]
                if self.line_of[row] < 0:
                    self.line_of[row] = self.spare_lines[n_spare - 1] if n_spare else used
                    used, n_spare = used + (n_spare == 0), max(n_spare - 1, 0)
                    clear(n, waiting + self.line_of[row] * n)
                if line == NULL:
                    self.add_own_entries(unknown, -triangle[p], waiting + self.line_of[row] * n)
                else:
                    add_scaled(n, -triangle[p] * root, line, waiting + self.line_of[row] * n)
        return 0

    cdef bint add_short_line(self, index unknown, double weight) noexcept nogil:
        """Add weight·b·bᵀ for a row b of B, if that is one form alone or has few entries and no form."""
        cdef index a, b, n = self.n_border, first = self.mixed_start[unknown], last = self.mixed_start[unknown + 1]
        cdef const index* operand = self.mixed.second
        cdef const double* value = self.mixed.values
        cdef double* complement = self.added.matrix
        if last - first == 1 and operand[first] >= n:
            self.sums[operand[first]] += weight * value[first] * value[first]
            return True
        for a in range(first, last):
            if operand[a] >= n or a - first == SHORT_LINE:
                return False
        for a in range(first, last):
            for b in range(first, last):
                if operand[b] <= operand[a]:
                    complement[operand[a] * n + operand[b]] += weight * value[a] * value[b]
        return True

    cdef void add_own_entries(self, index unknown, double weight, double* line) noexcept nogil:
        cdef index p
        if self.is_run[unknown]:
            self.scatter(unknown, weight, line)
            return
        for p in range(self.mixed_start[unknown], self.mixed_start[unknown + 1]):
            self.add_line(self.mixed.second[p], weight * self.mixed.values[p], line)

    cdef void add_line(self, index operand, double weight, double* line) noexcept nogil:
        if operand < self.n_border:
            line[operand] += weight
        else:
            add_scaled(self.n_border, weight, self.matrix + (operand - self.n_border) * self.n_border, line)

    cdef void add_dense_entries(self) noexcept nogil:
        """Add C, and the square of each form at the weight that it has gathered in `sums`."""
        cdef index a, b, j, k, n = self.n_border
        cdef double* complement = self.added.matrix
        cdef const double* form
        cdef const double* other
        cdef double value
        for k in range(self.dense.count):
            a, b, value = self.dense.first[k], self.dense.second[k], self.dense.values[k]
            form = self.matrix + (b - n) * n
            if b < n:
                complement[b * n + a] += value
            elif a < n:
                add_scaled(a + 1, value, form, complement + a * n)
                for j in range(a, n):
                    complement[j * n + a] += value * form[j]
            elif a == b:
                self.sums[b] += value
            elif value != 0:
                other = self.matrix + (a - n) * n
                for j in range(n):
                    add_scaled(j + 1, value * form[j], other, complement + j * n)
                    add_scaled(j + 1, value * other[j], form, complement + j * n)
        if self.single is not None:
            self.single.add_light_rows(self.sums + n, complement)
        for b in range(n, n + self.n_forms):
            value = self.sums[b]
            if value != 0:
                self.add_line(b, sqrt(fabs(value)), self.added.next_square() if value > 0 else self.taken.next_square())

    cdef void extend(self, const double* vector) noexcept nogil:
        """operands = the border's part of a vector, and its forms"""
        cdef index a
        cdef int width = self.n_border, height = self.n_forms, stride = 1
        cdef double one = 1, zero = 0
        for a in range(width):
            self.operands[a] = vector[self.border_nodes[a]]
        if width:  # matrix @ operands
            dgemv("T", &width, &height, &one, <double*> self.matrix, &width, self.operands, &stride, &zero,
                  self.operands + width, &stride)

    cdef void pull(self) noexcept nogil:
        """Add the forms' share of `sums` to that of the border."""
        cdef int width = self.n_border, height = self.n_forms, stride = 1
        cdef double one = 1
        if width:  # sums @ matrix
            dgemv("N", &width, &height, &one, <double*> self.matrix, &width, self.sums + width, &stride, &one,
                  self.sums, &stride)

    cdef void solve_sparse(self) noexcept nogil:
        """right = S⁻¹ @ right, in the order of elimination"""
        cdef index k, p
        cdef const index* start = self.column_start
        cdef const index* rows = self.column_rows
        cdef const double* triangle = self.triangle
        cdef double* right = self.right
        cdef double value
        for k in range(self.n_sparse):
            value = right[k]
            for p in range(start[k], start[k + 1]):
                right[rows[p]] -= triangle[p] * value
        for k in range(self.n_sparse - 1, -1, -1):
            value = right[k] / self.pivots[k]
            for p in range(start[k], start[k + 1]):
                value -= triangle[p] * right[rows[p]]
            right[k] = value

    cdef void solve_border(self) noexcept nogil:
        """In place, in `sums`."""
        cdef int order = self.n_border, one = 1, failed
        if self.swaps:
            dsytrs("U", &order, &one, self.added.matrix, &order, self.swaps, self.sums, &order, &failed)
        else:  # dpotrs would copy the factor
            dtrsv("U", "T", "N", &order, self.added.matrix, &order, self.sums, &one)
            dtrsv("U", "N", "N", &order, self.added.matrix, &order, self.sums, &one)

    cdef int solve_once(self, const double* right, double* out) except -1 nogil:
        cdef index a, k, order = self.n_border
        cdef const index* nodes = self.pivot_nodes if order else self.sparse_nodes
        for k in range(self.n_sparse):
            self.right[k] = right[nodes[k]]
        if order:
            self.solve_sparse()
            clear(order + self.n_forms, self.sums)
            for k in range(self.n_sparse):
                self.scatter(k, -self.right[self.places[k]], self.sums)
            self.pull()
            for a in range(order):
                self.sums[a] += right[self.border_nodes[a]]
            self.solve_border()
            for a in range(order):
                out[self.border_nodes[a]] = self.sums[a]
            self.extend(out)
            for k in range(self.n_sparse):
                self.right[self.places[k]] = right[self.sparse_nodes[k]] - self.gather(k)
            self.solve_sparse()
        elif self.n_sparse:
            with gil:
                from_array(self.factor.solve(self.right_array), self.right, self.n_sparse)
        for k in range(self.n_sparse):
            out[nodes[k]] = self.right[k]
        return 0

    cdef double solve(self, const double* right, double* out, double accuracy) except -1 nogil:
        """Solve, refine towards an error of `accuracy` times the right side, and return the share that is left."""
        cdef double error
        if self.single is not None:
            error = self.refine(right, out, accuracy, SINGLE_ROUNDS)
            if error <= accuracy or not self.leave_single_precision():
                return error
        return self.refine(right, out, accuracy, REFINEMENTS)

    cdef double refine(self, const double* right, double* out, double accuracy, index rounds) except -1 nogil:
        """Do what `solve` does with the present factors.

        Each correction is made orthogonal to the earlier ones in what it does to the residual (the method GCR), so the
        error never grows, and the few directions in which the factors are poor take a round each.
        """
        cdef index k, turn, earlier, n = self.order
        cdef double error, last, overlap, length, size
        cdef double* residual = self.residual
        cdef double* move
        cdef double* effect
        self.solve_once(right, out)
        size = self.size_of(right) if accuracy < 1 else 0
        if size == 0:
            return 0
        self.multiply(out, residual)
        for k in range(n):
            residual[k] = (right[k] - residual[k]) * self.scales[k]
        last = error = sqrt(dot(n, residual, residual)) / size
        self.is_exact = error <= accuracy
        for turn in range(rounds):
            if not error > accuracy or (turn % PATIENCE == PATIENCE - 1 and error > USEFUL_ROUNDS * last):
                break
            last = error if turn % PATIENCE == PATIENCE - 1 else last
            move, effect = self.history + 2 * turn * n, self.history + (2 * turn + 1) * n
            for k in range(n):
                effect[k] = residual[k] / self.scales[k] if self.scales[k] else 0
            self.solve_once(effect, move)
            self.multiply(move, effect)
            for k in range(n):
                effect[k] *= self.scales[k]
            for earlier in range(turn):
                overlap = dot(n, effect, self.history + (2 * earlier + 1) * n)
                add_scaled(2 * n, -overlap, self.history + 2 * earlier * n, move)
            length = sqrt(dot(n, effect, effect))
            if not 0 < length < INFINITY:
                break
            for k in range(2 * n):
                move[k] /= length
            overlap = dot(n, effect, residual)
            add_scaled(n, overlap, move, out)
            add_scaled(n, -overlap, effect, residual)
            error = sqrt(dot(n, residual, residual)) / size
        return error if error == error else INFINITY

    cdef void multiply(self, const double* vector, double* out) noexcept nogil:
        """out = the matrix @ vector, for the result of the last `solve_once`, which has left its forms in `operands`"""
        cdef index a, b, k
        cdef double value
        cdef const index* nodes = self.sparse_nodes
        cdef const index* first = self.slot_first
        cdef const index* second = self.slot_second
        cdef const double* slots = self.slots
        for k in range(self.order):
            out[k] = self.diagonal[k] * vector[k]
        for k in range(self.n_sparse):
            out[nodes[k]] += self.slots[k] * vector[nodes[k]]
        for k in range(self.n_sparse, self.n_slots):
            a, b, value = first[k], second[k], slots[k]
            out[a] += value * vector[b]
            out[b] += value * vector[a]
        if not self.n_border:
            return
        clear(self.n_border + self.n_forms, self.sums)
        for k in range(self.n_sparse):
            out[nodes[k]] += self.gather(k)
            self.scatter(k, vector[nodes[k]], self.sums)
        for k in range(self.dense.count):
            a, b, value = self.dense.first[k], self.dense.second[k], self.dense.values[k]
            self.sums[a] += value * self.operands[b]
            self.sums[b] += value * self.operands[a] if a != b else 0
        self.pull()
        for a in range(self.n_border):
            out[self.border_nodes[a]] += self.sums[a]

    cdef double size_of(self, const double* vector) noexcept nogil:
        cdef index k
        for k in range(self.order):
            self.scaled[k] = self.scales[k] * vector[k]
        return sqrt(dot(self.order, self.scaled, self.scaled))
