"""Damaged files give a table or a one-line error. FUZZ_ROUNDS in the environment makes the run longer."""

import os
import random

import numpy as np
import pytest

from price_layouts import SAME
from pyomo_algencan.portfolio import read_prices, read_returns, read_scenarios

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 500))
SEEDS = [content if isinstance(content, bytes) else content.encode() for content in SAME.values()]
TOKENS = [
    *(bytes([mark]) for mark in b",;\t\n\r\"' .-0%#\0\xff"),
    *map(
        str.encode, ("Date", "Close", "Ticker", "Time", "nan", "1e999", "9" * 400, "0000-00-00", "9999-12-31", "²", "٣")
    ),
]


def damaged(rng):
    content = rng.choice(SEEDS)
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(content) + 1)
        stop = start + rng.choice([0, 0, 1, 3, 12, 50, len(content)])
        other = rng.choice(SEEDS)
        piece = rng.choice([b"", rng.choice(TOKENS), 2 * content[start:stop], other[rng.randrange(len(other)) :][:60]])
        content = content[:start] + piece + content[stop:]
    return content


@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("reader", [read_prices, read_returns, read_scenarios])
def test_a_table_or_a_clear_error(tmp_path, reader):
    rng, tables = random.Random(reader.__name__), 0
    options = {} if reader is read_prices else {"unit": "percent"}
    path = tmp_path / "prices.csv"
    for _ in range(ROUNDS):
        path.write_bytes(content := damaged(rng))
        try:
            table = reader(path, **options)
        except ValueError as error:
            # Our messages name the file and are sentences; those of a library are not.
            assert str(path) in str(error) and str(error).endswith((".", "?")), content
        else:
            assert table.size and np.isfinite(table.to_numpy()).all() and table.columns.is_unique, content
            assert table.index.is_monotonic_increasing and table.index.is_unique, content
            tables += 1
    assert 0 < tables < ROUNDS
