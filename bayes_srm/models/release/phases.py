"""A record, a design or a list of times, cut in two at the release."""

import numpy as np

from bayes_srm.models.core.design import Design
from bayes_srm.numerics.arrays import Array
from bayes_srm.records import FailureCounts, Failures, FailureTimes
from bayes_srm.records.base import ROUNDING


def boundary(data: Failures, release: float) -> float:
    """The time at which the test ends. A row that the release falls in counts as after it."""
    if abs(release - data.end) <= 1e-9 * data.end:
        return data.end
    if isinstance(data, FailureCounts) and 0 < release < data.end:
        return float(data.ends[data.ends <= release * ROUNDING].max(initial=0.0))
    return release


def before(data: Failures, release: float) -> Failures:
    """The record of the test."""
    return data.until(release) if release < data.end else data


def after(data: Failures, release: float) -> Failures:
    """The record of the field, from the release on. Test effort says nothing of it."""
    if isinstance(data, FailureTimes):
        times = data.times[data.times > release]
        return FailureTimes(times - release, data.end - release, unit=data.unit)
    rows = data.ends > release * ROUNDING
    return FailureCounts(data.counts[rows], data.ends[rows] - release, unit=data.unit)


def split_ends(ends: Array, release: float) -> tuple[Array, Array]:
    """The ends of some intervals in the test, and from the release. One may be cut in two."""
    in_test = np.append(ends[ends * ROUNDING < release], release)
    return in_test, ends[ends > release * ROUNDING] - release


def joined(in_test: Array, in_field: Array, n_intervals: int) -> Array:
    """Amounts in the intervals of `split_ends`, on the last axis, as amounts in the first ones."""
    total = np.zeros((*in_test.shape[:-1], n_intervals), np.result_type(in_test, in_field))
    total[..., : in_test.shape[-1]] += in_test
    total[..., n_intervals - in_field.shape[-1] :] += in_field
    return total


def split_design(design: Design, release: float) -> tuple[Design, Design]:
    """The designs of the two phases."""
    like = design.like or design.empty()
    ends = (None, None) if design.ends is None else split_ends(design.ends, release)
    in_test = before(like, release)
    effort = dict(in_test.measures) if design.effort is not None else None
    likes = (in_test, after(like, release)) if design.like else (None, None)
    return (
        design._replace(end=release, ends=ends[0], effort=effort, like=likes[0]),
        design._replace(end=design.end - release, ends=ends[1], effort=None, like=likes[1]),
    )


def joined_record(in_test: Failures, in_field: Failures, design: Design) -> Failures:
    """The record of a design, from simulations of its two phases."""
    release = in_test.end
    if isinstance(in_test, FailureTimes) and isinstance(in_field, FailureTimes):
        later = np.minimum(release + in_field.times, design.end)
        times = np.append(in_test.times, later)[: design.max_failures]
        return FailureTimes(times, design.end, released=release)
    assert design.ends is not None
    counts = joined(in_test.observed(), in_field.observed(), len(design.ends))
    return FailureCounts(counts, design.ends, effort=design.effort, released=release)
