"""The package's error and warning."""

import difflib
import os
import sys
import warnings
from collections.abc import Iterable


class DataError(ValueError):
    """A record or file is impossible, ambiguous, or of a kind that the model does not take."""


class FitWarning(UserWarning):
    """A result is doubtful. The same text stays in the printed result."""


def near_match(name: str, options: Iterable[str]) -> str:
    """A sentence that offers the option most like a wrong name, or nothing."""
    options = list(options)
    close = [option for option in options if name.lower() in (option.lower(), *option.split("_"))]
    close += difflib.get_close_matches(name, options, 1)
    return f" Did you mean {close[0]!r}?" if close else ""


def warn(messages: Iterable[str]) -> None:
    """Raise each message as a `FitWarning` that points at the user's own line."""
    package = os.path.dirname(__file__) + os.sep
    frame = sys._getframe()
    level = 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        level = level + 1
    for message in messages:
        warnings.warn(message, FitWarning, stacklevel=level)
