"""The parametric bootstrap."""

import dataclasses
from collections.abc import Callable
from typing import Protocol

import numpy as np

from bayes_srm.inference.interval import Interval
from bayes_srm.models.core.design import Design
from bayes_srm.models.core.model import Model
from bayes_srm.numerics.arguments import check_integer
from bayes_srm.numerics.arrays import Array, Seed, ignore_float_errors
from bayes_srm.records import Record


class Estimate(Protocol):
    """What the bootstrap asks of an MLE."""

    model: Model
    data: Record
    finite: bool

    @property
    def point(self) -> dict[str, float]: ...

    def estimate(self, name: str, *, mission: float | None = None) -> float: ...

    def error(self, name: str, *, mission: float | None = None) -> float: ...

    def tails(self, level: float, side: str) -> Array: ...

    def confine(self, name: str, ends: Array, level: float, side: str, kind: str) -> Interval: ...


@dataclasses.dataclass(frozen=True, repr=False)
class Bootstrap:
    """The MLEs of records simulated from a fitted model.

    Errors and intervals use the finite replicates alone, as the papers do, so they are too short
    at the top when `infinite_share` is large.

    Attributes
    ----------
    infinite_share : float
        The share of replicates with no finite MLE.
    """

    original: Estimate
    replicates: list[Estimate]  # the finite ones
    infinite_share: float

    @classmethod
    @ignore_float_errors
    def of(
        cls, original: Estimate, refit: Callable[[Record], Estimate], count: int, seed: Seed
    ) -> "Bootstrap":
        count = check_integer("replicates", count, 2)
        rng = np.random.default_rng(seed)
        model = original.model
        design = Design.of(original.data)
        point = {
            name: np.asarray(round(v) if model.parameters[name].support == "count" else v, float)
            for name, v in original.point.items()
        }
        records = (model.draw_record(point, design, rng) for _ in range(count))
        fits = (refit(record) for record in records)
        finite = [fit for fit in fits if fit.finite]
        if len(finite) < 2:
            raise ValueError("Hardly any replicate has a finite MLE. Use method='wilks'.")
        return cls(original, finite, 1 - len(finite) / count)

    def values(self, name: str, *, mission: float | None = None) -> np.ndarray:
        """The finite replicates of a quantity, for those records that identify it."""
        values = np.array([fit.estimate(name, mission=mission) for fit in self.replicates])
        return values[np.isfinite(values)]

    def se(self, name: str, *, mission: float | None = None) -> float:
        """The bootstrap standard error of a quantity."""
        return float(self.values(name, mission=mission).std(ddof=1))

    @ignore_float_errors
    def interval(
        self,
        name: str,
        level: float = 0.95,
        kind: str = "percentile",
        *,
        side: str = "both",
        mission: float | None = None,
    ) -> Interval:
        """A "percentile" or "studentized" interval, cut off at the quantity's range."""
        original = self.original
        tails = original.tails(level, side)
        if kind == "percentile":
            ends = np.quantile(self.values(name, mission=mission), tails, method="inverted_cdf")
        elif kind == "studentized":
            center = original.estimate(name, mission=mission)
            pivots = np.array([
                (fit.estimate(name, mission=mission) - center) / fit.error(name, mission=mission)
                for fit in self.replicates
            ])  # fmt: skip
            quantiles = np.quantile(pivots[np.isfinite(pivots)], 1 - tails)
            ends = center - quantiles * original.error(name, mission=mission)
        else:
            raise ValueError(f"kind must be 'percentile' or 'studentized', not {kind!r}.")
        return original.confine(name, ends, level, side, f"{kind} bootstrap")

    def __repr__(self) -> str:
        finite = len(self.replicates)
        return f"<Bootstrap: {finite:,} finite replicates, {self.infinite_share:.1%} infinite>"
