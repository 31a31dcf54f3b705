"""Sufficient statistics: the arrays of a record that the likelihoods read.

A step of a record is one interval, one failure time, or the failure-free time at its end. Running
statistics have an entry per step, and give the log-likelihood of the record up to each step.
Other statistics give only that of the whole record, from as few numbers as possible.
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
    """The sufficient statistics of failures counted per interval.

    Make them with `Bins.of`, which gives running statistics, and call `whole` if only the
    likelihood of the whole record is needed.

    Attributes
    ----------
    weights : ndarray
        The number of new faults found in each interval.
    starts : tensor
        The time at which each interval starts.
    widths : tensor
        The length of each interval.
    ends : tensor
        The time at which each interval ends.
    found : ndarray
        The number of faults found by each of `ends`.
    constant : ndarray
        The term of the log-likelihood that is free of the parameters, -sum(log(count!)), up to
        each of `ends`.
    running : bool
        If False, `ends`, `found` and `constant` hold only their last entry.

    Examples
    --------
    >>> data = FailureCounts([3, 0, 2])
    >>> bins = Bins.of(data, data.ends)
    >>> bins.found.tolist(), bins.whole().found.tolist()
    ([3.0, 3.0, 5.0], [5.0])
    """

    weights: Array
    starts: Tensor
    widths: Tensor
    ends: Tensor
    found: Array
    constant: Array
    running: bool

    @classmethod
    def of(cls, data: Record, ends: Array) -> Self:
        """Count the new faults that a record has in each interval.

        Parameters
        ----------
        data : record
        ends : ndarray
            The ends of the intervals, in rising order. The first interval starts at 0.

        Returns
        -------
        Bins
            Running statistics.
        """
        found = data.found_by(ends).astype(float)
        starts = np.append(0.0, ends[:-1])
        counts = np.diff(found, prepend=0.0)
        constant = -special.gammaln(counts + 1).cumsum()
        return cls(counts, starts, ends - starts, ends, found, constant, running=True)

    def whole(self) -> Self:
        """Reduce running statistics to those for the likelihood of the whole record.

        Returns
        -------
        Bins
            The same intervals, with only the last entry of `ends`, `found` and `constant`.
        """
        return self._replace(
            ends=self.ends[..., -1:],
            found=self.found[-1:],
            constant=self.constant[-1:],
            running=False,
        )

    def compact(self, memoryless: bool) -> Self:
        """Reduce as `whole` does, and also drop the intervals in which no fault was found.

        Parameters
        ----------
        memoryless : bool
            Whether the faults' lifetimes are exponential. An interval's log probability is then
            linear in its start, so intervals of equal width are merged into one at their
            count-weighted mean start.

        Returns
        -------
        Bins
            At least one interval, even for a record with no failure.
        """
        any_found = self.found[-1] > 0
        keep = self.weights > 0 if any_found else slice(1)
        counts = self.weights[keep]
        starts = self.starts[keep]
        widths = self.widths[keep]
        if memoryless and any_found:
            widths, group = np.unique(widths, return_inverse=True)
            summed_starts = np.bincount(group, weights=counts * starts)
            counts = np.bincount(group, weights=counts)
            starts = summed_starts / counts
        return self.whole()._replace(weights=counts, starts=starts, widths=widths)


class Points(NamedTuple):
    """The sufficient statistics of exact failure times, for a Poisson process.

    Attributes
    ----------
    weights, times : ndarray
        A sum of f(t) over the failure times is computed as the sum of `weights * f(times)`.
    ends : ndarray
        The end of each step if `running`, and otherwise the record's end.
    found : ndarray
        The number of failures by each of `ends`.
    running : bool
    """

    weights: Array
    times: Array
    ends: Array
    found: Array
    running: bool

    @classmethod
    def of(cls, data: FailureTimes, running: bool, memoryless: bool) -> Self:
        """The statistics of a record. `memoryless` says that fault lifetimes are exponential."""
        if running or data.n_failures == 0:
            ends, failed = data.steps()
            return cls(failed, ends, ends, failed.cumsum(), running)
        found = np.array([float(data.n_failures)])
        if memoryless:  # the log intensity is linear in time, so only the mean time matters
            times = np.array([data.times.mean()])
            weights = found
        else:
            times, weights = compress(data.times)
        return cls(weights, times, np.array([data.end]), found, running=False)


class Gaps(NamedTuple):
    """The times between failures, and then any censored gap from the last failure to the end."""

    weights: Array  # 1 for a gap that ends in a failure, 0 for the censored one
    gaps: Array
    earlier: Array  # the number of failures before each gap
    found: Array  # the number by the end of each gap if `running`, and otherwise the total
    running: bool

    @classmethod
    def of(cls, data: FailureTimes, running: bool) -> Self:
        """The statistics of a record."""
        ends, failed = data.steps()
        gaps = np.diff(ends, prepend=0.0)
        found = failed.cumsum()
        earlier = found - failed
        return cls(failed, gaps, earlier, found if running else found[-1:], running)


class Exposure(NamedTuple):
    """The sufficient statistics of a model in which every fault fails at the same rate, phi.

    Each array holds totals from the start of the record up to each step.
    """

    found: Array  # distinct real faults
    failures: Array
    exposure: Array  # the summed time at risk of the found faults and the seeded ones
    elapsed: Array  # the time at risk of one fault that has not been found
    constant: Array  # the term of the log-likelihood that is free of the parameters
    running: bool = True

    def whole(self) -> Self:
        """The statistics of the whole record alone: the last entry of each array."""
        arrays = [name for name in self._fields if name != "running"]
        # Copies, since a view would keep the whole running array in memory.
        last_entries = {name: getattr(self, name)[-1:].copy() for name in arrays}
        return self._replace(running=False, **last_entries)


class Statistics(Protocol):
    """Any model's sufficient statistics: a named tuple of arrays, and perhaps of other things."""

    @property
    def running(self) -> bool: ...

    def __iter__(self) -> Iterator[object]: ...


