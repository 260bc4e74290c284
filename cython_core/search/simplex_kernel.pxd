"""The inverse of the kernel, which is the matrix of the active rows and the basic variables.

Variables and rows are numbered together as *items*, the variables first. An item's *normal* is its row of [I; A].
"""

from libc.string cimport memcpy

from cython_core.linalg.kernels cimport add_dots, clear, copy, nonzeros
from cython_core.search.simplex_loops cimport add_padded_lines, add_padded_outer, drop_noise
from cython_core.search.simplex_matrix cimport Matrix
from cython_core.support.memory cimport index


cdef struct Kernel:
    index size, spacing
    double* inverse  # a line for each basic variable, with an entry for each active row
    index* variables
    index* rows
    index* places  # of each item in those lists, or -1
    index updates
    # Work space
    const double** chosen
    double* weights
    index* entries


cdef inline void express(Kernel* kernel, Matrix matrix, index item, double* shares) noexcept nogil:
    """Find the active rows' shares in the normal of a basic item, which must be watched."""
    cdef index b, e, j, count = 0, row = item - matrix.n
    cdef const double* line
    if row < 0:
        copy(kernel.size, kernel.inverse + kernel.places[item] * kernel.spacing, shares)
        return
    if row >= matrix.n_short:
        line = matrix.lines[row]
        for b in range(kernel.size):
            j = kernel.variables[b]
            if j < matrix.n_dense:
                kernel.chosen[count], kernel.weights[count] = kernel.inverse + b * kernel.spacing, line[j]
                count += 1
    for e in range(matrix.by_row.starts[row], matrix.by_row.starts[row + 1]):
        b = kernel.places[matrix.by_row.places[e]]
        if b >= 0:
            kernel.chosen[count], kernel.weights[count] = kernel.inverse + b * kernel.spacing, matrix.by_row.values[e]
            count += 1
    clear(kernel.size, shares)
    add_padded_lines(kernel.size, count, kernel.weights, kernel.chosen, shares)


cdef inline void solve_left(Kernel* kernel, const double* slopes, double* out) noexcept nogil:
    """Add to `out` the multipliers of the active rows that cancel the basic variables' slopes."""
    cdef index b, count = 0
    for b in range(kernel.size):
        kernel.chosen[count], kernel.weights[count] = kernel.inverse + b * kernel.spacing, -slopes[kernel.variables[b]]
        count += kernel.weights[count] != 0
    add_padded_lines(kernel.size, count, kernel.weights, kernel.chosen, out)


cdef inline void solve_right(Kernel* kernel, const double* changes, double* out) noexcept nogil:
    """Find the move of the basic variables that changes the active rows by so much."""
    cdef index b, k, size = kernel.size, spacing = kernel.spacing
    cdef index count = nonzeros(size, changes, kernel.entries)
    cdef const double* entry
    cdef double change
    clear(size, out)
    if 6 * count > size:
        add_dots(0, size, size, changes, kernel.inverse, spacing, out)
        return
    for k in range(count):
        entry, change = kernel.inverse + kernel.entries[k], changes[kernel.entries[k]]
        for b in range(size):
            out[b] += change * entry[b * spacing]


cdef inline void find_edge(Kernel* kernel, Matrix matrix, index item, double* edge) noexcept nogil:
    """Find the move of the basic variables with which an active item grows by one, and the others stay."""
    cdef index r, e
    cdef double* changes = kernel.weights
    clear(kernel.size, changes)
    if item >= matrix.n:
        changes[kernel.places[item]] = 1
    else:
        if item < matrix.n_dense:
            for r in range(kernel.size):
                if kernel.rows[r] >= matrix.n_short:
                    changes[r] = -matrix.lines[kernel.rows[r]][item]
        for e in range(matrix.by_column.starts[item], matrix.by_column.starts[item + 1]):
            r = kernel.places[matrix.n + matrix.by_column.places[e]]
            if r >= 0:
                changes[r] = -matrix.by_column.values[e]
    solve_right(kernel, changes, edge)
    drop_noise(kernel.size, edge)


cdef inline void exchange(
    Kernel* kernel, index n, index leaving, index entering, const double* shares, double* edge, double pivot
) noexcept nogil:
    """Make a basic item active, and an active one basic. There must be room for one more line and column."""
    cdef index b, r, count, n_lines = kernel.size, size = kernel.size, spacing = kernel.spacing
    cdef double* inverse = kernel.inverse
    cdef double scale = 1 / pivot
    if entering < n:
        b = kernel.places[leaving] if leaving < n else size
        n_lines += leaving >= n
        clear(size, inverse + b * spacing)
        kernel.variables[b], kernel.places[entering], edge[b] = entering, b, 1
    count = nonzeros(n_lines, edge, kernel.entries)
    add_padded_outer(size, count, kernel.entries, -scale, edge, shares, inverse, spacing)
    if leaving >= n:
        r = kernel.places[entering] if entering >= n else size
        kernel.rows[r], kernel.places[leaving], kernel.size = leaving - n, r, n_lines
        for b in range(n_lines):
            inverse[b * spacing + r] = scale * edge[b]
    elif entering >= n:
        size = kernel.size = size - 1
        b, r = kernel.places[leaving], kernel.places[entering]
        if b < size:
            copy(size + 1, inverse + size * spacing, inverse + b * spacing)
        kernel.variables[b], kernel.rows[r] = kernel.variables[size], kernel.rows[size]
        kernel.places[kernel.variables[b]], kernel.places[n + kernel.rows[r]] = b, r
        for b in range(size):
            inverse[b * spacing + r] = inverse[b * spacing + size]
    if leaving < n:
        kernel.places[leaving] = -1
    if entering >= n:
        kernel.places[entering] = -1
    kernel.updates += 1


cdef inline void mark_places(Kernel* kernel, index n, bint present) noexcept nogil:
    cdef index k
    for k in range(kernel.size):
        kernel.places[kernel.variables[k]] = kernel.places[n + kernel.rows[k]] = k if present else -1


cdef inline void copy_kernel(const Kernel* source, Kernel* target) noexcept nogil:
    """Copy all but the places."""
    cdef index b
    target.size, target.updates = source.size, source.updates
    memcpy(target.variables, source.variables, source.size * sizeof(index))
    memcpy(target.rows, source.rows, source.size * sizeof(index))
    for b in range(source.size):
        copy(source.size, source.inverse + b * source.spacing, target.inverse + b * target.spacing)
