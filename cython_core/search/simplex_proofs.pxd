"""What multipliers prove, whatever the errors in the steps that found them."""

from libc.math cimport INFINITY, fabs

from cython_core.linalg.kernels cimport clear, clip, larger
from cython_core.search.simplex_basis cimport Basis, side_price
from cython_core.support.memory cimport index


cdef inline double lagrangian_bound(
    Basis basis, const double* multipliers, double* slopes, double rounding, double tolerance
) except? -1 nogil:
    """The least of the Lagrangian over the box, from the active rows' multipliers and the slopes that they leave.

    A slope that is rounding, or within the tolerance where no bound stops it, is followed for no more than its
    variable's size, and is then set to zero.
    """
    cdef index r, j, item
    cdef double multiplier, change, slope, end, x, size, bound = basis.offset
    for r in range(basis.kernel.size):
        item = basis.n + basis.kernel.rows[r]
        multiplier = clip(multipliers[r], basis.low[item], basis.high[item])
        bound -= side_price(basis, item, multiplier)
        change = multiplier - multipliers[r]
        if change != 0:
            basis.matrix.combine(1, basis.kernel.rows + r, &change, slopes)
    for j in range(basis.n):
        slope = slopes[j]
        end = basis.lower[j] if slope > 0 else basis.upper[j]
        if fabs(slope) <= (tolerance if fabs(end) == INFINITY else rounding):
            x = clip(basis.values[j], basis.lower[j], basis.upper[j])
            size = larger(fabs(x), 1)
            end, slopes[j] = clip(end, x - size, x + size), 0
        bound += slope * end
    return bound if bound < INFINITY else -INFINITY


cdef inline int is_contradiction(Basis basis, index item, double sign, double* sums, double* sizes) except -1 nogil:
    """Whether the hard rows, weighted by their shares in the normal of a violated item, cannot hold in the box."""
    cdef index r, j, other, count = 0
    cdef double weight, price, end, excess = 0, terms = 0, largest = 0
    for r in range(basis.kernel.size + (item >= basis.n)):
        other, weight = item, sign
        if r < basis.kernel.size:
            other, weight = basis.n + basis.kernel.rows[r], -sign * basis.shares[r]
        if weight != 0 and fabs(basis.high[other] if weight > 0 else basis.low[other]) == INFINITY:
            basis.listed[count], basis.amounts[count] = other - basis.n, weight
            price = side_price(basis, other, weight)
            excess, terms, largest = excess - price, terms + fabs(price), larger(largest, fabs(weight))
            count += 1
    clear(basis.n, sums)
    clear(basis.n, sizes)
    basis.matrix.combine(count, basis.listed, basis.amounts, sums)
    basis.matrix.combine_sizes(count, basis.listed, basis.amounts, sizes)
    for j in range(basis.n):
        end = basis.lower[j] if sums[j] > 0 else basis.upper[j]
        if fabs(end) == INFINITY:
            if fabs(sums[j]) > 1e-12 * sizes[j] + 1e-14 * largest:
                return False
            end = 10 * larger(fabs(basis.values[j]), 1)
            excess -= fabs(sums[j]) * end
        else:
            excess += sums[j] * end
        terms += sizes[j] * fabs(clip(basis.values[j], basis.lower[j], basis.upper[j])) + fabs(sums[j] * end)
    return excess > 1e-11 * terms + 1e-14 * largest
