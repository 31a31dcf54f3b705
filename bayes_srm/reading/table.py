"""Rows as a table: its header, its columns by role, and the numbers in them."""

import re
import unicodedata
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.numerics.arrays import Array
from bayes_srm.reading import numerals, vocabulary
from bayes_srm.reading.options import Options

Cell: TypeAlias = str | float
Row: TypeAlias = tuple[int, list[Cell]]  # its number as the user sees it, and its cells

HEAD = 60  # rows in which to look for the header
_TOTAL = re.compile(
    r"\**(grand |sub-? ?)?(totals?|sum|summe|gesamt|totale?|totaal|all)\b[\w\s]{0,20}:?\**", re.I
)
_COLOUR = re.compile(r"\x1b\[[\d;]*m")  # as copied from a terminal
_COMMENT = re.compile(r"```|#(?!\d|(N/A|NA|NV|[A-Z/0_]+[!?])$|#{2,}$)")  # but not a sheet's #REF!
_DATE = re.compile(r"\d[-/.]\w+[-/.]\d")


def is_numeric(cell: Cell) -> bool:
    """Whether a cell holds a number, in any spelling."""
    return not isinstance(cell, str) or numerals.readings(cell) is not None


def _tidy(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    if not (cell.isascii() and cell.isprintable()):
        cell = _COLOUR.sub("", unicodedata.normalize("NFKC", cell))
    return cell.strip().strip("\u200b")


def _dated(cells: Sequence[Cell]) -> bool:
    return any(_DATE.search(str(cell)) for cell in cells)


def header_score(cells: Sequence[Cell], options: Options) -> int:
    """How many cells name a known column; 0 unless one of them could make a record."""
    keys = {vocabulary.key(cell) for cell in cells if isinstance(cell, str)}
    asked = {vocabulary.key(name) for name in options.columns.values() if isinstance(name, str)}
    if not keys & (vocabulary.ESSENTIAL | asked):
        return 0
    return len(keys & vocabulary.KNOWN) + 2 * len(keys & asked)


def find_header(rows: Sequence[Row], options: Options) -> int | None:
    """The index of the header row: the best that comes before the data's second row."""
    best, index, data_rows = (0, False), None, 0
    for place, (_, cells) in enumerate(rows[:HEAD]):
        filled = [cell for cell in map(_tidy, cells) if cell != ""]
        numeric = [cell for cell in filled if is_numeric(cell)]
        merit = header_score(filled, options), not numeric
        # Of equals the later wins, since a title may repeat a column's name.
        if merit[0] and merit >= best and (merit > best or not data_rows):
            best, index, data_rows = merit, place, 0
        elif index is not None and (numeric or _dated(filled)):
            data_rows += 1
            if data_rows > 5:
                break
    return index


def _is_total(filled: Sequence[Cell]) -> bool:
    """Whether a row's one word calls it a total, wherever that stands, or its first word does."""
    if len(filled) > 40 or not any(isinstance(c, str) and _TOTAL.fullmatch(c) for c in filled):
        return False
    words = [str(cell) for cell in filled if not is_numeric(cell)]
    labelled = len(words) == 1 or _TOTAL.fullmatch(str(filled[0]))
    return bool(labelled) and not _dated(words)


def _is_sentence(cells: Sequence[Cell]) -> bool:
    """Whether a row is one cell of several words, and no date."""
    filled = [cell for cell in cells if cell != ""]
    words = str(filled[0]).split()
    if len(filled) > 1 or len(words) < 3 or words[0][0].isdigit():
        return False
    return len(words) > 6 or not re.search(r"\d,? \d{4}", str(filled[0]))


def listing(numbers: Sequence[int]) -> str:
    """Row numbers, cut short."""
    more = f" and {len(numbers) - 6:,} more" if len(numbers) > 6 else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:6]))}{more}"


