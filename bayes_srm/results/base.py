"""The questions that every result answers, written once."""

import functools
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_srm.analysis import wording
from bayes_srm.analysis.decisions import planner, release, sequential
from bayes_srm.analysis.decisions.goals import Goal
from bayes_srm.analysis.diagnostics import cautions, checks
from bayes_srm.analysis.forecasters.base import Ensemble
from bayes_srm.analysis.forecasters.fitted import FittedModel
from bayes_srm.analysis.forecasts import backlog, cost, records
from bayes_srm.analysis.forecasts.verification import Verification, verify
from bayes_srm.analysis.statistics import hit_counts
from bayes_srm.errors import warn
from bayes_srm.inference.bayesian.credible import credible_interval
from bayes_srm.inference.bayesian.posterior import Posterior, Stream, make_rng
from bayes_srm.inference.interval import Interval
from bayes_srm.models.core import protocols
from bayes_srm.models.core.effort_plan import Effort
from bayes_srm.models.core.specification import Specification
from bayes_srm.numerics.arguments import (
    check_durations,
    check_integer,
    check_positive,
    check_probability,
)
from bayes_srm.numerics.arrays import Array, Seed, ignore_float_errors
from bayes_srm.records import Record
from bayes_srm.results.fixing import FixingFit
from bayes_srm.results.groups import Groups

if TYPE_CHECKING:
    import xarray as xr


