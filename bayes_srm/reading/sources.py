"""Any source as a sheet of cells. The content, not the name, tells the format."""

import os
import re
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from bayes_srm.errors import DataError
from bayes_srm.reading import options as limits
from bayes_srm.reading import replies, text, workbook
from bayes_srm.reading.options import Options
from bayes_srm.reading.sheet import Sheet, as_cell, check_size

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | IO[Any] | pd.DataFrame | pd.Series"


def _bytes(source: Any) -> bytes:
    most = limits.MAX_BYTES
    if hasattr(source, "read"):
        content = source.read(most + 1)
        raw = content.encode() if isinstance(content, str) else content
    elif os.path.getsize(source) > most:
        raw = None
    else:
        with open(source, "rb") as file:
            raw = file.read(most + 1)
    if raw is None or len(raw) > most:
        raise DataError(f"The file is over the limit of {most // 10**6} MB. {limits.TOO_LARGE}")
    return raw


def _frame(frame: "pd.DataFrame | pd.Series") -> Sheet:
    check_size(len(frame), frame.size)
    frame = frame.to_frame() if frame.ndim == 1 else frame
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    elif frame.index.dtype.kind == "M":
        frame = frame.reset_index(names="date")
    columns = [[as_cell(value) for value in column.tolist()] for _, column in frame.items()]
    header = [f"column {n + 1}" if isinstance(n, int) else str(n) for n in frame.columns]
    return Sheet([header, *zip(*columns, strict=True)], first=0)


def load(source: Source, options: Options) -> Sheet:
    """Read a path, an open file, or a DataFrame."""
    if hasattr(source, "iloc"):
        return _frame(source)
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        raise TypeError(
            f"read takes a path, an open file or a DataFrame, not {type(source).__name__}."
        )
    raw = _bytes(source)
    if raw.startswith(b"PK\x03\x04"):
        return workbook.read(raw, options)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(
            "This is an old .xls workbook, or one with a password. Save it as xlsx or CSV."
        )
    if options.sheet is not None:
        raise DataError("The file is not a workbook, so it has no sheets. Leave out sheet=.")
    notes: list[str] = []
    content = text.decode(raw, options, notes)
    if fenced := re.fullmatch(r"\s*```\w*\r?\n(.*)```\s*", content, re.DOTALL):
        content = "\n" + fenced[1]  # as pasted from a chat; the rows keep their numbers
    first = re.sub(r"\A(\s*(//|#).*\n)*\s*", "", content[:1000])
    is_json = first[:1] == "{" or (first[:1] == "[" and not first[1:2].isalpha())
    sheet = replies.read(content.strip()) if is_json else text.read(content, options)
    sheet.notes += notes
    return sheet
