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
    """The part of `MLE` that the bootstrap uses. `mle` imports this module, not the reverse."""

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
    original : MLE
        The estimate from which the records were simulated.
    replicates : list of MLE
        The finite ones among their estimates.
    infinite_share : float
        The share of replicates with no finite MLE.
    """

    original: Estimate
    replicates: list[Estimate]
    infinite_share: float

    @classmethod
    @ignore_float_errors
    def of(
        cls, original: Estimate, refit: Callable[[Record], Estimate], count: int, seed: Seed
    ) -> "Bootstrap":
        """Simulate `count` records from `original`, and estimate each with `refit`."""
        count = check_integer("replicates", count, 2)
        rng = np.random.default_rng(seed)
        model = original.model
        design = Design.of(original.data)
        p = {}
        for name, value in original.point.items():
            is_count = model.parameters[name].support == "count"
            p[name] = np.asarray(round(value) if is_count else value, float)
        finite = []
        for _ in range(count):
            replicate = refit(model.draw_record(p, design, rng))
            if replicate.finite:
                finite.append(replicate)
        if len(finite) < 2:
            raise ValueError("Hardly any replicate has a finite MLE. Use method='wilks'.")
        return cls(original, finite, 1 - len(finite) / count)

    def values(self, name: str, *, mission: float | None = None) -> np.ndarray:
        """The replicates' estimates of a quantity, without those that are infinite or NaN."""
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
        """A "percentile" or "studentized" interval, clipped to the quantity's range."""
        tails = self.original.tails(level, side)
        if kind == "percentile":
            ends = np.quantile(self.values(name, mission=mission), tails, method="inverted_cdf")
        elif kind == "studentized":
            ends = self._studentized_ends(name, mission, tails)
        else:
            raise ValueError(f"kind must be 'percentile' or 'studentized', not {kind!r}.")
        return self.original.confine(name, ends, level, side, f"{kind} bootstrap")

    def _studentized_ends(self, name: str, mission: float | None, tails: Array) -> Array:
        """The bootstrap-t ends: estimate - t * se, for quantiles t of the replicates' pivots.

        A replicate's pivot is (its estimate - the original estimate) / its standard error.
        """
        estimate = self.original.estimate(name, mission=mission)
        pivots = np.empty(len(self.replicates))
        for index, replicate in enumerate(self.replicates):
            deviation = replicate.estimate(name, mission=mission) - estimate
            pivots[index] = deviation / replicate.error(name, mission=mission)
        quantiles = np.quantile(pivots[np.isfinite(pivots)], 1 - tails)
        return estimate - quantiles * self.original.error(name, mission=mission)

    def __repr__(self) -> str:
        finite = len(self.replicates)
        return f"<Bootstrap: {finite:,} finite replicates, {self.infinite_share:.1%} infinite>"
