"""A NumPy function of one number inside a PyTensor graph."""

from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Apply, Op

from bayes_srm.numerics.arrays import Array, Tensor, ignore_float_errors
from bayes_srm.numerics.transforms import Bounds


class _ValueAndSlope(Op):
    def __init__(self, f: Callable[[Array], Array], bounds: Bounds) -> None:
        self.f = f
        self.bounds = bounds

    def make_node(self, x: Tensor) -> Apply:
        return Apply(self, [x], [x.type(), x.type()])

    @ignore_float_errors
    def perform(self, node: Apply, inputs: list[Array], outputs: list[list[Array]]) -> None:
        (x,) = inputs
        low, high = self.bounds
        step = 1e-6 * np.minimum(np.abs(x) + 1e-6, np.minimum(x - low, high - x))
        below, value, above = self.f(np.array([x - step, x, x + step]))
        slope = (above - below) / (2 * step)
        outputs[0][0] = np.asarray(value)
        outputs[1][0] = np.where(np.isfinite(slope), slope, 0.0)

    def pullback(
        self, inputs: list[Tensor], outputs: list[Tensor], above: list[Tensor]
    ) -> list[Tensor]:
        return [above[0] * outputs[1]]

    L_op = pullback  # its name before PyTensor 3


def differentiable(f: Callable[[Array], Array], x: Tensor, bounds: Bounds) -> Tensor:
    """f(x), with a numerical derivative. That is enough for NUTS, which corrects by the value."""
    return _ValueAndSlope(f, bounds)(pt.as_tensor(x).astype("float64"))[0]
