"""What the user may say about a file, and the limits on any file."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from bayes_srm.errors import DataError

MAX_BYTES = 200_000_000  # of a file, and of what a workbook unpacks to
MAX_ROWS = 2_000_000
MAX_CELLS = 100_000_000
MAX_DAYS = 15_000

LAYOUTS = ("times", "gaps", "counts", "cumulative", "srat", "periods", "detections", "tracker")


@dataclasses.dataclass(frozen=True)
class Options:
    """The keywords of `srm.read`."""

    layout: str | None = None
    columns: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    sheet: str | int | None = None
    start: Any = None
    end: Any = None
    dayfirst: bool | None = None
    unit: str | None = None
    effort: Sequence[str] | None = None
    types: Sequence[str] | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, allowed in (
            ("layout", LAYOUTS),
            ("decimal", (".", ",")),
            ("dayfirst", (True, False)),
        ):
            if getattr(self, name) not in (None, *allowed):
                raise DataError(
                    f"{name}={getattr(self, name)!r} is unknown. Choose from {allowed}."
                )
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise DataError(f"delimiter={self.delimiter!r} must be one character, such as ';'.")
        if not isinstance(self.columns, Mapping):
            raise DataError(
                "columns= maps roles to headers, as in {'time': 'Week', 'count': 'Bugs'}."
            )
        for name in ("effort", "types"):
            if isinstance(getattr(self, name), str):
                object.__setattr__(self, name, [getattr(self, name)])
