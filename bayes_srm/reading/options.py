"""What the user may say about a file, and the limits on any file."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from bayes_srm.errors import DataError
from bayes_srm.reading.labels import STATES

MAX_BYTES = 200_000_000  # of a file, and of what it unpacks to
MAX_ROWS = 2_000_000
MAX_CELLS = 100_000_000
MAX_TAGS = 10_000_000  # of XML or HTML
MAX_DAYS = 15_000
TOO_LARGE = "Export fewer rows or columns, or group the failures into counts."

LAYOUTS = (
    "times",
    "gaps",
    "counts",
    "cumulative",
    "srat",
    "periods",
    "detections",
    "tracker",
    "inspection",
    "findings",
    "hits",
)


def listing(numbers: Sequence[int]) -> str:
    """Row numbers, cut short."""
    shown = ", ".join(map(str, numbers[:6])) + " and more" * (len(numbers) > 6)
    return (
        f"{len(numbers):,} rows: {shown}"
        if len(numbers) > 2
        else f"row{'s' * (len(numbers) > 1)} {shown}"
    )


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
    where: Mapping[str, object] | None = None
    by: str | int | None = None
    date_format: str | None = None
    kind: str | None = None
    pauses: Sequence[Any] = ()
    states: Mapping[str, str] = dataclasses.field(default_factory=dict)
    severe: Mapping[str, object] | Sequence[str] | None = None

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
        if self.where is not None and not isinstance(self.where, Mapping):
            raise DataError(
                "where= maps headers to values, as in {'Priority': ['Blocker', 'Major']}."
            )
        if self.date_format is not None and "%" not in str(self.date_format):
            raise DataError(
                f"date_format={self.date_format!r} must be one for strptime, such as '%d/%m/%y'."
            )
        if not isinstance(self.states, Mapping) or any(
            s not in STATES for s in self.states.values()
        ):
            raise DataError(
                f"states= maps a status or resolution to one of {STATES}, as in "
                f"{{'Parked': 'open'}}."
            )
        for name in ("effort", "types", "severe"):
            if isinstance(getattr(self, name), str):
                object.__setattr__(self, name, [getattr(self, name)])
