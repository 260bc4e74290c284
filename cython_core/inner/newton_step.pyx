"""The active-set Newton direction."""

cimport cython
from libc.math cimport fabs

from cython_core.linalg.kernels cimport clear, clip, copy, dot, larger, smaller
from cython_core.support.deadline cimport Deadline

# So many variables may leave their bounds in a step, or twice as many as did in the last. More would mostly return.
cdef index FEWEST_ENTERING = 8
# Once this many variables cross their whole boxes in one step, the boxes count as narrow, as under a small cap on
# each weight. Many more variables must then move, and each step offers them in larger lots.
cdef index MANY_CROSSING = 4
cdef index NARROW_ENTERING = 24
# Each round of bending a step costs a factorisation.
cdef index BENDING_ROUNDS = 8


cdef void move_best_first(index* items, double* merit, index count, index wanted) noexcept nogil:
    """Reorder both arrays so that the `wanted` largest merits come first, by quickselect."""
    cdef index i, j, left = 0, right = count - 1
    cdef double pivot
    while left < right:
        pivot, i, j = merit[wanted], left, right
        while i <= j:
            while merit[i] > pivot:
                i += 1
            while merit[j] < pivot:
                j -= 1
            if i <= j:
                merit[i], merit[j] = merit[j], merit[i]
                items[i], items[j] = items[j], items[i]
                i += 1
                j -= 1
        if j < wanted:
            left = i
        if wanted < i:
            right = j


