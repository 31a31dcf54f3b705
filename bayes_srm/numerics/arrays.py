"""Array types, and small helpers for arrays and arguments."""

import functools
import numbers
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Tensor: TypeAlias = Any  # a number, a NumPy array or a PyTensor variable
Params: TypeAlias = Mapping[str, Tensor]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None

_P = ParamSpec("_P")
_R = TypeVar("_R")
_CHUNK = 200_000  # elements at a time, so that temporaries stay in cache


def quiet(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Silence floating-point warnings: in log space, log(0) and overflow are ordinary values."""

    @functools.wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapper


def chunks(rows: int, width: int) -> Iterator[slice]:
    """Split `rows` so that each piece of a (rows, width) computation is small."""
    step = max(1, _CHUNK // max(1, width))
    return (slice(start, start + step) for start in range(0, rows, step))


def columns(params: Params, rows: Any = slice(None)) -> dict[str, Array]:
    """Turn vectors of draws into columns, which broadcast against a record's last axis."""
    some = {name: np.asarray(values)[rows] for name, values in params.items()}
    return {name: x if x.ndim == 2 else x[..., None] for name, x in some.items()}


def distinct(draws: Params) -> tuple[dict[str, Array], Array]:
    """The draws without repeats, and each one's place there. Resampling keeps repeats together."""
    fresh = np.append(True, np.any([x[1:] != x[:-1] for x in draws.values()], axis=0))
    return {name: x[fresh] for name, x in draws.items()}, fresh.cumsum() - 1


def points(draws: Params) -> Iterator[dict[str, Array]]:
    """Each draw alone."""
    for row in zip(*draws.values(), strict=True):
        yield {name: np.asarray(value, float) for name, value in zip(draws, row, strict=True)}


def frozen(values: Any, dtype: Any = float) -> Array:
    """A read-only copy."""
    array = np.array(values, dtype=dtype)
    array.setflags(write=False)
    return array


def is_number(value: object) -> bool:
    """Whether `value` is a real number, and not a bool."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def positive(name: str, value: Any, *, zero: bool = False) -> float:
    """Check that an argument is a finite positive number."""
    if not is_number(value) or not np.isfinite(value) or value < 0 or (value == 0 and not zero):
        least = "zero or more" if zero else "above zero"
        raise ValueError(f"{name} must be a finite number {least}, not {value!r}.")
    return float(value)


def whole(name: str, value: Any, least: int = 0) -> int:
    """Check that an argument is a whole number of at least `least`."""
    if not is_number(value) or not np.isfinite(value) or value != int(value) or value < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def probability(name: str, value: Any) -> float:
    """Check that an argument lies strictly between 0 and 1."""
    if not is_number(value) or not 0 < value < 1:
        raise ValueError(f"{name} must lie between 0 and 1, such as 0.9, not {value!r}.")
    return float(value)


def durations(name: str, values: Any) -> Array:
    """Check that an argument is one length of time, or a list of them."""
    array = np.asarray(values, dtype=float)
    if array.ndim > 1 or array.size == 0 or not np.all(np.isfinite(array) & (array >= 0)):
        raise ValueError(
            f"{name} must be a finite time of zero or more, or a list of them, not {values!r}."
        )
    return array


def choice(name: str, value: Any, options: Any) -> None:
    """Check that an argument is one of `options`."""
    if not any(value == option for option in options):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.")


def plain(value: float, digits: int = 3) -> str:
    """A number as people write it: a few significant digits, and seldom an exponent."""
    if value == np.inf:
        return "no limit"
    if not 1e-7 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    return (
        f"{rounded:,.0f}" if abs(rounded) >= 1e3 else np.format_float_positional(rounded, trim="-")
    )
