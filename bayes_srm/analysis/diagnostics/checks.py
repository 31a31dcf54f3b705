"""Does the model describe the record? Each check ends in a verdict in plain words."""

import dataclasses
import functools
import itertools
import textwrap
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import scipy

from bayes_srm._format import format_number
from bayes_srm.analysis.diagnostics import reviews
from bayes_srm.analysis.diagnostics.replicates import Replicates, mid_p
from bayes_srm.analysis.forecasters.base import Ensemble
from bayes_srm.analysis.forecasters.fitted import FittedModel
from bayes_srm.analysis.selection import scoring
from bayes_srm.analysis.statistics.hit_counts import Spectrum
from bayes_srm.analysis.statistics.trend import laplace, shows_growth
from bayes_srm.errors import DataError
from bayes_srm.inference.bayesian.posterior import Stream
from bayes_srm.models.core.specification import log_prior
from bayes_srm.numerics.arrays import Array, ignore_float_errors

_ALARM = 0.025  # a tail probability below this fails a check
_USE_DEFAULT = "Use srm.forecast for forecasts and decisions."
_MIXED = "Back-test before you rely on its forecasts."


class Check(NamedTuple):
    """One check. `passed` is None where the record is too short for it."""

    passed: bool | None
    statistic: float
    verdict: str

    @property
    def mark(self) -> str:
        return {True: "ok", False: "DOUBT", None: "not run"}[self.passed]


_TOO_SHORT = Check(None, np.nan, "The record is too short for this check.")


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Checks(Mapping[str, Check]):
    """The checks by name: "trend", "dispersion", "latest", "calibration" and "prior".

    A record with repeated hits also has "hits". One without times has only that and "prior", and
    a review has "overlap" and "prior".

    Each has `.passed`, `.statistic` and `.verdict`. `u` holds the points of the u-plot.
    """

    results: dict[str, Check]
    u: Array

    @property
    def passed(self) -> bool:
        """Whether no check failed."""
        return all(check.passed is not False for check in self.values())

    def __getitem__(self, name: str) -> Check:
        return self.results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __repr__(self) -> str:
        return "\n".join(
            textwrap.fill(
                c.verdict, 100, initial_indent=f"{name:<13}{c.mark:<9}", subsequent_indent=" " * 22
            )
            for name, c in self.items()
        )


def _trend(member: FittedModel) -> Check:
    u = laplace(member.data)
    if np.isnan(u):
        return _TOO_SHORT
    score = f"(Laplace statistic {u:.2f})"
    if u < -1.645:
        return Check(True, u, f"Failures are thinning out: reliability is growing {score}.")
    if shows_growth(member.data):
        return Check(True, u, "Failures were frequent for a time, and are now thinning out.")
    if u > 1.645:
        return Check(False, u, f"Failures are becoming more frequent {score}. Keep testing.")
    return Check(False, u, f"The record shows no clear reliability growth {score}. Keep testing.")


def _dispersion(replicates: Replicates) -> Check:
    p = replicates.dispersion()
    if p < _ALARM:
        problem = f"Failures come in bursts that the model does not allow (p = {p:.3f})."
        return Check(False, p, f"{problem} Its intervals are too narrow. {_USE_DEFAULT}")
    return Check(True, p, f"The counts scatter no more than the model allows (p = {p:.2f}).")


def _latest(replicates: Replicates) -> Check:
    below, seen, expected = replicates.latest()
    p = min(below, 1 - below)
    fact = f"The last fifth has {seen} fault{'s' * (seen != 1)}, against {format_number(expected)} expected"
    if p < _ALARM:
        lean = "optimistic" if below > 0.5 else "pessimistic"
        return Check(False, p, f"{fact}: the model is too {lean} (p = {p:.3f}). {_USE_DEFAULT}")
    return Check(True, p, f"{fact}, which is in line with the model.")


