"""Numbers as people write them: with either decimal mark, and thousands set off."""

import math
import re
import unicodedata
from collections.abc import Iterable

_GROUPS = {".": ", '\u2019", ",": ". '\u2019"}
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{groups}])\d{{3}}(\3\d{{3}})*)([{mark}]\d*)?|[{mark}]\d+)"
        r"(e[+-]?\d{1,3})?",
        re.ASCII | re.IGNORECASE,
    )
    for mark, groups in _GROUPS.items()
}


def readings(text: str) -> dict[str, float] | None:
    """The value under each decimal mark that can explain the text; None if neither can."""
    if len(text) > 60:
        return None
    if text.isascii() and text.isdigit():
        return dict.fromkeys(_PATTERNS, float(text))
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2013", "-")
    text = text.strip().removeprefix("=").strip("\"'")  # a spreadsheet's ways to force text
    found = {
        mark: float(text.translate(dict.fromkeys(map(ord, _GROUPS[mark]))).replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }
    return found or None


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark, if some numbers allow only one and none insists on the other."""
    marks = {mark for found in map(readings, texts) if found and len(found) == 1 for mark in found}
    return marks.pop() if len(marks) == 1 else None


def value(
    text: str, mark: str | None, demanded: str | None, whole: bool, delimiter: str
) -> float | None:
    """One number: NaN if the text is none, and None if it could be two, as 1,234 could."""
    found = readings(text) or {}
    if demanded or not found:
        return found.get(demanded or "", math.nan)
    options = set(found.values())
    if len(options) > 1 and whole:
        options = {option for option in options if option % 1 == 0}
    if len(options) == 1:
        return options.pop()
    # Only where semicolons or tabs separate the cells might a point set off thousands.
    return found.get(mark or ("." if "," not in text and delimiter not in ";\t" else ""))
