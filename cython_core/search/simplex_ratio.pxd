"""The ratio test of the dual simplex method, with long steps and Harris's tolerance."""

from libc.math cimport INFINITY, fabs

from cython_core.linalg.kernels cimport larger, smaller
from cython_core.search.simplex_basis cimport AT_LOWER, AT_UPPER, Basis
from cython_core.support.memory cimport index


cdef struct Breakpoint:
    # Where an active item's multiplier reaches a limit
    index item
    double step, loose_step
    double rate  # of the multiplier
    double drop  # in the slope of the dual function, if the item goes to its other bound


cdef struct Ratios:
    Breakpoint* points  # those that the step passes come first
    index count, n_passed
    double tolerance, least_rate
    double horizon  # no step is longer
    double slope


cdef inline void consider(Ratios* test, Basis basis, index item, double rate) noexcept nogil:
    cdef double size = fabs(rate), room, width = INFINITY
    cdef Breakpoint* point = test.points + test.count
    if size <= test.least_rate:
        return
    room = basis.most[item] - basis.multipliers[item] if rate > 0 else basis.multipliers[item] - basis.least[item]
    if item < basis.n and AT_LOWER <= basis.states[item] <= AT_UPPER:
        width = basis.upper[item] - basis.lower[item]
    point.item, point.rate, point.drop = item, rate, size * width
    point.step, point.loose_step = larger(room, 0) / size, larger(room + test.tolerance, 0) / size
    if point.drop >= test.slope:
        test.horizon = smaller(test.horizon, point.loose_step)
    test.count += 1


cdef inline void collect(Ratios* test, Basis basis, double sign) noexcept nogil:
    """List the breakpoints within the horizon, as the multipliers move by `-sign` times their shares."""
    cdef index k, item
    cdef double rate, room
    cdef const double* multipliers = basis.multipliers
    cdef const double* least = basis.least
    cdef const double* most = basis.most
    cdef const double* alphas = basis.alphas
    test.count = test.n_passed = 0
    for k in range(basis.kernel.size):
        item, rate = basis.n + basis.kernel.rows[k], -sign * basis.shares[k]
        room = larger(rate * (most[item] - multipliers[item]), rate * (least[item] - multipliers[item]))
        if room < test.horizon * rate * rate:
            consider(test, basis, item, rate)
    for k in range(basis.n):
        rate = -sign * alphas[k]
        room = larger(rate * (most[k] - multipliers[k]), rate * (least[k] - multipliers[k]))
        if room < test.horizon * rate * rate:
            consider(test, basis, k, rate)


cdef inline Breakpoint* choose_breakpoint(Ratios* test, double least_slope) noexcept nogil:
    """Pass groups of near ties while the dual function rises, and return the best pivot of the last, or NULL."""
    cdef Breakpoint* points = test.points
    cdef index k, end, best, count = 0, first = 0, former_first = 0, former_best = -1
    cdef double limit, drop, slope = test.slope
    for k in range(test.count):
        points[count] = points[k]
        count += points[k].step <= test.horizon
    while first < count:
        limit, drop, end, best = INFINITY, 0, first, first
        for k in range(first, count):
            limit = smaller(limit, points[k].loose_step)
        for k in range(first, count):
            if points[k].step <= limit:
                points[k], points[end] = points[end], points[k]
                drop += points[end].drop
                if fabs(points[end].rate) > fabs(points[best].rate):
                    best = end
                end += 1
        if not slope - drop > least_slope:
            if former_best >= 0 and fabs(points[best].rate) < 1e-4 * fabs(points[former_best].rate):
                first, best = former_first, former_best
            test.n_passed = first
            return points + best
        slope -= drop
        former_first, former_best, first = first, best, end
    test.n_passed = count
    return NULL
