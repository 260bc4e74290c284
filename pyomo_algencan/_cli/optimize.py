"""`pyomo-algencan optimize`: from prices to the portfolio with the best GOVO."""

from __future__ import annotations

import argparse
import dataclasses
import json
import math
import sys
from typing import TYPE_CHECKING, Any

from pyomo_algencan._cli.arguments import fraction, growth_factor, whole_number

if TYPE_CHECKING:
    import pandas as pd

    from pyomo_algencan._cross_check import CrossCheck
    from pyomo_algencan.portfolio import Summary

SOLVED, NOT_SOLVED = 0, 1
# Nobody asks to lose at most half on average: a lower floor is a rate, such as 0.08, given in place of a factor.
LOWEST_PLAUSIBLE_FLOOR = 0.5
RETURN_DECIMALS = 6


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
    add("--scenarios", type=whole_number(1), default=10_000, metavar="M", help="how many to simulate (default: 10000)")
    add("--horizon", type=whole_number(1), metavar="H", help="rows of prices that a scenario spans (default: a year)")
    add("--seed", type=whole_number(0), default=0, metavar="S", help="seed of the scenarios (default: 0)")
    add("--check", action="store_true", help="solve with GLPK too, and compare; needs the extra [glpk]")
    add("--json", action="store_true", help="print one JSON object")
    return parser


def run(arguments: argparse.Namespace) -> int:
    # Imported here, so that --help and a mistyped option answer at once.
    import pyomo.environ as pyo

    from pyomo_algencan._cross_check import cross_check
    from pyomo_algencan._glpk import import_glpk
    from pyomo_algencan.portfolio import govo_model, read_prices, simulate, summarize
    from pyomo_algencan.portfolio._synthetic import synthetic_prices

    if arguments.check:
        import_glpk()  # before the slow steps
    floor = arguments.min_return
    if floor is not None and floor < LOWEST_PLAUSIBLE_FLOOR:
        _tell(f"Note: --min-return is a growth factor. For a return of {100 * floor:g}%, give {1 + floor:g}.")

    prices = synthetic_prices() if arguments.prices is None else read_prices(arguments.prices)
    theta = simulate(prices, scenarios=arguments.scenarios, horizon=arguments.horizon, seed=arguments.seed)
    model = govo_model(theta, tail=arguments.tail, min_return=floor)
    results = pyo.SolverFactory("algencan_py").solve(model, load_solutions=False)
    status = str(results.solver.termination_condition)
    if status == "userInterrupt":
        raise KeyboardInterrupt
    check = cross_check(model) if arguments.check else None
    summary = None
    if status == "optimal":
        model.solutions.load_from(results)
        summary = summarize(model)

    means = theta.mean()
    if arguments.json:
        print(json.dumps(_record(arguments, status, summary, means, check), indent=2))
    else:
        sections = (_heading(arguments, prices), summary, check)
        print("\n\n".join(str(section) for section in sections if section is not None), flush=True)
    if summary is None:
        _tell(_why_unsolved(status, floor, means))
    return SOLVED if summary is not None and (check is None or check.agree) else NOT_SOLVED


def _heading(arguments: argparse.Namespace, prices: pd.DataFrame) -> str:
    from pyomo_algencan.portfolio._govo import tail_size

    if arguments.prices is None:
        source = f"a synthetic market of {prices.shape[1]} made-up assets; give a CSV file to use real ones"
    else:
        first, last = prices.index[0], prices.index[-1]
        source = f"{arguments.prices}, {prices.shape[1]} assets from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
    m = arguments.scenarios
    k = tail_size(m, tail=arguments.tail)
    span = "one year" if arguments.horizon is None else f"{arguments.horizon} steps"
    lines = [
        f"Prices:     {source}",
        f"Scenarios:  {m:,} of {span}, resampled, with rare crashes added (seed {arguments.seed})",
        f"Tail:       the worst {k:,} ({100 * k / m:.3g}%)",
    ]
    if arguments.min_return is not None:
        lines.append(f"Floor:      an expected return of {arguments.min_return}")
    return "\n".join(lines)


def _record(
    arguments: argparse.Namespace, status: str, summary: Summary | None, means: pd.Series, check: CrossCheck | None
) -> dict[str, Any]:
    record = {
        "status": status,
        "govo": summary and summary.govo,
        "var": summary and summary.var,
        "expected_return": summary and summary.expected_return,
        "weights": summary and summary.weights.to_dict(),
        "highest_return": float(means.max()),
        "synthetic": arguments.prices is None,
    }
    return record if check is None else record | {"check": dataclasses.asdict(check)}


def _why_unsolved(status: str, floor: float | None, means: pd.Series) -> str:
    if status != "infeasible":
        return f"No optimal portfolio was found: the solver stopped with the status {status}."
    # Rounded down, so that the printed figure is itself reachable.
    highest = math.floor(means.max() * 10**RETURN_DECIMALS) / 10**RETURN_DECIMALS
    return (
        f"The problem is infeasible: no portfolio has an expected return of {floor}. "
        f"The highest reachable return is {highest:.{RETURN_DECIMALS}f}, with everything in {means.idxmax()}."
    )


def _tell(message: str) -> None:
    print(message, file=sys.stderr)
