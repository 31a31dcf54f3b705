"""A count model run on a clock that test effort speeds up or slows down."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from bayes_srm import priors
from bayes_srm.errors import DataError
from bayes_srm.findings import Caution
from bayes_srm.models.core import protocols
from bayes_srm.models.core.design import Design
from bayes_srm.models.core.effort_plan import Effort, EffortPlan, TimeChanged
from bayes_srm.models.core.model import Model
from bayes_srm.models.core.parameters import Parameter, Spec
from bayes_srm.models.core.predictive import PredictiveProcess
from bayes_srm.models.core.scale import Factors
from bayes_srm.models.core.specification import require_model
from bayes_srm.models.core.statistics import Bins
from bayes_srm.models.core.wrapper import Wrapper
from bayes_srm.numerics.arrays import Array, Params, Tensor, as_columns
from bayes_srm.numerics.backend import NUMPY, Backend
from bayes_srm.records import FailureCounts, Record, validate

_COEFFICIENT = Parameter(priors.Normal(0, 1))  # per standard deviation of the measure
_IDLE = 1e-13  # the share of the clock given to an interval with no hours, to keep logs finite


class _Efforts(NamedTuple):
    bins: Bins  # the inner model's running summary, in the record's own time
    last: Array  # the record's interval with which each bin ends
    lengths: Array  # of the record's intervals, at average effort
    deviations: dict[str, Array]  # of each measure from its centre
    running: bool


class WithEffort(Wrapper[FailureCounts, _Efforts]):
    """Run a count model on a clock where interval i lasts `width * exp(beta . (x[i] - center))`.

    Each measure gets a coefficient `beta_<measure>`, per unit of that measure. The inner model's
    rates are those at average effort. Around `GoelOkumoto` this is the discrete proportional
    hazards model of C-SFRAT and pysrat. Takes `FailureCounts` with `effort`.

    Parameters
    ----------
    model : model
        Any model that takes counts.
    measures : sequence of str, optional
        The columns of effort to use. Defaults to all but `clock`.
    clock : str, optional
        A column that takes the place of the width, such as test hours. The inner model's rates
        are then per unit of it.
    coefficients : mapping, optional
        A `Normal` prior or a fixed number for some measures. The default is a normal prior that
        gives one standard deviation of the measure an effect with standard deviation 1.
    center : mapping, optional
        The effort that leaves the clock unchanged. Defaults to the record's mean.
    """

    measures: Any = None
    clock: str | None = None
    coefficients: Any = ()
    center: Any = ()
    records = (FailureCounts,)
    design_options = ("effort",)
    from_record = ("center",)

    def __post_init__(self) -> None:
        require_model(self.model)
        if not isinstance(self.model, Model) or isinstance(self.model, protocols.UsesEffort):
            raise ValueError(
                f"WithEffort cannot wrap {self.model.name}: effort belongs to one record and sets "
                "one clock, which it has already. Wrap a plain model, such as GoelOkumoto()."
            )
        if FailureCounts not in self.model.records:
            raise ValueError(
                f"Effort is measured per interval, and {self.model.name} does not take counts. "
                "Wrap a model that does, such as GoelOkumoto()."
            )
        super().__post_init__()
        measures = [self.measures] if isinstance(self.measures, str) else self.measures
        given = {k: _COEFFICIENT.check(f"beta_{k}", v) for k, v in dict(self.coefficients).items()}
        self.__dict__.update(
            measures=None if measures is None else tuple(dict.fromkeys(measures)),
            coefficients=tuple(sorted(given.items())),
            center=tuple(sorted((k, float(v)) for k, v in dict(self.center).items())),
            has_latent_noise=self.model.has_latent_noise,
            target_accept=max(self.model.target_accept, 0.95),
        )

    @functools.cached_property
    def parameters(self) -> dict[str, Parameter]:  # type: ignore[override]
        return self.model.parameters | {f"beta_{k}": _COEFFICIENT for k in self.measures or ()}

    @property
    def specs(self) -> dict[str, Any]:
        given = dict(self.coefficients)
        return self.model.specs | {f"beta_{k}": given.get(k) for k in self.measures or ()}

    def fix(self, values: Mapping[str, Spec]) -> Self:
        own = {k: values[f"beta_{k}"] for k in self.measures or () if f"beta_{k}" in values}
        inner = self.model.fix({k: v for k, v in values.items() if k in self.model.parameters})
        given = {k: v for k, v in (dict(self.coefficients) | own).items() if v is not None}
        return self.replace(model=inner, coefficients=given)

    def _blank(self, design: Design) -> FailureCounts:
        if design.ends is None:
            raise ValueError("WithEffort simulates counts. Give ends= and effort=.")
        return design.empty()

    def _chosen(self, data: FailureCounts) -> tuple[str, ...]:
        if not data.measures:
            raise DataError(
                "The record has no effort. Give FailureCounts(..., effort=table), or name the "
                "columns in srm.read(..., effort=[...])."
            )
        others = tuple(name for name in data.measures if name != self.clock)
        chosen = others if self.measures is None else self.measures
        for name in (*chosen, *([self.clock] if self.clock else [])):
            if name not in data.measures:
                raise DataError(f"No effort is named {name!r}. Choose from {list(data.measures)}.")
        if unused := [k for k, _ in (*self.coefficients, *self.center) if k not in chosen]:
            raise DataError(f"{unused[0]!r} is not among the measures used, {list(chosen)}.")
        return chosen

    def _lengths(self, data: FailureCounts) -> Array:
        if self.clock is None:
            return data.widths
        name = f"effort[{self.clock!r}]"
        hours = data.measures[self.clock]
        validate.refuse(name, hours, hours < 0, "but a clock cannot run backwards. Correct it.")
        validate.refuse(
            name,
            hours,
            (hours == 0) & ((data.counts > 0) | ~hours.any()),
            "yet failures need a running clock. Correct it, or use it as a measure, not as clock=.",
        )
        return np.maximum(hours, _IDLE * hours.sum())

    def _inner_record(self, data: FailureCounts) -> FailureCounts:
        return FailureCounts(data.counts, self._lengths(data).cumsum(), effort=data.measures)

    def for_design(self, design: Design) -> Self:
        blank = self._blank(design)
        chosen = self._chosen(blank)
        center = {name: blank.measures[name].mean() for name in chosen} | dict(self.center)
        inner = self.model.for_design(Design.of(self._inner_record(blank)))
        return self.replace(model=inner, measures=chosen, center=center)

    def parameter_scales(self, data: FailureCounts) -> dict[str, float]:
        chosen = self._chosen(data)
        units = self.model.parameter_scales(self._inner_record(data))
        for name in chosen:
            spread = float(data.measures[name].std())
            if spread <= 1e-12 * np.abs(data.measures[name]).max():
                if name not in dict(self.coefficients):
                    raise DataError(
                        f"effort[{name!r}] never changes, so its effect cannot be learnt. "
                        "Leave it out of measures=."
                    )
                spread = 1.0
            units[f"beta_{name}"] = 1 / spread
        return units

    def resolve(self, data: FailureCounts) -> Self:
        self.check_record(data)
        units = self.parameter_scales(data)
        given = dict(self.coefficients)
        missing = [name for name in self._chosen(data) if name not in given]
        given |= {
            name: _COEFFICIENT.default.scaled(units[f"beta_{name}"]).as_default()
            for name in missing
        }
        inner = self.model.resolve(self._inner_record(data))
        return self.replace(model=inner, coefficients=given).for_design(Design.of(data))

    def _deviations(self, table: Mapping[str, Array]) -> dict[str, Array]:
        return {name: table[name] - center for name, center in self.center}

    def _efforts(self, data: FailureCounts, bins: Bins, running: bool) -> _Efforts:
        last = np.searchsorted(data.ends, np.asarray(bins.ends))
        return _Efforts(bins, last, self._lengths(data), self._deviations(data.measures), running)

    def _stretch(self, xp: Backend, p: Params, lengths: Array, deviations: Params) -> Tensor:
        for name, deviation in deviations.items():
            lengths = lengths * xp.exp(p[f"beta_{name}"] * deviation)
        return lengths

    def _on_clock(self, xp: Backend, p: Params, s: _Efforts) -> Bins:
        widths = self._stretch(xp, p, s.lengths, s.deviations)
        count = len(s.lengths)
        # Sums, never differences: one interval may dwarf the next by many orders of magnitude.
        clock = widths.cumsum(axis=-1)
        ends = clock[..., s.last]
        first = np.append(0, s.last[:-1] + 1)
        starts = clock[..., first - 1] * (first > 0)
        if len(s.last) < count:
            member = np.searchsorted(s.last, np.arange(count))[:, None] == np.arange(len(s.last))
            widths = widths @ member.astype(float)
        bins = s.bins._replace(starts=starts, widths=widths, ends=ends)
        return bins if s.running else bins.whole()

    def sufficient_statistics(self, data: FailureCounts, running: bool = False) -> _Efforts:
        return self._efforts(data, self.model.sufficient_statistics(data, running=True), running)

    def factors(self, xp: Backend, p: Params, stats: _Efforts) -> Factors:
        return self.model.factors(xp, p, self._on_clock(xp, p, stats))

    def ridge_factor(self, xp: Backend, p: Params, stats: _Efforts, name: str) -> Tensor | None:
        if name != self.scale_parameter:
            return None
        return protocols.ridge_factor(self.model, xp, p, self._on_clock(xp, p, stats), name)

    def cell_ends(self, data: Record) -> Array | None:
        return protocols.cell_ends(self.model, data)

    def log_placement(self, data: Record) -> Array:
        assert isinstance(self.model, protocols.GroupsIntoCells)
        return self.model.log_placement(data)

    def _timed(self, p: Params, data: FailureCounts) -> FailureCounts:
        """The record on the clock of one point."""
        widths = self._stretch(NUMPY, p, self._lengths(data), self._deviations(data.measures))
        return FailureCounts(
            data.counts, np.maximum(widths, _IDLE * widths.sum()).cumsum(), effort=data.measures
        )

    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> Record:
        drawn = self.model.draw_record(p, Design.of(self._timed(p, self._blank(design))), rng)
        return FailureCounts(drawn.observed(), design.ends, effort=design.effort)

    def draw_replicate(
        self, p: Params, data: FailureCounts, design: Design, rng: np.random.Generator
    ) -> Record:
        timed = self._timed(p, data)
        drawn = self.model.draw_replicate(p, timed, Design.of(timed), rng)
        return FailureCounts(drawn.observed(), data.ends, effort=design.effort)

    def derived_quantities(
        self, draws: Params, data: FailureCounts, stats: _Efforts, rng: np.random.Generator | None
    ) -> dict[str, Array]:
        inner = self.model.derived_quantities(
            draws, data, self._on_clock(NUMPY, as_columns(draws), stats), rng
        )
        if "intensity" in inner:  # reported per unit of the record's own time
            inner["intensity"] = inner["intensity"] * self._speeds(draws, self._plan(data))[:, 0]
        return inner

    def _plan(self, data: FailureCounts, effort: Effort = None) -> EffortPlan:
        return EffortPlan.of(
            data, list(self.effort_range(data)), [self.clock] if self.clock else [], effort
        )

    def _speeds(self, draws: Params, plan: EffortPlan) -> Array:
        """Clock time per unit of the record's time: a row per draw, a column per interval."""
        lengths = plan.table[self.clock] / plan.width if self.clock else np.ones(plan.rows)
        return np.atleast_2d(
            self._stretch(NUMPY, as_columns(draws), lengths, self._deviations(plan.table))
        )

    def future(
        self, draws: Params, data: FailureCounts, stats: _Efforts, effort: Effort = None
    ) -> PredictiveProcess:
        plan = self._plan(data, effort)
        bins = self._on_clock(NUMPY, as_columns(draws), stats)
        own = dict(draws)
        if "intensity" in own:
            own["intensity"] = own["intensity"] / self._speeds(draws, self._plan(data))[:, 0]
        return TimeChanged(
            self.model.future(own, data, bins), self._speeds(draws, plan), plan.width
        )

    def planned_future(
        self, draws: Params, data: FailureCounts, effort: Effort
    ) -> PredictiveProcess:
        return self.future(draws, data, self.sufficient_statistics(data), effort)

    def effort_cautions(self, data: FailureCounts, effort: Effort) -> list[Caution]:
        return self._plan(data, effort).cautions

    def effort_range(self, data: FailureCounts) -> dict[str, tuple[float, float]]:
        used = (*([self.clock] if self.clock else []), *self.measures)
        return {name: (data.measures[name].min(), data.measures[name].max()) for name in used}

    def moments(self, p: Params, data: FailureCounts, bins: Bins) -> tuple[Array, Array]:
        return self.model.moments(
            p, data, self._on_clock(NUMPY, p, self._efforts(data, bins, True))
        )

    def fitted_mean(self, p: Params, data: FailureCounts, bins: Bins) -> Array:
        return self.model.fitted_mean(
            p, data, self._on_clock(NUMPY, p, self._efforts(data, bins, True))
        )
