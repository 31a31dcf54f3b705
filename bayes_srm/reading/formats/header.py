"""Where a sheet's header is, also if it has none or lies on its side."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from bayes_srm.reading import vocabulary
from bayes_srm.reading.cells.date_parsing import looks_like_date, looks_like_month
from bayes_srm.reading.formats.sheet import Cell, Row, as_text, filled, is_numeric, tidy
from bayes_srm.reading.options import Options

HEAD = 60  # rows in which to look for the header
TOTAL = re.compile(
    r"\**(grand |sub-? ?)?(totals?|sum|summe|gesamt|totale?|totaal|all)\b[\w\s]{0,20}:?\**", re.I
)
_NUMBERED = re.compile(r"[^\W\d]{1,10}[ .#-]*\d+")  # such as "Week 3"


class Head(NamedTuple):
    """The header's cells, the place of the first row after it, and how many names are known."""

    names: list[Cell] | None
    body: int
    score: int


def is_datum(cell: Cell) -> bool:
    """Whether a cell holds a number or a date."""
    return is_numeric(cell) or looks_like_date(str(cell))


def _score(cells: Sequence[Cell], options: Options) -> int:
    """How many cells name a known column; 0 unless one of them could make a record."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    asked = {vocabulary.plain(name) for name in options.columns.values() if isinstance(name, str)}
    keys = {vocabulary.key(text) for text in texts}
    named = asked & {*map(vocabulary.plain, texts)}
    if not (keys & vocabulary.ESSENTIAL or named) or any(map(looks_like_date, texts[:200])):
        return 0
    return len(keys & vocabulary.KNOWN) + 2 * len(named)


def _known(cells: Sequence[Cell]) -> int:
    return len({vocabulary.key(as_text(cell)) for cell in cells} & vocabulary.KNOWN)


def _is_value(cells: list[Cell], above: list[list[Cell]], score: int) -> bool:
    """Whether a row only happens to hold a word such as "Error", below a header as wide."""
    wide = [row for row in above if len(row) >= len(cells) > 1]
    return any(score == 1 or _known(row) > score for row in wide)


def _like_the_rest(row: Row, below: list[Row]) -> bool:
    """Whether a row of words is no header: a column holds its cell again, but for any number."""
    if _known(row) or any(vocabulary.names_faults(as_text(cell)) for cell in row):
        return False
    own, *others = ([re.sub(r"\d+", "0", as_text(tidy(c))) for c in one] for one in (row, *below))
    return any(a == b != "" for other in others for a, b in zip(own, other, strict=False))


def top(rows: Sequence[Row]) -> list[tuple[int, list[Cell]]]:
    """The places and the filled cells of the first rows that have any."""
    pairs = ((place, filled(row)) for place, row in enumerate(rows))
    return list(itertools.islice((pair for pair in pairs if pair[1]), HEAD))


def find(rows: Sequence[Row], options: Options) -> Head:
    """The best known header before the data is under way; else the words above the first data."""
    best = (0, False)
    index = None
    data_rows = 0
    first = top(rows)
    for place, cells in first:
        score = _score(cells, options)
        score *= not (score and _is_value(cells, [row for at, row in first if at < place], score))
        merit = score, not any(map(is_numeric, cells))
        # Of equals the later wins, since a title may repeat a column's name.
        if merit[0] and merit >= best and (merit > best or not data_rows):
            best = merit
            index = place
            data_rows = 0
        elif index is not None and any(map(is_datum, cells)):
            data_rows += 1
            if data_rows > 5:
                break
    if index is not None:
        return Head(list(rows[index]), index + 1, best[0])
    for order, (place, cells) in enumerate(first):
        if any(map(is_datum, cells)):
            above, words = first[order - 1] if order else (0, [])
            if len(cells) > 2 and order:  # rows of words alone may come before the first number
                above, words = max(first[:order], key=lambda pair: len(pair[1]))
            if words and len(rows[above]) >= len(cells) and not set(str(words[0])) <= set("-=_* "):
                return Head(list(rows[above]), above + 1, 0)
            return Head(None, place, 0)
    if not first:
        return Head(None, 0, 0)
    widest = max(len(cells) for _, cells in first)
    place = next(place for place, cells in first if len(cells) >= min(widest, 2))
    if _like_the_rest(rows[place], [rows[at] for at, _ in first if at > place]):
        return Head(None, place, 0)
    return Head(list(rows[place]), place + 1, 0)


def _series(row: Row) -> list[Cell] | None:
    """The values of a row that is a label and then at least three data, and perhaps a total."""
    label, *values = [tidy(cell) for cell in row] or [""]
    while values and values[-1] == "":
        values.pop()
    data = [cell for cell in values if cell != "" and not TOTAL.fullmatch(str(cell))]
    fit = (is_datum(c) or _NUMBERED.fullmatch(str(c)) or looks_like_month(str(c)) for c in data)
    return values if len(data) >= 3 and not (label != "" and is_datum(label)) and all(fit) else None


def upright(rows: Sequence[Row], options: Options) -> list[Row] | None:
    """A table with its intervals across the columns, turned so that they are rows."""
    if len(first := top(rows)) == HEAD:
        return None
    if not (series := {place: values for place, _ in first if (values := _series(rows[place]))}):
        return None
    labels = {place: str(tidy(rows[place][0])) for place in series}
    lead = min(series)
    # Numbered headings may be reviewers as well as weeks, so then another row must be known.
    numbered = _NUMBERED.fullmatch(str(series[lead][0]))
    names = [x for place, x in labels.items() if not (numbered and place == lead)]
    if not any(_score([name], options) and not _NUMBERED.fullmatch(name) for name in names):
        return None
    # A row of words right above, as wide as these, is an ordinary header.
    if any(place < lead and len(cells) >= len(series[lead]) for place, cells in first):
        return None
    start = as_text(series[lead][0])
    if not _score([labels[lead]], options) and not is_numeric(start):
        labels[lead] = (
            "Date"
            if looks_like_date(start) or looks_like_month(start)
            else start.rstrip("0123456789")
        )
    return [list(labels.values()), *itertools.zip_longest(*series.values(), fillvalue="")]
