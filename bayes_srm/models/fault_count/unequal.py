"""Faults that each have a failure rate of their own."""

import functools
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from scipy import special

from bayes_srm import priors
from bayes_srm.errors import DataError
from bayes_srm.models.core.design import Design, check_simulation_size
from bayes_srm.models.core.model import Model
from bayes_srm.models.core.parameters import Spec, detection_rate, parameter
from bayes_srm.models.core.predictive import Lifetimes, PredictiveProcess
from bayes_srm.models.core.scale import Factors
from bayes_srm.models.core.specification import Draws
from bayes_srm.models.core.statistics import Bins, accumulate
from bayes_srm.models.fault_count.base import removal_moments
from bayes_srm.numerics.arrays import Array, Params, Tensor, iter_draws
from bayes_srm.numerics.backend import NUMPY, Backend
from bayes_srm.numerics.special import log_rising, log_stirling2
from bayes_srm.records import DebugPeriods, Detections, Record

REACH = 1000  # a fault counts if it would be found in this many lengths of the test
_WIDEST = 400.0  # the greatest squared spread that is told apart
_DEGREE = 32

Repeated: TypeAlias = Detections | DebugPeriods


class Hits(NamedTuple):
    """What the likelihood needs of the repeats.

    Let v be the squared spread. A group of `faults` that could fail until `ends` had so many
    `repeats`. The ways in which those fall count, `weights` times, as the product of
    1 + j v / `scales` over `counts` values of j from `starts`.
    """

    faults: Array
    repeats: Array
    ends: Array
    weights: Array
    starts: Array
    counts: Array
    scales: Array
    rest: Array | None  # for periods, a Chebyshev series in v for what that product leaves out
    found: Array
    constant: Array
    running: bool


def _place(xp: Backend, v: Tensor, failures: Tensor) -> Tensor:
    """Where v lies, from about -1 to 1."""
    return 1.99 * xp.log1p(v * failures) / np.log1p(_WIDEST * failures) - 0.995


@functools.lru_cache(4096)
def _rest(m: int, d: int) -> Array:
    if d in (m, 1):
        return np.zeros(_DEGREE)
    x = 0.995 * np.polynomial.chebyshev.chebpts1(_DEGREE)
    v = np.expm1((x + 0.995) / 1.99 * np.log1p(_WIDEST * m)) / m
    r = m - d
    exact = [log_stirling2(m, d, value) for value in v]
    return np.polynomial.chebyshev.chebfit(
        x, exact - log_rising(d / v, r) - r * np.log(v / d), _DEGREE - 1
    )


def _variance(xp: Backend, p: Params) -> Tensor:
    return xp.minimum(p["spread"] ** 2, _WIDEST) + 1e-14


def _level(xp: Backend, p: Params, t: Tensor) -> Tensor:
    """How far the log rate of first failures has fallen by time t."""
    return xp.log1p((v := _variance(xp, p)) * p["phi"] * t) / v


def _log_mass(xp: Backend, p: Params, start: Tensor, width: Tensor) -> Tensor:
    """Log of that rate's integral over an interval, in units of its first value."""
    v = _variance(xp, p)
    stretch = 1 + v * p["phi"] * start
    fall = xp.log1p(v * p["phi"] * width / stretch) / v
    size = xp.maximum(abs((1 - v) * fall), 1e-12)
    share = xp.maximum((v - 1) * fall, 0.0) + xp.log(-xp.expm1(-size) / size)
    return share + xp.log(fall * stretch / p["phi"]) - _level(xp, p, start)


def _log_unseen(xp: Backend, p: Params, end: Tensor) -> Tensor:
    """The same from the record's end on. Among faults that are alike, there are no lumps."""
    v = _variance(xp, p)
    return _log_mass(xp, p, end, (REACH - 1) * end) + xp.log(p["lump"]) * xp.sqrt(v / (1 + v))


def _hazard(xp: Backend, p: Params, t: Tensor, end: Tensor) -> Tensor:
    """One fault's hazard up to times within the record."""
    left = xp.logaddexp(_log_mass(xp, p, t, xp.maximum(end - t, 1e-300)), _log_unseen(xp, p, end))
    return xp.softplus(_log_mass(xp, p, 0.0, t) - left)


