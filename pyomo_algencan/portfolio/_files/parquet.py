"""From the bytes of a Parquet file to a grid."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager

from pyomo_algencan.portfolio._files.cells import frame_grid
from pyomo_algencan.portfolio._files.grid import Grid, check_size

PARQUET_START = re.compile(rb"PAR1[\0\x15]")
# Repeated text is stored once, so its size shows only as it is read.
BATCH_ROWS = 1024


def parquet_grid(content: bytes, most_bytes: int) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with _reading():
        file = pq.ParquetFile(io.BytesIO(content))
        schema, shape = file.schema_arrow, file.metadata
        declared = sum(shape.row_group(k).total_byte_size for k in range(shape.num_row_groups))
        nested = [field.name for field in schema if pa.types.is_nested(field.type)]
    if nested:
        raise ValueError(f"The column {nested[0]} has lists or records in its cells. Save the table without it.")
    check_size(shape.num_columns, shape.num_columns * shape.num_rows)
    batches, size = [], 0
    if declared <= most_bytes:
        with _reading():
            for batch in file.iter_batches(BATCH_ROWS, use_threads=False):
                batches.append(batch)
                if (size := size + batch.nbytes) > most_bytes:
                    break
    if max(declared, size) > most_bytes:
        raise ValueError(f"This Parquet file unpacks to more than the limit of {most_bytes // 10**6:,} MB.")
    with _reading():
        table = pa.Table.from_batches(batches, schema)
        table.validate(full=True)
        frame = table.to_pandas(use_threads=False)
    return frame_grid(frame)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception:  # Arrow, and pandas on its notes in the file, raise errors of many kinds
        raise ValueError("This Parquet file is damaged, or was not saved completely.") from None
