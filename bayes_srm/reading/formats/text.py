"""Decode bytes to text, and split delimited text into rows."""

import codecs
import contextlib
import csv
import io
import itertools
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from bayes_srm._options import option
from bayes_srm.errors import DataError
from bayes_srm.reading import options as limits
from bayes_srm.reading.formats import header
from bayes_srm.reading.formats.sheet import (
    DataFrameRows,
    Row,
    Sheet,
    check_size,
    is_numeric,
    keep_bytes,
    non_empty,
)
from bayes_srm.reading.options import Options

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF16_SAMPLE_BYTES = 2000
_CODE_PAGE_SAMPLE_BYTES = 100_000
_DELIMITER_SAMPLE_CHARACTERS = 200_000
_MIN_BYTES_FOR_PANDAS = 100_000

# Three ways to split a line are passed around as if they were delimiters.
_NO_DELIMITER = "\0"  # each line is one cell
_ALIGNED_COLUMNS = "  "  # a tab, or two spaces or more
_COUNT_THEN_LABEL = "\1"  # as `uniq -c` writes
_CSV_DELIMITERS = (",", ";", "\t", "|")

_DELIMITER_HINT = re.compile(r'"?sep=(.)"?[ \t]*(?=[\r\n])', re.IGNORECASE)  # Excel's first line
_NUMBER_OR_BOOL = re.compile(r"[-+.\deE ]+|true|false", re.I)
_SEVERAL_NUMBERS = re.compile(r"[\d.]+(\s+[\d.]+){2,}")
_SENTINEL = "\x01"


def _guess_code_page(raw: bytes, bad_byte: int) -> str:
    """The encoding of text that is not UTF-8, judged from the line of the first bad byte on."""
    from charset_normalizer import from_bytes

    line_start = raw.rfind(b"\n", 0, bad_byte) + 1
    matches = from_bytes(raw[line_start : line_start + _CODE_PAGE_SAMPLE_BYTES])
    # Short Western text fits many code pages equally. The choice affects words, but no numbers.
    if not matches or any("cp1252" in match.could_be_from_charset for match in matches):
        return "cp1252"
    return matches[0].encoding


def _guess_encoding(raw: bytes, notes: list[str]) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    # In UTF-16, one of the two bytes of each ASCII character is zero.
    start = raw[:_UTF16_SAMPLE_BYTES]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        if not raw.isascii():
            raw.decode("utf-8")
    except UnicodeDecodeError as error:
        encoding = _guess_code_page(raw, error.start)
        notes.append(f"text taken as {encoding}")
        return encoding
    return "utf-8"


def decode(raw: bytes, options: Options, notes: list[str]) -> str:
    """The file's text. A guess at its code page is added to `notes`."""
    encoding = options.encoding or _guess_encoding(raw, notes)
    try:
        text = raw.decode(encoding)
    except (UnicodeError, LookupError):
        raise DataError(
            f"The file is not text in {encoding}. Give {option('encoding')}, or save it as UTF-8 "
            "CSV or xlsx."
        ) from None
    text = text.replace("\ufeff", "")  # byte order marks
    text = text.rstrip("\x1a\0")  # the end-of-file mark of DOS, and padding
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise DataError(
            f"Line {line} holds a NUL byte, so the file is damaged or binary. Save it again as "
            "CSV, xlsx or JSON."
        )
    return text


def _split_rows(text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text, newline=None)
    if delimiter == _ALIGNED_COLUMNS:
        return (re.split(r"\s{2,}|\t", line.strip()) if line.strip() else [] for line in lines)
    if delimiter == _COUNT_THEN_LABEL:
        return (line.split(None, 1) if re.match(r"\s*\d+ ", line) else [line] for line in lines)
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    if csv.field_size_limit() < limits.MAX_BYTES:
        csv.field_size_limit(limits.MAX_BYTES)  # a bug's description can be long
    # The garbage collector stops tracking tuples of strings. Lists would double the time.
    return map(tuple, csv.reader(lines, delimiter=delimiter, skipinitialspace=True))


