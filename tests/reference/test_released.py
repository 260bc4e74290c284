"""The public surface of each release, and the files that users stored with it."""

import subprocess
import sys


def test_all_that_was_released_is_kept(shared):
    run = subprocess.run(
        [sys.executable, shared / "released" / "check.py"], capture_output=True, text=True, check=False
    )
    assert run.returncode == 0, run.stdout + run.stderr
    assert run.stdout.startswith("all that was released is kept")
