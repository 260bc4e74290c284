"""The time limit and Ctrl-C, for loops that run without the GIL."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY

cdef extern from * nogil:
    """
    #include <time.h>
    static double seconds_now(void) {
        struct timespec now;
    #if defined(CLOCK_MONOTONIC)
        clock_gettime(CLOCK_MONOTONIC, &now);
    #else
        timespec_get(&now, TIME_UTC);
    #endif
        return now.tv_sec + 1e-9 * now.tv_nsec;
    }
    """
    double seconds_now()

# Looking for signals takes the GIL, which another thread may hold for milliseconds.
cdef double POLL_SECONDS = 0.1
# Work that cannot be interrupted may be planned to end this long after the deadline.
cdef double GRACE_SECONDS = 0.3


@cython.final
cdef class Deadline:
    cdef void start(self, double seconds) noexcept nogil:
        self.end_time = seconds_now() + seconds
        self.next_poll = seconds_now() + POLL_SECONDS
        self.hurried = False

    cdef int expired(self) except -1 nogil:
        """Say whether the time is up; raise KeyboardInterrupt after Ctrl-C."""
        cdef double now = seconds_now()
        if now >= self.next_poll:
            self.next_poll = now + POLL_SECONDS
            with gil:
                PyErr_CheckSignals()
        return now >= self.end_time

    cdef bint is_limited(self) noexcept nogil:
        return self.end_time < INFINITY

    cdef bint allows(self, double seconds) noexcept nogil:
        """Whether there is time for work that cannot be interrupted."""
        cdef bint fits = seconds_now() + seconds <= self.end_time + GRACE_SECONDS
        self.hurried |= not fits
        return fits

    cdef void end(self) noexcept nogil:
        """Take the time to be up, since nothing more fits into it."""
        self.end_time = -INFINITY

    cdef double now(self) noexcept nogil:
        return seconds_now()
