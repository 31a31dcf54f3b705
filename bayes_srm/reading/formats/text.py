"""Bytes to text, and delimited text to rows."""

import codecs
import contextlib
import csv
import io
import itertools
import re
import warnings
from collections.abc import Iterable, Iterator

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.reading import options as limits
from bayes_srm.reading.formats import header
from bayes_srm.reading.formats.header import HEAD
from bayes_srm.reading.formats.sheet import Columns, Row, Sheet, check_size, filled, skeleton
from bayes_srm.reading.options import MAX_BYTES, Options

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LONG = 100_000  # bytes
_START = 200_000  # the characters that show the delimiter
_TYPED = re.compile(r"[-+.\deE ]+|true|false", re.I).fullmatch
# the last as `uniq -c` writes it
_WHOLE_LINE = "\0"
_WIDE_GAPS = "  "
_TALLY = "\1"
_MARKED = (",", ";", "\t", "|")
_DELIMITERS = (*_MARKED, _WIDE_GAPS, " ", _TALLY)


def _guess_encoding(raw: bytes, notes: list[str]) -> str:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    start = raw[:2000]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        if not raw.isascii():
            raw.decode()
    except UnicodeDecodeError as error:
        from charset_normalizer import from_bytes

        around = raw[raw.rfind(b"\n", 0, error.start) + 1 :][:100_000]
        matches = from_bytes(around)
        # Short Western text fits many code pages equally; only words, never numbers, depend on it.
        western = not matches or any("cp1252" in match.could_be_from_charset for match in matches)
        name = "cp1252" if western else matches[0].encoding
        notes.append(f"text taken as {name}")
        return name
    return "utf-8"


def decode(raw: bytes, options: Options, notes: list[str]) -> str:
    """The file's text."""
    encoding = options.encoding or _guess_encoding(raw, notes)
    try:
        text = raw.decode(encoding).replace("\ufeff", "").rstrip("\x1a\0")
    except (UnicodeError, LookupError):
        raise DataError(
            f"The file is not text in {encoding}. Give encoding=, or save it as UTF-8 CSV or xlsx."
        ) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise DataError(
            f"Line {line} holds a NUL byte, so the file is damaged or binary. Save it again as "
            "CSV, xlsx or JSON."
        )
    return text


def _split(text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text, newline=None)
    if delimiter == _WIDE_GAPS:
        return (re.split(r"\s{2,}|\t", line.strip()) if line.strip() else [] for line in lines)
    if delimiter == _TALLY:
        return (line.split(None, 1) if re.match(r"\s*\d+ ", line) else [line] for line in lines)
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    if csv.field_size_limit() < MAX_BYTES:
        csv.field_size_limit(MAX_BYTES)  # a bug's description can be long
    # Tuples of strings cost the garbage collector nothing, where lists would double the time.
    return map(tuple, csv.reader(lines, delimiter=delimiter, skipinitialspace=True))


