"""A sheet as a table: its header, its rows of data, and its columns by role."""

import copy
import operator
import re
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.numerics.arrays import Array
from bayes_srm.reading import vocabulary
from bayes_srm.reading.cells import date_parsing, numerals
from bayes_srm.reading.formats import header
from bayes_srm.reading.formats.sheet import (
    UNSAVED,
    Cell,
    Columns,
    Row,
    Sheet,
    as_text,
    filled,
    is_numeric,
    texts_of,
    tidy,
    tidy_all,
)
from bayes_srm.reading.options import Options

HEADING = "heading"
_SAMPLE = 300  # the rows from which to tell what a column holds
_DURATION = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_SMALL = re.compile(r"\d{1,4}").fullmatch
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800}


def factorize(values: Any) -> tuple[Array, list[Any]]:
    """Each value's place among the distinct ones, and those. Work is then done once for each."""
    import pandas as pd

    texts = isinstance(values, pd.arrays.ArrowExtensionArray)  # which are never made into objects
    codes, distinct = pd.factorize(
        values if texts else np.asarray(values, object), use_na_sentinel=False
    )
    return codes, np.asarray(distinct, object).tolist()


def _by_day(stamps: Any, sample: list[str]) -> tuple[Array, list[Cell]] | None:
    """As `factorize`, but one stamp stands for all that start alike. None unless the date does."""
    import pandas as pd

    width = 1 + max(map(len, date_parsing.without_clocks(sample)))
    series = pd.Series(stamps)
    if pd.api.types.infer_dtype(series) != "string":
        return None
    codes, starts = factorize(series.str.slice(0, width).array)
    places = np.empty(len(starts), np.intp)
    places[codes] = np.arange(len(codes))
    cells = series.take(places).tolist()
    days = date_parsing.without_clocks(cells)
    shared = np.flatnonzero(np.bincount(codes) > 1)
    whole = all(starts[i][: width - 1].startswith(days[i].rstrip()) for i in shared)
    return (codes, cells) if whole else None


