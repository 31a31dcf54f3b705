"""The `bayes-srm` command."""

import sys
from collections.abc import Sequence

from bayes_srm._console import print_line
from bayes_srm.cli.arguments import explain, parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Exit 0 is success or ready, 1 is not ready, and every error is 2."""
    arguments = parser().parse_args(argv)
    try:
        from bayes_srm.cli import commands  # after parsing, so that --help is immediate

        status = commands.run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print_line("bayes-srm: interrupted", sys.stderr)
        return 2
    except Exception as error:  # Python's own exit status, 1, would read as "not ready"
        print_line(f"bayes-srm: error: {explain(error)}", sys.stderr)
        return 2
    return status
