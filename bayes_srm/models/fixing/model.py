"""How the backlog drains, given the faults that feed it. See docs/backlog.md."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from bayes_srm.errors import DataError
from bayes_srm.models.core.design import Design
from bayes_srm.models.core.generative import GenerativeModel
from bayes_srm.models.core.parameters import Spec, parameter
from bayes_srm.models.core.scale import Factors
from bayes_srm.models.core.specification import Draws, checked_point
from bayes_srm.models.core.statistics import accumulate
from bayes_srm.models.fixing import learnt
from bayes_srm.numerics.arrays import (
    Array,
    Params,
    Seed,
    Tensor,
    as_columns,
    ignore_float_errors,
    unique_draws,
)
from bayes_srm.numerics.backend import NUMPY, Backend
from bayes_srm.records import FailureCounts, Record

_WEEK = {"day": 7.0, "week": 1.0, "month": 7 / 30.44}
_MOST_CELLS = 78  # what came before those is taken as given
_YOUTH = 3.0  # the weeks over which a fault stops being young
_HABIT = 2.0  # the fixes that the belief in a usual pace is worth
_DEFAULTS = learnt.priors_of(learnt.VALUES["any"])


class Weeks(NamedTuple):
    """The backlog in each cell. Widths are in weeks."""

    new: Array
    fixed: Array
    before: Array  # the faults open at its start
    young: Array  # the recent faults then, whether open or not
    widths: Array
    weights: Array  # 1 where the fixes are scored
    constant: Array  # the log of the ways to choose the fixed faults
    running: bool


def _aged(young: Tensor, new: Tensor, width: Tensor) -> Tensor:
    return young * np.exp(-width / _YOUTH) + new * np.exp(-np.maximum(width - 1, 0) / 2 / _YOUTH)


def _hazard(
    xp: Backend, p: Params, new: Tensor, before: Tensor, young: Tensor, width: Tensor
) -> Tensor:
    """The mean hazard of a fix for the faults that are open in a cell, at the usual pace."""
    older = p["young"] * np.minimum(young, before) + p["old"] * before
    fresh = (
        p["at_once"] * np.minimum(width, 1) + (p["young"] + p["old"]) * np.maximum(width - 1, 0) / 2
    )
    return (fresh * new + older * width + 1e-9) / np.maximum(before + new, 1)


def _shapes(xp: Backend, p: Params, hazard: Tensor, stock: Tensor) -> tuple[Tensor, Tensor]:
    """Of the beta distribution of the share that is fixed."""
    share = -xp.expm1(-xp.minimum(hazard, 12.0))
    size = np.maximum(stock, 1) / (p["burstiness"] * xp.sqrt(1 + share * stock))
    return share * size, (1 - share) * size


class Fixing(GenerativeModel[FailureCounts, Weeks]):
    """New faults feed the backlog, and fixes drain it at a pace that drifts.

    It is the distribution of a record's `fixed` given its `counts`, so it joins any model of
    failures: `result.backlog` uses both. Young faults are fixed sooner than old ones. The team's
    pace follows its recent fixes, and now and then a sweep closes many at once. The default priors
    are learnt from real trackers. The parameters count in weeks, whatever the record's unit.

    Parameters
    ----------
    at_once : prior or float, optional
        The hazard of a fix in the week of the report.
    young, old : prior or float, optional
        The weekly hazard of any open fault is `old`. For a few weeks `young` is added to it.
    memory : prior or float, optional
        The weeks over which the team's pace is forgotten.
    burstiness : prior or float, optional
        How much more than by chance the fixes scatter.
    sweeps : prior or float, optional
        The weekly rate of clean-ups, each of which closes a uniform share of the backlog.
    week : float, optional
        A week in the record's time unit. Where that has no name, it defaults to one interval.
    """

    at_once: Spec = parameter(_DEFAULTS["at_once"], may_be_zero=True)
    young: Spec = parameter(_DEFAULTS["young"], may_be_zero=True)
    old: Spec = parameter(_DEFAULTS["old"], may_be_zero=True)
    memory: Spec = parameter(_DEFAULTS["memory"])
    burstiness: Spec = parameter(_DEFAULTS["burstiness"])
    sweeps: Spec = parameter(_DEFAULTS["sweeps"], may_be_zero=True)
    week: float | None = None

    records = (FailureCounts,)
    has_latent_noise = True
    uses_importance_sampling = True
    from_record = _positive = ("week",)

    def check_record(self, data: FailureCounts) -> None:
        if getattr(data, "fixed", None) is None:
            raise DataError(
                "The backlog needs the fixes, and the record has none. Export the resolution "
                "dates too, or give FailureCounts(..., fixed=)."
            )

    def resolve(self, data: Any) -> Self:
        self.check_record(data)
        known = learnt.priors_of(learnt.VALUES["any"])
        week = self.week or _WEEK.get(data.unit or "", float(np.median(data.widths)))
        missing = {k: known[k].as_default() for k, spec in self.specs.items() if spec is None}
        return self.replace(week=week, **missing)

    def in_cells(self, data: FailureCounts) -> FailureCounts:
        """The record in intervals of about a week, counted back from its end."""
        wanted = data.end - (self.week or 1) * np.arange(min(data.end / (self.week or 1), 10**5))
        last = np.unique(np.searchsorted(data.ends, wanted * (1 - 1e-9)))[-_MOST_CELLS - 1 :]
        return data.merged(np.append(0, last[:-1] + 1), data.ends[last])

    def observed(self, data: FailureCounts) -> Any:
        return self.in_cells(data).fixed

    def sufficient_statistics(self, data: FailureCounts, running: bool = False) -> Weeks:
        cells = self.in_cells(data)
        new = 1.0 * cells.counts
        fixed = 1.0 * self.observed(cells)
        widths = cells.widths / (self.week or 1)
        stock = (new - fixed).cumsum() + fixed
        young = [0.0]
        for count, width in zip(new[:-1], widths, strict=False):
            young.append(_aged(young[-1], count, width))
        scored = 1.0 * (np.arange(len(new)) >= len(new) - _MOST_CELLS)
        ways = -np.log(stock + 1) - special.betaln(fixed + 1, stock - fixed + 1)
        return Weeks(new, fixed, stock - new, np.array(young), widths, scored, ways, running)

    def _paced(self, xp: Backend, p: Params, s: Weeks) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """The usual hazards and fixes, and the remembered sums of actual and of usual fixes."""
        hazard = _hazard(xp, p, s.new, s.before, s.young, s.widths)
        clock = s.widths.cumsum() / p["memory"]
        usual = (s.before + s.new) * -xp.expm1(-hazard)
        return hazard, usual, *(xp.discounted_sum(s.weights * x, clock) for x in (s.fixed, usual))

    def factors(self, xp: Backend, p: Params, stats: Weeks) -> Factors:
        s = stats
        stock = stats.before + stats.new
        hazard, _, done, due = self._paced(xp, p, s)
        a, b = _shapes(xp, p, hazard * (_HABIT + done) / (_HABIT + due), stock)
        ordinary = (
            xp.log_rising(a, s.fixed)
            + xp.log_rising(b, stock - s.fixed)
            - xp.log_rising(a + b, stock)
        )
        rate = p["sweeps"] * s.widths + 1e-300
        terms = xp.logaddexp(ordinary + s.constant - rate, xp.log1mexp(-rate) - np.log(stock + 1))
        return Factors(None, accumulate(xp, s.weights * terms, s), None)

    def drain(
        self,
        p: Params,
        state: tuple[Tensor, ...],
        arrivals: Array,
        widths: Array,
        rng: np.random.Generator,
    ) -> Iterator[Array]:
        """Simulate the fixes of cells with so many new faults, from a state such as `state_at`."""
        before, young, done, due = state
        for new, width in zip(arrivals, widths, strict=True):
            kept = np.exp(-width / p["memory"])
            stock = (before + new).astype(np.int64)
            done = done * kept
            due = due * kept
            hazard = _hazard(NUMPY, p, new, before, young, width)
            share = rng.beta(*_shapes(NUMPY, p, hazard * (_HABIT + done) / (_HABIT + due), stock))
            sweep = rng.random((2, *np.shape(share)))
            fixed = rng.binomial(
                stock, np.where(sweep[0] < -np.expm1(-p["sweeps"] * width), sweep[1], share)
            )
            done = done + fixed
            due = due + stock * -np.expm1(-hazard)
            before = stock - fixed
            young = _aged(young, new, width)
            yield fixed

    def state_at_end(self, draws: Params, s: Weeks) -> tuple[Tensor, ...]:
        """The faults open, the young ones, and the two remembered sums, for vectors of draws."""
        some, back = unique_draws({name: draws[name] for name in self.parameters})
        _, usual, done, due = (x[back, -1] for x in self._paced(NUMPY, as_columns(some), s))
        left = s.before[-1:] + s.new[-1:] - s.fixed[-1:]
        return left, _aged(s.young[-1], s.new[-1], s.widths[-1]), done + s.fixed[-1], due + usual

    def replicate_fixes(self, p: Params, data: FailureCounts, rng: np.random.Generator) -> Array:
        """The fixes in each cell of a record with the same new faults, a row for each cell."""
        s = self.sufficient_statistics(data)
        given = int(np.sum(s.weights == 0))
        state = (s.before[given], s.young[given], 0.0, 0.0)
        drawn = list(self.drain(p, state, s.new[given:], s.widths[given:], rng))
        return np.array([*(0 * drawn[0] + int(x) for x in s.fixed[:given]), *drawn])

    def draw_record(self, p: Params, design: Design, rng: np.random.Generator) -> Record:
        cells = self.in_cells(design.like)
        fixed = self.replicate_fixes(p, cells, rng)
        return FailureCounts(
            cells.counts, cells.ends, fixed=fixed, unit=cells.unit, start=cells.start
        )

    @ignore_float_errors
    def simulate(  # type: ignore[override]
        self, params: Mapping[str, float], *, found: FailureCounts, random_seed: Seed = None
    ) -> Record:
        """Simulate the weekly fixes of the faults `found`, from a value for each parameter."""
        like = FailureCounts(
            found.counts, found.ends, fixed=0 * found.counts, unit=found.unit, start=found.start
        )
        model = self.resolve(like)
        return model.draw_record(
            checked_point(model, params), Design.of(like), np.random.default_rng(random_seed)
        )

    def derived_quantities(
        self, draws: Params, data: FailureCounts, stats: Weeks, rng: np.random.Generator | None
    ) -> Draws:
        left, young, done, due = self.state_at_end(draws, stats)
        hazard = _hazard(NUMPY, draws, 0.0, left, young, 1.0) * (_HABIT + done) / (_HABIT + due)
        return {"intensity": left * hazard / (self.week or 1)}
