cimport cython

from cython_core.support.memory cimport Arena, flag, index


cdef enum:
    PLAIN, CHOSEN, MEMBER, WHOLE


cdef struct Range:
    index unknown
    double low, high


cdef class Ranges:
    # A list that grows.
    cdef Range* items
    cdef index count, capacity

    cdef int add(self, index unknown, double low, double high) except -1


@cython.final
cdef class Domain:
    # The bounds on the unknowns at the present node. discrete.py describes the data.
    cdef Arena arena
    cdef index n, n_choices, n_integers, n_rows, n_counts, n_sets
    cdef const double* unit
    cdef const index* integers
    cdef const index* variable  # of each choice
    cdef const double* floors
    cdef const double* ceilings
    cdef const index* start
    cdef const index* column
    cdef const double* entry
    cdef const double* row_lower
    cdef const double* row_upper
    cdef const index* set_start
    cdef const index* members
    cdef const index* level
    cdef flag* kind

    cdef double* lower
    cdef double* upper
    # What the relaxation gets. Bounds that its own rows imply for plain variables would only cost it steps.
    cdef double* box_lower
    cdef double* box_upper
    cdef Ranges trail  # the bounds before each change

    # The rules are the rows, and then the choices.
    cdef const index* watch_start
    cdef const index* watchers
    cdef index* queue
    cdef flag* is_queued
    cdef index head, waiting
    cdef bint is_empty

    cdef int confine(self, index unknown, double low, double high) except -1
    cdef int assign(self, index unknown, double low, double high, bint wakes) except -1
    cdef void wake(self, index rule) noexcept
    cdef int propagate(self) except -1
    cdef int apply_choice(self, index choice) except -1
    cdef int apply_side(self, index row, double sign, double side) except -1
    cdef void undo(self, index mark) noexcept
    cdef int record(self, index mark, Ranges decisions) except -1
    cdef bint holds(self, const double* x) noexcept
    cdef double distance(self, index choice, index side, const double* x) noexcept
