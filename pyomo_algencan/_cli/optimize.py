"""`pyomo-algencan optimize`: from prices to the portfolio with the best GOVO, or VaR."""

from __future__ import annotations

import argparse
import dataclasses
import math
import sys
from typing import TYPE_CHECKING, Any

from pyomo_algencan._cli.inputs import add_input_arguments
from pyomo_algencan._cli.outputs import add_output_arguments, print_json, write_outputs
from pyomo_algencan._cli.reading import input_files
from pyomo_algencan._cli.rules import add_rule_arguments, settings
from pyomo_algencan._cli.study import NOT_SOLVED, SEARCHED_RULES, SOLVED, Study, prepare
from pyomo_algencan._cli.terminal import SearchLog, activity, labelled, print_sections, tabulate, tell

if TYPE_CHECKING:
    from pyomo_algencan._cross_check import CrossCheck
    from pyomo_algencan.portfolio import NoPortfolioError, Portfolio

# GLPK's integer solver can take hours and cannot be interrupted, so it always has a limit.
INTEGER_CHECK_SECONDS = 60.0
JSON_FIGURES = (
    *(
        "gap",
        "govo_bound",
        "var_bound",
        "govo",
        "fresh_govo",
        "var",
        "fresh_var",
        "expected_return",
        "turnover",
        "cost",
    ),
    *("shares_govo", "shares_var", "shares_expected_return", "shares_turnover", "shares_cost"),
)


def add_parser(subparsers: Any) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = subparsers.add_parser(
        "optimize",
        help="find the portfolio with the best mean outcome in the worst scenarios",
        description="Simulate scenarios from a price history, and find the portfolio whose mean outcome in the worst "
        "of them (GOVO) is highest, or with --risk var, whose best outcome among those is.",
    )
    add_input_arguments(parser)
    add_rule_arguments(parser, budget="buy whole shares that keep the rules, at the latest prices")
    add_output_arguments(parser)
    parser.add_argument("--check", action="store_true", help="solve with GLPK too, and compare; needs the extra [glpk]")
    return parser


def run(arguments: argparse.Namespace) -> int:
    # Imported here, so that --help and a mistyped option answer at once.
    from pyomo_algencan.portfolio import NoPortfolioError, govo_model, optimize

    if arguments.check:
        from pyomo_algencan._cross_check.glpk import import_glpk

        import_glpk()  # before the slow steps
    study = prepare(arguments, single=True)
    try:
        with activity("Solving"):
            result = optimize(
                study.inputs.theta,
                tail=arguments.tail,
                time_limit=study.time_limit,
                budget=arguments.budget,
                prices=study.inputs.prices,
                tee=[SearchLog()] if sys.stderr.isatty() else False,
                **study.rules,
            )
    except NoPortfolioError as error:
        model = govo_model(study.inputs.theta, tail=arguments.tail, **study.model_rules) if arguments.check else None
        return _fail(arguments, study, error, _check(arguments, study, model))
    return _succeed(arguments, study, result, _check(arguments, study, result.model))


def _check(arguments: argparse.Namespace, study: Study, model: Any) -> CrossCheck | None:
    if not arguments.check:
        return None
    from pyomo_algencan._cross_check import cross_check

    limit = arguments.time_limit
    if limit is None and SEARCHED_RULES & set(study.rules):
        limit = INTEGER_CHECK_SECONDS
    with activity("Checking with GLPK"):
        check = cross_check(model, time_limit=limit)
    if not check.conclusive and "maxTimeLimit" in (check.algencan.status, check.glpk.status):
        tell(f"The check had {limit:g} s for each solver; --time-limit can give it more.")
    return check


def _fail(arguments: argparse.Namespace, study: Study, error: NoPortfolioError, check: CrossCheck | None) -> int:
    from pyomo_algencan.portfolio import govo_model

    if arguments.json:
        model = None if study.long_only else govo_model(study.inputs.theta, tail=arguments.tail, **study.model_rules)
        record = {"status": error.status, "proved": False, "nodes": 0}
        record |= dict.fromkeys([*JSON_FIGURES, "weights", "shares", "trades", "cash"])
        print_json(record | _context(arguments, study, model, check))
    else:
        print_sections(labelled(study.notes), _optional(check))
    tell(study.why_unsolved(error))
    return NOT_SOLVED


