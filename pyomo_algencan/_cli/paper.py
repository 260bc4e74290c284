"""`pyomo-algencan paper`: the experiments of Birgin and Martínez (2015) on any prices."""

from __future__ import annotations

import argparse
from typing import Any

from pyomo_algencan._cli.arguments import seconds, whole_number
from pyomo_algencan._cli.inputs import add_input_arguments, describe_scenarios, simulation_options
from pyomo_algencan._cli.reading import describe_history, load_prices
from pyomo_algencan._cli.terminal import labelled

TABLES = (1, 2, 3, 4)


def add_parser(subparsers: Any) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = subparsers.add_parser(
        "paper",
        help="print Tables 1 to 4 of Birgin and Martinez (2015)",
        description="Make scenarios by the paper's recipe, and print its Tables 1 to 4. Tables 3 and 4 show the "
        "paper's local method beside the proved optimum.",
    )
    add_input_arguments(parser, matrix=False)
    add = parser.add_argument
    add("--table", type=int, choices=TABLES, action="append", help="only this table; may be repeated")
    add("--assets", type=whole_number(2), default=1000, metavar="N", help="stocks, mixtures and cash (default: 1000)")
    add("--time-limit", type=seconds, default=60, metavar="SECONDS", help="for each optimum (default: 60)")
    add("--check", action="store_true", help="add GLPK's result and time to Tables 1 and 2; needs the extra [glpk]")
    add("--glpk-time-limit", type=seconds, default=30, metavar="SECONDS", help="for each case (default: 30)")
    return parser


def run(arguments: argparse.Namespace) -> int:
    # Imported here, so that --help and a mistyped option answer at once.
    from pyomo_algencan._cli.tables import Tables
    from pyomo_algencan._cross_check.glpk import import_glpk
    from pyomo_algencan.portfolio import simulate

    if arguments.check:
        import_glpk()  # before the slow steps
    prices = load_prices(arguments)
    stocks = min(prices.shape[1], arguments.assets - 1)
    mixed = arguments.assets - 1 - stocks
    theta = simulate(prices.iloc[:, :stocks], mixed=mixed, risk_free=True, **simulation_options(arguments)).to_numpy()
    tables = Tables(
        theta, time_limit=arguments.time_limit, glpk_time_limit=arguments.glpk_time_limit if arguments.check else None
    )

    first = "the first " if stocks < prices.shape[1] else ""
    print(labelled(describe_history(arguments, prices)))
    print(f"Assets:     n = {arguments.assets:,}: {first}{stocks:,} stocks, {mixed:,} mixtures of them, 1 risk-free")
    print(f"Scenarios:  m = {describe_scenarios(arguments, prices)}")
    print(f"Best mean:  Theta = {tables.best_mean:.6f}")
    printers = dict(zip(TABLES, (tables.table1, tables.table2, tables.table3, tables.table4)))
    for number in sorted(set(arguments.table or TABLES)):
        printers[number]()
    return 1 if tables.failed else 0
