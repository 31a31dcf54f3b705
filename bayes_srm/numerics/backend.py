"""One namespace of functions for NumPy and one for PyTensor, so a formula is written once.

Formulas take the namespace as their first argument, `xp`. Reductions run over the last axis
and keep it.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from bayes_srm.numerics import special as own
from bayes_srm.numerics.arrays import Tensor

Tensors: TypeAlias = Sequence[Tensor]
Step: TypeAlias = Callable[[tuple[Tensor, ...], tuple[Tensor, ...]], tuple[Tensors, Tensors]]

_SHARED = ("exp", "expm1", "log", "log1p", "logaddexp", "sqrt", "where", "minimum", "maximum")
_TRIGONOMETRIC = ("cos", "arccos", "sinh", "arcsinh")
_SPECIAL = ("gammaln", "gammainc", "gammaincc", "erf", "erfc")


class Backend:
    """The NumPy namespace."""

    def __init__(self, library: Any = np, specials: Any = special) -> None:
        self._library = library
        for name in (*_SHARED, *_TRIGONOMETRIC):
            setattr(self, name, getattr(library, name))
        for name in _SPECIAL:
            setattr(self, name, getattr(specials, name))

    def __getattr__(self, name: str) -> Any:
        known = ", ".join(
            (*_SHARED, *_TRIGONOMETRIC, *_SPECIAL, "log1mexp", "softplus", "log_ndtr")
        )
        raise AttributeError(f"xp has no function {name!r}. It has {known}.")

    def asarray(self, x: Tensor) -> Tensor:
        """A number in double precision, which PyTensor would otherwise narrow if it could."""
        return x.astype("float64") if hasattr(x, "astype") else np.asarray(x, float)

    def sum(self, x: Tensor) -> Tensor:
        return x.sum(axis=-1, keepdims=True)

    def logsumexp(self, x: Tensor) -> Tensor:
        top = x.max(axis=-1, keepdims=True)
        return top + self.log(self.sum(self.exp(x - top)))

    def shift(self, x: Tensor, by: int) -> Tensor:
        """Move entries along the last axis, and fill with zeros."""
        parts = [0 * x[..., :by], x[..., :-by]] if by > 0 else [x[..., -by:], 0 * x[..., by:]]
        return self._library.concatenate(parts, axis=-1)

    def cumsum(self, x: Tensor) -> Tensor:
        return self._library.cumsum(x, axis=-1)

    def softplus(self, x: Tensor) -> Tensor:
        """log(1 + exp(x))."""
        return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))

    def log1mexp(self, x: Tensor) -> Tensor:
        """log(1 - exp(x)), for x <= 0."""
        return own.log1mexp(x)

    def log_ndtr(self, x: Tensor) -> Tensor:
        """Log of the standard normal distribution function."""
        return special.log_ndtr(x)

    def log_rising(self, x: Tensor, n: Tensor) -> Tensor:
        """log(x (x + 1) ... (x + n - 1))."""
        return own.log_rising(x, n)

    def log_rising_series(self, n: Tensor, log_q: Tensor, lower: int, upper: int) -> Tensor:
        """Log of the sum of N! / (N - n)! q**(N - n) over N from `lower` to `upper`."""
        return own.log_rising_series(n, log_q, lower, upper)

    def scan(
        self, step: Step, state: Tensors, cells: Tensors, held: Tensors = ()
    ) -> tuple[Tensors, Tensors]:
        """Carry a state along the last axis of `cells`. Gives the last state, and every output.

        `held` names any other tensors that `step` reads, which PyTensor must keep out of its loop.
        """
        cells = [np.asfortranarray(x) for x in cells]
        outputs = []
        for i in range(cells[0].shape[-1]):
            state, output = step(tuple(state), tuple(x[..., i : i + 1] for x in cells))
            outputs.append(output)
        return state, [np.moveaxis(np.array(x)[..., 0], 0, -1) for x in zip(*outputs, strict=True)]

    def discounted_sum(self, x: Tensor, clock: Tensor) -> Tensor:
        """For each i, the sum over j < i of x[j] exp(clock[j] - clock[i])."""
        if np.max(clock, initial=0) - np.min(clock, initial=0) < 500:  # so nothing overflows
            growth = np.exp(clock - clock[..., :1])
            return self.shift((x * growth).cumsum(axis=-1), 1) / growth
        x, clock = np.broadcast_arrays(x, clock)
        discount = np.exp(-np.diff(clock, axis=-1))
        total = np.zeros(x.shape)
        for i in range(1, x.shape[-1]):
            total[..., i] = (total[..., i - 1] + x[..., i - 1]) * discount[..., i - 1]
        return total


class _Symbolic(Backend):
    """The PyTensor namespace."""

    def __init__(self) -> None:
        import pytensor.tensor as pt

        super().__init__(pt, pt)

    def constant(self, x: Tensor) -> Tensor:
        return self._library.constant(x)

    def softplus(self, x: Tensor) -> Tensor:
        return self._library.softplus(x)

    def log1mexp(self, x: Tensor) -> Tensor:
        return self._library.log1mexp(x)

    def log_ndtr(self, x: Tensor) -> Tensor:
        # Each branch gets a harmless argument where it is unused, or its gradient would be NaN.
        left = self.where(x < 0, -x, 0.0) / math.sqrt(2)
        right = self.where(x < 0, 0.0, x) / math.sqrt(2)
        tail = self.log(self._library.erfcx(left) / 2) - left**2
        return self.where(x < 0, tail, self.log1p(-self.erfc(right) / 2))

    def log_rising(self, x: Tensor, n: Tensor) -> Tensor:
        direct = self.gammaln(x + n) - self.gammaln(x)
        return self.where(x > 1e3, own.stirling_rising(self, self.maximum(x, 1e3), n), direct)

    def log_rising_series(self, n: Tensor, log_q: Tensor, lower: int, upper: int) -> Tensor:
        found = np.reshape(n, (-1, 1))
        first = self.maximum(self.asarray(lower), found.min())
        left = self._library.arange(first, self.asarray(upper) + 1, dtype="float64") - found
        terms = self.log_rising(self.maximum(left, 0) + 1, found) + left * log_q
        return self.logsumexp(self.where(left < 0, -1e300, terms))[:, 0]

    def scan(
        self, step: Step, state: Tensors, cells: Tensors, held: Tensors = ()
    ) -> tuple[Tensors, Tensors]:
        import pytensor

        state, cells = (
            [self._library.as_tensor(x).astype("float64") for x in part] for part in (state, cells)
        )
        outputs = len(step(tuple(state), tuple(x[0] for x in cells))[1])

        def flat(*given: Tensor) -> list[Tensor]:
            before = given[len(cells) : len(cells) + len(state)]
            return [x for part in step(before, given[: len(cells)]) for x in part]

        results = pytensor.scan(
            flat,
            cells,
            [*state, *[None] * outputs],
            [x for x in held if isinstance(x, pytensor.graph.Variable)],
            return_updates=False,
        )
        return [x[-1] for x in results[: len(state)]], [x.flatten() for x in results[len(state) :]]

    def discounted_sum(self, x: Tensor, clock: Tensor) -> Tensor:
        index = self._library.arange(clock.shape[-1])
        earlier = index[None, :] < index[:, None]
        lag = self.where(earlier, clock[None, :] - clock[:, None], 0.0)
        return (earlier * self.exp(lag) * x).sum(axis=-1)


NUMPY = Backend()


@functools.cache
def symbolic() -> _Symbolic:
    """The PyTensor namespace, imported on first use."""
    return _Symbolic()
