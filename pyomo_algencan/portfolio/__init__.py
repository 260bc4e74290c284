"""From prices to a portfolio: read a price table, simulate scenarios, build the model, and summarise its solution."""

from pyomo_algencan._support import bare_scipy as _bare_scipy  # noqa: F401  (before anything imports SciPy)
from pyomo_algencan.portfolio._files import read_prices, read_returns, read_scenarios
from pyomo_algencan.portfolio._govo import govo_model
from pyomo_algencan.portfolio._report import write_report
from pyomo_algencan.portfolio._scenarios.simulate import prices_from_returns, simulate
from pyomo_algencan.portfolio._studies.backtest import Backtest, backtest
from pyomo_algencan.portfolio._studies.frontier import frontier
from pyomo_algencan.portfolio._studies.optimize import Portfolio, optimize
from pyomo_algencan.portfolio._studies.record import TrackRecord
from pyomo_algencan.portfolio._studies.refits import track_record
from pyomo_algencan.portfolio._studies.solving import NoPortfolioError
from pyomo_algencan.portfolio._summary import Summary, summarize

__all__ = [
    "Backtest",
    "NoPortfolioError",
    "Portfolio",
    "Summary",
    "TrackRecord",
    "backtest",
    "frontier",
    "govo_model",
    "optimize",
    "prices_from_returns",
    "read_prices",
    "read_returns",
    "read_scenarios",
    "simulate",
    "summarize",
    "track_record",
    "write_report",
]
