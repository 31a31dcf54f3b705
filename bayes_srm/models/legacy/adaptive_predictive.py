"""The predictive process of `Adaptive`.

Each draw has one path of the failure rate, on a fixed grid of cells. Given that path, failures are
a Poisson process. Neither the path nor the grid depends on the question, so all answers agree.
"""

import functools
from typing import NamedTuple

import numpy as np

from bayes_srm.models.core.predictive import PoissonPredictive
from bayes_srm.models.legacy import adaptive_dynamics, adaptive_paths
from bayes_srm.models.legacy.adaptive_dynamics import CELLS_PER_SPAN, Constants, StateSpace
from bayes_srm.models.legacy.adaptive_filter import GaussianState
from bayes_srm.numerics.arrays import Array, Params, Tensor
from bayes_srm.numerics.backend import NUMPY
from bayes_srm.numerics.special import fixed_noise

# The grid, in spans after the record's end. The cells widen slowly over the first thirty spans,
# and then double.
_NEAR_WIDTHS = 1.18 ** np.arange(30) / CELLS_PER_SPAN
_WIDTHS = np.append(_NEAR_WIDTHS, _NEAR_WIDTHS[-1] * 2.0 ** np.arange(1, 11))
_EDGES = np.append(0.0, _WIDTHS.cumsum())

_NOISE_ROWS = 5  # three for the transitions, one for the bursts, one for the present state
_MIN_LOG_RATE = -600  # keeps the rate above 0


