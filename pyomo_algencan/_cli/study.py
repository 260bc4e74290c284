"""What `optimize` and `frontier` both start from: scenarios, rules, and the words for them."""

from __future__ import annotations

import argparse
import math
from dataclasses import dataclass
from typing import Any

from pyomo_algencan._cli.inputs import Inputs, load_scenarios
from pyomo_algencan._cli.outputs import check_outputs
from pyomo_algencan._cli.reading import input_files, what_was_read
from pyomo_algencan._cli.rules import describe_rules, in_flags, read_rules, rule_files
from pyomo_algencan._cli.terminal import activity

SOLVED, NOT_SOLVED = 0, 1
# Fresh scenarios double the memory, so above this many numbers (400 MB) only a report gets them.
MOST_FRESH_ENTRIES = 50_000_000
POSITION_RULES = frozenset({"min_position", "max_assets"})


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """`tail` is the share that the tail truly has, in whole scenarios. `notes` describe it all, by heading.

    `rules` are for the studies, and `model_rules` for `govo_model`, which takes the fee as a share of wealth.
    `wealth` is what a holding in money or shares is worth, where there is no budget.
    """

    inputs: Inputs
    rules: dict[str, Any]
    model_rules: dict[str, Any]
    wealth: float | None
    goal: str
    time_limit: float | None
    tail: float
    notes: dict[str, str]
    wants_fresh: bool

    @property
    def long_only(self) -> bool:
        """Whether the rules let any one asset be the whole portfolio, at no cost."""
        return set(self.rules) <= POSITION_RULES | {"min_return", "risk"}

    @property
    def searched(self) -> bool:
        from pyomo_algencan.portfolio._studies.solving import needs_search

        return needs_search(self.rules)

    def source(self, arguments: argparse.Namespace) -> dict[str, Any]:
        """The keys of the JSON object that say what the scenarios came from."""
        history = self.inputs.history
        read = None if history is None else what_was_read(arguments, history)
        return {"synthetic": not input_files(arguments), "read": read}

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


def prepare(arguments: argparse.Namespace, *, single: bool) -> Study:
    """A `single` portfolio is turned into shares, and has more time than each point of a frontier."""
    from pyomo_algencan.portfolio._govo import goal_of
    from pyomo_algencan.portfolio._report.words import percent
    from pyomo_algencan.portfolio._studies.money import in_weights
    from pyomo_algencan.portfolio._studies.solving import REPEATED_SECONDS, SINGLE_SECONDS, time_allowed
    from pyomo_algencan.portfolio.blocks._tails import tail_size

    if arguments.max_turnover is not None and arguments.current is None:
        raise ValueError("--max-turnover needs --current FILE, the holding to trade from.")
    check_outputs(arguments, [*input_files(arguments), *rule_files(arguments)])
    with activity("Making scenarios"):
        inputs = load_scenarios(arguments)
    if single and arguments.budget is not None and inputs.prices is None:
        raise ValueError("--budget needs prices, to say what a share costs; returns and scenarios do not.")
    if arguments.probabilities is not None and inputs.simulated:
        raise ValueError("--probabilities needs a ready scenario matrix; simulated scenarios are equally likely.")
    latest = None if inputs.prices is None else inputs.prices.iloc[-1]
    rules = read_rules(arguments, inputs.theta.columns, prices=latest)
    time_limit = time_allowed(arguments.time_limit, rules, SINGLE_SECONDS if single else REPEATED_SECONDS)

    m = len(inputs.theta)
    k = tail_size(m, tail=arguments.tail)
    tail, words = k / m, f"the worst {k:,} ({100 * k / m:.3g}%)"
    if arguments.probabilities is not None:
        tail, words = arguments.tail, f"the worst {percent(arguments.tail)}, by {arguments.probabilities}"
    return Study(
        inputs=inputs,
        rules=rules,
        model_rules=in_weights(rules, arguments.budget, inputs.theta.columns),
        wealth=rules["current"].wealth if single and arguments.current and arguments.budget is None else None,
        goal=goal_of(arguments.risk),
        time_limit=time_limit,
        tail=tail,
        notes=inputs.notes
        | {"Tail": words}
        | describe_rules(arguments, time_limit, "the solve" if single else "each point"),
        wants_fresh=arguments.report is not None or math.prod(inputs.theta.shape) <= MOST_FRESH_ENTRIES,
    )