def _succeed(arguments: argparse.Namespace, study: Study, result: Portfolio, check: CrossCheck | None) -> int:
    from pyomo_algencan.portfolio._report import render
    from pyomo_algencan.portfolio._studies.spread import outcomes_of, spread

    fresh, weights = study.fresh(), result.weights
    figures = result.figures.assign(fresh_govo=math.nan, **({} if result.cash is None else {"cash": result.cash}))
    if fresh is not None:
        outcomes = outcomes_of(weights["weight"], fresh, "fresh") - figures["cost"].item()
        unseen = spread(outcomes, study.tail)
        figures["fresh_govo"] = unseen.govo
        if study.goal == "var":
            figures["fresh_var"] = unseen.var
    trusted = check is None or check.agree

    def page() -> bytes:
        return render(result, fresh=fresh, period=study.inputs.period, notes=study.notes)

    written = write_outputs(arguments, weights, {"weights": weights, "figures": figures}, page) if trusted else None
    row = figures.iloc[0]
    if arguments.json:
        record = {name: row.get(name) for name in ("status", "proved", "nodes", *JSON_FIGURES)}
        record["weights"] = weights["weight"].to_dict()
        for key, column in (("shares", "shares"), ("trades", "trade")):
            record[key] = weights[column].to_dict() if column in weights else None
        record["cash"] = result.cash
        print_json(record | _context(arguments, study, result.model, check))
    else:
        sections = (
            _outlook(study, row),
            _figures(result),
            _holdings(result, row),
            _proof(study, row),
            _optional(check),
        )
        print_sections(labelled(study.notes), *sections, written)
    if not trusted and (arguments.output or arguments.report):
        tell("No file was written, since the check did not confirm the portfolio.")
    return SOLVED if trusted else NOT_SOLVED


def _context(arguments: argparse.Namespace, study: Study, model: Any, check: CrossCheck | None) -> dict[str, Any]:
    """The keys of the JSON object that do not describe the portfolio."""
    from pyomo_algencan.portfolio._studies.solving import solve_for_return

    if study.long_only:
        highest = study.inputs.theta.mean().max()
    else:
        boldest = solve_for_return(model, study.model_rules).summary
        highest = boldest and boldest.expected_return
    record = {"highest_return": highest, "synthetic": not input_files(arguments)} | settings(
        arguments, study.time_limit
    )
    return record if check is None else record | {"check": dataclasses.asdict(check)}


def _optional(check: CrossCheck | None) -> str | None:
    """A check is false when the solvers disagree, which is just when it must show."""
    return None if check is None else str(check)


def _outlook(study: Study, row: Any) -> str:
    from pyomo_algencan.portfolio._report.words import outlook, second_opinion

    var = row["var"] if study.goal == "var" else None
    words = outlook(study.tail, study.inputs.period, row["govo"], row["expected_return"], var).replace(
        "better. ", "better.\n"
    )
    if math.isnan(row["fresh_govo"]):
        return words
    return f"{words}\n{second_opinion(row['fresh_govo'], row.get('fresh_var'))}"


def _figures(result: Portfolio) -> str:
    """The summary's first paragraph; its second has no shares, and shows names as they are."""
    from pyomo_algencan.portfolio import summarize

    return str(summarize(result.model)).partition("\n\n")[0]


def _holdings(result: Portfolio, row: Any) -> str:
    from pyomo_algencan.portfolio._report.words import as_shares, held, held_or_traded, holding_rows

    table = tabulate(*holding_rows(held_or_traded(result.weights)))
    if result.cash is None:
        return f"{table}\n{len(held(result.weights))} of {len(result.weights)} assets held"
    count = f"{(result.weights['shares'] != 0).sum()} of {len(result.weights)} assets held"
    return f"{table}\n{count}, and {result.cash:,.2f} left in cash\n{as_shares(row)}"


def _proof(study: Study, row: Any) -> str | None:
    from pyomo_algencan.portfolio._report.words import ceiling, counted, verdict

    searched = bool(SEARCHED_RULES & set(study.rules))
    if row["proved"] and not searched:
        return None
    words = verdict(row["status"], row["proved"], row["gap"]).capitalize()
    nodes = f", after {counted(int(row['nodes']), 'node')}" if searched else ""
    return f"{words}{nodes}.{ceiling(row, study.goal)}"
