"""Dates as trackers and people write them. The calendar day is taken as written."""

import contextlib
import datetime
import functools
import re
from collections.abc import Iterable, Iterator, Mapping

from bayes_srm.reading.vocabulary import plain

Months = Mapping[str, int]
ORDERS = ("dmy", "mdy", "ymd")

# A time of day, with any words and zone after it. None of it spans lines.
_CLOCK = re.compile(
    r"(?<![\d:])\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?[^\d\n+(-]*"
    r"(?:[+-]\d\d?(?::?\d\d)?)?(?: ?\([^)\n]*\))?"
)
_BEFORE_CLOCK = re.compile(
    r"(?:(?<=\d)T|[, ]*(?:at|à|um|a las|às|上午|下午|午前|午後|오전|오후)?) *$"
)
_TOKEN = re.compile(r"\d+|[^\W\d_]+")
_NOT_ZERO = re.compile("[1-9]")
_MARKERS = re.compile(r"(?<=\d)(?:st|nd|rd|th|er|[年月日년월일])(?![a-z])", re.I)
_LANGUAGES = "de fr es it pt nl sv da nb fi pl cs sk hu ro tr ru uk el et is ca id zh ja ko"
_NAMES = "january february march april may june july august september october november december"
_ENGLISH = {name[:k]: i for i, name in enumerate(_NAMES.split(), 1) for k in (3, 4, 9)}
_UNIX_ZERO = datetime.date(1970, 1, 1).toordinal()


def without_clocks(texts: Iterable[str]) -> list[str]:
    """Texts without their times of day. One pass over them all is the quick way."""
    joined = "\0".join(texts).replace("\n", " ").replace("\0", "\n")
    return _CLOCK.sub("", joined).split("\n")


def _bare(text: str) -> str:
    text = " ".join(text.split())
    return text if text[-1:].isdigit() else _BEFORE_CLOCK.sub("", text)


@functools.cache
def _languages() -> list[Months]:
    """Each language's month names, whole and short."""
    from babel.dates import get_month_names

    tables: list[Months] = []
    for language in _LANGUAGES.split():
        pairs = [
            (plain(name), number)
            for width in ("wide", "abbreviated")
            for context in ("format", "stand-alone")
            for number, name in get_month_names(width, context, language).items()  # type: ignore[arg-type]
        ]
        short = {(name[:3], number) for name, number in pairs}
        clear = {a: n for a, n in short if sum(a == b for b, _ in short) == 1}
        tables.append(clear | dict(pairs) | {"mrz": 3} if language == "de" else clear | dict(pairs))
    return tables


def languages() -> Iterator[Months]:
    """English first, so that the others are loaded only if it fails."""
    yield _ENGLISH
    yield from _languages()


def _parts(text: str, months: Months) -> tuple[list[str], int | None, int] | None:
    """A text's numbers, any month that it names, and how many numbers come before that."""
    tokens = _TOKEN.findall(_MARKERS.sub(" ", text)) if len(text) < 60 else []
    numbers = [token for token in tokens if token.isdecimal()]
    named = [i for i, token in enumerate(tokens) if plain(token) in months]
    if len(tokens) - len(numbers) > 4 * bool(named):
        return None
    if not named:
        return numbers, None, 0
    # The last, since a weekday before it may be spelled like a month.
    return (
        numbers,
        months[plain(tokens[named[-1]])],
        sum(t.isdecimal() for t in tokens[: named[-1]]),
    )


def _ordinal(year: str, month: int | str, day: int | str) -> int | None:
    try:
        full = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900)
        return (
            datetime.date(full, int(month), int(day)).toordinal() if len(year) in (2, 4) else None
        )
    except (ValueError, OverflowError):
        return None


