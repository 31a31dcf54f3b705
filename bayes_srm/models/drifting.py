"""A failure rate that follows a decaying trend, wanders about it, and comes in bursts."""

import math
from typing import Any, Self

import numpy as np

from bayes_srm import priors
from bayes_srm.models.base import Model
from bayes_srm.models.content import Factors
from bayes_srm.models.curves.exponential import log_share
from bayes_srm.models.design import Design, affordable
from bayes_srm.models.outlook import Outlook, Path
from bayes_srm.models.parameters import RATE, Spec, parameter
from bayes_srm.models.summaries import Bins, accumulate
from bayes_srm.numerics.arrays import Array, Params, Tensor, positive
from bayes_srm.numerics.backend import NUMPY, Backend
from bayes_srm.records import FailureCounts, FailureTimes, Record

INTERVALS = 30
SURPRISE = 0.5  # the level's shape is discounted toward half a failure, not toward none
_LEVEL = priors.Gamma(SURPRISE, 1e-5)


def _exposure(xp: Backend, p: Params, start: Tensor, width: Tensor) -> Tensor:
    """The integral of exp(-trend t) over an interval."""
    return xp.exp(log_share(xp, p["trend"], start, width)) / p["trend"]


def _log_pmf(xp: Backend, count: Tensor, mean: Tensor, excess: Tensor) -> Tensor:
    """The negative binomial with variance `mean * (1 + excess)`, but for the count's factorial."""
    size = mean / excess
    return xp.log_rising(size, count) - size * xp.log1p(excess) - count * xp.log1p(1 / excess)


def _draw_counts(mean: Array, excess: Array, rng: np.random.Generator) -> Array:
    return rng.poisson(np.minimum(rng.gamma(mean / excess, excess), 1e15))


