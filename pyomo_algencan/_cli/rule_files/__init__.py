"""The small files that rules name: the assets' groups, the holding now, and the scenarios' probabilities.

Their cells and numbers are read as those of prices are. The readers load on first use, so that `--help` needs no
pandas. Of the command's `arguments`, they take --decimal, --encoding and --current-column.
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

from pyomo_algencan._cli.rule_files.names import Names

if TYPE_CHECKING:
    import pandas as pd

    from pyomo_algencan._cli.rule_files.groups import Groups
    from pyomo_algencan._cli.rule_files.holding import Holding
    from pyomo_algencan.portfolio._files.options import Options

__all__ = ["Names", "add_rule_file_arguments", "read_groups", "read_holding", "read_probabilities"]


def add_rule_file_arguments(parser: argparse._ActionsContainer) -> None:
    """`parser` may be a group of arguments."""
    meaning = "the column of --current to read, by heading or number; KIND is shares, weight or value"
    parser.add_argument("--current-column", metavar="[KIND=]NAME", help=meaning)


def read_groups(paths: str | Sequence[str], assets: pd.Index, arguments: argparse.Namespace | None = None) -> Groups:
    """The groups that each asset is in. The result's `groupings` has the heading that each group stands under."""
    from pyomo_algencan._cli.rule_files.groups import groups_in

    return groups_in([paths] if isinstance(paths, str) else paths, assets, _options(arguments))


def read_holding(
    path: str,
    assets: pd.Index,
    prices: pd.Series | None,
    budget: float | None,
    arguments: argparse.Namespace | None = None,
) -> Holding:
    """Weights, from a column of weights, of money or of shares. Money is a share of `budget`, or else of its sum."""
    from pyomo_algencan._cli.rule_files.holding import holding_in

    return holding_in(path, assets, prices, budget, _options(arguments))


def read_probabilities(path: str, arguments: argparse.Namespace | None = None) -> list[float]:
    """In the order of the scenarios."""
    from pyomo_algencan._cli.rule_files.probabilities import probabilities_in

    return probabilities_in(path, _options(arguments))


def _options(arguments: argparse.Namespace | None) -> Options:
    from pyomo_algencan.portfolio._files.options import Options

    given = vars(arguments) if arguments else {}
    return Options(decimal=given.get("decimal"), encoding=given.get("encoding"), column=given.get("current_column"))
