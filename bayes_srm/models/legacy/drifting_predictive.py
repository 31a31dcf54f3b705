"""The predictive process of `Drifting`: its filter, run forward on its own predictions.

Each step is linear in the learnt shape (see `drifting_dynamics`), so means and predictive
reliabilities need no simulation. The steps are the model's own intervals whatever is asked, so
that one answer does not depend on another.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayes_srm.models.core.predictive import OutOfReachError, PredictiveProcess, SimulatedFuture
from bayes_srm.models.legacy.drifting_dynamics import (
    BASE_SHAPE,
    MAX_EXPONENT,
    MAX_GAMMA_RATE,
    DeterministicState,
    Step,
    base_shape,
    draw_negative_binomial,
    trend_exposure,
)
from bayes_srm.numerics.arrays import Array, Params, Tensor, ignore_float_errors
from bayes_srm.numerics.backend import NUMPY

_MAX_EXACT_STEPS = 5000  # beyond this many intervals, a longer step approximates several at once
_STEP_GROWTH = 1.1  # the factor by which each simulated step then exceeds the one before
_NEGLIGIBLE_FAILURES = 1e-7  # a draw with so few failures to come is followed no further
_PARAMETERS = ("trend", "memory", "burstiness")


class _Reliability(NamedTuple):
    """The chance of no failure in a mission, as exp(-slope * learnt shape - intercept)."""

    slope: Tensor
    intercept: Tensor

    def log_at(self, shape: Array) -> Array:
        return np.minimum(-self.slope * shape - self.intercept, 0.0)

    def before(self, step: Step, *, allow_failures: bool) -> "_Reliability":
        """The same chance in terms of the shape one step earlier, averaged over the step's count.

        The count's generating function is E[z**count] = (1 + d (1 - z))**(-mean / d), where d is
        the overdispersion. Each failure multiplies the chance by z: by exp(-slope * gain) during
        testing, and by 0 during the mission itself.
        """
        one_minus_z = -np.expm1(-self.slope * step.gain) if allow_failures else 1.0
        per_unit_mean = np.log1p(step.overdispersion * one_minus_z) / step.overdispersion
        return _Reliability(
            slope=self.slope * step.discount + per_unit_mean * step.slope,
            intercept=self.intercept + per_unit_mean * step.intercept,
        )


@dataclasses.dataclass(frozen=True)
class _Period:
    """A period of testing or a mission, cut into whole intervals and then a part of one."""

    p: Params
    interval: float
    start: DeterministicState
    length: Tensor

    def end(self) -> DeterministicState:
        """The state at the period's end."""
        n_whole = np.floor(self.length / self.interval)
        remainder = np.maximum(self.length - n_whole * self.interval, 0)
        return self._step_after(n_whole, remainder).end

    def mission_reliability(self) -> _Reliability:
        """The chance of no failure in this period, in terms of the shape at its start."""
        reliability = _Reliability(0.0, 0.0)  # nothing can fail after the period's end
        n_steps = self._n_steps()
        if n_steps > _MAX_EXACT_STEPS:  # all that is left of a long mission goes in one step
            n_exact = np.minimum(self.length / self.interval, _MAX_EXACT_STEPS)
            last_step = self._step_after(n_exact, self.length - n_exact * self.interval)
            reliability = reliability.before(last_step, allow_failures=False)
        for index in reversed(range(int(min(n_steps, _MAX_EXACT_STEPS)))):
            reliability = reliability.before(self._step(index), allow_failures=False)
        return reliability

    def average_over_testing(self, reliability: _Reliability) -> _Reliability:
        """Carry a reliability from this period's end back to its start, over any failures in it."""
        n_steps = self._n_steps()
        if n_steps > _MAX_EXACT_STEPS:
            raise OutOfReachError(
                f"Drifting looks {_MAX_EXACT_STEPS:,} intervals ahead at most. Ask about less."
            )
        for index in reversed(range(int(n_steps))):
            reliability = reliability.before(self._step(index), allow_failures=True)
        return reliability

    def _n_steps(self) -> float:
        """The number of steps that the longest of the lengths needs. It may be infinite."""
        return np.ceil(np.max(self.length) / self.interval - 1e-9)

    @functools.cached_property
    def _unit_step(self) -> Step:
        """A whole interval from a gamma rate of 1. Any other whole interval is a rescaled copy."""
        return Step.over(self.p, self.interval, DeterministicState(0.0, np.ones(1)), self.interval)

    @functools.cached_property
    def _rate_increment(self) -> Array:
        """What a whole interval adds to the gamma rate."""
        from_zero = DeterministicState(0.0, np.zeros(1))
        return Step.over(self.p, self.interval, from_zero, self.interval).end.gamma_rate

    def _state_after(self, n_whole: Tensor) -> DeterministicState:
        """The state after whole intervals, over which the gamma rate is a geometric series."""
        log_ratio = self.interval * (self.p["trend"] - 1 / self.p["memory"])
        log_ratio = np.minimum(log_ratio, MAX_EXPONENT) + 1e-300  # never exactly 0
        log_growth = np.minimum(log_ratio * n_whole, 290)
        carried = self.start.gamma_rate * np.exp(log_growth)
        added = self._rate_increment * np.expm1(log_growth) / np.expm1(log_ratio)
        return DeterministicState(
            self.start.time_past_span + n_whole * self.interval,
            np.minimum(carried + added, MAX_GAMMA_RATE),
        )

    def _step_after(self, n_whole: Tensor, width: Tensor) -> Step:
        """The step of length `width` that follows so many whole intervals."""
        return Step.over(self.p, self.interval, self._state_after(n_whole), width)

    def _step(self, index: int) -> Step:
        """The period's step with this index. Past the period's end, a step has no length."""
        if np.all(self.length >= (index + 1) * self.interval):
            return self._whole_step(index)
        width = np.clip(self.length - index * self.interval, 0, self.interval)
        return self._step_after(index, width)

    def _whole_step(self, index: int) -> Step:
        """A fast `_step_after` for a whole interval. The result's `end` is not valid."""
        state = self._state_after(index)
        unit = self._unit_step
        scale = unit.intercept / BASE_SHAPE / state.gamma_rate
        return unit._replace(
            slope=unit.slope / state.gamma_rate,
            intercept=scale * base_shape(NUMPY, self.p, state.time_past_span),
            overdispersion=self.p["burstiness"] + scale,
        )


