"""Tables with a row for each field of a quote, as in date, ticker, field, value."""

from __future__ import annotations

from dataclasses import replace

from pyomo_algencan.portfolio._files import vocabulary as words
from pyomo_algencan.portfolio._files.choice import PRICE_FIELDS, no_such_field
from pyomo_algencan.portfolio._files.columns import WIDEST_QUOTE
from pyomo_algencan.portfolio._files.extent import Extent
from pyomo_algencan.portfolio._files.header import Heading
from pyomo_algencan.portfolio._files.options import Options
from pyomo_algencan.portfolio._files.vocabulary import kind_of


def with_one_field(extent: Extent, headings: dict[int, Heading], options: Options) -> tuple[Extent, dict[int, Heading]]:
    """Keep the rows of the field to read, and name it in the headings. Any other table stays as it is."""
    if len(extent.spellings) == len(extent.body):
        return extent, headings
    tickers = [j for j, heading in headings.items() if kind_of(heading.name) == words.TICKER]
    texts = [j for j in headings if j not in tickers and extent.has_only_text(j)]
    for j in texts:
        fields = list(dict.fromkeys(cells := extent.column(j)))
        known = sum(kind_of(field) in words.FIELDS for field in fields)
        if 2 <= len(fields) <= min(2 * known, WIDEST_QUOTE) and not words.are_tickers(fields):
            field = _wanted(fields, options)
            extent = replace(extent, body=[i for i, cell in zip(extent.body, cells) if cell == field])
            days = {day: extent.spellings[day] for day in extent.column(extent.date_column)}
            values = {k: heading.name for k, heading in headings.items() if k not in texts + tickers}
            lone = len(values) == 1 and (len(texts + tickers) > 1 or kind_of(*values.values()) in words.FIELDS)
            named = {k: Heading(field, "" if lone else name) for k, name in values.items()}
            return replace(extent, spellings=days), {k: named.get(k, headings[k]) for k in headings if k != j}
    return extent, headings


def _wanted(fields: list[str], options: Options) -> str:
    if options.column is None:
        kinds = (words.RETURN,) if options.returns else PRICE_FIELDS
        found = [field for kind in kinds for field in fields if kind_of(field) == kind]
    else:
        found = [field for field in fields if field.casefold() == options.column.casefold()]
    if not found:
        raise no_such_field(fields, options)
    return found[0]
