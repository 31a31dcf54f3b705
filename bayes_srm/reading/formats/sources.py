"""Any source as a sheet of cells. The content, not the name, tells the format."""

import dataclasses
import io
import os
import re
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from bayes_srm.errors import DataError
from bayes_srm.reading import options as limits
from bayes_srm.reading.formats import archives, json_pages, markup, text, workbook
from bayes_srm.reading.formats.sheet import Columns, Sheet, check_size
from bayes_srm.reading.options import Options

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | IO[Any] | pd.DataFrame | pd.Series"

_UNREAD: dict[bytes | tuple[bytes, ...], str] = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as xlsx or CSV",
    (b"MIME-Version:", b"From: <Saved by"): "a web archive (MHTML). Save it as HTML or CSV",
    b"%PDF": "a PDF. Export the table as CSV",
    b"SQLite format": "a database. Give the DataFrame from pandas.read_sql",
    b"ARROW1": "a Feather file. Give the DataFrame from pandas.read_feather",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive. Unpack it first",
    b"7z\xbc\xaf": "a 7z archive. Unpack it first",
}


def _frame(frame: "pd.DataFrame | pd.Series") -> Sheet:
    check_size(len(frame), frame.size)
    frame = frame.to_frame() if frame.ndim == 1 else frame
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    elif frame.index.dtype.kind == "M":
        frame = frame.reset_index(names="date")
    header = [f"column {n + 1}" if isinstance(n, int) else str(n) for n in frame.columns]
    return Sheet(Columns(frame, header), first=0)


def _parquet(raw: bytes) -> Sheet:
    try:
        from pyarrow import parquet
    except ImportError:
        raise DataError(
            "This is a Parquet file, which needs pyarrow: pip install 'bayes-srm[parquet]'."
        ) from None
    try:
        about = parquet.read_metadata(io.BytesIO(raw))
        check_size(about.num_rows, about.num_rows * about.num_columns)
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        if size > limits.MAX_BYTES:
            raise DataError(
                f"The file unpacks to over {limits.MAX_BYTES // 10**6} MB. {limits.TOO_LARGE}"
            )
        # As dictionaries, texts that are repeated are held once, as in the file.
        names = [column.path for column in about.schema]
        file = parquet.ParquetFile(io.BytesIO(raw), read_dictionary=names)
        frame = file.read(use_threads=False).to_pandas(use_threads=False)
    except DataError:
        raise
    except Exception as error:  # a damaged file fails in many ways
        raise DataError("The file is not sound Parquet. Write it again.") from error
    return _frame(frame)


def _text(raw: bytes, options: Options) -> Sheet:
    notes: list[str] = []
    content = text.decode(raw, options, notes)
    if fenced := re.fullmatch(r"\s*```\w*\r?\n(.*)```\s*", content, re.DOTALL):
        content = "\n" + fenced[1]  # as pasted from a chat; the rows keep their numbers
    first = re.sub(r"\A(\s*(//|#).*\n)*\s*", "", content[:1000])
    if re.match(r"<[?!]|<[\w:-]+(>\s*<|\s+[\w:-]+=)", first):
        sheet = markup.read(content.strip(), options)
    elif options.sheet is not None:
        raise DataError("The file is not a workbook, so it has no sheets. Leave out sheet=.")
    elif first[:1] == "{" or (first[:1] == "[" and not first[1:2].isalpha()):
        sheet = json_pages.read(content.strip())
    else:
        sheet = text.read(content, options)
    sheet.notes += notes
    return sheet


def _sheet(raw: bytes, options: Options, depth: int = 0) -> Sheet:
    if inner := archives.unpacked(raw, options.sheet):
        if depth == 2:
            raise DataError("The file is an archive within archives. Unpack it first.")
        raw, name = inner
        rest = dataclasses.replace(options, sheet=None) if name == options.sheet else options
        sheet = _sheet(raw, rest, depth + 1)
        sheet.notes += [f"the archive's {name}"] * bool(name)
        return sheet
    if raw.startswith(b"PK\x03\x04"):
        return workbook.read(raw, options)
    if raw.startswith(b"PAR1"):
        return _parquet(raw)
    if raw[257:262] == b"ustar":
        raise DataError("This is a tar archive. Unpack it first.")
    for mark, what in _UNREAD.items():
        if raw.startswith(mark):
            raise DataError(f"This is {what}.")
    return _text(raw, options)


def load(source: Source, options: Options) -> Sheet:
    """Read a path, an open file, or a DataFrame."""
    given: Any = source
    if hasattr(given, "iloc"):
        return _frame(given)
    if hasattr(given, "read"):
        return _sheet(archives.limited(given, "The file is over"), options)
    if not isinstance(given, str | os.PathLike):
        raise TypeError(
            f"read takes a path, an open file or a DataFrame, not {type(source).__name__}."
        )
    with open(given, "rb") as file:
        return load(file, options)
