"""The groups that assets are in, from the columns and rows of one or more files."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from pyomo_algencan._cli.rule_files.amounts import kind_of_amount
from pyomo_algencan._cli.rule_files.listing import Listing, names_assets, read_listing, words_of
from pyomo_algencan._cli.rule_files.names import Names, plain
from pyomo_algencan._support.text import listed
from pyomo_algencan.portfolio._files.numbers import is_missing, is_number
from pyomo_algencan.portfolio._files.options import Options
from pyomo_algencan.portfolio._files.spellings import spelling_of

GROUP_WORDS = frozenset({"group", "sector", "industry", "region", "country", "class", "category"})
DESCRIPTION_WORDS = frozenset({"name", "description", "note", "notes", "comment", "comments", "remark", "remarks"})

# The groups of each asset that has one.
Groups = dict[Any, tuple[str, ...]]


def groups_in(paths: Sequence[str], assets: pd.Index, options: Options) -> Groups:
    """One list of sectors may serve many price files, so its other assets are passed over."""
    names = Names(assets)
    spellings: dict[str, str] = {}
    members: dict[str, dict[str, set[Any]]] = {}  # by grouping and by group
    sources: dict[str, str] = {}
    for path in dict.fromkeys(paths):
        listing = read_listing(path, names, options, _heads_groups)
        rows = {
            i: asset for i in listing.body if (asset := names.find(listing.grid.cell(i, listing.names))) is not None
        }
        for i in rows:
            listing.check_width(i)
        columns = _grouping_columns(listing, list(rows))
        if not columns:
            raise ValueError(
                f"{path} gives no asset a group. Each row needs an asset, such as {assets[0]}, and its group."
            )
        for j in columns:
            heading = listing.header[j] or Path(path).stem + f", column {j + 1}" * (len(columns) > 1)
            heading = next((known for known in members if known.casefold() == heading.casefold()), str(heading))
            sources.setdefault(heading, path)
            for i, asset in rows.items():
                if _is_group(cell := listing.grid.cell(i, j)):
                    group = spellings.setdefault(plain(cell), str(cell))
                    members.setdefault(heading, {}).setdefault(group, set()).add(asset)
    groups = _by_asset(members, assets)
    _warn_of_others(members, sources, assets)
    return groups


def _heads_groups(heading: str) -> bool:
    return not GROUP_WORDS.isdisjoint(words_of(heading))


def _is_group(cell: str) -> bool:
    """NA is North America."""
    return cell == "NA" or not is_missing(cell)


def _grouping_columns(listing: Listing, rows: list[int]) -> list[int]:
    """Descriptions, amounts and dates group nothing, unless the file has nothing else."""
    cells = {j: [cell for i in rows if _is_group(cell := listing.grid.cell(i, j))] for j in listing.others()}
    filled = [j for j in cells if cells[j]]
    return [j for j in filled if _is_grouping(listing.header[j], cells[j])] or filled[:1]


def _is_grouping(heading: str, cells: list[str]) -> bool:
    if _heads_groups(heading):
        return True
    if names_assets(heading) or kind_of_amount(heading) or DESCRIPTION_WORDS.intersection(words_of(heading)):
        return False
    codes = all(map(str.isdigit, cells)) and len(set(cells)) < len(cells)
    return codes or not all(is_number(cell) or spelling_of(cell) for cell in cells)


def _by_asset(members: dict[str, dict[str, set[Any]]], assets: pd.Index) -> Groups:
    groupings: dict[str, str] = {}
    renamed: list[str] = []
    found: dict[Any, list[str]] = {asset: [] for asset in assets}
    for heading, grouping in members.items():
        for group, own in grouping.items():
            if (first := groupings.setdefault(group, heading)) != heading:
                if members[first][group] == own:
                    continue
                renamed.append(group := f"{heading}:{group}")
                groupings[group] = heading
            for asset in own:
                found[asset].append(group)
    if renamed:
        warnings.warn(
            f"A name that two groupings use means the first one's group. The others are called {listed(renamed)}.",
            stacklevel=2,
        )
    return {asset: tuple(own) for asset, own in found.items() if own}


def _warn_of_others(members: dict[str, dict[str, set[Any]]], sources: dict[str, str], assets: pd.Index) -> None:
    lacks = []
    for heading, grouping in members.items():
        grouped = set().union(*grouping.values())
        if others := [asset for asset in assets if asset not in grouped]:
            lacks.append(
                f"{sources[heading]} has no group{f' under {heading}' * (len(members) > 1)} for {listed(others)}"
            )
    if lacks:
        warnings.warn(f"{'; '.join(lacks)}, so no such group's limit counts them.", stacklevel=2)
