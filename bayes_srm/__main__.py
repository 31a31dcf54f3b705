"""`python -m bayes_srm` is the `bayes-srm` command."""

import sys

from bayes_srm.cli import main

sys.exit(main())
