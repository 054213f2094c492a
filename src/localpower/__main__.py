"""`python -m localpower` is the `localpower` command."""

import sys

from localpower.cli import main

if __name__ == "__main__":
    sys.exit(main())