def _sample_rows(text: str, delimiter: str) -> list[Row]:
    """The first non-empty rows, up to any that cannot be parsed."""
    sample: list[Row] = []
    with contextlib.suppress(csv.Error):
        rows = _split_rows(text[:_DELIMITER_SAMPLE_CHARACTERS], delimiter)
        sample.extend(itertools.islice(filter(non_empty, rows), header.N_TOP_ROWS))
    return sample


class _DelimiterRank(NamedTuple):
    """How well a delimiter splits a sample. Ranks compare field by field, and higher is better."""

    header_fit: int = 0  # 1 if most rows fit a header, 2 if a CSV delimiter also splits that header
    name_score: int = 0  # for the known names in the header
    row_score: int = 0  # the number of good rows, or under a fitting header minus that of the rest
    tie_break: int = 0


def _numeric_rows(rows: list[Row]) -> list[Row]:
    """The non-empty cells of those rows that hold nothing but numbers and dates."""
    return [cells for cells in map(non_empty, rows) if all(map(header.is_number_or_date, cells))]


def _rank_without_header(body: list[Row], delimiter: str) -> _DelimiterRank:
    numeric_rows = _numeric_rows(body)
    widths = {len(row) for row in body}
    is_rectangular = len(widths) == 1 and widths != {1}
    if is_rectangular and delimiter in (*_CSV_DELIMITERS, _COUNT_THEN_LABEL):
        n_good_rows = len(body)
    else:
        n_good_rows = len(numeric_rows)
    # A single line is best split into as many numbers as possible.
    n_values = len(numeric_rows[0]) if len(numeric_rows) == 1 else 0
    return _DelimiterRank(row_score=n_good_rows, tie_break=n_values)


def _is_crammed(row: Row) -> bool:
    """Whether some cell is really several numbers, which white space separates."""
    return any(
        _SEVERAL_NUMBERS.fullmatch(str(cell).strip()) and not is_numeric(cell) for cell in row
    )


def _rank_delimiter(rows: list[Row], delimiter: str, options: Options) -> _DelimiterRank:
    """Prefer a header that the rows fit, then known names in it, then rows of numbers."""
    names, body_start, score = header.find(rows, options)
    body = rows[body_start:]
    if names is None:
        return _rank_without_header(body, delimiter)
    if sum(map(_is_crammed, body)) > len(body) / 2:
        return _DelimiterRank()
    n_fitting = sum(len(row) == len(names) for row in body)
    most_fit = 2 * n_fitting >= len(body)
    splits_header = len(names) > 1 and delimiter in _CSV_DELIMITERS
    if most_fit and (score or (splits_header and n_fitting)):
        return _DelimiterRank(
            header_fit=2 if splits_header else 1,
            name_score=score,
            row_score=n_fitting - len(rows),
            tie_break=splits_header and delimiter != ",",  # a comma may be a decimal mark
        )
    return _DelimiterRank(
        name_score=score > 0 and splits_header, row_score=len(_numeric_rows(body))
    )


def _guess_delimiter(text: str, options: Options) -> str:
    start = text[:_DELIMITER_SAMPLE_CHARACTERS]
    present = [delimiter for delimiter in ";\t|" if delimiter in start]
    # The earliest of these wins a tie.
    candidates = (_NO_DELIMITER, ",", *present, _ALIGNED_COLUMNS, " ", _COUNT_THEN_LABEL)
    samples = {delimiter: _sample_rows(start, delimiter) for delimiter in candidates}
    best = max(candidates, key=lambda each: _rank_delimiter(samples[each], each, options))
    names, body_start, _ = header.find(samples[best], options)
    if best != _NO_DELIMITER or names is not None or options.decimal == ",":
        return best

    # With no header, 1,310 in every row may be one number or two.
    columns = options.columns.values()
    wants_two_columns = len(columns) > 1 or any(str(column) == "2" for column in columns)
    for delimiter in (",", " "):
        rows = samples[delimiter][body_start:]
        if len(rows) > 1 and all(len(row) == 2 for row in rows):
            if wants_two_columns:
                return delimiter
            example = delimiter.join(map(str, rows[0]))
            raise DataError(
                f"A row such as {example!r} may be one number or two columns. Give "
                f"{option('delimiter', delimiter)} for two, or {option('decimal', ',')} for one."
            )
    return best


