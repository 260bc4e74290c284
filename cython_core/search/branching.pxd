cimport cython

from cython_core.support.memory cimport Arena, flag, index

from .domain cimport Domain, Ranges
from .relaxation cimport Relaxation


cdef struct Split:
    # A whole unknown is at most `last` on side 0, and above it on side 1. After the unknowns come the ordered sets,
    # whose side 0 keeps the members up to the place `last`.
    index subject
    double last
    double[2] distance  # from the point to each side
    double[2] bound  # of each side, as far as it is known
    double score


@cython.final
cdef class Branching:
    cdef Arena arena
    cdef Domain domain
    cdef index first_set
    cdef Split* splits  # the ways to cut off the point that `find` was given
    cdef index count
    cdef flag* is_wanted  # of each choice
    # For each subject and side: the rises of the bound for a unit of distance, summed, and their number. The last two
    # places are for all subjects together.
    cdef double* gains
    cdef double* trials

    cdef index find(self, const double* x, const double* slopes, double tolerance) noexcept
    cdef void add(self, index subject, double last, double below, double above) noexcept
    cdef void find_crowding(self, const double* x) noexcept
    cdef void find_lack(self, const double* x, const double* slopes) noexcept
    cdef void find_in_set(self, index which, const double* x, double tolerance) noexcept
    cdef bint find_any(self, const double* x) noexcept
    cdef Split choose(self, Relaxation relaxation, double bound, double cutoff) except *
    cdef double probe(self, Relaxation relaxation, const Split* split, index side, double cutoff) except? -1
    cdef double expected(self, const Split* split, index side) noexcept
    cdef void learn(self, index subject, index side, double distance, double gain) noexcept
    cdef int describe(self, const Split* split, index side, Ranges ranges) except -1
    cdef int take(self, const Split* split, index side) except -1
    cdef int round(self, const double* x, double threshold, bint only_bounded) except -1
