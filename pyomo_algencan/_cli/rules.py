"""The common rules as flags: their declaration, the keywords of `govo_model` that they become, and their words."""

from __future__ import annotations

import argparse
import re
from typing import TYPE_CHECKING, Any

from pyomo_algencan._cli import arguments as kinds
from pyomo_algencan._cli.rule_files import Names, add_rule_file_arguments, read_groups, read_holding, read_probabilities
from pyomo_algencan._cli.terminal import tell
from pyomo_algencan._support.text import listed

if TYPE_CHECKING:
    import pandas as pd

# Nobody asks to lose at most half on average: a lower floor is a rate, such as 0.08, given in place of a factor.
LOWEST_PLAUSIBLE_FLOOR = 0.5
# The rules whose flag's value is the keyword's.
PLAIN_RULES = ("min_return", "max_cvar", "min_position", "max_assets", "max_leverage", "max_turnover", "cost")
# A rule's keyword as a word of its own, and not as part of a file's name.
KEYWORD = re.compile(
    r"(?<![\w/.'-])(min_(?:return|position|weight)|max_(?:assets|cvar|weight|leverage|turnover)|group_limit)s?(?![\w/-]|\.\w)"
)


def add_rule_arguments(parser: argparse.ArgumentParser, *, budget: str, probabilities: bool = True) -> None:
    """`budget` says what the command does with one."""
    group = parser.add_argument_group("rules", "A share is written as 5% or 0.05.")
    add = group.add_argument
    add("--tail", type=kinds.fraction, default=0.01, metavar="T", help="share of worst scenarios (default: 1%%)")
    meaning = "minimise the tail's mean loss (cvar, the default) or the loss at its edge (var)"
    add("--risk", type=str.lower, choices=("cvar", "var"), default="cvar", help=meaning)
    add("--min-return", type=kinds.growth_factor, metavar="R", help="least expected return, as 20%% or as 1.2")
    add("--max-cvar", type=kinds.loss, metavar="X", help="seek the best expected return with a CVaR of at most this")
    for flag, meaning in (("--min-weight", "least weight; below 0 allows shorts"), ("--max-weight", "largest weight")):
        add(flag, type=kinds.weight_bound, action="append", metavar="[ASSET=]X", help=f"{meaning}; may be repeated")
    add("--max-leverage", type=kinds.multiple, metavar="L", help="cap on long plus short weights, such as 1.6")
    add("--min-position", type=kinds.position, metavar="X", help="each weight is zero or at least this, long or short")
    add("--max-assets", type=kinds.whole_number(1), metavar="Q", help="hold at most this many assets")
    add("--groups", action="append", metavar="FILE", help="table of assets and their groups; may be repeated")
    example = "limits on a group's weight, such as banks=10%%:30%% or banks=:30%%; may be repeated"
    add("--group-limit", type=kinds.group_limit, action="append", metavar="GROUP=LOW:HIGH", help=example)
    add("--current", metavar="FILE", help="table of the assets held now, with their weight, value or shares")
    add_rule_file_arguments(group)
    add("--max-turnover", type=kinds.multiple, metavar="X", help="cap on purchases plus sales")
    add("--cost", type=kinds.rate, metavar="C", help="cost of each unit bought or sold, such as 0.1%% or 10bp")
    add("--fee", type=kinds.fee, metavar="AMOUNT", help="money paid for each asset that is traded; needs --budget")
    add("--budget", type=kinds.money, metavar="AMOUNT", help=budget)
    if probabilities:
        add("--probabilities", metavar="FILE", help="one for each row of a ready scenario matrix")
    else:
        parser.set_defaults(probabilities=None)
    meaning = "for each solve; the best portfolio so far is kept (default: none, except with --risk var or --fee)"
    add("--time-limit", type=kinds.seconds, metavar="SECONDS", help=meaning)


def rule_files(arguments: argparse.Namespace) -> list[str]:
    return [
        name for name in (*(arguments.groups or ()), arguments.current, arguments.probabilities) if name is not None
    ]


