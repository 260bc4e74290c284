"""The simplex method's matrix: sparse entries, and a dense part that is read from the borrowed blocks on demand."""

cimport cython
from libc.math cimport fabs
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from cython_core.linalg.kernels cimport add_lines, clear, nonzeros
from cython_core.search.simplex_loops cimport PADDING, add_padded_lines


cdef Compressed compressed(Arena arena, object matrix) except *:
    return Compressed(
        arena.borrow_indices(matrix.indptr), arena.borrow_indices(matrix.indices), arena.borrow_doubles(matrix.data)
    )


cdef double* allocate(index count) except NULL nogil:
    cdef double* numbers = <double*> calloc(count + PADDING, sizeof(double))
    if numbers == NULL:
        with gil:
            raise MemoryError(f"no room for {count:,} numbers")
    return numbers


@cython.final
@cython.no_gc_clear
cdef class Matrix:
    def __init__(self, sparse, mixture, blocks, form_blocks, offsets, units):
        cdef Arena arena = Arena()
        cdef index i, spacing, form = 0
        cdef const double* first
        self.arena = arena
        self.m, self.n = sparse.shape
        self.n_short, self.n_dense = self.m - mixture.shape[0], len(units)
        self.by_row, self.by_column = compressed(arena, sparse), compressed(arena, sparse.tocsc())
        self.mixture, self.units = compressed(arena, mixture), arena.borrow_doubles(units)
        self.form_blocks, self.offsets = arena.borrow_indices(form_blocks), arena.borrow_indices(offsets)
        self.forms = <const double**> arena.indices(len(form_blocks))
        for block in blocks:
            first, spacing = <const double*> arena.keep(block), block.strides[0] // sizeof(double)
            for i in range(len(block)):
                self.forms[form] = first + i * spacing
                form += 1
        self.watched, self.is_watched = arena.indices(self.m), arena.flags(self.m)
        self.excerpt_lengths = arena.indices(self.n_dense)
        self.chosen = <const double**> arena.indices(self.m + self.n)
        self.weights, self.sums = arena.doubles(self.m + self.n), arena.doubles(self.m + PADDING)
        self.listed = arena.indices(self.m + self.n)
        # Not in the arena, which the collector may empty before `__dealloc__` reads these.
        self.lines = <double**> allocate(self.m + 2 * self.n_dense)
        self.columns, self.excerpts = self.lines + self.m, self.lines + self.m + self.n_dense

    def __dealloc__(self):
        cdef index i
        if self.lines != NULL:
            for i in range(self.m):
                free(self.lines[i])
            for i in range(self.n_dense):
                free(self.columns[i])
                free(self.excerpts[i])
            free(self.lines)

    cdef const double* line(self, index row) except NULL nogil:
        cdef index e, j, form
        cdef const index* offsets
        cdef double* line = self.lines[row]
        if line != NULL:
            return line
        line = self.lines[row] = allocate(self.n_dense)
        for e in range(self.mixture.starts[row - self.n_short], self.mixture.starts[row - self.n_short + 1]):
            form = self.mixture.places[e] - self.n_dense
            if form < 0:
                line[self.mixture.places[e]] += self.mixture.values[e]
                continue
            offsets = self.offsets + self.form_blocks[form] * self.n_dense
            for j in range(self.n_dense):
                if offsets[j] >= 0:
                    line[j] += self.mixture.values[e] * self.forms[form][offsets[j]]
        for j in range(self.n_dense):
            line[j] *= self.units[j]
        return line

    cdef const double* column(self, index j) except NULL nogil:
        cdef index i, e, form, offset
        cdef double total
        if self.columns[j] != NULL:
            return self.columns[j]
        self.columns[j] = allocate(self.m - self.n_short)
        for i in range(self.m - self.n_short):
            total = 0
            for e in range(self.mixture.starts[i], self.mixture.starts[i + 1]):
                form = self.mixture.places[e] - self.n_dense
                if form >= 0:
                    offset = self.offsets[self.form_blocks[form] * self.n_dense + j]
                    if offset >= 0:
                        total += self.mixture.values[e] * self.forms[form][offset]
                elif self.mixture.places[e] == j:
                    total += self.mixture.values[e]
            self.columns[j][i] = total * self.units[j]
        return self.columns[j]

    cdef const double* excerpt(self, index j) except NULL nogil:
        cdef index w
        if self.excerpts[j] == NULL:
            self.excerpts[j] = allocate(self.m - self.n_short)
        for w in range(self.excerpt_lengths[j], self.n_watched):
            self.excerpts[j][w] = self.lines[self.watched[w]][j]
        self.excerpt_lengths[j] = self.n_watched
        return self.excerpts[j]

    cdef int watch(self, index row) except -1 nogil:
        if row >= self.n_short and not self.is_watched[row]:
            self.line(row)
            self.watched[self.n_watched], self.is_watched[row] = row, True
            self.n_watched += 1
        return 0

    cdef void keep_watching(self, const flag* wanted) noexcept nogil:
        cdef index w, row, count = 0
        for w in range(self.n_watched):
            row = self.watched[count] = self.watched[w]
            self.is_watched[row] = wanted[row]
            count += wanted[row]
        if count < self.n_watched:
            memset(self.excerpt_lengths, 0, self.n_dense * sizeof(index))
        self.n_watched = count

    cdef int combine(self, index count, const index* rows, const double* weights, double* out) except -1 nogil:
        cdef index k, e, row, n_long = 0
        cdef Compressed sparse = self.by_row
        cdef double weight
        for k in self.listed[:nonzeros(count, weights, self.listed)]:
            row, weight = rows[k], weights[k]
            for e in range(sparse.starts[row], sparse.starts[row + 1]):
                out[sparse.places[e]] += weight * sparse.values[e]
            if row >= self.n_short:
                self.chosen[n_long] = self.lines[row] if self.lines[row] != NULL else self.line(row)
                self.weights[n_long] = weight
                n_long += 1
        add_padded_lines(self.n_dense, n_long, self.weights, self.chosen, out)
        return 0

    cdef int combine_sizes(self, index count, const index* rows, const double* weights, double* out) except -1 nogil:
        cdef index k, j, e
        cdef const double* line
        for k in range(count):
            if weights[k] == 0:
                continue
            for e in range(self.by_row.starts[rows[k]], self.by_row.starts[rows[k] + 1]):
                out[self.by_row.places[e]] += fabs(weights[k] * self.by_row.values[e])
            if rows[k] >= self.n_short:
                line = self.line(rows[k])
                for j in range(self.n_dense):
                    out[j] += fabs(weights[k] * line[j])
        return 0

    cdef int apply(self, index count, const index* variables, const double* changes, double* values) except -1 nogil:
        cdef index k, j, e, w, n_dense = 0
        cdef Compressed sparse = self.by_column
        cdef double change
        cdef bint is_whole
        for k in range(count):
            j, change = variables[k], changes[k]
            for e in range(sparse.starts[j], sparse.starts[j + 1]):
                values[sparse.places[e]] += change * sparse.values[e]
            if j < self.n_dense:
                is_whole = self.excerpt_lengths[j] == self.n_watched
                self.chosen[n_dense], self.weights[n_dense] = self.excerpts[j] if is_whole else self.excerpt(j), change
                n_dense += 1
        if n_dense:
            clear(self.n_watched + PADDING, self.sums)
            add_padded_lines(self.n_watched, n_dense, self.weights, self.chosen, self.sums)
            for w in range(self.n_watched):
                values[self.watched[w]] += self.sums[w]
        return 0

    cdef int evaluate(
        self, index count, const index* variables, const double* x, double* values, bint everywhere
    ) except -1 nogil:
        cdef index k, j, e, w, n_dense = 0
        if not everywhere:
            clear(self.n_short, values)
            for w in range(self.n_watched):
                values[self.watched[w]] = 0
            return self.apply(count, variables, x, values)
        clear(self.m, values)
        for k in range(count):
            j = variables[k]
            for e in range(self.by_column.starts[j], self.by_column.starts[j + 1]):
                values[self.by_column.places[e]] += x[k] * self.by_column.values[e]
            if j < self.n_dense:
                self.chosen[n_dense], self.weights[n_dense] = self.column(j), x[k]
                n_dense += 1
        add_lines(0, self.m - self.n_short, n_dense, self.weights, self.chosen, values + self.n_short)
        return 0
