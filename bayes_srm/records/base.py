"""What all records share."""

import copy
import datetime
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Self

import numpy as np

from bayes_srm._console import printable
from bayes_srm._format import format_count, format_number
from bayes_srm.errors import DataError, warn
from bayes_srm.numerics.arguments import check_durations, check_integer, is_number
from bayes_srm.numerics.arrays import Array
from bayes_srm.records import calendar

KINDS = ("campaign", "release", "stream")
ROUNDING = 1 + 1e-12
_MOST_ROWS = 2000  # that are added to a record


def chao_estimate(found: int, once: int, twice: int, samples: int) -> float:
    """Chao's lower estimate of the faults; bias-corrected where none was met exactly twice."""
    unseen = once**2 / (2 * twice) if twice else once * (once - 1) / 2
    return found + (samples - 1) / samples * unseen


def _total_by(times: Array, counts: Array, t: Array | float) -> Array:
    return np.append(0, counts.cumsum())[np.searchsorted(times, t * ROUNDING, side="right")]


class Record(ABC):
    """A test campaign from time 0 to `end`.

    Attributes
    ----------
    end : float
        The length of the test.
    n_failures : int
        All failures, with repeats and those of seeded faults.
    n_found : int
        Distinct real faults found.
    unit : str or None
        The name of the time unit, in the singular, for printing.
    start : datetime.date or None
        The date of time 0.
    source : str or None
        Where the record came from. Like `unit` and `start`, it does not affect equality.
    cautions : tuple of str
        The reader's doubts. They follow the record into every result.
    n_open : int or None
        The faults found but not yet fixed, where that is known.
    kind : {"campaign", "release", "stream"} or None
        A phase of testing, the reports against one version, or those of a whole product. It
        chooses the priors of `srm.forecast`.
    pauses : tuple of pairs of dates
        The first and last day of each break in testing. Those days are no test time.
    """

    end: float
    n_failures: int
    n_found: int
    unit: str | None
    start: datetime.date | None
    source: str | None
    cautions: tuple[str, ...]
    n_open: int | None
    kind: str | None
    pauses: tuple[tuple[datetime.date, datetime.date], ...]
    fixed: Array | None = None  # the faults closed in each interval
    severe: tuple[tuple[str, float, float | None], ...] = ()  # a name, when found, and when fixed

    in_time: ClassVar[bool] = True  # whether its clock is time
    chronological: bool = True  # whether it has an order, so that it can show a trend
    padding: ClassVar[int] = 0  # the rows of a simulated one, where their number is not fixed
    clock_label: ClassVar[str] = "Test time"
    to_bound: ClassVar[str] = "Test until failures clearly thin out"  # how to limit the faults left

    @classmethod
    @abstractmethod
    def empty(cls, end: float, ends: Array | None, seeds: int, effort: Any) -> Self | None:
        """A record of this design with no failure, if this type can have that design."""

    @classmethod
    def of(cls, **arguments: Any) -> Self:
        """The record with these `arguments` and labels."""
        return cls(**arguments)

    def design(self) -> dict[str, Any]:
        """The arguments of `blank` for a test like this one."""
        return {"end": self.end}

    @property
    def measures(self) -> Mapping[str, Array]:
        """The test effort in each interval, by the measure's name."""
        return {}

    def extended_without_failures(self, time: float, effort: Mapping[str, Array]) -> Self | None:
        """The record after more testing that finds nothing; None if that does not settle it."""
        return None

    def estimates(self) -> dict[str, float]:
        """The field's usual estimates of the number of faults, by name."""
        return {}

    def usual_estimates(self) -> str | None:
        """Those in words."""
        known = [f"{k} {value:,.1f}" for k, value in self.estimates().items() if np.isfinite(value)]
        return f"Other estimates of N: {', '.join(known)}." if known else None

    def failure_steps(self) -> tuple[Array, Array]:
        """As `discoveries`, but of all failures: with repeats, and those of seeded faults."""
        return self.discoveries()

    def hit_counts(self) -> Array | None:
        """How often each real fault that was found failed, if it could fail again and again."""
        return None

    def unbounded(self) -> str | None:
        """Why the design itself cannot limit the faults left, if that is so."""
        return None

    def relabelled(self, **labels: Any) -> Self:
        """The same record with some of its labels changed, such as `unit`."""
        other = copy.copy(self)
        other._label(**self.labels | labels)
        return other

    def _set(self, **values: Any) -> None:
        self.__dict__.update(values)

    def _label(
        self,
        unit: str | None,
        start: object,
        source: str | None,
        cautions: Iterable[str],
        n_open: int | None,
        kind: str | None = None,
        pauses: Iterable[Any] = (),
        severe: Iterable[Any] = (),
    ) -> None:
        if (pauses := calendar.spans(pauses)) and start is None:
            raise DataError("Pauses are dates, and the record has none. Give start= too.")
        self._set(pauses=pauses, severe=tuple(map(tuple, severe)))
        if kind is not None and kind not in KINDS:
            raise DataError(
                f"kind is {kind!r}. Give one of {', '.join(map(repr, KINDS))}, or none."
            )
        if start is not None:
            if unit not in calendar.UNITS:
                raise DataError(f"A start date needs unit='day', 'week' or 'month', not {unit!r}.")
            start = calendar.as_date(start, "start")
        if n_open is not None and (n_open := check_integer("n_open", n_open)) > self.n_found:
            raise DataError(
                f"n_open is {n_open}, but only {self.n_found} faults were found. Correct it."
            )
        cautions = (cautions,) if isinstance(cautions, str) else tuple(cautions)
        self._set(
            unit=unit, start=start, source=source, cautions=cautions, n_open=n_open, kind=kind
        )

    @property
    def labels(self) -> dict[str, Any]:
        return {
            name: getattr(self, name)
            for name in (
                "unit",
                "start",
                "source",
                "cautions",
                "n_open",
                "kind",
                "pauses",
                "severe",
            )
        }

    def _earlier(self, t: float) -> dict[str, Any]:
        """The labels that hold at time `t`. Which faults were then open is not known."""
        return self.labels | ({"n_open": None} if t < self.end else {})

    @property
    def open_severe(self) -> list[str]:
        """The names of the severe faults that are open at the record's end."""
        end = self.end * ROUNDING
        return [name for name, found, fixed in self.severe if found <= end < (fixed or np.inf)]

    @abstractmethod
    def arguments(self) -> dict[str, Any]:
        """The constructor's arguments, without the labels, as plain lists and numbers."""

    @abstractmethod
    def until(self, t: float) -> Self:
        """The record as it stood at time `t`."""

    @abstractmethod
    def discoveries(self) -> tuple[Array, Array]:
        """The times at which new real faults were logged, and how many at each."""

    @abstractmethod
    def observed(self) -> Array:
        """The record as the value of an observed PyMC variable."""

    def failures_in(self, ends: Array) -> Array:
        """All failures, with repeats, in the intervals that end at `ends`."""
        return np.diff(_total_by(*self.failure_steps(), ends), prepend=0)

    def found_by(self, t: Array | float) -> Array:
        """The number of distinct real faults found up to each time."""
        return _total_by(*self.discoveries(), t)

    def shared_with(self, later: Self) -> int | None:
        """How many of its faults a later record has too. None where times tell which are new."""
        return None

    def bins(self, most: int) -> Array:
        """The ends of at most `most` intervals, about equally long, that cover the record."""
        return np.linspace(0, self.end, most + 1)[1:]

    def date(self, t: float) -> datetime.date | None:
        """The last calendar day needed to reach time `t`, if the record has dates."""
        if self.start is None or self.unit is None:
            return None
        try:
            return self.start + datetime.timedelta(max(np.ceil(self.days(t)) - 1, 0))
        except (OverflowError, ValueError):
            return None

    def days(self, t: float) -> float:
        """The calendar days, pauses included, from the record's start to time `t`."""
        assert self.start is not None and self.unit is not None
        days = round(calendar.days_after(self.start, t, self.unit), 9)
        for first, last in self.pauses:
            if last >= self.start and days > (first - self.start).days:
                days += (last - max(first, self.start)).days + 1
        return days

    def time_of(self, day: object) -> float:
        """The test time at the end of a day."""
        if self.start is None or self.unit is None:
            raise DataError(f"The record has no dates, so {day!r} has no time. Give a number.")
        days = (calendar.as_date(day, "The date") - self.start).days + 1
        return float(
            calendar.working_times(self.start, np.array([days]), self.unit, self.pauses)[0]
        )

    def horizons(self, given: Any) -> Array:
        """Further test times, from such times or from the days until which to test."""
        dated = (str, datetime.date, np.datetime64)
        if not any(isinstance(item, dated) for item in np.ravel(given)):
            return check_durations("horizon", given)
        times = np.reshape(
            [self.time_of(day) - self.end for day in np.ravel(given)], np.shape(given)
        )
        if times.min() < -1e-9:
            raise ValueError(f"The record runs until {self.date(self.end)}. Give a later date.")
        return np.maximum(times, 0.0)

    def span(self, t: float, named: bool = False) -> str:
        """A length of time in words. `named` calls an unknown unit a time unit."""
        text = f"{t:,.0f}" if 1e3 <= t < 1e15 else format_number(t, 4)
        unit = self.unit or "time unit" * named
        return f"{text} {unit}{'' if text == '1' else 's'}" if unit else text

    def _cut(self, t: float) -> float:
        if not is_number(t) or not 0 < t <= self.end * ROUNDING:
            raise DataError(
                f"until({t!r}) lies outside the record. Give a time above 0, up to {self.end:.15g}."
            )
        return min(float(t), self.end)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A record is immutable. Make a new {type(self).__name__} instead.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __eq__(self, other: Any) -> bool:
        no_fixes = {"fixed": None}  # like `n_open`, they do not change what failed
        return (
            type(other) is type(self)
            and other.arguments() | no_fixes == self.arguments() | no_fixes
        )

    def __hash__(self) -> int:
        return hash((type(self), self.end, self.n_failures))

    def __str__(self) -> str:
        failures = format_count(self.n_failures, "failure")
        faults = f" ({format_count(self.n_found, 'real fault')})"
        faults = "" if self.n_found == self.n_failures else faults
        return f"{failures}{faults} {'in' if self.unit else 'by time'} {self.span(self.end)}"

    def __repr__(self) -> str:
        return printable(f"<{type(self).__name__}: {self}>", sys.stdout)


