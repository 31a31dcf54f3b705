"""Array types, and small helpers for arrays and posterior draws."""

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
_CHUNK_SIZE = 200_000  # elements at a time, so that temporaries stay in cache


def ignore_float_errors(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Silence floating-point warnings: in log space, log(0) and overflow are ordinary values."""

    @functools.wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapper


def chunks(rows: int, width: int) -> Iterator[slice]:
    """Slices of rows that split a computation of shape (rows, width) into small pieces."""
    step = max(1, _CHUNK_SIZE // max(1, width))
    return (slice(start, start + step) for start in range(0, rows, step))


def as_columns(params: Params, rows: Any = slice(None)) -> dict[str, Array]:
    """The draws in `rows` as columns, which broadcast against a record's last axis.

    A parameter that already has two dimensions keeps its shape.
    """
    columns = {}
    for name, values in params.items():
        selected = np.asarray(values)[rows]
        columns[name] = selected if selected.ndim == 2 else selected[..., None]
    return columns


def unique_draws(draws: Params) -> tuple[dict[str, Array], Array]:
    """The draws without consecutive repeats, and the index of each original draw among them.

    Resampling keeps repeats together, so only neighbours need to be compared.
    """
    changed = [values[1:] != values[:-1] for values in draws.values()]
    is_first = np.append(True, np.any(changed, axis=0))
    distinct = {name: values[is_first] for name, values in draws.items()}
    return distinct, is_first.cumsum() - 1


def iter_draws(draws: Params) -> Iterator[dict[str, Array]]:
    """Yield the draws one at a time, each as a dict of parameter values."""
    for row in zip(*draws.values(), strict=True):
        yield {name: np.asarray(value, float) for name, value in zip(draws, row, strict=True)}


def read_only(values: Any, dtype: Any = float) -> Array:
    """A read-only copy."""
    array = np.array(values, dtype=dtype)
    array.setflags(write=False)
    return array
