"""Reasons that forbid a release whatever its chance. Every decision passes through here."""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_srm.analysis import cautions, reliance
from bayes_srm.analysis.ensemble import Ensemble
from bayes_srm.analysis.fitted import FittedModel
from bayes_srm.analysis.goal import Goal
from bayes_srm.models.machinery.effort_plan import Plan
from bayes_srm.models.wandering.clock import Clock, effort_rates
from bayes_srm.numerics.arrays import Array, plain
from bayes_srm.records import FailureCounts, Record
from bayes_srm.records.base import Grouped, counted

RECENT = 0.1  # the share of the test in which a burst still counts
_SURPRISING = 0.002  # the chance of a count that a steady rate cannot explain
_SLACK = 0.5  # a pace of testing below this share of the usual is no longer the same test
_VOUCH = "or give a prior that you can defend"


class Veto(NamedTuple):
    """What was seen, what would settle it, and the least further testing that could."""

    seen: str
    remedy: str
    wait: float = 0.0
    needs_growth: bool = False  # whether it lasts until the record shows reliability growth


class Review(NamedTuple):
    """The vetoes, and the priors without which there would be more."""

    vetoes: list[Veto]
    reliances: list[str]


def _working_clock(data: Record) -> Clock:
    """Time, or the test effort where the record has it."""
    if effort_rates(data):
        return Clock.of(data)
    return Clock(np.array([0, data.end]), np.array([0, data.end]))


def _latest(data: Record, clock: Clock) -> tuple[Array, Array, Array]:
    """For stretches that end the record: their starts, their lengths on the clock, their faults."""
    times, counts = data.discoveries()
    if isinstance(data, Grouped):
        starts = (data.ends - data.widths)[counts > 0]
        # A last row that is longer than the recent past still shows how the test ended.
        last_start = starts[-1:] if counts[-1] else starts[:0]
    else:
        starts, last_start = np.append(0.0, times)[:-1], times[:0]
    recent = clock.length - clock.at(starts) <= RECENT * clock.length * (1 + 1e-9)
    starts = np.union1d(starts[recent & (starts < data.end)][-5000:], last_start)
    return starts, clock.length - clock.at(starts), data.n_found - data.found_by(starts)


def _burst(data: Record, goal: Goal) -> Veto | None:
    """The latest failures, whatever the model, against the goal and against those before them."""
    clock = _working_clock(data)
    starts, lengths, seen = _latest(data, clock)
    reach = np.maximum(lengths, 2 * RECENT * clock.length)
    since = np.interp(np.maximum(clock.at(starts) - reach, 0), clock.readings, clock.times)
    if isinstance(data, Grouped):
        edges = np.append(0, data.ends)
        since = edges[np.searchsorted(edges, since * (1 + 1e-9), "right") - 1]
    earlier, before = (
        clock.at(starts) - clock.at(since),
        data.found_by(starts) - data.found_by(since),
    )
    # Given their sum, the later of two counts at one rate is binomial.
    alarm = special.betainc(seen, before + 1, lengths / (lengths + earlier)) < _SURPRISING
    if goal.limit is None:
        allowed = -np.log(goal.reliability) / goal.mission * lengths
        fall = np.fmax(before / earlier * lengths / seen, 2.0)  # the rate may have fallen since
        excess = (special.gammainc(seen, allowed * fall) < _SURPRISING) & (earlier > 0)
        alarm = (alarm & (seen > allowed)) | excess
    if not (alarm := alarm & (seen > 0)).any():
        return None
    worst = np.flatnonzero(alarm)[(seen**2 / lengths)[alarm].argmax()]
    wait = max(RECENT * clock.length - lengths[worst], RECENT * lengths[worst]) / (1 - RECENT)
    return Veto(
        "the last "
        f"{data.span(float(f'{data.end - starts[worst]:.3g}'), named=True).removeprefix('1 ')} of "
        f"the test brought {counted(int(seen[worst]), 'new fault')}, a burst that the goal "
        "cannot allow",
        "Find its cause, and test on until it is behind you.",
        wait * (1 + 1e-6),
    )


