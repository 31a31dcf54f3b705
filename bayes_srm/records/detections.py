"""Failures labelled by their fault."""

import datetime
import numbers
from collections.abc import Iterable, Mapping
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from bayes_srm._format import format_count
from bayes_srm.errors import DataError, explains_keywords, warn
from bayes_srm.numerics.arguments import is_number
from bayes_srm.numerics.arrays import Array, read_only
from bayes_srm.records import validate
from bayes_srm.records.base import Timed, chao_estimate

Label = str | int | float


def _labels(name: str, values: Iterable[Any]) -> tuple[Label, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise DataError(f"{name} is {values!r}. Give a list of labels, such as ['s1', 's2'].")
    labels: list[Label] = []
    for index, value in enumerate(values):
        if isinstance(value, str) and value.strip():
            labels.append(str(value))
        elif is_number(value) and np.isfinite(value):
            labels.append(int(value) if isinstance(value, numbers.Integral) else float(value))
        else:
            raise DataError(f"{name}[{index}] is {value!r}. Label each fault by a name or number.")
    return tuple(labels)


class Detections(Timed):
    """The time of each failure and the fault behind it.

    Parameters
    ----------
    times : array_like
        Cumulative test time at each failure.
    faults : sequence of str or int
        The label of the fault behind each failure.
    seeded : sequence of str or int, optional
        The labels of all seeded faults, found or not.
    end : float, optional
        When testing stopped. Defaults to the last failure.
    unit, start, source, cautions, n_open : optional
        The time unit's name, the date of time 0, the record's origin, any doubts about it, and the
        faults not yet fixed.
    kind : {"campaign", "release", "stream"}, optional
        A phase of testing, the reports against one version, or those of a whole product.
    pauses : sequence of pairs of dates, optional
        The first and last day of each break in testing. The record's times leave those days out.
    severe : sequence of triples, optional
        Each severe fault as (identifier, time opened, time closed or None). An open one vetoes a
        release.

    Examples
    --------
    >>> Detections([2, 5, 6], ["s1", "a", "a"], seeded=["s1", "s2"], end=10)
    <Detections: 3 failures (1 real fault) by time 10>
    """

    faults: tuple[Label, ...]
    seeded: tuple[Label, ...]
    codes: Array  # real faults are 0, 1, 2... in order of discovery, and seeds -1, -2...
    first: Array  # whether each failure is its fault's first
    weights: Array  # the failures that each row stands for: 1, except in a record `from_counts`

    @explains_keywords
    def __init__(
        self,
        times: ArrayLike,
        faults: Iterable[Any],
        *,
        seeded: Iterable[Any] = (),
        end: float | None = None,
        unit: str | None = None,
        start: datetime.date | str | None = None,
        source: str | None = None,
        cautions: Iterable[str] = (),
        n_open: int | None = None,
        kind: str | None = None,
        pauses: Iterable[Any] = (),
        severe: Iterable[Any] = (),
    ) -> None:
        times = validate.non_negative("times", times)
        validate.never_falling("times", times, "Sort the failures by cumulative time.")
        faults = _labels("faults", faults)
        seeded = _labels("seeded", seeded)
        validate.same_length(times=times, faults=faults)
        code: dict[Label, int] = {}
        for index, label in enumerate(seeded):
            if code.setdefault(label, -1 - index) != -1 - index:
                raise DataError(f"seeded[{index}] repeats {label!r}. List each seeded fault once.")
        codes = read_only([code.setdefault(f, len(code) - len(seeded)) for f in faults], np.int64)
        first = np.zeros(len(codes), bool)
        first[np.unique(codes, return_index=True)[1]] = True
        self._set(
            times=times, faults=faults, seeded=seeded, codes=codes, first=read_only(first, bool)
        )
        self._set(end=validate.record_end(end, times))
        self._set(weights=read_only(np.ones(len(times)), np.int64))
        self._set(n_failures=len(times), n_found=len(code) - len(seeded))
        self._set_labels(unit, start, source, cautions, n_open, kind, pauses, severe)

    @classmethod
    def from_counts(
        cls, hits: ArrayLike | Mapping[Any, float], end: float = 1.0, **labels: Any
    ) -> Self:
        """Make a record from how often each fault was hit, as a fuzzer or crash reporter tells.

        Parameters
        ----------
        hits : list, dict or Series
            The failures of each fault. The labels of a list are 0, 1, 2... A fault with no hit
            is left out with a warning, since the model counts those.
        end : float
            The length of the test. By default, time counts in lengths of the test.
        **labels
            `unit`, `source` and the others of any record.

        Examples
        --------
        >>> Detections.from_counts({"a": 950, "b": 48, "c": 2}, end=7, unit="day")
        <Detections: 1,000 failures (3 real faults) in 7 days>
        """
        by_label = dict(hits.items()) if hasattr(hits, "items") else None
        counts = validate.whole_numbers(
            "hits", hits if by_label is None else list(by_label.values())
        )
        names = list(range(len(counts)) if by_label is None else by_label)
        if by_label is not None and len(names) < len(cast(Any, hits)):
            raise DataError("A label stands twice among the hits. Add up each fault's hits.")
        if not counts.any():
            raise DataError(
                "No fault has a hit. Give each found fault's count or, for a test that found "
                "nothing, Detections([], [], end=...)."
            )
        if not counts.all():
            warn([f"Left out: {format_count(int(np.sum(counts == 0)), 'fault')} with no hit."])
        end = validate.record_end(end, counts[:0])
        kept = [name for name, count in zip(names, counts, strict=True) if count]
        record = cls(np.full(len(kept), end), kept, end=end, **labels)
        counts = read_only(counts[counts > 0], np.int64)
        record._set(weights=counts, n_failures=int(counts.sum()), chronological=False)
        return record

    @classmethod
    def of(cls, **arguments: Any) -> Self:
        if "hits" not in arguments:
            return cls(**arguments)
        return cls.from_counts(dict(arguments.pop("hits")), **arguments)

    def hit_counts(self) -> Array:
        real = self.codes >= 0
        return np.bincount(self.codes[real], self.weights[real], self.n_found).astype(np.int64)

    def estimates(self) -> dict[str, float]:
        hits = self.hit_counts()
        if hits.sum() == self.n_found:
            return {}
        once, twice = (int(np.sum(hits == k)) for k in (1, 2))
        return {"Chao": chao_estimate(self.n_found, once, twice, int(hits.sum()))}

    def bins(self, most: int) -> Array:
        return super().bins(most if self.chronological else 1)

    def shared_with(self, later: Self) -> int | None:
        if self.chronological and later.chronological:
            return None
        return len({*self.faults} & {*later.faults} - {*self.seeded})

    @property
    def new(self) -> Array:
        """Whether each failure revealed a real fault for the first time."""
        return self.first & (self.codes >= 0)

    def until(self, t: float) -> Self:
        """The record as it stood at time `t`."""
        t = self._check_cut(t)
        if not self.chronological:
            if t < self.end:
                raise DataError(
                    "A record from_counts has no times, so it cannot be cut. Give times."
                )
            return self
        k = int(np.searchsorted(self.times, t, side="right"))
        return type(self)(
            self.times[:k], self.faults[:k], seeded=self.seeded, end=t, **self._labels_at(t)
        )

    @classmethod
    def empty(cls, end: float, ends: Array | None, seeds: int, effort: Any) -> Self | None:
        return cls([], [], seeded=range(seeds), end=end) if ends is None else None

    def design(self) -> dict[str, Any]:
        return {"end": self.end, "seeds": len(self.seeded)}

    def arguments(self) -> dict[str, Any]:
        if not self.chronological:
            return {
                "hits": list(zip(self.faults, self.weights.tolist(), strict=True)),
                "end": self.end,
            }
        return {
            "times": self.times.tolist(),
            "faults": list(self.faults),
            "seeded": sorted(self.seeded, key=repr),
            "end": self.end,
        }

    def discoveries(self) -> tuple[Array, Array]:
        return self.times[self.new], np.ones(self.n_found, int)

    def failure_steps(self) -> tuple[Array, Array]:
        return self.times, self.weights

    def observed(self) -> Array:
        return np.column_stack([self.times if self.chronological else self.weights, self.codes])
