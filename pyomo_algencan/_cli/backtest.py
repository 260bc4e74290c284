"""`pyomo-algencan backtest`: how the strategy would have fared, beside equal weights."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from pyomo_algencan._cli.arguments import whole_number
from pyomo_algencan._cli.honesty import record_keys, record_section
from pyomo_algencan._cli.inputs import (
    add_input_arguments,
    describe_scenarios,
    horizon_of,
    period_of,
    simulation_options,
)
from pyomo_algencan._cli.outputs import add_output_arguments, beside, check_outputs, print_json, write_outputs
from pyomo_algencan._cli.reading import describe_history, input_files, load_prices, what_was_read
from pyomo_algencan._cli.rules import add_rule_arguments, describe_rules, read_rules, rule_files, settings
from pyomo_algencan._cli.study import NOT_SOLVED, SOLVED
from pyomo_algencan._cli.terminal import activity, labelled, print_sections, tabulate, tell
from pyomo_algencan._cli.workers import add_worker_arguments, executor_from

if TYPE_CHECKING:
    import pandas as pd

    from pyomo_algencan.portfolio import Backtest


def add_parser(subparsers: Any) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = subparsers.add_parser(
        "backtest",
        help="walk forward through the prices, beside equal weights",
        description="At each rebalance, simulate scenarios from the past alone, and trade to the portfolio with the "
        "least CVaR, or VaR. Compare the outcome, after costs, with that of equal weights.",
    )
    add_input_arguments(parser, matrix=False)
    add_rule_arguments(parser, budget="the wealth at the start, from which --fee is paid", probabilities=False)
    add_output_arguments(parser)
    add_worker_arguments(parser)
    add = parser.add_argument
    add("--window", type=whole_number(1), metavar="W", help="how many past returns a decision sees (default: a year)")
    add("--every", type=whole_number(1), metavar="E", help="rows from one rebalance to the next (default: a month)")
    add("--benchmark", metavar="COLUMN", help="a column of the prices, such as an index, to compare with and not hold")
    add("--cost-aware", action="store_true", help="let the optimiser count --cost and --fee too")
    return parser


def run(arguments: argparse.Namespace) -> int:
    # Imported here, so that --help and a mistyped option answer at once.
    from pyomo_algencan.portfolio import backtest
    from pyomo_algencan.portfolio._studies.solving import REPEATED_SECONDS, time_allowed

    if arguments.cost_aware and arguments.cost is None and arguments.fee is None:
        raise ValueError("--cost-aware needs --cost or --fee, which it counts.")
    check_outputs(arguments, [*input_files(arguments), *rule_files(arguments)])
    with activity("Reading"):
        # Dropping the assets that were listed late, or delisted, would flatter the result.
        keep = arguments.keep or ("all" if arguments.prices else None)
        table = load_prices(argparse.Namespace(**vars(arguments) | {"keep": keep}))
    prices = _without_benchmark(table, arguments.benchmark)
    rules = read_rules(arguments, prices.columns)
    counted = rules if arguments.cost_aware else rules | {"fee": None}
    time_limit = time_allowed(arguments.time_limit, counted, REPEATED_SECONDS)
    with activity("Rebalances") as progress, executor_from(arguments) as executor:
        result = backtest(
            table,
            benchmark=arguments.benchmark,
            tail=arguments.tail,
            window=arguments.window,
            every=arguments.every,
            cost_aware=arguments.cost_aware,
            time_limit=time_limit,
            budget=arguments.budget,
            executor=executor,
            progress=progress,
            **simulation_options(arguments),
            **rules,
        )

    skipped = result.trades["status"][result.trades["govo"].isna()]
    causes = ", ".join(skipped.unique())
    if len(skipped) == len(result.trades):
        if arguments.json:
            print_json(_record(arguments, prices, result, time_limit))
        tell(f"No rebalance found a portfolio ({causes}). Loosen the rules or --time-limit.")
        return NOT_SOLVED
    _present(arguments, prices, result, time_limit)
    if len(skipped):
        tell(f"Note: {len(skipped):,} of {len(result.trades):,} rebalances found no portfolio ({causes}).")
    return SOLVED


def _without_benchmark(table: pd.DataFrame, benchmark: str | None) -> pd.DataFrame:
    """A benchmark that is no column, or the only one, is left for `backtest` to refuse."""
    return table.drop(columns=benchmark).dropna(how="all") if benchmark in table and table.shape[1] > 1 else table


def _present(arguments: argparse.Namespace, prices: pd.DataFrame, result: Backtest, time_limit: float | None) -> None:
    from pyomo_algencan.portfolio._report import render
    from pyomo_algencan.portfolio._report.backtest_words import backtest_rows, comings_and_goings, growth_story
    from pyomo_algencan.portfolio._report.words import counted, percent, unproved

    window = prices.index.get_loc(result.wealth.index[0])
    period = period_of(arguments)
    listings = comings_and_goings(prices)
    notes = (
        describe_history(arguments, prices)
        | ({"Listings": listings} if listings else {})
        | {
            "Decisions": f"{len(result.trades):,}, each from the {counted(window, 'return')} before it",
            "Scenarios": f"for each, {describe_scenarios(arguments, prices.iloc[: window + 1])}",
            "Tail": f"the worst {percent(arguments.tail)}",
        }
        | describe_rules(arguments, time_limit, "each decision")
    )

    def page() -> bytes:
        fresh = _fresh_scenarios(arguments, prices, window, result)
        return render(result, fresh=fresh, tail=arguments.tail, risk=arguments.risk, period=period, notes=notes)

    dated = {name: getattr(result, name).rename_axis("date") for name in ("wealth", "weights", "trades")}
    wealth = dated["wealth"].rename(columns=dict.fromkeys(result.trades, "benchmark"))  # if it is named "cost", say
    table = beside(wealth.join(dated["trades"]), dated["weights"])
    written = write_outputs(arguments, table, {"figures": result.figures} | dated, page)
    if arguments.json:
        print_json(_record(arguments, prices, result, time_limit))
    else:
        figures = tabulate(["", *result.figures.index], backtest_rows(result.figures))
        words = growth_story(result.wealth, result.figures).replace(". At", ".\nAt")
        record = result.track_record and record_section(result.track_record, period)
        print_sections(labelled(notes), figures, words, record, unproved(result.trades, "rebalance"), written)


def _fresh_scenarios(arguments: argparse.Namespace, prices: pd.DataFrame, window: int, result: Backtest) -> Any:
    """Other scenarios from the window of the last decision, net of its cost where its own GOVO is."""
    from pyomo_algencan.portfolio import simulate

    if arguments.historical:
        return None
    last = result.trades[result.trades["govo"].notna()].iloc[-1]
    # The decisions' seeds are derived from --seed, so that seed itself gives scenarios that none of them saw.
    options = simulation_options(arguments)
    options["horizon"] = horizon_of(arguments, prices)
    past = prices.loc[: last.name].iloc[-window - 1 :].dropna(axis=1)
    theta = simulate(past, **options).reindex(columns=prices.columns, fill_value=1.0)  # the absent have no weight
    return theta - last["cost"] if arguments.cost_aware else theta


def _record(
    arguments: argparse.Namespace, prices: pd.DataFrame, result: Backtest, time_limit: float | None
) -> dict[str, Any]:
    from pyomo_algencan.portfolio._report.words import day

    return {
        "figures": result.figures.to_dict("index"),
        "rebalances": [
            {"date": day(date), **trade, "weights": result.weights.loc[date].to_dict()}
            for date, trade in result.trades.to_dict("index").items()
        ],
        "wealth": [{"date": day(date), **wealth} for date, wealth in result.wealth.to_dict("index").items()],
        "track_record": result.track_record and record_keys(result.track_record),
        "benchmark": arguments.benchmark,
        "synthetic": not input_files(arguments),
        "read": what_was_read(arguments, prices),
    } | settings(arguments, time_limit)
