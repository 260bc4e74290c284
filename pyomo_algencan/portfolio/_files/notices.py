"""One warning for what many files have in common."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from pyomo_algencan._support.text import listed


@contextmanager
def gathering() -> Iterator[Callable[[str], AbstractContextManager[None]]]:
    """Gives `about(source)`, which holds back warnings. The first of each kind is told at the end, with its like."""
    kinds: dict[tuple[object, ...], tuple[warnings.WarningMessage, list[str]]] = {}

    @contextmanager
    def about(source: str) -> Iterator[None]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            yield
        for warning in caught:
            # A kind is raised at one place, and starts with the same words.
            start = re.findall("[a-z]+", str(warning.message).replace(source, ""))[:2]
            kinds.setdefault((warning.filename, warning.lineno, *start), (warning, []))[1].append(source)

    yield about
    for warning, sources in kinds.values():
        others = [os.path.basename(source) for source in dict.fromkeys(sources)][1:]
        more = f" The like holds for {listed(others)}." if others else ""
        more = more or f" There are {len(sources) - 1:,} more like this." * (len(sources) > 1)
        warnings.warn(f"{warning.message}{more}", warning.category, stacklevel=5)
