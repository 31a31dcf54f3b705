"""Numbers as text for people."""

import numpy as np


def format_number(value: float, digits: int = 3) -> str:
    """A number as people write it: a few significant digits, and seldom an exponent."""
    if value == np.inf:
        return "no limit"
    if not 1e-7 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    return (
        f"{rounded:,.0f}" if abs(rounded) >= 1e3 else np.format_float_positional(rounded, trim="-")
    )


def format_count(number: int, noun: str) -> str:
    """A number of things in words."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
