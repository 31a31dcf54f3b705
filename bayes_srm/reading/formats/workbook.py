"""A sheet of an xlsx workbook, with its uncalculated formulas, merged cells and hidden rows."""

import io
import itertools
import re
import warnings
import zipfile
from typing import Any

from bayes_srm._options import option
from bayes_srm.errors import DataError
from bayes_srm.reading import options as limits
from bayes_srm.reading.formats.sheet import UNCALCULATED, Cell, Sheet, as_cell, check_size
from bayes_srm.reading.options import Options, listing

# openpyxl's fast read-only mode gives nothing but values, so these come from the sheet's XML.
_ROW_TAG = re.compile(rb"<(?:\w+:)?row\b[^>]*>")
_FAR_RIGHT_CELL = re.compile(rb'c r="([A-Z]{3})(\d+)"')  # in column AAA or beyond
_MERGED_RANGE = re.compile(rb'<(?:\w+:)?mergeCell [^>]*ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA_CELL = re.compile(  # captures the cell's attributes and its saved value
    rb"<(?:\w+:)?c ([^>]*)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</[^>]*>)"
    rb"\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_ROWS_CHECKED_FOR_VALUES = 200


def _has_values(worksheet: Any) -> bool:
    first_rows = itertools.islice(worksheet.iter_rows(values_only=True), _ROWS_CHECKED_FOR_VALUES)
    return any(any(row) for row in first_rows)


def _default_worksheet(worksheets: dict[str, Any], cautions: list[str]) -> Any:
    """The only worksheet with values. Hidden ones count only if no visible one has any."""
    with_values = [name for name, worksheet in worksheets.items() if _has_values(worksheet)]
    visible = [name for name in with_values if worksheets[name].sheet_state == "visible"]
    candidates = visible or with_values
    if len(candidates) > 1:
        raise DataError(
            f"The workbook has the sheets {candidates}. Choose one with {option('sheet')}."
        )
    if hidden := [name for name in with_values if name not in candidates]:
        cautions.append(
            f"The workbook's hidden sheets {hidden} were not read. To read one, give "
            f"{option('sheet')}."
        )
    names = candidates or list(worksheets)
    return worksheets[names[0]]


def _choose_worksheet(book: Any, wanted: str | int | None, cautions: list[str]) -> Any:
    worksheets = {worksheet.title: worksheet for worksheet in book.worksheets}
    for worksheet in worksheets.values():
        worksheet.reset_dimensions()  # the stated size is often wrong
    if wanted is None:
        return _default_worksheet(worksheets, cautions)
    if isinstance(wanted, int) and 0 <= wanted < len(worksheets):
        return list(worksheets.values())[wanted]
    for name, worksheet in worksheets.items():
        if name.strip().casefold() == str(wanted).strip().casefold():
            return worksheet
    # The command line gives a position as text.
    for position, worksheet in enumerate(worksheets.values()):
        if wanted == str(position):
            return worksheet
    raise DataError(
        f"There is no sheet {wanted!r}. Choose {option('sheet')} from {list(worksheets)}."
    )


def _get_cell(rows: list[list[Cell]], row: int, column: int) -> Cell:
    """The cell in a row and column that count from 1. Beyond the values it is empty."""
    if 1 <= row <= len(rows) and column <= len(rows[row - 1]):
        return rows[row - 1][column - 1]
    return ""


def _set_cell(rows: list[list[Cell]], row: int, column: int, cell: Cell) -> None:
    """Set the cell in a row and column that count from 1. A row may be padded, but is not added."""
    if row <= len(rows):
        cells = rows[row - 1]
        cells.extend([""] * (column - len(cells)))
        cells[column - 1] = cell


def _mark_uncalculated(rows: list[list[Cell]], xml: bytes, never_calculated: bool) -> None:
    """Mark formulas with no true value. A library that writes them saves none, or 0 for all."""
    from openpyxl.utils.cell import coordinate_to_tuple

    formulas = _FORMULA_CELL.findall(xml)
    all_placeholders = never_calculated and all(value in (b"", b"0") for _, value in formulas)
    for attributes, value in formulas:
        address = re.search(rb'\br="(\w+)"', attributes)
        has_value = value or b't="str"' in attributes  # a text result may be empty
        if address and (all_placeholders or not has_value):
            row, column = coordinate_to_tuple(address[1].decode())
            _set_cell(rows, row, column, UNCALCULATED)


def _fill_merged_cells(rows: list[list[Cell]], xml: bytes) -> None:
    """Copy a word or date into each row that it spans. Not a number, which may be their sum."""
    from openpyxl.utils.cell import range_boundaries

    for cell_range in _MERGED_RANGE.findall(xml):
        column, top, _, bottom = range_boundaries(cell_range.decode())
        cell = _get_cell(rows, top, column)
        if isinstance(cell, str) and cell:
            for row in range(top + 1, min(bottom, len(rows)) + 1):
                _set_cell(rows, row, column, cell)


def _hidden_row_numbers(rows: list[list[Cell]], xml: bytes) -> list[int]:
    """The numbers of the hidden rows that are not empty."""
    numbers = []
    for tag in _ROW_TAG.findall(xml):
        if not re.search(rb'hidden="(1|true)"', tag):
            continue
        if reference := re.search(rb'\br="(\d+)"', tag):
            number = int(reference[1])
            if number <= len(rows) and any(cell != "" for cell in rows[number - 1]):
                numbers.append(number)
    return numbers


def _check_worksheet_size(xml: bytes) -> None:
    from openpyxl.utils.cell import column_index_from_string

    check_size(xml.count(b"<row"))
    # openpyxl pads a row up to its last cell, so one cell far to the right counts as many.
    last_columns = {row: column for column, row in _FAR_RIGHT_CELL.findall(xml)}
    n_cells = sum(column_index_from_string(column.decode()) for column in last_columns.values())
    check_size(0, n_cells)


def _check_workbook_size(archive: zipfile.ZipFile) -> None:
    """Refuse too large a workbook before openpyxl loads it."""
    if sum(member.file_size for member in archive.infolist()) > limits.MAX_BYTES:
        raise DataError(
            f"The workbook unpacks to over {limits.MAX_BYTES // 10**6} MB. "
            f"{limits.TOO_LARGE_ADVICE}"
        )
    for name in archive.namelist():
        if "worksheets/" in name:
            _check_worksheet_size(archive.read(name))


def _read_rows(worksheet: Any) -> list[list[Cell]]:
    rows = []
    n_cells = 0
    for row in worksheet.iter_rows(values_only=True):
        rows.append([as_cell(value) for value in row])
        # Check the size again, since openpyxl fills gaps with cells that are not in the XML.
        n_cells += len(row)
        check_size(len(rows), n_cells)
    return rows


def _read_workbook(raw: bytes, options: Options) -> Sheet:
    import openpyxl

    cautions: list[str] = []
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        _check_workbook_size(archive)
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        worksheet = _choose_worksheet(book, options.sheet, cautions)
        xml = archive.read(worksheet._worksheet_path)
        never_calculated = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    rows = _read_rows(worksheet)
    _mark_uncalculated(rows, xml, never_calculated)
    _fill_merged_cells(rows, xml)
    if hidden := _hidden_row_numbers(rows, xml):
        cautions.append(
            f"The sheet has hidden rows ({listing(hidden)}), which are read like the rest. "
            f"To leave them out, delete them or give {option('where')}."
        )
    return Sheet(
        rows,
        notes=[f"sheet {worksheet.title!r}"],
        cautions=cautions,
        spreadsheet_epoch=book.epoch.date(),
        empty_rows_are_cells=True,
    )


def read(raw: bytes, options: Options) -> Sheet:
    """The rows of the chosen worksheet."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns about styles, which are not read
            return _read_workbook(raw, options)
    except DataError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise DataError(
            "The file is not a sound xlsx workbook. Save it again, or as CSV."
        ) from error