def read_rules(arguments: argparse.Namespace, assets: pd.Index, *, prices: pd.Series | None = None) -> dict[str, Any]:
    """The keywords for the rules that were given, with the fee in money. `prices` value a holding of shares."""
    from pyomo_algencan.portfolio._report.words import percent

    if arguments.fee and arguments.budget is None:
        raise ValueError("--fee is money, so it needs --budget AMOUNT, the wealth that it is paid from.")
    floor = arguments.min_return
    if floor is not None and floor < LOWEST_PLAUSIBLE_FLOOR:
        tell(
            f"Note: --min-return {floor:g} allows a mean loss of {percent(1 - floor)}. "
            f"For a return of {percent(floor)}, give {1 + floor:g} or {percent(floor)}."
        )
    rules = {name: getattr(arguments, name) for name in PLAIN_RULES}
    rules["min_position"], rules["fee"] = arguments.min_position or None, arguments.fee or None
    rules["risk"] = None if arguments.risk == "cvar" else arguments.risk
    rules["min_weight"] = _bounds("--min-weight", arguments.min_weight, assets)
    rules["max_weight"] = _bounds("--max-weight", arguments.max_weight, assets)
    if arguments.group_limit and not arguments.groups:
        raise ValueError("--group-limit needs --groups FILE, which says what groups each asset is in.")
    if arguments.groups is not None:
        rules["groups"] = read_groups(arguments.groups, assets, arguments)
        rules["group_limits"] = _group_limits(arguments.group_limit or [], rules["groups"])
    if arguments.current is not None:
        rules["current"] = read_holding(arguments.current, assets, prices, arguments.budget, arguments)
    elif arguments.current_column is not None:
        raise ValueError("--current-column needs --current FILE, whose column it names.")
    elif arguments.cost or arguments.fee:
        rules["current"] = 0
    if arguments.probabilities is not None:
        rules["probabilities"] = read_probabilities(arguments.probabilities, arguments)
    return {name: rule for name, rule in rules.items() if rule is not None}


def describe_rules(arguments: argparse.Namespace, time_limit: float | None, solve: str) -> dict[str, str]:
    """By heading, for the rules that were given. `time_limit` is the one in force for each `solve`."""
    from pyomo_algencan.portfolio._report.words import percent

    def between(low: float | None, high: float | None) -> str:
        ends = (("at least", low), ("at most", high))
        return " and ".join(f"{side} {percent(end)}" for side, end in ends if end is not None)

    lows, highs = dict(arguments.min_weight or ()), dict(arguments.max_weight or ())
    bounds = [f"{asset or 'each'} {between(lows.get(asset), highs.get(asset))}" for asset in lows | highs]
    default = " by default; --time-limit changes it" if arguments.time_limit is None else ""
    notes = {
        "Risk": arguments.risk == "var" and "VaR, the loss at the tail's edge",
        "Limit": arguments.max_cvar is not None and f"a CVaR of at most {percent(arguments.max_cvar)}",
        "Floor": arguments.min_return is not None and f"an expected return of {percent(arguments.min_return - 1)}",
        "Weights": "; ".join(bounds),
        "Leverage": arguments.max_leverage and f"long plus short at most {percent(arguments.max_leverage)}",
        "Positions": arguments.min_position and f"each zero or at least {percent(arguments.min_position)}",
        "Assets": arguments.max_assets and f"at most {arguments.max_assets}",
        "Groups": "; ".join(f"{group} {between(*limits)}" for group, limits in arguments.group_limit or ()),
        "Start": f"the holding in {arguments.current}"
        if arguments.current
        else (arguments.cost or arguments.fee) and "cash",
        "Turnover": arguments.max_turnover is not None and f"at most {percent(arguments.max_turnover)}",
        "Cost": arguments.cost and f"{percent(arguments.cost)} of what is bought or sold",
        "Fee": arguments.fee
        and f"{arguments.fee:,.2f} for each asset traded, from a budget of {arguments.budget:,.2f}",
        "Time": time_limit is not None and f"at most {time_limit:g} s for {solve}{default}",
    }
    return {heading: note for heading, note in notes.items() if note}


def settings(arguments: argparse.Namespace, time_limit: float | None) -> dict[str, Any]:
    """The keys of every JSON object that say what was sought, and for how long."""
    return {"risk": arguments.risk, "time_limit": time_limit}


def in_flags(message: str) -> str:
    """The library's errors name its keywords, but the user typed flags."""
    return KEYWORD.sub(lambda match: "--" + match[1].replace("_", "-"), message)


def _bounds(flag: str, given: list[tuple[str | None, float]] | None, assets: pd.Index) -> Any:
    """An asset's own bound overrides the one for all, in whatever order they are given."""
    if given is None:
        return None
    by_name, names = dict(given), Names(assets)
    bounds = dict.fromkeys(assets, by_name.pop(None)) if None in by_name else {}
    for name, bound in by_name.items():
        if (asset := names.find(str(name))) is None:
            raise ValueError(f"{flag} names {name!r}, which is not among the assets ({listed(list(assets))}).")
        bounds[asset] = bound
    return bounds


def _group_limits(given: list[tuple[str, Any]], groups: dict[Any, tuple[str, ...]]) -> dict[str, Any]:
    known = list(dict.fromkeys(group for own in groups.values() for group in own))
    names, limits = Names(known), {}
    for name, limit in given:
        if (group := names.find(name)) is None:
            raise ValueError(f"--group-limit names {name!r}, which is not among the assets' groups ({listed(known)}).")
        if group in limits:
            raise ValueError(f"--group-limit names {name!r} twice. Give both ends at once, as in {name}=10%:30%.")
        limits[group] = limit
    return limits
