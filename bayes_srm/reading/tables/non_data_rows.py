"""The rows under a header that are no data: blanks, units, comments, totals and footnotes.

A row whose key columns hold numbers or dates is data, whatever its other cells say.
"""

import re

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.reading import vocabulary
from bayes_srm.reading.formats.header import TOTAL, is_datum
from bayes_srm.reading.formats.sheet import UNSAVED, Cell, Columns, Row, as_text, filled, is_numeric
from bayes_srm.reading.tables.table import HEADING, Table

_COMMENT = re.compile(r"```|#(?!\d|(N/A|NA|NV|[A-Z/0_]+[!?])$|#{2,}$)")  # but not a sheet's #REF!
_BARE_TOTAL = re.compile(r"\**(grand |sub-? ?)?(totals?|sum|summe|gesamt):?\**", re.I)
_KEY = re.compile(r"\w+-\d+").fullmatch
_RULE = re.compile(r"[-=_:+|\s]{3,}")
_STARTS_AS_DATUM = re.compile(r"\d|[^\W\d]{3,9}\W{1,2}(\d|[^\W\d]{3} \d)").match
_PARTIAL = re.compile(
    r"(?:(\d[\d,]*)\s*[-\u2013]\s*)?(\d[\d,]*)(?: \w+)? (?:out )?of (\d[\d,]*)(?: \w+)?", re.I
)
_NO_UNIT = vocabulary.names(
    "count counts number no nr n pcs each failures defects bugs faults date"
)


def _key_columns(table: Table) -> list[int]:
    """Those from which the record may come; in a table of unknown headers, all."""
    dated = table.all_for("date")[:1]
    roles = ("time", "gap", "count", "cumulative")
    if not dated and len(table) > 1000:  # where unknown headers would make every row a doubt
        dated = [i for i in range(len(table.header))[:20] if table.holds_dates(i)][:1]
    keys = dated or [i for role in roles for i in table.all_for(role)] or table.all_for("effort")
    return keys or [i for i, name in enumerate(table.header) if name][:20]


def _is_units(cells: list[Cell]) -> bool:
    words = [vocabulary.words_of(as_text(cell)) for cell in cells]
    known = vocabulary.UNITS.keys() | _NO_UNIT | {"cpu", "per", "in", "yyyy", "mm", "dd"}
    return any(words) and all(known.issuperset(some) for some in words)


def _is_sentence(cells: list[Cell]) -> bool:
    words = as_text(cells[0]).split()
    return len(cells) == 1 and len(words) > 2 and not is_datum(cells[0]) and cells[0] != UNSAVED


def _is_heading(table: Table, cells: list[Cell]) -> bool:
    """Among reports, words alone on a row head a section. A lone key is a report with no date."""
    text = as_text(cells[0])
    if len(cells) > 1 or is_datum(text) or text == UNSAVED or _KEY(text) or TOTAL.fullmatch(text):
        return False
    return len(table.header) > 2 and table.has("date") and table.has("status", "type", "id")


def _kind(table: Table, row: Row, keys: list[int], place: int, ends: tuple[int, int]) -> str | None:
    """What a row is, if it is no data. `ends` are the first and last row that are surely data."""
    cells = filled(row)
    width = len(table.header)
    if not cells or all(isinstance(cell, str) and _RULE.fullmatch(cell) for cell in cells):
        return "blank"
    if [as_text(cell) for cell in row[:width]] == table.header:
        return "repeated header"
    if _is_heading(table, cells):
        return "heading"
    whole = all(is_datum(row[i]) for i in keys)
    if not whole and _COMMENT.match(as_text(cells[0])) and (len(cells) == 1 or row[keys[0]] != ""):
        return "comment"
    words = [as_text(cell) for cell in cells if not is_numeric(cell)]
    labels = [as_text(row[i]) for i in keys if row[i] != "" and not is_numeric(row[i])]
    # A total names itself in a key column, or leaves one blank and has no other words.
    label = (labels or words)[:1] if labels or (len(words) == 1 and not whole) else []
    if any(map(TOTAL.fullmatch, label)) or (
        len(words) == 1 and _BARE_TOTAL.fullmatch(words[0]) and not table.all_for("date")
    ):
        return "total"
    dashes = width > 1 and set(cells) == {"-"}  # for "no unit"
    if place < ends[0] and (dashes or _is_units(cells)):
        named = (
            vocabulary.UNITS.get(word)
            for i in keys
            for word in vocabulary.words_of(as_text(row[i]))
        )
        table.unit = next(filter(None, named), None)
        return "units"
    return "footnote" if place > ends[1] and _is_sentence(cells) else None


