"""An earlier forecast beside what a longer record of the same work shows."""

import dataclasses
import sys
import textwrap
from typing import NamedTuple

import numpy as np

from bayes_srm._console import printable
from bayes_srm._format import format_count, format_duration
from bayes_srm.analysis import wording
from bayes_srm.analysis.forecasters.base import Ensemble
from bayes_srm.analysis.forecasts import backlog
from bayes_srm.analysis.selection import scoring
from bayes_srm.errors import DataError
from bayes_srm.inference.bayesian.credible import credible_interval, median
from bayes_srm.models.core.design import Design
from bayes_srm.numerics.arrays import Array, ignore_float_errors
from bayes_srm.records import Record
from bayes_srm.records.base import ROUNDING, check_is_record

_TRIAGE = 0.15  # the share of the past faults that may have been added, moved or withdrawn since


class Outcome(NamedTuple):
    """One forecast, and what happened."""

    median: float
    lower: float
    upper: float
    observed: int
    inside: bool

    @classmethod
    def of(cls, draws: Array, observed: int, level: float) -> "Outcome":
        lower, upper = credible_interval(draws, level, "eti")
        return cls(median(draws), lower, upper, observed, bool(lower <= observed <= upper))


@dataclasses.dataclass(frozen=True, repr=False)
class Verification:
    """What was forecast, and what happened. It is true if all fell inside its interval.

    Attributes
    ----------
    inside : bool
    found, open : named tuples
        For the new faults, and for those open at the later record's end: `median`, `lower`,
        `upper`, `observed` and `inside`. `open` is None unless both records have fixes.
    horizon : float
        The test time between the two records' ends.
    level : float
    changes : tuple of str
        How the later record tells the past differently.
    """

    inside: bool
    found: Outcome
    open: Outcome | None
    horizon: float
    level: float
    changes: tuple[str, ...]
    sentence: str

    def __bool__(self) -> bool:
        return self.inside

    def __repr__(self) -> str:
        lines = [textwrap.fill(line, 100) for line in self.sentence.splitlines()]
        return printable("\n".join(lines + wording.bullets(self.changes, "Note")), sys.stdout)


def _offset(first: Record, later: Record) -> float:
    """The later record's time at the first one's time 0. Triage may have moved its start."""
    if type(first) is not type(later) or len({first.unit, later.unit} - {None}) > 1:
        raise DataError(
            f"The later record is {later!r}, and the first was {first!r}. Read both in the same "
            "way."
        )
    offset = (
        later.calendar.time_of(first.date(first.end)) - first.end
        if first.start and later.start
        else 0.0
    )
    if later.end <= (first.end + offset) * ROUNDING:
        raise DataError(
            "The later record ends no later than the first. Give a longer one, or its end=."
        )
    return offset


def _past(first: Record, later: Record, offset: float) -> tuple[int, list[str]]:
    """The new faults since the first record's end, and how the past has changed."""
    edges = first.bins(20)
    own = Design.of(later).ends
    if own is not None:  # the first record may end inside an interval of the later one
        edges = (
            np.append(0, own)[np.searchsorted(own, (edges + offset) * ROUNDING + 1e-9, "right")]
            - offset
        )
    then = first.found_by(edges + 1e-9 * first.end)
    now = later.found_by(edges + offset + 1e-9 * first.end)
    if (shared := first.shared_with(later)) is not None:
        then = np.array([first.n_found])
        now = np.array([shared])
    shifts = np.diff(now - then, prepend=0)
    more = int(shifts[shifts > 0].sum())
    fewer = int(-shifts[shifts < 0].sum())
    if max(more, fewer) > max(2, _TRIAGE * first.n_found):
        raise DataError(
            f"The later record does not continue the first: where the first has {then[-1]:,} "
            f"faults, it adds {more:,} and lacks {fewer:,}. Export the same project with the same "
            "filters and start."
        )
    changes = [
        f"The later record has {format_count(more, 'fault')} more and {fewer:,} fewer in the time of "
        "the first, as after triage. They do not count as new."
    ] * bool(more + fewer)
    return max(int(later.n_found - now[-1] - first.n_found + then[-1]), 0), changes


@ignore_float_errors
def verify(
    ensemble: Ensemble, later: Record, level: float, streams: list[np.random.Generator]
) -> Verification:
    """Forecast until the later record's end, and compare. `streams` are for found and open."""
    check_is_record(later, "verify")
    first = ensemble.data
    offset = _offset(first, later)
    new, changes = _past(first, later, offset)
    start = first.end + offset
    ahead = np.array([later.end - start])
    effort = scoring.Window(start, later.end).effort(later, ensemble)
    found = ensemble.outlook(effort).path(ahead[:, None], 0.0, streams[0]).failures
    outcomes = {"New faults": Outcome.of(found[0], new, level)}
    if ensemble.has_fixes and later.n_open is not None:
        outcomes["Still open"] = Outcome.of(
            backlog.forecast(ensemble, ahead, None, effort, streams[1])[1][0], later.n_open, level
        )
        aligned = later.fixed is not None and np.isclose(later.bins(sys.maxsize), start).any()
        if aligned and (then := later.until(start).n_open) != first.n_open:
            changes.append(
                f"By the later record {then:,} were open at the first one's end, not "
                f"{first.n_open:,}."
            )
    inside = all(one.inside for one in outcomes.values())
    date = later.date(later.end)
    lines = [
        f"The forecast {'held' if inside else 'missed'} over {format_duration(ahead[0], first.unit, named=True)}"
        + f", until {date}" * bool(date)
        + "."
    ]
    for name, one in outcomes.items():
        place = "inside" if one.inside else "above" if one.observed > one.upper else "below"
        lines.append(
            f"{name}: {one.observed:,}, {place} the {level * 100:g}% range of {one.lower:,.0f} to "
            f"{one.upper:,.0f} (about {one.median:,.0f} foreseen)."
        )
    stated = outcomes["New faults"], outcomes.get("Still open")
    return Verification(inside, *stated, float(ahead[0]), level, tuple(changes), "\n".join(lines))
