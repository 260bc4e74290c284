"""`pyomo-algencan optimize`: from prices to the portfolio with the best GOVO."""

from __future__ import annotations

import argparse
import dataclasses
import json
import math
import sys
from typing import TYPE_CHECKING, Any

from pyomo_algencan._cli.arguments import describe_prices, fraction, growth_factor, position, seconds, whole_number

if TYPE_CHECKING:
    import pandas as pd

    from pyomo_algencan._cli.solving import Answer
    from pyomo_algencan._cross_check import CrossCheck

SOLVED, NOT_SOLVED = 0, 1
# Nobody asks to lose at most half on average: a lower floor is a rate, such as 0.08, given in place of a factor.
LOWEST_PLAUSIBLE_FLOOR = 0.5
RETURN_DECIMALS = 6
# GLPK's integer solver can take hours and cannot be interrupted, so it always has a limit.
INTEGER_CHECK_SECONDS = 60.0


def add_parser(subparsers: Any) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = subparsers.add_parser(
        "optimize",
        help="find the portfolio with the best mean outcome in the worst scenarios",
        description="Simulate scenarios from a price history, and find the long-only portfolio whose mean outcome "
        "in the worst of them (GOVO) is highest.",
    )
    add = parser.add_argument
    add("prices", nargs="?", metavar="PRICES", help="CSV file of dates and prices (default: a synthetic market)")
    add("--tail", type=fraction, default=0.01, metavar="T", help="share of worst scenarios, as 1%% (default) or 0.01")
    add("--min-return", type=growth_factor, metavar="R", help="least expected growth; 1.2 is a gain of 20%%")
    add("--min-position", type=position, metavar="X", help="each weight is zero or at least this, as 5%% or 0.05")
    add("--max-assets", type=whole_number(1), metavar="Q", help="hold at most this many assets")
    add("--time-limit", type=seconds, metavar="SECONDS", help="stop then, with the best portfolio so far and its gap")
    add("--scenarios", type=whole_number(1), default=10_000, metavar="M", help="how many to simulate (default: 10000)")
    add("--horizon", type=whole_number(1), metavar="H", help="rows of prices that a scenario spans (default: a year)")
    add("--seed", type=whole_number(0), default=0, metavar="S", help="seed of the scenarios (default: 0)")
    add("--check", action="store_true", help="solve with GLPK too, and compare; needs the extra [glpk]")
    add("--json", action="store_true", help="print one JSON object")
    return parser


def run(arguments: argparse.Namespace) -> int:
    # Imported here, so that --help and a mistyped option answer at once.
    from pyomo_algencan._cli.solving import solve
    from pyomo_algencan._cross_check import cross_check
    from pyomo_algencan._glpk import import_glpk
    from pyomo_algencan.portfolio import govo_model, read_prices, simulate
    from pyomo_algencan.portfolio._synthetic import synthetic_prices

    if arguments.check:
        import_glpk()  # before the slow steps
    floor = arguments.min_return
    if floor is not None and floor < LOWEST_PLAUSIBLE_FLOOR:
        _tell(f"Note: --min-return is a growth factor. For a return of {100 * floor:g}%, give {1 + floor:g}.")

    prices = synthetic_prices() if arguments.prices is None else read_prices(arguments.prices)
    theta = simulate(prices, scenarios=arguments.scenarios, horizon=arguments.horizon, seed=arguments.seed)
    model = govo_model(
        theta,
        tail=arguments.tail,
        min_return=floor,
        min_position=arguments.min_position or None,
        max_assets=arguments.max_assets,
    )
    answer = solve(model, time_limit=arguments.time_limit, progress=sys.stderr.isatty())
    check = cross_check(model, time_limit=_check_time_limit(arguments)) if arguments.check else None

    means = theta.mean()
    if arguments.json:
        print(json.dumps(_record(arguments, answer, means, check), indent=2))
    else:
        sections = (_heading(arguments, prices), answer.summary, _proof(arguments, answer), check)
        print("\n\n".join(str(section) for section in sections if section is not None), flush=True)
    if answer.summary is None:
        _tell(_why_unsolved(arguments, answer.status, means))
    if check is not None and not check.conclusive:
        _tell(f"The check had {_check_time_limit(arguments):g} s for each solver; --time-limit can give it more.")
    return SOLVED if answer.summary is not None and (check is None or check.agree) else NOT_SOLVED


