"""Text on a console, whatever its encoding."""

from typing import TextIO


def say(text: str, stream: TextIO) -> None:
    """Print a line. What the console cannot show comes as an escape, and never as an error."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream)
