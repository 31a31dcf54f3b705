"""Any source as numbered rows of cells, each a string or a number."""

import csv
import datetime
import io
import itertools
import json
import math
import os
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

from bayes_srm.errors import DataError
from bayes_srm.numerics.arrays import is_number
from bayes_srm.reading import text
from bayes_srm.reading.options import MAX_BYTES, MAX_CELLS, MAX_ROWS, Options
from bayes_srm.reading.table import Cell, Row, Table

_TOO_LARGE = "Export fewer rows or columns, or group the failures into counts."


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value
    if is_number(value):
        return "" if value != value else float(value) if abs(value) < 1e300 else math.inf
    if isinstance(value, dict):  # a tracker's object, such as a label
        return str(value.get("name", value.get("value", "yes" if value else "")))
    if isinstance(value, list):
        return "|".join(str(_cell(item)) for item in value)
    if value is None or str(value) in ("NaT", "<NA>"):
        return ""
    return value.isoformat() if isinstance(value, datetime.date) else str(value)


def _cells(rows: Iterable[Iterable[Any]], first: int = 1) -> Iterator[Row]:
    return ((number, [_cell(value) for value in row]) for number, row in enumerate(rows, first))


def _collect(rows: Iterable[Row]) -> list[Row]:
    """The rows that hold anything, within the limits."""
    kept, cells = [], 0
    for row in rows:
        cells += len(row[1])
        if row[0] > MAX_ROWS + 100 or cells > MAX_CELLS:
            raise DataError(
                f"The table passes the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. "
                + _TOO_LARGE
            )
        if any(not isinstance(cell, str) or cell.strip() for cell in row[1]):
            kept.append(row)
    return kept


def _sheet(book: Any, wanted: str | int | None) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # the stated size is often wrong
    if wanted is None:
        starts = {
            k: itertools.islice(v.iter_rows(values_only=True), 200) for k, v in sheets.items()
        }
        filled = [name for name, rows in starts.items() if any(any(row) for row in rows)]
        if len(filled) > 1:
            raise DataError(f"The workbook has the sheets {filled}. Choose one with sheet=.")
        return sheets[(filled or list(sheets))[0]]
    if isinstance(wanted, int) and 0 <= wanted < len(sheets):
        return list(sheets.values())[wanted]
    for name, sheet in sheets.items():
        if name.strip().casefold() == str(wanted).strip().casefold():
            return sheet
    raise DataError(f"There is no sheet {wanted!r}. Choose sheet= from {list(sheets)}.")


def _workbook(raw: bytes, options: Options, notes: list[str]) -> list[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(item.file_size for item in archive.infolist()) > MAX_BYTES:
                raise DataError(
                    f"The workbook unpacks to over {MAX_BYTES // 10**6} MB. {_TOO_LARGE}"
                )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            sheet = _sheet(book, options.sheet)
            notes.append(f"sheet {sheet.title!r}")
            return _collect(_cells(sheet.iter_rows(values_only=True)))
    except DataError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise DataError(
            "The file is not a sound xlsx workbook. Save it again, or as CSV."
        ) from error


def _json_rows(content: Any) -> Iterable[Iterable[Any]]:
    """The header and the rows, from the shapes that trackers and pandas write."""
    if isinstance(content, dict):
        if isinstance(content.get("columns"), list) and isinstance(content.get("data"), list):
            return [content["columns"], *content["data"]]
        lists = [
            v for v in content.values() if v and isinstance(v, list) and isinstance(v[0], dict)
        ]
        if len(lists) == 1:
            return _json_rows(lists[0])
        columns = {k: list(v.values()) if isinstance(v, dict) else v for k, v in content.items()}
        if columns and all(isinstance(column, list) for column in columns.values()):
            return [columns, *itertools.zip_longest(*columns.values())]
    elif isinstance(content, list) and all(isinstance(item, dict) for item in content):
        items = [
            item | item["fields"] if isinstance(item.get("fields"), dict) else item
            for item in content
        ]
        names = dict.fromkeys(name for item in items for name in item)
        return itertools.chain([names], ([item.get(name) for name in names] for item in items))
    elif isinstance(content, list):
        return [item if isinstance(item, list) else [item] for item in content]
    raise DataError("The JSON holds no table. Give a list of objects, or an object of lists.")


def _json(content: str) -> list[Row]:
    decoder, values, place = json.JSONDecoder(), [], 0
    try:
        while place < len(content):  # one value, one per line, or pages end to end
            value, place = decoder.raw_decode(content, place)
            values.append(value)
            while place < len(content) and content[place].isspace():
                place += 1
        if len(values) > 1:
            values = [[item for v in values for item in (v if isinstance(v, list) else [v])]]
        return _collect(_cells(_json_rows(values[0]), first=0))
    except DataError:
        raise
    except (ValueError, RecursionError, TypeError) as error:
        raise DataError(f"The file is not sound JSON ({error}). Export it again.") from None


def _bytes(source: Any) -> bytes:
    if hasattr(source, "read"):
        content = source.read(MAX_BYTES + 1)
        raw = content.encode() if isinstance(content, str) else content
    elif os.path.getsize(source) > MAX_BYTES:
        raw = None
    else:
        with open(source, "rb") as file:
            raw = file.read(MAX_BYTES + 1)
    if raw is None or len(raw) > MAX_BYTES:
        raise DataError(f"The file is over the limit of {MAX_BYTES // 10**6} MB. {_TOO_LARGE}")
    return raw


def _frame(frame: Any) -> list[Row]:
    frame = frame.to_frame() if frame.ndim == 1 else frame
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    elif frame.index.dtype.kind == "M":
        frame = frame.reset_index(names="date")
    header = [[str(name) for name in frame.columns]]
    return _collect(_cells(itertools.chain(header, frame.itertuples(index=False, name=None)), 0))


def load(source: Any, options: Options) -> Table:
    """Read a path, an open file, or a DataFrame. The content, not the name, tells the format."""
    notes: list[str] = []
    if hasattr(source, "iloc"):
        return Table(_frame(source), options, notes)
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        raise TypeError(
            f"read takes a path, an open file or a DataFrame, not {type(source).__name__}."
        )
    raw = _bytes(source)
    if raw.startswith(b"PK\x03\x04"):
        return Table(_workbook(raw, options, notes), options, notes)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(
            "This is an old .xls workbook, or one with a password. Save it as xlsx or CSV."
        )
    if options.sheet is not None:
        raise DataError("The file is not a workbook, so it has no sheets. Leave out sheet=.")
    content = text.decode(raw, options, notes)
    if fenced := re.fullmatch(r"\s*```\w*\r?\n(.*)```\s*", content, re.DOTALL):
        content = "\n" + fenced[1]  # as pasted from a chat; the rows keep their numbers
    first = re.sub(r"\A(\s*(//|#).*\n)*\s*", "", content[:1000])
    if first[:1] == "{" or (first[:1] == "[" and not first[1:2].isalpha()):
        return Table(_json(content.strip()), options, notes)
    rows, delimiter = text.rows(content, options)
    try:
        return Table(_collect(rows), options, notes, delimiter)
    except csv.Error as error:
        raise DataError(f"The file is not sound CSV ({error}). Save it again.") from None
