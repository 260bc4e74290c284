"""Reading prices, returns and scenarios from files as people have them.

A source becomes grids of text (`sources`, `archives`, `text`, `workbook`, `parquet`, `cells`). A grid becomes a
dated table (`extent`, `header`, `layouts`, `dates`, `numbers`). The tables become one history (`joining`, `gaps`).
`frames` takes what is passed to `simulate` the same way. What has two readings is refused, with the option that
settles it.
"""

from pyomo_algencan.portfolio._files.histories import read_prices, read_returns
from pyomo_algencan.portfolio._files.scenarios import read_scenarios

__all__ = ["read_prices", "read_returns", "read_scenarios"]
