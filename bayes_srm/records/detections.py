"""Failures labelled by their fault."""

import datetime
import numbers
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bayes_srm.errors import DataError
from bayes_srm.numerics.arrays import Array, frozen, is_number
from bayes_srm.records import validate
from bayes_srm.records.base import Timed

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

    Examples
    --------
    >>> Detections([2, 5, 6], ["s1", "a", "a"], seeded=["s1", "s2"], end=10)
    <Detections: 3 failures (1 real fault) by time 10>
    """

    faults: tuple[Label, ...]
    seeded: tuple[Label, ...]
    codes: Array  # real faults are 0, 1, 2... in order of discovery, and seeds -1, -2...
    first: Array  # whether each failure is its fault's first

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
    ) -> None:
        times = validate.non_negative("times", times)
        validate.never_falling("times", times, "Sort the failures by cumulative time.")
        faults, seeded = _labels("faults", faults), _labels("seeded", seeded)
        validate.same_length(times=times, faults=faults)
        code: dict[Label, int] = {}
        for index, label in enumerate(seeded):
            if code.setdefault(label, -1 - index) != -1 - index:
                raise DataError(f"seeded[{index}] repeats {label!r}. List each seeded fault once.")
        codes = frozen([code.setdefault(f, len(code) - len(seeded)) for f in faults], np.int64)
        first = np.zeros(len(codes), bool)
        first[np.unique(codes, return_index=True)[1]] = True
        self._set(times=times, faults=faults, seeded=seeded, codes=codes, first=frozen(first, bool))
        self._set(end=validate.record_end(end, times))
        self._set(n_failures=len(times), n_found=len(code) - len(seeded))
        self._label(unit, start, source, cautions, n_open, kind)

    @property
    def new(self) -> Array:
        """Whether each failure revealed a real fault for the first time."""
        return self.first & (self.codes >= 0)

    def until(self, t: float) -> Self:
        """The record as it stood at time `t`."""
        t = self._cut(t)
        k = int(np.searchsorted(self.times, t, side="right"))
        return type(self)(
            self.times[:k], self.faults[:k], seeded=self.seeded, end=t, **self._earlier(t)
        )

    @classmethod
    def blank(cls, end: float, ends: Array | None, seeds: int, effort: Any) -> Self | None:
        return cls([], [], seeded=range(seeds), end=end) if ends is None else None

    def design(self) -> dict[str, Any]:
        return {"end": self.end, "seeds": len(self.seeded)}

    def arguments(self) -> dict[str, Any]:
        return {
            "times": self.times.tolist(),
            "faults": list(self.faults),
            "seeded": sorted(self.seeded, key=repr),
            "end": self.end,
        }

    def discoveries(self) -> tuple[Array, Array]:
        return self.times[self.new], np.ones(self.n_found, int)

    def observed(self) -> Array:
        return np.column_stack([self.times, self.codes])
