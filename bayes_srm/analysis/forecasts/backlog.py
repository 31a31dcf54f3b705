"""The faults that will be open: the forecast of new ones, less those that get fixed."""

from typing import NamedTuple

import numpy as np

from bayes_srm.analysis.forecasters.base import Forecaster
from bayes_srm.analysis.forecasters.fixing import FittedFixing
from bayes_srm.models.core.effort_plan import Effort
from bayes_srm.numerics.arrays import Array, ignore_float_errors

_SINGLE_WEEKS = 60  # after which the simulation's steps grow


class Backlog(NamedTuple):
    """Each has a row per time and a column per draw."""

    found: Array  # since the record's end
    open: Array


def with_weeks(fixing: FittedFixing, times: Array) -> Array:
    """Some times, and the steps of the model of fixing that lie before the last of them."""
    weeks = np.append(np.arange(1, _SINGLE_WEEKS), _SINGLE_WEEKS * 1.1 ** np.arange(400))
    steps = fixing.week * weeks
    is_new = np.abs(steps[:, None] - times).min(axis=1) > 1e-6 * fixing.week
    return np.union1d(steps[is_new & (steps < times.max())], times)


@ignore_float_errors
def simulate_open(
    fixing: FittedFixing, times: Array, found: Array, rng: np.random.Generator
) -> Array:
    """The faults open at each time, given those `found` by then, if fixing goes on as before."""
    model = fixing.model
    n_draws = found.shape[1]
    state = model.state_at_end(fixing.posterior.draws, model.sufficient_statistics(fixing.data))
    # The fit of the fixes has fewer draws, which are used in turn.
    resized = tuple(np.resize(part, n_draws) for part in state)
    draws = {name: np.resize(values, n_draws) for name, values in fixing.posterior.draws.items()}
    arrivals = np.diff(found, axis=0, prepend=0)
    weeks = np.diff(times, prepend=0.0) / fixing.week
    fixed = np.array(list(model.drain(draws, resized, arrivals, weeks, rng)))
    return fixing.data.n_open + found - fixed.cumsum(axis=0)


def _open_at_planned_rate(n_open: int, times: Array, found: Array, rate: float) -> Array:
    """The same for a team that fixes so many faults per unit of time, while any is open."""
    arrivals = np.diff(found, axis=0, prepend=0)
    capacities = np.diff(np.floor(rate * times + 1e-9), prepend=0)
    backlog = np.full(found.shape[1], n_open)
    rows = []
    for new, capacity in zip(arrivals, capacities, strict=True):
        backlog = np.maximum(backlog + new - int(min(capacity, 1e18)), 0)
        rows.append(backlog)
    return np.array(rows)


@ignore_float_errors
def forecast(
    forecaster: Forecaster,
    times: Array,
    planned_rate: float | None,
    effort: Effort,
    rng: np.random.Generator,
) -> Backlog:
    """One future for each draw, at some rising times. `planned_rate` is a rate of fixing."""
    fixing = forecaster.fixing
    steps = with_weeks(fixing, times)
    found = forecaster.process(effort).path(steps[:, None], 0.0, rng).failures
    if planned_rate is None:
        still_open = simulate_open(fixing, steps, found, rng)
    else:
        still_open = _open_at_planned_rate(fixing.data.n_open or 0, steps, found, planned_rate)
    rows = np.searchsorted(steps, times)
    return Backlog(found[rows], still_open[rows])


def time_to_reach(
    forecaster: Forecaster, limit: int, probability: float, effort: Effort, rng: np.random.Generator
) -> float:
    """The first week's end with this probability of at most `limit` open; `inf` if none is near."""
    times = with_weeks(forecaster.fixing, np.array([10 * forecaster.length]))
    backlog = forecast(forecaster, times, None, effort, rng)
    is_reached = np.mean(backlog.open <= limit, axis=1) >= probability
    return float(times[is_reached.argmax()]) if is_reached.any() else np.inf
