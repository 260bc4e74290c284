"""From files to one table by date and asset, which may still have gaps."""

from __future__ import annotations

import re
import warnings

import numpy as np
import pandas as pd

from pyomo_algencan._support.text import listed
from pyomo_algencan.portfolio._checks import label
from pyomo_algencan.portfolio._files.extent import NoDatesError, find_extents
from pyomo_algencan.portfolio._files.grid import Grid, check_size
from pyomo_algencan.portfolio._files.layouts import Piece, read_pieces
from pyomo_algencan.portfolio._files.notices import gathering
from pyomo_algencan.portfolio._files.numbers import is_number
from pyomo_algencan.portfolio._files.options import Options
from pyomo_algencan.portfolio._files.sources import (
    Source,
    asset_names,
    blaming,
    check_total_size,
    read_grids,
    short_content,
)

SHEET_OPTION = "sheet='NAME' (--sheet NAME)"
# What a site sends in place of a table has at most so many bytes, and no line that starts with a digit.
LONGEST_REFUSAL = 1000


def read_files(files: list[Source], options: Options) -> list[Piece]:
    """Among several files, an empty one is left out, and so is one of an excluded asset that cannot be read."""
    check_total_size(files)
    pieces: list[Piece] = []
    empty = []
    excluded = {name.casefold() for name in options.exclude}
    with gathering() as about:
        for file, name in zip(files, asset_names(files)):
            try:
                with about(str(file)), blaming(file):
                    pieces += _pieces_of_file(file, name, options)
            except ValueError:
                if len(files) == 1 or not (name.casefold() in excluded or _is_empty(file, options)):
                    raise
                if name.casefold() in excluded:  # so that the name is known
                    frame = pd.DataFrame(index=pd.DatetimeIndex([], name="Date"), columns=[name], dtype=float)
                    pieces.append(Piece(frame=frame, source=str(file), percentages=False))
                else:
                    empty.append(file.name)
    if not pieces:
        raise ValueError(f"None of the files {listed([str(file) for file in files])} has {options.noun}s.")
    if empty:
        warnings.warn(
            f"Left out {listed(empty, 20)}, with no {options.noun}s, as after a failed download.", stacklevel=3
        )
    return pieces


def _pieces_of_file(file: Source, name: str, options: Options) -> list[Piece]:
    grids = read_grids(file, encoding=options.encoding, sheet=options.sheet)
    if len(grids) == 1:
        return _pieces(grids[0], str(file), name, options)
    return _pieces_of_sheets(grids, file, name, options)


def _is_empty(file: Source, options: Options) -> bool:
    """It has a header at most, or a site's few words of refusal."""
    try:
        grids = read_grids(file, encoding=options.encoding, sheet=options.sheet)
    except ValueError:
        content = short_content(file, LONGEST_REFUSAL)
        return content is not None and not re.search(rb"\n\W?\d|\0|\d{4}-\d\d-\d\d", content)
    return not any(len(row) > 1 and any(map(is_number, row)) for grid in grids for row in grid.rows)


def _pieces(grid: Grid, source: str, name: str, options: Options) -> list[Piece]:
    extents = find_extents(grid, source)
    # Tables that stand side by side have their assets' names above their dates.
    names = [name] if len(extents) == 1 else [extent.grid.cell(max(extent.body[0] - 2, 0), 0) for extent in extents]
    return [piece for extent, name in zip(extents, names) for piece in read_pieces(extent, source, name, options)]


def _pieces_of_sheets(grids: list[Grid], file: Source, name: str, options: Options) -> list[Piece]:
    """Sheets without dates are notes. The others are read together only if each has an asset of its own."""
    tables = [grid for grid in grids if _has_dates(grid)] or grids[:1]
    if len(tables) == 1:
        return _pieces(tables[0], str(file), name, options)
    pieces = []
    for grid in tables:
        with blaming(f"Sheet {grid.sheet}, one of several to choose from with {SHEET_OPTION}"):
            pieces += _pieces(grid, f"{file}, sheet {grid.sheet}", str(grid.sheet), options)
    assets = [name for piece in pieces for name in piece.frame.columns]
    if not len(assets) == len(set(assets)) == len(tables):
        raise ValueError(
            f"The sheets {listed([grid.sheet for grid in tables])} have tables. Choose with {SHEET_OPTION}."
        )
    return pieces


