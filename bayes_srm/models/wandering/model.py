"""The model for real projects: any curve, with a rate that drifts and failures in bursts."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple, Self, cast

import numpy as np

from bayes_srm.models.core.clock import Clock, OperationalTimeModel
from bayes_srm.models.core.design import Design, check_simulation_size
from bayes_srm.models.core.model import Model, check_single_record_model
from bayes_srm.models.core.parameters import Parameter, Spec, parameter
from bayes_srm.models.core.predictive import Lifetimes, PredictiveProcess, binomial_thinning
from bayes_srm.models.core.protocols import HasCumulativeHazard
from bayes_srm.models.core.scale import FAULT_COUNT, Factors
from bayes_srm.models.core.specification import Draws, declared_parameters
from bayes_srm.models.core.statistics import (
    Bins,
    accumulate,
    log_density_within_cells,
    safe_product,
)
from bayes_srm.models.core.wrapper import Wrapper
from bayes_srm.models.fault_count.base import removal_moments
from bayes_srm.models.fault_count.burr import Burr
from bayes_srm.models.fault_count.jelinski_moranda import JelinskiMoranda
from bayes_srm.models.wandering import drift, learnt
from bayes_srm.models.wandering.predictive import FutureHazard, UnboundedPredictive
from bayes_srm.numerics.arrays import (
    Array,
    Params,
    Tensor,
    as_columns,
    ignore_float_errors,
    unique_draws,
)
from bayes_srm.numerics.backend import NUMPY, Backend
from bayes_srm.numerics.special import fixed_noise
from bayes_srm.records import FailureCounts, Failures, Record

_WILDEST = 100.0  # the greatest variance of the factor by which bursts multiply a cell's hazard


class Cells(NamedTuple):
    """A record's failures per cell."""

    weights: Array
    found: Array
    constant: Array
    ends: Array  # on the working clock, in spans
    root: Array  # of the drift's covariance
    running: bool


