"""Running the engine on a presolved continuous problem: the start, the working set, and further attempts."""
