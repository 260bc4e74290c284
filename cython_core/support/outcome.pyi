import enum

class Outcome(enum.IntEnum):
    CONVERGED = 0
    INFEASIBLE = 1
    LOCALLY_INFEASIBLE = 2
    UNBOUNDED = 3
    ITERATION_LIMIT = 4
    TIME_LIMIT = 5
    INTERRUPTED = 6
    STALLED = 7
