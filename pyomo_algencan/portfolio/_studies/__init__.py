"""One portfolio, a frontier or a backtest, from solves of the GOVO model."""