@cython.final
cdef class NewtonStep:
    def __init__(self, Lagrangian lagrangian, Deadline deadline, str choice):
        cdef index n = lagrangian.n
        self.arena = arena = Arena()
        self.lagrangian = lagrangian
        self.face = Face(n, lagrangian.m)
        self.systems = SystemSelection(lagrangian, self.face, deadline, choice)
        self.allowance = FEWEST_ENTERING if lagrangian.model.forms is not None else n
        self.weights = arena.doubles(lagrangian.m + 1)
        self.candidates, self.merit = arena.indices(n), arena.doubles(n)
        self.step, self.slope, self.trial = arena.doubles(n), arena.doubles(n), arena.doubles(n)
        self.down, self.up = arena.doubles(n), arena.doubles(n)
        self.right, self.product = arena.doubles(n), arena.doubles(n)

    cdef int compute(self, double* direction, bint cut_short) except -1 nogil:
        """Fill in a descent direction. If a bound has `cut_short` the last step, this one is bent along the bounds."""
        cdef index k
        cdef index n_entering = self.choose_columns(self.allowance if self.factorised() else 0)
        self.measure_face()
        self.face.n_kinks = self.lagrangian.penalty.kinks(self.face.kinks)
        self.systems.assemble()
        clear(self.lagrangian.n, direction)
        if not self.solve_inwards():
            return 0
        if cut_short or self.narrow:
            self.bend_at_bounds()
        for k in range(self.face.size):
            direction[self.face.columns[k]] = self.step[k]
        self.learn(n_entering)
        return 0

    cdef int predict(self, double* direction) except -1 nogil:
        """Fill in the first direction of a subproblem, and return whether there is one.

        New multipliers and penalties push many kink rows past their limits, although most will be kinks again at the
        solution. Newton steps would win them back one by one; this step takes them all for kinks still.
        """
        cdef index k
        self.face.n_kinks = self.lagrangian.penalty.former_kinks(self.face.kinks, self.weights)
        if not self.face.n_kinks:
            return False
        self.choose_columns(0)
        self.measure_face()
        self.lagrangian.model.combine(self.weights, self.lagrangian.scratch)
        if self.lagrangian.model.forms is not None:
            self.lagrangian.model.forms.select(self.face.columns, self.face.size)
            self.lagrangian.model.forms.pull(self.lagrangian.scratch)
        for k in range(self.face.size):
            self.slope[k] += self.lagrangian.scratch[self.face.columns[k]]
        self.systems.assemble()
        if not self.solve_inwards():
            return False
        self.bend_at_bounds()
        clear(self.lagrangian.n, direction)
        for k in range(self.face.size):
            direction[self.face.columns[k]] = self.step[k]
        return True

    cdef void measure_face(self) noexcept nogil:
        cdef index j, k
        for k in range(self.face.size):
            j = self.face.columns[k]
            self.slope[k] = self.lagrangian.gradient[j]
            self.down[k] = self.lagrangian.lower[j] - self.lagrangian.x[j]
            self.up[k] = self.lagrangian.upper[j] - self.lagrangian.x[j]

    cdef void learn(self, index n_entering) noexcept nogil:
        """Set the next step's allowance by what became of the variables that were let in."""
        cdef index k, entered = 0, crossed = 0
        for k in range(self.face.size - n_entering, self.face.size):
            entered += self.step[k] != 0
            crossed += fabs(self.step[k]) >= self.up[k] - self.down[k]
        if self.lagrangian.model.forms is not None:
            self.narrow |= crossed >= MANY_CROSSING
        if self.narrow:
            self.allowance = NARROW_ENTERING
        elif n_entering:
            self.allowance = max(FEWEST_ENTERING, 2 * entered)

    cdef bint factorised(self) noexcept nogil:
        """Whether the last system was factorised, so that solving it again is cheap."""
        return self.systems.may_factorise and self.systems.chosen is not self.systems.truncated

    cdef double kink_curvature(self, const double* change) noexcept nogil:
        """The rows' penalties' share of the last system's curvature along a direction."""
        self.lagrangian.curvature(self.face.kinks, self.face.n_kinks, change, self.weights)
        return dot(self.lagrangian.m, self.weights, change)

    cdef int correct(self, const double* errors, double* out) except -1 nogil:
        """Find the step of the last system that undoes given errors in the kink rows."""
        self.lagrangian.curvature(self.face.kinks, self.face.n_kinks, errors, self.weights)
        self.lagrangian.model.combine(self.weights, self.lagrangian.scratch)
        return self.solve_for(self.lagrangian.scratch, out)

    cdef int solve_for(self, double* gradient, double* out) except -1 nogil:
        """Find the step of the last system for another gradient, given over the operands, which is overwritten."""
        cdef index k
        if self.lagrangian.model.forms is not None:
            self.lagrangian.model.forms.select(self.face.columns, self.face.size)
            self.lagrangian.model.forms.pull(gradient)
        for k in range(self.face.size):
            self.right[k], self.trial[k] = -gradient[self.face.columns[k]], 0
        self.systems.chosen.solve(self.right, self.trial)
        clear(self.lagrangian.n, out)
        for k in range(self.face.size):
            out[self.face.columns[k]] = self.trial[k]
        return 0

    cdef void open_face(self) noexcept nogil:
        """Free every variable that no bound holds."""
        self.choose_columns(self.lagrangian.n if self.lagrangian.model.forms is None else self.allowance)

    cdef index choose_columns(self, index allowance) noexcept nogil:
        """Take the variables inside their bounds, then those that most want to leave one; count the latter."""
        cdef index* columns = self.face.columns
        cdef index j, k, side, size = 0, n = self.lagrangian.n
        cdef index[2] listed = [0, 0], wanting = [0, 0]
        cdef double slope
        cdef bint wants
        for k in range(self.face.size):
            self.face.place[columns[k]] = -1
        for j in range(n):
            if self.lagrangian.lower[j] < self.lagrangian.x[j] < self.lagrangian.upper[j]:
                columns[size] = j
                size += 1
            elif self.lagrangian.lower[j] < self.lagrangian.upper[j]:
                side, slope = self.lagrangian.x[j] == self.lagrangian.upper[j], self.lagrangian.gradient[j]
                wants = self.lagrangian.excess(j, slope) > 1
                if wants or (self.narrow and slope != 0):
                    k = n - 1 - listed[1] if side else listed[0]
                    self.candidates[k] = j
                    self.merit[k] = (slope if side else -slope) * self.lagrangian.variable_unit[j]
                    listed[side] += 1
                    wanting[side] += wants
        # Under a budget one variable can rise only as another falls, so where many are on their upper bounds, each
        # side offers as many as the other: those that want to leave, and then those that are least held.
        self.face.size = size
        allowance = min(allowance, max(wanting[0], wanting[1]))
        self.admit(0, listed[0], allowance)
        self.admit(n - listed[1], listed[1], allowance)
        for k in range(self.face.size):
            self.face.place[columns[k]], self.face.free[k] = k, True
        return self.face.size - size

    cdef void admit(self, index first, index count, index allowance) noexcept nogil:
        cdef index k
        if count > allowance:
            move_best_first(self.candidates + first, self.merit + first, count, allowance)
        for k in range(min(count, allowance)):
            self.face.columns[self.face.size] = self.candidates[first + k]
            self.face.size += 1

    cdef double least_shift(self) noexcept nogil:
        """A shift in proportion to the gradient bounds the step, as a trust region does, and fades at a solution."""
        cdef index j, k
        cdef double steepest = 0, size = 1
        if self.damping == 0:
            return 0
        for k in range(self.face.size):
            j = self.face.columns[k]
            steepest = larger(steepest, fabs(self.slope[k]) * self.lagrangian.variable_unit[j])
            size = larger(size, fabs(self.lagrangian.x[j]) / self.lagrangian.variable_unit[j])
        return self.damping * steepest / (size * self.lagrangian.objective_unit)

    cdef int solve_inwards(self) except -1 nogil:
        """Solve for the step, and again without the variables that it would push straight out of the box."""
        cdef index k
        cdef bint blocked = True
        cdef double shift = self.least_shift()
        for k in range(self.face.size):
            self.right[k], self.step[k], self.face.free[k] = -self.slope[k], 0, True
        while blocked:
            if not self.systems.chosen.factor(shift) or self.systems.deadline.expired():
                return False
            self.systems.chosen.solve(self.right, self.step)
            blocked = self.hold_outward(True) or self.hold_outward(False)
        return True

    cdef bint hold_outward(self, bint unwilling) noexcept nogil:
        """Hold the variables that step straight out of the box, or only those whose slope leads out too."""
        cdef index k
        cdef bint held = False
        for k in range(self.face.size):
            if (self.step[k] < 0 and self.down[k] == 0) or (self.step[k] > 0 and self.up[k] == 0):
                if not unwilling or self.step[k] * self.slope[k] < 0:
                    self.face.free[k], self.step[k], held = False, 0, True
        return held

    cdef int bend_at_bounds(self) except -1 nogil:
        """Hold each variable that the step takes past a bound at that bound, and solve for the others.

        Of the steps so found, keep the one along which the quadratic model falls most.
        """
        cdef index k, turn, size = self.face.size
        cdef bint crossed
        cdef double gain, best = self.gain(self.step)
        copy(size, self.step, self.trial)
        for turn in range(BENDING_ROUNDS + 1):
            crossed = False
            for k in range(size):
                if not self.down[k] <= self.trial[k] <= self.up[k]:
                    self.trial[k] = clip(self.trial[k], self.down[k], self.up[k])
                    crossed = True
                    if turn < BENDING_ROUNDS:
                        self.face.free[k] = False
            gain = self.gain(self.trial)
            if gain > best:
                best = gain
                copy(size, self.trial, self.step)
            if not crossed or turn == BENDING_ROUNDS:
                break
            for k in range(size):
                if self.face.free[k]:
                    self.trial[k] = 0
            self.systems.chosen.multiply(self.trial, self.product)
            for k in range(size):
                self.right[k] = -self.slope[k] - self.product[k]
            if not self.systems.chosen.factor(self.systems.chosen.shift) or self.systems.deadline.expired():
                break
            self.systems.chosen.solve(self.right, self.trial)
        return 0

    cdef double gain(self, const double* step) except? -1 nogil:
        """How far the quadratic model falls along a step, inside the box."""
        cdef index k
        cdef double curvature, t = 1, slope = dot(self.face.size, self.slope, step)
        if not slope < 0:
            return 0
        for k in range(self.face.size):
            if step[k] != 0:
                t = smaller(t, (self.up[k] if step[k] > 0 else self.down[k]) / step[k])
        self.systems.chosen.multiply(step, self.product)
        curvature = dot(self.face.size, self.product, step)
        if curvature > 0:
            t = smaller(t, -slope / curvature)
        return -t * (slope + t * curvature / 2)
