"""The barrier method's line search for nonlinear functions: a filter, after Wächter and Biegler (2006)."""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite, pow

from cython_core.linalg.kernels cimport copy, larger, smaller

cdef index CAPACITY = 256
cdef index BACKTRACKS = 25
cdef index CORRECTIONS = 3
cdef double ARMIJO = 1e-8
cdef double MARGIN = 1e-5
# The violation may grow to this many times the first, or one unit. Below the inverse share the objective must fall.
cdef double VIOLATION_RANGE = 1e4
cdef double NOISE = 1e-13
cdef double ACCURACY = 1e-4


@cython.final
cdef class FilterSearch:
    def __init__(self, BarrierStep step):
        self.arena, self.step = Arena(), step
        self.entries = <Merit*> self.arena.doubles(2 * CAPACITY)
        self.trial, self.errors = self.arena.doubles(step.order), self.arena.doubles(step.order)
        self.saved = self.arena.doubles(step.order)

    cdef int begin(self) except -1 nogil:
        cdef double slope = 0, violation = larger(1, self.measure(0, 0, &slope).violation)
        self.most_violation, self.small_violation = VIOLATION_RANGE * violation, violation / VIOLATION_RANGE
        self.count = 0
        return 0

    cdef Merit measure(self, double mu, double t, double* slope) except * nogil:
        """In units, after a primal step t. The slope is that of the barrier terms alone."""
        cdef index k, first = self.step.first_multiplier, m = self.step.model.m
        cdef double violation = 0, value, unit = self.step.lagrangian.objective_unit
        copy(self.step.order, self.step.point, self.trial)
        for k in range(first if t else 0):
            self.trial[k] += t * self.step.move[k] if self.step.lower[k] < self.step.upper[k] else 0
        if t and not self.step.evaluate(self.trial, False):
            return Merit(INFINITY, INFINITY)
        copy(m, self.step.gradient + first, self.errors + first)
        for k in range(self.step.pairs.n_primal, self.step.pairs.count):
            self.step.pairs.spread(k, -(self.step.pairs.price[k] + t * self.step.pairs.price_move[k]), self.errors)
        for k in range(self.step.cones.size):
            self.errors[self.step.cones.node[k]] -= self.step.cones.price[k] + t * self.step.cones.price_move[k]
        value = self.step.model.values[m] + self.step.pairs.merit(mu, t, slope) + self.step.cones.merit(mu, t, slope)
        for k in range(first, first + m):
            if self.step.lower[k] < self.step.upper[k]:
                violation += fabs(self.errors[k]) * self.step.unit[k]
            else:  # a row with a fixed multiplier is a part of the objective
                value += self.step.point[k] * self.errors[k]
        return Merit(violation / unit, value / unit) if isfinite(violation + value) else Merit(INFINITY, INFINITY)

    cdef bint accepts(self, Merit now, Merit trial, double gain) noexcept nogil:
        """`gain` is what the slope promises for this step."""
        cdef index k
        cdef double noise = NOISE * larger(1, fabs(now.value)), margin = MARGIN * self.worth * now.violation
        if not trial.violation <= self.most_violation:
            return False
        for k in range(self.count):
            if trial.violation >= self.entries[k].violation and trial.value > self.entries[k].value + noise:
                return False
        if gain > self.worth * pow(now.violation, 1.1) and now.violation <= self.small_violation:
            return trial.value <= now.value - ARMIJO * gain + noise
        if trial.violation > (1 - MARGIN) * now.violation and trial.value > now.value - margin + noise:
            return False
        if self.count < CAPACITY:
            self.entries[self.count] = Merit((1 - MARGIN) * now.violation, now.value - margin)
            self.count += 1
        return True

    cdef Steps search(self, double mu, Steps steps, double share) except * nogil:
        """Return the steps to take along the move, which may have been corrected; a primal one of zero is a failure.

        `steps` are those to the boundary, of which no more than `share` is taken.
        """
        cdef index k, _, first = self.step.first_multiplier, m = self.step.model.m
        cdef double slope = 0, unused = 0, t = smaller(1, share * steps.primal), longer
        cdef Steps corrected
        cdef Merit last, trial, now = self.measure(mu, 0, &slope)
        self.step.model.multiply(self.step.move, self.saved)
        slope = (slope + self.saved[m]) / self.step.lagrangian.objective_unit
        for k in range(self.step.model.n, self.step.model.n_operands):
            self.step.move[k] = 0
        self.backtracks, trial = 0, self.measure(mu, t, &unused)
        if self.accepts(now, trial, -t * slope):
            return Steps(t, smaller(1, share * steps.dual))

        # Curved rows may have spoilt a good step. Solve again for the errors that it left.
        if now.violation <= trial.violation < INFINITY and not self.step.model.linear_rows:
            copy(m, self.step.residual + first, self.saved)
            longer = t
            for _ in range(CORRECTIONS):
                for k in range(first, first + m):
                    self.step.residual[k] = longer * self.step.residual[k] + self.errors[k]
                corrected, last = self.step.direct(ACCURACY), trial
                longer = smaller(1, share * corrected.primal)
                trial = self.measure(mu, longer, &unused)
                if self.accepts(now, trial, -t * slope):
                    return Steps(longer, smaller(1, share * corrected.dual))
                if not trial.violation < 0.99 * last.violation:
                    break
            copy(m, self.saved, self.step.residual + first)
            self.step.direct(ACCURACY)

        for _ in range(BACKTRACKS):
            t, self.backtracks = t / 2, self.backtracks + 1
            if self.accepts(now, self.measure(mu, t, &unused), -t * slope):
                return Steps(t, smaller(1, share * steps.dual))
        return Steps(0, 0)
