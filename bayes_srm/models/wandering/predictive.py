"""The future under `Wandering`.

Each draw has one path of the hazard, on one grid of cells, whatever is asked. So all answers agree.
"""

from collections.abc import Callable

import numpy as np

from bayes_srm.models.core.predictive import PoissonPredictive
from bayes_srm.models.wandering import drift
from bayes_srm.numerics.arrays import Array, Params, Tensor
from bayes_srm.numerics.special import fixed_noise

# In log(1 + time): the record's own step at first, and far ahead longer ones.
_STEPS = np.minimum(drift.STEP * 1.15 ** np.maximum(np.arange(128) - 30, 0), 0.5)
_STRIDE = 40_503  # between the places in the stream from which one draw takes its noise

Base = Callable[[Array], tuple[Array, Array]]


class FutureHazard:
    """Each draw's hazard from the record's end onward. Cells are made as far as they are needed.

    `ends` are those of the record's cells, in spans. `base` gives the hazards without drift, and
    the variances of the bursts, between such times.
    """

    def __init__(self, draws: Params, ends: Array, span: float, base: Base, offsets: Array) -> None:
        self.offsets = offsets
        self.draws = draws
        self.past = ends
        self.base = base
        self.lengths = span * (1 + ends[-1]) * np.expm1(np.append(0.0, _STEPS.cumsum()))
        self.edges = ends[-1] + self.lengths / span
        self.hazards = np.empty((0, 0))
        self._extend(1)

    def _extend(self, count: int) -> None:
        known = self.draws["drift"][:, : len(self.past)]
        stream = fixed_noise()
        noise = stream.take(self.offsets[:, None] + _STRIDE * np.arange(2 * count), mode="wrap")
        root = drift.root(drift.ages(np.append(self.past, self.edges[1 : count + 1])))
        logs = np.hstack([known, noise[:, ::2]]) @ root[-count:].T * self.draws["wander"][:, None]
        plain, bursts = self.base(self.edges[: count + 1])
        smooth = np.nan_to_num(plain * np.exp(np.minimum(logs, 200)), posinf=1e200)
        self.rate = smooth[:, 0] / self.lengths[1]
        self.hazards = smooth * np.exp(np.sqrt(bursts) * noise[:, 1::2] - bursts / 2)
        self.before = np.pad(self.hazards[:, :-1].cumsum(axis=1), ((0, 0), (1, 0)))

    def __call__(self, time: Tensor) -> Array:
        cell = np.clip(np.searchsorted(self.lengths, time) - 1, 0, len(_STEPS) - 1)
        if (needed := int(np.max(cell)) + 1) > (made := self.hazards.shape[1]):
            self._extend(min(max(needed, 2 * made), len(_STEPS)))
        share = (time - self.lengths[cell]) / np.diff(self.lengths)[cell]
        rows = np.arange(len(self.rate))
        return self.before[rows, cell] + share * self.hazards[rows, cell]


class UnboundedPredictive(PoissonPredictive):
    """Around a model with no total, the hazard is the mean number of failures."""

    def __init__(self, ahead: FutureHazard) -> None:
        self.ahead = ahead

    def expected(self, after: Tensor, length: Tensor) -> Array:
        return np.maximum(self.ahead(after + length) - self.ahead(after), 0.0)

    def log_left(self, after: Tensor) -> Array:
        return np.full(1, np.inf)

    def intensity(self) -> Array:
        return self.ahead.rate
