"""`python -m bayes_srm` is the `bayes-srm` command."""

import sys

from bayes_srm.cli import main

if __name__ == "__main__":
    sys.exit(main())
