"""The working clock: test time, test effort, or the working days of a week."""

from abc import abstractmethod
from typing import NamedTuple, Self, cast

import numpy as np
from scipy import special

from bayes_srm.models.core.effort_plan import Effort, EffortPlan, TimeChanged, working_rate
from bayes_srm.models.core.likelihood import S
from bayes_srm.models.core.model import Model
from bayes_srm.models.core.predictive import PredictiveProcess
from bayes_srm.models.core.statistics import log_density_within_cells
from bayes_srm.numerics.arrays import Array, Params
from bayes_srm.records import FailureCounts, Failures, Record

WEEK = 7
_CLEAR = 0.01  # the p-value below which a weekly cycle counts as seen


def effort_rates(data: Record) -> dict[str, float]:
    """For each measure that is an amount of testing, its usual amount per unit of time."""
    amounts = {k: x for k, x in data.measures.items() if x.min() >= 0 and x.any()}
    return {
        name: working_rate(values, cast(FailureCounts, data).widths)
        for name, values in amounts.items()
    }


def _daily(data: FailureCounts) -> Array | None:
    """The failures of each day, if the rows may be days. Quiet days may share a row."""
    widths = data.widths[data.counts > 0]
    if data.unit not in (None, "day") or not len(widths) or (data.unit and widths[0] != 1):
        return None
    days = data.ends[np.append(np.flatnonzero(data.counts), -1)] / widths[0]
    if not (np.allclose(widths, widths[0]) and np.allclose(days, days.round(), 0, 1e-6)):
        return None
    if not 2 * WEEK <= days[-1] + 1e-6 < 1e6:
        return None
    days = days.round().astype(int)
    return np.bincount(days[:-1] - 1, data.counts[data.counts > 0], days[-1])


def _weekdays(daily: Array) -> Array | None:
    """Each day's pace over the average day's, if the weekdays clearly differ."""
    every = np.arange(len(daily)) % WEEK
    usual = np.convolve(daily, np.ones(WEEK) / WEEK, "valid")
    # Only days with a whole week around them, or a steep start would pass for busy weekdays.
    day, daily = (x[WEEK // 2 : -(WEEK // 2)] for x in (every, daily))
    seen = np.bincount(day, daily)
    expected = np.bincount(day, usual)
    expected *= seen.sum() / expected.sum()
    if expected.min() <= 0:
        return None
    fitted = usual * (seen / np.bincount(day, usual))[day]
    busy = fitted > 0
    # Bursts scatter the weekdays' totals too, so the test allows for them.
    freedom = max(busy.sum() * (1 - 1 / WEEK) - WEEK + 1, 1)
    scatter = max(np.sum((daily - fitted)[busy] ** 2 / fitted[busy]) / freedom, 1.0)
    if special.chdtrc(WEEK - 1, np.sum((seen - expected) ** 2 / expected) / scatter) > _CLEAR:
        return None
    pace = (seen + 0.1) / (expected + 0.1)
    return (pace / pace.mean())[every]


class Clock(NamedTuple):
    """Its reading at each of some times, from 0. At the usual pace it keeps time."""

    times: Array
    readings: Array
    note: str | None = None  # what the user should know of it

    @classmethod
    def of(cls, data: Record) -> Self:
        if isinstance(data, FailureCounts) and (rates := effort_rates(data)):
            lengths = np.mean([data.measures[name] / rate for name, rate in rates.items()], axis=0)
            unrecorded = (lengths == 0) & (data.counts > 0)
            note = None
            if unrecorded.any():
                note = (
                    f"{unrecorded.sum()} of the intervals have failures but no effort, and are "
                    "taken to have had the usual effort."
                )
            lengths = np.where(unrecorded, data.widths, lengths)
            return cls(np.append(0, data.ends), np.append(0, lengths.cumsum()), note)
        daily = _daily(data) if isinstance(data, FailureCounts) else None
        if daily is not None and (pace := _weekdays(daily)) is not None:
            times = np.linspace(0, data.end, len(pace) + 1)
            note = (
                "Failures follow a weekly cycle, so a day of a forecast or mission is an "
                "average day."
            )
            return cls(times, np.append(0, pace.cumsum()) * times[1], note)
        return cls(np.array([0, data.end]), np.array([0, data.end]))

    @property
    def length(self) -> float:
        return float(self.readings[-1])

    def at(self, times: Array) -> Array:
        """Its readings."""
        return np.interp(times, self.times, self.readings)

    def cells(self, data: Failures, readings: Array) -> Array:
        """The times that cut the record into cells, at about these readings of the clock.

        A cut moves only to keep a row with failures whole, so it does not matter how the quiet
        stretches are cut into rows.
        """
        cuts = np.interp(readings, self.readings, self.times)
        if isinstance(data, FailureCounts):
            edges = np.append(0, data.ends)
            row = np.searchsorted(data.ends, cuts)
            # Of a tie the later wins, whatever the rounding.
            later = 2 * cuts >= edges[row] + edges[row + 1] - 1e-9 * data.end
            cuts = np.where(data.counts[row] > 0, edges[row + later], cuts)
            # A cut within rounding of a row's end is that end.
            for ends in (edges[row], edges[row + 1]):
                cuts = np.where(abs(cuts - ends) < 1e-9 * data.end, ends, cuts)
        cuts = np.unique(cuts)
        readings = self.at(cuts) / self.length
        return np.append(
            cuts[(np.diff(readings, prepend=0) > 1e-9) & (readings < 1 - 1e-9)], data.end
        )


class OperationalTimeModel(Model[Failures, S]):
    """A model that runs on the `Clock`, and so takes a plan of effort."""

    design_options = ("effort",)
    runs_on_effort = True
    has_latent_noise = True
    uses_importance_sampling = True
    from_record = _positive = ("span",)

    @property
    def _span(self) -> float:
        return self.__dict__["span"]  # a number, once `resolve` or `for_design` has filled it in

    @abstractmethod
    def cell_ends(self, data: Failures) -> Array: ...

    def log_placement(self, data: Failures) -> Array:
        return log_density_within_cells(data, self.cell_ends(data), Clock.of(data).at)

    def effort_range(self, data: Failures) -> dict[str, tuple[float, float]]:
        return {k: (data.measures[k].min(), data.measures[k].max()) for k in effort_rates(data)}

    def _plan(self, data: Failures, effort: Effort) -> EffortPlan | None:
        if isinstance(data, FailureCounts) and (rates := effort_rates(data)):
            return EffortPlan.of(data, list(rates), list(rates), effort)
        if effort is not None:
            raise ValueError(
                "The record has no test effort, so effort= cannot plan any. Leave it out."
            )
        return None

    def planned_future(self, draws: Params, data: Failures, effort: Effort) -> PredictiveProcess:
        outlook = self.future(draws, data, self.sufficient_statistics(data))
        plan = self._plan(data, effort)
        if plan is None or effort is None:
            return outlook
        paces = [
            plan.table[name] / (rate * plan.width) for name, rate in effort_rates(data).items()
        ]
        return TimeChanged(outlook, np.mean(paces, axis=0)[None], plan.width)

    def effort_note(self, data: Failures, effort: Effort) -> str | None:
        plan = self._plan(data, effort)
        return " ".join(filter(None, [Clock.of(data).note, plan and plan.note])) or None