def check_is_record(data: object, user: str) -> None:
    """Refuse anything but a record."""
    if not isinstance(data, Record):
        raise DataError(
            f"{user} needs a record, not {type(data).__name__}. Use srm.FailureTimes, "
            "srm.FailureCounts or srm.read; for a dict of records, fit models.Pooled."
        )


class Timed(Record):
    """A record that knows the time of each failure."""

    times: Array
    padding = 10_000


class Grouped(Record):
    """A record that only knows the interval in which each failure fell."""

    ends: Array

    @property
    def widths(self) -> Array:
        return np.diff(self.ends, prepend=0.0)

    def bins(self, most: int) -> Array:
        if len(self.ends) <= most:
            return self.ends
        wanted = super().bins(most) / ROUNDING
        return self.ends[np.unique(np.searchsorted(self.ends, wanted))]

    def design(self) -> dict[str, Any]:
        return {"end": self.end, "ends": self.ends}

    def _later_ends(self, time: float) -> Array:
        """The ends of further intervals of the usual width, of which the last may differ."""
        width = float(np.median(self.widths))
        rows = min(int(np.ceil(time / width - 1e-9)) or 1, _MOST_ROWS)
        return self.end + np.append(width * np.arange(1, rows), time)

    def _intervals_until(self, t: float) -> int:
        count = int(np.searchsorted(self.ends, self._cut(t) * ROUNDING, side="right"))
        if count == 0:
            raise DataError(
                f"until({t:.15g}) leaves no whole interval. The first ends at {self.ends[0]:.15g}."
            )
        last = self.ends[count - 1]
        if t > last * ROUNDING:
            warn([f"Time {t:.15g} is inside an interval, so the record is cut at {last:.15g}."])
        return count
