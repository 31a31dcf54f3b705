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
from bayes_srm.models.legacy.adaptive_dynamics import (
    CELLS_PER_SPAN,
    Constants,
    StateSpace,
    Transition,
)
from bayes_srm.models.legacy.adaptive_filter import FilterOutput, GaussianState, run_filter
from bayes_srm.models.legacy.adaptive_predictive import AdaptivePredictive
from bayes_srm.numerics.arrays import Array, Params, Tensor, as_columns, unique_draws
from bayes_srm.numerics.backend import NUMPY, Backend
from bayes_srm.priors.continuous import Gamma, LogNormal, SkewStudentT
from bayes_srm.records import Failures, Record

# Learnt from 223 real records, on a clock where the record has length 1.
_FADE = SkewStudentT(1.5, 1.5, 1.84, 0.822)
STEADY_FADE = SkewStudentT(1.5, 1.5, 0.843, 0.969)  # for Steady, a special case in `srm.compare`
CONSTANTS = Constants(
    youth=0.326,
    first_slope=0.726,
    first_slope_sd=4.23,
    last_slope=-0.675,
    slope_sd=0.879,
    slope_reversion=2.45,
    swing_sd=0.723,
    swing_reversion=2.1,
    tail=26.2,
    drag=0.0929,
)

_MAX_POISSON_MEAN = 1e15  # from here on, the remaining faults count as infinite


