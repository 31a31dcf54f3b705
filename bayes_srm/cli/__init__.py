"""The `bayes-srm` command."""

import sys
from collections.abc import Sequence

from bayes_srm._console import print_line
from bayes_srm._options import command_line
from bayes_srm.cli.arguments import parser


def _explain(error: Exception) -> str:
    """An error as one short message."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, ValueError | TypeError | OSError):
        return str(error)
    return f"{type(error).__name__}: {error}"


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Exit 0 is success or ready, 1 is not ready, and every error is 2."""
    arguments = parser().parse_args(argv)
    try:
        from bayes_srm.cli import commands  # after parsing, so that --help is immediate

        with command_line():
            status = commands.run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print_line("bayes-srm: interrupted", sys.stderr)
        return 2
    except Exception as error:  # Python's own exit status, 1, would read as "not ready"
        print_line(f"bayes-srm: error: {_explain(error)}", sys.stderr)
        return 2
    return status