class _Snapshot(NamedTuple):
    """The failures since the record's end, and the filter's state, at one future time."""

    failures: Array
    shape: Array
    state: DeterministicState


class _ForwardRun:
    """The filter run forward from the record's end, with an entry per draw in each array.

    A step's whole count is drawn when the step starts, by `draw_count(mean, overdispersion)`. It
    is revealed as times within the step are reached, by `thin(count, share)`.
    """

    def __init__(
        self,
        process: "DriftingPredictive",
        draw_count: Callable[[Array, Array], Array],
        thin: Callable[[Array, Array], Array],
    ) -> None:
        size = len(process.shape)
        self.p = {name: np.broadcast_to(process.p[name], size) for name in _PARAMETERS}
        self.interval = process.interval
        self.draw_count = draw_count
        self.thin = thin

        # At the start of the current step.
        self.elapsed = np.zeros(size)
        self.n_steps = np.zeros(size)
        self.failures = np.zeros(size)
        self.shape = process.shape.copy()
        self.time_past_span = np.zeros(size) + process.state.time_past_span
        self.gamma_rate = process.state.gamma_rate.copy()

        # The current step.
        self.width = np.full(size, float(process.interval))
        self.count = np.zeros(size)
        self.revealed_count = np.zeros(size)
        self.revealed_share = np.zeros(size)  # of the step's exposure
        self.active = np.ones(size, bool)

        # At its end.
        self.next_shape = np.zeros(size)
        self.next_time_past_span = np.zeros(size)
        self.next_gamma_rate = np.zeros(size)

        self._start_step(np.arange(size))

    def advance_to(self, time: Array) -> _Snapshot:
        """Run on to a time after the record's end, which is no earlier than the last one."""
        while True:
            step_is_over = self.elapsed + self.width < time * (1 - 1e-12)
            rows = np.flatnonzero(self.active & step_is_over)
            if len(rows) == 0:
                return self._reveal_until(time)
            self._finish_step(rows)
            self._start_step(rows)

    def _start_step(self, rows: Array) -> None:
        p = {name: values[rows] for name, values in self.p.items()}
        shape = self.shape[rows]
        width = self.width[rows]
        state = DeterministicState(self.time_past_span[rows], self.gamma_rate[rows])
        step = Step.over(p, self.interval, state, width)
        mean = step.mean_count(shape)

        self.count[rows] = self.draw_count(mean, step.overdispersion)
        self.revealed_count[rows] = 0
        self.revealed_share[rows] = 0
        self.next_shape[rows] = step.updated_shape(shape, self.count[rows])
        self.next_time_past_span[rows] = step.end.time_past_span
        self.next_gamma_rate[rows] = step.end.gamma_rate

        share_of_all_to_come = -np.expm1(-p["trend"] * width)
        self.active[rows] = mean > _NEGLIGIBLE_FAILURES * share_of_all_to_come

    def _finish_step(self, rows: Array) -> None:
        self.shape[rows] = self.next_shape[rows]
        self.time_past_span[rows] = self.next_time_past_span[rows]
        self.gamma_rate[rows] = self.next_gamma_rate[rows]
        self.failures[rows] += self.count[rows]
        self.elapsed[rows] += self.width[rows]
        self.n_steps[rows] += 1
        self.width[rows] *= np.where(self.n_steps[rows] < _MAX_EXACT_STEPS, 1.0, _STEP_GROWTH)

    def _reveal_until(self, time: Array) -> _Snapshot:
        """Reveal the failures of the current step that come before `time`."""
        part = np.minimum(time - self.elapsed, self.width)
        whole_exposure = trend_exposure(NUMPY, self.p, 0.0, self.width)
        share = trend_exposure(NUMPY, self.p, 0.0, part) / whole_exposure
        share_of_rest = (share - self.revealed_share) / (1 - self.revealed_share)
        share_of_rest = np.clip(np.nan_to_num(share_of_rest), 0, 1)
        self.revealed_count += self.thin(self.count - self.revealed_count, share_of_rest)
        self.revealed_share[:] = share

        state = DeterministicState(self.time_past_span, self.gamma_rate)
        step = Step.over(self.p, self.interval, state, part)
        shape = step.updated_shape(self.shape, self.revealed_count)
        return _Snapshot(self.failures + self.revealed_count, shape, step.end)


