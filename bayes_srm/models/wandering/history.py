"""Earlier releases, and what they say of the next one's test. See docs/field-model.md.

All that is learnt comes from their counts in closed form, so learning needs no fit.
"""

import datetime
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from bayes_srm.errors import DataError
from bayes_srm.models.core.clock import Clock
from bayes_srm.models.wandering import time_axis
from bayes_srm.numerics.arrays import Array, Tensor
from bayes_srm.priors import LogNormal, NegativeBinomial, Prior
from bayes_srm.records import FailureCounts, Failures, FailureTimes, units

RECENCY = 0.8  # the weight of a release, against that of the next one like it
SIZE_SD = 1.0  # of the kernel on the log of the ratio of two releases' counts
PACE_SD = 1.5  # the same for their counts in the latest quarter of their time
MIN_TO_COMPARE = 5  # with fewer failures, a record shows neither its size nor its time scale
UNLIKE = 0.15  # a release departs from its history if no similarity is above this

_HALF_WEIGHT = 2.0  # the total weight at which the history has half of its greatest influence
_FAULTS_PER_FOUND = 1.8  # the median of N, over what a finished release had found
_RATE_PER_SPAN = 2.3  # Burr's b, times the span of a finished release


class _Influence(NamedTuple):
    """The most that a history can do to the default priors."""

    count_shape: float  # that it adds to the negative binomial prior on N
    rate_share: float  # its share in the prior on the log of b


_BESIDE_A_RECORD = _Influence(1.0, 0.3)
_ALONE = _Influence(4.0, 0.9)  # for a record with too few failures to compare


class Timeline(NamedTuple):
    """One release's running total of failures, in the time unit of the record to be forecast."""

    name: str
    times: Array
    totals: Array
    onset: float
    span: float
    release: float | None

    @classmethod
    def of(cls, name: str, data: Failures, factor: float = 1.0) -> Self:
        """`factor` converts the record's times."""
        arrivals = time_axis.Arrivals.of(data, Clock.uniform(data))
        onset = time_axis.estimate_onset(arrivals)
        span = time_axis.estimate_span(arrivals, onset, data.end)
        times, counts = data.discoveries()
        times = factor * np.concatenate([[0], times, [data.end]])
        totals = np.concatenate([[0], counts, [0]]).cumsum()
        release = data.calendar.release_time
        release = None if release is None else factor * release
        return cls(name, times, totals, factor * onset, factor * span, release)

    @property
    def end(self) -> float:
        return float(self.times[-1])

    @property
    def age(self) -> float:
        return self.end - self.onset

    def found_by(self, t: Tensor) -> Tensor:
        return np.interp(t, self.times, self.totals)

    def found_at_age(self, age: float) -> float:
        return float(self.found_by(self.onset + age) - self.found_by(self.onset))

    @property
    def maturity(self) -> float:
        """From 0 while failures come at a steady rate, to 1 once they have clearly faded."""
        return float(np.clip(self.age / self.span - 1, 0, 1))


def _first_report(data: Failures) -> datetime.date | None:
    times, counts = data.discoveries()
    return data.date(times[counts > 0][0] if data.n_found else data.end)


def _release_day(data: Failures) -> datetime.date | None:
    release = data.calendar.release_time
    if isinstance(data.released, datetime.date):
        return data.released
    return None if release is None else data.date(release * (1 + 1e-9))


def _is_same(other: Failures, data: Failures) -> bool:
    """Whether one record is the other, or the start of it."""
    shorter, longer = sorted((other, data), key=lambda record: record.end)
    if type(other) is not type(data) or (other.start, other.unit) != (data.start, data.unit):
        return False
    times, _ = shorter.discoveries()
    times = np.append(times, shorter.end)
    has_same_past = np.array_equal(longer.found_by(times), shorter.found_by(times))
    return has_same_past and other.released == data.released


def _is_earlier(other: Failures, data: Failures) -> bool:
    """By the dates of release if both have one, and otherwise by those of the first reports."""
    for day_of in (_release_day, _first_report):
        theirs = day_of(other)
        ours = day_of(data)
        if theirs and ours and theirs != ours:
            return theirs < ours
    return other.start is None or data.start is None


def _as_known_on(day: datetime.date | None, other: Failures) -> Failures | None:
    """A record without what came after a day; None if nothing is left."""
    if day is None or other.start is None or (time := other.calendar.time_of(day)) >= other.end:
        return other
    if isinstance(other, FailureCounts):
        time = other.ends[other.ends <= time + 1e-9].max(initial=0.0)
    return other.until(time) if time > 0 else None


def conversion_factor(name: str, other: Failures, unit: str | None) -> float:
    """How many of `unit` make one unit of the other record's time."""
    if other.unit == unit:
        return 1.0
    if other.unit in units.SECONDS and unit in units.SECONDS:
        return units.SECONDS[other.unit] / units.SECONDS[unit]
    theirs, ours = (f"the unit {each!r}" if each else "no unit" for each in (other.unit, unit))
    raise DataError(
        f"The history's {name} has {theirs}, which cannot be converted to a record with {ours}. "
        "Give both a known unit, as in record.relabelled(unit='week')."
    )


