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
    """The design of a test, which a simulated record follows.

    Attributes
    ----------
    end : float
        The length of the test.
    ends : ndarray or None
        The end of each interval, if failures are grouped. None for exact times.
    seeds : int
        The number of seeded faults.
    effort : DataFrame, dict or None
        The test effort in each interval.
    max_failures : int or None
        If given, a simulation of exact times may leave out the failures after this many.
    like : record or None
        The record from which the design was taken. A simulation shares its clock and its cells.
    """

    end: float
    ends: Array | None = None
    seeds: int = 0
    effort: Any = None
    max_failures: int | None = None
    like: Any = None

    @classmethod
    def checked(
        cls, end: float | None, ends: ArrayLike | None, seeds: int = 0, effort: Any = None
    ) -> Self:
        """Make a design from a user's arguments, after checking them."""
        if (end is None) == (ends is None):
            raise ValueError("Give either end=, for exact times, or ends=, for intervals.")
        if ends is not None:
            ends = validate.interval_ends(ends)
            end = ends[-1]
        return cls(check_positive("end", end), ends, check_integer("seeds", seeds), effort)

    @classmethod
    def of(cls, data: Record) -> Self:
        """The design under which `data` was recorded."""
        return cls(**data.design(), like=data)

    def empty(self, kinds: tuple[type[Record], ...] = ()) -> Any:
        """A record with no failure, of the first type in `kinds` that can have this design.

        If none can, it is a `FailureTimes` or a `FailureCounts`.
        """
        kinds = (*kinds, FailureTimes, FailureCounts)
        candidates = (kind.empty(self.end, self.ends, self.seeds, self.effort) for kind in kinds)
        return next(record for record in candidates if record is not None)

    def template(self) -> Any:
        """The record on whose cells to simulate: `like`, or else one that fails throughout.

        A model's cells may follow a record's failures, and most simulated records are like that.
        """
        if self.like is not None:
            return self.like
        if self.ends is None:
            return FailureTimes([self.end])
        return FailureCounts(np.ones(len(self.ends)), self.ends, effort=self.effort)

    def scatter(
        self,
        counts: Array,
        cells: Array,
        rng: np.random.Generator,
        clock: Callable[[Array], Array] = np.asarray,
    ) -> Record:
        """Simulate a record from the failures per time cell, placing them uniformly in each cell.

        `cells` holds the cells' ends, as readings of the `clock`. That maps the ends of the
        design's intervals to the same scale.
        """
        counts = counts.astype(np.int64)
        cell_edges = np.append(0.0, cells)
        if self.ends is None:
            return FailureTimes(self._uniform_times(counts, cell_edges, rng), self.end)
        interval_edges = np.append(0.0, clock(self.ends))
        interval_counts = np.zeros(len(self.ends), np.int64)
        for count, start, stop in zip(counts, cell_edges[:-1], cells, strict=True):
            if count:
                overlaps = np.diff(np.clip(interval_edges, start, stop))
                interval_counts += rng.multinomial(count, overlaps / overlaps.sum())
        return FailureCounts(interval_counts, self.ends, effort=self.effort)

    def _uniform_times(self, counts: Array, cell_edges: Array, rng: np.random.Generator) -> Array:
        """Sorted failure times, uniform within each cell, and at most `max_failures` of them."""
        capped_totals = np.minimum(counts.cumsum(), self.max_failures or np.inf)
        kept = np.diff(capped_totals, prepend=0).astype(int)
        check_simulation_size(float(kept.sum()))
        # The failures kept are a cell's earliest, so they fill only their share of its width.
        starts = cell_edges[:-1]
        stops = starts + np.diff(cell_edges) * kept / np.maximum(counts, 1)
        times = rng.uniform(np.repeat(starts, kept), np.repeat(stops, kept))
        return np.sort(np.minimum(times, self.end))

    def detections(
        self, first: Array, again: Array, labels: Array, seeded: list[str], rng: np.random.Generator
    ) -> Detections:
        """Simulate a record in which faults fail repeatedly.

        Fault i has the label `labels[i]` and first fails at time `first[i]`. It then fails
        `again[i]` more times, uniformly over the rest of the test.
        """
        counts_only = self.like is not None and not self.like.chronological
        if counts_only and len(first):
            return Detections.from_counts(1 + again, self.end)
        check_simulation_size(float(again.sum()))
        found_faults = np.arange(len(first))
        repeat_faults = np.repeat(found_faults, again)
        repeat_times = rng.uniform(first[repeat_faults], self.end)
        times = np.concatenate([first, repeat_times])
        faults = np.concatenate([found_faults, repeat_faults])
        order = times.argsort(kind="stable")[: self.max_failures]
        return Detections(times[order], labels[faults[order]], seeded=seeded, end=self.end)


def check_simulation_size(failures: float) -> None:
    """Refuse a simulation that would not fit in memory."""
    if not failures <= MOST_FAILURES:  # written so that NaN is refused too
        raise ValueError(
            f"These parameters give about {failures:.3g} failures, and a simulated record holds "
            f"at most {MOST_FAILURES:,}. Lower the fault content or shorten the test."
        )
