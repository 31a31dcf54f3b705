"""Compressed files, unpacked no further than the limit on size."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any

from bayes_srm.errors import DataError
from bayes_srm.reading import options as limits

_STREAMS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
_DATA = re.compile(r"\.(csv|tsv|txt|dat|jsonl?|xml|html?|xlsx?|parquet|gz)$", re.I)
_ABOUT = re.compile(r"(.*/)?(read.?me|licen[cs]e)\.(txt|html?)$", re.I)
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError)


def limited(file: IO[Any], what: str) -> bytes:
    """A stream's content. No more of it is read than the limit allows."""
    content = file.read(limits.MAX_BYTES + 1)
    if len(content) > limits.MAX_BYTES:
        raise DataError(f"{what} the limit of {limits.MAX_BYTES // 10**6} MB. {limits.TOO_LARGE}")
    return content.encode() if isinstance(content, str) else content


def _member(archive: zipfile.ZipFile, wanted: object) -> str:
    names = [n for n in archive.namelist() if not re.search(r"/$|(^|/)(__MACOSX|\.)", n)]
    if "mimetype" in names:
        raise DataError("This is an OpenDocument file. Save it as xlsx or CSV.")
    tables = [name for name in names if _DATA.search(name) and not _ABOUT.match(name)] or names
    tables = [name for name in tables if "/" not in name] or tables  # and no attachments
    if wanted in names or len(tables) == 1:
        return str(wanted) if wanted in names else tables[0]
    raise DataError(
        f"The archive holds {tables[:10]}. Choose one, as in sheet={[*tables, 'bugs.csv'][0]!r}."
    )


def unpacked(raw: bytes, wanted: object) -> tuple[bytes, str] | None:
    """The file within and any name that it has; None for a workbook, or what is not packed."""
    try:
        for mark, opener in _STREAMS.items():
            if raw.startswith(mark):
                return limited(opener(io.BytesIO(raw)), "The file unpacks to over"), ""
        if not raw.startswith(b"PK\x03\x04"):
            return None
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if any(name.startswith("xl/") for name in archive.namelist()):
                return None
            name = _member(archive, wanted)
            if archive.getinfo(name).compress_type in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
                # zipfile unpacks these without regard to how much is asked for.
                raise DataError("The archive uses an unusual compression. Unpack it first.")
            return limited(archive.open(name), "The file unpacks to over"), name
    except DataError:
        raise
    except (*_DAMAGE, zipfile.BadZipFile) as error:
        raise DataError(
            f"The archive or workbook is damaged, or has a password ({error}). Save it again."
        ) from None