def readings(text: str, months: Months, day_zero: int = 0) -> dict[str, int]:
    """The ordinal of a date under each order of its parts that can explain it."""
    text = _bare(text)
    day = None
    if len(text) == 8 and text.isdecimal():
        day = _ordinal(text[:4], text[4:6], text[6:])
    elif day_zero and re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):
        day = day_zero + int(text[:5])
    elif re.fullmatch(r"1\d{9}(\d{3}){0,3}([.,]\d+)?", text):  # seconds since 1970, or their parts
        day = _UNIX_ZERO + int(text[:10]) // 86_400
    elif re.fullmatch(r"1\.\d{5,}[eE]\+(09|12|15|18)", text):  # with fewer digits, the day is lost
        day = _UNIX_ZERO + int(float(text[:-4]) * 1e9) // 86_400
    elif parts := _parts(text, months):
        numbers, month, place = parts
        if month and len(numbers) == 2:
            a, b = numbers
            day = _ordinal(b, month, a)
            found = {"dmy": day, "mdy": day, "ymd": _ordinal(a, month, b) if place == 1 else None}
            if len(a) < 4 and len(b) < 4 and place == 1:
                return {order: day for order, day in found.items() if day}
            day = found["dmy"] or found["ymd"]
        elif not month and len(numbers) == 3 and not re.fullmatch(r"\d+(,\d+)+(\.\d+)?", text):
            a, b, c = numbers
            if len(a) < 4:
                found = {
                    "dmy": _ordinal(c, b, a),
                    "mdy": _ordinal(c, a, b),
                    "ymd": _ordinal(a, b, c),
                }
                return {k: day for k, day in found.items() if day and (k != "ymd" or len(c) < 3)}
            day = _ordinal(a, b, c)
    return dict.fromkeys(ORDERS, day) if day else {}


def in_format(text: str, date_format: str, months: Months) -> int | None:
    """The ordinal of a date in a format of `strptime`, with or without its time of day."""
    english = _NAMES.split()

    def translated(match: re.Match[str]) -> str:
        month = months.get(plain(match[0]))
        return english[month - 1][: 3 if "%b" in date_format else 9] if month else match[0]

    for form in (text, _bare(without_clocks([text])[0])):
        for spelled in (form, re.sub(r"[^\W\d_]+\.?", translated, form)):
            with contextlib.suppress(ValueError, re.error):
                return datetime.datetime.strptime(spelled, date_format).toordinal()
    return None


def month_of(text: str, months: Months) -> int | None:
    """A month such as 2022-03 or March 2022, counted from year 0; a bare name, from January."""
    numbers, month, _ = _parts(text, months) or ([], None, 0)
    if month and len(numbers) <= 1:
        day = _ordinal(numbers[0], month, 1) if numbers else None
        return (
            month - 1 + 12 * (datetime.date.fromordinal(day).year if day else 0)
            if day or not numbers
            else None
        )
    if len(numbers) == 2 and not month and not re.fullmatch(r"\d+[.,]\d+", text):
        year, number = map(int, sorted(numbers, key=len, reverse=True))
        return 12 * year + number - 1 if 1900 < year < 2200 and 1 <= number <= 12 else None
    return None


def _tried(text: str) -> Iterable[Months]:
    return languages() if re.search(r"[^\W\d_]{2}", text) else [_ENGLISH]


@functools.lru_cache(maxsize=4096)
def looks_like_date(text: str) -> bool:
    """Whether text is a date, and not just a number."""
    if len(text) > 100 or not re.search(r"\d\D+\d|\d{8}", text):
        return False
    text = without_clocks([text])[0]
    return any(readings(text, months) for months in _tried(text))


def is_no_date(text: str) -> bool:
    """Whether a cell stands for no date, as 0000-00-00 and "n/a" do."""
    return not _NOT_ZERO.search(text) or text.startswith(("0001-01-01", "1970-01-01"))


def looks_like_month(text: str) -> bool:
    """Whether text names a month."""
    return len(text) < 30 and any(month_of(text, months) is not None for months in _tried(text))
