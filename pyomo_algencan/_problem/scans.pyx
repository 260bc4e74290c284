"""Single passes over a problem's matrices, which NumPy would make in many."""

from libc.math cimport fabs, isinf
from libc.string cimport memcpy

from cython_core.functions.oracle cimport Oracle
from cython_core.linalg.kernels cimport prefetch
from cython_core.support.memory cimport Arena, to_array

import numpy as np
from scipy.sparse import csr_array

ctypedef Py_ssize_t index
ctypedef unsigned char flag

# Strided rows are read in pieces of this length, each fetched from memory while the one before is summed.
cdef index TILE = 32
# So many numbers fill a cache line.
cdef index NARROW_TILE = 8


def census(rows, const flag[::1] live, const flag[::1] fixed, index n_variables):
    """Count, among live rows and operands that are not fixed, each row's entries and each operand's.

    Also return, for each variable, the last such entry and its row.
    """
    cdef const index[::1] start = rows.indptr, operand = rows.indices
    results = [np.zeros(size, np.intp) for size in (len(live), len(fixed), n_variables, n_variables)]
    cdef index[::1] lengths = results[0], counts = results[1], last_entry = results[2], last_row = results[3]
    cdef index i, j, k, length
    with nogil:
        for i in range(live.shape[0]):
            if live[i]:
                length = 0
                for k in range(start[i], start[i + 1]):
                    j = operand[k]
                    if not fixed[j]:
                        length += 1
                        counts[j] += 1
                        if j < n_variables:
                            last_entry[j], last_row[j] = k, i
                lengths[i] = length
    return results


def submatrix(rows, chosen, const flag[::1] kept):
    """rows[chosen][:, kept]"""
    cdef index[::1] place = np.empty(len(kept), np.intp)
    cdef index j, width = 0
    for j in range(kept.shape[0]):
        place[j] = width if kept[j] else -1
        width += kept[j]
    return renumbered(rows, chosen, place, width)


def renumbered(rows, const index[::1] chosen, const index[::1] place, index width):
    """rows[chosen], with column j moved to place[j], or dropped if that is -1"""
    cdef const index[::1] start = rows.indptr, operand = rows.indices
    cdef const double[::1] value = rows.data
    cdef index i, k, count = 0
    for i in range(chosen.shape[0]):
        count += start[chosen[i] + 1] - start[chosen[i]]
    data, indices, indptr = np.empty(count), np.empty(count, np.intp), np.zeros(len(chosen) + 1, np.intp)
    cdef double[::1] new_value = data
    cdef index[::1] new_operand = indices, new_start = indptr
    count = 0
    with nogil:
        for i in range(chosen.shape[0]):
            for k in range(start[chosen[i]], start[chosen[i] + 1]):
                new_operand[count], new_value[count] = place[operand[k]], value[k]
                count += place[operand[k]] >= 0
            new_start[i + 1] = count
    return csr_array((data[:count], indices[:count], indptr), shape=(len(chosen), width))


