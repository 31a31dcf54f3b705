"""A sheet of an xlsx workbook, with what its cells do not show: formulas, merges, hidden rows."""

import io
import itertools
import re
import warnings
import zipfile
from typing import Any

from bayes_srm.errors import DataError
from bayes_srm.reading import options as limits
from bayes_srm.reading.formats.sheet import UNSAVED, Cell, Sheet, as_cell, check_size
from bayes_srm.reading.options import Options, listing

# openpyxl's quick mode gives values alone, so these few facts come from the sheet's XML.
_ROW = re.compile(rb"<(?:\w+:)?row\b[^>]*>")
_FAR_RIGHT = re.compile(rb'c r="([A-Z]{3})(\d+)"')
_MERGE = re.compile(rb'<(?:\w+:)?mergeCell [^>]*ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^>]*)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</[^>]*>)"
    rb"\s*(?:<(?:\w+:)?v>([^<]*))?"
)


def _choose(book: Any, wanted: str | int | None, cautions: list[str]) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # the stated size is often wrong
    if wanted is None:
        starts = {
            k: itertools.islice(v.iter_rows(values_only=True), 200) for k, v in sheets.items()
        }
        used = [name for name, rows in starts.items() if any(any(row) for row in rows)]
        shown = [name for name in used if sheets[name].sheet_state == "visible"] or used
        if len(shown) > 1:
            raise DataError(f"The workbook has the sheets {shown}. Choose one with sheet=.")
        if hidden := [name for name in used if name not in shown]:
            cautions.append(
                f"The workbook's hidden sheets {hidden} were not read. To read one, give sheet=."
            )
        return sheets[(shown or list(sheets))[0]]
    if isinstance(wanted, int) and 0 <= wanted < len(sheets):
        return list(sheets.values())[wanted]
    for name, sheet in sheets.items():
        if name.strip().casefold() == str(wanted).strip().casefold():
            return sheet
    raise DataError(f"There is no sheet {wanted!r}. Choose sheet= from {list(sheets)}.")


def _put(rows: list[list[Cell]], row: int, column: int, cell: Cell) -> None:
    if row <= len(rows):
        rows[row - 1] += [""] * (column - len(rows[row - 1]))
        rows[row - 1][column - 1] = cell


def _mark_formulas(rows: list[list[Cell]], xml: bytes, never_calculated: bool) -> None:
    """A library that writes formulas leaves them no value, or 0 for all."""
    from openpyxl.utils.cell import coordinate_to_tuple

    formulas = _FORMULA.findall(xml)
    stand_ins = never_calculated and all(value in (b"", b"0") for _, value in formulas)
    for attributes, value in formulas:
        place = re.search(rb'\br="(\w+)"', attributes)
        if place and (stand_ins or not (value or b't="str"' in attributes)):
            row, column = coordinate_to_tuple(place[1].decode())
            _put(rows, row, column, UNSAVED)


def _fill_merges(rows: list[list[Cell]], xml: bytes) -> None:
    """A word or date merged down rows holds for each. A number may be their sum, so it stays."""
    from openpyxl.utils.cell import range_boundaries

    for area in _MERGE.findall(xml):
        column, top, _, bottom = range_boundaries(area.decode())
        cell = "".join(
            c for row in rows[top - 1 : top] for c in row[column - 1 : column] if isinstance(c, str)
        )
        for row in range(top + 1, min(bottom, len(rows)) + 1 if cell else 0):
            _put(rows, row, column, cell)


def _hidden(tags: list[bytes], rows: list[list[Cell]]) -> list[int]:
    places = (
        re.search(rb'\br="(\d+)"', tag) for tag in tags if re.search(rb'hidden="(1|true)"', tag)
    )
    numbers = (int(place[1]) for place in places if place)
    return [n for n in numbers if n <= len(rows) and any(cell != "" for cell in rows[n - 1])]


def _check_sheet(xml: bytes) -> None:
    """Tell a sheet's size from its XML. A cell far to the right brings all those before it."""
    from openpyxl.utils.cell import column_index_from_string

    check_size(xml.count(b"<row"))
    far = {row: column for column, row in _FAR_RIGHT.findall(xml)}
    check_size(0, sum(column_index_from_string(column.decode()) for column in far.values()))


def _read(raw: bytes, options: Options) -> Sheet:
    import openpyxl

    cautions: list[str] = []
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(item.file_size for item in archive.infolist()) > limits.MAX_BYTES:
            raise DataError(
                f"The workbook unpacks to over {limits.MAX_BYTES // 10**6} MB. {limits.TOO_LARGE}"
            )
        for name in archive.namelist():
            if "worksheets/" in name:
                _check_sheet(archive.read(name))
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        sheet = _choose(book, options.sheet, cautions)
        xml = archive.read(sheet._worksheet_path)
        never_calculated = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    tags = _ROW.findall(xml)
    rows = []
    cells = 0
    for row in sheet.iter_rows(
        values_only=True
    ):  # gaps come as cells, which the XML does not count
        rows.append([as_cell(value) for value in row])
        check_size(len(rows), cells := cells + len(row))
    _mark_formulas(rows, xml, never_calculated)
    _fill_merges(rows, xml)
    if hidden := _hidden(tags, rows):
        cautions.append(
            f"The sheet has hidden rows ({listing(hidden)}), which are read like the rest. "
            "To leave them out, delete them or give where=."
        )
    return Sheet(
        list(rows),
        1,
        [f"sheet {sheet.title!r}"],
        cautions,
        day_zero=book.epoch.date(),
        gaps_are_cells=True,
    )


def read(raw: bytes, options: Options) -> Sheet:
    """The rows of the chosen sheet."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which are not read
            return _read(raw, options)
    except DataError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise DataError(
            "The file is not a sound xlsx workbook. Save it again, or as CSV."
        ) from error
