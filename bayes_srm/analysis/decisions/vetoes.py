"""What Ready needs besides its chance. Every decision passes through the table `NEEDS`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_srm._format import format_count, format_duration, format_number
from bayes_srm.analysis.decisions import silence
from bayes_srm.analysis.decisions.goals import Goal
from bayes_srm.analysis.diagnostics import cautions, prior_dependence
from bayes_srm.analysis.forecasters.base import Ensemble
from bayes_srm.analysis.forecasters.fitted import FittedModel
from bayes_srm.models.core import protocols
from bayes_srm.models.core.clock import Clock, effort_rates
from bayes_srm.models.core.effort_plan import EffortPlan
from bayes_srm.numerics.arrays import Array
from bayes_srm.records import FailureCounts, Record
from bayes_srm.records.base import Grouped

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
    doubted_from: float | None = None  # the time after which a plan must not rely on the record
    lifted_by: str = ""  # the priors that stand in for the record, if the user vouches for them


class Case(NamedTuple):
    """One model and record before a decision."""

    member: FittedModel
    goal: Goal
    enough: bool  # whether the chance alone would make it ready
    untested: bool  # whether it is a release still to come, which has no record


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
        starts = np.append(0.0, times)[:-1]
        last_start = times[:0]
    recent = clock.length - clock.at(starts) <= RECENT * clock.length * (1 + 1e-9)
    starts = np.union1d(starts[recent & (starts < data.end)][-5000:], last_start)
    return starts, clock.length - clock.at(starts), data.n_found - data.found_by(starts)


def _burst(case: Case) -> Veto | None:
    """The latest failures, whatever the model, against the goal and against those before them."""
    data = case.member.data
    goal = case.goal
    if not (data.n_found and data.chronological and goal.on_failures):
        return None
    clock = _working_clock(data)
    starts, lengths, seen = _latest(data, clock)
    reach = np.maximum(lengths, 2 * RECENT * clock.length)
    since = np.interp(np.maximum(clock.at(starts) - reach, 0), clock.readings, clock.times)
    if isinstance(data, Grouped):
        edges = np.append(0, data.ends)
        since = edges[np.searchsorted(edges, since * (1 + 1e-9), "right") - 1]
    earlier = clock.at(starts) - clock.at(since)
    before = data.found_by(starts) - data.found_by(since)
    # Given their sum, the later of two counts at one rate is binomial.
    alarm = special.betainc(seen, before + 1, lengths / (lengths + earlier)) < _SURPRISING
    if goal.rate is not None:
        allowed = goal.rate * lengths
        fall = np.fmax(before / earlier * lengths / seen, 2.0)  # the rate may have fallen since
        excess = (special.gammainc(seen, allowed * fall) < _SURPRISING) & (earlier > 0)
        alarm = (alarm & (seen > allowed)) | (excess & case.enough)
    if not (alarm := alarm & (seen > 0)).any():
        return None
    worst = np.flatnonzero(alarm)[(seen**2 / lengths)[alarm].argmax()]
    wait = max(RECENT * clock.length - lengths[worst], RECENT * lengths[worst]) / (1 - RECENT)
    return Veto(
        "the last "
        f"{format_duration(float(f'{data.end - starts[worst]:.3g}'), data.unit, named=True).removeprefix('1 ')} of "
        f"the test brought {format_count(int(seen[worst]), 'new fault')}, a burst that the goal "
        "cannot allow",
        "Find its cause, and test on until it is behind you.",
        wait * (1 + 1e-6),
    )


def _silent(case: Case) -> Veto | None:
    """A silence counts if failures faded into it, if effort was logged, or if the user vouches."""
    data = case.member.data
    goal = case.goal
    if goal.tested or not data.chronological or not data.in_time or case.untested:
        return None
    if (gap := silence.unexplained(data, goal.rate if case.enough else None)) is None:
        return None
    if effort_rates(data):
        worked = np.diff(_working_clock(data).at(np.array(gap)))[0] / (gap.stop - gap.start)
        if worked >= _SLACK or case.member.effort_range:
            return None
    since = (
        data.date(gap.start) or format_duration(gap.start, data.unit, named=True) + " into the test"
    )
    length = format_duration(float(f"{gap.stop - gap.start:.3g}"), data.unit, named=True)
    seen = f"nothing has been reported since {since}, for {length}"
    if gap.stop < data.end:
        seen = f"nothing was reported after {since}, for {length}"
    return Veto(
        f"{seen}, and failures were not fading into that silence"
        if gap.start
        else "no failure has been reported, and nothing shows that anyone was testing",
        "If testing went on at full strength, say so with tested=True, or log its effort. If it "
        "stopped, leave those days out with pauses= or end=. Otherwise test on until failures "
        "thin out.",
        data.end - gap.start if gap.stop == data.end else 0.0,
        doubted_from=gap.start if gap.stop == data.end else None,
    )


def _idle(case: Case) -> Veto | None:
    """A model that keeps time takes a pause in testing for reliability."""
    member = case.member
    data = case.member.data
    if not effort_rates(data) or member.effort_range:
        return None
    clock = _working_clock(data)
    lengths = data.end * np.array([0.25, 0.5, 0.75])
    paces = (clock.length - clock.at(data.end - lengths)) / lengths
    if paces.min() >= _SLACK:
        return None
    return Veto(
        f"the last {format_duration(lengths[paces.argmin()], data.unit, named=True)} had {paces.min():.0%} of "
        f"the usual test effort, which {member.model.name} does not know",
        "Use srm.forecast, or models.WithEffort, which allow for effort.",
        data.end / 4,
    )


def _beyond_the_test(member: FittedModel, goal: Goal) -> tuple[str, float] | None:
    """How the mission outlasts the test, in time or in effort, and the testing that is lacking."""
    data = member.data
    tested = _working_clock(member.data).length
    if goal.effort is not None and isinstance(data, FailureCounts) and member.effort_range:
        rates = {k: rate for k, rate in effort_rates(data).items() if k in member.effort_range}
        plan = EffortPlan.of(data, list(member.effort_range), list(rates), goal.effort)
        for name, rate in rates.items():
            needed = plan.total(name, goal.mission)
            spent = data.measures[name].sum()
            if needed > spent * (1 + 1e-9):
                words = (
                    f"the mission's {name}, {format_number(needed)}, is more than the test's, "
                    f"{format_number(spent)}"
                )
                return words, (needed - spent) / max(rate, plan.table[name][-1] / plan.width)
    what, length = ("MTBF", goal.mtbf) if goal.mtbf else ("mission", goal.mission)
    if length <= tested * (1 + 1e-12):
        return None
    return (
        f"the {what}, {format_duration(length, data.unit)}, is longer than the test, {format_duration(tested, data.unit)}",
        length - tested,
    )


def _on_priors(case: Case) -> Veto | None:
    """Where the record is silent, only priors that the user vouches for can decide."""
    member = case.member
    goal = case.goal
    cause = protocols.unidentified_total(member.model)
    if member.posterior.identified_by_pooling or not goal.on_failures:
        return None
    if goal.limit is None:
        if (beyond := _beyond_the_test(member, goal)) is None:
            return None
        seen = f"{beyond[0]}, and vague priors cannot vouch for the rest"
        veto = Veto(seen, f"Test for longer, {_VOUCH}.", beyond[1])
        names = prior_dependence.informed(member)
    elif cause and not prior_dependence.is_informed(member, cause):
        seen = f"the record does not bound N, which rests on the prior for {cause}"
        veto = Veto(seen, f"Fix {cause}, {_VOUCH}.", np.inf)
        names = []
    elif not member.bounded:
        seen = "the record does not bound N, so that chance comes from a vague prior"
        action = "Test until failures clearly thin out" if member.data.in_time else "Add reviewers"
        veto = Veto(seen, f"{action}, {_VOUCH}.", needs_growth=True)
        names = prior_dependence.informed(member)
    elif cause:
        veto = Veto("", "")
        names = [cause]
    else:
        return None
    which = f"the prior for {' and '.join(names)}" if names else "the priors" * goal.trust_priors
    return veto._replace(lifted_by=which)


def _sizes(case: Case) -> Veto | None:
    if not (case.member.unequal_sizes and case.goal.on_failures):
        return None
    seen = f"the repeats show that faults differ in size, which {case.member.model.name} denies"
    return Veto(seen, "Use models.UnequalFaults, as srm.forecast does.", np.inf)


def _sampler(case: Case) -> Veto | None:
    if not cautions.sampling(case.member.posterior).failed:
        return None
    seen = "the sampler failed, so the numbers cannot be trusted"
    return Veto(seen, "Fit again, as the cautions say.", np.inf)


def _severe(case: Case) -> Veto | None:
    if case.goal.allow_open or not (names := case.member.data.open_severe):
        return None
    listed = ", ".join(names[:20]) + f" and {len(names) - 20:,} more" * (len(names) > 20)
    seen = f"{format_count(len(names), 'severe fault')} {'is' if len(names) == 1 else 'are'} open: {listed}"
    return Veto(seen, "Close each severe fault, or let it ship with allow_open=True.")


NEEDS: dict[str, Callable[[Case], Veto | None]] = {
    "The test did not end on a burst": _burst,
    "Someone was testing through the last silence": _silent,
    "The model knows of any drop in effort": _idle,
    "The record, or a prior that you vouch for, reaches as far as the goal": _on_priors,
    "The model allows for faults of unequal size, if the record shows them": _sizes,
    "The sampler worked": _sampler,
    "No severe fault is open": _severe,
}


def review(ensemble: Ensemble, goal: Goal) -> Review:
    """Hold each model and record against all that Ready needs."""
    enough = bool(goal.now(ensemble).mean() >= goal.threshold)
    vetoes = []
    reliances = []
    for name, member in ensemble.members.items():
        for veto in filter(
            None,
            (need(Case(member, goal, enough, ensemble.time_scale > 0)) for need in NEEDS.values()),
        ):
            if veto.lifted_by:
                reliances.append(
                    f"This decision rests on {veto.lifted_by}, for which you vouch. The record "
                    "alone cannot settle it."
                )
            else:
                vetoes.append(veto._replace(seen=ensemble.module(name) + veto.seen))
    return Review(list(dict.fromkeys(vetoes)), list(dict.fromkeys(reliances)))


def extrapolations(ensemble: Ensemble, goal: Goal) -> list[str]:
    """The caution for a mission longer than the test, which holds also where a prior allows it."""
    members = [m for m in ensemble.members.values() if m.data.n_failures or not m.pooled]
    found = [beyond for m in members if goal.mission and (beyond := _beyond_the_test(m, goal))]
    return [
        f"{words[0].upper()}{words[1:]}, so the answer is an extrapolation. Test for longer."
        for words, _ in found[:1]
    ]
