"""The active-set Newton direction."""

cimport cython
from libc.math cimport fabs

from .kernels cimport clear, clip, copy, dot, smaller

import numpy as np

# So many variables may leave their bounds in a step, or twice as many as did in the last. More would mostly return.
cdef index FEWEST_ENTERING = 8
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
    def __init__(self, Lagrangian lagrangian):
        cdef index n = lagrangian.n
        self.arena = arena = Arena()
        self.lagrangian = lagrangian
        self.system = self.dense = DenseSystem(lagrangian)
        self.columns, self.candidates = arena.indices(n), arena.indices(n)
        self.place = <index*> arena.keep(np.full(n, -1, dtype=np.intp))
        self.kinks = arena.indices(lagrangian.m)
        self.allowance = FEWEST_ENTERING
        self.merit = arena.doubles(n)
        self.free = arena.flags(n)
        self.step, self.slope, self.trial = arena.doubles(n), arena.doubles(n), arena.doubles(n)
        self.down, self.up = arena.doubles(n), arena.doubles(n)
        self.right, self.product = arena.doubles(n), arena.doubles(n)

    cdef int compute(self, double* direction, bint bend) except -1 nogil:
        """Fill in a descent direction. With `bend`, spend more to find one that passes many bounds at once."""
        cdef index j, k, entered = 0
        cdef index n_entering = self.choose_columns()
        for k in range(self.size):
            j = self.columns[k]
            self.slope[k] = self.lagrangian.gradient[j]
            self.down[k] = self.lagrangian.lower[j] - self.lagrangian.x[j]
            self.up[k] = self.lagrangian.upper[j] - self.lagrangian.x[j]
        self.system.columns, self.system.size, self.system.place = self.columns, self.size, self.place
        self.system.kinks, self.system.n_kinks = self.kinks, self.lagrangian.penalty.kinks(self.kinks)
        self.system.assemble()
        self.solve_inwards()
        if bend:
            self.bend_at_bounds()

        clear(self.lagrangian.n, direction)
        for k in range(self.size):
            direction[self.columns[k]] = self.step[k]
            entered += k >= self.size - n_entering and self.step[k] != 0
        self.allowance = max(FEWEST_ENTERING, 2 * entered)
        return 0

    cdef index choose_columns(self) noexcept nogil:
        """Take the variables inside their bounds, then those that most want to leave one; count the latter."""
        cdef index j, k, count = 0
        for k in range(self.size):
            self.place[self.columns[k]] = -1
        self.size = 0
        for j in range(self.lagrangian.n):
            if self.lagrangian.lower[j] < self.lagrangian.x[j] < self.lagrangian.upper[j]:
                self.columns[self.size] = j
                self.size += 1
            elif self.lagrangian.excess(j, self.lagrangian.gradient[j]) > 1:
                self.candidates[count] = j
                self.merit[count] = fabs(self.lagrangian.gradient[j]) * self.lagrangian.variable_unit[j]
                count += 1
        if count > self.allowance:
            move_best_first(self.candidates, self.merit, count, self.allowance)
            count = self.allowance
        for k in range(count):
            self.columns[self.size + k] = self.candidates[k]
        self.size += count
        for k in range(self.size):
            self.place[self.columns[k]] = k
        return count

    cdef int solve_inwards(self) except -1 nogil:
        """Solve for the step, and again without the variables that it would push straight out of the box."""
        cdef index k
        cdef bint blocked = True
        for k in range(self.size):
            self.free[k], self.right[k] = True, -self.slope[k]
        while blocked:
            self.system.solve(self.free, self.right, self.step)
            blocked = False
            for k in range(self.size):
                if (self.step[k] < 0 and self.down[k] == 0) or (self.step[k] > 0 and self.up[k] == 0):
                    self.free[k], self.step[k], blocked = False, 0, True
        return 0

    cdef int bend_at_bounds(self) except -1 nogil:
        """Hold each variable that the step takes past a bound at that bound, and solve for the others.

        Of the steps so found, keep the one along which the quadratic model falls most.
        """
        cdef index k, _
        cdef bint crossed
        cdef double gain, best = self.gain(self.step)
        copy(self.size, self.step, self.trial)
        for _ in range(BENDING_ROUNDS):
            crossed = False
            for k in range(self.size):
                if not self.down[k] <= self.trial[k] <= self.up[k]:
                    self.trial[k] = clip(self.trial[k], self.down[k], self.up[k])
                    self.free[k], crossed = False, True
            gain = self.gain(self.trial)
            if gain > best:
                best = gain
                copy(self.size, self.trial, self.step)
            if not crossed:
                break
            for k in range(self.size):
                if self.free[k]:
                    self.trial[k] = 0
            self.system.multiply(self.trial, self.product)
            for k in range(self.size):
                self.right[k] = -self.slope[k] - self.product[k]
            self.system.solve(self.free, self.right, self.trial)
        return 0

    cdef double gain(self, const double* step) except? -1 nogil:
        """How far the quadratic model falls along a step, inside the box."""
        cdef index k
        cdef double curvature, t = 1, slope = dot(self.size, self.slope, step)
        if not slope < 0:
            return 0
        for k in range(self.size):
            if step[k] != 0:
                t = smaller(t, (self.up[k] if step[k] > 0 else self.down[k]) / step[k])
        self.system.multiply(step, self.product)
        curvature = dot(self.size, self.product, step)
        if curvature > 0:
            t = smaller(t, -slope / curvature)
        return -t * (slope + t * curvature / 2)
