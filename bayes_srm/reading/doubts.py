"""The reader's doubts that could hide an open bug or a recent failure.

Like any caution they follow the record. But they also leave a release undecided, until the option
that their remedy names settles them. docs/findings.md lists their codes.
"""

from typing import Literal

from bayes_srm.findings import Finding


def doubt(
    code: str, hides: Literal["open", "severe", "failures"], message: str, remedy: str
) -> Finding:
    """A doubt that could hide open bugs, the severity of some, or only failures."""
    return Finding(code, message, remedy, {"hides": hides})
