"""The command `pyomo-algencan`. Each sub-command is a module with `add_parser(subparsers)` and `run(arguments)`."""

from __future__ import annotations

import argparse
import gc
import importlib
import io
import os
import re
import sys
from collections.abc import Sequence
from typing import NoReturn

from pyomo_algencan._cli import backtest, frontier, optimize, paper
from pyomo_algencan._cli.rules import in_flags
from pyomo_algencan._cli.terminal import one_line_warnings, tell
from pyomo_algencan._support.text import printable
from pyomo_algencan._version import __version__

COMMANDS = (optimize, frontier, backtest, paper)
PROGRAM = "pyomo-algencan"
BAD_INPUT = 2
# What a shell reports for a process ended by SIGINT and by SIGPIPE.
INTERRUPTED, PIPE_CLOSED = 130, 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """One line, like every other mistake, in place of the whole usage."""
        self.exit(BAD_INPUT, f"{PROGRAM}: error: {printable(message)} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = _Parser(prog=PROGRAM, description="Choose portfolios that do best in the worst scenarios.")
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in COMMANDS:
        command.add_parser(subparsers).set_defaults(run=command.run)
    arguments = parser.parse_args(_join_negative_shares(sys.argv[1:] if argv is None else argv))

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an asset's name may not fit the terminal's encoding
    try:
        with one_line_warnings(f"{PROGRAM}: warning: "):
            if argv is None:  # the process is ours
                _import_for_good()
            status: int = arguments.run(arguments)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit would fail again
        return PIPE_CLOSED
    except OSError as error:
        message = f"{error.filename}: {error.strerror}." if error.filename else str(error)
    except MemoryError:
        message = "There is not enough memory. Use fewer scenarios."
    except (ValueError, ImportError) as error:
        message = in_flags(str(error))
    tell(f"{PROGRAM}: error: {message}")
    return BAD_INPUT


def _import_for_good() -> None:
    """Imports make many objects that live to the end. The collector would walk them again and again, and at exit."""
    gc.disable()
    try:
        for module in ("portfolio", "_plugin.running"):
            importlib.import_module(f"pyomo_algencan.{module}")
        gc.freeze()
    finally:
        gc.enable()


def _join_negative_shares(argv: Sequence[str]) -> list[str]:
    """argparse would take the -10% of `--min-weight -10%` for an option."""
    words: list[str] = []
    for word in argv:
        if words and re.fullmatch(r"--[\w-]+", words[-1]) and re.fullmatch(r"-[\d.]+%", word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words
