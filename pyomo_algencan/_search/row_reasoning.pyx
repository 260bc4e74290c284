"""What single linear rows imply, given bounds on their operands. Rounding only ever weakens a conclusion."""

from libc.math cimport INFINITY, ceil, fabs, floor, isinf, rint

import numpy as np

ctypedef Py_ssize_t index
ctypedef unsigned char flag

# Shares of the sizes of a row's terms: the rounding of a number and of a sum, and what a model's data may be off by.
cdef double LAST_DIGITS = 2e-15, ROUNDING = 1e-13, DOUBT = 1e-9
# A number this near to a whole one is taken for it.
cdef double NEARLY_WHOLE = 1e-6
# A smaller change, as a share of the range or of the coefficient, is not worth making.
cdef double WORTHWHILE = 1e-3
cdef double LARGEST_MULTIPLE = 1e6
# A larger bound is of no use, and bounds that chase each other must stop somewhere.
cdef double LARGEST_WHOLE = 1e9


cdef struct Sum:
    # Of finite terms, with what rounding took from it, so that a big M cancels exactly.
    double value, lost, size
    index endless


cdef inline void add(Sum* total, double term) noexcept nogil:
    cdef double value = total.value + term
    if isinf(term):
        total.endless += 1
        return
    total.lost += (total.value - value) + term if fabs(total.value) >= fabs(term) else (term - value) + total.value
    total.value, total.size = value, total.size + fabs(term)


def propagate(rows, const double[::1] row_lower, const double[::1] row_upper, box):
    """Narrow the box in one pass, and say whether it moved much. Only the bounds of integers can cross."""
    cdef const index[::1] start = rows.indptr, operand = rows.indices
    cdef const double[::1] value = rows.data
    cdef const flag[::1] is_whole = box.whole.view(np.uint8)
    cdef double[::1] lower = box.lower, upper = box.upper
    cdef double[:, ::1] doubts = box.doubts
    cdef index i, j, k, side
    cdef double sign, a, term, size, near, far, end, doubt
    cdef bint moved = False
    cdef Sum least
    with nogil:
        for i in range(row_lower.shape[0]):
            for side in range(2):  # as Σ a·w − b ≤ 0
                sign, least, doubt = 1 - 2 * side, Sum(0, 0, 0, 0), 0
                add(&least, row_lower[i] if side else -row_upper[i])
                if least.endless:
                    continue
                for k in range(start[i], start[i + 1]):
                    a = sign * value[k]
                    add(&least, a * (lower[operand[k]] if a > 0 else upper[operand[k]]))
                    doubt += fabs(a) * doubts[<int>(a < 0), operand[k]]
                for k in range(start[i], start[i + 1] if least.endless <= 1 else 0):
                    j, a = operand[k], sign * value[k]
                    near, far = (lower[j], upper[j]) if a > 0 else (-upper[j], -lower[j])
                    term = fabs(a) * near
                    if least.endless != (isinf(term) != 0):
                        continue
                    term = 0 if least.endless else term
                    size = least.size - fabs(term) + ROUNDING * least.size
                    end = ((term - least.value) - least.lost + (DOUBT if is_whole[j] else ROUNDING) * size) / fabs(a)
                    if is_whole[j]:
                        end = floor(end) if fabs(end) <= LARGEST_WHOLE else INFINITY
                    elif end < near:
                        continue
                    if end < far:
                        if far - end >= WORTHWHILE * fabs(far if near == -INFINITY else far - near):
                            moved = True
                        if not is_whole[j]:
                            doubts[<int>(a > 0), j] = (doubt + DOUBT * size) / fabs(a) - doubts[<int>(a < 0), j]
                        if a > 0:
                            upper[j] = end
                        else:
                            lower[j] = -end
    return moved