def _hashed_noise(keys: Array) -> Array:
    """Standard normal noise of shape (rows, draws, cells), determined by each draw's key.

    A multiply-xorshift hash of the key and the row picks a window of the fixed stream of noise.
    """
    bits = np.ascontiguousarray(keys, float).view(np.uint64)
    odd_numbers = np.arange(1, 2 * _NOISE_ROWS, 2, dtype=np.uint64)
    row_multipliers = np.uint64(0x9E3779B97F4A7C15) * odd_numbers[:, None]
    hashed = (bits ^ (bits >> np.uint64(29))) * row_multipliers
    hashed = (hashed ^ (hashed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    starts = (hashed >> np.uint64(46)).astype(np.intp)  # the top 18 bits, which span the stream
    windows = np.lib.stride_tricks.sliding_window_view(fixed_noise(), len(_WIDTHS))
    return windows[starts]


class _Path(NamedTuple):
    """The future failure rate, with a row per draw and a column per cell."""

    means: Array  # the mean count in the cell
    means_after: Array  # the mean count in all later cells
    log_declines: Array  # how far the trend lowers the log rate across the cell; never exactly 0


class AdaptivePredictive(PoissonPredictive):
    """The failures after the record's end.

    Parameters
    ----------
    constants : Constants
    p : mapping
        The parameters as columns, with time in spans.
    state : GaussianState
        The filtered state at `now`, as columns.
    now : float
        The record's end, in spans.
    span : float
        The length of a span, in the time unit of the questions and answers.
    draws : mapping
        The draws as vectors. Without an "intensity", as from the MLE, each takes the median path.
    """

    def __init__(
        self,
        constants: Constants,
        p: Params,
        state: GaussianState,
        now: float,
        span: float,
        draws: Params,
    ) -> None:
        self.constants = constants
        self.p = p
        self.state = state
        self.now = now
        self.span = span
        self.rate = draws.get("intensity")
        self.remaining = draws.get("remaining")
        trend = adaptive_dynamics.trend(NUMPY, constants, p, now)
        self._log_rate_mean = (state.level + state.ou + trend)[:, 0]
        self._log_rate_sd = np.sqrt(state.var_log_rate)[:, 0]
        self._n_draws = len(self._log_rate_mean)

    def rate_at(self, z_score: Tensor) -> Array:
        """The present failure rate, without bursts, whose log has this z-score."""
        log_rate = self._log_rate_mean + self._log_rate_sd * z_score
        return np.exp(np.maximum(log_rate, _MIN_LOG_RATE)) / self.span

    def intensity(self) -> Array:
        return self.rate_at(0.0) if self.rate is None else self.rate

    def expected(self, after: Tensor, length: Tensor) -> Array:
        start, stop = np.broadcast_arrays(after / self.span, (after + length) / self.span)
        total = self._mean_on_grid(start, stop)
        if np.max(stop) > _EDGES[-1]:
            return total + self._mean_beyond_grid(start, stop)
        return total

    def log_left(self, after: Tensor) -> Array:
        return np.log(self.expected(after, np.inf))

    # The path

    def _simulate_log_means(self) -> Array:
        """The log of each cell's mean count, on a path that starts at the draw's intensity."""
        if self.rate is None:
            noise = np.zeros((_NOISE_ROWS, self._n_draws, len(_WIDTHS)))
        else:
            noise = _hashed_noise(self.rate)
        log_rate = np.log(self.intensity() * self.span)
        z_score = (log_rate - self._log_rate_mean) / self._log_rate_sd
        initial = self.state.draw(NUMPY, [z_score[:, None], noise[-1, :, :1], noise[-1, :, 1:2]])
        starts = self.now + _EDGES[:-1]
        system = StateSpace.over(NUMPY, self.constants, self.p, starts, _WIDTHS, self.now)
        return adaptive_paths.simulate_log_means(NUMPY, initial, system, noise)

    @functools.cached_property
    def _path(self) -> _Path:
        means = np.nan_to_num(adaptive_paths.capped_means(self._simulate_log_means()))
        means_after = np.zeros(means.shape)
        means_after[:, :-1] = means[:, :0:-1].cumsum(axis=1)[:, ::-1]
        trend = adaptive_dynamics.trend(NUMPY, self.constants, self.p, self.now + _EDGES)
        declines = -np.diff(trend, axis=1)
        return _Path(means, means_after, np.where(abs(declines) < 1e-9, 1e-9, declines))

    @functools.cached_property
    def _means_before(self) -> Array:
        """For each cell, the mean count in all earlier cells."""
        totals = self._path.means[:, :-1].cumsum(axis=1)
        return np.pad(totals, ((0, 0), (1, 0)))

    # Mean counts on the grid. Times are in spans after the record's end.

    def _mean_on_grid(self, start: Tensor, stop: Tensor) -> Array:
        """The mean count between two times, as far as the grid reaches."""
        first, start_fraction = self._locate(start)
        last, stop_fraction = self._locate(stop)
        same_cell = first == last
        fraction_of_first = np.where(same_cell, stop_fraction, 1.0) - start_fraction
        in_first = self._mean_within_cell(first, start_fraction, fraction_of_first)
        in_between = self._mean_between_cells(first, last)
        in_last = self._mean_within_cell(last, 0.0, stop_fraction)
        return in_first + np.where(same_cell, 0.0, in_between + in_last)

    def _locate(self, time: Tensor) -> tuple[Array, Array]:
        """The cell of each time, and the fraction of that cell which has passed."""
        time = np.minimum(time + np.zeros(self._n_draws), _EDGES[-1])
        cell = np.minimum(np.searchsorted(_EDGES, time, "right") - 1, len(_WIDTHS) - 1)
        return cell, (time - _EDGES[cell]) / _WIDTHS[cell]

    def _mean_within_cell(self, cell: Array, start: Tensor, length: Tensor) -> Array:
        """The mean count in part of a cell. `start` and `length` are fractions of the cell."""
        rows = np.arange(self._n_draws)
        decline = self._path.log_declines[rows, cell]
        share = np.exp(-decline * start) * np.expm1(-decline * length) / np.expm1(-decline)
        return self._path.means[rows, cell] * np.nan_to_num(share)

    def _mean_between_cells(self, first: Array, last: Array) -> Array:
        """The mean count in the cells strictly between two."""
        rows = np.arange(self._n_draws)
        means = self._path.means
        after = self._path.means_after
        before = self._means_before
        from_far_end = after[rows, first] - after[rows, last] - means[rows, last]
        from_near_end = before[rows, last] - before[rows, first] - means[rows, first]
        # Sums from the far end keep their precision if the rate fades, and lose it if not.
        fades = after[:, 0] < 1e6
        return np.maximum(np.where(fades, from_far_end, from_near_end), 0)

    # Mean counts beyond the grid

    @functools.cached_property
    def _power_law_tail(self) -> tuple[Array, Array]:
        """The `scale` and `power` of the rate after the grid's end T: scale / T (t / T)**-power."""
        constants = self.constants
        decays = adaptive_dynamics.decay_rate(constants, self.p) > 0
        trend_power = np.where(decays, 1 / adaptive_dynamics.decay_slowdown(constants, self.p), 0.0)
        slope = adaptive_dynamics.long_run_slope(NUMPY, constants, self.p)
        power = trend_power - slope * (1 + constants.youth)

        last_mean = self._path.means[:, -1]
        last_decline = self._path.log_declines[:, -1]
        scale = last_mean * last_decline / np.expm1(last_decline) * _EDGES[-1] / _WIDTHS[-1]
        return scale, power[:, 0]

    def _mean_beyond_grid(self, start: Tensor, stop: Tensor) -> Array:
        """The part of the mean count between two times that lies after the grid's end."""
        scale, power = self._power_law_tail
        log_start = np.log(np.maximum(start / _EDGES[-1], 1.0))
        log_stop = np.log(np.maximum(stop / _EDGES[-1], 1.0))
        exponent = 1 - power
        integral = (
            np.exp(exponent * log_start) * np.expm1(exponent * (log_stop - log_start)) / exponent
        )
        mean = np.where(np.isinf(integral), np.inf, scale * integral)  # even if the scale is 0
        return np.where(log_stop > log_start, mean, 0.0)
