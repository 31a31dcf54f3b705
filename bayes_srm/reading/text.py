"""Bytes to text, and delimited text to rows."""

import codecs
import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator

from bayes_srm.errors import DataError
from bayes_srm.reading.options import MAX_BYTES, Options
from bayes_srm.reading.table import HEAD, Row, find_header, header_score, is_numeric

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WHOLE_LINE, _WIDE_GAPS = "\0", "  "
_DELIMITERS = (",", ";", "\t", "|", _WIDE_GAPS, " ")


def _guess_encoding(raw: bytes, notes: list[str]) -> str:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    start = raw[:2000]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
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
    lines = io.StringIO(text, newline=None)
    if delimiter == _WIDE_GAPS:
        yield from ((n, re.split(r"\s{2,}|\t", line.strip())) for n, line in enumerate(lines, 1))
        return
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)  # type: ignore[assignment]
    if csv.field_size_limit() < MAX_BYTES:
        csv.field_size_limit(MAX_BYTES)  # a bug's description can be long
    # The sentinel comes out as a row of its own unless an open quote has swallowed it.
    reader = csv.reader(
        itertools.chain(lines, ["\x01"]), delimiter=delimiter, skipinitialspace=True
    )
    for number, cells in enumerate(reader, 1):
        if cells and cells[-1].endswith("\x01"):
            if cells != ["\x01"]:
                raise DataError(f"Row {number} opens a quote that is never closed. Close it.")
            return
        yield number, cells  # type: ignore[misc]


def _head(text: str, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    with contextlib.suppress(DataError, csv.Error):  # the sample may end inside a quote
        rows.extend(itertools.islice(_split(text[:500_000], delimiter), HEAD))
    return rows


def _delimiter(text: str, options: Options) -> str:
    """The delimiter that gives the most telling header; without one, the numbers decide."""

    def merit(delimiter: str) -> tuple[int, ...]:
        rows = _head(text, delimiter)
        index = find_header(rows, options)
        if index is None:
            filled = [[cell for cell in cells if cell.strip()] for _, cells in rows]  # type: ignore[union-attr]
            numeric = [cells for cells in filled if cells and all(map(is_numeric, cells))]
            return 0, len(numeric), len(numeric) == 1 and len(numeric[0])
        header = rows[index][1]
        fits = sum(len(cells) == len(header) for _, cells in rows[index + 1 :])
        mostly, splits = 2 * fits >= len(rows) - index - 1, len(header) > 1 and delimiter != " "
        return 1 + mostly, header_score(header, options), fits, splits

    return max((_WHOLE_LINE, *_DELIMITERS), key=merit)


def rows(text: str, options: Options) -> tuple[Iterator[Row], str]:
    """The numbered rows of delimited text, and the delimiter."""
    hint = re.match(r'"?sep=(.)"?[ \t]*(?=[\r\n])', text, re.IGNORECASE)
    text = text[hint.end() :] if hint else text
    delimiter = options.delimiter or (hint[1] if hint else _delimiter(text, options))
    return _split(text, delimiter), delimiter
