"""When further testing will find so many failures, or make the decision ready.

The decision made later will see the failures found by then. Its chance is therefore the mean of
each simulated future's outcome, given that future's failures. A regression on those estimates it
without a fit per future, as Strong, Oakley, Brennan and Breeze (2015) do for the value of a sample.
"""

from typing import TypeAlias, cast

import numpy as np
from scipy import special

from bayes_srm._format import format_duration
from bayes_srm.analysis.decisions.goals import Goal
from bayes_srm.analysis.decisions.planner import Start
from bayes_srm.analysis.diagnostics import prior_dependence
from bayes_srm.analysis.forecasters.base import Ensemble
from bayes_srm.analysis.forecasts import backlog
from bayes_srm.analysis.statistics.trend import laplace
from bayes_srm.errors import warn
from bayes_srm.models.core.effort_plan import Effort
from bayes_srm.models.core.predictive import OutOfReachError, PredictiveProcess, SimulatedFuture
from bayes_srm.numerics.arguments import check_positive, is_number
from bayes_srm.numerics.arrays import Array, ignore_float_errors
from bayes_srm.records.base import Grouped

Testing: TypeAlias = "Effort | float"  # a plan of effort, or a multiple of the usual pace
FARTHEST = 100  # lengths of the test, beyond which a decision counts as never ready
_RATIO = 1.09  # between the times at which a future is looked at
_WINDOWS = (0.04, 0.12, 0.35)  # the latest shares of the test, whose failures a decision heeds most


def _times(first: float, last: float) -> Array:
    return np.geomspace(first, last, max(2, int(np.log(last / first) / np.log(_RATIO))))


def _future(
    outlook: PredictiveProcess, times: Array, mission: float, rng: np.random.Generator
) -> tuple[Array, SimulatedFuture]:
    """One future per draw, as far as the model can be followed."""
    while True:
        try:
            return times, outlook.path(times[:, None], mission, rng)
        except OutOfReachError:
            if len(times) < 2:
                raise
            times = times[: max(1, np.searchsorted(times, times[-1] / 10))]


def _smoothed(counts: list[Array], outcomes: Array) -> Array:
    """The mean of outcomes between 0 and 1 given some counts, by logistic regression."""
    logs = np.log1p(np.minimum(counts, 1e9))
    x = np.vstack([logs, logs**2, logs == 0])
    x = x[x.std(axis=1) > 0]
    x = np.vstack(
        [np.ones(len(outcomes)), (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)]
    )
    # which halves the time
    x = x.astype(np.float32)
    outcomes = outcomes.astype(np.float32)
    beta = np.zeros(len(x))
    beta[0] = special.logit(np.clip(outcomes.mean(), 1e-6, 1 - 1e-6))
    ridge = np.diag([1e-6] + [0.1] * (len(x) - 1))
    for _ in range(25):
        mean = special.expit(beta.astype(np.float32) @ x)
        step = np.linalg.solve(
            x * (mean * (1 - mean)) @ x.T + ridge, x @ (outcomes - mean) - ridge @ beta
        )
        beta += step / max(1, np.abs(step).max() / 2)
        if np.abs(step).max() < 0.01:
            break
    return special.expit(beta @ x)


def later_chances(end: float, times: Array, failures: Array, outcomes: Array) -> Array:
    """The chance that each future would show at the last of `times`, given its failures by each."""
    edges = np.append(0.0, times)
    wanted = times[-1] - (end + times[-1]) * np.array(_WINDOWS)
    starts = {0, *np.abs(edges[:-1, None] - wanted).argmin(axis=0).tolist()}
    return _smoothed([failures[-1] - (failures[i - 1] if i else 0) for i in starts], outcomes)


def _shows_growth(ensemble: Ensemble, times: Array, failures: Array) -> Array:
    """Whether each future's whole record would pass the Laplace test, by each time."""
    data = ensemble.data
    ends = ensemble.data.end + times[:, None]
    past = (
        np.nan_to_num(laplace(data, whole=True)) * data.end * np.sqrt(data.n_found / 12)
        + data.n_found * data.end / 2
    )
    middles = ends - np.diff(times, prepend=0.0)[:, None] / 2
    total = past + (np.diff(failures, axis=0, prepend=0) * middles).cumsum(axis=0)
    found = data.n_found + failures
    return total - found * ends / 2 < -1.96 * ends * np.sqrt(found / 12)


def _looks(ensemble: Ensemble, goal: Goal, wait: float) -> Array:
    """The further times at which the decision is made again."""
    data = ensemble.data
    length = ensemble.length
    times = np.union1d(_times(length / 100, FARTHEST * max(length, wait)), [wait] if wait else [])
    if isinstance(data, Grouped) and data.n_failures:  # results come in an interval at a time
        width = min(float(np.median(data.widths)), length)
        width = width if goal.max_open is None else max(width, backlog.week(ensemble))
        times = width * np.union1d(np.ceil(times / width - 1e-9), np.arange(1, 25))
    return times


