"""Rows of cells as they come from a source, before anything is understood."""

import dataclasses
import datetime
import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, TypeAlias, cast

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.numerics.arguments import is_number
from bayes_srm.reading import options
from bayes_srm.reading.cells import numerals

Cell: TypeAlias = str | float
Row: TypeAlias = Sequence[Cell]

UNSAVED = "a formula with no saved value"
_COLOUR = re.compile(r"\x1b\[[\d;]*m")  # as copied from a terminal


@dataclasses.dataclass
class Sheet:
    """The rows, of which the user knows the first as number `first`, and what to say of them."""

    rows: Sequence[Row]
    first: int = 1
    notes: list[str] = dataclasses.field(default_factory=list)
    cautions: list[str] = dataclasses.field(default_factory=list)
    delimiter: str = ","
    day_zero: datetime.date = datetime.date(1899, 12, 30)  # of a spreadsheet's day numbers
    gaps_are_cells: bool = False  # whether an empty row is a row of empty cells
    remarks: Sequence[str] = ()  # the text around the table
    paged: bool = False  # whether it may be one page of an interface's reply


class Columns(Sequence[Row]):
    """Rows that are held as a DataFrame's columns. Only those that are read become cells."""

    def __init__(self, frame: Any, header: list[str] | None = None) -> None:
        self._top = [header] if header else []  # without one, all is text already
        self._arrays = [column.array for _, column in frame.items()]
        self._length = len(frame) + len(self._top)
        start = (map(as_cell, array[:100].tolist()) for array in self._arrays)
        self._start = [*self._top, *map(list, zip(*start, strict=True))]  # which is read often

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, place: Any) -> Any:
        if isinstance(places := range(self._length)[place], range):
            return [self[i] for i in places]
        if places < len(self._start):
            return self._start[places]
        return [as_cell(array[places - len(self._top)]) for array in self._arrays]

    def some(self, column: int, places: Any) -> list[Cell]:
        """A column's cells in some rows below the header."""
        return list(map(as_cell, self._arrays[column].take(places - len(self._top)).tolist()))

    def column(self, place: int) -> Any:
        """A column's cells."""
        if not self._top:
            return self._arrays[place]
        return [self._top[0][place], *map(as_cell, self._arrays[place].tolist())]


def check_size(rows: int, cells: int = 0) -> None:
    """Refuse a table past the limits. Each source calls this before it converts a cell."""
    if rows > options.MAX_ROWS + 100 or cells > options.MAX_CELLS:
        raise DataError(
            f"The table passes the limit of {options.MAX_ROWS:,} rows or {options.MAX_CELLS:,} "
            f"cells. {options.TOO_LARGE}"
        )


def skeleton(raw: bytes, marks: bytes) -> bytes:
    """Only these marks of a text, from which its size can be told without parsing it."""
    return raw.translate(None, bytes({*range(256)} - {*marks}))


def as_cell(value: object) -> Cell:
    """Any value of a workbook, a DataFrame or JSON as text or a number."""
    if isinstance(value, str):
        return value
    if is_number(value):
        number: float = value  # type: ignore[assignment]
        return "" if number != number else float(number) if abs(number) < 1e300 else math.inf
    if isinstance(value, dict):  # a tracker's object, such as a label
        inner = (
            value[k] for k in ("name", "title", "value", "node", "nodes", "edges") if k in value
        )
        return as_cell(next(inner, "yes" if value else ""))
    if isinstance(value, list | np.ndarray):
        return "|".join(str(as_cell(item)) for item in value)
    if value is None or str(value) in ("NaT", "<NA>"):
        return ""
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else str(value)


def tidy(cell: Cell) -> Cell:
    """A cell without what cannot be seen."""
    if not isinstance(cell, str):
        return cell
    if not (cell.isascii() and cell.isprintable()):
        cell = _COLOUR.sub("", unicodedata.normalize("NFKC", cell))
    return cell.strip().strip("\u200b")


def filled(row: Row) -> list[Cell]:
    """The cells that hold anything."""
    return [cell for cell in map(tidy, row) if cell != ""]


def as_text(cell: Cell) -> str:
    """A cell as text; a whole number has no decimal point."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def is_numeric(cell: Cell) -> bool:
    """Whether a cell holds a number, in any spelling."""
    return not isinstance(cell, str) or numerals.readings(cell) is not None


def texts_of(cells: list[Cell]) -> list[str]:
    """`as_text` of many cells."""
    return cast(list[str], cells) if {*map(type, cells)} == {str} else list(map(as_text, cells))


def tidy_all(cells: list[Cell]) -> list[Cell]:
    """`tidy` of many cells. Plain text, the usual case, is told at one look."""
    if (
        (texts := texts_of(cells)) is cells
        and (all_text := "".join(texts)).isascii()
        and "\x1b" not in all_text
    ):
        return list(map(str.strip, texts))
    return list(map(tidy, cells))
