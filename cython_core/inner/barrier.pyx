"""The barrier solver of the subproblems: one Newton step for each update of the multipliers.

With linear rows this is the interior proximal method of multipliers (Pougkakiotis and Gondzio 2021).
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite, pow

from cython_core.linalg.kernels cimport clip, copy, larger, smaller

import os

# The proximal weight and the inverse penalty, in units.
cdef double FIRST_WEIGHT = float(os.environ.get("FW", 1e-8))
cdef double LEAST_WEIGHT = float(os.environ.get("LW", 1e-14))
cdef double WEIGHT_FALL = float(os.environ.get("WF", 10))
cdef double LARGEST_WEIGHT = 1e-4
# Factors without pivoting lose their digits with so small a weight, so they get a margin, which rises when a solve fails.
cdef double FIRST_MARGIN = float(os.environ.get("FM", 1e-12))
cdef double LARGEST_MARGIN = float(os.environ.get("LM", 1e-7))
cdef double MARGIN_RISE = float(os.environ.get("MR", 30))
cdef double ACCURACY = float(os.environ.get("ACC", 1e-3))
cdef double INACCURATE = float(os.environ.get("INACC", 1e-4))
cdef double TO_BOUNDARY = float(os.environ.get("TB", 0.995))
cdef bint SAME = int(os.environ.get("SAME", 0))
# With cones μ falls by at most the first factor in a step, and stays where the gap is the second share of the scale.
# The steps that follow centre the point, since its misalignment, at the third weight, counts as an error.
cdef double CONIC_FALL = 1e-3
cdef double CONIC_GAP = 3e-11
cdef double ALIGNED = 1e-2
cdef double FIRST_MU = 0.1
# A subproblem is solved once its errors are within this many times μ.
cdef double SOLVED = 10
cdef double FIRST_SHIFT = 1e-4
cdef double LARGEST_SHIFT = 1e20
# A quadratic is taken for convex between checks of the inertia, which cost a copy of the factors.
cdef index COUNTED_EVERY = 5
cdef index FAILED_SEARCHES = 3
# Centring corrections pay once a factorisation takes this many operations for each node.
cdef double CORRECTOR_WORK = float(os.environ.get("CW", 300))
cdef index CORRECTORS = 3
# The operations per second that a slow core manages, assumed until a factorisation has been timed.
cdef double ASSUMED_RATE = 1e10
# An objective whose terms vanish counts as this share of its unit.
cdef double LEAST_SCALE = 1e-5


cdef inline Steps within(Steps steps, double share, bint same) noexcept nogil:
    steps = Steps(smaller(1, share * steps.primal), smaller(1, share * steps.dual))
    return Steps(smaller(steps.primal, steps.dual), smaller(steps.primal, steps.dual)) if same else steps


@cython.final
cdef class BarrierSolver:
    def __init__(self, BarrierStep step, Deadline deadline):
        self.arena, self.step, self.deadline = Arena(), step, deadline
        self.work = step.system.work()
        self.pace = self.work / ASSUMED_RATE
        self.sizes, self.landed = self.arena.doubles(step.model.m + 1), self.arena.doubles(step.order)
        self.held = self.arena.flags(step.pairs.count)

    cdef int start(self, bint by_line_search) except -1:
        """Return whether there is a start. With a line search it is near the variables in the step's point."""
        self.step.weight, self.step.shift, self.step.margin = FIRST_WEIGHT, 0, FIRST_WEIGHT
        self.adaptive, self.is_curved, self.failures, self.last_shift = True, False, 0, 0
        self.mu = FIRST_MU * self.step.lagrangian.objective_unit
        if not self.deadline.allows(self.pace):
            return False
        if not (self.step.start_inside(self.mu) if by_line_search else self.step.start_by_least_squares()):
            return False
        self.step.margin = FIRST_MARGIN
        self.measure()
        if by_line_search:
            self.search = FilterSearch(self.step)
            self.search.begin()
        return True

    cdef void measure(self) noexcept nogil:
        cdef index i, k, first = self.step.first_multiplier, m = self.step.model.m
        cdef double size, unit = self.step.lagrangian.objective_unit
        cdef const double* residual = self.step.residual
        self.step.add_prices()
        self.step.model.row_sizes(self.step.lagrangian.scratch, self.sizes)
        self.scale = self.sizes[m]
        for k in range(self.step.pairs.n_primal, self.step.pairs.count):
            self.scale += fabs(self.step.pairs.offset[k]) * self.step.pairs.price[k] * (
                self.step.pairs.slack[k] < self.step.pairs.unit[k] / 2
            )
        self.scale = larger(self.scale, LEAST_SCALE * unit)
        self.primal = self.dual = 0
        for k in range(first):
            self.dual = larger(self.dual, fabs(residual[k]) * larger(self.step.unit[k], fabs(self.step.point[k])))
        for i in range(m):
            size = larger(self.sizes[i] + fabs(self.step.target[i]), self.step.lagrangian.row_unit[i])
            self.primal = larger(self.primal, fabs(residual[first + i]) / size)
        for k in range(self.step.pairs.count):
            size = larger(self.step.unit[self.step.pairs.node[k]], fabs(self.step.pairs.offset[k]))
            size = fabs(self.step.pairs.apart[k]) / larger(size, self.step.pairs.slack[k])
            if k < self.step.pairs.n_primal:
                self.primal = larger(self.primal, size)
            else:
                self.dual = larger(self.dual, size * self.scale)
        self.dual /= larger(self.scale, unit)
        self.dual = larger(self.dual, ALIGNED * self.step.cones.misalignment() / self.scale)
        self.gap = self.step.gap_after(Steps(0, 0)) / self.scale

    cdef double error(self) noexcept nogil:
        cdef double total = self.primal + self.dual + self.gap
        return total if isfinite(total) else INFINITY

    cdef int factorise(self) except -1 nogil:
        """Factorise with about the least shift that gives the inertia of a minimum, and return whether there is one."""
        cdef bint counted = self.step.model.terms is not None and (
            self.search is not None or self.step.system.factorisations % COUNTED_EVERY == 2
        )
        cdef double start
        self.step.shift = 0
        while not self.deadline.expired() and self.deadline.allows(self.pace):
            start = self.deadline.now()
            if self.step.factorise(counted):
                self.pace, self.is_curved = self.deadline.now() - start, self.step.shift > 0
                self.last_shift = self.step.shift if self.step.shift else self.last_shift
                return True
            if self.step.margin < (FIRST_WEIGHT / 10 if self.search is not None else LARGEST_WEIGHT):  # it may be rounding
                self.steady()
            elif not counted or self.step.shift > LARGEST_SHIFT:
                return False
            elif self.step.shift == 0:
                self.step.shift = self.last_shift / 3 if self.last_shift else FIRST_SHIFT
            else:
                self.step.shift *= 8 if self.last_shift else 100
        return False

    cdef void steady(self) noexcept nogil:
        """Make the next factors more accurate. With the margin at its limit, the step itself is damped instead."""
        if self.step.margin >= LARGEST_MARGIN:
            self.step.weight = larger(MARGIN_RISE * self.step.weight, self.step.margin / MARGIN_RISE)
        self.step.margin = larger(smaller(MARGIN_RISE * self.step.margin, LARGEST_MARGIN), self.step.weight)

    cdef Steps predict_and_correct(self) except * nogil:
        """Choose μ by how far a step that aims at zero would get, and direct the move there (Mehrotra)."""
        cdef double gap = self.gap * self.scale, share
        self.step.aim(0, False)
        if not self.step.degree:
            return self.step.direct(ACCURACY)
        cdef Steps steps = within(self.step.direct(1 if self.step.margin <= FIRST_MARGIN else 0.1), 1, False)
        share = clip(self.step.gap_after(steps) / gap, 0, 1)
        self.mu = larger(share**3, 1e-6) * gap / self.step.degree
        if self.step.cones.count:
            self.mu = larger(self.mu, larger(CONIC_FALL * gap, CONIC_GAP * self.scale) / self.step.degree)
            self.step.aim(self.mu, self.gap > 10 * CONIC_GAP and (self.search is None or steps.primal > 0.1))
            return self.step.direct(ACCURACY)
        self.step.aim(self.mu, self.search is None or smaller(steps.primal, steps.dual) > 0.1)
        return self.step.direct(ACCURACY)

    cdef Steps lengthen(self, Steps steps) except * nogil:
        """Centre the products that cut the steps short, for as long as that makes them longer."""
        cdef index _, count = self.step.pairs.count
        cdef Steps longer, now
        cdef double* saved = self.step.pairs.saved_target
        for _ in range(min(CORRECTORS, <index> (self.work / (CORRECTOR_WORK * self.step.order)))):
            now = within(steps, 1, False)
            if now.primal + now.dual > 1.8:
                break
            copy(count, self.step.pairs.target, saved)
            copy(self.step.order, self.step.move, self.landed)
            self.step.pairs.recentre(Steps(smaller(1, 1.5 * now.primal + 0.2), smaller(1, 1.5 * now.dual + 0.2)), self.mu)
            longer = self.step.direct(ACCURACY)
            if not smaller(1, longer.primal) + smaller(1, longer.dual) > 1.02 * (now.primal + now.dual):
                copy(count, saved, self.step.pairs.target)
                copy(self.step.order, self.landed, self.step.move)
                return self.step.cones.follow(self.step.move, self.step.pairs.follow(self.step.move))
            steps = longer
        return steps

    cdef void lower_mu(self) noexcept nogil:
        """Once the subproblem of this μ is nearly solved, go on to a smaller one, and at last superlinearly."""
        cdef double unit = self.step.lagrangian.objective_unit, mu = self.mu / unit
        cdef double spread = self.gap * self.scale / larger(self.step.degree, 1) / unit
        if larger(larger(self.primal, self.dual), spread) <= SOLVED * mu:
            self.mu, self.search.count = unit * larger(smaller(mu / 5, pow(mu, 1.5)), mu / 1000), 0

    cdef int advance(self) except -1 nogil:
        """Take one step, and return whether there was one."""
        cdef Steps steps
        cdef double share
        if self.search is not None:
            self.step.load_derivatives()
        while True:
            if not self.factorise() or (self.is_curved and self.search is None):
                return False
            if self.is_curved and self.adaptive:
                self.adaptive = False
                self.mu = smaller(self.gap * self.scale / larger(self.step.degree, 1), FIRST_MU * self.step.lagrangian.objective_unit)
            if self.adaptive:
                steps = self.predict_and_correct()
            else:
                self.lower_mu()
                self.step.aim(self.mu, False)
                steps = self.step.direct(ACCURACY)
            if self.step.solve_error <= INACCURATE or self.step.weight >= LARGEST_WEIGHT:
                break
            self.steady()

        share = larger(TO_BOUNDARY, 1 - smaller(1, self.error())) if not self.step.cones.count else 0.99
        share = smaller(share, 0.9999)
        if self.search is None:
            steps = within(self.lengthen(steps), share, SAME and (self.step.model.terms is not None) or self.step.cones.count > 0)
        else:
            self.search.count *= not self.adaptive
            steps = self.search.search(self.mu, steps, share)
            if self.adaptive and (self.search.backtracks > 1 or steps.primal == 0):
                self.adaptive, self.mu = False, 0.8 * self.gap * self.scale / larger(self.step.degree, 1)
            elif steps.primal == 0:
                self.failures, self.search.count = self.failures + 1, 0
                self.step.weight = clip(1e4 * self.step.weight, LARGEST_WEIGHT, 1)
        self.taken = steps
        if self.failures > FAILED_SEARCHES or not isfinite(steps.primal + steps.dual + self.step.solve_error):
            return False
        self.step.advance(steps, self.search is not None)
        if self.search is not None:
            self.step.pairs.restrain(self.mu)
        if steps.primal:
            self.step.weight = larger(self.step.weight / WEIGHT_FALL, LEAST_WEIGHT)
            self.step.margin = smaller(self.step.margin, LARGEST_MARGIN)
        if not self.step.evaluate(self.step.point, True):
            return False
        self.measure()
        return True

    cdef int begin_landing(self) except -1 nogil:
        """Guess which sides hold, and put a copy of the iterate on them. The Lagrangian is left at that copy."""
        cdef index k
        cdef double slack, price
        copy(self.step.order, self.step.point, self.landed)
        for k in range(self.step.pairs.count):
            # A slack that holds has shrunk by a larger share than its price (Tapia's indicator).
            slack = self.step.pairs.slack[k] - self.step.pairs.slack_move[k] * (
                self.taken.primal if k < self.step.pairs.n_primal else self.taken.dual
            )
            price = self.step.pairs.price[k] - self.step.pairs.price_move[k] * (
                self.taken.dual if k < self.step.pairs.n_primal else self.taken.primal
            )
            self.held[k] = self.step.pairs.slack[k] / slack < self.step.pairs.price[k] / price
        return self.settle()

    cdef int correct_landing(self) except -1 nogil:
        """Take a Newton step on the other nodes. The last factors serve, as they all but hold the same sides."""
        cdef index k, node
        cdef double* right = self.step.right
        for k in range(self.step.order):
            right[k] = -self.step.gradient[k] if self.step.lower[k] < self.step.upper[k] else 0
        for k in range(self.step.pairs.count - 1, -1, -1):
            if self.held[k]:
                node = self.step.pairs.node[k]
                right[self.step.pairs.head[k]] -= right[node] * self.step.pairs.coupling[k] * self.step.pairs.coefficient[k]
                right[node] = 0
        self.step.system.solve(right, self.step.move, 1e-4)
        for k in range(self.step.order):
            self.landed[k] += self.step.move[k]
        return self.settle()

    cdef int settle(self) except -1 nogil:
        cdef index k, node
        for k in range(self.step.order):
            self.landed[k] = clip(self.landed[k], self.step.lower[k], self.step.upper[k])
        for k in range(self.step.pairs.count):
            if self.held[k] or self.step.pairs.distance(k, self.landed) < 0:
                node = self.step.pairs.node[k]
                self.landed[node] = self.step.pairs.coefficient[k] * (
                    self.step.pairs.offset[k] - self.step.pairs.coupling[k] * self.landed[self.step.pairs.head[k]]
                ) + 0.0
        return self.step.evaluate(self.landed, True)
