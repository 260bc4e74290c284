import enum

class Outcome(enum.IntEnum):
    CONVERGED = 0
    INFEASIBLE = 1
    UNBOUNDED = 2
    ITERATION_LIMIT = 3
    TIME_LIMIT = 4
    INTERRUPTED = 5
    STALLED = 6
