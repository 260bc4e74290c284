"""The dual simplex method, for the linear relaxations of a search."""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy, memset

from cython_core.linalg.kernels cimport add_scaled, clip, dot, larger, smaller
from cython_core.search.relaxation cimport Relaxation
from cython_core.search.simplex_basis cimport ABOVE, AT_LOWER, AT_UPPER, INSIDE, Basis, is_active, segment
from cython_core.search.simplex_kernel cimport exchange, express, find_edge
from cython_core.search.simplex_loops cimport PADDING, out_of_limits
from cython_core.search.simplex_matrix cimport Matrix
from cython_core.search.simplex_proofs cimport is_contradiction, lagrangian_bound
from cython_core.search.simplex_ratio cimport Breakpoint, Ratios, choose_breakpoint, collect
from cython_core.support.deadline cimport Deadline
from cython_core.support.memory cimport flag, index, to_array
from cython_core.support.outcome cimport CONVERGED, INFEASIBLE, ITERATION_LIMIT, STALLED, TIME_LIMIT

import numpy as np

from cython_core.support import thresholds

cdef enum:
    # What steps can end in, beside an Outcome
    GOING = 100
    INACCURATE
    BLOCKED  # a violation can neither be removed nor be proved to stay

cdef double ROUNDING = thresholds.ROUNDING
# Shares of the multipliers' size: how far a step may take one past its limit, how far past it one may end, and by
# how much they are perturbed after so many steps without gain.
cdef double HARRIS = 1e-12, DUAL_TOLERANCE = 5e-12, PERTURBATION = 1e-7
cdef index PATIENCE = 50
# Shares of the largest number in a row of the inverse: the least pivot, the least when no other will do, and the error
# at which the inverse is computed afresh.
cdef double LEAST_PIVOT = 1e-9, LAST_PIVOT = 1e-13, DRIFT = 1e-11
# A violation that no pivot removes is let pass below this many units.
cdef double FORGIVEN = 1e-9
# Artificial bounds begin this many units away, and grow by the same factor up to the second number.
cdef double REACH = 1e3, LARGEST_REACH = 1e9
cdef double NO_HORIZON = 1e100
# The most edges whose length is measured for one step, and the fewest violated rows that are taken into the watch.
cdef index MEASURED = 4, INTAKE = 12
# A watched row is dropped if it has been of no use for this many steps for each that is watched.
cdef index MEMORY = 2
cdef index STEPS_WITH_GIL = 500, MOST_ROUNDS = 50


