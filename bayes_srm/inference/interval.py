"""An interval that knows its level and kind."""

from typing import NamedTuple, Self


class _Ends(NamedTuple):
    lower: float
    upper: float


class Interval(_Ends):
    """The named tuple `(lower, upper)`, which prints with its `level` and `kind`."""

    level: float
    kind: str

    def __new__(cls, lower: float, upper: float, level: float = 0.95, kind: str = "") -> Self:
        """Make an interval."""
        self = super().__new__(cls, lower, upper)
        self.level, self.kind = level, kind
        return self

    def __repr__(self) -> str:
        return f"{self.level * 100:g}% {self.kind} ({self.lower:.6g}, {self.upper:.6g})"