def u_values(ensemble: Ensemble) -> tuple[Array, bool]:
    """Where each interval's count fell in its forecast, and whether those were true forecasts.

    They are where the grid can refit the model to the earlier data. Ties are broken at random.
    """
    data = ensemble.data
    rng = ensemble.lead.posterior.rng(Stream.TIES)
    if ensemble.can_refit:
        ends = data.bins(30)
        pairs = list(itertools.pairwise(ends))[len(ends) // 3 :]
        fitter = functools.partial(ensemble.refit, draws=250)
        u = []
        try:
            for window in (scoring.Window(*pair) for pair in pairs):
                draws = scoring.forecast(fitter, data, window)
                u.append(mid_p(draws, np.array(window.observed(data)), rng.random()))
            return np.array(u), True
        except DataError:
            pass  # an early part of the record does not suit the model; the verdict says so
    replicates = Replicates.mixed(ensemble)
    counts = replicates.bins.weights
    return mid_p(replicates.counts, counts, rng.random(len(counts))), False


def _calibration(u: Array, ahead: bool) -> Check:
    if len(u) < 5:
        return _TOO_SHORT
    test = scipy.stats.kstest(u, "uniform")
    what = f"{len(u)} forecasts one interval ahead"
    what = what if ahead else f"{len(u)} fitted intervals (a lenient test: there was no refitting)"
    score = f"(u-plot distance {test.statistic:.2f}, p = {test.pvalue:.3f})"
    if test.pvalue >= 2 * _ALARM:
        return Check(True, test.statistic, f"The {what} are well calibrated {score}.")
    fault = "too low" if u.mean() > 0.6 else "too high" if u.mean() < 0.4 else "wrongly spread"
    return Check(False, test.statistic, f"The {what} are {fault} {score}. {_USE_DEFAULT}")


def _prior(member: FittedModel) -> Check:
    """Reweight the draws as if the priors were half as strong, and see what moves."""
    draws = member.posterior.draws
    population = member.posterior.population
    density = log_prior(member.model, draws) if population is None else population
    weights = np.exp(-0.5 * (density - np.min(density))) * np.ones(member.posterior.size)
    moves = []
    for name, label in (("intensity", "failure rate"), ("remaining", "faults remaining")):
        if name in draws:
            before = np.quantile(draws[name], 0.95, method="inverted_cdf")
            after = np.quantile(draws[name], 0.95, weights=weights, method="inverted_cdf")
            low, high = sorted((before, after))
            change = 1 - min((low + (name == "remaining")) / high, 1) if low < high else 0.0
            moves.append(
                (
                    change,
                    f"the 95% upper limit on the {label} from {format_number(before)} to {format_number(after)}",
                )
            )
    words = f"Priors half as strong would move {', and '.join(text for _, text in moves)}."
    change = max(change for change, _ in moves)
    if change > 0.25:
        return Check(False, change, f"{words} The prior matters: give one that you can defend.")
    return Check(True, change, f"{words} The record outweighs the priors.")


def _overlap(member: FittedModel) -> Check:
    if member.data.end < 2 or not member.data.n_found:
        return _TOO_SHORT
    below = reviews.tail_chances(member)
    p = float(np.minimum(below, 1 - below).min())
    fact = f"The shares of faults found by one reviewer and by all (p = {p:.3f}) are"
    if p < _ALARM / 2:
        return Check(
            False,
            p,
            f"{fact} unlike the model's. Free fault_spread, and check that the reviewers "
            "worked alone.",
        )
    return Check(True, p, f"{fact} in line with the model.")


def _hits(spectrum: Spectrum, member: FittedModel) -> Check:
    p = spectrum.tail_chance()
    fact = f"The faults by their number of hits (p = {p:.3f}; see plots.hits) are"
    if p >= _ALARM and not member.unequal_sizes:
        return Check(True, p, f"{fact} in line with the model.")
    advice = "Use models.UnequalFaults." if member.model.assumes_equal_rates else _MIXED
    return Check(False, p, f"{fact} unlike the model's. {advice}")


@ignore_float_errors
def check(ensemble: Ensemble) -> Checks:
    """Run every check."""
    own = {} if ensemble.data.in_time else {"overlap": _overlap(ensemble.lead)}
    if (hits := ensemble.lead.spectrum) is not None:
        own["hits"] = _hits(hits, ensemble.lead)
    if not ensemble.data.chronological:
        return Checks(own | {"prior": _prior(ensemble.lead)}, np.empty(0))
    replicates = Replicates.mixed(ensemble)
    u, ahead = u_values(ensemble)
    enough = len(replicates.bins.ends) >= 3 and ensemble.data.n_found > 0
    results = {
        "trend": _trend(ensemble.lead),
        "dispersion": _dispersion(replicates) if enough else _TOO_SHORT,
        "latest": _latest(replicates) if enough else _TOO_SHORT,
        "calibration": _calibration(u, ahead),
        **own,
        "prior": _prior(ensemble.lead),
    }
    advice = _MIXED if ensemble.has_latent_noise or len(ensemble.members) > 1 else _USE_DEFAULT
    return Checks(
        {
            k: c._replace(verdict=c.verdict.replace(_USE_DEFAULT, advice))
            for k, c in results.items()
        },
        u,
    )
