"""Wrap a scalar NumPy function as a differentiable PyTensor Op."""

from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Apply, Op

from bayes_srm.numerics.arrays import Array, Tensor, ignore_float_errors
from bayes_srm.numerics.transforms import Bounds

_RELATIVE_STEP = 1e-6


class _ValueAndDerivative(Op):
    """Outputs f(x) and its derivative, by a central difference that stays within `bounds`."""

    def __init__(self, f: Callable[[Array], Array], bounds: Bounds) -> None:
        self.f = f
        self.bounds = bounds

    def make_node(self, x: Tensor) -> Apply:
        return Apply(self, [x], [x.type(), x.type()])

    @ignore_float_errors
    def perform(self, node: Apply, inputs: list[Array], outputs: list[list[Array]]) -> None:
        (x,) = inputs
        low, high = self.bounds
        distance_to_bound = np.minimum(x - low, high - x)
        step = _RELATIVE_STEP * np.minimum(np.abs(x) + 1e-6, distance_to_bound)
        left, value, right = self.f(np.array([x - step, x, x + step]))
        derivative = (right - left) / (2 * step)
        outputs[0][0] = np.asarray(value)
        outputs[1][0] = np.where(np.isfinite(derivative), derivative, 0.0)

    def pullback(
        self, inputs: list[Tensor], outputs: list[Tensor], output_gradients: list[Tensor]
    ) -> list[Tensor]:
        derivative = outputs[1]
        return [output_gradients[0] * derivative]

    L_op = pullback  # its name before PyTensor 3


def differentiable(f: Callable[[Array], Array], x: Tensor, bounds: Bounds) -> Tensor:
    """f(x) as a PyTensor variable, with a numerical derivative.

    That is enough for NUTS, which accepts or rejects by the exact value.
    """
    x = pt.as_tensor(x).astype("float64")
    value, _ = _ValueAndDerivative(f, bounds)(x)
    return value
