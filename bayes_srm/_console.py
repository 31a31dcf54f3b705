"""Text on a console, whatever its encoding."""

from typing import TextIO


def printable(text: str, stream: TextIO) -> str:
    """The text with an escape for what the console cannot show, lest it be an error."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def print_line(text: str, stream: TextIO) -> None:
    """Print a line."""
    print(printable(text, stream), file=stream)
