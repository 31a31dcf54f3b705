"""The future under `Wandering`.

Each draw has one path of the hazard, on one grid of cells, whatever is asked. So all answers agree.
"""

from collections.abc import Callable

import numpy as np

from bayes_srm.models.core.predictive import PoissonPredictive
from bayes_srm.models.wandering.drift import Drift
from bayes_srm.numerics.arrays import Array, Params, Tensor
from bayes_srm.numerics.special import fixed_noise

# The cells' widths in log(1 + time): 30 of one width, and far ahead longer ones.
_STEPS = np.minimum(0.05 * 1.15 ** np.maximum(np.arange(128) - 30, 0), 0.5)
_STRIDE = 40_503  # between the places in the stream of normals from which one draw takes its noise

# From the ends of some cells, their hazards without noise and the variances of their bursts.
Curve = Callable[[Array], tuple[Array, Array]]


class FutureHazard:
    """Each draw's cumulative hazard from the record's end, as a function of the further time.

    `past_ends` are those of the record's cells, in spans. `offsets` tell where in a fixed stream of
    normals each draw's innovations start. Cells are made only as far as they are needed.
    """

    def __init__(
        self,
        draws: Params,
        drift: Drift,
        curve: Curve,
        past_ends: Array,
        span: float,
        offsets: Array,
    ) -> None:
        self._draws = draws
        self._drift = drift
        self._curve = curve
        self._past_ends = past_ends
        self._offsets = offsets
        now = past_ends[-1]
        self._times = span * (1 + now) * np.expm1(np.append(0.0, _STEPS.cumsum()))
        self._edges = now + self._times / span
        self._make_cells(1)

    def _make_cells(self, count: int) -> None:
        places = self._offsets[:, None] + _STRIDE * np.arange(2 * count)
        noise = fixed_noise().take(places, mode="wrap")
        drift_noise = noise[:, ::2]
        burst_noise = noise[:, 1::2]

        # The root is triangular, so its later rows continue the record's own path.
        root = self._drift.cholesky(np.append(self._past_ends, self._edges[1 : count + 1]))
        past_noise = self._draws["drift"][:, : len(self._past_ends)]
        path = np.hstack([past_noise, drift_noise]) @ root[-count:].T
        log_drift = np.minimum(path * self._draws["wander"][:, None], 200)

        # The curve's first cell runs from time 0 until now.
        hazards, variances = (values[:, 1:] for values in self._curve(self._edges[: count + 1]))
        without_bursts = np.nan_to_num(hazards * np.exp(log_drift), posinf=1e200)
        self.rate = without_bursts[:, 0] / self._times[1]  # the hazard rate now
        bursts = np.exp(np.sqrt(variances) * burst_noise - variances / 2)

        # A row for each cell, since all draws are mostly read at the same times.
        self._hazards = np.ascontiguousarray((without_bursts * bursts).T)
        self._before = np.pad(self._hazards[:-1].cumsum(axis=0), ((1, 0), (0, 0)))

    def __call__(self, time: Tensor) -> Array:
        cell = np.clip(np.searchsorted(self._times, time) - 1, 0, len(_STEPS) - 1)
        needed = int(np.max(cell)) + 1
        made = len(self._hazards)
        if needed > made:
            self._make_cells(min(max(needed, 2 * made), len(_STEPS)))
        part = (time - self._times[cell]) / np.diff(self._times)[cell]
        n_draws = len(self.rate)
        flat_index = cell * n_draws + np.arange(n_draws)  # faster than indexing by [cell, draw]
        return self._before.take(flat_index) + part * self._hazards.take(flat_index)


class UnboundedPredictive(PoissonPredictive):
    """Around a model with no total, the cumulative hazard is the mean number of failures."""

    def __init__(self, hazard: FutureHazard) -> None:
        self.hazard = hazard

    def expected(self, after: Tensor, length: Tensor) -> Array:
        return np.maximum(self.hazard(after + length) - self.hazard(after), 0.0)

    def log_left(self, after: Tensor) -> Array:
        return np.full(1, np.inf)

    def intensity(self) -> Array:
        return self.hazard.rate