def _idle(member: FittedModel) -> Veto | None:
    """A model that keeps time takes a pause in testing for reliability."""
    data = member.data
    if not effort_rates(data) or member.effort_range:
        return None
    clock, lengths = _working_clock(data), data.end * np.array([0.25, 0.5, 0.75])
    paces = (clock.length - clock.at(data.end - lengths)) / lengths
    if paces.min() >= _SLACK:
        return None
    return Veto(
        f"the last {data.span(lengths[paces.argmin()], named=True)} had {paces.min():.0%} of "
        f"the usual test effort, which {member.model.name} does not know",
        "Use srm.forecast, or models.WithEffort, which allow for effort.",
        data.end / 4,
    )


def _beyond_the_test(member: FittedModel, goal: Goal) -> tuple[str, float] | None:
    """How the mission outlasts the test, in time or in effort, and the testing that is lacking."""
    data, tested = member.data, _working_clock(member.data).length
    if goal.effort is not None and isinstance(data, FailureCounts) and member.effort_range:
        rates = {k: rate for k, rate in effort_rates(data).items() if k in member.effort_range}
        plan = Plan.of(data, list(member.effort_range), list(rates), goal.effort)
        for name, rate in rates.items():
            needed, spent = plan.total(name, goal.mission), data.measures[name].sum()
            if needed > spent * (1 + 1e-9):
                words = (
                    f"the mission's {name}, {plain(needed)}, is more than the test's, "
                    f"{plain(spent)}"
                )
                return words, (needed - spent) / max(rate, plan.table[name][-1] / plan.width)
    if goal.mission <= tested * (1 + 1e-12):
        return None
    return (
        f"the mission, {data.span(goal.mission)}, is longer than the test, {data.span(tested)}",
        goal.mission - tested,
    )


def _on_priors(member: FittedModel, goal: Goal) -> tuple[Veto, list[str]] | None:
    """Where the record is silent: the veto, and the informed priors that may lift it."""
    if goal.limit is None:
        if (beyond := _beyond_the_test(member, goal)) is None:
            return None
        seen = f"{beyond[0]}, and vague priors cannot vouch for the rest"
        return Veto(seen, f"Test for longer, {_VOUCH}.", beyond[1]), reliance.informed(member)
    if (cause := member.model.unidentified_total()) and not reliance.is_informed(member, cause):
        seen = f"the record does not bound N, which rests on the prior for {cause}"
        return Veto(seen, f"Fix {cause}, {_VOUCH}.", np.inf), []
    if member.bounded:
        return (Veto("", ""), [cause]) if cause else None
    seen = "the record does not bound N, so that chance comes from a vague prior"
    return Veto(seen, f"{member.data.to_bound}, {_VOUCH}.", needs_growth=True), reliance.informed(
        member
    )


def review(ensemble: Ensemble, goal: Goal) -> Review:
    """Look at the draws, the records and the priors."""
    vetoes: list[Veto | None] = []
    reliances = []
    for name, member in ensemble.members.items():
        own = [_idle(member)]
        if member.unequal_sizes:
            seen = f"the repeats show that faults differ in size, which {member.model.name} denies"
            own.append(Veto(seen, "Use models.UnequalFaults, as srm.forecast does.", np.inf))
        if cautions.sampling(member.posterior).failed:
            seen = "the sampler failed, so the numbers cannot be trusted"
            vetoes.append(Veto(seen, "Fit again, as the cautions say.", np.inf))
        if member.data.n_found and member.data.chronological:
            own.append(_burst(member.data, goal))
        if not member.posterior.backed and (silent := _on_priors(member, goal)):
            veto, names = silent
            if names or goal.trust_priors:
                which = f"the prior for {' and '.join(names)}" if names else "the priors"
                reliances.append(
                    f"This decision rests on {which}, for which you vouch. The record alone "
                    "cannot settle it."
                )
            else:
                own.append(veto)
        vetoes += [v._replace(seen=ensemble.module(name) + v.seen) for v in own if v]
    return Review(list(dict.fromkeys(filter(None, vetoes))), list(dict.fromkeys(reliances)))


def extrapolations(ensemble: Ensemble, goal: Goal) -> list[str]:
    """The caution for a mission longer than the test, which holds also where a prior allows it."""
    members = [m for m in ensemble.members.values() if m.data.n_failures or not m.pooled]
    found = [
        beyond for m in members if goal.limit is None and (beyond := _beyond_the_test(m, goal))
    ]
    return [
        f"{words[0].upper()}{words[1:]}, so the answer is an extrapolation. Test for longer."
        for words, _ in found[:1]
    ]
