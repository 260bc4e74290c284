"""What becomes of missing values. Each thing that is dropped or filled in is named in a warning."""

from __future__ import annotations

import warnings

import numpy as np
import pandas as pd

from pyomo_algencan._support.text import listed
from pyomo_algencan.portfolio._checks import label
from pyomo_algencan.portfolio._files.options import Options

# Holidays close an exchange for up to a week and a half. Longer gaps, filled, would make an asset look riskless.
LONGEST_FILL = 10
# Shares beside coins lack 31% of the days. A weekly series beside daily ones lacks 80%.
LARGEST_SHARE_FILLED = 0.4
CELLS_NAMED = 10


def close_gaps(table: pd.DataFrame, options: Options) -> pd.DataFrame:
    table = _without_empty_dates(table, options)
    if options.keep == "all":
        table = _without_empty_assets(table, options)
        missing = table.isna() & _listed(table)
    else:
        table = _common_period(table, options)
        missing = table.isna()
    if not missing.any(axis=None):
        return table
    if options.gaps == "drop":
        return _without_gaps(table, missing, options)
    if options.gaps is None:
        _refuse_long_gaps(table, missing, options)
    rows, columns = np.nonzero(missing.to_numpy())
    cells = [f"{table.columns[j]} on {label(table.index[i])}" for i, j in zip(rows[:CELLS_NAMED], columns)]
    more = f" and {len(rows) - len(cells):,} more" if len(rows) > len(cells) else ""
    treatment = "taken as 0" if options.returns else "filled with the asset's last price before it"
    _warn(
        f"No {options.noun} for {', '.join(cells)}{more}: each was {treatment}. "
        "To drop those dates instead, give gaps='drop' (--gaps drop)."
    )
    return table.mask(missing, 0 if options.returns else table.ffill())


def _listed(table: pd.DataFrame) -> pd.DataFrame:
    """The cells from each asset's first value to its last."""
    return table.ffill().notna() & table.bfill().notna()


def _without_empty_assets(table: pd.DataFrame, options: Options) -> pd.DataFrame:
    if (empty := table.isna().all()).any():
        _warn(f"Left out {listed(list(table.columns[empty]), 20)}, with no {options.noun} on these dates.")
    return table.loc[:, ~empty]


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)


def _without_empty_dates(table: pd.DataFrame, options: Options) -> pd.DataFrame:
    empty = table.isna().all(axis=1).to_numpy()
    if empty.all():
        raise ValueError(f"There are dates, but no {options.noun}s.")
    # The first date of a history has no return.
    if dates := [label(date) for k, date in enumerate(table.index) if empty[k] and (k or not options.returns)]:
        _warn(f"Left out {listed(dates)}, where no asset has a {options.noun}.")
    return table[~empty]


def _common_period(table: pd.DataFrame, options: Options) -> pd.DataFrame:
    """An asset that starts late, or ends early by more than a gap that could be filled, needs the user's choice."""
    known, dates = table.notna().to_numpy(), table.index
    absent = ~known.any(axis=0)
    first, after = known.argmax(axis=0), known[::-1].argmax(axis=0)
    after[after <= min(LONGEST_FILL, len(dates) // 10) // 2] = 0
    partial = absent | (first > 0) | (after > 0)
    if not partial.any():
        return table
    names = list(table.columns[partial])
    if options.keep == "dates":
        if partial.all():
            raise ValueError(f"No asset has {options.noun}s from {label(dates[0])} to {label(dates[-1])}.")
        _warn(f"Left out {listed(names, 20)}, which would have shortened the history.")
        return _without_empty_dates(table.loc[:, ~partial], options)
    if absent.any():
        name = table.columns[absent][0]
        raise ValueError(f"{name} has no {options.noun}s. Leave it out with exclude={name!r} (--exclude {name}).")

    late, early = first.argmax(), after.argmax()
    start, stop = first[late], len(dates) - after[early]
    causes = [f"{table.columns[late]} has no {options.noun} before {label(dates[start])}"] * bool(start)
    causes += [f"{table.columns[early]} has no {options.noun} after {label(dates[stop - 1])}"] * bool(after[early])
    cause = f"{' and '.join(causes)}, while the table runs from {label(dates[0])} to {label(dates[-1])}"
    if stop - start < 2:
        raise ValueError(f"{cause}, so the assets share no period. Leave some out with exclude= (--exclude).")
    if options.keep is None:
        raise ValueError(
            f"{cause}. Give keep='assets' (--keep assets) to keep every asset and use {stop - start:,} of the "
            f"{len(dates):,} dates, or keep='dates' (--keep dates) to keep every date and leave out {listed(names)}."
        )
    _warn(f"{cause}. Only the {stop - start:,} dates from {label(dates[start])} to {label(dates[stop - 1])} are used.")
    # Another asset may have a gap just there, with no price before it to fill it with.
    whole = known[start:stop].all(axis=1)
    if not whole.any():
        raise ValueError(f"There is no date on which every asset has a {options.noun}.")
    if skipped := int(whole.argmax()):
        _warn(f"The history starts on {label(dates[start + skipped])}, the first date with every {options.noun}.")
    return table.iloc[start + skipped : stop]


def _without_gaps(table: pd.DataFrame, missing: pd.DataFrame, options: Options) -> pd.DataFrame:
    kept = table[~missing.any(axis=1)]
    dropped = [label(date) for date in table.index.difference(kept.index)]
    _warn(f"Left out {listed(dropped, CELLS_NAMED)}, where some asset has no {options.noun}.")
    return kept


def _refuse_long_gaps(table: pd.DataFrame, missing: pd.DataFrame, options: Options) -> None:
    for asset in table.columns[missing.sum() > LONGEST_FILL]:
        known = np.flatnonzero(table[asset].notna())
        dates = len(known) + missing[asset].sum()
        steps = np.diff(known)
        if steps.max(initial=0) > LONGEST_FILL + 1:
            before = known[steps.argmax()]
            problem = f"for the {steps.max() - 1:,} dates after {label(table.index[before])}"
        elif len(known) < (1 - LARGEST_SHARE_FILLED) * dates:
            problem = f"on {dates - len(known):,} of the {dates:,} dates; is it of another frequency?"
        else:
            continue
        raise ValueError(
            f"{asset} has no {options.noun} {problem}{'' if problem.endswith('?') else '.'} Give gaps='drop' "
            f"(--gaps drop) to drop those dates, gaps='fill' (--gaps fill) to take it as unchanged, or "
            f"exclude={asset!r} (--exclude {asset})."
        )
