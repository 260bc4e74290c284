"""`python -m pyomo_algencan` is the command `pyomo-algencan`."""

import sys

from pyomo_algencan._cli import main

if __name__ == "__main__":
    sys.exit(main())
