"""Who found which fault in a review."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bayes_srm._format import format_count
from bayes_srm.errors import DataError, explains_keywords
from bayes_srm.numerics.arguments import check_integer
from bayes_srm.numerics.arrays import Array, read_only
from bayes_srm.records.base import Grouped, chao_estimate


class Inspection(Grouped):
    """A review in which several people looked for faults in the same thing, each alone.

    Its clock counts reviewers: `end` is their number, and `until(k)` keeps the first k.

    Parameters
    ----------
    table : array_like, DataFrame or dict of columns
        A row per fault found and a column per reviewer, with 1 where that reviewer found it.
    reviewers : sequence of str, optional
        Their names. Defaults to the table's headers, or to 1, 2, 3...
    source, cautions, n_open : optional
        Labels, as for any record.

    Examples
    --------
    >>> Inspection([[1, 1], [1, 0], [0, 1]])
    <Inspection: 3 faults, found 4 times by 2 reviewers>
    """

    table: Array
    reviewers: tuple[str, ...]

    in_time = False
    chronological = False
    padding = 1000

    @explains_keywords
    def __init__(
        self,
        table: ArrayLike | Mapping[str, ArrayLike],
        *,
        reviewers: Sequence[str] | None = None,
        source: str | None = None,
        cautions: Iterable[str] = (),
        n_open: int | None = None,
    ) -> None:
        headers = list(table) if isinstance(table, Mapping) else getattr(table, "columns", None)
        reviewers = headers if reviewers is None else reviewers
        try:
            marks = np.array(list(table.values()) if isinstance(table, Mapping) else table, float)
            marks = marks.T if isinstance(table, Mapping) else marks
        except (TypeError, ValueError):
            marks = np.empty(())
        if marks.shape == (0,) and reviewers is not None:
            marks = marks.reshape(0, len(reviewers))
        if marks.ndim != 2 or not marks.shape[1]:
            raise DataError(
                "table needs a row per fault and a column per reviewer, with 1 or 0 in every cell. "
                "For marks such as x or yes, use srm.read."
            )
        for row, column in np.argwhere((marks != 0) & (marks != 1))[:1]:
            raise DataError(
                f"table[{row}][{column}] is {marks[row, column]:g}. Write 1 if that reviewer found "
                "the fault and 0 if not, and leave out any column of labels."
            )
        for row in np.flatnonzero(~marks.any(axis=1))[:1]:
            raise DataError(
                f"table[{row}] is a fault that no reviewer found. Leave it out: the model "
                "counts those."
            )
        names = tuple(map(str, range(1, marks.shape[1] + 1) if reviewers is None else reviewers))
        if len(names) != marks.shape[1]:
            raise DataError(
                f"There are {len(names)} names for {marks.shape[1]} reviewers. Give one each."
            )
        self._set(table=read_only(marks, np.int64), reviewers=names, end=float(len(names)))
        self._set(
            ends=read_only(np.arange(1, len(names) + 1)),
            n_found=len(marks),
            n_failures=int(marks.sum()),
        )
        self._set_labels("reviewer", None, source, cautions, n_open)

    @property
    def overlap(self) -> int:
        """The faults that more than one reviewer found."""
        return int(np.sum(self.table.sum(axis=1) > 1))

    def until(self, t: float) -> Self:
        """The review by the first `t` reviewers."""
        some = self.table[:, : check_integer("t", self._check_cut(t), 1)]
        return type(self)(
            some[some.any(axis=1)],
            reviewers=self.reviewers[: some.shape[1]],
            source=self.source,
            cautions=self.cautions,
            n_open=self._labels_at(t)["n_open"],
        )

    @classmethod
    def empty(cls, end: float, ends: Array | None, seeds: int, effort: Any) -> Self | None:
        return cls(np.zeros((0, int(end))))

    def estimates(self) -> dict[str, float]:
        finders = self.table.sum(axis=1)
        k = len(self.reviewers)
        n = self.n_found
        once = int(np.sum(finders == 1))
        twice = int(np.sum(finders == 2))
        found = dict.fromkeys(("Lincoln-Petersen", "Chapman", "Chao", "jackknife"), np.nan)
        if k == 2:
            first, second = self.table.sum(axis=0).tolist()
            found["Lincoln-Petersen"] = first * second / twice if twice else np.inf
            found["Chapman"] = (first + 1) * (second + 1) / (twice + 1) - 1
        if k > 1:
            found["Chao"] = chao_estimate(n, once, twice, k)
            found["jackknife"] = n + (k - 1) / k * once
        return found

    def arguments(self) -> dict[str, Any]:
        return {"table": self.table.tolist(), "reviewers": list(self.reviewers)}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Inspection) and np.array_equal(self.table, other.table)

    __hash__ = Grouped.__hash__

    def discoveries(self) -> tuple[Array, Array]:
        return self.ends, np.bincount(self.table.argmax(axis=1), minlength=len(self.ends))

    def failure_steps(self) -> tuple[Array, Array]:
        return self.ends, self.table.sum(axis=0)

    def observed(self) -> Array:
        return self.table

    def __str__(self) -> str:
        faults = format_count(self.n_found, "fault")
        finds = format_count(self.n_failures, "time")
        return f"{faults}, found {finds} by {format_count(len(self.reviewers), 'reviewer')}"
