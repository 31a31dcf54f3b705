"""The future under `Drifting`: its filter, run forward on its own predictions.

What is known of the failure rate is a gamma distribution. Its shape grows with each failure, but
its rate does not depend on the failures. Each step is therefore linear in the shape, and means
and predictive reliabilities need no simulation. The steps are the model's own intervals whatever
is asked, so that one answer does not depend on another.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayes_srm.models.core.predictive import OutOfReachError, PredictiveProcess, SimulatedFuture
from bayes_srm.models.curves.exponential import log_share
from bayes_srm.numerics.arrays import Array, Params, Tensor, ignore_float_errors
from bayes_srm.numerics.backend import NUMPY, Backend

SURPRISE = 0.5  # the level's shape is discounted toward half a failure, not toward none
_STEPS = 5000  # beyond this many intervals, longer and longer steps approximate several at once
_NEGLIGIBLE = 1e-7  # a draw with so few failures to come is followed no further
_NAMES = ("trend", "memory", "burstiness")


def exposure_of(xp: Backend, p: Params, start: Tensor, width: Tensor) -> Tensor:
    """The integral of exp(-trend t) over an interval."""
    return xp.exp(log_share(xp, p["trend"], start, width)) / p["trend"]


def surprise(xp: Backend, p: Params, past_span: Tensor) -> Tensor:
    """The part of the level's shape that is never forgotten. Past the span it follows the trend."""
    return SURPRISE * xp.exp(-p["trend"] * xp.maximum(past_span, 0.0))


def draw_counts(mean: Array, excess: Array, rng: np.random.Generator) -> Array:
    """Negative binomial counts with variance `mean * (1 + excess)`."""
    return rng.poisson(np.minimum(rng.gamma(mean / excess, excess), 1e15))


class Clock(NamedTuple):
    """The time past the model's span, and the gamma's rate."""

    time: Tensor
    rate: Array


class _Step(NamedTuple):
    """The count has mean `slope * shape + floor`; then shape is `kept * shape + gain * count`."""

    slope: Array
    floor: Array
    excess: Array
    kept: Array
    gain: Array
    after: Clock

    @classmethod
    def of(cls, p: Params, interval: float, clock: Clock, width: Tensor) -> "_Step":
        """Burstiness shrinks in a short step, or a short mission would look too safe."""
        kept = np.exp(-width / p["memory"])
        exposure = exposure_of(NUMPY, p, 0.0, width)
        # A step longer than an interval stands for several: it starts with one interval's
        # forgetting, and only the share `recent` of it is remembered at its end.
        first = np.minimum(width, interval) / p["memory"]
        recent = np.expm1(-width / p["memory"]) / np.expm1(-first) * first * p["memory"] / width
        gain = np.where(width > interval, recent, 1.0) / (1 + p["burstiness"])
        forgetting, decay = (np.exp(np.minimum(x, 200)) for x in (first, p["trend"] * width))
        slope = exposure / clock.rate
        ratio = slope * forgetting
        excess = np.maximum(p["burstiness"] * np.minimum(width / interval, 1.0) + ratio, 1e-100)
        after = Clock(
            clock.time + width, np.minimum((clock.rate * kept + gain * exposure) * decay, 1e130)
        )
        return cls(slope, ratio * surprise(NUMPY, p, clock.time), excess, kept, gain, after)

    def mean(self, shape: Array) -> Array:
        return np.maximum(self.slope * shape + self.floor, 1e-200)