def shrink_coefficients(rows, double[::1] row_lower, double[::1] row_upper, box):
    """In rows with one side, no integer needs a coefficient above the most by which the row can be violated.

    Within the integers' bounds a new row implies the old one, whatever the other operands are. Say if any changed.
    """
    cdef const index[::1] start = rows.indptr, operand = rows.indices
    cdef double[::1] value = rows.data
    cdef const flag[::1] is_whole = box.whole.view(np.uint8)
    cdef double[::1] lower = box.lower, upper = box.upper
    cdef double[:, ::1] doubts = box.doubts
    cdef index i, j, k
    cdef double sign, a, end, inexact, excess, doubt
    cdef bint changed = False, only_integers
    cdef Sum most, side
    with nogil:
        for i in range(row_lower.shape[0]):
            if (isinf(row_lower[i]) != 0) == (isinf(row_upper[i]) != 0):
                continue
            sign, most, side, inexact = 1 if isinf(row_lower[i]) else -1, Sum(0, 0, 0, 0), Sum(0, 0, 0, 0), 0
            doubt, only_integers = 0, True
            add(&side, row_upper[i] if sign > 0 else -row_lower[i])
            add(&most, -side.value)
            for k in range(start[i], start[i + 1]):
                j, a = operand[k], sign * value[k]
                end = upper[j] if a > 0 else lower[j]
                add(&most, a * end)
                inexact += 0 if fabs(end) == 1 else fabs(a * end)
                doubt += fabs(a) * doubts[<int>(a > 0), j] + (0 if is_whole[j] else DOUBT * fabs(a * end))
                only_integers &= is_whole[j]
            excess = most.value + most.lost
            if most.endless or excess <= doubt + (DOUBT / 10 if only_integers else LAST_DIGITS) * most.size:
                continue
            excess += ROUNDING * inexact
            for k in range(start[i], start[i + 1]):
                j, a = operand[k], sign * value[k]
                end = upper[j] if a > 0 else lower[j]
                if is_whole[j] and lower[j] < upper[j] and fabs(end) <= 1 and excess < (1 - WORTHWHILE) * fabs(a):
                    add(&side, -a * end)
                    a = excess if a > 0 else -excess
                    add(&side, a * end)
                    value[k], changed = sign * a, True
            if sign > 0:
                row_upper[i] = side.value + side.lost
            else:
                row_lower[i] = -(side.value + side.lost)
    return changed


def round_sides(rows, double[::1] row_lower, double[::1] row_upper, whole):
    """Divide each row of integers by its coefficients' common divisor, if its sides then round. Say if any did."""
    cdef const index[::1] start = rows.indptr, operand = rows.indices
    cdef double[::1] value = rows.data
    cdef const flag[::1] is_whole = whole.view(np.uint8)
    cdef index i, k
    cdef double divisor, low, high
    cdef bint changed = False
    with nogil:
        for i in range(row_lower.shape[0]):
            k = start[i]
            while k < start[i + 1] and is_whole[operand[k]]:
                k += 1
            if k < start[i + 1] or k == start[i]:
                continue
            divisor = common_divisor(&value[start[i]], k - start[i])
            if divisor == 0:
                continue
            low, high = row_lower[i] / divisor, row_upper[i] / divisor
            if is_fraction(low) or is_fraction(high):
                row_lower[i] = ceil(low) if is_fraction(low) else rint(low)
                row_upper[i] = floor(high) if is_fraction(high) else rint(high)
                for k in range(start[i], start[i + 1]):
                    value[k] = rint(value[k] / divisor)
                changed = True
    return changed


cdef inline bint is_fraction(double number) noexcept nogil:
    return fabs(number - rint(number)) > NEARLY_WHOLE + DOUBT * fabs(number)


cdef double common_divisor(const double* values, index count) noexcept nogil:
    """The largest number of which all are modest multiples but for rounding, or 0."""
    cdef double first = fabs(values[0]), parts = 1, largest = 0, ratio, rest, before, denominator
    cdef index k
    for k in range(count):
        largest = max(largest, fabs(values[k]) / first)
        rest = ratio = parts * fabs(values[k]) / first
        before, denominator = 0, 1
        # The denominators of the continued fraction
        while parts * denominator * largest <= LARGEST_MULTIPLE:
            if fabs(denominator * ratio - rint(denominator * ratio)) <= LAST_DIGITS * denominator * ratio:
                break
            rest = 1 / (rest - floor(rest))
            before, denominator = denominator, floor(rest) * denominator + before
        else:
            return 0
        parts *= denominator
    return first / parts