def _count_bytes(raw: bytes, wanted: bytes) -> int:
    """How many bytes are among the wanted ones."""
    data = np.frombuffer(raw, np.uint8)
    return sum(int(np.count_nonzero(data == byte)) for byte in set(wanted))


def _count_rows(raw: bytes) -> int:
    """The number of line breaks. If that is over the limit, those between quotes are left out."""
    line_break = b"\n" if b"\n" in raw else b"\r"
    n_lines = _count_bytes(raw, line_break)
    if n_lines <= limits.MAX_ROWS or b'"' not in raw:
        return n_lines
    is_quote = np.frombuffer(keep_bytes(raw, line_break + b'"'), np.uint8) == ord('"')
    is_quoted = is_quote | np.logical_xor.accumulate(is_quote)
    return int(np.count_nonzero(~is_quoted))


def _check_text_size(raw: bytes, n_rows: int, delimiter: str) -> None:
    """Refuse too large a table before it is parsed."""
    separators = ",;\t" if delimiter == _NO_DELIMITER else delimiter
    n_separators = _count_bytes(raw, separators.encode())
    # One long line of values is read as a column, so its length counts as rows.
    mean_width = n_separators // (n_rows + 1)
    # Spaces also pad cells, so their number is no measure of the cells.
    n_cells = n_separators if delimiter.strip(" ") else 0
    check_size(max(n_rows, mean_width), n_cells)


def _read_with_pandas(
    raw: bytes, sample: list[Row], delimiter: str, n_rows: int
) -> DataFrameRows | None:
    """The fast path, for a long CSV file whose first rows have one width. None if it fails."""
    widths = {len(row) for row in sample}
    is_rectangular = len(widths) == 1 and widths != {1}
    if len(raw) < _MIN_BYTES_FOR_PANDAS or not is_rectangular or delimiter not in _CSV_DELIMITERS:
        return None
    import pandas as pd

    check_size(0, n_rows * max(widths))
    # Every cell must stay text. pandas is fastest where it infers that itself, so only the columns
    # that it might convert get a dtype. It warns if it converts a part of any other.
    dtypes = {
        column: object
        for row in sample
        for column, cell in enumerate(row)
        if _NUMBER_OR_BOOL.fullmatch(str(cell))
    }
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                io.BytesIO(raw),
                sep=delimiter,
                header=None,
                dtype=dtypes or None,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=b'"' in raw,  # needed only before quotes: cells are stripped later
            )
    except (ValueError, pd.errors.DtypeWarning):
        return None  # the slow path reads it, or says what is wrong
    is_all_text = all(dtype.kind in "OU" for dtype in frame.dtypes)
    return DataFrameRows(frame) if is_all_text else None


def _read_all_rows(text: str, delimiter: str) -> list[Row]:
    """The slow path, which allows rows of any width."""
    # The sentinel comes out as a row of its own unless an open quote has swallowed it.
    ending = _SENTINEL if text.endswith(("\n", "\r")) else "\n" + _SENTINEL
    try:
        rows = list(_split_rows(text + ending, delimiter))
    except (csv.Error, ValueError) as error:
        raise DataError(f"The file is not sound CSV ({error}). Save it again.") from None
    last_row = rows.pop()
    if tuple(last_row) != (_SENTINEL,):
        raise DataError(f"Row {len(rows) + 1} opens a quote that is never closed. Close it.")
    return rows


def read(text: str, options: Options) -> Sheet:
    """The rows of delimited text."""
    delimiter = options.delimiter
    if hint := _DELIMITER_HINT.match(text):
        text = text[hint.end() :]
        delimiter = delimiter or hint[1]
    delimiter = delimiter or _guess_delimiter(text, options)

    raw = text.encode(errors="replace")
    n_rows = _count_rows(raw)
    _check_text_size(raw, n_rows, delimiter)
    sample = _sample_rows(text, delimiter)[:-1]  # the last row may have been cut short
    if rows := _read_with_pandas(raw, sample, delimiter, n_rows):
        return Sheet(rows, delimiter=delimiter)
    return Sheet(_read_all_rows(text, delimiter), delimiter=delimiter)
