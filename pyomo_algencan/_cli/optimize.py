"""`pyomo-algencan optimize`: from prices to the portfolio with the least CVaR or VaR, or the best return."""

from __future__ import annotations

import argparse
import dataclasses
import math
import sys
from typing import TYPE_CHECKING, Any

from pyomo_algencan._cli import portfolio_data
from pyomo_algencan._cli.honesty import NO_CAVEATS, add_honesty_arguments, caveats, record_section
from pyomo_algencan._cli.inputs import add_input_arguments
from pyomo_algencan._cli.outputs import add_output_arguments, print_json, write_outputs
from pyomo_algencan._cli.rules import add_rule_arguments, settings
from pyomo_algencan._cli.study import NOT_SOLVED, SOLVED, Study, prepare
from pyomo_algencan._cli.terminal import SearchLog, activity, labelled, print_sections, tell

if TYPE_CHECKING:
    from pyomo_algencan._cross_check import CrossCheck
    from pyomo_algencan.portfolio import NoPortfolioError, Portfolio

# GLPK's integer solver can take hours and cannot be interrupted, so it always has a limit.
INTEGER_CHECK_SECONDS = 60.0


def add_parser(subparsers: Any) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = subparsers.add_parser(
        "optimize",
        help="find the portfolio that loses least in the worst scenarios",
        description="Simulate scenarios from a price history, and find the portfolio whose mean loss in the worst of "
        "them (CVaR, which is 1 - GOVO) is least. With --risk var, the loss at their edge is least; with --max-cvar, "
        "the expected return is highest.",
    )
    add_input_arguments(parser)
    add_rule_arguments(parser, budget="buy whole shares that keep the rules, at the latest prices")
    add_output_arguments(parser)
    add_honesty_arguments(parser)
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
                wealth=study.wealth,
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
    if limit is None and study.searched:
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
        record = portfolio_data.empty_record(error.status) | {"lowest_cvar": error.lowest_cvar} | NO_CAVEATS
        highest = error.highest_return or _highest_return(study, model)
        print_json(record | _context(arguments, study, highest, check))
    else:
        print_sections(labelled(study.notes), _optional(check))
    tell(study.why_unsolved(error))
    return NOT_SOLVED


def _succeed(arguments: argparse.Namespace, study: Study, result: Portfolio, check: CrossCheck | None) -> int:
    from pyomo_algencan._cli.portfolio_text import sections
    from pyomo_algencan.portfolio._report import render

    fresh = study.fresh()
    figures = result.figures.assign(**_on_fresh(study, result, fresh))
    if result.cash is not None:
        figures["cash"] = result.cash
    trusted = check is None or check.agree
    doubts = caveats(arguments, study, result)
    said, period = doubts.sections, study.inputs.period

    def page() -> bytes:
        return render(result, fresh=fresh, period=period, notes=study.notes, record=doubts.record, caveats=said)

    tables = portfolio_data.table(result), portfolio_data.sheets(result, figures)
    written = write_outputs(arguments, *tables, page) if trusted else None
    row = figures.iloc[0]
    if arguments.json:
        highest = row["expected_return"] if "max_cvar" in study.rules else _highest_return(study, result.model)
        record = portfolio_data.record(result, row) | {"lowest_cvar": None} | doubts.keys
        print_json(record | _context(arguments, study, highest, check))
    else:
        past = doubts.record and record_section(doubts.record, period)
        print_sections(labelled(study.notes), *sections(study, result, row), *said, past, _optional(check), written)
    if not trusted and (arguments.output or arguments.report):
        tell("No file was written, since the check did not confirm the portfolio.")
    return SOLVED if trusted else NOT_SOLVED


def _on_fresh(study: Study, result: Portfolio, fresh: Any) -> dict[str, float]:
    from pyomo_algencan.portfolio._studies.spread import outcomes_of, spread

    if fresh is None:
        return {"fresh_govo": math.nan}
    unseen = spread(outcomes_of(result.weights["weight"], fresh, "fresh") - result.figures["cost"].item(), study.tail)
    return {
        "fresh_govo": unseen.govo,
        "fresh_cvar": 1 - unseen.govo,
        "fresh_var": unseen.var,
        "fresh_expected_return": unseen.mean,
    }


def _highest_return(study: Study, model: Any) -> float | None:
    from pyomo_algencan.portfolio._studies.solving import solve_for_return

    if study.long_only:
        return float(study.inputs.theta.mean().max())
    boldest = solve_for_return(model, study.model_rules, study.time_limit).summary
    return None if boldest is None else boldest.expected_return


def _context(
    arguments: argparse.Namespace, study: Study, highest: float | None, check: CrossCheck | None
) -> dict[str, Any]:
    """The keys of the JSON object that do not describe the portfolio."""
    record = {"highest_return": highest} | study.source(arguments) | settings(arguments, study.time_limit)
    return record if check is None else record | {"check": dataclasses.asdict(check)}


def _optional(check: CrossCheck | None) -> str | None:
    """A check is false when the solvers disagree, which is just when it must show."""
    return None if check is None else str(check)