class Wandering(OperationalTimeModel[Cells], Wrapper[Failures, Cells]):
    """A model whose rate of detection drifts, and whose failures come in bursts.

    Time is cut into cells, and in each the inner model's hazard is multiplied by a lognormal
    factor. The vectors `drift` and `bursts` are those factors' standard normal noise. Given them,
    N is summed out exactly. It runs on the record's test effort if there is any, and allows for a
    weekly cycle in daily counts. Around `Burr` it is the model of `srm.forecast`, and all its
    default priors are then learnt from real records. See docs/forecasting.md.

    Its MLE is that of the textbook model: the inner one, or for `Burr` Jelinski-Moranda.

    Parameters
    ----------
    model : model
        Any plain model that takes both times and counts.
    wander : prior or float, optional
        How far the log rate strays in about half a span.
    burstiness : prior or float, optional
        The size of a burst, as a share of the failures in one span. With this and `wander` at 0,
        the result is `model` itself.
    span : float, optional
        The time scale of the drift, the cells and the default priors. It defaults to twice the
        mean time of the failures, which stands still through quiet testing.
    """

    wander: Spec = parameter(learnt.for_kind(None)["wander"], may_be_zero=True)
    burstiness: Spec = parameter(learnt.for_kind(None)["burstiness"], may_be_zero=True)
    span: float | None = None
    innovations = ("drift", "bursts")

    @ignore_float_errors
    def __post_init__(self) -> None:
        check_single_record_model(inner := self.model)
        super().__post_init__()
        if not isinstance(inner, HasCumulativeHazard):
            raise ValueError(
                f"Wandering cannot wrap {inner.name}. It needs a curve that does not depend on the "
                "earlier failures, and it runs on the record's effort by itself. Wrap "
                "JelinskiMoranda(), Burr() or a growth curve."
            )
        if clash := inner.parameters.keys() & {*declared_parameters(Wandering), *self.innovations}:
            raise ValueError(f"Wandering needs the name {clash.pop()!r}. Rename that parameter.")

    # The inner model's parameters are this one's too

    @functools.cached_property
    def parameters(self) -> dict[str, Parameter]:  # type: ignore[override]
        return self.model.parameters | declared_parameters(Wandering)

    @property
    def specs(self) -> dict[str, Any]:
        return self.model.specs | {"wander": self.wander, "burstiness": self.burstiness}

    def fix(self, values: Mapping[str, Spec]) -> Self:
        own = {k: v for k, v in values.items() if k not in self.model.parameters}
        return self.replace(
            model=self.model.fix({k: values[k] for k in values.keys() - own}), **own
        )

    def reference_model(self) -> Model:
        if type(self.model) is not Burr:
            return self.model
        return JelinskiMoranda(N=self.model.N if "N" in self.fixed else None)

    def check_record(self, data: Failures) -> None:
        super().check_record(data)
        self.reference_model().check_record(data)

    def _one_span(self, data: Failures) -> FailureCounts:
        """A record of the length that default priors follow."""
        clock = Clock.of(data)
        times, counts = data.discoveries()
        times = clock.at(times)
        if (ends := Design.of(data).ends) is not None:
            times = (times + clock.at(np.append(0.0, ends[:-1]))) / 2
        mean = times @ counts / max(data.n_found, 1)
        span = max(2 * mean, 1e-6 * clock.length) if mean else clock.length
        return FailureCounts([0], [self.span or span])

    def parameter_scales(self, data: Failures) -> dict[str, float]:
        return self.model.parameter_scales(self._one_span(data)) | dict.fromkeys(
            declared_parameters(Wandering), 1.0
        )

    def resolve(self, data: Failures) -> Self:
        if self.wander == 0 and self.burstiness == 0:
            return cast(Self, self.model.resolve(data))
        self.check_record(data)
        one = self._one_span(data)
        known = learnt.for_kind(data.kind)
        known["b"] = known["b"].scaled(1 / one.end)
        names = self.parameters if type(self.model) is Burr else declared_parameters(Wandering)
        model = self.fix({k: known[k].as_default() for k in names if self.specs[k] is None})
        return model.replace(model=model.model.resolve(one), span=one.end)

    def for_design(self, design: Design) -> Self:
        if self.wander == 0 and self.burstiness == 0:
            return cast(Self, self.model.for_design(design))
        span = self.span or Clock.of(design.empty()).length
        return self.replace(model=self.model.for_design(Design(span)), span=span)

    def likelier_kind(self, draws: Params, data: Failures) -> str | None:
        shape = {"b", "c", "k"}
        if data.kind is None or type(self.model) is not Burr or not shape <= set(self.defaulted):
            return None
        return learnt.rival(
            data.kind, {k: draws[k] * (self._span if k == "b" else 1) for k in shape}
        )

    # Likelihood

    def cell_ends(self, data: Failures) -> Array:
        clock = Clock.of(data)
        # A sliver at the end joins the cell before it.
        steps = np.arange(1, np.log1p(clock.length / self._span) / drift.STEP - 0.3)
        return clock.cells(data, self._span * np.expm1(drift.STEP * steps))

    def n_innovations(self, data: Failures) -> int:
        return len(self.cell_ends(data))

    def sufficient_statistics(self, data: Failures, running: bool = False) -> Cells:
        cells = self.cell_ends(data)
        clock = Clock.of(data)
        bins = Bins.of(data, cells)
        ends = clock.at(cells) / self._span
        bins.constant[-1] += log_density_within_cells(data, cells, clock.at).sum()
        bins = bins if running else bins.whole()
        return Cells(
            bins.weights, bins.found, bins.constant, ends, drift.root(drift.ages(ends)), running
        )

    @functools.cached_property
    def _curve(self) -> HasCumulativeHazard:
        assert isinstance(self.model, HasCumulativeHazard)
        return self.model

    def base(self, xp: Backend, p: Params, ends: Array) -> tuple[Tensor, Tensor]:
        """For the cells from 0 to `ends`: the inner model's hazards, and the bursts' variances."""
        both = xp.minimum(
            self._curve.cumulative_hazard(xp, p, np.append(ends, 1) * self._span), 1e12
        )
        total = both[..., :-1]
        in_span = both[..., -1:]
        before = xp.shift(total, 1)
        shares = hazards = xp.maximum(total - before, 1e-200)
        if self.has_total:
            shares = xp.exp(-before) * -xp.expm1(-hazards)
            in_span = -xp.expm1(-in_span)
        size = p["burstiness"] * in_span
        return hazards, xp.log1p(size / (shares + size / _WILDEST + 1e-100))

    def hazards(self, xp: Backend, p: Params, s: Cells) -> Tensor:
        """Each cell's hazard, on the path in `p`. Without one, it is the inner model's."""
        plain, bursts = self.base(xp, p, s.ends)
        if "drift" not in p:
            return plain
        steps, noise = (p[name][..., : len(s.ends)] for name in self.innovations)
        logs = p["wander"] * (steps @ s.root.T) + xp.sqrt(bursts + 1e-30) * noise - bursts / 2
        return plain * xp.exp(logs)

    def factors(self, xp: Backend, p: Params, stats: Cells) -> Factors:
        s = stats
        form = self.scale_form
        if form and self.scale_parameter and form != FAULT_COUNT:
            p = {**p, self.scale_parameter: np.asarray(1.0)}
        hazards = self.hazards(xp, p, s)
        total = accumulate(xp, hazards, s)
        if not self.has_total:
            logs = xp.log(hazards)
            mass = total
        else:
            logs = xp.log1mexp(-hazards) - xp.shift(xp.cumsum(hazards), 1)
            mass = total
            if (log_total := self.log_total(xp, p)) is not None:
                logs = logs + log_total
                mass = xp.exp(log_total) * -xp.expm1(-total)
        log_g = accumulate(xp, safe_product(xp, s.weights, logs), s) + s.constant
        return Factors(s.found, log_g if form else log_g - mass, mass)

    # The path averaged over, for the fast method

    def _filtered(self, p: Params, s: Cells) -> tuple[drift.Filtered, Array]:
        plain, bursts = (
            np.ascontiguousarray(np.atleast_2d(x).T)
            for x in np.broadcast_arrays(*self.base(NUMPY, p, s.ends), p["wander"], p.get("N", 0))[
                :2
            ]
        )
        size = plain.shape[1:]
        total = np.broadcast_to(np.ravel(p["N"]), size) if self.has_total else None
        wander = np.broadcast_to(np.ravel(p["wander"]), size)
        return drift.follow(
            drift.ages(s.ends), s.weights, np.log(plain), bursts, wander, total
        ), bursts

    def log_marginal(self, p: Params, s: Cells) -> Array:
        """The record's log density given columns of the parameters and of any N, by the filter."""
        orders = NUMPY.log_rising(p["N"] - s.found + 1.0, s.found) if self.has_total else 0.0
        return self._filtered(p, s)[0].log_chance.sum(axis=0)[:, None] + orders + s.constant

    def guess_remaining(self, p: Params, stats: Cells) -> tuple[Array, Array]:
        found = stats.found[-1]
        hazard = np.clip(self.base(NUMPY, p, stats.ends[-1:])[0], 1e-12, 50)
        remaining = (found + 0.5) / np.expm1(hazard) + 1
        noise = 0.6 * p["wander"] ** 2 + np.minimum(p["burstiness"], 2)
        variance = 1 / remaining + 1 / (found + 1) + noise * (1 + np.minimum(hazard, 3)) ** 2
        return np.log(remaining), 1 / variance

    def draw_innovations(self, draws: Draws, s: Cells, rng: np.random.Generator) -> Draws:
        """Draw a path for each draw of the parameters and of any N, given the record."""
        some, back = unique_draws(draws)
        found, bursts = self._filtered(as_columns(some), s)
        found = drift.Filtered(*(x.take(back, axis=1) for x in found))
        sd = np.sqrt(bursts).take(back, axis=1)
        wander = draws["wander"]
        steps, noise = rng.standard_normal((2, *sd.shape))
        moves = drift.corrections(
            drift.ages(s.ends), found, wander * (s.root @ steps) + sd * noise, rng
        )
        return {"drift": (steps + wander * (s.root.T @ moves)).T, "bursts": (noise + sd * moves).T}

    # Simulation

    def _totals(self, p: Params, data: Failures, ends: Array) -> Array:
        """The hazard up to each time."""
        s = self.sufficient_statistics(data)
        edges = np.append(0.0, s.ends)
        times = Clock.of(data).at(ends) / self._span
        return self.hazards(NUMPY, p, s) @ np.clip(
            (times - edges[:-1, None]) / np.diff(edges)[:, None], 0, 1
        )

    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> Record:
        like = design.like or design.empty()
        s = self.sufficient_statistics(like)
        noise = {
            name: rng.standard_normal(len(s.ends)) for name in self.innovations if name not in p
        }
        hazards = self.hazards(NUMPY, {**p, **noise}, s)
        if self.has_total:
            total = (
                p["N"] if "N" in p else rng.poisson(np.exp(cast(Array, self.log_total(NUMPY, p))))
            )
            shares = np.diff(-np.expm1(-hazards.cumsum()), prepend=0.0)
            counts = rng.multinomial(int(total), [*shares * (1 - 1e-14), 0.0])[:-1]
        else:
            check_simulation_size(hazards.sum() / 1e7)
            counts = rng.poisson(hazards, len(hazards))
        return design.scatter(counts, s.ends * self._span, rng, Clock.of(like).at)

    def replicate_counts(
        self, draws: Params, data: Failures, design: Design, ends: Array, rng: np.random.Generator
    ) -> Array:
        totals = self._totals(as_columns(draws), data, ends)
        if not self.has_total:
            return rng.poisson(np.maximum(np.diff(totals, prepend=0.0), 0))
        return -np.diff(
            binomial_thinning(draws["N"], -totals.T, rng), axis=0, prepend=draws["N"][None]
        ).T

    def draw_counts(
        self, p: Params, design: Design, ends: Array, rng: np.random.Generator
    ) -> tuple[Array, Draws]:
        if self.has_total and "N" not in p:
            p = {**p, "N": np.asarray(rng.poisson(np.exp(cast(Array, self.log_total(NUMPY, p)))))}
        record = cast(Failures, self.draw_record(p, design, rng))
        vectors = {name: value[None] for name, value in p.items()}
        # The path lies on the cells of the record that was observed.
        return record.failures_in(ends), self.reported_quantities(
            vectors, record, self.sufficient_statistics(design.like), rng
        )

    def fitted_mean(self, p: Params, data: Failures, bins: Bins) -> Array:
        totals = self._totals(p, data, bins.ends)
        return p["N"] * -np.expm1(-totals) if self.has_total else totals

    def moments(self, p: Params, data: Failures, bins: Bins) -> tuple[Array, Array]:
        hazards = np.diff(self._totals(p, data, bins.ends), prepend=0.0)
        mean, variance = (
            removal_moments(p["N"], hazards, bins) if self.has_total else (hazards, hazards)
        )
        # An interval shorter than its cell has bursts that the cell's factor evens out.
        cells = self.cell_ends(data)
        cell = np.minimum(np.searchsorted(cells, bins.ends - bins.widths / 2), len(cells) - 1)
        parts = np.maximum(np.diff(cells, prepend=0.0)[cell] / bins.widths - 1, 0)
        bursts = np.expm1(self.base(NUMPY, p, self.sufficient_statistics(data).ends)[1][:, cell])
        return mean, variance + mean**2 * bursts * parts / (1 + bursts)

    # The future

    def derived_quantities(
        self, draws: Params, data: Failures, stats: Cells, rng: np.random.Generator | None
    ) -> Draws:
        if not self.has_total:
            return {}
        if "N" in draws:
            return {"remaining": draws["N"] - data.n_found}
        assert rng is not None  # the MLE is the textbook model's
        spent = self.hazards(NUMPY, as_columns(draws), stats).sum(axis=1)
        remaining = rng.poisson(np.exp(self.log_total(NUMPY, draws) - spent))
        return {"N": data.n_found + remaining, "remaining": remaining}

    def noise_offsets(self, draws: Params) -> Array:
        """Where in a fixed stream of normals each draw's future starts.

        The offset is made of the low digits of the draw's own first innovation, which are as good
        as random. So a draw has one future, whatever is asked and whichever draws are beside it.
        """
        return (np.abs(draws["drift"][:, 0]) * 1e9).astype(np.int64) % len(fixed_noise())

    def future(self, draws: Params, data: Failures, stats: Cells) -> PredictiveProcess:
        p = as_columns({name: draws[name] for name in self.parameters})

        def base(edges: Array) -> tuple[Array, Array]:
            hazards, bursts = self.base(NUMPY, p, edges)
            return hazards[:, 1:], bursts[:, 1:]

        ahead = FutureHazard(draws, stats.ends, self._span, base, self.noise_offsets(draws))
        return (
            Lifetimes(draws["remaining"], ahead, ahead.rate)
            if self.has_total
            else UnboundedPredictive(ahead)
        )