@dataclasses.dataclass(frozen=True)
class _Stretch:
    """A length of time, as whole intervals and then a part of one."""

    p: Params
    interval: float
    clock: Clock
    length: Tensor

    @functools.cached_property
    def _unit(self) -> _Step:
        """A whole interval from a rate of 1, to which all others are proportional."""
        return _Step.of(self.p, self.interval, Clock(0.0, np.ones(1)), self.interval)

    @functools.cached_property
    def _added(self) -> Array:
        return _Step.of(self.p, self.interval, Clock(0.0, np.zeros(1)), self.interval).after.rate

    def _clock(self, steps: Tensor) -> Clock:
        """After whole intervals, over which the rate is a geometric series."""
        p = self.p
        width = self.interval
        growth = np.minimum(width * (p["trend"] - 1 / p["memory"]), 200) + 1e-300
        total = np.minimum(growth * steps, 290)
        rate = self.clock.rate * np.exp(total) + self._added * np.expm1(total) / np.expm1(growth)
        return Clock(self.clock.time + steps * width, np.minimum(rate, 1e130))

    def step(self, index: Tensor) -> _Step:
        """Past the stretch's end, a step has no length."""
        if np.all(self.length >= (index + 1) * self.interval):
            clock = self._clock(index)
            unit = self._unit
            ratio = unit.floor / SURPRISE / clock.rate
            floor = ratio * surprise(NUMPY, self.p, clock.time)
            excess = self.p["burstiness"] + ratio
            return unit._replace(slope=unit.slope / clock.rate, floor=floor, excess=excess)
        width = np.clip(self.length - index * self.interval, 0, self.interval)
        return _Step.of(self.p, self.interval, self._clock(index), width)

    def end(self) -> Clock:
        steps = np.floor(self.length / self.interval)
        rest = np.maximum(self.length - steps * self.interval, 0)
        return _Step.of(self.p, self.interval, self._clock(steps), rest).after

    def back(self, weight: Tensor, rest: Tensor, in_test: bool) -> tuple[Array, Array]:
        """Carry a chance exp(-weight * shape - rest) from the stretch's end back to its start.

        In a test any count may come; in a mission, none.
        """
        count = np.ceil(np.max(self.length) / self.interval - 1e-9)
        if in_test and count > _STEPS:
            raise OutOfReachError(
                f"Drifting looks {_STEPS:,} intervals ahead at most. Ask about less."
            )
        if count > _STEPS:  # all that is left of a long mission goes in one step
            steps = np.minimum(self.length / self.interval, _STEPS)
            last = _Step.of(
                self.p, self.interval, self._clock(steps), self.length - steps * self.interval
            )
            weight, rest = self._through(last, weight, rest, in_test)
        for index in reversed(range(int(min(count, _STEPS)))):
            weight, rest = self._through(self.step(index), weight, rest, in_test)
        return weight, rest

    @staticmethod
    def _through(step: _Step, weight: Tensor, rest: Tensor, in_test: bool) -> tuple[Array, Array]:
        penalty = -np.expm1(-weight * step.gain) if in_test else 1.0  # of one failure
        per_mean = np.log1p(step.excess * penalty) / step.excess
        return weight * step.kept + per_mean * step.slope, rest + per_mean * step.floor


