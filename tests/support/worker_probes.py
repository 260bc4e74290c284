"""Stand-ins that show what reaches a worker. Workers import them, so they cannot live in a test module."""

import os
import pickle
from concurrent.futures import Executor


class Traced(float):
    """A number that writes the process's id to a file whenever it is unpickled."""

    def __new__(cls, value, log):
        number = super().__new__(cls, value)
        number.log = log
        return number

    def __reduce__(self):
        return _arrive, (float(self), self.log)

    def arrivals(self):
        return self.log.read_text().split() if self.log.exists() else []


def _arrive(value, log):
    with log.open("a") as file:
        print(os.getpid(), file=file)
    return value


class Metered(Executor):
    """An executor of no known kind, which notes the size of each call. With `remote`, no path leads anywhere."""

    def __init__(self, pool, *, remote=False):
        self.pool, self.remote, self.sizes = pool, remote, []

    def submit(self, function, /, *arguments):
        if self.remote:
            arguments = [f"{a}.absent" if isinstance(a, str) and os.path.isabs(a) else a for a in arguments]
        self.sizes.append(len(pickle.dumps((function, arguments))))
        return self.pool.submit(function, *arguments)