def substituted(
    rows, const index[::1] defining, const index[::1] variables, const double[::1] pivots, const double[::1] targets,
    double rounding,
):
    """Clear the variables' columns by multiples of their defining rows, none of which holds another's variable.

    Also return the same multiples of the targets, summed for each row, and their summed sizes. An entry is dropped if
    it is no more than the share `rounding` of what was taken from it.
    """
    cdef const index[::1] start = rows.indptr, operand = rows.indices
    cdef const double[::1] value = rows.data
    cdef index i, j, k, d, p, end, count = value.shape[0], m = rows.shape[0], n = rows.shape[1]
    cdef index[::1] definition = np.full(n, -1, np.intp), place = np.full(n, -1, np.intp)
    cdef double[::1] taken = np.zeros(n), sizes = np.zeros(n)
    cdef double multiple
    for d in range(variables.shape[0]):
        definition[variables[d]] = d
    for k in range(value.shape[0]):
        d = definition[operand[k]]
        count += start[defining[d] + 1] - start[defining[d]] if d >= 0 else 0
    data, indices, indptr = np.empty(count), np.empty(count, np.intp), np.zeros(m + 1, np.intp)
    shifts, shift_sizes = np.zeros(m), np.zeros(m)
    cdef double[::1] new_value = data, shift = shifts, terms = shift_sizes
    cdef index[::1] new_operand = indices, new_start = indptr
    count = 0
    with nogil:
        for i in range(m):
            end = count
            for k in range(start[i], start[i + 1]):
                new_operand[end], new_value[end], place[operand[k]] = operand[k], value[k], end
                end += 1
            for k in range(start[i], start[i + 1]):
                d = definition[operand[k]]
                if d < 0:
                    continue
                multiple = value[k] * (1 / pivots[d])
                shift[i] += multiple * targets[d]
                terms[i] += fabs(multiple * targets[d])
                for p in range(start[defining[d]], start[defining[d] + 1]):
                    j = operand[p]
                    if place[j] < 0:
                        new_operand[end], new_value[end], place[j] = j, 0, end
                        end += 1
                    taken[j] += multiple * value[p]
                    sizes[j] += fabs(multiple * value[p])
            for k in range(new_start[i], end):
                j = new_operand[k]
                new_operand[count], new_value[count] = j, new_value[k] - taken[j]
                count += fabs(new_value[count]) > rounding * sizes[j]
                place[j], taken[j], sizes[j] = -1, 0, 0
            new_start[i + 1] = count
    return csr_array((data[:count], indices[:count], indptr), shape=(m, n)), shifts, shift_sizes