class Table:
    """The rows under a header, of which `kept` are the record's.

    `notes`, `cautions` and `left_out` collect what the user must be told.
    """

    def __init__(self, sheet: Sheet, options: Options) -> None:
        self.sheet = sheet
        self.options = options
        self.notes = list(sheet.notes)
        self.cautions = list(sheet.cautions)
        self.left_out: dict[str, list[int]] = {}
        self.used: list[int] = []
        self.totals: list[int] = []
        self.awaited = [HEADING]  # a column that options may name before it has been made
        self.unit: str | None = None  # as the file names it
        self.date_order: str | None = None  # of day, month and year, once a column has shown it
        self._columns: dict[int, tuple[Array, list[Cell]]] = {}
        rows = header.upright(sheet.rows, options)
        self.across = rows is not None  # whether the user's file has these rows as columns
        self.rows = rows or sheet.rows
        self.notes += ["intervals across the columns"] * self.across
        names, self.body, _ = header.find(self.rows, options)
        top = header.top(self.rows)
        if not top:
            raise DataError("The file is empty. Give a table of failures.")
        self.titles = [place for place, _ in top if place < self.body - (names is not None)]
        self.header = self._header(names, top)
        self.kept = np.arange(self.body, len(self.rows))
        self._sampled: tuple[Array | None, dict[int, list[str]]] = None, {}
        self.keys = [self._key(column) for column in range(len(self.header))]

    def _key(self, column: int) -> str:
        """A header's meaning. "Created" may stand above counts, and "Found" above dates."""
        key = vocabulary.key(self.header[column])
        for role, counted in (("date", "~count"), ("closed", "~fixed")):
            if key in vocabulary.WORDS[role] and self.share(column, _SMALL) > 0.8:
                return counted
        dated = {"found": "~created", "detected": "~created", "fixed": "resolved"}
        return dated[key] if key in dated and self.holds_dates(column) else key

    def _header(self, names: list[Cell] | None, top: list[tuple[int, list[Cell]]]) -> list[str]:
        if any(all(map(is_numeric, cells)) for place, cells in top if place in self.titles):
            raise DataError(
                f"There are numbers above the header, which is row {self.number(self.body - 1)}. "
                "Keep one table in the file, with its header on top."
            )
        self.leave_out("title", self.titles)
        below = [self.rows[place] for place, _ in top if place >= self.body]
        if names is None:
            if len(below) == 1:  # one line of numbers is a column lying down
                self.rows = [*self.rows[: self.body], *([cell] for cell in filled(below[0]))]
            return [f"column {i + 1}" for i in range(len(self.rows[self.body]))]
        # R writes its row names under no header at all.
        numbered = (
            len(row) == len(names) + 1 and row[0] == str(i) for i, row in enumerate(below, 1)
        )
        return [""] * (len(below) > 1 and all(numbered)) + [as_text(tidy(name)) for name in names]

    def __len__(self) -> int:
        return len(self.kept)

    def number(self, place: int) -> int:
        """A row's number as the user sees it."""
        return int(place) + (1 if self.across else self.sheet.first)

    def leave_out(self, reason: str, places: Sequence[int] | Array) -> None:
        """Note rows that are not counted."""
        if len(places):
            numbers = (np.asarray(places) + self.number(0)).tolist()
            self.left_out[reason] = self.left_out.get(reason, []) + numbers

    def drop(self, reason: str, unwanted: Array) -> None:
        """Take rows out of the table, and note them."""
        self.leave_out(reason, self.kept[unwanted])
        self.kept = self.kept[~unwanted]

    def part(self, wanted: Array) -> Self:
        """A table of some of the rows. The whole's totals do not hold for it."""
        other = copy.copy(self)
        other.kept = self.kept[wanted]
        other.totals = []
        for name in ("notes", "cautions", "left_out", "used", "_columns"):
            setattr(other, name, copy.copy(getattr(self, name)))
        return other

    def use(self, column: int) -> None:
        """Note that the record rests on a column."""
        if column not in self.used:
            self.used.append(column)
            self.refuse(
                column,
                self.map(column, lambda cell: cell == UNSAVED)
                if UNSAVED in self._column(column)[1]
                else False,
                "open the workbook in a spreadsheet program and save it, so that it is calculated.",
            )

    # Cells

    def row(self, place: int) -> Row:
        """A row's tidy cells, at least as many as the header has."""
        return [*map(tidy, self.rows[place]), *[""] * (len(self.header) - len(self.rows[place]))]

    def raw(self, column: int) -> Any:
        """A column's cells as they came, in every row of the sheet."""
        if isinstance(self.rows, Columns):
            return self.rows.column(column)
        try:
            return list(map(operator.itemgetter(column), self.rows))
        except IndexError:
            return [row[column] if len(row) > column else "" for row in self.rows]

    def _column(self, column: int) -> tuple[Array, list[Cell]]:
        if column not in self._columns:
            raw = self.raw(column)
            stamps = len(raw) > 10 * _SAMPLE and self.holds_dates(column)
            codes, cells = (stamps and _by_day(raw, self.sample(column))) or factorize(raw)
            self._columns[column] = codes, tidy_all(cells)
        return self._columns[column]

    def coded(self, column: int) -> tuple[Array, list[Cell]]:
        """A column, as in `factorize`. Some of the cells may be those of other rows."""
        codes, cells = self._column(column)
        return codes[self.kept], cells

    def map(self, column: int, f: Callable[[str], object], kind: type = bool) -> Array:
        """A function of each cell's text."""
        codes, cells = self.coded(column)
        return np.fromiter(map(f, texts_of(cells)), kind, len(cells))[codes]

    def rewrite(self, column: int, f: Callable[[Cell], Cell]) -> None:
        """Change a column's cells."""
        codes, cells = self._column(column)
        self._columns[column] = codes, list(map(f, cells))

    def add_column(self, name: str, cells: list[str]) -> None:
        """Add a column that has a cell for every row of the sheet."""
        width = len(self.header)
        self.rows = [[*self.row(place)[:width], cell] for place, cell in enumerate(cells)]
        self.header = [*self.header, name]
        self.keys = [*self.keys, vocabulary.key(name)]

    def cells(self, column: int) -> list[Cell]:
        """A column's cells."""
        codes, cells = self.coded(column)
        return [cells[code] for code in codes.tolist()]

    def words(self, column: int) -> list[str]:
        """A column's cells as text."""
        return list(map(as_text, self.cells(column)))

    def is_empty(self, column: int) -> bool:
        """Whether no row has anything in a column."""
        if self.sample(column):
            return False
        codes, cells = self.coded(column)
        return all(cells[code] == "" for code in codes)

    @property
    def sampled(self) -> Array:
        """Some rows from all over the table."""
        return self.kept[:: len(self) // _SAMPLE + 1]

    def sample(self, column: int) -> list[str]:
        """The texts in a column, of the `sampled` rows."""
        if self._sampled[0] is not self.kept:
            self._sampled = self.kept, {}
        if column not in (known := self._sampled[1]):
            places = self.sampled
            if isinstance(self.rows, Columns):
                cells = self.rows.some(column, places)
            else:
                cells = [
                    cell for i in places.tolist() for cell in self.rows[i][column : column + 1]
                ]
            known[column] = list(map(as_text, filled(cells)))
        return known[column]

    def share(self, column: int, test: Callable[[str], object]) -> float:
        """The share of a column's texts that pass a test, by a sample."""
        texts = self.sample(column)
        return sum(bool(test(text)) for text in texts) / max(len(texts), 1)

    def holds_dates(self, column: int) -> bool:
        """Whether most of a column's texts are dates."""
        texts = [text for text in self.sample(column) if not date_parsing.is_no_date(text)]
        texts = texts[:: len(texts) // 12 + 1]
        return sum(map(date_parsing.looks_like_date, texts)) > 0.7 * len(texts)

    # Columns

    def all_named(self, name: object, option: str) -> list[int]:
        """The columns that the user names, or numbers from 1. Jira repeats a header for a list."""
        if isinstance(name, list | tuple):
            return [column for one in name for column in self.all_named(one, option)]
        for spell in (str, vocabulary.plain, vocabulary.key):
            wanted = spell(str(name))
            found = [i for i, header in enumerate(self.header) if spell(header) == wanted]
            if found and wanted and wanted[0] != "~":
                return found
        if name in self.awaited:
            return []
        if "," in str(name):  # a list, as the command line gives it
            return self.all_named(str(name).split(","), option)
        if str(name).isdecimal() and 1 <= int(str(name)) <= len(self.header):
            return [int(str(name)) - 1]
        raise DataError(
            f"No column is named {name!r}. Choose {option} from {self.header[:30]}, or give the "
            "column's number."
        )

    def named(self, name: object, option: str) -> int:
        """The one column that the user names."""
        first, *others = self.all_named(name, option)
        if others:
            raise DataError(
                f"Several columns are named {name!r}. In {option}, give the column's number."
            )
        return first

    def all_for(self, role: str) -> list[int]:
        """The columns that could play a role. An empty one cannot make a record."""
        options = self.options
        if role in options.columns:
            name = options.columns[role]
            return [] if name is None else self.all_named(name, "columns=")
        asked = [*filter(None, options.columns.values()), *(options.effort or ())]
        taken = {i for name in asked for i in self.all_named(name, "columns= and effort=")}
        needed = role in (*vocabulary.ESSENTIAL_ROLES, "number", "distinct")
        for tier in vocabulary.ROLES[role]:
            found = [i for i, key in enumerate(self.keys) if key in tier and i not in taken]
            if found := [i for i in found if not (needed and self.is_empty(i))]:
                return found
        return []

    def has(self, *roles: str) -> bool:
        """Whether some column could play one of these roles."""
        return any(self.all_for(role) for role in roles)

    def empty_for(self, *roles: str) -> list[str]:
        """The headers that promise one of these roles, over no values."""
        keys = {key for role in roles for tier in vocabulary.ROLES[role] for key in tier}
        return [
            self.header[i] for i, key in enumerate(self.keys) if key in keys and self.is_empty(i)
        ]

    def spare(self) -> list[int]:
        """The named columns that no option speaks of."""
        options = self.options
        asked = [
            *options.columns.values(),
            *(options.effort or ()),
            *(options.where or ()),
            options.by,
        ]
        taken = self.all_named([name for name in asked if name], "the options")
        return [i for i, name in enumerate(self.header) if name and i not in taken]

    def find(self, role: str) -> int | None:
        """The column that plays a role, if any."""
        found = self.all_for(role)
        if len(found) > 1 and any(self.cells(i) != self.cells(found[0]) for i in found[1:]):
            raise DataError(
                f"The columns {[self.header[i] for i in found]} could each be the {role}. "
                f"Choose one with columns={{{role!r}: ...}}, by name or number."
            )
        return found[0] if found else None

    # Numbers

    def error(self, index: int, column: int, problem: str) -> DataError:
        """An error about one cell."""
        cell = self.row(self.kept[index])[column]
        number = self.number(self.kept[index])
        value = (
            as_text(cell)
            if isinstance(cell, float) or cell == UNSAVED
            else repr(cell[:40])
            if cell
            else "empty"
        )
        place = f"Column {number}, row" if self.across else f"Row {number}, column"
        return DataError(f"{place} {self.header[column]!r}, is {value}: {problem}")

    def refuse(self, column: int, bad: Array | bool, problem: str) -> None:
        """Raise for the first cell that `bad` marks."""
        if np.any(bad):
            raise self.error(int(np.argmax(bad)), column, problem)

    def _duration(self, text: str) -> float | None:
        if not (match := _DURATION.fullmatch(text)):
            return None
        self.unit = self.options.unit if self.options.unit in _SECONDS else "hour"
        return (
            float(np.dot([*map(float, match.groups())], [3600, 60, 1])) / _SECONDS[self.unit or ""]
        )

    def _values(self, column: int, whole: bool) -> tuple[Array, Array]:
        """A column's numbers, NaN where there is none, and where a cell could be two."""
        codes, cells = self.coded(column)
        texts = {
            i: cell for i in np.unique(codes).tolist() if isinstance(cell := cells[i], str) and cell
        }
        mark = self.options.decimal or numerals.decimal_mark(texts.values())
        if mark is None and any(not text.isdigit() for text in texts.values()):
            others = (cell for place in self.kept[:2000] for cell in self.rows[place])
            mark = numerals.decimal_mark({cell for cell in others if isinstance(cell, str)})
        values = np.array([np.nan if isinstance(cell, str) else cell for cell in cells])
        unsure = np.zeros(len(cells), bool)
        timed = all(map(_DURATION.fullmatch, texts.values()))
        for i, text in texts.items():
            value = self._duration(text) if timed and not whole else None
            if value is None:
                value = numerals.value(
                    text, mark, self.options.decimal, whole, self.sheet.delimiter
                )
            values[i] = np.nan if value is None else value
            unsure[i] = value is None
        return values[codes], unsure[codes]

    def peek(self, column: int) -> Array:
        """A column's numbers, NaN where there is none, without relying on it."""
        return self._values(column, False)[0]

    def numbers(self, column: int, whole: bool = False, blanks: bool = False) -> Array:
        """A column's numbers. `blanks` allows empty cells, as NaN."""
        self.use(column)
        values, unsure = self._values(column, whole)
        empty = self.map(column, lambda text: not text)
        self.refuse(
            column, unsure, "its mark may set off decimals or thousands. Give decimal='.' or ','."
        )
        self.refuse(
            column, empty & (not blanks), "a number is needed. Fill it in, with 0 for none."
        )
        self.refuse(column, ~np.isfinite(values) & ~empty, "that is not a number. Correct it.")
        return values

    def counts(self, column: int) -> Array:
        """A column of counts."""
        values = self.numbers(column, whole=True)
        bad = (values < 0) | (values % 1 != 0)
        self.refuse(column, bad, "a count is a whole number, 0 or more. Correct it.")
        return values

    def check_total(self, column: int, values: Array) -> bool:
        """Refuse a last total row that is not the column's sum. Returns whether one is."""
        for place in self.totals[-1:]:
            cells = self.row(place)
            cell = cells[column]
            stated = numerals.readings(cell) if isinstance(cell, str) else {".": cell}
            if not stated or any(str(cell).lower().startswith("sub") for cell in cells):
                break
            if values.sum() not in stated.values():
                raise DataError(
                    f"Row {self.number(place)} gives the total of {self.header[column]!r} as "
                    f"{as_text(cell)}, but the rows add up to {values.sum():.15g}. Correct one of "
                    "them, or remove the total."
                )
            return True
        return False
