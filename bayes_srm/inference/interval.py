"""An interval that knows its level and kind."""

import math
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
        self.level = level
        self.kind = kind
        return self

    def __repr__(self) -> str:
        digits = 6
        width = self.upper - self.lower
        if self.kind in ("HDI", "ETI") and 0 < width < math.inf:
            # These come from draws, which fix each end to about a hundredth of the width.
            digits = 2 + max(1, math.ceil(math.log10(max(map(abs, self)) / width)))
        ends = (f"{x:.0f}" if 1e3 <= abs(x) < 1e12 else f"{x:.{digits}g}" for x in self)
        return f"{self.level * 100:g}% {self.kind} ({', '.join(ends)})"
