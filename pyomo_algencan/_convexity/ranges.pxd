cdef struct Range:
    # Holds the values of a function wherever it is defined.
    double low, high

cdef Range scaled(Range values, double coefficient, double offset) noexcept
cdef Range range_of(int operation, Range a, Range b) noexcept