class Drifting(Model):
    """A failure rate that decays on the whole, but wanders, and whose failures come in bursts.

    This is the model for real projects, where testing is uneven and the code changes. The rate is
    `level * exp(-trend * t)`. What is known of the level is a gamma distribution, which learns
    from each interval and forgets over about `memory`. Takes times and counts, which it groups
    into at most 30 intervals. There is no finite number of faults.

    Parameters
    ----------
    trend : prior or float, optional
        The rate at which the failure rate decays.
    memory : prior or float, optional
        The time over which the level is forgotten.
    burstiness : prior or float, optional
        How far the variance of an interval's count exceeds its mean, as a multiple of the mean.
    level : priors.Gamma, optional
        The prior of the failure rate at time 0. The likelihood averages over it.
    span, width : float, optional
        The time until which surprises are allowed for in full, and the interval length to which
        `burstiness` refers. They default to the record's length and its intervals' mean length.
    """

    trend: Spec = parameter(RATE, time_power=-1)
    memory: Spec = parameter(priors.LogNormal(math.log(0.3), 1.25), time_power=1)
    burstiness: Spec = parameter(priors.LogNormal(0, 1.75))
    level: Any = parameter(_LEVEL, time_power=-1)
    span: float | None = None
    width: float | None = None
    has_total = False
    wanders = True
    integrated = ("level",)
    target_accept = 0.99

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.level is not None and not isinstance(self.level, priors.Gamma):
            raise ValueError(f"level must be a priors.Gamma, not {self.level!r}.")
        for name in ("span", "width"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, positive(name, getattr(self, name)))

    def for_design(self, design: Design) -> Self:
        count = INTERVALS if design.ends is None else min(INTERVALS, len(design.ends))
        return self.replace(
            span=self.span or design.end,
            width=self.width or design.end / count,
            level=self.level or _LEVEL.scaled(1 / design.end),
        )

    def summarize(self, data: Any, running: bool = False) -> Bins:
        bins = Bins.of(data, data.bins(INTERVALS))
        return bins if running else bins.whole()

    def comparable(self, data: Any) -> bool:
        return isinstance(data, FailureCounts) and len(data.ends) <= INTERVALS

    def surprise(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        """The part of the level's shape that is never forgotten. Past `span` it fades too."""
        return SURPRISE * xp.exp(-p["trend"] * xp.maximum(t - self.span, 0.0))

    def _filter(self, xp: Backend, p: Params, bins: Bins) -> tuple[Tensor, Tensor, Tensor]:
        """Before each interval, the level's learnt shape and its rate; and the exposure."""
        clock = (bins.starts + bins.widths - bins.widths[..., :1]) / p["memory"]
        exposure, burst = _exposure(xp, p, bins.starts, bins.widths), 1 + p["burstiness"]
        kept = xp.exp(-clock)
        shape = (self.level.alpha - SURPRISE) * kept + xp.discounted_sum(
            bins.weights / burst, clock
        )
        return shape, self.level.beta * kept + xp.discounted_sum(exposure / burst, clock), exposure

    def _predict(self, xp: Backend, p: Params, bins: Bins) -> tuple[Tensor, Tensor]:
        """Each count's mean, and its variance over its mean less 1, given the earlier counts."""
        shape, rate, exposure = self._filter(xp, p, bins)
        shape = shape + self.surprise(xp, p, bins.starts)
        return shape * exposure / rate, p["burstiness"] + exposure / rate

    def _learnt(self, p: Params, bins: Bins) -> tuple[Array, Array, Array]:
        """As `_filter`, but after each interval."""
        shape, rate, exposure = self._filter(NUMPY, p, bins)
        burst = 1 + p["burstiness"]
        return shape + bins.weights / burst, rate + exposure / burst, exposure

    def factors(self, xp: Backend, p: Params, summary: Bins) -> Factors:
        terms = _log_pmf(xp, summary.weights, *self._predict(xp, p, summary))
        return Factors(summary.found, accumulate(xp, terms, summary) + summary.constant, None)

    def moments(self, p: Params, data: Any, bins: Bins) -> tuple[Array, Array]:
        mean, excess = self._predict(NUMPY, p, bins)
        return mean, mean * (1 + excess)

    def fitted(self, p: Params, data: Any, bins: Bins) -> Array:
        # The filter lags its data, so weigh the intervals on both sides of each one.
        exposure = _exposure(NUMPY, p, bins.starts, bins.widths)
        clock = bins.ends / p["memory"]

        def around(x: Array) -> Array:
            later = NUMPY.discounted_sum(x[..., ::-1], -clock[..., ::-1])[..., ::-1]
            return x + NUMPY.discounted_sum(x, clock) + later

        return (exposure * around(bins.weights) / around(exposure)).cumsum(axis=-1)

    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> Record:
        ends = np.linspace(0, design.end, INTERVALS + 1)[1:] if design.ends is None else design.ends
        blank = Design(design.end, ends).blank()
        bins = Bins.of(blank, blank.bins(INTERVALS))
        for i in range(len(bins.ends)):
            mean, excess = self._predict(NUMPY, p, bins)
            bins.weights[i] = _draw_counts(mean[i], excess[i], rng)
        # Within one of the model's intervals, failures follow the trend alone.
        counts, trend = bins.weights.astype(np.int64), p["trend"]
        affordable(float(counts.sum()))
        starts, widths = np.repeat(bins.starts, counts), np.repeat(bins.widths, counts)
        offsets = -np.log1p(np.expm1(-trend * widths) * rng.random(len(starts))) / trend
        times = FailureTimes(np.sort(np.minimum(starts + offsets, design.end)), design.end)
        if design.ends is None:
            return times
        return FailureCounts.from_cumulative(times.found_by(ends), ends)

    def _wander(self, draws: Params, summary: Bins) -> "Wander":
        p = {name: draws[name][:, None] for name in self.parameters}
        shape, rate, _ = (x[:, -1] for x in self._learnt(p, summary))
        end = summary.ends[..., -1]
        return Wander(self, draws, end, shape, rate * np.exp(draws["trend"] * end))

    def latent(self, draws: Params, data: Any, summary: Any, rng: Any) -> dict[str, Array]:
        return {} if rng is None else {"intensity": self._wander(draws, summary).draw_rate(rng)}

    def foresee(self, draws: Params, data: Any, summary: Any) -> Outlook:
        return self._wander(draws, summary)


class Wander(Outlook):
    """The filter run forward on its own predictions.

    A state is the time, and the learnt shape and the rate of the gamma distribution of the
    failure rate at that time.
    """

    def __init__(self, model: Drifting, p: Params, end: Tensor, shape: Array, rate: Array) -> None:
        self.model, self.p, self.state = model, p, (end, shape, rate)
        self.width: Any = model.width

    def _shape(self, state: Any) -> Array:
        return np.maximum(state[1] + self.model.surprise(NUMPY, self.p, state[0]), 1e-300)

    def draw_rate(self, rng: np.random.Generator) -> Array:
        """Draw the present failure rate."""
        return rng.gamma(self._shape(self.state), 1 / self.state[2])

    def intensity(self) -> Array:
        return self.p.get("intensity", self._shape(self.state) / self.state[2])

    def _run(self, state: Any, length: Tensor, scale: Tensor, steps: int, rng: Any) -> Any:
        """Advance by `length`: the new state, the failures, and the log chance of none.

        Without `rng` no failure occurs. Burstiness shrinks where the whole stretch asked about,
        `scale`, is shorter than an interval, or a short mission would look too safe.
        """
        (time, shape, rate), p = state, self.p
        steps = int(np.clip(np.ceil(np.max(length) / self.width - 1e-9), 1, steps))
        width, burst = length / steps, 1 + p["burstiness"]
        bursts = p["burstiness"] * np.minimum(scale / self.width, 1.0)
        kept, exposure = np.exp(-width / p["memory"]), _exposure(NUMPY, p, 0.0, width)
        # A step longer than an interval stands for several: it starts with one interval's
        # forgetting, and only the share `recent` of it is remembered at its end.
        first = np.minimum(width, self.width) / p["memory"]
        recent = np.expm1(-width / p["memory"]) / np.expm1(-first) * first * p["memory"] / width
        recent = np.where(width > self.width, recent, 1.0) / burst
        failures, log_none = np.zeros(len(rate), np.int64), np.zeros(len(rate))
        for _ in range(steps):
            ratio = exposure / (rate * np.exp(-first))
            mean = np.maximum(self._shape((time, shape * np.exp(-first))) * ratio, 1e-200)
            excess = np.maximum(bursts + ratio, 1e-100)
            log_none -= mean / excess * np.log1p(excess)
            count = 0 if rng is None else _draw_counts(mean, excess, rng)
            failures, time, shape = failures + count, time + width, shape * kept + recent * count
            log_rate = np.log(rate * kept + recent * exposure) + p["trend"] * width
            rate = np.exp(np.minimum(log_rate, 300))
        return (time, shape, rate), failures, log_none

    def _log_reliability(self, state: Any, mission: Tensor, level: Array | None) -> Array:
        """The predictive value; or, given a standard gamma draw, one whose mean that is."""
        log_none = self._run(state, mission, mission, 60, None)[2]
        if level is None:
            return log_none
        return -level * np.expm1(np.minimum(-log_none / self._shape(state), 600))

    def log_reliability(self, mission: Tensor) -> Array:
        level = self.p["intensity"] * self.state[2] if "intensity" in self.p else None
        return self._log_reliability(self.state, mission, level)

    def path(self, after: Array, mission: Tensor, rng: np.random.Generator) -> Path:
        state, failures, logs = self.state, [], []
        missions = np.broadcast_to(mission, (len(after), len(state[2])))
        steps = max(2, 120 // len(after))
        for length, span in zip(np.diff(after, axis=0, prepend=0.0), missions, strict=True):
            count = np.zeros(len(span), np.int64)
            if np.any(length > 0):
                state, count, _ = self._run(state, length, after[-1], steps, rng)
            failures.append(count)
            if state is self.state:
                logs.append(self.log_reliability(span))
            else:
                logs.append(self._log_reliability(state, span, rng.gamma(self._shape(state))))
        return Path(np.cumsum(failures, axis=0), np.array(logs))