def _worth(ensemble: Ensemble, goal: Goal, testing: Testing, times: Array) -> Array:
    """The time at the goal's own effort that finds as much as each time of this `testing`."""
    if testing is None or is_number(testing):
        return times * (1.0 if testing is None else check_positive("testing", testing))
    if not any(member.effort_range for member in ensemble.members.values()):
        raise ValueError(
            "testing= plans effort, and this result uses none. Give a multiple of the usual pace, "
            "such as testing=2, or forecast a record with effort."
        )
    usual = _times(times[0] / 1000, times[-1] * 100)
    found, wanted = (
        np.log1p(ensemble.outlook(effort).mean_failures(at[:, None])).mean(axis=1)
        for effort, at in ((goal.effort, usual), (cast(Effort, testing), times))
    )
    found, first = np.unique(found, return_index=True)
    return np.interp(wanted, np.append(0.0, found), np.append(0.0, usual[first]))


@ignore_float_errors
def when_ready(
    ensemble: Ensemble,
    goal: Goal,
    start: Start,
    least: float,
    testing: Testing,
    rng: np.random.Generator,
) -> Array:
    """For each draw, the further testing until a decision made again and again is ready.

    `least` is the testing that it takes if no failure comes.
    """
    size = ensemble.lead.posterior.size
    believed = start.ensemble
    if start.enough and not start.vetoes and not goal.too_many_open(ensemble):
        return np.zeros(size)
    # A failure is bad news, unless a prior says how many there are to find.
    bad_news = all(
        m.model.has_latent_noise and not prior_dependence.informed(m)
        for m in believed.members.values()
    )
    wait = max(start.wait, least if bad_news and least < np.inf else 0.0)
    if wait == np.inf:
        return np.full(size, np.inf)
    looks = _looks(ensemble, goal, wait)
    outlook = believed.outlook(goal.effort)
    times, path = _future(outlook, _worth(believed, goal, testing, looks), goal.mission, rng)
    allowed = np.broadcast_to(times[:, None] >= wait * (1 - 1e-9), path.failures.shape)
    if any(veto.needs_growth for veto in start.vetoes):
        allowed = allowed & _shows_growth(believed, times, path.failures)
    if goal.max_open is not None:
        still_open = backlog.still_open(ensemble, looks[: len(times)], path.failures, None, rng)
        allowed = allowed & (still_open <= goal.max_open)
    outcomes = goal.outcomes(outlook, path)
    first = np.full(path.failures.shape[1], np.inf)
    for i, time in enumerate(looks[: len(times)]):
        if (waiting := np.isinf(first) & allowed[i]).any() and goal.on_failures:
            chances = later_chances(
                believed.data.end, times[: i + 1], path.failures[: i + 1], outcomes[i]
            )
            waiting &= chances >= goal.threshold
        first[waiting] = time
    return np.resize(first, size)


@ignore_float_errors
def time_until(
    ensemble: Ensemble, wanted: Array, removed: bool, effort: Effort, rng: np.random.Generator
) -> Array:
    """For each draw, the further testing that brings its failures, or faults `removed`."""
    outlook = ensemble.outlook(effort)
    length = ensemble.length
    left = np.inf if outlook.remaining is None else outlook.remaining
    coming = (wanted > 0) & np.isfinite(wanted)
    rate = np.quantile(outlook.intensity(), 0.99)
    first = min(length / 1000, 0.2 * max(wanted.min(), 1) / rate if rate else np.inf)
    for farthest in (10, 1e3, 1e9):
        asked = _times(first, farthest * length)
        times, path = _future(outlook, asked, 0.0, rng)
        failures = path.gone if removed else path.failures
        reached = failures[-1] >= wanted
        late = coming & ~reached & (wanted - failures[-1] <= left - path.gone[-1])
        if not late.any() or len(times) < len(asked):
            break
    if late.mean() > 0.01:
        warn([
            f"In {late.mean():.0%} of the draws those failures do not come within "
            f"{format_duration(times[-1], ensemble.data.unit, named=True)}, and are taken never to. Read inf so."
        ])  # fmt: skip
    totals = np.vstack([np.zeros(len(wanted)), failures])
    edges = np.append(0.0, times)
    rows = np.flatnonzero(coming & reached)
    step = (totals[:, rows] >= wanted[rows]).argmax(axis=0)
    # Within one short step, failures fall evenly.
    share = rng.beta(wanted[rows] - totals[step - 1, rows], totals[step, rows] - wanted[rows] + 1)
    result = np.where(wanted > 0, np.inf, 0.0)
    result[rows] = edges[step - 1] + share * np.diff(edges)[step - 1]
    return result
