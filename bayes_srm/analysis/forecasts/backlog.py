"""The faults that will be open: the forecast of new ones, drained by the model of fixing."""

from typing import cast

import numpy as np

from bayes_srm.analysis.forecasters.base import Ensemble
from bayes_srm.models import Fixing
from bayes_srm.models.core.effort_plan import Effort
from bayes_srm.numerics.arrays import Array, ignore_float_errors
from bayes_srm.records import FailureCounts

_WHOLE_WEEKS = 60  # after which the steps grow


def week(ensemble: Ensemble) -> float:
    """The step of the model of fixing, in the record's time."""
    return cast(Fixing, ensemble.fixing.model).week or 1


def steps(ensemble: Ensemble, times: Array) -> Array:
    """The times, with the weeks in between."""
    grid = week(ensemble) * np.append(
        np.arange(1, _WHOLE_WEEKS), _WHOLE_WEEKS * 1.1 ** np.arange(400)
    )
    between = grid[
        (grid < times.max()) & (np.abs(grid[:, None] - times).min(axis=1) > 1e-6 * grid[0])
    ]
    return np.union1d(between, times)


@ignore_float_errors
def still_open(
    ensemble: Ensemble, times: Array, found: Array, planned: float | None, rng: np.random.Generator
) -> Array:
    """The faults open at each time, given those `found` by then: a row per time, a column per draw.

    `planned` is the fixes a unit of time, if the team has set that.
    """
    member = ensemble.fixing
    arrivals = np.diff(found, axis=0, prepend=0)
    model = cast(Fixing, member.model)
    data = cast(FailureCounts, member.data)
    rows = []
    if planned is not None:
        left = np.full(found.shape[1], data.n_open)
        for new, capacity in zip(
            arrivals, np.diff(np.floor(planned * times + 1e-9), prepend=0), strict=True
        ):
            rows.append(left := np.maximum(left + new - int(min(capacity, 1e18)), 0))
        return np.array(rows)
    draws = member.posterior.draws
    size = found.shape[1]
    state = tuple(
        np.resize(x, size) for x in model.state_at_end(draws, model.sufficient_statistics(data))
    )
    draws = {k: np.resize(v, size) for k, v in draws.items()}
    widths = np.diff(times, prepend=0.0) / model.week
    fixed = np.array(list(model.drain(draws, state, arrivals, widths, rng)))
    return data.n_open + found - fixed.cumsum(axis=0)


@ignore_float_errors
def forecast(
    ensemble: Ensemble,
    times: Array,
    planned: float | None,
    effort: Effort,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """The new faults by each of some rising times, and the faults then open."""
    grid = steps(ensemble, times)
    found = ensemble.outlook(effort).path(grid[:, None], 0.0, rng).failures
    place = np.searchsorted(grid, times)
    return found[place], still_open(ensemble, grid, found, planned, rng)[place]


def as_foreseen(
    ensemble: Ensemble, most: int, chance: float, effort: Effort, rng: np.random.Generator
) -> float:
    """The first week's end with this chance of at most so many open; inf if none is near."""
    times = steps(ensemble, np.array([10 * ensemble.length]))
    reached = np.mean(forecast(ensemble, times, None, effort, rng)[1] <= most, axis=1) >= chance
    return float(times[reached.argmax()]) if reached.any() else np.inf