class Adaptive(OperationalTimeModel[Bins]):
    """A failure rate that may rise before it falls, wander, come in bursts, and fade or not.

    Failures are a Poisson process whose log rate is a trend plus a latent Gaussian process. A
    filter integrates that process out over 24 cells. Takes times and counts. It runs on the
    record's test effort if there is any, and allows for a weekly cycle in daily counts.

    The priors are learnt from real records, and scale with the record's length. `srm.forecast`
    forecasts equally well, with a finite N and with priors that do not change as a record grows.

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
        The learnt constants of the latent process. They are a field so that a fit saves them.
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
        scales = super().parameter_scales(data)
        span = self.span or Clock.of(data).length
        return scales | {"fade": 1 / span}

    def resolve(self, data: Failures) -> Self:
        self.check_record(data)
        with_span = self if self.span else self.replace(span=Clock.of(data).length)
        return super(Adaptive, with_span).resolve(data)

    def for_design(self, design: Design) -> Self:
        return self if self.span else self.replace(span=Clock.of(design.empty()).length)

    # Likelihood

    def cell_ends(self, data: Failures) -> Array:
        clock = Clock.of(data)
        inner_edges = np.linspace(0, clock.length, CELLS_PER_SPAN + 1)[1:-1]
        return clock.cells(data, inner_edges)

    def _bins_in_spans(self, data: Failures, bins: Bins) -> Bins:
        """The same intervals on the record's operational clock, measured in spans."""
        ends = Clock.of(data).at(bins.ends) / self._span
        starts = np.append(0.0, ends[:-1])
        return bins._replace(starts=starts, widths=np.maximum(ends - starts, 1e-12), ends=ends)

    def _parameters_in_spans(self, p: Params) -> dict[str, Tensor]:
        return {name: p[name] for name in self.parameters} | {"fade": p["fade"] * self._span}

    def sufficient_statistics(self, data: Failures, running: bool = False) -> Bins:
        bins = self._bins_in_spans(data, Bins.of(data, self.cell_ends(data)))
        bins.constant[-1] += self.log_placement(data).sum()
        return bins if running else bins.whole()

    def _state_space(self, xp: Backend, p: Params, bins: Bins) -> tuple[GaussianState, StateSpace]:
        """The prior of the state at time 0, and the model over the bins."""
        p = self._parameters_in_spans(p)
        system = StateSpace.over(xp, self.constants, p, bins.starts, bins.widths, initial_time=0.0)
        return GaussianState.initial(self.constants, p), system

    def _filter(self, xp: Backend, p: Params, bins: Bins) -> tuple[GaussianState, FilterOutput]:
        initial, system = self._state_space(xp, p, bins)
        return run_filter(xp, initial, system, bins.weights)

    def factors(self, xp: Backend, p: Params, stats: Bins) -> Factors:
        _, filtered = self._filter(xp, p, stats)
        log_likelihood = accumulate(xp, filtered.log_likelihood, stats) + stats.constant
        return Factors(stats.found, log_likelihood, None)

    # Simulation

    def _draw_prior_log_means(self, p: Params, bins: Bins, rng: np.random.Generator) -> Array:
        """Draws of the log of each cell's mean count, ignoring the observed counts."""
        initial, system = self._state_space(NUMPY, p, bins)
        state = initial.draw(NUMPY, rng.standard_normal((3, *np.shape(initial.level))))
        noise = rng.standard_normal((4, *system.offsets.shape))
        return adaptive_paths.simulate_log_means(NUMPY, state, system, noise)

    def _draw_posterior_means(
        self, p: Params, data: Failures, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """The ends of the record's cells, and draws of their mean counts given the record."""
        bins = self.sufficient_statistics(data, running=True)
        initial, system = self._state_space(NUMPY, p, bins)
        _, filtered = run_filter(NUMPY, initial, system, bins.weights)
        prior_draws = self._draw_prior_log_means(p, bins, rng)
        log_means = adaptive_paths.condition_on_counts(prior_draws, system, filtered, rng)
        return bins.ends * self._span, adaptive_paths.capped_means(log_means)

    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> Record:
        template = design.like or design.empty()
        bins = self.sufficient_statistics(template, running=True)
        means = adaptive_paths.capped_means(self._draw_prior_log_means(p, bins, rng))
        counts = rng.poisson(means)
        return design.scatter(counts, bins.ends * self._span, rng, Clock.of(template).at)

    def draw_replicate(
        self, p: Params, data: Failures, design: Design, rng: np.random.Generator
    ) -> Record:
        cell_ends, means = self._draw_posterior_means(p, data, rng)
        return design.scatter(rng.poisson(means), cell_ends, rng, Clock.of(data).at)

    def draw_totals(
        self, p: Params, data: Failures, ends: Array, rng: np.random.Generator
    ) -> Array:
        """Draws of the mean number of failures by each time, given the record."""
        cell_ends, means = self._draw_posterior_means(p, data, rng)
        edges = np.append(0.0, cell_ends)
        time_into_cell = Clock.of(data).at(ends) - edges[:-1, None]
        share_elapsed = np.clip(time_into_cell / np.diff(edges)[:, None], 0, 1)
        return means @ share_elapsed

    def replicate_counts(
        self, draws: Params, data: Failures, design: Design, ends: Array, rng: np.random.Generator
    ) -> Array:
        totals = self.draw_totals(as_columns(draws), data, ends, rng)
        return rng.poisson(np.maximum(np.diff(totals, prepend=0.0), 0))

    def fitted_mean(self, p: Params, data: Failures, bins: Bins) -> Array:
        return self.draw_totals(p, data, bins.ends, np.random.default_rng(0))

    def moments(self, p: Params, data: Failures, bins: Bins) -> tuple[Array, Array]:
        # Each count is Poisson-lognormal.
        _, filtered = self._filter(NUMPY, p, self._bins_in_spans(data, bins))
        mean = np.exp(filtered.mean + filtered.variance / 2)
        return mean, mean + mean**2 * np.expm1(filtered.variance)

    # The future

    def future(self, draws: Params, data: Failures, stats: Bins) -> AdaptivePredictive:
        parameters = {name: draws[name] for name in self.parameters}
        distinct, inverse = unique_draws(parameters)
        distinct_states, _ = self._filter(NUMPY, as_columns(distinct), stats)
        state = GaussianState(*(field[inverse] for field in distinct_states))

        # The filter stops at the last cell's midpoint, half a cell before the record's end.
        now = float(stats.ends[-1])
        age_now = adaptive_dynamics.age(NUMPY, self.constants, now)
        age_at_midpoint = adaptive_dynamics.age(NUMPY, self.constants, now - stats.widths[-1] / 2)
        p = self._parameters_in_spans(as_columns(parameters))
        state = state.predict(Transition.over(NUMPY, self.constants, p, age_now - age_at_midpoint))
        return AdaptivePredictive(self.constants, p, state, now, self._span, draws)

    def derived_quantities(
        self, draws: Params, data: Failures, stats: Bins, rng: np.random.Generator | None
    ) -> Draws:
        process = self.future(draws, data, stats)
        if rng is None:
            remaining = process.expected(0.0, np.inf)
        else:
            # The rate must be set first, since it determines the draw's future path.
            process.rate = process.rate_at(rng.standard_normal(len(draws["fade"])))
            mean = process.expected(0.0, np.inf)
            finite = mean < _MAX_POISSON_MEAN
            counts = rng.poisson(np.where(finite, mean, 0.0))
            remaining = np.where(finite, counts, np.inf)
        return {
            "N": data.n_found + remaining,
            "remaining": remaining,
            "intensity": process.intensity(),
        }