class Answers:
    """Reliability, forecasts and decisions from posterior draws."""

    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble = ensemble

    @functools.cached_property
    @ignore_float_errors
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

    def _stream(self, random_seed: Seed, use: Stream) -> np.random.Generator:
        return make_rng(random_seed, self._ensemble.seed, use)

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
            return credible_interval(self._ensemble.draws(quantity), level, kind)
        values = np.asarray(quantity)
        dims = set(getattr(quantity, "dims", ())) & {"mission", "horizon", "member"}
        if any(quantity.sizes[dim] > 1 for dim in dims) or np.squeeze(values).ndim > 2:
            raise ValueError(
                "These are draws of several quantities. Pick one, as in draws.sel(mission=5)."
            )
        return credible_interval(values, level, kind)

    @ignore_float_errors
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
        lengths = check_durations("mission", mission)
        outlook = self._ensemble.outlook(effort)
        values = np.exp([outlook.log_reliability(length) for length in lengths.ravel()])
        if labels := [unfixed] if isinstance(unfixed, str | int) else list(unfixed):
            hits = hit_counts.hits_of(self._ensemble.data, labels)
            rng = self._stream(None, Stream.UNFIXED)

            def known_rate(member: FittedModel, rows: Array) -> Array:
                if not isinstance(member.model, protocols.RatesFoundFaults):
                    raise ValueError(
                        f"{member.model.name} cannot tell the rate of a known fault. Fit "
                        "UnequalFaults."
                    )
                return member.model.known_rate(member.rows(rows), member.data, hits, rng)

            rate = self._ensemble.combine(known_rate)
            values = values * np.exp(-lengths.reshape(-1, 1) * rate)
        return self._labelled(values, "reliability", "mission", lengths, effort)

    @ignore_float_errors
    def predict(
        self, horizon: ArrayLike, random_seed: Seed = None, *, effort: Effort = None
    ) -> "xr.DataArray":
        """Predictive draws of the failures in more testing, each fault being fixed when found.

        Parameters
        ----------
        horizon : float, date or array_like
            The further test time, or the last day of it. For an array, each draw is one future,
            counted cumulatively.
        random_seed : int, optional
            Defaults to one derived from the fit's.
        effort : dict or DataFrame, optional
            As in `reliability`.

        Returns
        -------
        xarray.DataArray
            Over `chain`, `draw`, and `horizon` if that is an array.
        """
        lengths = self._ensemble.dated.horizons(horizon)
        times, place = np.unique(lengths.ravel(), return_inverse=True)
        rng = self._stream(random_seed, Stream.FORECAST)
        failures = self._ensemble.outlook(effort).path(times[:, None], 0.0, rng).failures
        return self._labelled(failures[place], "failures", "horizon", lengths, effort)

    def release(
        self,
        reliability: float | None = None,
        mission: float | None = None,
        *,
        max_remaining: int | None = None,
        confidence: float | None = None,
        mtbf: float | None = None,
        max_open: int | None = None,
        effort: Effort = None,
        trust_priors: bool = False,
        tested: bool = False,
        allow_open: bool = False,
    ) -> release.Decision:
        """Decide whether to release.

        - `release(0.9, 5)` is ready when the predictive chance of no failure in 5 is at least 0.9.
        - `release(0.9, 5, confidence=0.95)`, when P(reliability >= 0.9) is at least 0.95.
        - `release(max_remaining=3, confidence=0.9)`, when P(remaining <= 3) is at least 0.9.
        - `release(mtbf=100, confidence=0.8)`, when P(MTBF >= 100) is at least 0.8.
        - `release(max_open=10)`, when at most 10 faults are open. It may join any of the others.

        Whatever the chance, it is not ready under a veto, such as a silence in which no one may
        have been testing, a burst at the record's end, or an open severe fault.

        Parameters
        ----------
        reliability, mission : float, optional
            The required chance of no failure, and the time over which it must hold.
        max_remaining : int, optional
            The most faults that may remain.
        confidence : float, optional
            How sure to be, of every part of the goal. Required with `max_remaining` and `mtbf`.
        mtbf : float, optional
            The least mean time between failures.
        max_open : int, optional
            The most faults that may be found but not yet fixed.
        effort : dict or DataFrame, optional
            As in `reliability`.
        trust_priors : bool
            Vouch for the priors, however wide. A narrow one of your own is trusted anyway.
        tested : bool
            Vouch that testing went on at full strength through the record's last silence.
        allow_open : bool
            Let known severe faults ship.

        Returns
        -------
        Decision
        """
        asked = {name: value for name, value in locals().items() if name != "self"}
        return release.decide(self._ensemble, self.cautions, Goal.checked(self._ensemble, **asked))

    @ignore_float_errors
    def when_ready(
        self,
        reliability: float | None = None,
        mission: float | None = None,
        *,
        max_remaining: int | None = None,
        confidence: float | None = None,
        mtbf: float | None = None,
        max_open: int | None = None,
        effort: Effort = None,
        trust_priors: bool = False,
        tested: bool = False,
        allow_open: bool = False,
        testing: sequential.Testing = None,
        random_seed: Seed = None,
    ) -> "xr.DataArray":
        """Draws of the further test time until `release`, made again as results come in, is ready.

        This allows for the failures that the testing will find. That testing will really be done,
        so its silences count. It takes the arguments of `release`, and these.

        Parameters
        ----------
        testing : dict, DataFrame or float, optional
            The effort in each coming interval, such as `{"hours": 70}`, or a multiple of the usual
            pace, such as 2. The mission keeps the pace of `effort`.
        random_seed : int, optional
            Defaults to one derived from the fit's.

        Returns
        -------
        xarray.DataArray
            Over `chain` and `draw`. It is 0 if ready now, and `inf` where the decision is not
            ready within a hundred times the test's length.
        """
        asked = {k: v for k, v in locals().items() if k not in ("self", "testing", "random_seed")}
        ensemble = self._ensemble
        rng = self._stream(random_seed, Stream.READINESS)
        start = planner.Start.of(ensemble, goal := Goal.checked(ensemble, **asked))
        if not allow_open and any(data.open_severe for data in ensemble.records.values()):
            warn(["Severe faults are open. These times take it that they are fixed by then."])
        times = sequential.when_ready(ensemble, goal, start, planner.if_quiet(start), testing, rng)
        return self._labelled(times[None], "when_ready", "goal", np.zeros(()), effort)

    @ignore_float_errors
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
            wanted = np.full(ensemble.lead.posterior.size, check_integer("failures", failures))
        else:
            ensemble.need_total("share", "Ask for failures=, or use")
            total = ensemble.draws("N")
            part = 1.0 if share == 1 else check_probability("share", share)
            left = ensemble.draws("remaining")
            wanted = np.where(np.isinf(left), np.inf, np.ceil(part * total - 1e-9) - total + left)
        times = sequential.time_until(
            ensemble, wanted, share is not None, effort, self._stream(random_seed, Stream.WAITING)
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

    @property
    def fixing(self) -> FixingFit:
        """The fit of the record's fixes, on which `backlog` rests."""
        return FixingFit(self._ensemble.fixing)

    @ignore_float_errors
    def backlog(
        self,
        horizon: Any,
        fixing: float | None = None,
        *,
        random_seed: Seed = None,
        effort: Effort = None,
    ) -> "xr.DataArray":
        """Predictive draws of the faults that will be open: found, but not yet fixed.

        Parameters
        ----------
        horizon : float, date or array_like
            The further time, or the day. For an array, each draw is one future.
        fixing : float, optional
            The fixes a unit of time that the team plans. By default it goes on as in the record.
        random_seed : int, optional
            Defaults to one derived from the fit's.
        effort : dict or DataFrame, optional
            As in `reliability`.

        Returns
        -------
        xarray.DataArray
            Over `chain`, `draw`, and `horizon` if that is an array.
        """
        planned = None if fixing is None else check_positive("fixing", fixing, zero=True)
        lengths = self._ensemble.dated.horizons(horizon)
        rng = self._stream(random_seed, Stream.BACKLOG)
        times, place = np.unique(lengths.ravel(), return_inverse=True)
        still_open = backlog.forecast(self._ensemble, times, planned, effort, rng)[1]
        return self._labelled(still_open[place], "open", "horizon", lengths, effort)

    def verify(
        self, later: Record, level: float = 0.9, *, random_seed: Seed = None
    ) -> Verification:
        """Set what this result forecast beside what a longer record of the same work shows.

        Parameters
        ----------
        later : record
            Up to 15% of its past faults may differ, as they do after triage.
        level : float
            Of the equal-tailed intervals.
        random_seed : int, optional

        Returns
        -------
        Verification
            It prints as sentences, and has `.inside`, `.found`, `.open` and `.changes`.

        Raises
        ------
        DataError
            If `later` does not continue this result's record.
        """
        # The same futures as `predict` and `backlog` gave.
        streams = [self._stream(random_seed, use) for use in (Stream.FORECAST, Stream.BACKLOG)]
        return verify(self._ensemble, later, check_probability("level", level), streams)

    @functools.cached_property
    def _checks(self) -> checks.Checks:
        return checks.check(self._ensemble)

    def _saved(self, members: list[FittedModel]) -> list[tuple[Specification, Posterior]]:
        """What a file holds of some members, and last the fit of any fixes."""
        fixing = [self._ensemble.fixing] if self._ensemble.has_fixes else []
        return [(member.model, member.posterior) for member in members + fixing]

    def _observed_failures(self) -> tuple[Array, Array]:
        ends = records.intervals(self._ensemble.data)
        return ends, self._ensemble.data.failures_in(ends)

    def _replicates(self, rng: np.random.Generator) -> Array:
        return self._ensemble.combine(lambda m, rows: records.replicates(m, rows, rng).T).T

    def _from_prior(self, count: int, rng: np.random.Generator) -> records.Predictive:
        return records.mixed_prior(self._ensemble, count, rng)


def ensemble_of(result: object) -> Ensemble:
    """What a result rests on, for the layers above."""
    if not isinstance(result, Answers):
        raise TypeError(
            f"Expected a Fit or a Comparison, not {type(result).__name__}. Of a pooled result, "
            "pass one record's fit: result[key]."
        )
    return result._ensemble
