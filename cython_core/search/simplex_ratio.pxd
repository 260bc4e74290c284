"""The ratio test of the dual simplex method, with long steps and Harris's tolerance."""

from libc.math cimport INFINITY, fabs

from cython_core.linalg.kernels cimport larger, smaller
from cython_core.search.simplex_basis cimport AT_LOWER, AT_UPPER, Basis
from cython_core.search.simplex_loops cimport between, steps_to_limits
from cython_core.support.memory cimport index


cdef struct Breakpoint:
    # Where an active item's multiplier reaches a limit
    index item
    double step, loose_step
    double rate  # of the multiplier
    double drop  # in the slope of the dual function, if the item goes to its other bound


cdef struct Ratios:
    double slope, least_slope  # of the dual function: at the start, and where it counts as level
    double tolerance, least_rate
    double horizon  # no step is longer
    double usual_step
    Breakpoint* points  # those that the step passes come first
    index count, n_passed
    double* steps  # of the variables


cdef inline Breakpoint breakpoint_of(Ratios* test, Basis basis, index item, double rate) noexcept nogil:
    cdef double size = fabs(rate), width = INFINITY, multiplier = basis.multipliers[item]
    cdef double room = larger(rate * (basis.most[item] - multiplier), rate * (basis.least[item] - multiplier))
    cdef double scale = 1 / (size * size)
    cdef Breakpoint point
    if item < basis.n and AT_LOWER <= basis.states[item] <= AT_UPPER:
        width = basis.upper[item] - basis.lower[item]
    point.item, point.rate, point.drop = item, rate, size * width
    point.step, point.loose_step = larger(room, 0) * scale, larger(room + size * test.tolerance, 0) * scale
    return point


cdef inline void keep(Ratios* test, Breakpoint point) noexcept nogil:
    test.points[test.count] = point
    test.count += 1
    if point.drop >= test.slope:
        test.horizon = smaller(test.horizon, point.loose_step)


cdef inline void collect(Ratios* test, Basis basis, double sign) noexcept nogil:
    """List the breakpoints that matter, as the multipliers move by `-sign` times their shares.

    The variables' are looked at in ever longer stretches, until they use up the slope.
    """
    cdef index k, j, item
    cdef double rate, room, start = -1, end = test.usual_step, drop = 0, farthest = 0
    cdef const double* multipliers = basis.multipliers
    test.count = test.n_passed = 0
    for k in range(basis.kernel.size):
        item, rate = basis.n + basis.kernel.rows[k], -sign * basis.shares[k]
        room = larger(rate * (basis.most[item] - multipliers[item]), rate * (basis.least[item] - multipliers[item]))
        if (room < test.horizon * rate * rate) & (fabs(rate) > test.least_rate):
            keep(test, breakpoint_of(test, basis, item, rate))
    steps_to_limits(basis.n, -sign, basis.alphas, test.least_rate, multipliers, basis.least, basis.most, test.steps)
    while start < test.horizon:
        end = smaller(end, test.horizon)
        for k in range(between(basis.n, test.steps, start, end, basis.listed)):
            j = basis.listed[k]
            if test.steps[j] <= test.horizon:
                keep(test, breakpoint_of(test, basis, j, -sign * basis.alphas[j]))
                drop += test.points[test.count - 1].drop
                farthest = larger(farthest, test.points[test.count - 1].loose_step)
        if drop >= test.slope:
            test.horizon = smaller(test.horizon, farthest)
        start, end = end, 8 * end if 0 < end < 1e4 * test.usual_step else test.horizon


cdef inline Breakpoint* choose_breakpoint(Ratios* test) noexcept nogil:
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
            if not points[k].step > limit:
                points[k], points[end] = points[end], points[k]
                drop += points[end].drop
                if fabs(points[end].rate) > fabs(points[best].rate):
                    best = end
                end += 1
        if not slope - drop > test.least_slope:
            if former_best >= 0 and fabs(points[best].rate) < 1e-4 * fabs(points[former_best].rate):
                first, best = former_first, former_best
            test.n_passed = first
            test.usual_step = 0.75 * test.usual_step + 0.25 * smaller(points[best].step, 9 * test.usual_step)
            test.usual_step = larger(test.usual_step, 1e4 * test.tolerance)
            return points + best
        slope -= drop
        former_first, former_best, first = first, best, end
    test.n_passed = count
    return NULL
