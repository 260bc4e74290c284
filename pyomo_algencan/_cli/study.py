"""What `optimize` and `frontier` both start from: scenarios, rules, and the words for them."""

from __future__ import annotations

import argparse
import math
from dataclasses import dataclass
from typing import Any

from pyomo_algencan._cli.inputs import Inputs, input_files, load_scenarios
from pyomo_algencan._cli.outputs import check_outputs
from pyomo_algencan._cli.rules import describe_rules, in_flags, read_rules, rule_files
from pyomo_algencan._cli.terminal import activity

SOLVED, NOT_SOLVED = 0, 1
# Fresh scenarios double the memory, so above this many numbers (400 MB) only a report gets them.
MOST_FRESH_ENTRIES = 50_000_000
POSITION_RULES = frozenset({"min_position", "max_assets"})


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """`tail` is the share that the tail truly has, in whole scenarios. `notes` describe it all, by heading."""

    inputs: Inputs
    rules: dict[str, Any]
    tail: float
    notes: dict[str, str]
    wants_fresh: bool

    @property
    def long_only(self) -> bool:
        """Whether the rules let any one asset be the whole portfolio, at no cost."""
        return set(self.rules) <= POSITION_RULES | {"min_return"}

    def fresh(self) -> Any:
        with activity("Drawing fresh scenarios"):
            return self.inputs.fresh() if self.wants_fresh else None

    def why_unsolved(self, error: Any) -> str:
        """`error` is a `NoPortfolioError`."""
        message = in_flags(str(error))
        if error.highest_return is None or not self.long_only:
            return message
        # One asset alone meets any minimum position and any limit on the count, so only the floor can be at fault.
        positions = " The limits on positions are not the cause." if POSITION_RULES & set(self.rules) else ""
        return f"{message.removesuffix('.')}, with everything in {self.inputs.theta.mean().idxmax()}.{positions}"


def prepare(arguments: argparse.Namespace, *, budget: float | None = None) -> Study:
    from pyomo_algencan.portfolio._report.words import percent
    from pyomo_algencan.portfolio.blocks._tails import tail_size

    if arguments.max_turnover is not None and arguments.current is None:
        raise ValueError("--max-turnover needs --current FILE, the holding to trade from.")
    check_outputs(arguments, [*input_files(arguments), *rule_files(arguments)])
    with activity("Making scenarios"):
        inputs = load_scenarios(arguments)
    if budget is not None and inputs.prices is None:
        raise ValueError("--budget needs prices, to say what a share costs; returns and scenarios do not.")
    if arguments.probabilities is not None and inputs.simulated:
        raise ValueError("--probabilities needs a ready scenario matrix; simulated scenarios are equally likely.")
    latest = None if inputs.prices is None else inputs.prices.iloc[-1]
    rules = read_rules(arguments, inputs.theta.columns, prices=latest, budget=budget)

    m = len(inputs.theta)
    k = tail_size(m, tail=arguments.tail)
    tail, words = k / m, f"the worst {k:,} ({100 * k / m:.3g}%)"
    if arguments.probabilities is not None:
        tail, words = arguments.tail, f"the worst {percent(arguments.tail)}, by {arguments.probabilities}"
    return Study(
        inputs=inputs,
        rules=rules,
        tail=tail,
        notes=inputs.notes | {"Tail": words} | describe_rules(arguments),
        wants_fresh=arguments.report is not None or math.prod(inputs.theta.shape) <= MOST_FRESH_ENTRIES,
    )
