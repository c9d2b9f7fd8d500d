"""`python -m bdam` is the `bdam` command."""

import sys

from bdam.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
