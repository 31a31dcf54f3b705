"""Planned test effort, and an outlook that runs on its clock."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bayes_srm.errors import DataError
from bayes_srm.models.core.predictive import NOW, PredictiveProcess, SimulatedFuture
from bayes_srm.numerics.arrays import Array, Tensor
from bayes_srm.records import FailureCounts, validate
from bayes_srm.records.counts import effort_table

if TYPE_CHECKING:
    import pandas as pd

Effort: TypeAlias = "Mapping[str, ArrayLike] | pd.DataFrame | pd.Series | None"  # a user's plan


_IDLE = 0.05  # an interval with under this share of the usual effort had no real testing


def working_rate(amounts: Array, widths: Array) -> float:
    """The effort per unit of time while testing went on. Idle intervals must not dilute it."""
    rates = amounts / widths
    working = rates >= _IDLE * np.average(rates, weights=amounts)
    return float(amounts[working].sum() / widths[working].sum())


class EffortPlan(NamedTuple):
    """Effort in each future interval. The last row goes on for ever."""

    table: dict[str, Array]
    rows: int
    width: float
    note: str | None  # what was assumed, or is doubtful

    @classmethod
    def of(cls, data: FailureCounts, used: list[str], clocks: list[str], effort: Any) -> Self:
        width = float(np.median(data.widths))
        if hasattr(effort, "to_dict") and not hasattr(effort, "columns"):
            effort = effort.to_dict()
        if isinstance(effort, Mapping):
            effort = {name: np.atleast_1d(values) for name, values in effort.items()}
        given = {} if effort is None else effort_table(effort)
        if unknown := [name for name in given if name not in data.measures]:
            raise DataError(f"No effort is named {unknown[0]!r}. The model uses {used}.")
        lists = {name: values for name, values in given.items() if len(values) != 1}
        validate.same_length(**lists)
        rows = max((len(values) for values in given.values()), default=1)
        if rows == 0 or any((given[name] < 0).any() for name in clocks if name in given):
            raise DataError("The planned effort is empty, or its clock is negative. Correct it.")
        working = np.any([x != 0 for x in data.measures.values()], axis=0)
        usual = {
            name: float(data.measures[name][working | ~working.any()].mean())
            for name in used
            if name not in given
        }
        usual |= {
            k: working_rate(data.measures[k], data.widths) * width for k in clocks if k in usual
        }
        notes = []
        if usual:
            amounts = ", ".join(f"{name} {value:.4g}" for name, value in usual.items())
            interval = data.span(width, named=True).removeprefix("1 ")
            notes.append(
                f"Future effort is taken to be the record's average ({amounts} per "
                f"{interval}), without idle time. Pass effort= to plan otherwise."
            )
        for name in (name for name in used if name in given and name not in clocks):
            low = data.measures[name].min()
            high = data.measures[name].max()
            if given[name].min() < low or given[name].max() > high:
                notes.append(
                    f"The planned {name} leaves the observed range, {low:.4g} to {high:.4g}, "
                    "where its effect is only extrapolated. Plan within that range."
                )
        table = {name: np.broadcast_to((usual | given)[name], rows) for name in used}
        return cls(table, rows, width, " ".join(notes) or None)

    def total(self, name: str, length: float) -> float:
        """The planned amount of a measure over a length of time."""
        shares = np.clip(length / self.width - np.arange(self.rows), 0, None)
        return float(
            np.minimum(shares[:-1], 1) @ self.table[name][:-1] + shares[-1] * self.table[name][-1]
        )


class TimeChanged(PredictiveProcess):
    """Another outlook, whose time passes at a speed of its own in each interval."""

    def __init__(self, inner: PredictiveProcess, speeds: Array, width: float) -> None:
        self.inner = inner
        self.speeds = speeds
        self.width = width
        self.remaining = inner.remaining

    def _span(self, after: Tensor, length: Tensor) -> Array:
        """The inner time that passes from `after` to `after + length`."""
        total = 0.0
        for row, speed in enumerate(self.speeds.T):
            start = np.clip(row * self.width - after, 0, length)
            last = row == self.speeds.shape[1] - 1
            stop = length if last else np.clip((row + 1) * self.width - after, 0, length)
            total = total + speed * (stop - start)
        return np.asarray(total)

    def path(self, after: Array, mission: Tensor, rng: np.random.Generator) -> SimulatedFuture:
        return self.inner.path(self._span(0.0, after), self._span(after, mission), rng)

    def intensity(self) -> Array:
        return self.inner.intensity() * self.speeds[:, 0]

    def log_reliability(self, mission: Tensor) -> Array:
        return self.inner.log_reliability(self._span(NOW[0], mission))

    def reliability_after(self, after: Array, mission: Tensor) -> Array:
        return self.inner.reliability_after(self._span(0.0, after), self._span(after, mission))

    def prob_reliable(self, after: Array, mission: Tensor, target: float) -> Array:
        return self.inner.prob_reliable(self._span(0.0, after), self._span(after, mission), target)

    def prob_few_remaining(self, after: Array, limit: int) -> Array:
        return self.inner.prob_few_remaining(self._span(0.0, after), limit)

    def mean_failures(self, after: Array) -> Array:
        return self.inner.mean_failures(self._span(0.0, after))
