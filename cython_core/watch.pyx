"""The time limit and Ctrl-C, for loops that run without the GIL."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals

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


@cython.final
cdef class Watch:
    cdef void start(self, double seconds) noexcept nogil:
        self.deadline = seconds_now() + seconds
        self.next_poll = seconds_now() + POLL_SECONDS

    cdef int expired(self) except -1 nogil:
        """Say whether the time is up; raise KeyboardInterrupt after Ctrl-C."""
        cdef double now = seconds_now()
        if now >= self.next_poll:
            self.next_poll = now + POLL_SECONDS
            with gil:
                PyErr_CheckSignals()
        return now >= self.deadline