def copy_rows(const double[:, :] matrix, const index[::1] chosen, double[:, ::1] out):
    """out[:] = matrix[chosen], reading along the memory in either order"""
    cdef index j, k, tile, width = matrix.shape[1]
    with nogil:
        if matrix.strides[1] == sizeof(double):
            for k in range(chosen.shape[0]):
                memcpy(&out[k, 0], &matrix[chosen[k], 0], width * sizeof(double))
        else:
            for tile in range((width + NARROW_TILE - 1) // NARROW_TILE):
                for k in range(chosen.shape[0]):
                    for j in range(tile * NARROW_TILE, min((tile + 1) * NARROW_TILE, width)):
                        out[k, j] = matrix[chosen[k], j]


def row_maxima(rows, const double[::1] weights):
    """(abs(rows) * weights).max(axis=1)"""
    cdef const index[::1] start = rows.indptr, operand = rows.indices
    cdef const double[::1] value = rows.data
    result = np.empty(rows.shape[0])
    cdef double[::1] out = result
    cdef index i, k
    cdef double largest
    with nogil:
        for i in range(out.shape[0]):
            largest = 0
            for k in range(start[i], start[i + 1]):
                largest = max(largest, fabs(value[k]) * weights[operand[k]])
            out[i] = largest
    return result


def slacks(rows, const double[::1] point, const double[::1] lower, const double[::1] upper, const double[::1] units):
    """np.minimum(rows @ point - lower, upper - rows @ point) / units"""
    cdef const index[::1] start = rows.indptr, operand = rows.indices
    cdef const double[::1] value = rows.data
    result = np.empty(lower.shape[0])
    cdef double[::1] out = result
    cdef index i, k
    cdef double total
    with nogil:
        for i in range(out.shape[0]):
            total = 0
            for k in range(start[i], start[i + 1]):
                total += value[k] * point[operand[k]]
            out[i] = min(total - lower[i], upper[i] - total) / units[i]
    return result


def add_rows(rows, const double[::1] weights, double[::1] out, bint absolute=False):
    """out += weights @ rows, or abs(weights) @ abs(rows), reading only the rows that have a weight"""
    cdef const index[::1] start = rows.indptr, operand = rows.indices
    cdef const double[::1] value = rows.data
    cdef index i, k
    with nogil:
        for i in range(weights.shape[0]):
            if weights[i] != 0:
                for k in range(start[i], start[i + 1]):
                    out[operand[k]] += fabs(weights[i] * value[k]) if absolute else weights[i] * value[k]


def operands_in(rows, const index[::1] chosen):
    """The mask of the columns in which rows[chosen] has an entry"""
    cdef const index[::1] start = rows.indptr, operand = rows.indices
    result = np.zeros(rows.shape[1], dtype=bool)
    cdef flag[::1] out = result
    cdef index i, k
    with nogil:
        for i in range(chosen.shape[0]):
            for k in range(start[chosen[i]], start[chosen[i] + 1]):
                out[operand[k]] = True
    return result


def combine_rows(const double[::1] weights, const double[:, :] matrix, bint absolute=False):
    """weights @ matrix, or weights @ abs(matrix), reading only the rows that have a weight."""
    cdef const index[::1] picked = np.flatnonzero(np.asarray(weights) != 0)
    result = np.zeros(matrix.shape[1])
    cdef double[::1] out = result
    cdef const double* line
    cdef index j, k, tile, first, last, stride = matrix.strides[1] // sizeof(double)
    cdef double weight
    if not picked.shape[0] or not out.shape[0]:
        return result
    with nogil:
        if stride == 1:
            for k in range(picked.shape[0]):
                line, weight = &matrix[picked[k], 0], weights[picked[k]]
                for j in range(out.shape[0]):
                    out[j] += weight * (fabs(line[j]) if absolute else line[j])
        else:
            for tile in range((out.shape[0] + TILE - 1) // TILE):
                first, last = tile * TILE, min((tile + 1) * TILE, out.shape[0])
                for k in range(picked.shape[0]):
                    line, weight = &matrix[picked[k], 0], weights[picked[k]]
                    for j in range(first, last):
                        prefetch(line + (j + TILE) * stride)
                        out[j] += weight * (fabs(line[j * stride]) if absolute else line[j * stride])
    return result


def column_sizes(const double[::1] weights, const double[:, :] matrix, const index[::1] columns):
    """weights @ abs(matrix[:, columns]), reading only the rows that have a weight"""
    result = np.zeros(columns.shape[0])
    cdef double[::1] out = result
    cdef index i, k
    with nogil:
        for i in range(weights.shape[0]):
            if weights[i] != 0:
                for k in range(columns.shape[0]):
                    out[k] += weights[i] * fabs(matrix[i, columns[k]])
    return result


def term_sizes(const double[::1] a, const double[::1] b):
    """The largest and the sum of abs(a * b), which are NaN if any term is"""
    cdef index i
    cdef double size, largest = 0, total = 0
    with nogil:
        for i in range(a.shape[0]):
            size = fabs(a[i] * b[i])
            largest, total = max(largest, size), total + size
    return largest if total == total else total, total


def elastic_sizes(const double[::1] units, const double[::1] low, const double[::1] high, double huge):
    """The largest and the sum of each unit times its row's larger limit. A limit beyond `huge` counts as zero."""
    cdef index i
    cdef double below, above, size, largest = 0, total = 0
    with nogil:
        for i in range(units.shape[0]):
            below, above = fabs(low[i]), fabs(high[i])
            size = units[i] * max(0 if below > huge else below, 0 if above > huge else above)
            largest, total = max(largest, size), total + size
    return largest, total


def product(rows, const double[::1] point):
    """rows @ point, without the time that SciPy takes to get there"""
    cdef const index[::1] start = rows.indptr, operand = rows.indices
    cdef const double[::1] value = rows.data
    result = np.empty(start.shape[0] - 1)
    cdef double[::1] out = result
    cdef index i, k
    cdef double total
    with nogil:
        for i in range(out.shape[0]):
            total = 0
            for k in range(start[i], start[i + 1]):
                total += value[k] * point[operand[k]]
            out[i] = total
    return result


def rows_within(rows, const flag[::1] kept):
    """The mask of the rows all of whose columns are kept"""
    cdef const index[::1] start = rows.indptr, operand = rows.indices
    result = np.ones(start.shape[0] - 1, dtype=bool)
    cdef flag[::1] out = result
    cdef index i, k
    with nogil:
        for i in range(out.shape[0]):
            for k in range(start[i], start[i + 1]):
                out[i] &= kept[operand[k]]
    return result


def first_columns(rows, const flag[::1] chosen, index last):
    """How many of the chosen rows, none of them empty, begin in each column. Those after `last` count as that one."""
    cdef const index[::1] start = rows.indptr, operand = rows.indices
    result = np.zeros(last + 1, np.intp)
    cdef index[::1] out = result
    cdef index i
    with nogil:
        for i in range(chosen.shape[0]):
            if chosen[i]:
                out[min(operand[start[i]], last)] += 1
    return result


def row_sums(rows, const double[::1] sizes):
    """abs(rows) @ sizes"""
    cdef const index[::1] start = rows.indptr, operand = rows.indices
    cdef const double[::1] value = rows.data
    result = np.empty(rows.shape[0])
    cdef double[::1] out = result
    cdef index i, k
    cdef double total
    with nogil:
        for i in range(out.shape[0]):
            total = 0
            for k in range(start[i], start[i + 1]):
                total += fabs(value[k]) * sizes[operand[k]]
            out[i] = total
    return result


def fill_units(rows, double[::1] units):
    """Give each operand without a unit the least at which it is as large as the largest other term of a row."""
    cdef const index[::1] start = rows.indptr, operand = rows.indices
    cdef const double[::1] value = rows.data
    cdef const flag[::1] known = np.asarray(units) != 0
    cdef index i, j, k
    cdef double largest
    with nogil:
        for i in range(start.shape[0] - 1):
            largest = 0
            for k in range(start[i], start[i + 1]):
                if known[operand[k]]:
                    largest = max(largest, fabs(value[k]) * units[operand[k]])
            for k in range(start[i], start[i + 1] if largest else 0):
                j = operand[k]
                if not known[j] and (units[j] == 0 or largest < units[j] * fabs(value[k])):
                    units[j] = largest / fabs(value[k])


def tighten(rows, const double[::1] row_lower, const double[::1] row_upper, double[::1] lower, double[::1] upper):
    """Narrow the operands' bounds by what each row implies, in one pass."""
    cdef const index[::1] start = rows.indptr, operand = rows.indices
    cdef const double[::1] value = rows.data
    cdef index i, j, k, side, endless
    cdef double a, end, spare
    with nogil:
        for i in range(row_lower.shape[0]):
            for side in range(2):  # as Σ a·w ≤ spare
                spare, endless = -row_lower[i] if side else row_upper[i], 0
                if isinf(spare):
                    continue
                for k in range(start[i], start[i + 1]):
                    a = -value[k] if side else value[k]
                    end = lower[operand[k]] if a > 0 else upper[operand[k]]
                    endless += isinf(end) != 0
                    spare -= 0 if isinf(end) else a * end
                for k in range(start[i], start[i + 1] if endless <= 1 else 0):
                    j, a = operand[k], -value[k] if side else value[k]
                    end = lower[j] if a > 0 else upper[j]
                    if endless == (isinf(end) != 0):
                        end = (0 if endless else end) + spare / a
                        if a > 0:
                            upper[j] = max(lower[j], min(upper[j], end))
                        else:
                            lower[j] = min(upper[j], max(lower[j], end))


def constant_hessian(Oracle oracle):
    """The entries of the Hessian of one quadratic output, whose places are `oracle.hessian_pattern()`."""
    cdef Arena arena = Arena()
    cdef index count = len(oracle.hessian_pattern()[0])
    cdef double* entries = arena.doubles(count)
    cdef double weight = 1
    oracle.slopes_at(np.zeros(oracle.n_inputs))
    oracle.weigh(&weight)
    oracle.hessian(entries)
    return to_array(entries, count)