@cython.final
cdef class Simplex(Relaxation):
    cdef Matrix matrix
    cdef Basis basis
    cdef Deadline deadline
    cdef Ratios test

    # Inside, variables and rows are in another order, and all is in units that are powers of two.
    cdef const index* variable_places
    cdef const index* row_places
    cdef const double* units  # of each item
    cdef double objective_unit, constant
    cdef const double* limits  # the low ones of the rows, then the high ones
    cdef object shifts  # the parts of the rows' multipliers that are in the cost

    cdef double dual  # the value of the dual function, as the steps have raised it
    cdef double proved  # the last bound
    cdef double* row_multipliers  # which gave it
    cdef double* reduced_costs
    cdef double* sizes

    cdef double* lengths  # the squared length of each item's dual edge, when it was last measured
    cdef index* violated
    cdef double* scores
    cdef double* spare_shares
    cdef flag* used  # the rows that were violated or active since the watch was last thinned out
    cdef long long next_thinning, first_step

    cdef index idle_steps, rounds
    cdef uint64_t seed
    cdef bint has_multipliers, has_forgiven, has_crossed_rows, is_solved, is_overgrown
    cdef object present  # a record of the basis as it is
    cdef uint32_t* record

    def __init__(
        self, Matrix matrix, cost, double constant, low, high, shifts, tolerances, units, double objective_unit,
        variable_places, row_places, double seconds
    ):
        cdef index n = matrix.n, total = matrix.n + matrix.m, padded = matrix.n + PADDING
        Relaxation.__init__(self, n)
        arena = self.arena
        self.is_quick, self.matrix, self.basis = True, matrix, Basis(matrix, cost, tolerances)
        self.deadline = Deadline()
        self.deadline.start(seconds)
        self.variable_places, self.row_places = arena.borrow_indices(variable_places), arena.borrow_indices(row_places)
        self.units, self.objective_unit, self.constant = arena.borrow_doubles(units), objective_unit, constant
        self.limits, self.shifts = arena.borrow_doubles(np.append(low, high)), shifts
        self.row_multipliers, self.reduced_costs = arena.doubles(padded), arena.doubles(padded)
        self.sizes, self.test.steps, self.test.usual_step = arena.doubles(n), arena.doubles(n), 1
        self.lengths = arena.copy_doubles(np.ones(total))
        self.violated, self.scores = arena.indices(total + 1), arena.doubles(total + 1)
        self.spare_shares, self.used = arena.doubles(padded), arena.flags(matrix.m)
        self.record = <uint32_t*> arena.indices(total + 1)
        self.test.points = <Breakpoint*> arena.flags((2 * n + 1) * sizeof(Breakpoint))

    def set_rows(self, rows, lower, upper):
        """Give some rows, whose multipliers may be zero, other sides. An infinite one is switched off."""
        cdef Basis basis = self.basis
        cdef index k, item, row, n = self.n, m = basis.m
        cdef double low, high
        rows = np.arange(m)[rows]
        cdef const index[::1] chosen = rows
        cdef const double[::1] floors = np.full(len(rows), lower, float), ceilings = np.full(len(rows), upper, float)
        for k in range(chosen.shape[0]):
            row = self.row_places[chosen[k]]
            item, low, high = n + row, self.limits[row], self.limits[m + row]
            if not is_active(basis.states[item]):
                basis.set_state(item, INSIDE)
            low, high = low if floors[k] > -INFINITY else 0, high if ceilings[k] < INFINITY else 0
            basis.lower[item] = floors[k] / self.units[item] if low < 0 else -INFINITY
            basis.upper[item] = ceilings[k] / self.units[item] if high > 0 else INFINITY
            basis.low[item], basis.high[item] = low, high
            self.renew(item)
        self.has_crossed_rows = False
        for item in range(n, n + m):
            self.has_crossed_rows |= basis.lower[item] > basis.upper[item]
        self.has_multipliers = self.is_solved = False
        self.present = None

    def multipliers(self):
        """Those of the rows, which are positive at an upper side."""
        cdef Basis basis = self.basis
        cdef index i, item
        for i in range(basis.m):
            item = self.n + self.row_places[i]
            self.scores[i] = clip(basis.multipliers[item], basis.low[item], basis.high[item])
            self.scores[i] *= self.objective_unit / self.units[item]
        return to_array(self.scores, basis.m) + self.shifts

    cpdef object save(self):
        """List the items that are not in their most usual state."""
        cdef index item, count = 0
        cdef const flag* states = self.basis.states
        cdef uint32_t* record = self.record
        if self.present is None:
            for item in range(self.n):
                record[count] = item << 3 | states[item]
                count += states[item] != AT_LOWER
            for item in range(self.n, self.n + self.basis.m):
                record[count] = item << 3 | states[item]
                count += states[item] != INSIDE
            self.present = PyBytes_FromStringAndSize(<char*> record, count * sizeof(uint32_t))
        return self.present

    cpdef restore(self, object saved):
        cdef index k, count
        cdef flag* wanted = self.basis.wanted
        if saved is self.present or saved is None:
            return
        count = len(<bytes?> saved) // sizeof(uint32_t)
        memcpy(self.record, <const char*> saved, count * sizeof(uint32_t))
        memset(wanted, AT_LOWER, self.n)
        memset(wanted + self.n, INSIDE, self.basis.m)
        for k in range(count):
            wanted[self.record[k] >> 3] = self.record[k] & 7
        self.basis.rebuild(wanted, False)
        self.present, self.has_multipliers, self.is_solved = saved, False, False

    cdef int solve(self, const double* lower, const double* upper, double cutoff, bint exact) except -1:
        cdef int outcome
        self.present, self.is_solved, self.proved = None, False, -INFINITY
        self.objective, self.bound = INFINITY, -INFINITY
        if self.is_overgrown:
            return STALLED
        if not self.set_box(lower, upper) or self.has_crossed_rows:
            self.bound = INFINITY
            return INFEASIBLE
        cutoff = (cutoff - self.constant) / self.objective_unit + ROUNDING * fabs(self.constant) / self.objective_unit
        self.begin()
        outcome = self.advance(cutoff, STEPS_WITH_GIL)
        if outcome == GOING:
            with nogil:
                outcome = self.advance(cutoff, 20 * (self.n + self.basis.m) + 1000)
        if outcome == GOING:
            outcome = STALLED
        if outcome == STALLED or outcome == TIME_LIMIT:
            self.prove()
        self.publish(outcome)
        if outcome == STALLED:
            self.start_again()
        return outcome

    cdef double probe(self, index variable, double low, double high, double cutoff, index steps) except? -1:
        cdef Basis basis = self.basis
        cdef index j = self.variable_places[variable]
        cdef double lower = basis.lower[j], upper = basis.upper[j], dual = self.dual, bound = INFINITY
        cdef flag state = basis.states[j]
        low, high = larger(lower, low / self.units[j]), smaller(upper, high / self.units[j])
        if low > high:
            return INFINITY
        if not self.is_solved:
            return self.bound
        basis.begin_trial()
        self.set_bounds(j, low, high)
        if is_active(state):
            self.settle()
        self.idle_steps = 0
        if self.iterate((cutoff - self.constant) / self.objective_unit, self.steps + steps) != INFEASIBLE:
            bound = larger(self.bound, self.constant + self.objective_unit * self.prove())
        self.set_bounds(j, lower, upper)
        basis.end_trial()
        basis.describe(j, state)
        self.dual = dual
        return bound

    def try_bounds(self, index variable, double low, double high, double cutoff=INFINITY, index steps=1000):
        """`probe`, for Python."""
        if not 0 <= variable < self.n:
            raise IndexError("There is no such variable.")
        return self.probe(variable, low, high, cutoff, steps)

    # Before and after the steps

    cdef void renew(self, index item) noexcept nogil:
        """Follow a change of an item's sides."""
        if is_active(self.basis.states[item]):
            self.basis.seat(item, DUAL_TOLERANCE * self.basis.dual_size)
        else:
            self.basis.describe(item, self.basis.states[item])

    cdef void set_bounds(self, index j, double lower, double upper) noexcept nogil:
        self.basis.lower[j], self.basis.low[j] = lower, -INFINITY if lower > -INFINITY else 0
        self.basis.upper[j], self.basis.high[j] = upper, INFINITY if upper < INFINITY else 0
        self.renew(j)

    cdef int set_box(self, const double* lower, const double* upper) except -1:
        """Say whether it holds a point."""
        cdef index k, j
        cdef double unit
        self.basis.reach = REACH
        if not self.has_multipliers:
            self.find_multipliers()
        for k in range(self.n):
            j = self.variable_places[k]
            unit = self.units[j]
            if lower[k] != self.basis.lower[j] * unit or upper[k] != self.basis.upper[j] * unit:
                if not lower[k] <= upper[k]:
                    return False
                self.set_bounds(j, lower[k] / unit, upper[k] / unit)
        return True

    cdef int begin(self) except -1 nogil:
        cdef index item
        if self.has_forgiven:
            for item in range(self.n + self.basis.m):
                self.renew(item)
        if self.steps >= self.next_thinning:
            self.thin_out()
        self.has_forgiven, self.idle_steps, self.rounds, self.first_step = False, 0, 0, self.steps
        self.basis.spare_version = -1
        self.basis.reseat(DUAL_TOLERANCE * self.basis.dual_size)
        return self.settle()

    cdef int find_multipliers(self) except -1 nogil:
        self.basis.find_multipliers(self.row_multipliers, self.reduced_costs)
        self.basis.adopt(self.row_multipliers, self.reduced_costs)
        self.has_multipliers = True
        return 0

    cdef int settle(self) except -1 nogil:
        """Compute the point of the basis, and the dual function there."""
        self.basis.evaluate(False)
        self.basis.correct()
        self.dual = dot(self.n, self.basis.gradient, self.basis.values) + self.basis.offset
        return 0

    cdef int refresh(self) except -1 nogil:
        """Compute everything afresh from the states."""
        memcpy(self.basis.wanted, self.basis.states, self.n + self.basis.m)
        self.basis.rebuild(self.basis.wanted, True)
        self.find_multipliers()
        self.basis.reseat(DUAL_TOLERANCE * self.basis.dual_size)
        return self.settle()

    cdef int start_again(self) except -1 nogil:
        memset(self.basis.wanted, AT_LOWER, self.n)
        memset(self.basis.wanted + self.n, INSIDE, self.basis.m)
        self.has_multipliers = False
        return self.basis.rebuild(self.basis.wanted, True)

    cdef double prove(self) except? -1 nogil:
        self.basis.find_multipliers(self.row_multipliers, self.reduced_costs)
        return self.find_bound()

    cdef double find_bound(self) except? -1 nogil:
        cdef double size = self.basis.dual_size
        self.proved = lagrangian_bound(
            self.basis, self.row_multipliers, self.reduced_costs, ROUNDING * size, 2 * DUAL_TOLERANCE * size
        )
        return self.proved

    cdef void publish(self, int outcome) noexcept:
        cdef Basis basis = self.basis
        cdef index k, j
        if outcome == INFEASIBLE:
            self.bound = INFINITY
            return
        for k in range(self.n):
            j = self.variable_places[k]
            self.x[k] = clip(basis.values[j], basis.lower[j], basis.upper[j]) * self.units[j]
            self.slopes[k] = self.reduced_costs[j] * self.objective_unit / self.units[j]
        self.is_solved = outcome == CONVERGED
        self.bound = self.constant + self.objective_unit * self.proved
        if self.is_solved or outcome == ITERATION_LIMIT:
            self.objective = larger(self.bound, self.constant + self.objective_unit * self.dual)

    # The watch

    cdef void thin_out(self) noexcept nogil:
        cdef index r
        for r in range(self.basis.kernel.size):
            self.used[self.basis.kernel.rows[r]] = True
        self.matrix.keep_watching(self.used)
        memset(self.used, 0, self.basis.m)
        self.next_thinning = self.steps + MEMORY * (self.matrix.n_watched + INTAKE)

    cdef int widen(self) except -1 nogil:
        """Watch the most violated of the long rows, and say whether any is violated."""
        cdef index k, kept, intake = max(INTAKE, self.matrix.n_watched // 4)
        cdef double mean
        cdef index count = self.list_violated(self.n + self.matrix.n_short, self.n + self.basis.m)
        for k in range(count):
            self.scores[k] = self.violation(self.violated[k])
        while count > 2 * intake:
            mean, kept = 0, 0
            for k in range(count):
                mean += self.scores[k] / count
            for k in range(count):
                if self.scores[k] > mean:
                    self.violated[kept], self.scores[kept] = self.violated[k], self.scores[k]
                    kept += 1
            count = kept if 0 < kept < count else 2 * intake
        for k in range(count):
            self.matrix.watch(self.violated[k] - self.n)
        return count > 0

    # The steps

    cdef int advance(self, double cutoff, index steps) except -1 nogil:
        """Take steps until what they end in is confirmed by numbers that are computed afresh."""
        cdef int outcome
        cdef long long last_step = self.steps + steps
        while self.rounds < MOST_ROUNDS + (self.steps - self.first_step):
            if self.deadline.expired():
                return TIME_LIMIT
            outcome = self.iterate(cutoff, last_step)
            self.rounds += 1
            if outcome == CONVERGED:
                if self.is_optimal():
                    if not self.basis.is_artificial():
                        return CONVERGED if isfinite(self.find_bound() + self.dual) else STALLED
                    if not self.reach_further():
                        break
            elif outcome == ITERATION_LIMIT:
                if self.prove() >= cutoff:
                    return outcome
                self.dual = -INFINITY
            elif outcome == INACCURATE:
                self.refresh()
            elif outcome != BLOCKED:
                return outcome
            elif not (self.basis.is_artificial() and self.reach_further()):
                break
        return STALLED

    cdef int is_optimal(self) except -1 nogil:
        """If not, prepare for more steps."""
        self.basis.evaluate(True)
        if not self.basis.residual() <= 1e-3:
            self.basis.correct()
            self.basis.evaluate(True)
            if self.basis.kernel.updates and not self.basis.residual() <= 1e-2:
                self.refresh()
                return False
            if not self.basis.residual() <= 1:
                return False
        if self.widen() or self.find_violated():
            return False
        self.find_multipliers()
        if self.basis.reseat(DUAL_TOLERANCE * self.basis.dual_size):
            self.settle()
            return False
        self.dual = dot(self.n, self.basis.gradient, self.basis.values) + self.basis.offset
        return True

    cdef int reach_further(self) except -1 nogil:
        if self.basis.reach >= LARGEST_REACH:
            return False
        self.basis.reach *= REACH
        self.basis.reseat(DUAL_TOLERANCE * self.basis.dual_size)
        self.settle()
        return True

    cdef int iterate(self, double cutoff, long long last_step) except -1 nogil:
        """Take steps among the watched rows."""
        cdef index item
        cdef int outcome = GOING
        while outcome == GOING:
            if self.dual >= cutoff:
                return ITERATION_LIMIT
            item = self.choose_leaving()
            if item < 0:
                return CONVERGED
            if self.steps >= last_step:
                break
            self.steps += 1
            if self.steps % 32 == 0 and self.deadline.expired():
                return TIME_LIMIT
            if self.idle_steps >= PATIENCE:
                self.perturb()
            outcome = self.step(item)
        return outcome

    cdef inline double violation(self, index item) noexcept nogil:
        cdef double value = self.basis.values[item]
        return larger(self.basis.floors[item] - value, value - self.basis.ceilings[item])

    cdef inline index list_violated(self, index first, index last) noexcept nogil:
        cdef index k, count = out_of_limits(
            last - first,
            self.basis.values + first,
            self.basis.floors + first,
            self.basis.ceilings + first,
            self.basis.noise,
            self.violated,
        )
        for k in range(count):
            self.violated[k] += first
        return count

    cdef index find_violated(self) noexcept nogil:
        cdef index k, item, count = self.list_violated(0, self.n + self.matrix.n_short)
        cdef double noise = self.basis.noise
        for k in range(self.matrix.n_watched):
            item = self.violated[count] = self.n + self.matrix.watched[k]
            count += self.violation(item) > noise
        return count

    cdef index choose_leaving(self) noexcept nogil:
        """Return the item with the steepest dual edge and leave its shares in the basis, or return -1.

        Lengths are not updated. Those of the best few by their old lengths are measured.
        """
        cdef index k, best, item, chosen = -1, count = self.find_violated()
        cdef double score, chosen_score = -1
        cdef double* shares
        for k in range(count):
            self.scores[k] = self.violation(self.violated[k]) ** 2 / self.lengths[self.violated[k]]
        for _ in range(min(count, MEASURED)):
            best = 0
            for k in range(count):
                if self.scores[k] > self.scores[best]:
                    best = k
            if self.scores[best] <= chosen_score:
                break
            item, shares = self.violated[best], self.spare_shares
            express(&self.basis.kernel, self.matrix, item, shares)
            self.lengths[item] = (item >= self.n) + dot(self.basis.kernel.size, shares, shares)
            score, self.scores[best] = self.violation(item) ** 2 / self.lengths[item], -1
            if chosen < 0 or score > chosen_score:
                chosen, chosen_score = item, score
                self.spare_shares, self.basis.shares = self.basis.shares, shares
        return chosen

    cdef void perturb(self) noexcept nogil:
        """Move the active items' multipliers off their limits, as other costs would, until they are next computed."""
        cdef index k, item
        cdef double shift, least, most
        self.idle_steps = 0
        for k in range(self.n + self.basis.kernel.size):
            item = k if k < self.n else self.n + self.basis.kernel.rows[k - self.n]
            self.seed = self.seed * 6364136223846793005ULL + 1442695040888963407ULL
            least, most = self.basis.least[item], self.basis.most[item]
            shift = smaller(PERTURBATION * self.basis.dual_size, (most - least) / 4) * (1 + (self.seed >> 44) / 2.0**20)
            self.basis.multipliers[item] = clip(self.basis.multipliers[item], least + shift, most - shift)

    cdef int step(self, index item) except -1 nogil:
        """Move a violated item's multiplier until it or another reaches the slope of a new segment."""
        cdef double sign = 1 if self.basis.values[item] > self.basis.ceilings[item] else -1
        cdef flag state = self.basis.states[item]
        cdef bint to_upper = state == ABOVE or (state == INSIDE and sign > 0)
        cdef double side = self.basis.upper[item] if to_upper else self.basis.lower[item]
        cdef double next_slope = self.basis.high[item] if sign > 0 else self.basis.low[item]
        cdef double own_step, size, pivot, least_pivot = LEAST_PIVOT
        cdef Breakpoint* point
        if state != INSIDE and self.basis.lower[item] < self.basis.upper[item]:
            next_slope = 0
        own_step = fabs(next_slope - self.basis.multipliers[item])
        if item >= self.n:
            self.used[item - self.n] = True
        self.basis.complete_shares(item)
        size = self.basis.share_size
        if not self.basis.share_error <= DRIFT * size and self.basis.kernel.updates:
            return INACCURATE

        self.test.slope = fabs(self.basis.values[item] - side)
        self.test.least_slope = smaller(self.test.slope / 2, self.basis.tolerances[item])
        self.test.tolerance = HARRIS * self.basis.dual_size
        while True:
            self.test.horizon = smaller(own_step, NO_HORIZON)
            self.test.least_rate = larger(least_pivot * size, 100 * self.basis.share_error)
            collect(&self.test, self.basis, sign)
            point = choose_breakpoint(&self.test)
            if point != NULL:
                break
            if own_step < INFINITY:
                self.move_multipliers(item, sign, own_step)
                self.basis.set_state(item, segment(next_slope))
                return GOING
            if is_contradiction(self.basis, item, sign, self.reduced_costs, self.sizes):
                return INFEASIBLE
            if self.basis.kernel.updates:
                return INACCURATE
            if least_pivot == LAST_PIVOT:
                return self.forgive(item)
            least_pivot = LAST_PIVOT

        if item >= self.n > point.item and self.basis.is_full():
            self.is_overgrown = True
            return STALLED
        pivot = -sign * point.rate
        self.move_multipliers(item, sign, point.step)
        self.basis.make_room()
        find_edge(&self.basis.kernel, self.matrix, point.item, self.basis.edge)
        self.basis.move(self.basis.edge, (side - self.basis.values[item]) / pivot, point.item)
        exchange(&self.basis.kernel, self.n, item, point.item, self.basis.shares, self.basis.edge, pivot)
        self.basis.version += 1
        next_slope = self.basis.most[point.item] if point.rate > 0 else self.basis.least[point.item]
        self.basis.set_state(point.item, segment(next_slope))
        self.basis.set_state(item, AT_UPPER if to_upper else AT_LOWER)
        self.basis.values[item] = side
        return GOING

    cdef int move_multipliers(self, index item, double sign, double step) except -1 nogil:
        """Also send the variables whose breakpoints are passed to their other bounds."""
        cdef index k, j, count = self.test.n_passed
        cdef double gain = step * self.test.slope
        cdef double* multipliers = self.basis.multipliers
        if step > 0:
            add_scaled(self.n, -sign * step, self.basis.alphas, multipliers)
            for k in range(self.basis.kernel.size):
                multipliers[self.n + self.basis.kernel.rows[k]] -= sign * step * self.basis.shares[k]
            multipliers[item] += sign * step
        for k in range(count):
            j = self.violated[k] = self.test.points[k].item
            gain -= (step - self.test.points[k].step) * self.test.points[k].drop
            self.basis.describe(j, AT_UPPER if self.basis.states[j] == AT_LOWER else AT_LOWER)
            self.scores[k], self.basis.values[j] = self.basis.targets[j] - self.basis.values[j], self.basis.targets[j]
        if count:
            self.matrix.apply(count, self.violated, self.scores, self.basis.values + self.n)
            self.basis.correct()
        self.dual += gain
        self.idle_steps = 0 if step > self.test.tolerance else self.idle_steps + 1
        return 0

    cdef int forgive(self, index item) noexcept nogil:
        cdef double violation = self.violation(item)
        if not violation <= FORGIVEN + 1e3 * self.basis.noise:
            return BLOCKED
        self.basis.floors[item] = self.basis.floors[item] - 2 * violation
        self.basis.ceilings[item] = self.basis.ceilings[item] + 2 * violation
        self.has_forgiven = True
        return GOING