def _refuse_partial(table: Table, places: list[int]) -> None:
    """A title or footnote may say that the rows are one page of several."""
    texts = [as_text(cell) for place in places for cell in filled(table.rows[place])]
    for text in (*texts, *table.sheet.remarks):
        if re.search(r"\b(page|showing|displaying|results|issues|rows|items)\b", text, re.I) and (
            match := _PARTIAL.search(text)
        ):
            text = text[max(match.start() - 20, 0) :]
            total = int(match[3].replace(",", ""))
            paged = re.search(r"page\s+\d", text, re.I)
            pages = 1 + len(table.left_out.get("repeated header", ()))
            if total > (pages if paged else len(table)):
                raise DataError(f"The export is partial: it says {text[:80]!r}. Export all of it.")


def _blank_rows(table: Table, blank: list[int]) -> None:
    """Among rows that only their order places, an empty one may be a missing value."""
    inner = [place for place in blank if table.kept.min() < place < table.kept.max()]
    placed = any(table.all_for(role) for role in ("time", "date", "number"))
    placed |= any(map(vocabulary.names_faults, table.header)) and len(table.header) > 1
    if not inner or placed or len(inner) >= len(table) - 1:
        return
    number = table.number(inner[0])
    if len(table.header) == 1 and len(table.rows[inner[0]]) + table.sheet.gaps_are_cells:
        raise DataError(
            f"Row {number}, column {table.header[0]!r}, is empty: fill it in, with 0 for none, or "
            "remove it."
        )
    table.cautions.append(
        f"Row {number} is empty, and was passed over. If it stands for a 0 or a missing value, "
        "fill it in."
    )


def _headings_as_column(table: Table, headings: list[int]) -> None:
    """An export that is grouped by type or state may give it in the headings alone."""
    if headings:
        starts = table.titles[-1:] + headings  # the first may stand above the header
        texts = ["", *(as_text(filled(table.rows[place])[0]).lstrip("# ") for place in starts)]
        sections = np.searchsorted(starts, np.arange(len(table.rows)), side="right")
        table.add_column(HEADING, [texts[i] for i in sections])


def set_aside(table: Table) -> None:
    """Leave only the rows of data in a table."""
    keys = _key_columns(table)
    width = len(table.header)
    sure = np.ones(len(table), bool)
    for column in keys:
        sure &= table.map(column, _STARTS_AS_DATUM)
    first = table.kept[sure][0] if sure.any() else table.body + 1
    listed = width == 1 and not sure.any()  # names alone, among which no footnote would show
    sure[-3:] = False  # a total may stand beside one column of counts
    ends = first, len(table.rows) if listed else max(table.kept[sure][-1:], default=first)
    if not isinstance(table.rows, Columns):
        sure &= np.fromiter(map(len, table.rows), int)[table.kept] <= width
    found: dict[str, list[int]] = {}
    for place in table.kept[~sure].tolist():
        row = table.row(place)
        if kind := _kind(table, row, keys, place, ends):
            found.setdefault(kind, []).append(place)
        elif filled(row[width:]):
            raise DataError(
                f"Row {table.number(place)} has {len(filled(row))} values under "
                f"{len(filled(table.header))} headers. Quote cells that hold the delimiter, or "
                "give delimiter=."
            )
    table.totals = found.get("total", [])
    asides = [place for places in found.values() for place in places]
    table.kept = table.kept[~np.isin(table.kept, asides)]
    if not len(table):
        raise DataError(
            f"There are no rows of data under the header {table.header[:8]}. For a test with no "
            "failures, use srm.FailureTimes([], end=...)."
        )
    blank = found.pop("blank", [])
    last = table.kept[-1]
    if headings := found.pop("heading", []):
        found["heading"] = [place for place in headings if place < last]
        found.setdefault("footnote", []).extend(place for place in headings if place > last)
        _headings_as_column(table, found["heading"])
    table.awaited = []
    for kind, places in found.items():
        table.leave_out(kind, places)
    _blank_rows(table, blank)
    remarks = (
        place for kind in ("heading", "footnote", "comment") for place in found.get(kind, ())
    )
    _refuse_partial(table, [*table.titles, *remarks])
