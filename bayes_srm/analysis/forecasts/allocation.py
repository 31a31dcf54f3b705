"""The split of a test budget that finds the most faults."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from scipy import optimize

from bayes_srm.analysis.forecasters.fitted import FittedModel
from bayes_srm.numerics.arguments import check_positive
from bayes_srm.numerics.arrays import Array, ignore_float_errors

if TYPE_CHECKING:
    import pandas as pd


@ignore_float_errors
def allocate(member: FittedModel, budget: float, costs: Mapping[str, float]) -> "pd.Series":
    """The effort for the next interval, within the observed range, as a Series."""
    import pandas as pd

    model = member.model
    data = member.data
    ranges = member.effort_range
    if not ranges:
        raise ValueError(f"{model.name} knows nothing of effort. Fit models.WithEffort(model).")
    if set(costs) != set(ranges):
        raise ValueError(f"Give a cost for each of {list(ranges)}, and for nothing else.")
    prices = np.array(
        [check_positive(f"costs[{name!r}]", costs[name], zero=True) for name in ranges]
    )
    low, high = np.array(list(ranges.values())).T
    spare = check_positive("budget", budget) - prices @ low
    if spare < 0:
        raise ValueError(
            f"The least effort ever observed costs {prices @ low:.6g}, more than the budget, and "
            "the record says nothing of less. Raise the budget."
        )
    draws = member.thinned(1000)
    after = np.array([[np.median(data.widths)]])  # type: ignore[attr-defined]
    steps = prices * (high - low)

    def found(shares: Array) -> float:
        plan = dict(zip(ranges, low + shares * (high - low), strict=True))
        return float(member.outlook(draws, plan).mean_failures(after).mean())

    def affordable(shares: Array) -> Array:
        shares = np.clip(shares, 0, 1)
        return np.where(steps > 0, shares * np.fmin(1, spare / (steps @ shares)), shares)

    # The effects compound, so the best split is often a corner: start from each.
    starts = [affordable(row) for row in (*np.eye(len(low)), np.ones(len(low)), np.zeros(len(low)))]
    scale = max(map(found, starts)) or 1.0
    climbed = [
        optimize.minimize(
            lambda shares: -found(shares) / scale,
            start,
            method="SLSQP",
            bounds=[(0, 1)] * len(low),
            constraints={"type": "ineq", "fun": lambda shares: (spare - steps @ shares) / budget},
            options={"eps": 1e-3},
        ).x
        for start in starts
    ]
    best = max((affordable(shares) for shares in (*starts, *climbed)), key=found)
    plan = pd.Series(low + best * (high - low), list(ranges), name="effort")
    plan.attrs = {"cost": float(prices @ plan), "expected_faults": found(best)}
    return plan
