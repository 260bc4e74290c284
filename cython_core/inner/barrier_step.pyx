"""The Newton direction of the barrier method, on the quasi-definite system of the augmented Lagrangian."""

cimport cython
from libc.math cimport fabs, isfinite

from cython_core.linalg.kernels cimport add_scaled, clear, clip, copy, larger, smaller
from cython_core.support.memory cimport from_array, to_array, to_index_array

import numpy as np

from cython_core.records import Units

from .barrier_layout import first_pairs, lay_out

# A diagonal of this many units holds a node where it is.
cdef double HELD = 1e40
cdef double ROUNDING = 1e-14
cdef double FINEST_ACCURACY = 1e-14, COARSEST_ACCURACY = 1e-5
# How far a given start is moved inside its bounds, in units.
cdef double PUSH = 1e-2
# A step takes at most this share off a denominator. Beyond that, a quotient's tangent says nothing of it.
cdef double DIVISOR_FALL = 0.6


@cython.final
cdef class BarrierStep:
    def __init__(self, Lagrangian lagrangian, structure):
        cdef Model model = lagrangian.model
        cdef index k, n = model.n, m = model.m
        self.arena = arena = Arena()
        self.lagrangian, self.model = lagrangian, model
        self.layout = layout = lay_out(
            model.n_operands,
            (to_array(lagrangian.lower, n), to_array(lagrangian.upper, n)),
            (to_array(lagrangian.penalty.lower, m), to_array(lagrangian.penalty.upper, m)),
            (to_array(lagrangian.penalty.own_low, m), to_array(lagrangian.penalty.own_high, m)),
            Units(to_array(lagrangian.variable_unit, n), to_array(lagrangian.row_unit, m), lagrangian.objective_unit),
            structure,
        )
        self.order, self.n_ranged = len(layout.signs), len(layout.ranged)
        self.first_multiplier = layout.first_multiplier
        self.sign, self.unit = arena.borrow_doubles(layout.signs), arena.borrow_doubles(layout.units)
        self.lower, self.upper = arena.borrow_doubles(layout.lower), arena.borrow_doubles(layout.upper)
        self.target, self.ranged = arena.borrow_doubles(layout.targets), arena.borrow_indices(layout.ranged)
        if structure.divisors is not None:
            divisors = np.flatnonzero(np.bincount(structure.divisors))
            self.n_divisors, self.divisors = len(divisors), arena.borrow_indices(divisors)
        self.pairs = Pairs(layout)
        self.cones = Cones(structure.cones, self.first_multiplier, self.first_multiplier + m)
        self.degree = self.pairs.count + self.cones.count
        self.point, self.move = arena.doubles(self.order), arena.doubles(self.order)
        self.gradient, self.residual = arena.doubles(self.order), arena.doubles(self.order)
        self.right = arena.doubles(self.order)

        # The entries are the Jacobian's, the Hessian's, and the links of the layout.
        self.n_jacobian = model.start[m]
        rows = self.first_multiplier + np.repeat(np.arange(m), np.diff(to_index_array(model.start, m + 1)))
        later = earlier = np.empty(0, np.intp)
        if model.terms is not None:
            model.terms.weigh(lagrangian.penalty.estimates)
            model.terms.prepare_hessian()
            later = to_index_array(model.terms.second, model.terms.n_pairs)
            earlier = to_index_array(model.terms.first, model.terms.n_pairs)
        self.first_link = self.n_jacobian + len(later)
        self.system = QuasiDefiniteSystem(
            self.order,
            np.concatenate([to_index_array(model.operand, self.n_jacobian), later, layout.links[0]]),
            np.concatenate([rows, earlier, layout.links[1]]),
            n,
            structure.dense,
            np.append(later[earlier >= n], earlier[earlier >= n]),
            np.where(layout.lower < layout.upper, layout.units, 0) / lagrangian.objective_unit,
        )
        for k in range(self.n_ranged):
            self.system.entries[self.first_link + k] = -1

    cdef bint has_curved_equations(self) noexcept:
        """Or curved rows with two bounds."""
        cdef index k, row
        for k in range(0 if self.model.terms is None else self.model.terms.oracle.n_outputs):
            row = self.model.terms.row_of[k]
            if row < self.model.m and isfinite(self.lagrangian.penalty.upper[row] - self.lagrangian.penalty.lower[row]):
                return True
        return False

    cdef int evaluate(self, const double* point, bint derivatives) except -1 nogil:
        """Compute the gradient at a point, or only its part for the multipliers. Return whether all is finite."""
        cdef index i, k, first = self.first_multiplier, m = self.model.m
        copy(self.model.n, point, self.lagrangian.x)
        copy(m, point + first, self.lagrangian.penalty.estimates)
        if derivatives:
            if not self.lagrangian.refresh():
                return False
            copy(self.model.n, self.lagrangian.lagrangian_gradient, self.gradient)
        else:
            self.model.evaluate()
        for i in range(m):
            self.gradient[first + i] = self.model.values[i] - self.target[i]
        for k in range(self.n_ranged):
            self.gradient[self.model.n_operands + k] = -point[first + self.ranged[k]]
            self.gradient[first + self.ranged[k]] -= point[self.model.n_operands + k]
        return isfinite(self.model.values[m])

    cdef void add_prices(self) noexcept nogil:
        cdef index k
        copy(self.order, self.gradient, self.residual)
        self.pairs.add_prices(self.point, self.residual)
        self.cones.add_prices(self.point, self.residual)
        for k in range(self.order):
            if self.lower[k] == self.upper[k]:
                self.residual[k] = 0

    cdef int load_derivatives(self) except -1 nogil:
        copy(self.n_jacobian, self.model.entry, self.system.entries)
        if self.model.terms is not None:
            self.model.terms.weigh(self.lagrangian.penalty.estimates)
            self.model.terms.prepare_hessian()
            copy(self.model.terms.n_pairs, self.model.terms.curvatures, self.system.entries + self.n_jacobian)
        self.system.load()
        return 0

    cdef int factorise(self, bint counted) except -1 nogil:
        """Return whether that worked, and if `counted`, whether the matrix has the inertia of a minimum."""
        cdef index k, n_coupled = self.pairs.count - self.pairs.n_plain
        cdef double* diagonal = self.system.diagonal
        cdef double* links = self.system.entries + self.first_link + self.n_ranged
        cdef double weight, unit
        for k in range(self.order):
            weight = HELD if self.lower[k] == self.upper[k] else self.shift if k < self.model.n else 0
            unit = self.sign[k] * self.lagrangian.objective_unit / (self.unit[k] * self.unit[k])
            diagonal[k] = (weight + (self.penalty_ease if unit < 0 else self.proximal_ease) * self.weight) * unit
            self.system.margins[k] = (self.tilt if unit < 0 else 1 / self.tilt) * self.margin * unit
        self.pairs.add_curvature(diagonal, links)
        if not self.cones.add_curvature(diagonal, links + n_coupled):
            return False
        if n_coupled or self.cones.count:
            self.system.load()
        return self.system.factorise(self.model.m + self.cones.count if counted else -1, ROUNDING + self.margin**2)

    cdef void aim(self, double mu, bint corrected) noexcept nogil:
        self.pairs.aim(mu, corrected)
        self.cones.aim(mu, corrected)

    cdef Steps direct(self, double accuracy) except * nogil:
        """Compute the move to the present aims, and return the steps at which it leaves the interior.

        `accuracy` is a share of the residuals or of μ, whichever is larger. With 1 the solve is not refined.
        """
        cdef index k, node
        cdef double size
        for k in range(self.order):
            self.right[k] = -self.residual[k]
        self.pairs.add_pull(self.right)
        self.cones.add_pull(self.right)
        if accuracy < 1:  # the error of the solve becomes a part of the next residuals
            size = self.gap_after(Steps(0, 0)) / larger(self.degree, 1) / self.lagrangian.objective_unit
            accuracy *= larger(self.system.size_of(self.residual), size) / self.system.size_of(self.right)
            accuracy = clip(accuracy, FINEST_ACCURACY, COARSEST_ACCURACY)
        self.solve_error = self.system.solve(self.right, self.move, accuracy)
        cdef Steps steps = self.cones.follow(self.move, self.pairs.follow(self.move))
        for k in range(self.n_divisors):
            node = self.divisors[k]
            if self.move[node] < 0 and self.lower[node] < (1 - DIVISOR_FALL) * self.point[node]:
                steps.primal = smaller(steps.primal, -DIVISOR_FALL * self.point[node] / self.move[node])
        return steps

    cdef void measure_drags(self, Steps* by_weights, Steps* by_margins) noexcept nogil:
        """The share of each residual that a whole move leaves: owing to the weights, and to what refinement missed."""
        cdef index k, side
        cdef double[2] residual = [1e-300, 1e-300], move = [0, 0], missed = [0, 0]
        for k in range(self.order):
            if self.lower[k] < self.upper[k]:
                side = self.sign[k] < 0
                residual[side] = larger(residual[side], fabs(self.residual[k]) * self.system.scales[k])
                move[side] = larger(move[side], fabs(self.move[k]) / self.unit[k])
                missed[side] = larger(missed[side], fabs(self.system.residual[k]))
        by_weights.primal = self.weight * self.penalty_ease * move[1] / residual[1]
        by_weights.dual = self.weight * self.proximal_ease * move[0] / residual[0]
        by_margins[0] = Steps(missed[1] / residual[1], missed[0] / residual[0])

    cdef double gap_after(self, Steps steps) noexcept nogil:
        return self.pairs.gap_after(steps) + self.cones.gap_after(steps)

    cdef void advance(self, Steps steps, bint by_sides) noexcept nogil:
        """If `by_sides`, a multiplier that nothing limits takes the primal step, as a line search has chosen it."""
        cdef index k, first = self.first_multiplier
        for k in range(self.order):
            if self.lower[k] < self.upper[k]:
                self.point[k] += (steps.primal if k < first else steps.dual) * self.move[k]
        if by_sides and not self.cones.count and self.pairs.count == self.pairs.n_plain:
            for k in range(first, self.order):
                if not (isfinite(self.lower[k]) or isfinite(self.upper[k])):
                    self.point[k] += (steps.primal - steps.dual) * self.move[k]
        self.pairs.advance(steps)
        add_scaled(self.cones.size, steps.primal, self.cones.price_move, self.cones.price)

    cdef int start_by_least_squares(self) except -1:
        """Take one step from near zero with each side as a spring. The slacks may then differ from the distances."""
        cdef index k, cone
        cdef double objective_unit = self.lagrangian.objective_unit
        cdef Pairs pairs = self.pairs
        for k in range(self.order):
            self.point[k] = clip(0, self.lower[k], self.upper[k])
        self.evaluate(self.point, True)
        self.load_derivatives()
        for k in range(pairs.count):
            pairs.slack[k], pairs.price[k] = pairs.unit[k], objective_unit / self.unit[pairs.node[k]]
        for cone in range(self.cones.count):
            k = self.cones.start[cone]
            self.cones.slack[k] = self.unit[self.cones.node[k]]
            self.cones.price[k] = objective_unit / self.cones.slack[k]
        if not self.factorise(False):
            return False
        for k in range(self.order):
            self.right[k] = -self.gradient[k]
        self.system.solve(self.right, self.move, 1e-6)
        for k in range(self.order):
            self.point[k] += self.move[k] if self.lower[k] < self.upper[k] else 0
        for k in range(pairs.count):
            pairs.price[k] *= -pairs.change(k, self.move) / pairs.slack[k]
            pairs.slack[k] = pairs.distance(k, self.point)
        slacks, prices = first_pairs(
            self.layout, objective_unit, to_array(pairs.slack, pairs.count), to_array(pairs.price, pairs.count)
        )
        from_array(slacks, pairs.slack, pairs.count)
        from_array(prices, pairs.price, pairs.count)
        self.evaluate(self.point, False)
        for k in range(self.cones.size):
            self.cones.price[k] = self.gradient[self.cones.node[k]]
        self.cones.push_inside(self.point, self.unit, objective_unit)
        return self.evaluate(self.point, True)

    cdef int start_inside(self, double mu) except -1 nogil:
        """Start from the variables in `point`, moved inside their bounds, with each row's slack as it needs.

        The slacks get as much room as the worst row is violated, up to a unit, or they would cut the first steps short.
        """
        cdef index k, node, first = self.first_multiplier
        cdef double push, need, room = PUSH, objective_unit = self.lagrangian.objective_unit
        clear(self.order - self.model.n, self.point + self.model.n)
        for k in range(self.order):
            if k == self.model.n:
                self.evaluate(self.point, False)
            if self.model.n_operands <= k < first:
                self.point[k] = self.model.values[self.ranged[k - self.model.n_operands]]
            if k < first:
                push = PUSH * smaller(larger(self.unit[k], fabs(self.point[k])), self.upper[k] - self.lower[k])
            else:
                push = smaller(self.unit[k], (self.upper[k] - self.lower[k]) / 2)
            self.point[k] = clip(self.point[k], self.lower[k] + push, self.upper[k] - push)
        for k in range(self.pairs.n_plain, self.pairs.count):  # halfway between zero and the coupled limit
            node = self.pairs.node[k]
            self.point[node] = 0
            if isfinite(self.lower[node]) or isfinite(self.upper[node]):
                self.point[node] = -self.pairs.coefficient[k] * self.pairs.distance(k, self.point) / 2
        if not self.evaluate(self.point, False):
            return False
        for k in range(self.model.m):
            need = self.lagrangian.penalty.violation(k, self.model.values[k]) / self.lagrangian.row_unit[k]
            room = clip(need, room, 1)
        for k in range(self.pairs.count):
            node = self.pairs.node[k]
            self.pairs.slack[k] = self.pairs.distance(k, self.point)
            if k < self.pairs.n_primal:
                self.pairs.price[k] = mu / self.pairs.slack[k]
            else:
                need = larger(0, -self.pairs.coefficient[k] * self.gradient[node])
                self.pairs.price[k] = need + room * objective_unit / self.unit[node]
        for k in range(self.cones.size):
            self.cones.price[k] = self.gradient[self.cones.node[k]]
        self.cones.push_inside(self.point, self.unit, objective_unit)
        return self.evaluate(self.point, True)
