"""Records boiled down to the arrays that the formulas read.

A running summary has an entry per step of the record, and gives the log density of each growing
part of it. Otherwise it gives the whole record's alone, from as few numbers as possible.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from scipy import special

from bayes_srm.numerics.arrays import Array, Tensor, ignore_float_errors
from bayes_srm.numerics.backend import Backend
from bayes_srm.numerics.special import compress
from bayes_srm.records import FailureCounts, FailureTimes, Record
from bayes_srm.records.base import ROUNDING


class Bins(NamedTuple):
    """Failures per interval."""

    weights: Array  # the counts
    starts: Tensor
    widths: Tensor
    ends: Tensor
    found: Array
    constant: Array  # minus the log factorials of the counts so far
    running: bool

    @classmethod
    def of(cls, data: Record, ends: Array) -> Self:
        """The running summary of the new faults found in the intervals that end at `ends`."""
        found = data.found_by(ends).astype(float)
        starts = np.append(0.0, ends[:-1])
        counts = np.diff(found, prepend=0.0)
        constant = -special.gammaln(counts + 1).cumsum()
        return cls(counts, starts, ends - starts, ends, found, constant, True)

    def whole(self) -> Self:
        """The summary for the whole record alone."""
        return self._replace(
            ends=self.ends[..., -1:],
            found=self.found[-1:],
            constant=self.constant[-1:],
            running=False,
        )

    def compact(self, memoryless: bool) -> Self:
        """`whole`, without empty intervals. Exponential lifetimes let equal widths merge, too."""
        keep = self.weights > 0 if self.found[-1] else slice(1)
        counts = self.weights[keep]
        starts = self.starts[keep]
        widths = self.widths[keep]
        if memoryless and self.found[-1]:
            widths, group = np.unique(widths, return_inverse=True)
            moment = np.bincount(group, counts * starts)
            counts = np.bincount(group, counts)
            starts = moment / counts
        return self.whole()._replace(weights=counts, starts=starts, widths=widths)


class Points(NamedTuple):
    """Exact times."""

    weights: Array
    times: Array
    ends: Array
    found: Array
    running: bool

    @classmethod
    def of(cls, data: FailureTimes, running: bool, memoryless: bool) -> Self:
        if running or data.n_failures == 0:
            ends, failed = data.steps()
            return cls(failed, ends, ends, failed.cumsum(), running)
        found = np.array([float(data.n_failures)])
        if memoryless:  # the log intensity is linear in time, so only the mean time matters
            times = np.array([data.times.mean()])
            weights = found
        else:
            times, weights = compress(data.times)
        return cls(weights, times, np.array([data.end]), found, False)


class Gaps(NamedTuple):
    """Times between failures, and any failure-free tail."""

    weights: Array  # 1 for a failure, 0 for the tail
    gaps: Array
    earlier: Array  # failures before each gap
    found: Array
    running: bool

    @classmethod
    def of(cls, data: FailureTimes, running: bool) -> Self:
        ends, failed = data.steps()
        found = failed.cumsum()
        gaps = np.diff(ends, prepend=0.0)
        return cls(failed, gaps, found - failed, found if running else found[-1:], running)


class Exposure(NamedTuple):
    """The sufficient statistics of a design in which every fault fails at one rate, phi."""

    found: Array  # distinct real faults
    failures: Array
    exposure: Array  # time for which the found and the seeded faults could fail
    elapsed: Array  # the same for a fault that escapes
    constant: Array
    running: bool = True

    def whole(self) -> Self:
        # Copies, since a view would keep the whole running array in memory.
        last = {name: getattr(self, name)[-1:].copy() for name in self._fields[:-1]}
        return self._replace(running=False, **last)


class Statistics(Protocol):
    """Any model's summary: a named tuple of arrays, and perhaps of other things."""

    @property
    def running(self) -> bool: ...

    def __iter__(self) -> Iterator[object]: ...


def accumulate(xp: Backend, terms: Tensor, stats: Statistics) -> Tensor:
    """The running sums of `terms`, or their total, as the summary asks."""
    return xp.cumsum(terms) if stats.running else xp.sum(terms)


def safe_product(xp: Backend, weights: Tensor, logs: Tensor) -> Tensor:
    """`weights * logs`, in which 0 times -inf is 0."""
    return weights * xp.where(abs(weights) > 0, logs, 0.0)


def stack(all_stats: Sequence[Any]) -> Any:
    """Whole-record summaries of one type as one, a row each, padded with entries of no weight."""

    def rows(name: str) -> Array:
        arrays = [getattr(stats, name) for stats in all_stats]
        n_terms = max(map(len, arrays))
        mode: Any = "constant" if name == "weights" else "edge"
        return np.array([np.pad(array, (0, n_terms - len(array)), mode) for array in arrays])

    first = all_stats[0]
    return first._replace(**{name: rows(name) for name in first._fields if name != "running"})


def n_terms(stats: Statistics) -> int:
    """How many entries a formula must visit."""
    return max(field.shape[-1] for field in stats if isinstance(field, np.ndarray))


@ignore_float_errors
def log_density_within_cells(
    data: FailureTimes | FailureCounts, cells: Array, clock: Callable[[Array], Array] = np.asarray
) -> Array:
    """For each step of a record, the log density of its failures' places within their cells.

    Failures fall evenly within a cell, on the `clock` if one is given. With these terms a
    likelihood of counts per cell becomes a density of the record itself.
    """
    if isinstance(data, FailureTimes):
        ends, counts = data.steps()
        log_widths = np.zeros(len(ends))
    else:
        ends = data.ends
        counts = data.counts.astype(float)
        log_widths = np.log(np.diff(clock(ends), prepend=0.0))
    cell = np.minimum(np.searchsorted(cells * ROUNDING, ends), len(cells) - 1)
    so_far = counts.cumsum() - np.append(0, data.found_by(cells))[cell]
    orders = special.gammaln(so_far + 1) - special.gammaln(so_far - counts + 1)
    shares = log_widths - np.log(np.diff(clock(cells), prepend=0.0))[cell]
    return np.where(counts > 0, orders - special.gammaln(counts + 1) + counts * shares, 0.0)
