"""The questions that every result answers, written once."""

import functools
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_srm.analysis import (
    cautions,
    checks,
    cost,
    predictive,
    readiness,
    release,
    sizes,
    wording,
)
from bayes_srm.analysis.ensemble import Ensemble
from bayes_srm.analysis.goal import Goal
from bayes_srm.errors import warn
from bayes_srm.inference.bayesian.credible import credible
from bayes_srm.inference.bayesian.posterior import stream
from bayes_srm.inference.interval import Interval
from bayes_srm.models.machinery.effort_plan import Effort
from bayes_srm.numerics.arrays import Array, Seed, durations, probability, quiet, whole
from bayes_srm.results.groups import Groups

if TYPE_CHECKING:
    import xarray as xr


class Answers:
    """Reliability, forecasts and decisions from posterior draws."""

    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble = ensemble

    @functools.cached_property
    @quiet
    def cautions(self) -> tuple[str, ...]:
        """Reasons to doubt this result, each with what to do."""
        holders: dict[str, list[str]] = {}
        for name, member in self._ensemble.members.items():
            for text in cautions.of_fit(member, totals="N" in self._ensemble.names):
                holders.setdefault(text, []).append(name)
        everyone = len(self._ensemble.members)
        texts = [
            text if len(names) == everyone else f"{', '.join(names)}: {text}"
            for text, names in holders.items()
        ]
        return tuple(
            filter(None, [*self._ensemble.doubts, *texts, wording.unbounded(self._ensemble)])
        )

    def _stream(self, random_seed: Seed, purpose: int) -> np.random.Generator:
        return stream(random_seed, self._ensemble.seed, purpose)

    def _labelled(
        self, values: Array, name: str, axis: str, at: Array, effort: Effort
    ) -> "xr.DataArray":
        """Rows of draws as a DataArray, with what was assumed about effort."""
        import xarray as xr

        shaped = self._ensemble.lead.posterior.by_chain(values.T)
        coords = {"chain": np.arange(shaped.shape[0]), "draw": np.arange(shaped.shape[1])}
        array = xr.DataArray(shaped, coords | {axis: at.ravel()}, (*coords, axis), name)
        if notes := self._ensemble.assumptions(effort):
            warn(notes)
            array.attrs["assumption"] = " ".join(notes)
        return array if at.ndim else array.isel({axis: 0}, drop=True)

    def interval(self, quantity: Any, level: float = 0.95, kind: str = "hdi") -> Interval:
        """A credible interval.

        Parameters
        ----------
        quantity : str or array_like
            A name, such as "N", "remaining", "intensity" or "mtbf", or the draws of one quantity.
        level : float
        kind : {"hdi", "eti"}
            Highest density, by ArviZ, or equal-tailed.

        Returns
        -------
        Interval
            The named tuple `(lower, upper)`.
        """
        if isinstance(quantity, str):
            return credible(self._ensemble.draws(quantity), level, kind)
        values = np.asarray(quantity)
        dims = set(getattr(quantity, "dims", ())) & {"mission", "horizon", "member"}
        if any(quantity.sizes[dim] > 1 for dim in dims) or np.squeeze(values).ndim > 2:
            raise ValueError(
                "These are draws of several quantities. Pick one, as in draws.sel(mission=5)."
            )
        return credible(values, level, kind)

    @quiet
    def reliability(
        self, mission: ArrayLike, *, effort: Effort = None, unfixed: Iterable[Any] = ()
    ) -> "xr.DataArray":
        """Draws of the chance of no failure in a mission, once every found fault is fixed.

        Their mean is the predictive reliability.

        Parameters
        ----------
        mission : float or array_like
            In the record's time unit.
        effort : dict or DataFrame, optional
            For `WithEffort`: the effort per future interval, as numbers or as a row per interval.
            The last row goes on for ever. Defaults to the record's average, with a warning.
        unfixed : list of labels, optional
            For `Detections`: found faults that will be shipped as they are.

        Returns
        -------
        xarray.DataArray
            Over `chain`, `draw`, and `mission` if that is an array.
        """
        lengths, outlook = durations("mission", mission), self._ensemble.outlook(effort)
        values = np.exp([outlook.log_reliability(length) for length in lengths.ravel()])
        if labels := [unfixed] if isinstance(unfixed, str | int) else list(unfixed):
            hits, rng = sizes.hits_of(self._ensemble.data, labels), self._stream(None, 13)
            rate = self._ensemble.combine(
                lambda m, rows: m.model.known_rate(m.rows(rows), m.data, hits, rng)
            )
            values = values * np.exp(-lengths.reshape(-1, 1) * rate)
        return self._labelled(values, "reliability", "mission", lengths, effort)

    @quiet
    def predict(
        self, horizon: ArrayLike, random_seed: Seed = None, *, effort: Effort = None
    ) -> "xr.DataArray":
        """Predictive draws of the failures in more testing, each fault being fixed when found.

        Parameters
        ----------
        horizon : float or array_like
            The further test time. For an array, each draw is one future, counted cumulatively.
        random_seed : int, optional
            Defaults to one derived from the fit's.
        effort : dict or DataFrame, optional
            As in `reliability`.

        Returns
        -------
        xarray.DataArray
            Over `chain`, `draw`, and `horizon` if that is an array.
        """
        lengths = durations("horizon", horizon)
        times, place = np.unique(lengths.ravel(), return_inverse=True)
        rng = self._stream(random_seed, 1)
        failures = self._ensemble.outlook(effort).path(times[:, None], 0.0, rng).failures
        return self._labelled(failures[place], "failures", "horizon", lengths, effort)

    def release(
        self,
        reliability: float | None = None,
        mission: float | None = None,
        *,
        max_remaining: int | None = None,
        confidence: float | None = None,
        effort: Effort = None,
        trust_priors: bool = False,
    ) -> release.Decision:
        """Decide whether to release.

        - `release(0.9, 5)` is ready when the predictive chance of no failure in 5 is at least 0.9.
        - `release(0.9, 5, confidence=0.95)`, when P(reliability >= 0.9) is at least 0.95.
        - `release(max_remaining=3, confidence=0.9)`, when P(remaining <= 3) is at least 0.9.

        Whatever the chance, it is not ready under a veto: a failed sampler, a burst at the record's
        end, idle time that the model takes for testing, or an answer that rests on a vague prior.

        Parameters
        ----------
        reliability, mission : float, optional
            The required chance of no failure, and the time over which it must hold.
        max_remaining : int, optional
            The most faults that may remain.
        confidence : float, optional
            How sure to be. Required with `max_remaining`.
        effort : dict or DataFrame, optional
            As in `reliability`.
        trust_priors : bool
            Vouch for the priors, however wide. A narrow one of your own is trusted anyway.

        Returns
        -------
        Decision
        """
        asked = (reliability, mission, max_remaining, confidence, effort, trust_priors)
        return release.decide(self._ensemble, self.cautions, Goal.checked(self._ensemble, *asked))

    def when_ready(
        self,
        reliability: float | None = None,
        mission: float | None = None,
        *,
        max_remaining: int | None = None,
        confidence: float | None = None,
        effort: Effort = None,
        trust_priors: bool = False,
        random_seed: Seed = None,
    ) -> "xr.DataArray":
        """Draws of the further test time until `release`, made again as results come in, is ready.

        This allows for the failures that the testing will find. It takes the arguments of
        `release`, and a `random_seed`, which defaults to one derived from the fit's.

        Returns
        -------
        xarray.DataArray
            Over `chain` and `draw`. It is 0 if ready now, and `inf` where the decision is not
            ready within a hundred times the test's length.
        """
        asked = (reliability, mission, max_remaining, confidence, effort, trust_priors)
        goal = Goal.checked(self._ensemble, *asked)
        times = readiness.when_ready(self._ensemble, goal, self._stream(random_seed, 10))
        return self._labelled(times[None], "when_ready", "goal", np.zeros(()), effort)

    @quiet
    def time_until(
        self,
        failures: int | None = None,
        *,
        share: float | None = None,
        effort: Effort = None,
        random_seed: Seed = None,
    ) -> "xr.DataArray":
        """Draws of the further test time until so many more failures, or a share of all faults.

        Parameters
        ----------
        failures : int, optional
        share : float, optional
            Of all faults, with those already found. 1 asks for the last.
        effort : dict or DataFrame, optional
            As in `reliability`.
        random_seed : int, optional
            Defaults to one derived from the fit's.

        Returns
        -------
        xarray.DataArray
            Over `chain` and `draw`. It is `inf` where that never comes.
        """
        ensemble = self._ensemble
        if (failures is None) == (share is None):
            raise ValueError("Give either failures=, such as 3, or share=, such as 0.95.")
        if share is None:
            wanted = np.full(ensemble.lead.posterior.size, whole("failures", failures))
        else:
            ensemble.need_total("share", "Ask for failures=, or use")
            total, part = ensemble.draws("N"), 1.0 if share == 1 else probability("share", share)
            left = ensemble.draws("remaining")
            wanted = np.where(np.isinf(left), np.inf, np.ceil(part * total - 1e-9) - total + left)
        times = readiness.time_until(
            ensemble, wanted, share is not None, effort, self._stream(random_seed, 11)
        )
        return self._labelled(times[None], "time_until", "goal", np.zeros(()), effort)

    def cheapest_release(
        self,
        fault_in_test: float,
        fault_in_field: float,
        test_time: float,
        *,
        lifetime: float | None = None,
        effort: Effort = None,
    ) -> cost.ReleaseCost:
        """The time to release with the least cost, averaged over the posterior.

        Parameters
        ----------
        fault_in_test, fault_in_field : float
            The cost of a fault found before and after release.
        test_time : float
            The cost of one unit of test time.
        lifetime : float, optional
            How long the release is in use, in units of test time. By default every remaining
            fault is found in the end; a model with no finite total needs it.
        effort : dict or DataFrame, optional
            As in `reliability`.

        Returns
        -------
        ReleaseCost
            With `.time`, `.more_testing`, `.cost` and `.curve`.
        """
        return cost.cheapest(
            self._ensemble, fault_in_test, fault_in_field, test_time, lifetime, effort
        )


class OneRecord(Answers, Groups):
    """A result on one record, which can therefore be checked against it."""

    def check(self) -> checks.Checks:
        """Check the trend, the dispersion, the latest stretch, calibration and the prior's weight.

        Returns
        -------
        Checks
            A mapping that prints a verdict per check, with `.passed` for them all.
        """
        return self._checks

    @functools.cached_property
    def _checks(self) -> checks.Checks:
        return checks.check(self._ensemble)

    def _observed_failures(self) -> tuple[Array, Array]:
        ends = predictive.intervals(self._ensemble.data)
        return ends, self._ensemble.data.failures_in(ends)

    def _replicates(self, rng: np.random.Generator) -> Array:
        return self._ensemble.combine(lambda m, rows: predictive.replicates(m, rows, rng).T).T

    def _from_prior(self, count: int, rng: np.random.Generator) -> predictive.Predictive:
        return predictive.mixed_prior(self._ensemble, count, rng)


def ensemble_of(result: object) -> Ensemble:
    """What a result rests on, for the layers above."""
    if not isinstance(result, Answers):
        raise TypeError(
            f"Expected a Fit or a Comparison, not {type(result).__name__}. Of a pooled result, "
            "pass one record's fit: result[key]."
        )
    return result._ensemble
