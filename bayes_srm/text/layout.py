"""Text laid out for a console."""

import textwrap
from collections.abc import Iterable

WIDTH = 100


def paragraph(text: str) -> str:
    """Text wrapped to the width."""
    return textwrap.fill(text, WIDTH)


def hanging(text: str) -> str:
    """The same, with all lines but the first indented."""
    return textwrap.fill(text, WIDTH, subsequent_indent="  ")


def bullets(items: Iterable[object], label: str = "Caution") -> list[str]:
    """A hanging paragraph for each item, under a label."""
    return [hanging(f"{label}: {item}") for item in items]


def sentences(*parts: str | None) -> str:
    """The parts that are not empty, joined by spaces."""
    return " ".join(part for part in parts if part)


def capitalised(text: str) -> str:
    """The text with a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]
