"""What stands between a presolved problem and the compiled engine: its start, its units and its working set."""
