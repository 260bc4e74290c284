"""The barrier solver of the subproblems: one Newton step for each update of the multipliers.

With linear rows this is the interior proximal method of multipliers (Pougkakiotis and Gondzio 2021).
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite, pow

from cython_core.linalg.kernels cimport clip, copy, larger, smaller

# The proximal weight and the inverse penalty, in units. It follows μ down, by no more than the last factor in a step.
cdef double FIRST_WEIGHT = 1e-8
cdef double LEAST_WEIGHT = 1e-14
cdef double LARGEST_WEIGHT = 1e-4
cdef double WEIGHT_PER_MU = 1e-4
cdef double WEIGHT_FALL = 10
# Factors without pivoting lose their digits with so small a weight. They get a margin, which rises when a solve fails.
cdef double FIRST_MARGIN = 1e-12
cdef double LARGEST_MARGIN = 1e-7
cdef double MARGIN_RISE = 30
# A solve aims at this share of the residuals, and has failed if it leaves the second share of its right side.
cdef double ACCURACY = 1e-3
cdef double INACCURATE = 1e-4
cdef double SPOILING = 10
# A weight is eased, or the margins tilt, once either keeps this share of a residual in place, unless that residual is
# negligible beside the gap.
cdef double DRAGGING = 0.03
cdef double EASE = 100
cdef double TILT = 30
cdef double LARGEST_TILT = 1e6
cdef double NEGLIGIBLE = 1e-4
# A prediction whose two steps multiply to less than this says nothing of the second order.
cdef double BLIND = 1e-3
# If that product is below this for the last move and the prediction, the point is hemmed in by a gap that is small
# beside the residuals. μ then rises towards the second number of times those, by at most the third.
cdef double HEMMED_IN = 0.05
cdef double ROOM = 100
cdef double MU_RISE = 30
# Centring corrections pay once a factorisation takes this many operations for each node.
cdef double CORRECTOR_WORK = 300
cdef index CORRECTORS = 3
# They are not tried on two steps that add up to this.
cdef double LONG_STEPS = 1.5
cdef double TO_BOUNDARY = 0.995
# A step leaves no more than this many times the present gap, or the one that it aimed at.
cdef double GAP_RISE = 2
# With cones μ falls by at most the first factor in a step, and stays where the gap is the second share of the scale.
# The steps that follow centre the point, since its misalignment, at the third weight, counts as an error.
cdef double CONIC_FALL = 1e-3
cdef double CONIC_GAP = 3e-11
cdef double ALIGNED = 1e-2
# A quadratic is taken for convex between checks of the inertia, which cost a copy of the factors.
cdef index COUNTED_EVERY = 5
# The operations per second that a slow core manages, assumed until a factorisation has been timed.
cdef double ASSUMED_RATE = 1e10
# An objective whose terms vanish counts as this share of its unit.
cdef double LEAST_SCALE = 1e-5
# A side is taken to hold only within this many units.
cdef double HOLDING = 1e-2

# With nonlinear functions, μ starts at this many units, and is chosen afresh until a step is as short as the second
# number. From then on it is held until the errors of its subproblem are within the third number of times μ.
cdef double FIRST_MU = 0.1
cdef double SHORT_STEP = 0.03
cdef double SOLVED = 10
# A problem that may be convex keeps choosing μ afresh through short steps, unless one was halved so many times.
cdef index MANY_BACKTRACKS = 9
# With more sides than this, they share the first gap of so many. A wider one drives the point far from every bound.
cdef double FEW_SIDES = 10
# A shift of this many times the objective's size comes from multipliers that have run away. They start afresh, if the
# violation is below the second share of what it was the last time.
cdef double RUNAWAY = 1e5
cdef double RESTART_GAIN = 0.9
cdef double FIRST_SHIFT = 1e-4
cdef double LARGEST_SHIFT = 1e20
cdef index FAILED_SEARCHES = 3


cdef inline Steps within(Steps steps, double share) noexcept nogil:
    return Steps(smaller(1, share * steps.primal), smaller(1, share * steps.dual))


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
        self.step.tilt = self.step.proximal_ease = self.step.penalty_ease = 1
        self.adaptive, self.is_curved, self.failures, self.last_shift = True, False, 0, 0
        self.first_mu = FIRST_MU * self.step.lagrangian.objective_unit / larger(1, self.step.degree / FEW_SIDES)
        self.mu, self.restarted, self.taken = self.first_mu, INFINITY, Steps(1, 1)
        if not self.deadline.allows(self.pace):
            return False
        if not (self.step.start_inside(self.mu) if by_line_search else self.step.start_by_least_squares()):
            return False
        self.step.margin = FIRST_MARGIN
        self.may_bend = self.step.model.terms is not None and not self.step.model.terms.is_dominant()
        self.may_be_convex = not self.step.has_curved_equations()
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
            self.search is not None or (self.may_bend and self.step.system.factorisations % COUNTED_EVERY == 2)
        )
        cdef double start, margin = self.step.margin
        self.step.shift = 0
        while not self.deadline.expired() and self.deadline.allows(self.pace):
            start = self.deadline.now()
            if self.step.factorise(counted):
                self.pace, self.is_curved = self.deadline.now() - start, self.step.shift > 0
                self.last_shift = self.step.shift if self.step.shift else self.last_shift
                return True
            # A failure may be rounding.
            if self.search is None and self.step.margin < LARGEST_WEIGHT:
                self.steady()
            elif self.step.margin < FIRST_WEIGHT and not (self.is_curved or self.step.shift):
                self.step.margin = FIRST_WEIGHT
            elif not counted or self.step.shift > LARGEST_SHIFT:
                return False
            elif self.step.shift == 0:
                self.step.shift = self.last_shift / 3 if self.last_shift else FIRST_SHIFT
                self.step.margin = larger(margin, FIRST_MARGIN * MARGIN_RISE)
            else:
                self.step.shift *= 8 if self.last_shift else 100
        return False

    cdef void steady(self) noexcept nogil:
        """Make the next factors more accurate. With the margin at its limit, the step itself is damped instead."""
        if self.step.margin >= LARGEST_MARGIN:
            self.step.proximal_ease = smaller(MARGIN_RISE * self.step.proximal_ease, 1)
            self.step.penalty_ease = smaller(MARGIN_RISE * self.step.penalty_ease, 1)
            self.step.weight = larger(MARGIN_RISE * self.step.weight, self.step.margin / MARGIN_RISE)
        self.step.margin = larger(smaller(MARGIN_RISE * self.step.margin, LARGEST_MARGIN), self.step.weight)

    cdef Steps predict_and_correct(self) except * nogil:
        """Choose μ by how far a step that aims at zero would get, and direct the move there (Mehrotra)."""
        cdef double gap = self.gap * self.scale, share, predicted
        self.step.aim(0, False)
        if not self.step.degree:
            return self.step.direct(ACCURACY)
        cdef Steps steps = within(self.step.direct(1 if self.step.margin <= FIRST_MARGIN else 0.1), 1)
        share = clip(self.step.gap_after(steps) / gap, 0, 1)
        self.mu = larger(share**3, 1e-6) * gap / self.step.degree
        if self.search is not None:  # curved functions may not keep the prediction's promise
            share = smaller(larger(self.primal, self.dual), 1) * SHORT_STEP
            share *= smaller(self.scale, self.step.lagrangian.objective_unit)
            self.mu = larger(self.mu, share / self.step.degree)
        predicted = steps.primal * steps.dual
        if self.step.cones.count:
            self.mu = larger(self.mu, larger(CONIC_FALL * gap, CONIC_GAP * self.scale) / self.step.degree)
            predicted *= self.gap > 10 * CONIC_GAP
        elif self.search is None and larger(predicted, self.taken.primal * self.taken.dual) < HEMMED_IN:
            share = ROOM * smaller(larger(self.primal, self.dual), 1)
            self.mu = larger(self.mu, smaller(share * self.scale, MU_RISE * gap) / self.step.degree)
        if predicted > BLIND:
            self.step.aim(self.mu, True)
            steps = self.step.direct(ACCURACY)
            if smaller(1, steps.primal) * smaller(1, steps.dual) > predicted / 10:
                return steps
        self.step.aim(self.mu, False)
        return self.step.direct(ACCURACY)

    cdef Steps lengthen(self, Steps steps) except * nogil:
        """Centre the products that cut the steps short, for as long as that makes them longer."""
        cdef index _, count = self.step.pairs.count
        cdef Steps longer, now
        cdef double* saved = self.step.pairs.saved_target
        cdef bint exact = self.step.system.is_exact
        for _ in range(min(CORRECTORS, <index> (self.work / (CORRECTOR_WORK * self.step.order)))):
            now = within(steps, 1)
            if now.primal + now.dual > LONG_STEPS:
                break
            copy(count, self.step.pairs.target, saved)
            copy(self.step.order, self.step.move, self.landed)
            self.step.pairs.recentre(
                Steps(smaller(1, 1.5 * now.primal + 0.2), smaller(1, 1.5 * now.dual + 0.2)), self.mu
            )
            longer = self.step.direct(1 if exact else ACCURACY)
            if not smaller(1, longer.primal) + smaller(1, longer.dual) > 1.02 * (now.primal + now.dual):
                copy(count, saved, self.step.pairs.target)
                copy(self.step.order, self.landed, self.step.move)
                return self.step.cones.follow(self.step.move, self.step.pairs.follow(self.step.move))
            steps = longer
        return steps

    cdef Steps restrain(self, Steps steps) noexcept nogil:
        """Halve the longer step while the gap would leap, as it does where an error outweighs a vanishing slack."""
        cdef double half, most = GAP_RISE * larger(self.gap * self.scale, self.mu * self.step.degree)
        while self.step.gap_after(steps) > most > 0:
            half = larger(steps.primal, steps.dual) / 2
            steps = Steps(smaller(steps.primal, half), smaller(steps.dual, half))
        return steps

    cdef void hold_mu(self) noexcept nogil:
        cdef double mean = self.gap * self.scale / larger(self.step.degree, 1)
        self.adaptive, self.mu = False, smaller(larger(mean, self.mu), self.first_mu)

    cdef void lower_mu(self) noexcept nogil:
        """Once the subproblem of this μ is nearly solved, go on to a smaller one, and at last superlinearly."""
        cdef double unit = self.step.lagrangian.objective_unit, mu = self.mu / unit
        cdef double spread = self.gap * self.scale / larger(self.step.degree, 1) / unit
        cdef double allowed = larger(SOLVED * mu, NEGLIGIBLE * smaller(self.gap, 1))
        if spread <= SOLVED * mu and larger(self.primal, self.dual) <= allowed:
            self.mu, self.search.count = unit * larger(smaller(mu / 5, pow(mu, 1.5)), mu / 1000), 0

    cdef int curb_multipliers(self) except -1 nogil:
        """Start afresh from the present variables if the multipliers have run away. Return whether there is a point.

        Rows whose tangents contradict each other inflate them, and their curvature then stifles every later step.
        """
        cdef double violation, slope = 0
        if self.step.shift <= RUNAWAY * larger(1, self.scale / self.step.lagrangian.objective_unit):
            return True
        violation = self.search.measure(0, 0, &slope).violation
        if not violation < RESTART_GAIN * self.restarted:
            return True
        self.restarted, self.last_shift, self.search.count = violation, 0, 0
        if not self.step.start_inside(self.mu):
            return False
        self.measure()
        return True

    cdef int advance(self) except -1 nogil:
        """Take one step, and return whether there was one."""
        cdef Steps steps, by_weights, by_margins
        cdef bint is_short, spoils
        cdef double share
        if self.search is not None:
            if not self.curb_multipliers():
                return False
            self.step.load_derivatives()
        while True:
            if not self.factorise() or (self.is_curved and self.search is None):
                return False
            if self.is_curved and self.adaptive:
                self.hold_mu()
            if self.adaptive:
                steps = self.predict_and_correct()
            else:
                self.lower_mu()
                self.step.aim(self.mu, False)
                steps = self.step.direct(ACCURACY)
            # Huge terms in the right side can hide a solve that would multiply both residuals.
            self.step.measure_drags(&by_weights, &by_margins)
            spoils = smaller(by_margins.primal, by_margins.dual) > SPOILING and self.step.margin < LARGEST_MARGIN
            spoils = spoils and by_margins.primal * self.primal + by_margins.dual * self.dual > NEGLIGIBLE * self.gap
            if (self.step.solve_error <= INACCURATE and not spoils) or self.step.weight >= LARGEST_WEIGHT:
                break
            self.steady()

        share = larger(TO_BOUNDARY, 1 - smaller(1, self.error())) if not self.step.cones.count else 0.99
        share = smaller(share, 0.9999)
        if self.search is None:
            steps = within(self.lengthen(steps), share)
            if self.step.cones.count:  # unequal steps turn a price and its slack out of line
                steps.primal = steps.dual = smaller(steps.primal, steps.dual)
            steps = self.restrain(steps)
        else:
            self.search.count *= not self.adaptive
            self.search.worth = smaller(1, self.scale / self.step.lagrangian.objective_unit)
            steps = self.search.search(self.mu, steps, share)
            is_short = self.search.backtracks > 1 or steps.primal < SHORT_STEP
            if self.adaptive and (self.search.backtracks > MANY_BACKTRACKS if self.may_be_convex else is_short):
                self.hold_mu()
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
            share = smaller(WEIGHT_PER_MU * self.mu / self.step.lagrangian.objective_unit, FIRST_WEIGHT)
            self.step.weight = larger(
                self.step.weight / WEIGHT_FALL, larger(share * (self.step.degree > 0), LEAST_WEIGHT)
            )
            self.step.margin = smaller(self.step.margin, LARGEST_MARGIN)
        if not self.step.evaluate(self.step.point, True):
            return False
        self.measure()
        if self.search is None or self.error() < NEGLIGIBLE:
            self.balance(by_weights, by_margins)
        elif self.gap > NEGLIGIBLE and self.mu < FIRST_WEIGHT * self.step.lagrangian.objective_unit:
            # The objective has fallen far below its unit, and the weights must follow it.
            self.step.tilt = larger(1, self.step.lagrangian.objective_unit / self.scale)
            self.step.proximal_ease, self.step.penalty_ease = 1 / self.step.tilt, self.step.tilt
        return True

    cdef void balance(self, Steps by_weights, Steps by_margins) noexcept nogil:
        """Free a residual that is held up by the weight on the other kind of unknown, or by its margin.

        The factors' accuracy rests on the product of the two margins, so one may only fall as the other rises.
        """
        cdef double least = larger(self.gap * NEGLIGIBLE, 10 * LEAST_WEIGHT)
        cdef double primal = by_margins.primal * self.primal, dual = by_margins.dual * self.dual
        if by_weights.dual > DRAGGING and self.dual > least:
            self.step.proximal_ease = larger(self.step.proximal_ease / EASE, 1 / LARGEST_TILT)
        if by_weights.primal > DRAGGING and self.primal > least:
            self.step.penalty_ease = larger(self.step.penalty_ease / EASE, 1 / LARGEST_TILT)
        if by_margins.dual > DRAGGING and self.dual > least and dual > 10 * primal:
            self.step.tilt = smaller(self.step.tilt * TILT, LARGEST_TILT)
        elif by_margins.primal > DRAGGING and self.primal > least and primal > 10 * dual:
            self.step.tilt = larger(self.step.tilt / TILT, 1 / LARGEST_TILT)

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
            self.held[k] &= self.step.pairs.slack[k] < HOLDING * self.step.pairs.unit[k] or self.search is None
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
                right[self.step.pairs.head[k]] -= (
                    right[node] * self.step.pairs.coupling[k] * self.step.pairs.coefficient[k]
                )
                right[node] = 0
        self.step.system.solve(right, self.step.move, 1e-4)
        for k in range(self.step.order):
            self.landed[k] += self.step.move[k]
        return self.settle()

    cdef int settle(self) except -1 nogil:
        cdef index k, node, row
        for k in range(self.step.order):
            self.landed[k] = clip(self.landed[k], self.step.lower[k], self.step.upper[k])
        for k in range(self.step.pairs.count):
            if self.held[k] or self.step.pairs.distance(k, self.landed) < 0:
                node = self.step.pairs.node[k]
                self.landed[node] = self.step.pairs.coefficient[k] * (
                    self.step.pairs.offset[k] - self.step.pairs.coupling[k] * self.landed[self.step.pairs.head[k]]
                ) + 0.0
        for k in range(self.step.n_ranged):  # a ranged row is priced only at the end where its slack lies
            node, row = self.step.model.n_operands + k, self.step.first_multiplier + self.step.ranged[k]
            if self.landed[node] != (self.step.upper[node] if self.landed[row] > 0 else self.step.lower[node]):
                self.landed[row] = 0
        return self.step.evaluate(self.landed, True)
