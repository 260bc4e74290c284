"""What `optimize` prints of a portfolio."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from pyomo_algencan._cli.study import Study
from pyomo_algencan._cli.terminal import tabulate
from pyomo_algencan.portfolio import Portfolio
from pyomo_algencan.portfolio._report import decision_words, words


def sections(study: Study, result: Portfolio, figures: pd.Series) -> Iterator[str | None]:
    """`figures` are the result's, with those on fresh scenarios."""
    var = figures["var"] if study.goal == "var" else None
    outlook = words.outlook(study.tail, study.inputs.period, figures["govo"], figures["expected_return"], var)
    yield outlook.replace("(VaR). ", "(VaR).\n")
    yield tabulate(*decision_words.risk_rows(figures))
    yield "\n".join(filter(None, _holdings(study, result)))
    if result.groups is not None:
        yield tabulate(*decision_words.group_rows(result.groups))
    yield _proof(study, figures)


def _holdings(study: Study, result: Portfolio) -> Iterator[str | None]:
    weights, trades = result.weights, result.trades
    held = len(words.held(weights)) if result.cash is None else (weights["shares"] != 0).sum()
    count = f"{held} of {len(weights)} assets held"
    if result.cash is not None:
        count += ", in whole shares that keep every rule"
    if trades is None:
        yield tabulate(*words.holding_rows(words.held(weights)))
        yield count if result.cash is None else f"{count}, and {result.cash:,.2f} left in cash"
    else:
        yield tabulate(*decision_words.trade_rows(result, trades))
        if study.wealth is not None and "shares" in trades:
            count += f"; --budget {study.wealth:.2f}, the holding's worth, gives whole shares"
        yield f"{count}."
        yield decision_words.settlement(result, trades)
    yield decision_words.no_shares_of_loss(result)


def _proof(study: Study, figures: pd.Series) -> str | None:
    searched = study.searched
    if figures["proved"] and not searched:
        return None
    verdict = words.verdict(figures["status"], figures["proved"], figures["gap"]).capitalize()
    nodes = f", after {words.counted(int(figures['nodes']), 'node')}" if searched else ""
    return f"{verdict}{nodes}.{words.ceiling(figures, study.goal)}"
