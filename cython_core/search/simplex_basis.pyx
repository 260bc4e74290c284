"""A basis of the simplex method, with its point and its multipliers."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from cython_core.linalg.kernels cimport clear, copy, larger, nonzeros, smaller
from cython_core.search.simplex_kernel cimport (
    copy_kernel,
    exchange,
    express,
    find_edge,
    mark_places,
    solve_left,
    solve_right,
)
from cython_core.search.simplex_loops cimport PADDING, drop_noise

import numpy as np

# The kernel's size, and the number of entries of its inverse that a step changes
cdef index LARGEST_KERNEL = 2000, MOST_WORK = 700_000
# The charges are added up afresh once their changes come to this many times their size.
cdef double MOST_CHURN = 30
# A pivot below this share of the numbers that it comes from leaves the kernel singular.
cdef double SINGULAR = 1e-13
# A way from one basis to another is given up for a fresh start at a pivot below this share.
cdef double SHAKY = 1e-6


@cython.final
cdef class Basis:
    def __init__(self, Matrix matrix, cost, tolerances):
        cdef Arena arena = Arena()
        cdef index item, n = matrix.n, m = matrix.m, total = n + m, padded = n + PADDING
        self.arena, self.matrix, self.n, self.m = arena, matrix, n, m
        self.cost, self.tolerances = arena.borrow_doubles(cost), arena.borrow_doubles(tolerances)
        self.dual_size = self.least_dual_size = np.abs(cost[cost != 0]).min(initial=1)
        self.lower, self.upper = arena.doubles(total), arena.doubles(total)
        self.low, self.high = arena.doubles(total), arena.doubles(total)
        self.states, self.spare_states, self.wanted = arena.flags(total), arena.flags(total), arena.flags(total)
        self.values, self.multipliers, self.targets = arena.doubles(total), arena.doubles(total), arena.doubles(total)
        self.floors, self.ceilings = arena.doubles(total), arena.doubles(total)
        self.least, self.most = arena.doubles(total), arena.doubles(total)
        self.gradient, self.charges = arena.copy_doubles(np.pad(cost, (0, PADDING))), arena.doubles(m)
        self.shares, self.alphas, self.edge = arena.doubles(padded), arena.doubles(padded), arena.doubles(padded)
        self.amounts, self.residuals, self.listed = arena.doubles(total), arena.doubles(n), arena.indices(total)
        self.spare_numbers, self.spare_version = arena.doubles(3 * total + 3), -1
        self.spare_storage, self.queue = Scratch(), arena.indices(2 * n)
        self.kernel.variables, self.kernel.rows = arena.indices(n + 1), arena.indices(n + 1)
        self.spare.variables, self.spare.rows = arena.indices(n + 1), arena.indices(n + 1)
        self.kernel.places, self.kernel.entries = arena.indices(total), arena.indices(n + 1)
        self.kernel.chosen, self.kernel.weights = <const double**> arena.indices(n + 1), arena.doubles(n + 1)
        for item in range(total):
            self.kernel.places[item] = -1
            self.lower[item], self.upper[item] = -INFINITY, INFINITY
            self.describe(item, AT_ZERO if item < n else INSIDE)

    cdef void describe(self, index item, flag state) noexcept nogil:
        """Give an item a state, and the limits that go with it."""
        cdef double lower = self.lower[item], upper = self.upper[item], tolerance = self.tolerances[item]
        cdef double floor = -INFINITY, ceiling = INFINITY, least = -INFINITY, most = INFINITY, target = 0
        if state == INSIDE:
            tolerance = 0 if item < self.n and lower == upper else tolerance
            floor, ceiling = lower - tolerance, upper + tolerance
        elif state == BELOW:
            ceiling = lower + tolerance
        elif state == ABOVE:
            floor = upper - tolerance
        elif state == AT_LOWER:
            target, least, most = lower, self.low[item], self.high[item] if lower == upper else 0
        elif state == AT_UPPER:
            target, least, most = upper, self.low[item] if lower == upper else 0, self.high[item]
        elif state == FAR_BELOW:
            target, most = smaller(0, lower if lower > -INFINITY else upper) - self.reach, self.low[item]
        elif state == FAR_ABOVE:
            target, least = larger(0, upper if upper < INFINITY else lower) + self.reach, self.high[item]
        else:
            least = most = 0
        self.states[item], self.targets[item] = state, target
        self.floors[item], self.ceilings[item], self.least[item], self.most[item] = floor, ceiling, least, most

    cdef int set_state(self, index item, flag state) except -1 nogil:
        """Also keep the charges, and a basic item's multiplier."""
        cdef index row = item - self.n
        cdef double old, change, slope = self.low[item] if state == BELOW else self.high[item] if state == ABOVE else 0
        self.describe(item, state)
        if not is_active(state):
            self.multipliers[item] = slope
        if row >= 0 and slope != self.charges[row]:
            old, self.charges[row] = self.charges[row], slope
            change = slope - old
            self.matrix.combine(1, &row, &change, self.gradient)
            self.offset += side_price(self, item, old) - side_price(self, item, slope)
            self.mass += fabs(slope) - fabs(old)
            self.churn += fabs(change)
        return 0

    cdef int add_up_charges(self) except -1 nogil:
        cdef index k, count = nonzeros(self.m, self.charges, self.listed)
        self.offset = self.mass = self.churn = 0
        for k in range(count):
            self.amounts[k] = self.charges[self.listed[k]]
            self.offset -= side_price(self, self.n + self.listed[k], self.amounts[k])
            self.mass += fabs(self.amounts[k])
        copy(self.n, self.cost, self.gradient)
        return self.matrix.combine(count, self.listed, self.amounts, self.gradient)

    cdef void seat(self, index item, double tolerance) noexcept nogil:
        """Hold an active item where its multiplier has the right sign."""
        cdef double multiplier = self.multipliers[item]
        cdef flag state
        if multiplier > self.high[item] + tolerance:
            state = FAR_ABOVE
        elif multiplier < self.low[item] - tolerance:
            state = FAR_BELOW
        elif self.upper[item] == INFINITY:
            state = AT_ZERO if self.lower[item] == -INFINITY else AT_LOWER
        elif self.lower[item] == -INFINITY or multiplier > tolerance:
            state = AT_UPPER
        else:
            state = AT_UPPER if self.states[item] == AT_UPPER and multiplier >= -tolerance else AT_LOWER
        self.describe(item, state)

    cdef bint reseat(self, double tolerance) noexcept nogil:
        """Seat the items whose multipliers are out of their limits, or that need no artificial bound any more.

        Say whether any has moved.
        """
        cdef index k, item
        cdef bint moved = False
        cdef double target
        for k in range(self.n + self.kernel.size):
            item = k if k < self.n else self.n + self.kernel.rows[k - self.n]
            if (
                (self.multipliers[item] < self.least[item] - tolerance)
                | (self.multipliers[item] > self.most[item] + tolerance)
                | (self.states[item] >= FAR_BELOW)
            ):
                target = self.targets[item]
                self.seat(item, tolerance)
                moved |= target != self.targets[item]
        return moved

    cdef bint is_artificial(self) noexcept nogil:
        cdef index k
        cdef bint found = False
        for k in range(self.n):
            found |= (self.states[k] == FAR_BELOW) | (self.states[k] == FAR_ABOVE)
        for k in range(self.kernel.size):
            found |= FAR_BELOW <= self.states[self.n + self.kernel.rows[k]] <= FAR_ABOVE
        return found

    cdef int find_multipliers(self, double* rows, double* slopes) except -1 nogil:
        """Compute afresh the multipliers of the active rows, and the slopes of the Lagrangian."""
        cdef index k, size = self.kernel.size
        cdef double error
        if self.churn > MOST_CHURN * self.mass:
            self.add_up_charges()
        clear(size, rows)
        copy(self.n, self.gradient, slopes)
        for _ in range(3):
            solve_left(&self.kernel, slopes, rows)
            self.dual_size = larger(self.least_dual_size, self.mass + drop_noise(size, rows))
            copy(self.n, self.gradient, slopes)
            self.matrix.combine(size, self.kernel.rows, rows, slopes)
            error = 0
            for k in range(size):
                error = larger(error, fabs(slopes[self.kernel.variables[k]]))
            if error <= 3e-14 * self.dual_size:
                break
        return 0

    cdef void adopt(self, const double* rows, const double* slopes) noexcept nogil:
        cdef index k
        for k in range(self.n):
            self.multipliers[k] = -slopes[k]
        for k in range(self.kernel.size):
            self.multipliers[self.n + self.kernel.rows[k]], self.multipliers[self.kernel.variables[k]] = rows[k], 0

    cdef int evaluate(self, bint everywhere) except -1 nogil:
        """Put the active variables at their targets, and compute the rows' values afresh."""
        cdef index j, k, count
        cdef double largest = 0
        for j in range(self.n):
            self.values[j] = self.targets[j] if is_active(self.states[j]) else self.values[j]
        count = nonzeros(self.n, self.values, self.listed)
        for k in range(count):
            self.amounts[k] = self.values[self.listed[k]]
            largest = larger(largest, fabs(self.amounts[k]))
        self.noise = 1e-15 * largest
        return self.matrix.evaluate(count, self.listed, self.amounts, self.values + self.n, everywhere)

    cdef double residual(self) noexcept nogil:
        """Find how far the active rows are from their targets, and return the most, in their tolerances."""
        cdef index r, item
        cdef double worst = 0
        for r in range(self.kernel.size):
            item = self.n + self.kernel.rows[r]
            self.residuals[r] = self.targets[item] - self.values[item]
            worst = larger(worst, fabs(self.residuals[r]) / (self.tolerances[item] + 1e4 * self.noise))
        return worst

    cdef int correct(self) except -1 nogil:
        """Move the basic variables so that the active rows meet their targets."""
        if self.residual() > 0:
            solve_right(&self.kernel, self.residuals, self.edge)
            self.move(self.edge, 1, -1)
        return 0

    cdef int move(self, const double* changes, double scale, index variable) except -1 nogil:
        """Move the basic variables by `scale` times the changes, and one other by `scale`, if the item is one."""
        cdef index k, count = 0
        for k in range(self.kernel.size):
            self.listed[count], self.amounts[count] = self.kernel.variables[k], scale * changes[k]
            count += changes[k] != 0
        if 0 <= variable < self.n:
            self.listed[count], self.amounts[count] = variable, scale
            count += 1
        for k in range(count):
            self.values[self.listed[k]] += self.amounts[k]
        return self.matrix.apply(count, self.listed, self.amounts, self.values + self.n)

    cdef int complete_shares(self, index item) except -1 nogil:
        """From the rows' shares in an item's normal, find the variables'. The basic ones show the error."""
        cdef index k, j, size = self.kernel.size
        cdef double error = 0
        self.share_size = larger(drop_noise(size, self.shares), item >= self.n)
        for k in range(size):
            self.amounts[k] = -self.shares[k]
        clear(self.n, self.alphas)
        if item < self.n:
            self.alphas[item] = 1
        self.kernel.rows[size], self.amounts[size] = item - self.n, item >= self.n
        self.matrix.combine(size + 1, self.kernel.rows, self.amounts, self.alphas)
        for k in range(size):
            j = self.kernel.variables[k]
            error, self.alphas[j] = larger(error, fabs(self.alphas[j])), 0
        self.share_error = error
        return 0

    cdef bint is_full(self) noexcept nogil:
        """Whether the kernel may grow no more, to judge by the last edge."""
        cdef index size = self.kernel.size
        if size * size <= MOST_WORK:
            return False
        return size >= LARGEST_KERNEL or size * nonzeros(size, self.edge, self.listed) > MOST_WORK

    cdef int make_room(self) except -1 nogil:
        """Let the kernel grow by one."""
        cdef index b, size = self.kernel.size, spacing = (size + size // 2 + 16) // 16 * 16 + 8
        cdef double* larger_inverse
        if size < self.kernel.spacing:
            return 0
        with gil:
            larger_inverse = self.arena.doubles(spacing * spacing + 2 * PADDING)
        larger_inverse += -<size_t> larger_inverse % 64 // sizeof(double)  # aligned with the cache's lines
        for b in range(size):
            copy(size, self.kernel.inverse + b * self.kernel.spacing, larger_inverse + b * spacing)
        self.kernel.inverse, self.kernel.spacing = larger_inverse, spacing
        return 0

    cdef int rebuild(self, const flag* states, bint afresh) except -1 nogil:
        """Go to other states by exchanges: from the present basis, or from that with no kernel.

        That is Gauss-Jordan elimination. An item for which there is no pivot stays basic. The values and the
        multipliers are left to be computed.
        """
        cdef index k, item, entering, n = self.n, n_leaving = 0, n_entering = 0
        cdef Kernel* kernel = &self.kernel
        cdef index* queue = self.queue
        cdef index* rivals = self.queue + n
        cdef double alpha, pivot
        if afresh:
            mark_places(kernel, n, False)
            kernel.size = 0
            self.factorisations += 1
            clear(n, self.values)
        for item in range(n):
            if is_active(states[item]) and kernel.places[item] >= 0:
                queue[n_leaving] = item
                n_leaving += 1
            elif not is_active(states[item]) and kernel.places[item] < 0:
                rivals[n_entering] = item
                n_entering += 1
        for k in range(kernel.size):
            if not is_active(states[n + kernel.rows[k]]):
                rivals[n_entering] = n + kernel.rows[k]
                n_entering += 1
        for item in range(n, n + self.m):
            if is_active(states[item]) and kernel.places[item] < 0:
                queue[n_leaving] = item
                n_leaving += 1
        self.version += 1

        for item in queue[:n_leaving]:
            if item >= n:
                self.matrix.watch(item - n)
            self.make_room()
            express(kernel, self.matrix, item, self.shares)
            self.complete_shares(item)
            pivot, entering = 0, -1
            for k in range(n_entering):
                alpha = self.alphas[rivals[k]] if rivals[k] < n else self.shares[kernel.places[rivals[k]]]
                if fabs(alpha) > fabs(pivot):
                    pivot, entering = alpha, k
            if not afresh and fabs(pivot) <= SHAKY * self.share_size:
                return self.rebuild(states, True)
            if fabs(pivot) > larger(SINGULAR * self.share_size, 10 * self.share_error):
                find_edge(kernel, self.matrix, rivals[entering], self.edge)
                exchange(kernel, n, item, rivals[entering], self.shares, self.edge, pivot)
                n_entering -= 1
                rivals[entering] = rivals[n_entering]
        if afresh:
            kernel.updates = 0

        for item in range(n):
            self.set_state(item, INSIDE if kernel.places[item] >= 0 else allowed(self, item, states[item], True))
        for item in range(n, n + self.m):
            if states[item] != self.states[item] or is_active(states[item]):
                self.set_state(item, allowed(self, item, states[item], kernel.places[item] >= 0))
        return 0

    cdef int begin_trial(self) except -1 nogil:
        """Note all that steps among the watched rows can change, unless the note of the last trial still holds."""
        cdef index w, item, count = self.n + self.matrix.n_short, total = self.n + self.m
        cdef double* numbers = self.spare_numbers
        if self.spare_version == self.version:
            return 0
        self.spare_version, self.spare.spacing = self.version, self.kernel.size
        self.spare.inverse = self.spare_storage.reserve(self.kernel.size * self.kernel.size)
        copy_kernel(&self.kernel, &self.spare)
        memcpy(self.spare_states, self.states, total)
        copy(count, self.values, numbers)
        copy(count, self.multipliers, numbers + total)
        for w in range(self.matrix.n_watched):
            item = self.n + self.matrix.watched[w]
            numbers[item], numbers[total + item] = self.values[item], self.multipliers[item]
        numbers += 2 * total
        numbers[0], numbers[1], numbers[2] = self.offset, self.mass, self.churn
        copy(self.n, self.gradient, numbers + 3)
        return 0

    cdef void end_trial(self) noexcept nogil:
        cdef index w, item, count = self.n + self.matrix.n_short, total = self.n + self.m
        cdef const double* numbers = self.spare_numbers
        if self.spare_version != self.version:
            mark_places(&self.kernel, self.n, False)
            copy_kernel(&self.spare, &self.kernel)
            mark_places(&self.kernel, self.n, True)
            self.spare_version = self.version = self.version + 1
        copy(count, numbers, self.values)
        copy(count, numbers + total, self.multipliers)
        for w in range(count + self.matrix.n_watched):
            item = w
            if w >= count:
                item = self.n + self.matrix.watched[w - count]
                self.values[item], self.multipliers[item] = numbers[item], numbers[total + item]
            if self.states[item] != self.spare_states[item]:
                self.describe(item, self.spare_states[item])
                if item >= self.n:
                    self.charges[item - self.n] = 0 if is_active(self.states[item]) else self.multipliers[item]
        numbers += 2 * total
        self.offset, self.mass, self.churn = numbers[0], numbers[1], numbers[2]
        copy(self.n, numbers + 3, self.gradient)


cdef inline flag allowed(Basis basis, index item, flag state, bint active) noexcept nogil:
    """The nearest state that is basic or active as asked, and that needs no side which the item lacks."""
    cdef bint has_lower = basis.lower[item] > -INFINITY, has_upper = basis.upper[item] < INFINITY
    if not active:
        return state if (state == BELOW and has_lower) or (state == ABOVE and has_upper) else INSIDE
    return AT_UPPER if has_upper and (state == AT_UPPER or not has_lower) else AT_LOWER if has_lower else AT_ZERO