def _has_position_rules(arguments: argparse.Namespace) -> bool:
    return bool(arguments.min_position or arguments.max_assets)


def _check_time_limit(arguments: argparse.Namespace) -> float | None:
    if arguments.time_limit is None and _has_position_rules(arguments):
        return INTEGER_CHECK_SECONDS
    return arguments.time_limit


def _proof(arguments: argparse.Namespace, answer: Answer) -> str | None:
    if answer.summary is None or (answer.proved and not _has_position_rules(arguments)):
        return None
    nodes = f", after {answer.nodes:,} node{'s' * (answer.nodes != 1)}" if _has_position_rules(arguments) else ""
    bound = "" if answer.proved or answer.bound is None else f" No portfolio has a GOVO above {answer.bound:.6f}."
    return f"{answer.verdict.capitalize()}{nodes}.{bound}"


def _heading(arguments: argparse.Namespace, prices: pd.DataFrame) -> str:
    from pyomo_algencan.portfolio._govo import tail_size

    m = arguments.scenarios
    k = tail_size(m, tail=arguments.tail)
    span = "one year" if arguments.horizon is None else f"{arguments.horizon} steps"
    lines = [
        f"Prices:     {describe_prices(arguments.prices, prices)}",
        f"Scenarios:  {m:,} of {span}, resampled, with rare crashes added (seed {arguments.seed})",
        f"Tail:       the worst {k:,} ({100 * k / m:.3g}%)",
    ]
    if arguments.min_return is not None:
        lines.append(f"Floor:      an expected return of {arguments.min_return}")
    if arguments.min_position:
        lines.append(f"Positions:  each zero or at least {100 * arguments.min_position:g}%")
    if arguments.max_assets:
        lines.append(f"Assets:     at most {arguments.max_assets}")
    return "\n".join(lines)


def _record(
    arguments: argparse.Namespace, answer: Answer, means: pd.Series, check: CrossCheck | None
) -> dict[str, Any]:
    summary = answer.summary
    record = {
        "status": answer.status,
        "proved": answer.proved,
        "gap": answer.gap,
        "govo_bound": answer.bound,
        "nodes": answer.nodes,
        "govo": summary and summary.govo,
        "var": summary and summary.var,
        "expected_return": summary and summary.expected_return,
        "weights": summary and summary.weights.to_dict(),
        "highest_return": float(means.max()),
        "synthetic": arguments.prices is None,
    }
    return record if check is None else record | {"check": dataclasses.asdict(check)}


def _why_unsolved(arguments: argparse.Namespace, status: str, means: pd.Series) -> str:
    if status == "maxTimeLimit":
        return f"No portfolio was found within the time limit of {arguments.time_limit:g} s."
    if status != "infeasible":
        return f"No optimal portfolio was found: the solver stopped with the status {status}."
    # Rounded down, so that the printed figure is itself reachable.
    highest = math.floor(means.max() * 10**RETURN_DECIMALS) / 10**RETURN_DECIMALS
    # One asset alone meets any minimum position and any limit on the count, so only the floor can be at fault.
    rules = " The limits on positions are not the cause." if _has_position_rules(arguments) else ""
    return (
        f"The problem is infeasible: no portfolio has an expected return of {arguments.min_return}. "
        f"The highest reachable return is {highest:.{RETURN_DECIMALS}f}, with everything in {means.idxmax()}.{rules}"
    )


def _tell(message: str) -> None:
    print(message, file=sys.stderr)
