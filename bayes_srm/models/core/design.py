"""How a simulated test is run and recorded."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from bayes_srm.numerics.arguments import check_integer, check_positive
from bayes_srm.numerics.arrays import Array
from bayes_srm.records import Detections, FailureCounts, FailureTimes, Record, validate

MOST_FAILURES = 50_000_000  # in one simulated record


class Design(NamedTuple):
    """The length of a test, its intervals if failures are grouped, and any seeds or effort."""

    end: float
    ends: Array | None = None
    seeds: int = 0
    effort: Any = None
    most: int | None = None  # if given, exact times after this many failures may be left out
    like: Any = None  # the record that had this design, whose clock and cells a simulation shares

    @classmethod
    def checked(
        cls, end: float | None, ends: ArrayLike | None, seeds: int = 0, effort: Any = None
    ) -> Self:
        if (end is None) == (ends is None):
            raise ValueError("Give either end=, for exact times, or ends=, for intervals.")
        ends = None if ends is None else validate.interval_ends(ends)
        end = check_positive("end", end if ends is None else ends[-1])
        return cls(end, ends, check_integer("seeds", seeds), effort)

    @classmethod
    def of(cls, data: Record) -> Self:
        """The design under which `data` was recorded."""
        return cls(**data.design(), like=data)

    def empty(self, kinds: tuple[type[Record], ...] = ()) -> Any:
        """A record of this design with no failure, of one of the kinds if that is possible."""
        kinds = (*kinds, FailureTimes, FailureCounts)
        made = (kind.empty(*self[:4]) for kind in kinds)
        return next(record for record in made if record is not None)

    def scatter(
        self,
        counts: Array,
        cells: Array,
        rng: np.random.Generator,
        clock: Callable[[Array], Array] = np.asarray,
    ) -> Record:
        """The record of this design whose failures fall evenly within cells with these counts.

        The cells end at these readings of the `clock`.
        """
        edges = np.append(0.0, cells)
        counts = counts.astype(np.int64)
        if self.ends is None:
            kept = np.diff(np.minimum(counts.cumsum(), self.most or np.inf), prepend=0).astype(int)
            check_simulation_size(float(kept.sum()))
            stops = edges[:-1] + np.diff(edges) * kept / np.maximum(counts, 1)
            times = rng.uniform(np.repeat(edges[:-1], kept), np.repeat(stops, kept))
            return FailureTimes(np.sort(np.minimum(times, self.end)), self.end)
        rows = np.zeros(len(self.ends), np.int64)
        pieces = np.append(0.0, clock(self.ends))
        for count, start, stop in zip(counts, edges[:-1], cells, strict=True):
            if count:
                shares = np.diff(np.clip(pieces, start, stop))
                rows += rng.multinomial(count, shares / shares.sum())
        return FailureCounts(rows, self.ends, effort=self.effort)

    def detections(
        self, first: Array, again: Array, labels: Array, seeded: list[str], rng: np.random.Generator
    ) -> Detections:
        """The record of faults that first fail at these times, and then so often again."""
        if self.like is not None and not self.like.chronological and len(first):
            return Detections.from_counts(1 + again, self.end)
        check_simulation_size(float(again.sum()))
        later = np.repeat(np.arange(len(first)), again)
        times = np.concatenate([first, rng.uniform(first[later], self.end)])
        order = times.argsort(kind="stable")[: self.most]
        faults = np.concatenate([np.arange(len(first)), later])
        return Detections(times[order], labels[faults[order]], seeded=seeded, end=self.end)


def check_simulation_size(failures: float) -> None:
    """Refuse a simulation that would not fit in memory."""
    if not failures <= MOST_FAILURES:
        raise ValueError(
            f"These parameters give about {failures:.3g} failures, and a simulated record holds "
            f"at most {MOST_FAILURES:,}. Lower the fault content or shorten the test."
        )