def _sample(text: str, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    with contextlib.suppress(csv.Error):
        rows.extend(itertools.islice(filter(filled, _split(text[:_START], delimiter)), HEAD))
    return rows


def _merit(rows: list[Row], delimiter: str, options: Options) -> tuple[int, ...]:
    """First a header that the rows fit, then known names in it; without one, the numbers decide."""
    names, body, score = header.find(rows, options)
    data = [cells for cells in map(filled, rows[body:]) if all(map(header.is_datum, cells))]
    if names is None:
        widths = {len(row) for row in rows[body:]}
        even = len(widths) == 1 and widths != {1} and delimiter in (*_MARKED, _TALLY)
        return 0, 0, len(rows[body:] if even else data), len(data) == 1 and len(data[0])
    fits = sum(len(row) == len(names) for row in rows[body:])
    mostly = 2 * fits >= len(rows) - body
    splits = len(names) > 1 and delimiter in _MARKED
    if not (score and mostly) and not (splits and mostly and fits):
        return 0, bool(score) and splits, len(data), 0
    return 1 + (splits and mostly), score, fits - len(rows), splits, splits and delimiter != ","


def _delimiter(text: str, options: Options) -> str:
    tried = (mark for mark in _DELIMITERS if mark not in ";\t|" or mark in text[:_START])
    samples = {delimiter: _sample(text, delimiter) for delimiter in (_WHOLE_LINE, *tried)}
    best = max(samples, key=lambda delimiter: _merit(samples[delimiter], delimiter, options))
    names, body, _ = header.find(samples[best], options)
    if best != _WHOLE_LINE or names is not None or options.decimal == ",":
        return best
    # With no header, 1,310 in every row may be one number or two.
    for mark in (",", " "):
        if len(rows := samples[mark][body:]) > 1 and all(len(row) == 2 for row in rows):
            if len(options.columns) > 1 or any(str(c) == "2" for c in options.columns.values()):
                return mark
            raise DataError(
                f"A row such as {mark.join(map(str, rows[0]))!r} may be one number or two columns. "
                f"Give delimiter={mark!r} for two, or decimal=',' for one."
            )
    return best


def _count_lines(raw: bytes, delimiter: str) -> int:
    """Count the rows before parsing them. A line break between quotes starts none."""
    end = b"\n" if b"\n" in raw else b"\r"
    data = np.frombuffer(raw, np.uint8)
    marks = {*(",;\t" if delimiter == _WHOLE_LINE else delimiter).encode()}
    lines, *cells = (int(np.count_nonzero(data == mark)) for mark in (ord(end), *marks))
    if lines > limits.MAX_ROWS and b'"' in raw:
        quotes = np.frombuffer(skeleton(raw, end + b'"'), np.uint8) == ord('"')
        lines = int(np.count_nonzero(~(quotes | np.logical_xor.accumulate(quotes))))
    # One long line is a column lying down.
    check_size(max(lines, sum(cells) // (lines + 1)), sum(cells) * bool(delimiter.strip(" ")))
    return lines


def _regular(raw: bytes, sample: list[Row], delimiter: str, lines: int) -> Columns | None:
    """A long table whose first rows are of one width, by pandas' much faster parser."""
    widths = {len(row) for row in sample}
    if len(raw) < _LONG or len(widths) != 1 or widths == {1} or delimiter not in _MARKED:
        return None
    import pandas as pd

    check_size(0, lines * max(widths))
    # pandas is fastest where it infers text itself, and warns where a part of a column is none.
    typed = {i for row in sample for i, cell in enumerate(row) if _TYPED(str(cell))}
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                io.BytesIO(raw),
                sep=delimiter,
                header=None,
                dtype=dict.fromkeys(typed, object) or None,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=b'"' in raw,  # else the cells are stripped later
            )
    except (ValueError, pd.errors.DtypeWarning):  # the careful way reads it, or says what is wrong
        return None
    return Columns(frame) if all(dtype.kind in "OU" for dtype in frame.dtypes) else None


def read(text: str, options: Options) -> Sheet:
    """The rows of delimited text."""
    hint = re.match(r'"?sep=(.)"?[ \t]*(?=[\r\n])', text, re.IGNORECASE)
    text = text[hint.end() :] if hint else text
    delimiter = options.delimiter or (hint[1] if hint else _delimiter(text, options))
    lines = _count_lines(raw := text.encode(errors="replace"), delimiter)
    if columns := _regular(raw, _sample(text, delimiter)[:-1], delimiter, lines):
        return Sheet(columns, delimiter=delimiter)
    try:
        # The sentinel comes out as a row of its own unless an open quote has swallowed it.
        rows = list(
            _split(text + ("" if text.endswith(("\n", "\r")) else "\n") + "\x01", delimiter)
        )
    except (csv.Error, ValueError) as error:
        raise DataError(f"The file is not sound CSV ({error}). Save it again.") from None
    if tuple(rows.pop()) != ("\x01",):
        raise DataError(f"Row {len(rows) + 1} opens a quote that is never closed. Close it.")
    return Sheet(rows, delimiter=delimiter)
