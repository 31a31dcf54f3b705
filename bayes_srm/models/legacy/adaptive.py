"""A wandering failure rate that may never fade."""

from typing import Self

import numpy as np

from bayes_srm.models.core.clock import Clock, OperationalTimeModel
from bayes_srm.models.core.design import Design
from bayes_srm.models.core.parameters import Spec, parameter
from bayes_srm.models.core.scale import Factors
from bayes_srm.models.core.specification import Draws
from bayes_srm.models.core.statistics import Bins, accumulate
from bayes_srm.models.legacy import adaptive_dynamics, adaptive_paths
from bayes_srm.models.legacy.adaptive_dynamics import CELLS, Belief, Constants, Move, Pass, Steps
from bayes_srm.models.legacy.adaptive_predictive import AdaptivePredictive
from bayes_srm.numerics.arrays import Array, Params, Tensor, as_columns, unique_draws
from bayes_srm.numerics.backend import NUMPY, Backend
from bayes_srm.priors.continuous import Gamma, LogNormal, SkewStudentT
from bayes_srm.records import Failures, Record

# Learnt from 223 real records, on a clock where the record has length 1.
_FADE = SkewStudentT(1.5, 1.5, 1.84, 0.822)
STEADY_FADE = SkewStudentT(1.5, 1.5, 0.843, 0.969)
CONSTANTS = Constants(0.326, 0.726, 4.23, -0.675, 0.879, 2.45, 0.723, 2.1, 26.2, 0.0929)