def _has_dates(grid: Grid) -> bool:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return len(find_extents(grid, "")[0].body) > 1
    except ValueError as error:
        return not isinstance(error, NoDatesError)


def join(pieces: list[Piece], options: Options) -> pd.DataFrame:
    """Pieces may share assets and dates, as downloads of overlapping periods do, if they agree there."""
    assets = without_excluded(list(dict.fromkeys(name for piece in pieces for name in piece.frame.columns)), options)
    kept = set(assets)
    pieces = [piece for piece in pieces if len(piece.frame) or not kept.isdisjoint(piece.frame.columns)]
    frames = [_within(piece.frame.loc[:, [name in kept for name in piece.frame.columns]], options) for piece in pieces]
    dates = frames[0].index.append([frame.index for frame in frames[1:]]).unique().sort_values()
    dates = pd.DatetimeIndex(dates, freq=None)  # pandas guesses one for some orders of the rows only
    if dates.empty:
        raise ValueError("No date lies between the start and the end that were given.")
    check_size(len(assets), len(assets) * len(dates))
    values = np.full((len(dates), len(assets)), np.nan)
    with gathering() as about:
        for k, piece in enumerate(pieces):
            with about(piece.source):
                frames[k] = _without_repeats(frames[k], piece.source)
    for k, (piece, frame) in enumerate(zip(pieces, frames)):
        cells = np.ix_(dates.get_indexer(frame.index), assets.get_indexer(frame.columns))
        old, new = values[cells], frame.to_numpy()
        if (clashes := np.argwhere((old != new) & ~np.isnan(old) & ~np.isnan(new))).size:
            i, j = clashes[0]
            date, asset = frame.index[i], frame.columns[j]
            other = next(p.source for p in pieces[:k] if asset in p.frame.columns and date in p.frame.index)
            raise ValueError(f"{asset} on {label(date)} is {old[i, j]} in {other}, but {new[i, j]} in {piece.source}.")
        values[cells] = np.where(np.isnan(new), old, new)
    return pd.DataFrame(values, index=dates, columns=assets)


def without_excluded(names: list[str], options: Options) -> pd.Index:
    """A name is found as it is, or else in another letter case."""
    excluded = set()
    for name in options.exclude:
        found = {name} if name in names else {other for other in names if other.casefold() == name.casefold()}
        if not found:
            raise ValueError(f"The excluded {name!r} is not among the assets ({listed(names)}).")
        excluded |= found
    kept = [str(name) for name in names if name not in excluded]
    if not kept:
        raise ValueError("Every asset is excluded.")
    return pd.Index(kept)


def _within(frame: pd.DataFrame, options: Options) -> pd.DataFrame:
    if options.start is not None:
        frame = frame[frame.index >= options.start.start_time]
    return frame if options.end is None else frame[frame.index <= options.end.end_time]


def _without_repeats(frame: pd.DataFrame, source: str) -> pd.DataFrame:
    if frame.index.is_unique or frame.empty:
        return frame.loc[~frame.index.duplicated()]
    by_date = frame.groupby(level=0)
    least, most = by_date.min(), by_date.max()
    if (clashes := np.argwhere((least < most).to_numpy())).size:
        i, j = clashes[0]
        raise ValueError(
            f"{source}: the date {label(least.index[i])} has two different rows: {frame.columns[j]} is "
            f"{least.iat[i, j]} in one and {most.iat[i, j]} in the other. Remove the wrong one."
        )
    repeated = [label(date) for date in frame.index[frame.index.duplicated()].unique()]
    warnings.warn(f"{source}: the rows that repeat {listed(repeated)} agree, and were read once.", stacklevel=2)
    return least
