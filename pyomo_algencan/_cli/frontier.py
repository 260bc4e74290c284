"""`pyomo-algencan frontier`: what each step up in expected return costs in CVaR."""

from __future__ import annotations

import argparse
import math
from typing import Any

from pyomo_algencan._cli.arguments import whole_number
from pyomo_algencan._cli.honesty import recipe_caveats
from pyomo_algencan._cli.inputs import add_input_arguments
from pyomo_algencan._cli.outputs import add_output_arguments, beside, print_json, write_outputs
from pyomo_algencan._cli.rules import add_rule_arguments, settings
from pyomo_algencan._cli.study import NOT_SOLVED, SOLVED, Study, prepare
from pyomo_algencan._cli.terminal import activity, labelled, print_sections, tabulate, tell
from pyomo_algencan._cli.workers import add_worker_arguments, executor_from


def add_parser(subparsers: Any) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = subparsers.add_parser(
        "frontier",
        help="trace CVaR against expected return",
        description="Find the portfolio with the least CVaR, or VaR, at each of several expected returns, from the "
        "safest portfolio to the highest return that the rules allow.",
    )
    add_input_arguments(parser)
    add_rule_arguments(parser, budget="the wealth that --fee and --current are shares of")
    add_output_arguments(parser)
    add_worker_arguments(parser)
    parser.add_argument("--points", type=whole_number(2), default=20, metavar="N", help="how many (default: 20)")
    return parser


def run(arguments: argparse.Namespace) -> int:
    # Imported here, so that --help and a mistyped option answer at once.
    from pyomo_algencan.portfolio import NoPortfolioError, frontier

    study = prepare(arguments, single=False)
    try:
        with activity("Frontier") as progress, executor_from(arguments) as executor:
            result = frontier(
                study.inputs.theta,
                tail=arguments.tail,
                points=arguments.points,
                time_limit=study.time_limit,
                budget=arguments.budget,
                executor=executor,
                progress=progress,
                **study.rules,
            )
    except NoPortfolioError as error:
        if arguments.json:
            print_json({"points": []} | study.source(arguments) | settings(arguments, study.time_limit))
        tell(study.why_unsolved(error))
        return NOT_SOLVED
    _present(arguments, study, result)
    return SOLVED


def _present(arguments: argparse.Namespace, study: Study, result: Any) -> None:
    from pyomo_algencan.portfolio._report import render
    from pyomo_algencan.portfolio._report.words import frontier_rows, trade_off
    from pyomo_algencan.portfolio._studies.spread import frontier_figures, frontier_outcomes, spread

    theta, period, fresh = study.inputs.theta, study.inputs.period, study.fresh()
    points, weights = frontier_figures(result), result["weights"]
    probabilities = study.rules.get("probabilities")
    if fresh is not None:
        outcomes = frontier_outcomes(result, theta, fresh, probabilities)
        unseen = {at: spread(both[1], study.tail) for at, both in outcomes.items()}
        for name in dict.fromkeys(("govo", study.goal)):
            points[f"fresh_{name}"] = [getattr(unseen.get(at), name, math.nan) for at in points.index]
        points["fresh_cvar"] = 1 - points["fresh_govo"]
    solved = points[points["govo"].notna()]
    safest = solved.index[0]
    doubts = recipe_caveats(arguments, study, weights.loc[safest], solved["expected_return"][safest]).sections
    doubts[:1] = [f"For the safest portfolio:\n{first}" for first in doubts[:1]]

    def page() -> bytes:
        made_from = {"theta": theta, "tail": arguments.tail, "probabilities": probabilities, "risk": arguments.risk}
        return render(result, fresh=fresh, period=period, notes=study.notes, caveats=doubts, **made_from)

    written = write_outputs(arguments, beside(points, weights), {"frontier": points, "weights": weights}, page)
    if arguments.json:
        records = [
            {"fresh_govo": None, "fresh_cvar": None, f"fresh_{study.goal}": None}
            | record
            | {"weights": weights.loc[at].to_dict() if at in solved.index else None}
            for at, record in points.to_dict("index").items()
        ]
        print_json({"points": records} | study.source(arguments) | settings(arguments, study.time_limit))
    else:
        words = trade_off(solved, study.tail, period, study.goal).replace(". With", ".\nWith")
        print_sections(labelled(study.notes), tabulate(*frontier_rows(points)), words, *doubts, written)
    if missing := len(points) - len(solved):
        tell(f"Note: {missing:,} of {len(points):,} points have no portfolio; each one's status says why.")