class UnequalFaults(Model[Repeated, Hits]):
    """N faults whose failure rates differ, perhaps by orders of magnitude (Adams, 1984).

    The rate of the fault behind a random failure is gamma distributed, with mean `phi` and
    coefficient of variation `spread`: the generalised gamma process of Brix (1999). From a spread
    of 1 up, ever rarer faults have no end, so N counts those that a thousand times this testing
    would find. With `spread=0` this is `Recapture` or `PeriodicDebugging`. Takes `Detections`
    without seeds, and `DebugPeriods`. See docs/unequal-faults.md.

    Parameters
    ----------
    N : prior or int, optional
        The number of faults at the start, found or not.
    phi : prior or float, optional
        The mean failure rate of the fault behind a failure.
    spread : prior or float, optional
        How unequal the rates are. 0 means all alike.
    lump : prior or float, optional
        Real rates come in lumps. This is the factor by which the unseen faults outnumber what the
        seen ones imply, where the spread is wide. The MLE holds it at 1.
    """

    N: Spec = parameter(priors.NegativeBinomial(2e5, 0.1), role="scale")
    phi: Spec = detection_rate(priors.LogNormalMixture(0.5, 1.3, 0.4, 4.0, 4.0))
    spread: Spec = parameter(priors.LogNormalMixture(0.15, 0.3, 0.3, -1.7, 1.0), may_be_zero=True)
    lump: Spec = parameter(priors.LogNormal(0, 0.5))

    records = (Detections, DebugPeriods)
    has_latent_noise = True
    uses_importance_sampling = True
    target_accept = 0.95

    def reference_model(self) -> Self:
        return self if "lump" in self.fixed else self.fix({"lump": 1})

    def check_record(self, data: Repeated) -> None:
        super().check_record(data)
        if Design.of(data).seeds:
            raise DataError(
                "Seeded faults tell nothing of how real ones differ. Leave their failures out, or "
                "use models.Recapture or models.SeededRemoval."
            )

    def sufficient_statistics(self, data: Repeated, running: bool = False) -> Hits:
        if isinstance(data, DebugPeriods):
            m = data.failures
            d = data.distinct
            ones = np.ones(len(data.ends))
            rest = np.array([_rest(*pair) for pair in zip(m.tolist(), d.tolist(), strict=True)])
            constant = (m * np.log(data.widths) - special.gammaln(m + 1)).cumsum()
            groups = (
                1.0 * d,
                1.0 * (m - d),
                data.ends,
                ones,
                0 * ones,
                1.0 * (m - d),
                np.maximum(d, 1.0),
            )
            last = slice(None) if running else slice(-1, None)
            return Hits(*groups, rest, 1.0 * d.cumsum()[last], constant[last], running)
        if running and data.chronological and data.n_failures:
            tail = (0, int(data.end > data.times[-1]))
            order = data.codes.argsort(kind="stable")
            earlier = np.empty(data.n_failures)
            earlier[order] = np.arange(len(order)) - np.searchsorted(
                data.codes[order], data.codes[order]
            )
            again = np.pad(1.0 * ~data.first, tail)
            found = np.pad(1.0 * data.first, tail).cumsum()
            ends = np.append(data.times, [data.end] * tail[1])
            starts = np.pad(np.maximum(earlier - 1, 0), tail)
            return Hits(
                found,
                again.cumsum(),
                ends,
                again,
                starts,
                again,
                1 + 0 * again,
                None,
                found,
                0 * found,
                True,
            )
        counts, weights = np.unique(np.append(data.hit_counts(), 1) - 1.0, return_counts=True)
        found, repeats, end = np.array(
            [[data.n_found], [data.n_failures - data.n_found], [data.end]], float
        )
        return Hits(
            found,
            repeats,
            end,
            1.0 * weights,
            0 * counts,
            counts,
            1 + 0 * counts,
            None,
            found,
            0 * end,
            False,
        )

    def factors(self, xp: Backend, p: Params, stats: Hits) -> Factors:
        s = stats
        v = _variance(xp, p)
        end = stats.ends[-1:]
        ways = xp.log_rising(s.scales / v + s.starts, s.counts) + s.counts * xp.log(v / s.scales)
        terms = s.weights * ways
        failing = s.repeats * xp.log(p["phi"])
        failing = failing - (s.faults + s.repeats * v) * _level(xp, p, s.ends)
        if s.rest is not None:
            angles = xp.arccos(_place(xp, v, np.maximum(s.faults + s.repeats, 1)))
            terms = terms + (s.rest * xp.cos(angles[..., None] * np.arange(_DEGREE))).sum(axis=-1)
            failing = accumulate(xp, failing, s)
        log_all = xp.logaddexp(_log_mass(xp, p, 0.0, end), _log_unseen(xp, p, end))
        log_g = accumulate(xp, terms, s) + failing - s.found * log_all + s.constant
        return Factors(s.found, log_g, _hazard(xp, p, s.ends if s.running else end, end))

    def _faults(self, p: Params, end: float, rng: np.random.Generator) -> tuple[Array, Array]:
        """Simulate the faults that are found: when each first fails, and its rate."""
        v = _variance(NUMPY, p)
        phi = p["phi"]
        check_simulation_size(
            found := rng.binomial(int(p["N"]), -np.expm1(-_hazard(NUMPY, p, end, end)))
        )
        power = 1 - v or 1e-12
        levels = -np.log1p(rng.random(found) * np.expm1(-power * _level(NUMPY, p, end))) / power
        first = np.sort(np.minimum(np.expm1(v * levels) / (v * phi), end))
        return first, rng.gamma(1 / v, v * phi / (1 + v * phi * first))

    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> Record:
        first, rates = self._faults(p, design.end, rng)
        if design.ends is None:
            again = rng.poisson(np.minimum(rates * (design.end - first), 1e14))
            return design.detections(first, again, np.arange(len(first)), [], rng)
        period = np.searchsorted(design.ends, first)
        count = len(design.ends)
        means = np.bincount(period, rates * (design.ends[period] - first), count)
        distinct = np.bincount(period, None, count)
        return DebugPeriods(design.ends, distinct + rng.poisson(np.minimum(means, 1e14)), distinct)

    def draw_counts(
        self, p: Params, design: Design, ends: Array, rng: np.random.Generator
    ) -> tuple[Array, Draws]:
        first, rates = self._faults(p, design.end, rng)
        row = np.searchsorted(ends, first)
        count = len(ends)
        means = np.bincount(row, rates * (ends[row] - first), count)
        if design.ends is None:  # the faults stay, and go on failing
            joining = np.bincount(row, rates, count)
            means = means + np.maximum(joining.cumsum() - joining, 0) * np.diff(ends, prepend=0.0)
        left = p["N"] - len(first)
        extra = {"remaining": left, "intensity": self._ahead(p, left, design.end).intensity()}
        return np.bincount(row, None, count) + rng.poisson(np.minimum(means, 1e14)), extra

    def replicate_counts(
        self, draws: Params, data: Repeated, design: Design, ends: Array, rng: np.random.Generator
    ) -> Array:
        return np.array([self.draw_counts(p, design, ends, rng)[0] for p in iter_draws(draws)])

    def moments(self, p: Params, data: Repeated, bins: Bins) -> tuple[Array, Array]:
        return removal_moments(
            p["N"], np.diff(_hazard(NUMPY, p, bins.ends, data.end), prepend=0.0), bins
        )

    def fitted_mean(self, p: Params, data: Repeated, bins: Bins) -> Array:
        return p["N"] * -np.expm1(-_hazard(NUMPY, p, bins.ends, data.end))

    def _ahead(self, p: Params, left: Array, end: float) -> Lifetimes:
        rest = (REACH - 1) * end
        log_rest = _log_mass(NUMPY, p, end, rest)

        def hazard(time: Tensor) -> Array:
            time = np.minimum(time, rest)
            spent = _log_mass(NUMPY, p, end, time)
            kept = _log_mass(NUMPY, p, end + time, rest - time)
            return np.minimum(NUMPY.softplus(spent - kept), 1e9)

        return Lifetimes(left, hazard, np.exp(-_level(NUMPY, p, end) - log_rest))

    def future(self, draws: Params, data: Repeated, stats: Hits) -> PredictiveProcess:
        return self._ahead(draws, draws["N"] - data.n_found, data.end)

    def bounds_total(self, draws: Params, data: Repeated) -> bool:
        """Whether the upper limit hardly depends on the faults that are too rare to foresee."""
        outlook = self._ahead(draws, draws["remaining"], data.end)
        soon = outlook.mean_failures(np.array([[10 * data.end]]))
        return "N" in self.fixed or bool(
            np.quantile(draws["remaining"], 0.95) <= 1.5 * np.quantile(soon, 0.95) + 1
        )

    def known_rate(
        self, draws: Params, data: Repeated, hits: Array, rng: np.random.Generator
    ) -> Array:
        v = _variance(NUMPY, draws)
        phi = draws["phi"]
        return rng.gamma(len(hits) / v + np.sum(hits - 1), v * phi / (1 + v * phi * data.end))