def _bare(data: Failures) -> Failures:
    """Only the failures and the calendar."""
    arguments = {k: v for k, v in data.arguments().items() if k not in ("fixed", "severities")}
    labels = {name: data.labels[name] for name in ("unit", "start", "pauses", "released")}
    return data.of(**arguments, **labels)


class History(tuple[tuple[str, Failures], ...]):
    """Records with their names. Without dates, they are taken to be in order, the oldest first."""

    @classmethod
    def checked(cls, records: Any) -> Self:
        """From a user's list or dict."""
        if isinstance(records, Mapping):
            named = [(str(name), record) for name, record in records.items()]
        else:
            is_list = isinstance(records, Iterable) and not isinstance(records, str)
            listed = list(records) if is_list else [records]
            named = [(f"release {place}", record) for place, record in enumerate(listed, 1)]
        for name, record in named:
            if not isinstance(record, FailureTimes | FailureCounts):
                raise DataError(
                    f"The history's {name} is a {type(record).__name__}. Give a list or a dict of "
                    "FailureCounts or FailureTimes, such as srm.read(..., by=) returns."
                )
            conversion_factor(name, record, named[0][1].unit)
        return cls((name, _bare(record)) for name, record in named)

    def __repr__(self) -> str:
        return f"<learnt from {'; '.join(f'{name}: {record}' for name, record in self)}>"

    def known_to(self, data: Failures) -> list[Timeline]:
        """The releases before this one, as far as they were known at its end, the oldest first."""
        last_day = data.date(data.end)
        entries = []
        for name, other in self:
            if _is_same(other, data):
                if data.start is None:
                    break  # the rest of the list is later
                continue
            known = _as_known_on(last_day, other) if _is_earlier(other, data) else None
            if known is not None and known.n_found:
                entries.append((name, known, conversion_factor(name, other, data.unit)))
        if all(other.start for _, other, _ in entries):
            entries.sort(key=lambda entry: str(_release_day(entry[1]) or _first_report(entry[1])))
        return [Timeline.of(*entry) for entry in entries]


def similarity(ours: float, theirs: float, sd: float = SIZE_SD) -> float:
    """A Gaussian kernel on the log of the ratio of two counts."""
    return float(np.exp(-0.5 * (np.log((ours + 2) / (theirs + 2)) / sd) ** 2))


def by_recency(similarities: Array) -> Array:
    """The weights of releases, the oldest first. Only a later one that is like ours ages one."""
    later = similarities[::-1].cumsum()[::-1] - similarities
    return similarities * RECENCY**later


def similarities_in_test(ours: Timeline, earlier: list[Timeline]) -> Array:
    """How like ours each release was at the same age, in its count and in its latest pace."""
    if ours.totals[-1] < MIN_TO_COMPARE:
        return np.ones(len(earlier))

    def counts(release: Timeline) -> tuple[float, float]:
        total = release.found_at_age(ours.age)
        return total, total - release.found_at_age(0.75 * ours.age)

    total, latest = counts(ours)
    return np.array(
        [
            similarity(total, their_total) * similarity(latest, their_latest, PACE_SD)
            for their_total, their_latest in map(counts, earlier)
        ]
    )


class HistoryEstimate(NamedTuple):
    """What earlier releases suggest for a record's test."""

    weights: Array
    influence: _Influence
    total: float  # the failures to expect in all
    span: float  # that of a finished release

    @classmethod
    def of(cls, ours: Timeline, earlier: list[Timeline]) -> Self | None:
        """None if no release is both like ours and far enough along to show its end."""
        maturities = np.array([release.maturity for release in earlier])
        weights = by_recency(similarities_in_test(ours, earlier))
        if ours.totals[-1] < MIN_TO_COMPARE:
            maturities = np.maximum(maturities, 0.5)  # they still tell more than the record does
        weights = weights * maturities
        if not weights.sum() > 1e-6:
            return None
        totals = np.array([release.totals[-1] for release in earlier], float)
        if ours.totals[-1] >= MIN_TO_COMPARE:
            so_far = np.array([release.found_at_age(ours.age) for release in earlier])
            totals *= (ours.totals[-1] + 2) / (so_far + 2)
        spans = [release.span for release in earlier]
        total, span = np.exp(
            np.average(np.log(np.vstack([totals, spans])), axis=1, weights=weights)
        )
        most = _ALONE if ours.totals[-1] < MIN_TO_COMPARE else _BESIDE_A_RECORD
        share = weights.sum() / (weights.sum() + _HALF_WEIGHT)
        return cls(weights, _Influence(*np.multiply(most, share)), total, span)

    def moved(self, priors: dict[str, Prior]) -> dict[str, Prior]:
        """The default priors of `Burr`, moved toward the earlier releases' size and time scale."""
        count = priors["N"]
        rate = priors["b"]
        assert isinstance(count, NegativeBinomial) and isinstance(rate, LogNormal)
        shape = count.alpha + self.influence.count_shape
        mean = _FAULTS_PER_FOUND * self.total * shape / special.gammaincinv(shape, 0.5)
        share = self.influence.rate_share
        mu = (1 - share) * rate.mu + share * np.log(_RATE_PER_SPAN / self.span)
        sigma = rate.sigma * np.sqrt(1 - share)
        return priors | {"N": NegativeBinomial(mean, shape), "b": LogNormal(mu, sigma)}
