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
        """Keep `level` and `kind` outside the tuple, so that it unpacks to the two ends."""
        self = super().__new__(cls, lower, upper)
        self.level = level
        self.kind = kind
        return self

    def __repr__(self) -> str:
        digits = self._significant_digits()
        lower = _format_end(self.lower, digits)
        upper = _format_end(self.upper, digits)
        return f"{self.level * 100:g}% {self.kind} ({lower}, {upper})"

    def _significant_digits(self) -> int:
        if self.kind == "one-sided credible":  # near 1, the digits that matter follow the nines
            nines = -math.log10(1 - self.lower) if 0 < self.lower < self.upper == 1 else 0
            return 3 + math.floor(nines)
        width = self.upper - self.lower
        if self.kind in ("HDI", "ETI") and 0 < width < math.inf:
            # These come from draws, which fix each end to about a hundredth of the width.
            magnitude = max(abs(self.lower), abs(self.upper))
            leading_digits = math.ceil(math.log10(magnitude / width))
            return 2 + max(1, leading_digits)
        return 6


def _format_end(value: float, digits: int) -> str:
    if 1e3 <= abs(value) < 1e12:
        return f"{value:.0f}"  # in full, with no exponent
    return f"{value:.{digits}g}"