class DriftingPredictive(PredictiveProcess):
    """The failures after the record's end.

    Parameters
    ----------
    p : mapping
        The draws as vectors, with or without an "intensity".
    interval : float
        The length of the model's intervals.
    shape : array
        The learnt shape at the record's end.
    state : DeterministicState
        The rest of the filter's state at the record's end.
    """

    def __init__(
        self, p: Params, interval: Tensor, shape: Array, state: DeterministicState
    ) -> None:
        self.p = p
        self.interval = interval
        self.shape = shape
        self.state = state

    def draw_rate(self, rng: np.random.Generator) -> Array:
        """Draw the present failure rate."""
        return rng.gamma(self._total_shape(self.shape, self.state), 1 / self.state.gamma_rate)

    def intensity(self) -> Array:
        if "intensity" in self.p:
            return self.p["intensity"]
        return self._total_shape(self.shape, self.state) / self.state.gamma_rate

    def log_reliability(self, mission: Tensor) -> Array:
        if "intensity" not in self.p:
            return self._predictive_log_reliability(self.shape, self.state, mission)
        standard_gamma = self.p["intensity"] * self.state.gamma_rate
        return self._drawn_log_reliability(self.shape, self.state, mission, standard_gamma)

    @ignore_float_errors
    def reliability_after(self, after: Array, mission: Tensor) -> Array:
        missions = self._broadcast(mission, len(after))
        log_reliabilities = []
        for test_time, mission_time in zip(after, missions, strict=True):
            if np.any(test_time > 0):
                testing = self._period(self.state, test_time)
                at_release = self._period(testing.end(), mission_time).mission_reliability()
                log_reliability = testing.average_over_testing(at_release).log_at(self.shape)
            else:
                log_reliability = self.log_reliability(mission_time)
            log_reliabilities.append(log_reliability)
        return np.exp(log_reliabilities)

    @ignore_float_errors
    def mean_failures(self, after: Array) -> Array:
        # The filter is linear in the counts, so feeding it their means gives the exact mean.
        run = _ForwardRun(self, draw_count=lambda mean, _: mean, thin=np.multiply)
        times = self._broadcast(after, len(after))
        return np.array([run.advance_to(time).failures for time in times])

    @ignore_float_errors
    def path(self, after: Array, mission: Tensor, rng: np.random.Generator) -> SimulatedFuture:
        run = _ForwardRun(
            self,
            draw_count=functools.partial(draw_negative_binomial, rng=rng),
            thin=lambda count, share: rng.binomial(count.astype(np.int64), share),
        )
        snapshots = [run.advance_to(time) for time in self._broadcast(after, len(after))]
        failures = np.array([snapshot.failures for snapshot in snapshots]).astype(np.int64)

        missions = self._broadcast(mission, len(after))
        log_reliabilities = []
        for test_time, mission_time, snapshot in zip(after, missions, snapshots, strict=True):
            if np.any(test_time > 0):
                standard_gamma = rng.gamma(self._total_shape(snapshot.shape, snapshot.state))
                log_reliability = self._drawn_log_reliability(
                    snapshot.shape, snapshot.state, mission_time, standard_gamma
                )
            else:
                log_reliability = self.log_reliability(mission_time)
            log_reliabilities.append(log_reliability)
        return SimulatedFuture(failures, np.array(log_reliabilities))

    def _broadcast(self, values: Tensor, n_times: int) -> Array:
        """The values with a row per time and a column per draw."""
        return np.broadcast_to(values, (n_times, len(self.shape)))

    def _period(self, start: DeterministicState, length: Tensor) -> _Period:
        return _Period(self.p, self.interval, start, length)

    def _total_shape(self, shape: Array, state: DeterministicState) -> Array:
        """The gamma distribution's shape: the learnt shape plus the base shape."""
        return np.maximum(shape + base_shape(NUMPY, self.p, state.time_past_span), 1e-300)

    def _predictive_log_reliability(
        self, shape: Array, state: DeterministicState, mission: Tensor
    ) -> Array:
        """Log of the chance of no failure in a mission, averaged over the failure rate."""
        return self._period(state, mission).mission_reliability().log_at(shape)

    def _drawn_log_reliability(
        self, shape: Array, state: DeterministicState, mission: Tensor, standard_gamma: Array
    ) -> Array:
        """Log of a draw of the reliability, whose mean is the predictive reliability R.

        For G ~ Gamma(a, 1), with a the total shape, E[exp(-c G)] = (1 + c)**-a. So the draw is
        exp(-c G), with c = R**(-1 / a) - 1.
        """
        log_predictive = self._predictive_log_reliability(shape, state, mission)
        c = np.expm1(np.minimum(-log_predictive / self._total_shape(shape, state), 600))
        return -standard_gamma * c
