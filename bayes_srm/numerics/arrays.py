"""Array types, and small helpers for arrays and arguments."""

import functools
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


def ignore_float_errors(function: Callable[_P, _R]) -> Callable[_P, _R]:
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


def as_columns(params: Params, rows: Any = slice(None)) -> dict[str, Array]:
    """Turn vectors of draws into columns, which broadcast against a record's last axis."""
    some = {name: np.asarray(values)[rows] for name, values in params.items()}
    return {name: x if x.ndim == 2 else x[..., None] for name, x in some.items()}


def unique_draws(draws: Params) -> tuple[dict[str, Array], Array]:
    """The draws without repeats, and each one's place there. Resampling keeps repeats together."""
    fresh = np.append(True, np.any([x[1:] != x[:-1] for x in draws.values()], axis=0))
    return {name: x[fresh] for name, x in draws.items()}, fresh.cumsum() - 1


def iter_draws(draws: Params) -> Iterator[dict[str, Array]]:
    """Each draw alone."""
    for row in zip(*draws.values(), strict=True):
        yield {name: np.asarray(value, float) for name, value in zip(draws, row, strict=True)}


def read_only(values: Any, dtype: Any = float) -> Array:
    """A read-only copy."""
    array = np.array(values, dtype=dtype)
    array.setflags(write=False)
    return array