class Adaptive(OperationalTimeModel[Bins]):
    """A failure rate that may rise before it falls, wander, come in bursts, and fade or not.

    `srm.forecast` forecasts as well with a finite N, and with priors that stand still as a record
    grows. This model's are learnt from real records, and stretch with the record's length.
    Failures are a Poisson process whose log rate is a trend plus a hidden Gaussian process. A
    filter averages over that process in 24 cells. Takes times and counts. It runs on the record's
    test effort if there is any, and allows for a weekly cycle in daily counts.

    `remaining` is the faults that testing like this would ever find. Where the rate does not fade
    it is `inf`, and so is `N`.

    Parameters
    ----------
    fade : prior or float, optional
        The rate at which the trend decays. At 0 or below, failures never end.
    wander : prior or float, optional
        How far the log rate strays from the trend over the record's length.
    burstiness : prior or float, optional
        The variance of the factor by which a burst multiplies one cell's rate. With this and
        `wander` at 0, the rate is a plain exponential, as in Goel-Okumoto.
    span : float, optional
        The time to which `wander` and the cells refer. Defaults to the record's length.
    constants : tuple, optional
        The learnt constants of the hidden process. They are here to be saved with a fit.
    """

    fade: Spec = parameter(_FADE, time_power=-1)
    wander: Spec = parameter(Gamma(12, 12 / 1.1), may_be_zero=True)
    burstiness: Spec = parameter(LogNormal(-2.05, 4.26), may_be_zero=True)
    span: float | None = None
    constants: Constants = CONSTANTS
    target_accept = 0.95

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "constants", Constants(*self.constants))

    def parameter_scales(self, data: Failures) -> dict[str, float]:
        return super().parameter_scales(data) | {"fade": 1 / (self.span or Clock.of(data).length)}

    def resolve(self, data: Failures) -> Self:
        self.check_record(data)
        spanned = self if self.span else self.replace(span=Clock.of(data).length)
        return super(Adaptive, spanned).resolve(data)

    def for_design(self, design: Design) -> Self:
        return self if self.span else self.replace(span=Clock.of(design.empty()).length)

    # Likelihood

    def cell_ends(self, data: Failures) -> Array:
        clock = Clock.of(data)
        return clock.cells(data, np.linspace(0, clock.length, CELLS + 1)[1:-1])

    def _on_clock(self, data: Failures, bins: Bins) -> Bins:
        """The same intervals, measured in spans."""
        ends = Clock.of(data).at(bins.ends) / self._span
        starts = np.append(0.0, ends[:-1])
        return bins._replace(starts=starts, widths=np.maximum(ends - starts, 1e-12), ends=ends)

    def sufficient_statistics(self, data: Failures, running: bool = False) -> Bins:
        bins = self._on_clock(data, Bins.of(data, self.cell_ends(data)))
        bins.constant[-1] += self.log_placement(data).sum()
        return bins if running else bins.whole()

    def _in_spans(self, p: Params) -> dict[str, Tensor]:
        return {name: p[name] for name in self.parameters} | {"fade": p["fade"] * self._span}

    def _steps(self, xp: Backend, p: Params, bins: Bins) -> tuple[Belief, Steps]:
        p = self._in_spans(p)
        since = np.append(0.0, (bins.starts + bins.widths / 2)[:-1])
        steps = Steps.over(xp, self.constants, p, bins.starts, bins.widths, since)
        return Belief.at_first(self.constants, p), steps

    def _filter(self, xp: Backend, p: Params, bins: Bins) -> tuple[Belief, Pass]:
        return adaptive_dynamics.run(xp, *self._steps(xp, p, bins), bins.weights)

    def factors(self, xp: Backend, p: Params, stats: Bins) -> Factors:
        terms = self._filter(xp, p, stats)[1].log_chance
        return Factors(stats.found, accumulate(xp, terms, stats) + stats.constant, None)

    # Simulation

    def _draw_logs(self, p: Params, bins: Bins, rng: np.random.Generator) -> Array:
        first, steps = self._steps(NUMPY, p, bins)
        state = first.draw(NUMPY, rng.standard_normal((3, *np.shape(first.level))))
        return adaptive_paths.forward(
            NUMPY, state, steps, rng.standard_normal((4, *steps.offsets.shape))
        )

    def _draw_means(
        self, p: Params, data: Failures, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """The ends of the record's cells, and draws of their mean counts given the record."""
        bins = self.sufficient_statistics(data, running=True)
        first, steps = self._steps(NUMPY, p, bins)
        found = adaptive_dynamics.run(NUMPY, first, steps, bins.weights)[1]
        logs = adaptive_paths.conditioned(self._draw_logs(p, bins, rng), steps, found, rng)
        return bins.ends * self._span, adaptive_paths.cell_means(logs)

    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> Record:
        like = design.like or design.empty()
        bins = self.sufficient_statistics(like, running=True)
        means = adaptive_paths.cell_means(self._draw_logs(p, bins, rng))
        return design.scatter(rng.poisson(means), bins.ends * self._span, rng, Clock.of(like).at)

    def draw_replicate(
        self, p: Params, data: Failures, design: Design, rng: np.random.Generator
    ) -> Record:
        cells, means = self._draw_means(p, data, rng)
        return design.scatter(rng.poisson(means), cells, rng, Clock.of(data).at)

    def draw_totals(
        self, p: Params, data: Failures, ends: Array, rng: np.random.Generator
    ) -> Array:
        """Draws of the mean number of failures by each time, given the record."""
        cells, means = self._draw_means(p, data, rng)
        edges = np.append(0.0, cells)
        return means @ np.clip(
            (Clock.of(data).at(ends) - edges[:-1, None]) / np.diff(edges)[:, None], 0, 1
        )

    def replicate_counts(
        self, draws: Params, data: Failures, design: Design, ends: Array, rng: np.random.Generator
    ) -> Array:
        totals = self.draw_totals(as_columns(draws), data, ends, rng)
        return rng.poisson(np.maximum(np.diff(totals, prepend=0.0), 0))

    def fitted_mean(self, p: Params, data: Failures, bins: Bins) -> Array:
        return self.draw_totals(p, data, bins.ends, np.random.default_rng(0))

    def moments(self, p: Params, data: Failures, bins: Bins) -> tuple[Array, Array]:
        found = self._filter(NUMPY, p, self._on_clock(data, bins))[1]
        mean = np.exp(found.mean + found.variance / 2)
        return mean, mean + mean**2 * np.expm1(found.variance)

    # The future

    def future(self, draws: Params, data: Failures, stats: Bins) -> AdaptivePredictive:
        c = self.constants
        p = {name: draws[name] for name in self.parameters}
        some, back = unique_draws(p)
        belief = self._filter(NUMPY, as_columns(some), stats)[0]
        now = float(stats.ends[-1])
        p = self._in_spans(as_columns(p))
        step = adaptive_dynamics.age(NUMPY, c, now) - adaptive_dynamics.age(
            NUMPY, c, now - stats.widths[-1] / 2
        )
        belief = Belief(*(x[back] for x in belief)).moved(Move.over(NUMPY, c, p, step))
        return AdaptivePredictive(c, p, belief, now, self._span, draws)

    def derived_quantities(
        self, draws: Params, data: Failures, stats: Bins, rng: np.random.Generator | None
    ) -> Draws:
        outlook = self.future(draws, data, stats)
        if rng is not None:
            outlook.rate = outlook.rate_at(rng.standard_normal(len(draws["fade"])))
        left = outlook.expected(0.0, np.inf)
        if rng is not None:
            left = np.where(left < 1e15, rng.poisson(np.where(left < 1e15, left, 0.0)), np.inf)
        return {"N": data.n_found + left, "remaining": left, "intensity": outlook.intensity()}