def accumulate(xp: Backend, terms: Tensor, stats: Statistics) -> Tensor:
    """Add up the terms of a log-likelihood: cumulatively for running statistics, or else in all.

    With it, one `Model.factors` serves both the fit and the pointwise log-likelihood.

    Parameters
    ----------
    xp : Backend
        The array backend that `factors` was given.
    terms : tensor
        A term for each step of the record, along the last axis.
    stats : named tuple
        The sufficient statistics, such as `Bins`. Only their field `running` is read.

    Returns
    -------
    tensor
        The cumulative sums along the last axis if `stats.running`. Otherwise the total, with a
        last axis of length 1.
    """
    return xp.cumsum(terms) if stats.running else xp.sum(terms)


def safe_product(xp: Backend, weights: Tensor, logs: Tensor) -> Tensor:
    """`weights * logs`, in which 0 times -inf is 0."""
    return weights * xp.where(abs(weights) > 0, logs, 0.0)


def stack(all_stats: Sequence[Any]) -> Any:
    """Stack the whole-record statistics of several records, all of one type, with a row for each.

    Shorter rows are padded with copies of their last entry, which get weight 0.
    """

    def stack_field(name: str) -> Array:
        arrays = [getattr(stats, name) for stats in all_stats]
        length = max(len(array) for array in arrays)
        mode: Any = "constant" if name == "weights" else "edge"
        return np.array([np.pad(array, (0, length - len(array)), mode) for array in arrays])

    first = all_stats[0]
    stacked = {name: stack_field(name) for name in first._fields if name != "running"}
    return first._replace(**stacked)


def n_terms(stats: Statistics) -> int:
    """The number of terms in the log-likelihood: the length of the statistics' longest array."""
    return max(field.shape[-1] for field in stats if isinstance(field, np.ndarray))


@ignore_float_errors
def log_density_within_cells(
    data: FailureTimes | FailureCounts, cells: Array, clock: Callable[[Array], Array] = np.asarray
) -> Array:
    """For each step of a record, its term of the log density given the counts per time cell.

    Adding these terms turns a likelihood of the counts per cell into a density of the record.
    Failures are uniform within a cell, on the `clock` if one is given, so a cell's counts per step
    are multinomial. A step with k failures, which brings the cell's count so far to m, has the term

        log(m! / ((m - k)! k!)) + k log(step's width / cell's width).

    For exact times, a density takes the place of the probability, and the step's width is 1.
    """
    if isinstance(data, FailureTimes):
        ends, counts = data.steps()
        log_step_widths = np.zeros(len(ends))
    else:
        ends = data.ends
        counts = data.counts.astype(float)
        log_step_widths = np.log(np.diff(clock(ends), prepend=0.0))
    cell_of_step = np.minimum(np.searchsorted(cells * ROUNDING, ends), len(cells) - 1)

    found_before_cell = np.append(0, data.found_by(cells))[cell_of_step]
    found_in_cell = counts.cumsum() - found_before_cell
    log_binomial = (
        special.gammaln(found_in_cell + 1)
        - special.gammaln(found_in_cell - counts + 1)
        - special.gammaln(counts + 1)
    )
    log_cell_widths = np.log(np.diff(clock(cells), prepend=0.0))
    log_shares = log_step_widths - log_cell_widths[cell_of_step]
    return np.where(counts > 0, log_binomial + counts * log_shares, 0.0)
