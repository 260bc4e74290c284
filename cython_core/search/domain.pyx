"""The bounds at a node of the search, and what follows from them by the rows and the choices."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.math cimport INFINITY, ceil, fabs, floor, isfinite

from cython_core.linalg.kernels cimport larger, smaller

import numpy as np

# A row is a sum of rounded numbers, and must not exclude a point for that.
cdef double ROUNDING = 1e-9
# A continuous bound that gains less than this share of its range sets nothing else off.
cdef double WORTHWHILE = 0.05
# Rows can push each other's bounds on for ever, so there are at most so many visits for each rule.
cdef index VISITS = 5


cdef class Ranges:
    def __dealloc__(self):
        PyMem_Free(self.items)

    cdef int add(self, index unknown, double low, double high) except -1:
        cdef void* grown
        if self.count == self.capacity:
            grown = PyMem_Realloc(self.items, (2 * self.count + 2) * sizeof(Range))
            if grown == NULL:
                raise MemoryError
            self.items, self.capacity = <Range*> grown, 2 * self.count + 2
        self.items[self.count] = Range(unknown, low, high)
        self.count += 1
        return 0


@cython.final
cdef class Domain:
    def __init__(self, discrete):
        cdef index k, n = len(discrete.lower), count = len(discrete.variables)
        self.arena = arena = Arena()
        rows, self.trail = discrete.rows, Ranges()
        self.n, self.n_choices, self.n_integers = n, count, len(discrete.integers)
        self.n_rows, self.n_counts, self.n_sets = rows.shape[0], discrete.n_counts, len(discrete.sets)
        self.unit, self.integers = arena.borrow_doubles(discrete.units), arena.borrow_indices(discrete.integers)
        self.variable = arena.borrow_indices(discrete.variables)
        self.floors = arena.borrow_doubles(discrete.floors.ravel())
        self.ceilings = arena.borrow_doubles(discrete.ceilings.ravel())
        self.start, self.column = arena.borrow_indices(rows.indptr), arena.borrow_indices(rows.indices)
        self.entry = arena.borrow_doubles(rows.data)
        self.row_lower = arena.borrow_doubles(discrete.row_lower)
        self.row_upper = arena.borrow_doubles(discrete.row_upper)
        members = np.concatenate([np.empty(0, np.intp), *[each for each, _ in discrete.sets]])
        self.set_start = arena.borrow_indices(np.cumsum([0, *[len(each) for each, _ in discrete.sets]]))
        self.members = arena.borrow_indices(members)
        self.level = arena.borrow_indices(np.array([level for _, level in discrete.sets], np.intp))

        kinds = np.append(np.full(n, PLAIN, np.uint8), np.full(count, WHOLE, np.uint8))
        kinds[discrete.variables], kinds[members], kinds[discrete.integers] = CHOSEN, MEMBER, WHOLE
        self.kind = <flag*> arena.keep(kinds)
        self.lower = arena.copy_doubles(np.append(discrete.lower, np.zeros(count)))
        self.upper = arena.copy_doubles(np.append(discrete.upper, np.ones(count)))
        self.box_lower, self.box_upper = arena.copy_doubles(discrete.lower), arena.copy_doubles(discrete.upper)

        choices = np.arange(count)
        watched = np.concatenate([rows.indices, discrete.variables, n + choices])
        rules = np.append(np.repeat(np.arange(self.n_rows), np.diff(rows.indptr)), self.n_rows + np.tile(choices, 2))
        order = np.argsort(watched, kind="stable")
        self.watchers = arena.borrow_indices(rules[order])
        self.watch_start = arena.borrow_indices(np.searchsorted(watched[order], np.arange(n + count + 1)))
        self.queue, self.is_queued = arena.indices(self.n_rows + count), arena.flags(self.n_rows + count)
        for k in range(self.n_rows + count):
            self.wake(k)
        for k in range(self.n_integers):
            self.confine(self.integers[k], -INFINITY, INFINITY)

    def implications(self, binaries, variables):
        """The lower and the upper bound of each variable at each value of its binary; NaN where that is impossible."""
        cdef index k, value, mark
        bounds = np.full((2, 2, len(binaries)), np.nan)
        for k in range(len(binaries) if self.propagate() else 0):
            for value in range(2):
                mark = self.trail.count
                self.confine(binaries[k], value, value)
                if self.propagate():
                    bounds[:, value, k] = self.lower[variables[k]], self.upper[variables[k]]
                self.undo(mark)
        return bounds

    cdef int confine(self, index unknown, double low, double high) except -1:
        low, high = larger(low, self.lower[unknown]), smaller(high, self.upper[unknown])
        if self.kind[unknown] == WHOLE:
            low, high = ceil(low - ROUNDING), floor(high + ROUNDING)
        if low > high:
            self.is_empty = True
        elif low != self.lower[unknown] or high != self.upper[unknown]:
            self.assign(unknown, low, high, True)
        return 0

    cdef int assign(self, index unknown, double low, double high, bint wakes) except -1:
        """Unless it `wakes` the rows too, only the choices take notice."""
        cdef index p
        self.trail.add(unknown, self.lower[unknown], self.upper[unknown])
        self.lower[unknown], self.upper[unknown] = low, high
        if unknown < self.n and self.kind[unknown] != PLAIN:
            self.box_lower[unknown], self.box_upper[unknown] = low, high
        for p in range(self.watch_start[unknown], self.watch_start[unknown + 1]):
            if wakes or self.watchers[p] >= self.n_rows:
                self.wake(self.watchers[p])
        return 0

    cdef void wake(self, index rule) noexcept:
        if not self.is_queued[rule]:
            self.queue[(self.head + self.waiting) % (self.n_rows + self.n_choices)] = rule
            self.is_queued[rule], self.waiting = True, self.waiting + 1

    cdef int propagate(self) except -1:
        """Draw the conclusions from all changes since the last call, and return whether any point may be left."""
        cdef index rule, size = self.n_rows + self.n_choices, visits = VISITS * self.n_rows + 50
        while self.waiting:
            rule = self.queue[self.head]
            self.head, self.waiting, self.is_queued[rule] = (self.head + 1) % size, self.waiting - 1, False
            if self.is_empty:
                continue
            if rule >= self.n_rows:
                self.apply_choice(rule - self.n_rows)
            elif visits > 0 or rule < self.n_counts:
                visits -= 1
                self.apply_side(rule, 1, self.row_upper[rule])
                self.apply_side(rule, -1, -self.row_lower[rule])
        return not self.is_empty

    cdef int apply_choice(self, index choice) except -1:
        cdef index side, place, binary = self.n + choice, j = self.variable[choice]
        for side in range(2):
            place = side * self.n_choices + choice
            if larger(self.floors[place], self.lower[j]) > smaller(self.ceilings[place], self.upper[j]):
                self.confine(binary, 1 - side, 1 - side)
        if self.lower[binary] == self.upper[binary]:
            place = <index> self.lower[binary] * self.n_choices + choice
            self.confine(j, self.floors[place], self.ceilings[place])
        return 0

    cdef int apply_side(self, index row, double sign, double side) except -1:
        """With sign × row ≤ side, no term can take more than the least values of the others leave."""
        cdef index p, j, endless = -1, first = self.start[row], last = self.start[row + 1]
        cdef double a, term, end, width, gain, spare = side, size = fabs(side)
        if side == INFINITY:
            return 0
        for p in range(first, last):
            a, j = sign * self.entry[p], self.column[p]
            term = a * (self.lower[j] if a > 0 else self.upper[j])
            if term > -INFINITY:
                spare, size = spare - term, size + fabs(term)
            elif endless >= 0:
                return 0
            else:
                endless = p
        spare += ROUNDING * size
        if endless >= 0:
            first, last = endless, endless + 1
        elif spare < 0:
            self.is_empty = True
            return 0
        for p in range(first, last):
            a, j = sign * self.entry[p], self.column[p]
            width = self.upper[j] - self.lower[j]
            if endless < 0 and fabs(a) * width <= spare:
                continue
            end = spare / a + (0 if endless >= 0 else self.lower[j] if a > 0 else self.upper[j])
            gain = self.upper[j] - end if a > 0 else end - self.lower[j]
            # Two rows that hold a variable at zero would shrink its range until the terms underflow and the ends cross.
            if not gain > (0 if self.kind[j] == WHOLE else ROUNDING * self.unit[j]):
                continue
            if self.kind[j] == WHOLE or gain >= WORTHWHILE * (width if isfinite(width) else fabs(end) + self.unit[j]):
                self.confine(j, -INFINITY if a > 0 else end, end if a > 0 else INFINITY)
            elif self.kind[j] == CHOSEN:
                self.assign(j, self.lower[j] if a > 0 else end, end if a > 0 else self.upper[j], False)
        return 0

    cdef void undo(self, index mark) noexcept:
        """Go back to when the trail had this length, and nothing waited."""
        cdef Range old
        self.is_empty = False
        while self.waiting:
            self.waiting -= 1
            self.is_queued[self.queue[(self.head + self.waiting) % (self.n_rows + self.n_choices)]] = False
        while self.trail.count > mark:
            self.trail.count -= 1
            old = self.trail.items[self.trail.count]
            self.lower[old.unknown], self.upper[old.unknown] = old.low, old.high
            if old.unknown < self.n and self.kind[old.unknown] != PLAIN:
                self.box_lower[old.unknown], self.box_upper[old.unknown] = old.low, old.high

    cdef int record(self, index mark, Ranges decisions) except -1:
        """Note the whole unknowns that have changed since a mark. The others follow from them."""
        cdef index k, unknown
        for k in range(mark, self.trail.count):
            unknown = self.trail.items[k].unknown
            if self.kind[unknown] == WHOLE:
                decisions.add(unknown, self.lower[unknown], self.upper[unknown])
        return 0

    cdef bint holds(self, const double* x) noexcept:
        cdef index j
        for j in range(self.n):
            if not self.box_lower[j] <= x[j] <= self.box_upper[j]:
                return False
        return True

    cdef double distance(self, index choice, index side, const double* x) noexcept:
        """From a point to one side of a choice, in units."""
        cdef index j = self.variable[choice], place = side * self.n_choices + choice
        return larger(0, larger(self.floors[place] - x[j], x[j] - self.ceilings[place])) / self.unit[j]
