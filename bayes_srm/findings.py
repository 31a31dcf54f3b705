"""What the package finds doubtful about a result or a release, as data."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple


class Caution(NamedTuple):
    """A reason for doubt before it is put into words: its code, and the figures behind it."""

    code: str
    values: Mapping[str, Any] = {}


@dataclasses.dataclass(frozen=True)
class Finding:
    """One veto or caution, for a program to read. docs/findings.md lists the codes.

    `str(finding)` is the text that stands in `.vetoes` or `.cautions`.

    Attributes
    ----------
    code : str
        Which rule fired, such as "open_severe". The codes stay the same from release to release,
        whereas the words may change.
    message : str
        What was seen.
    remedy : str
        What to do about it; empty where nothing needs doing.
    values : dict
        The figures behind the message, as plain numbers, strings and lists.
    """

    code: str
    message: str
    remedy: str = ""
    values: dict[str, Any] = dataclasses.field(default_factory=dict, hash=False)

    def __str__(self) -> str:
        return f"{self.message} {self.remedy}".strip()
