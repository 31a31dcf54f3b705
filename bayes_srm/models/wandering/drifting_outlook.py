"""The future under `Drifting`: its filter, run forward on its own predictions.

What is known of the failure rate is a gamma distribution. Its shape grows with each failure, but
its rate does not depend on the failures. Each step is therefore linear in the shape, and means
and predictive reliabilities need no simulation.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from bayes_srm.models.curves.exponential import log_share
from bayes_srm.models.machinery.outlook import Outlook, Path
from bayes_srm.numerics.arrays import Array, Params, Tensor
from bayes_srm.numerics.backend import NUMPY, Backend

SURPRISE = 0.5  # the level's shape is discounted toward half a failure, not toward none
_STEPS = 120  # beyond this many intervals, longer steps approximate several at once

Clock: TypeAlias = tuple[Tensor, Array]  # the time past the model's span, and the gamma's rate


def exposure_of(xp: Backend, p: Params, start: Tensor, width: Tensor) -> Tensor:
    """The integral of exp(-trend t) over an interval."""
    return xp.exp(log_share(xp, p["trend"], start, width)) / p["trend"]


def surprise(xp: Backend, p: Params, past_span: Tensor) -> Tensor:
    """The part of the level's shape that is never forgotten. Past the span it follows the trend."""
    return SURPRISE * xp.exp(-p["trend"] * xp.maximum(past_span, 0.0))


def draw_counts(mean: Array, excess: Array, rng: np.random.Generator) -> Array:
    """Negative binomial counts with variance `mean * (1 + excess)`."""
    return rng.poisson(np.minimum(rng.gamma(mean / excess, excess), 1e15))


class _Step(NamedTuple):
    """The count has mean `slope * shape + floor`; then shape is `kept * shape + gain * count`."""

    slope: Array
    floor: Array
    excess: Array
    kept: Array
    gain: Array

    def mean(self, shape: Array) -> Array:
        return np.maximum(self.slope * shape + self.floor, 1e-200)


def _log_none(shape: Array, testing: list[_Step], mission: list[_Step]) -> Array:
    """Log of the chance of no failure in the mission, averaged over what the testing shows.

    Backward from the end, that chance is exp(-weight * shape - rest) before every step.
    """
    weight: Tensor = 0.0
    rest: Tensor = 0.0
    for step, in_test in reversed([(s, True) for s in testing] + [(s, False) for s in mission]):
        penalty = -np.expm1(-weight * step.gain) if in_test else 1.0  # of one failure
        per_mean = np.log1p(step.excess * penalty) / step.excess
        weight, rest = weight * step.kept + per_mean * step.slope, rest + per_mean * step.floor
    return np.minimum(-weight * shape - rest, 0.0)


class DriftingOutlook(Outlook):
    """The outlook from the learnt `shape` and the `clock`, for intervals of length `width`."""

    def __init__(self, p: Params, width: Tensor, shape: Array, clock: Clock) -> None:
        self.p, self.width, self.shape, self.clock = p, width, shape, clock

    def _whole(self, shape: Array, clock: Clock) -> Array:
        return np.maximum(shape + surprise(NUMPY, self.p, clock[0]), 1e-300)

    def draw_rate(self, rng: np.random.Generator) -> Array:
        """Draw the present failure rate."""
        return rng.gamma(self._whole(self.shape, self.clock), 1 / self.clock[1])

    def intensity(self) -> Array:
        return self.p.get("intensity", self._whole(self.shape, self.clock) / self.clock[1])

    def _steps(
        self, clock: Clock, length: Tensor, most: int, scale: Tensor
    ) -> tuple[list[_Step], Clock]:
        """`length` in a step per interval, up to `most`, and the clock after them.

        Burstiness shrinks where the whole stretch asked about, `scale`, is shorter than an
        interval, or a short mission would look too safe.
        """
        count = int(np.clip(np.ceil(np.max(length) / self.width - 1e-9), 1, most))
        (time, rate), p, width = clock, self.p, length / count
        bursts = p["burstiness"] * np.minimum(scale / self.width, 1.0)
        kept, exposure = np.exp(-width / p["memory"]), exposure_of(NUMPY, p, 0.0, width)
        # A step longer than an interval stands for several: it starts with one interval's
        # forgetting, and only the share `recent` of it is remembered at its end.
        first = np.minimum(width, self.width) / p["memory"]
        recent = np.expm1(-width / p["memory"]) / np.expm1(-first) * first * p["memory"] / width
        gain = np.where(width > self.width, recent, 1.0) / (1 + p["burstiness"])
        forgetting, decay = (np.exp(np.minimum(x, 200)) for x in (first, p["trend"] * width))
        steps = []
        for _ in range(count):
            slope = exposure / rate
            ratio = slope * forgetting
            excess = np.maximum(bursts + ratio, 1e-100)
            steps.append(_Step(slope, ratio * surprise(NUMPY, p, time), excess, kept, gain))
            time, rate = time + width, np.minimum((rate * kept + gain * exposure) * decay, 1e130)
        return steps, (time, rate)

    def _mission(self, clock: Clock, mission: Tensor) -> list[_Step]:
        return self._steps(clock, mission, _STEPS // 2, mission)[0]

    def _log_reliability(self, shape: Array, clock: Clock, mission: Tensor, level: Tensor) -> Array:
        """The predictive value; or, given a standard gamma draw, one whose mean that is."""
        log_none = _log_none(shape, [], self._mission(clock, mission))
        if level is None:
            return log_none
        return -level * np.expm1(np.minimum(-log_none / self._whole(shape, clock), 600))

    def log_reliability(self, mission: Tensor) -> Array:
        level = self.p["intensity"] * self.clock[1] if "intensity" in self.p else None
        return self._log_reliability(self.shape, self.clock, mission, level)

    def survival(self, after: Array, mission: Tensor) -> Array:
        logs = []
        for length, span in zip(after, self._per_row(after, mission), strict=True):
            if np.any(length > 0):
                testing, clock = self._steps(self.clock, length, _STEPS, length)
                logs.append(_log_none(self.shape, testing, self._mission(clock, span)))
            else:
                logs.append(self.log_reliability(span))
        return np.exp(logs)

    def mean_failures(self, after: Array) -> Array:
        totals = np.zeros((len(after), len(self.shape)))
        for total, length in zip(totals, after, strict=True):
            shape = self.shape
            for step in self._steps(self.clock, length, _STEPS, length)[0]:
                mean = step.mean(shape)
                total += mean
                shape = step.kept * shape + step.gain * mean
        return totals

    def _per_row(self, after: Array, mission: Tensor) -> Array:
        return np.broadcast_to(mission, (len(after), len(self.shape)))

    def path(self, after: Array, mission: Tensor, rng: np.random.Generator) -> Path:
        shape, clock, most = self.shape, self.clock, max(2, _STEPS // len(after))
        failures, logs = np.zeros((len(after), len(shape)), np.int64), []
        lengths, missions = np.diff(after, axis=0, prepend=0.0), self._per_row(after, mission)
        for found, length, span in zip(failures, lengths, missions, strict=True):
            if np.any(length > 0):
                steps, clock = self._steps(clock, length, most, after[-1])
                for step in steps:
                    count = draw_counts(step.mean(shape), step.excess, rng)
                    found += count
                    shape = step.kept * shape + step.gain * count
            if clock is self.clock:
                logs.append(self.log_reliability(span))
            else:
                level = rng.gamma(self._whole(shape, clock))
                logs.append(self._log_reliability(shape, clock, span, level))
        return Path(failures.cumsum(axis=0), np.array(logs))