class Table:
    """The data rows under a header. `notes` and `left_out` collect what the user must be told."""

    def __init__(
        self, rows: list[Row], options: Options, notes: list[str], delimiter: str = ","
    ) -> None:
        self.options, self.notes, self.delimiter = options, notes, delimiter
        self.left_out: dict[str, list[int]] = {}
        self.used: list[int] = []
        if not rows:
            raise DataError("The file is empty. Give a table of failures.")
        index = find_header(rows, options)
        if index is None:
            index, rows = self._unnamed(rows)
        if index > 0:
            if any(
                all(is_numeric(c) for c in cells if _tidy(c) != "") for _, cells in rows[:index]
            ):
                raise DataError(
                    f"There are numbers above the header, which is row {rows[index][0]}. "
                    "Keep one table in the file, with its header on top."
                )
            self.leave_out("title", [number for number, _ in rows[:index]])
        self.header = [str(_tidy(cell)) for cell in rows[index][1]]
        self.keys = [vocabulary.key(name) for name in self.header]
        self.totals: list[Row] = []
        self.rows = self._body(rows[index + 1 :])

    def _unnamed(self, rows: list[Row]) -> tuple[int, list[Row]]:
        """A table with no known header: its own last row of words, or else column numbers."""
        for index, (_, cells) in enumerate(rows[:HEAD]):
            if any(is_numeric(cell) for cell in cells):
                if (
                    index
                    and len(rows[index - 1][1]) >= len(cells)
                    and not any(map(is_numeric, rows[index - 1][1]))
                ):
                    return index - 1, rows
                break
        else:
            return 0, rows
        if len(rows) == index + 1:  # one line of numbers is a column lying down
            rows = [*rows[:index], *((rows[index][0], [c]) for c in cells if _tidy(c) != "")]
        names: list[Cell] = [f"column {i + 1}" for i in range(len(rows[index][1]))]
        return index, [*rows[:index], (0, names), *rows[index:]]

    def _body(self, rows: list[Row]) -> list[Row]:
        width, kept = len(self.header), []
        named = sum(name != "" for name in self.header)
        # R writes its row names under no header at all.
        if len(rows) > 1 and all(
            len(cells) == width + 1 and cells[0] == str(i) for i, (_, cells) in enumerate(rows, 1)
        ):
            self.header, self.keys, width = ["", *self.header], ["", *self.keys], width + 1
        for number, raw in rows:
            cells = [_tidy(cell) for cell in raw] + [""] * (width - len(raw))
            filled = [cell for cell in cells if cell != ""]
            first = filled[0] if filled and isinstance(filled[0], str) else ""
            if not filled or (_COMMENT.match(first) and not _dated(filled[:40])):
                self.leave_out("comment", [number])
            elif cells[:width] == self.header:
                self.leave_out("repeated header", [number])
            elif _is_total(filled):
                self.totals.append((number, cells))
                self.leave_out("total", [number])
            elif any(cell != "" for cell in cells[width:]):
                raise DataError(
                    f"Row {number} has {len(filled)} values under {named} headers. Quote cells "
                    "that hold the delimiter, or give delimiter=."
                )
            else:
                kept.append((number, cells))
        while kept and _is_sentence(kept[-1][1]) and not _is_sentence(kept[0][1]):
            self.leave_out("footnote", [kept.pop()[0]])
        if not kept:
            raise DataError(
                f"There are no rows of data under the header {self.header[:8]}. For a test with no "
                "failures, use srm.FailureTimes([], end=...)."
            )
        return kept

    def leave_out(self, reason: str, numbers: Sequence[int]) -> None:
        """Note rows that are not counted."""
        if numbers:
            self.left_out.setdefault(reason, []).extend(numbers)

    def drop(self, reason: str, unwanted: Sequence[bool] | Array) -> None:
        """Take rows out of the table, and note them."""
        pairs = list(zip(self.rows, unwanted, strict=True))
        self.leave_out(reason, [row[0] for row, out in pairs if out])
        self.rows = [row for row, out in pairs if not out]

    def named(self, name: object, option: str) -> int:
        """The column that the user names, or numbers from 1."""
        for spell in (str, vocabulary.plain, vocabulary.key):
            found = [i for i, header in enumerate(self.header) if spell(header) == spell(str(name))]
            if len(found) == 1:
                return found[0]
        if str(name).isdecimal() and 1 <= int(str(name)) <= len(self.header):
            return int(str(name)) - 1
        raise DataError(
            f"No single column is named {name!r}. Choose {option} from {self.header[:30]}, or give "
            "the column's number."
        )

    def all_for(self, role: str) -> list[int]:
        """The columns that could play a role."""
        if role in self.options.columns:
            name = self.options.columns[role]
            return [] if name is None else [self.named(name, "columns=")]
        asked = [*filter(None, self.options.columns.values()), *(self.options.effort or ())]
        taken = {self.named(name, "columns= and effort=") for name in asked}
        for tier in vocabulary.ROLES[role]:
            if found := [i for i, key in enumerate(self.keys) if key in tier and i not in taken]:
                return found
        return []

    def find(self, role: str) -> int | None:
        """The column that plays a role, if any."""
        found = self.all_for(role)
        if len(found) > 1 and any(self.cells(i) != self.cells(found[0]) for i in found[1:]):
            raise DataError(
                f"The columns {[self.header[i] for i in found]} could each be the {role}. "
                f"Choose one with columns={{{role!r}: ...}}, by name or number."
            )
        return found[0] if found else None

    def cells(self, column: int) -> list[Cell]:
        """A column's cells."""
        return [cells[column] for _, cells in self.rows]

    def words(self, column: int) -> list[str]:
        """A column's cells as text; a whole number has no decimal point."""
        return [c if isinstance(c, str) else f"{c:.15g}" for c in self.cells(column)]

    def error(self, index: int, column: int, problem: str) -> DataError:
        """An error about one cell."""
        number, cells = self.rows[index]
        cell = cells[column]
        value = f"{cell:.15g}" if isinstance(cell, float) else repr(cell[:40]) if cell else "empty"
        return DataError(f"Row {number}, column {self.header[column]!r}, is {value}: {problem}")

    def refuse(self, column: int, bad: Array, problem: str) -> None:
        """Raise for the first cell that `bad` marks."""
        if np.any(bad):
            raise self.error(int(np.argmax(bad)), column, problem)

    def numbers(self, column: int, whole: bool = False, blanks: bool = False) -> Array:
        """A column's numbers. `blanks` allows empty cells, as NaN."""
        if column not in self.used:
            self.used.append(column)
        cells = self.cells(column)
        texts = {cell for cell in cells if isinstance(cell, str) and cell}
        others = {cell for _, row in self.rows[:2000] for cell in row if isinstance(cell, str)}
        mark = self.options.decimal or numerals.decimal_mark(texts) or numerals.decimal_mark(others)
        known = {
            t: numerals.value(t, mark, self.options.decimal, whole, self.delimiter) for t in texts
        }
        values = np.array([known.get(c, np.nan) if isinstance(c, str) else c for c in cells], float)
        unsure = np.array([isinstance(c, str) and c in known and known[c] is None for c in cells])
        self.refuse(
            column, unsure, "its mark may set off decimals or thousands. Give decimal='.' or ','."
        )
        empty = np.array([cell == "" for cell in cells], bool)
        self.refuse(
            column, empty & (not blanks), "a number is needed. Fill it in, with 0 for none."
        )
        self.refuse(column, ~np.isfinite(values) & ~empty, "that is not a number. Correct it.")
        return values

    def counts(self, column: int) -> Array:
        """A column of counts, checked against any total row."""
        values = self.numbers(column, whole=True)
        bad = (values < 0) | (values % 1 != 0)
        self.refuse(column, bad, "a count is a whole number, 0 or more. Correct it.")
        return values

    def check_total(self, column: int, values: Array) -> None:
        """Refuse a last total row that is not the column's sum."""
        for number, cells in self.totals[-1:]:
            cell = cells[column]
            stated = numerals.readings(cell) if isinstance(cell, str) else {".": cell}
            partial = any(str(cell).lower().startswith("sub") for cell in cells)
            if stated and not partial and values.sum() not in stated.values():
                raise DataError(
                    f"Row {number} gives the total of {self.header[column]!r} as {cell}, but the "
                    f"rows add up to {values.sum():.15g}. Correct one of them, or remove the total."
                )
