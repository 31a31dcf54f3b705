"""The likelihood, simulator and outlook that all growth curves share."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from bayes_srm.models.core.design import Design, check_simulation_size
from bayes_srm.models.core.model import Model
from bayes_srm.models.core.parameters import Spec, detection_rate, fault_total
from bayes_srm.models.core.predictive import PoissonPredictive, PredictiveProcess
from bayes_srm.models.core.scale import Factors
from bayes_srm.models.core.statistics import Bins, Points, accumulate, safe_product
from bayes_srm.numerics.arrays import Array, Params, Tensor
from bayes_srm.numerics.backend import NUMPY, Backend
from bayes_srm.numerics.search import invert
from bayes_srm.records import FailureCounts, Failures, FailureTimes, Record, validate


class Curve(Model[Failures, Points | Bins]):
    """A Poisson process with mean value function m(t)."""

    has_total = True
    memoryless: ClassVar[bool] = False  # whether the log intensity is linear in time
    regular_start: ClassVar[bool] = True  # whether the intensity at time 0 is finite and positive

    @abstractmethod
    def log_mean(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        """The log of m(t), for t > 0."""

    @abstractmethod
    def log_increment(self, xp: Backend, p: Params, start: Tensor, width: Tensor) -> Tensor:
        """log(m(start + width) - m(start))."""

    @abstractmethod
    def log_intensity(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        """The log of m'(t)."""

    def log_left(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        """log(m(inf) - m(t)), where the total is finite."""
        return np.inf

    def log_total(self, xp: Backend, p: Params) -> Tensor | None:
        return self.log_left(xp, p, np.asarray(0.0)) if self.has_total else None

    def cumulative_hazard(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        if self.scale_form and self.scale_parameter and self.scale_parameter not in p:
            p = {**p, self.scale_parameter: np.asarray(1.0)}
        if not self.has_total:
            return xp.exp(self.log_mean(xp, p, t))
        return self.log_left(xp, p, np.asarray(0.0)) - self.log_left(xp, p, t)

    def check_record(self, data: Failures) -> None:
        super().check_record(data)
        if isinstance(data, FailureTimes) and not self.regular_start:
            validate.refuse(
                "times",
                data.times,
                data.times == 0,
                f"but under {self.name} a failure at the very start has no proper density. Give "
                "its true time, group the failures as FailureCounts, or use models.GoelOkumoto.",
            )

    def sufficient_statistics(self, data: Failures, running: bool = False) -> Points | Bins:
        if isinstance(data, FailureTimes):
            return Points.of(data, running, self.memoryless)
        bins = Bins.of(data, data.ends)
        return bins if running else bins.compact(self.memoryless)

    def factors(self, xp: Backend, p: Params, stats: Points | Bins) -> Factors:
        s = stats
        if self.scale_form and self.scale_parameter:
            p = {**p, self.scale_parameter: np.asarray(1.0)}
        if isinstance(s, Points):
            log_g = accumulate(
                xp, safe_product(xp, s.weights, self.log_intensity(xp, p, s.times)), s
            )
        else:
            terms = safe_product(xp, s.weights, self.log_increment(xp, p, s.starts, s.widths))
            log_g = accumulate(xp, terms, s) + s.constant
        mass = xp.exp(self.log_mean(xp, p, s.ends))
        return Factors(s.found, log_g if self.scale_form else log_g - mass, mass)

    def expected_information(self, p: Params, data: Failures) -> Array | None:
        # For exact times, intervals fine enough that grouping loses nothing.
        fine = data.end * np.linspace(0, 1, 4001)[1:] ** 3
        ends = data.ends if isinstance(data, FailureCounts) else fine
        bins = Bins.of(data, ends)

        def log_means(point: Params) -> Array:
            return self.log_increment(NUMPY, point, bins.starts, bins.widths)

        scores = []
        for name, spec in self.parameters.items():
            value = float(p[name])
            room = {"unit": min(value, 1 - value), "real": 1.0}.get(spec.support, value)
            step = 1e-5 * room
            change = log_means({**p, name: value + step}) - log_means({**p, name: value - step})
            scores.append(change / (2 * step))
        means = np.exp(log_means(p))
        score = np.array(scores)[:, means > 0]
        return score * means[means > 0] @ score.T

    def inverse(self, p: Params, counts: Array, upper: float) -> Array:
        """The times, up to `upper`, at which m(t) reaches `counts`."""
        return invert(lambda t: self.log_mean(NUMPY, p, t), np.log(counts), upper)

    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> Record:
        mass = np.exp(self.log_mean(NUMPY, p, design.end))
        if "N" in p:
            log_total: Tensor = self.log_total(NUMPY, p)
            count = rng.binomial(int(p["N"]), min(mass / np.exp(log_total), 1.0))
        else:
            check_simulation_size(mass if design.ends is None else mass / 1e7)
            count = rng.poisson(mass)
        if design.ends is None:
            times = self.inverse(p, mass * rng.random(count), design.end)
            return FailureTimes(np.sort(times), design.end)
        starts = np.append(0.0, design.ends[:-1])
        means = np.nan_to_num(np.exp(self.log_increment(NUMPY, p, starts, design.ends - starts)))
        counts = rng.multinomial(count, means / means.sum()) if count else 0 * starts
        return FailureCounts(counts, design.ends)

    def derived_quantities(
        self, draws: Params, data: Failures, stats: Points | Bins, rng: np.random.Generator | None
    ) -> dict[str, Array]:
        if not self.has_total:
            return {}
        mean = np.exp(self.log_left(NUMPY, draws, stats.ends[..., -1]))
        remaining: Tensor = mean if rng is None else rng.poisson(mean)
        return {"N": data.n_found + remaining, "remaining": remaining}

    def future(self, draws: Params, data: Failures, stats: Points | Bins) -> PredictiveProcess:
        return CurvePredictive(self, draws, stats.ends[..., -1])

    def moments(self, p: Params, data: Failures, bins: Bins) -> tuple[Array, Array]:
        mean = np.nan_to_num(np.exp(self.log_increment(NUMPY, p, bins.starts, bins.widths)))
        return mean, mean


class CurvePredictive(PoissonPredictive):
    """A growth curve followed past the record's end."""

    def __init__(self, curve: Curve, p: Params, end: Tensor) -> None:
        self.curve = curve
        self.p = p
        self.end = end
        self.remaining = p.get("remaining")

    def expected(self, after: Tensor, length: Tensor) -> Array:
        mean = np.exp(self.curve.log_increment(NUMPY, self.p, self.end + after, length))
        return np.where(np.isnan(mean), 0.0, mean)  # NaN is -inf less -inf: the curve has run out

    def log_left(self, after: Tensor) -> Array:
        return self.curve.log_left(NUMPY, self.p, self.end + after)

    def intensity(self) -> Array:
        return np.exp(self.curve.log_intensity(NUMPY, self.p, self.end))


class FiniteCurve(Curve):
    """The curve a F(b t), where F is a distribution function.

    A subclass gives the logs of F's survival function and density, at x = b t > 0.
    """

    a: Spec = fault_total()
    b: Spec = detection_rate()

    @abstractmethod
    def log_sf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        """log(1 - F(x)), accurate also where F is tiny."""

    @abstractmethod
    def log_pdf(self, xp: Backend, p: Params, x: Tensor) -> Tensor:
        """The log of F'(x)."""

    def _log_survival(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        # Time 0 is kept from the formula, whose gradient may not exist there.
        return xp.where(t > 0, self.log_sf(xp, p, p["b"] * xp.where(t > 0, t, 1 / p["b"])), 0.0)

    def log_mean(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return xp.log(p["a"]) + xp.log1mexp(self.log_sf(xp, p, p["b"] * t))

    def log_increment(self, xp: Backend, p: Params, start: Tensor, width: Tensor) -> Tensor:
        before = self._log_survival(xp, p, start)
        after = self._log_survival(xp, p, start + width)
        return xp.log(p["a"]) + before + xp.log1mexp(after - before)

    def log_intensity(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return xp.log(p["a"] * p["b"]) + self.log_pdf(xp, p, p["b"] * t)

    def log_left(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return xp.log(p["a"]) + self._log_survival(xp, p, t)

    def cumulative_hazard(self, xp: Backend, p: Params, t: Tensor) -> Tensor:
        return -self.log_sf(xp, p, p["b"] * t)


def from_either_tail(xp: Backend, log_cdf: Tensor, log_sf: Tensor) -> Tensor:
    """log(1 - F), from whichever of log F and log(1 - F) is the more accurate."""
    return xp.where(log_cdf < -1, xp.log1mexp(xp.minimum(log_cdf, -1.0)), log_sf)


def log_one_less_exp(xp: Backend, log_x: Tensor) -> Tensor:
    """log(1 - exp(-x)) from log x, also where x underflows."""
    return xp.where(log_x < -35, log_x, xp.log1mexp(-xp.exp(xp.maximum(log_x, -35.0))))
