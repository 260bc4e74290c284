"""Which discrete conditions a point breaks, and which of them to split on."""

cimport cython
from libc.math cimport INFINITY, fabs, floor, isfinite, rint

from cython_core.linalg.kernels cimport clip, larger, smaller

cdef double ROUNDING = 1e-9
# A subject is probed until each side has been tried so often. Probing ends after so many that are no better.
cdef double RELIABLE = 4
cdef index LOOKAHEAD = 6
cdef index PROBE_STEPS = 25
# In a product of two gains, neither counts as less than this share of their sum.
cdef double LEAST_SHARE = 1e-3


cdef inline double product(double first, double second) noexcept:
    cdef double least = LEAST_SHARE * (first + second)
    return larger(first, least) * larger(second, least)


@cython.final
cdef class Branching:
    def __init__(self, Domain domain):
        self.arena, self.domain, self.first_set = Arena(), domain, domain.n + domain.n_choices
        subjects = self.first_set + domain.n_sets
        self.splits = <Split*> self.arena.flags((subjects + 1) * sizeof(Split))
        self.gains, self.trials = self.arena.doubles(2 * subjects + 2), self.arena.doubles(2 * subjects + 2)
        self.is_wanted = self.arena.flags(domain.n_choices)

    cdef index find(self, const double* x, const double* slopes, double tolerance) noexcept:
        """List the splits that cut off a point of the box by more than the tolerance, and return their number."""
        cdef Domain domain = self.domain
        cdef index k, j, n = domain.n
        cdef double off, on
        self.count = 0
        for k in range(domain.n_choices):
            self.is_wanted[k] = domain.lower[n + k] + (domain.distance(k, 0, x) > tolerance) * domain.upper[n + k] > 0
        self.find_crowding(x)
        for k in range(0 if self.count else domain.n_choices):
            if self.is_wanted[k] and not domain.lower[n + k]:
                off, on = domain.distance(k, 0, x), domain.distance(k, 1, x)
                if on > tolerance:
                    self.add(n + k, 0, off, on)
        for k in range(domain.n_integers):
            j = domain.integers[k]
            if fabs(x[j] - rint(x[j])) > tolerance:
                self.add(j, floor(x[j]), x[j] - floor(x[j]), floor(x[j]) + 1 - x[j])
        for k in range(domain.n_sets):
            self.find_in_set(k, x, tolerance)
        if not self.count:
            self.find_lack(x, slopes)
        return self.count

    cdef void add(self, index subject, double last, double below, double above) noexcept:
        cdef Split* split = self.splits + self.count
        split.subject, split.last, split.distance[0], split.distance[1] = subject, last, below, above
        split.bound[0] = split.bound[1] = -INFINITY
        self.count += 1

    cdef void find_crowding(self, const double* x) noexcept:
        """With too many choices on, take the largest: turning it off costs most, and on it uses up the count."""
        cdef Domain domain = self.domain
        cdef index row, p, choice, best = -1
        cdef double total, largest = 0
        for row in range(domain.n_counts):
            total = 0
            for p in range(domain.start[row], domain.start[row + 1]):
                total += domain.entry[p] * self.is_wanted[domain.column[p] - domain.n]
            for p in range(domain.start[row], domain.start[row + 1] if total > domain.row_upper[row] + ROUNDING else 0):
                choice = domain.column[p] - domain.n
                if self.is_wanted[choice] and not domain.lower[domain.n + choice]:
                    if domain.distance(choice, 0, x) > largest:
                        best, largest = choice, domain.distance(choice, 0, x)
        if best >= 0:
            self.add(domain.n + best, 0, largest, domain.distance(best, 1, x))

    cdef void find_lack(self, const double* x, const double* slopes) noexcept:
        """With too few on, take the one that seems cheapest to turn on."""
        cdef Domain domain = self.domain
        cdef index row, p, j, choice, best = -1
        cdef double total, cost, least = INFINITY
        for row in range(domain.n_counts):
            total = 0
            for p in range(domain.start[row], domain.start[row + 1]):
                total += domain.entry[p] * self.is_wanted[domain.column[p] - domain.n]
            for p in range(domain.start[row], domain.start[row + 1] if total < domain.row_lower[row] - ROUNDING else 0):
                choice = domain.column[p] - domain.n
                if domain.upper[domain.n + choice] and not self.is_wanted[choice]:
                    j = domain.variable[choice]
                    cost = fabs(slopes[j]) * domain.unit[j] * domain.distance(choice, 1, x)
                    if best < 0 or cost < least:
                        best, least = choice, cost
        if best >= 0:
            self.add(domain.n + best, 0, 0, domain.distance(best, 1, x))

    cdef void find_in_set(self, index which, const double* x, double tolerance) noexcept:
        """Split at the centre of the members' weight, so that each side loses some of it (Beale and Tomlin)."""
        cdef Domain domain = self.domain
        cdef index p, place, first = -1, last = -1, shared = domain.level[which] - 1
        cdef double size, total = 0, moment = 0, below = 0, above = 0
        for p in range(domain.set_start[which], domain.set_start[which + 1]):
            size = fabs(x[domain.members[p]]) / domain.unit[domain.members[p]]
            if size > tolerance:
                first, last, total, moment = p if first < 0 else first, p, total + size, moment + p * size
        if last - first <= shared:
            return
        place = <index> clip(floor(moment / total + shared / 2.0), first + shared, last - 1)
        for p in range(first, last + 1):
            size = fabs(x[domain.members[p]]) / domain.unit[domain.members[p]] / total
            below, above = below + size * (p > place), above + size * (p <= place - shared)
        self.add(self.first_set + which, place, below, above)

    cdef bint find_any(self, const double* x) noexcept:
        """For a box that could not be solved: find a way to make it smaller that cannot go on for ever."""
        cdef Domain domain = self.domain
        cdef index k, p, j, first, last
        self.count = 0
        for k in range(domain.n_choices + domain.n_integers):
            j = domain.n + k if k < domain.n_choices else domain.integers[k - domain.n_choices]
            if domain.lower[j] < domain.upper[j] and isfinite(domain.upper[j] - domain.lower[j]):
                self.add(j, floor((domain.lower[j] + domain.upper[j]) / 2), 0, 0)
                return True
        for k in range(domain.n_sets):
            first = last = -1
            for p in range(domain.set_start[k], domain.set_start[k + 1]):
                if domain.lower[domain.members[p]] or domain.upper[domain.members[p]]:
                    first, last = p if first < 0 else first, p
            if last - first >= domain.level[k]:
                self.add(self.first_set + k, (first + last) // 2, 0, 0)
                return True
        return False

    cdef Split choose(self, Relaxation relaxation, double bound, double cutoff) except *:
        """Take the split that promises most on both sides. One that has seldom been tried is probed, if that is quick.

        `relaxation` is None, or has just solved this box.
        """
        cdef index k, rank, side, waited = 0
        cdef Split best = self.splits[0]
        cdef Split* split
        cdef double[2] gain
        for k in range(self.count):
            split = self.splits + k
            if relaxation is None and self.domain.n <= split.subject < self.first_set:
                gain[0] = gain[1] = smaller(split.distance[0], split.distance[1])
                split.score = gain[0] * gain[1]
            else:
                split.score = product(self.expected(split, 0), self.expected(split, 1))
            if k == 0 or split.score > best.score:
                best = split[0]
        if relaxation is None or self.count == 1:
            return best
        for rank in range(self.count):
            split = self.splits + rank
            for k in range(rank + 1, self.count):
                if self.splits[k].score > split.score:
                    split[0], self.splits[k] = self.splits[k], split[0]
            k = 2 * split.subject
            if split.subject < self.first_set and smaller(self.trials[k], self.trials[k + 1]) < RELIABLE:
                for side in range(2):
                    split.bound[side] = larger(bound, self.probe(relaxation, split, side, cutoff))
                    gain[side] = smaller(split.bound[side], cutoff) - bound
                    self.learn(split.subject, side, split.distance[side], gain[side])
                    if split.bound[side] >= cutoff:
                        return split[0]
                split.score = product(gain[0], gain[1])
            waited += 1
            if rank == 0 or split.score > best.score:
                best, waited = split[0], 0
            if waited == LOOKAHEAD:
                break
        return best

    cdef double probe(self, Relaxation relaxation, const Split* split, index side, double cutoff) except? -1:
        cdef Domain domain = self.domain
        cdef index j = split.subject, place = side * domain.n_choices + j - domain.n
        cdef double low = split.last + 1 if side else -INFINITY, high = INFINITY if side else split.last
        if not split.distance[side]:
            return -INFINITY
        if j >= domain.n:
            j, low, high = domain.variable[j - domain.n], domain.floors[place], domain.ceilings[place]
        low, high = larger(low, domain.lower[j]), smaller(high, domain.upper[j])
        return relaxation.probe(j, low, high, cutoff, PROBE_STEPS) if low <= high else INFINITY

    cdef double expected(self, const Split* split, index side) noexcept:
        cdef index k = 2 * split.subject + side
        if not self.trials[k]:
            k = 2 * (self.first_set + self.domain.n_sets) + side
        return split.distance[side] * (self.gains[k] / self.trials[k] + 1e-100 if self.trials[k] else 1)

    cdef void learn(self, index subject, index side, double distance, double gain) noexcept:
        cdef index k
        if distance > 1e-6 and isfinite(gain):
            for k in (2 * subject + side, 2 * (self.first_set + self.domain.n_sets) + side):
                self.gains[k] += larger(gain, 0) / distance
                self.trials[k] += 1

    cdef int describe(self, const Split* split, index side, Ranges ranges) except -1:
        """Add the bounds that make one side of a split."""
        cdef Domain domain = self.domain
        cdef index p, which = split.subject - self.first_set
        if which < 0:
            return ranges.add(split.subject, split.last + 1 if side else -INFINITY, INFINITY if side else split.last)
        for p in range(domain.set_start[which], domain.set_start[which + 1]):
            if (p <= split.last + 1 - domain.level[which]) if side else (p > split.last):
                if domain.lower[domain.members[p]] or domain.upper[domain.members[p]]:
                    ranges.add(domain.members[p], 0, 0)
        return 0

    cdef int take(self, const Split* split, index side) except -1:
        """Go to one side of a split, and return whether any point may be left."""
        cdef index k
        cdef Ranges ranges = Ranges.__new__(Ranges)
        self.describe(split, side, ranges)
        for k in range(ranges.count):
            self.domain.confine(ranges.items[k].unknown, ranges.items[k].low, ranges.items[k].high)
        return self.domain.propagate()

    cdef int round(self, const double* x, double threshold, bint only_bounded) except -1:
        """Decide all as a point suggests, and return whether any may be left. Fractions from the threshold go up.

        What is NaN in the point stays open, and with `only_bounded` so do the integers of an endless range.
        """
        cdef Domain domain = self.domain
        cdef index k, p, j, best, stop
        cdef double value, heaviest
        for k in range(domain.n_integers):
            j = domain.integers[k]
            if isfinite(x[j]) and (isfinite(domain.upper[j] - domain.lower[j]) or not only_bounded):
                value = clip(floor(x[j] + 1 - threshold), domain.lower[j], domain.upper[j])
                domain.confine(j, value, value)
        for k in range(domain.n_choices):
            j = domain.n + k
            if isfinite(x[domain.variable[k]]) and domain.lower[j] < domain.upper[j]:
                value = threshold * domain.distance(k, 1, x) < (1 - threshold) * domain.distance(k, 0, x)
                domain.confine(j, value, value)
        for k in range(domain.n_sets):
            best, stop, heaviest = domain.set_start[k], domain.set_start[k + 1], 0
            for p in range(domain.set_start[k], stop):
                value = 0
                for j in range(p, min(p + domain.level[k], stop)):
                    value += fabs(x[domain.members[j]]) / domain.unit[domain.members[j]]
                if value > heaviest:
                    best, heaviest = p, value
            for p in range(domain.set_start[k], stop):
                if not best <= p < best + domain.level[k]:
                    domain.confine(domain.members[p], 0, 0)
        return domain.propagate()