class DriftingOutlook(PredictiveProcess):
    """The outlook from the learnt `shape` and the `clock`, for intervals of length `width`."""

    def __init__(self, p: Params, width: Tensor, shape: Array, clock: Clock) -> None:
        self.p = p
        self.width = width
        self.shape = shape
        self.clock = clock

    def _whole(self, shape: Array, clock: Clock) -> Array:
        return np.maximum(shape + surprise(NUMPY, self.p, clock.time), 1e-300)

    def draw_rate(self, rng: np.random.Generator) -> Array:
        """Draw the present failure rate."""
        return rng.gamma(self._whole(self.shape, self.clock), 1 / self.clock.rate)

    def intensity(self) -> Array:
        return self.p.get("intensity", self._whole(self.shape, self.clock) / self.clock.rate)

    def _stretch(self, clock: Clock, length: Tensor) -> _Stretch:
        return _Stretch(self.p, self.width, clock, length)

    def _log_reliability(self, shape: Array, clock: Clock, mission: Tensor, level: Tensor) -> Array:
        """The predictive value; or, given a standard gamma draw, one whose mean that is."""
        weight, rest = self._stretch(clock, mission).back(0.0, 0.0, in_test=False)
        log_none = np.minimum(-weight * shape - rest, 0.0)
        if level is None:
            return log_none
        return -level * np.expm1(np.minimum(-log_none / self._whole(shape, clock), 600))

    def log_reliability(self, mission: Tensor) -> Array:
        level = self.p["intensity"] * self.clock.rate if "intensity" in self.p else None
        return self._log_reliability(self.shape, self.clock, mission, level)

    def _per_row(self, after: Array, values: Tensor) -> Array:
        return np.broadcast_to(values, (len(after), len(self.shape)))

    @ignore_float_errors
    def reliability_after(self, after: Array, mission: Tensor) -> Array:
        logs = []
        for length, span in zip(after, self._per_row(after, mission), strict=True):
            if np.any(length > 0):
                testing = self._stretch(self.clock, length)
                chance = self._stretch(testing.end(), span).back(0.0, 0.0, in_test=False)
                weight, rest = testing.back(*chance, in_test=True)
                logs.append(np.minimum(-weight * self.shape - rest, 0.0))
            else:
                logs.append(self.log_reliability(span))
        return np.exp(logs)

    def _walk(
        self,
        after: Array,
        draw: Callable[[Array, Array], Array],
        thin: Callable[[Array, Array], Array],
    ) -> list[tuple[Array, Array, Clock]]:
        """At each time, the failures so far and what is then known.

        A step's whole count is drawn when it starts, and revealed as times within it are reached.
        """
        size = len(self.shape)
        p = {name: np.broadcast_to(self.p[name], size) for name in _NAMES}
        shape = self.shape.copy()
        rate = self.clock.rate.copy()
        time = np.zeros(size) + self.clock.time
        done, total, count, seen, share, start = np.zeros((6, size))
        width = np.full(size, float(self.width))
        alive = np.ones(size, bool)
        following = np.zeros((3, size))  # the shape, time and rate after the present step

        def begin(rows: Array) -> None:
            some = {name: values[rows] for name, values in p.items()}
            step = _Step.of(some, self.width, Clock(time[rows], rate[rows]), width[rows])
            mean = step.mean(shape[rows])
            count[rows] = draw(mean, step.excess)
            seen[rows] = 0
            share[rows] = 0
            following[:, rows] = step.kept * shape[rows] + step.gain * count[rows], *step.after
            alive[rows] = mean > _NEGLIGIBLE * -np.expm1(-some["trend"] * width[rows])

        begin(np.arange(size))
        states = []
        for until in self._per_row(after, after):
            while len(rows := np.flatnonzero(alive & (start + width < until * (1 - 1e-12)))):
                shape[rows], time[rows], rate[rows] = following[:, rows]
                total[rows] += count[rows]
                start[rows] += width[rows]
                done[rows] += 1
                width[rows] *= np.where(done[rows] < _STEPS, 1.0, 1.1)
                begin(rows)
            part = np.minimum(until - start, width)
            reached = exposure_of(NUMPY, p, 0.0, part) / exposure_of(NUMPY, p, 0.0, width)
            seen += thin(
                count - seen, np.clip(np.nan_to_num((reached - share) / (1 - share)), 0, 1)
            )
            share[:] = reached
            step = _Step.of(p, self.width, Clock(time, rate), part)
            states.append((total + seen, step.kept * shape + step.gain * seen, step.after))
        return states

    @ignore_float_errors
    def mean_failures(self, after: Array) -> Array:
        return np.array(
            [state[0] for state in self._walk(after, lambda mean, _: mean, np.multiply)]
        )

    @ignore_float_errors
    def path(self, after: Array, mission: Tensor, rng: np.random.Generator) -> SimulatedFuture:
        states = self._walk(
            after,
            lambda mean, excess: draw_counts(mean, excess, rng),
            lambda count, share: rng.binomial(count.astype(np.int64), share),
        )
        logs = []
        for length, span, (_, shape, clock) in zip(
            after, self._per_row(after, mission), states, strict=True
        ):
            if np.any(length > 0):
                logs.append(
                    self._log_reliability(shape, clock, span, rng.gamma(self._whole(shape, clock)))
                )
            else:
                logs.append(self.log_reliability(span))
        return SimulatedFuture(
            np.array([state[0] for state in states]).astype(np.int64), np.array(logs)
        )
