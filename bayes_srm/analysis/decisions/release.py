"""The release decision."""

import dataclasses
import sys
import textwrap
from typing import NamedTuple

import numpy as np

from bayes_srm._console import printable
from bayes_srm._format import format_count
from bayes_srm.analysis import wording
from bayes_srm.analysis.decisions import planner, sequential, vetoes
from bayes_srm.analysis.decisions.goals import Goal
from bayes_srm.analysis.diagnostics import cautions
from bayes_srm.analysis.diagnostics.replicates import Replicates
from bayes_srm.analysis.forecasters.base import Ensemble
from bayes_srm.analysis.forecasts import backlog
from bayes_srm.errors import warn
from bayes_srm.inference.bayesian.posterior import Stream, make_rng
from bayes_srm.models.core.effort_plan import Effort
from bayes_srm.models.core.predictive import OutOfReachError
from bayes_srm.numerics.arrays import Array, ignore_float_errors
from bayes_srm.numerics.search import invert

HOW_MANY_LEFT = "How many faults are left?"


@dataclasses.dataclass(frozen=True, repr=False)
class Decision:
    """Whether to release. It prints the verdict, its reason and when to expect another.

    Attributes
    ----------
    ready : bool
    probability : float
        The chance that was compared with `threshold`.
    threshold : float
    more_testing : float
        The further test time after which that chance, as foreseen today, reaches the threshold:
        0 when ready, `inf` when never. It is a plan and no promise; see `when_ready`.
    cautions : tuple of str
    sentence : str
        The decision in words: its verdict, `reason`, `when` and `change`.
    reason : str
        The same without the verdict and the plan.
    vetoes : tuple of str
        What forbids a release whatever the chance, each with what would settle it.
    n_open : int or None
        The faults found but not yet fixed. The chance assumes that they will be.
    quiet_testing : float
        The further test time that would make it ready if no failure came. Inside a pool or your
        own PyMC model it comes from today's draws, and is NaN where they cannot tell.
    ready_within : tuple of float
        The 10%, 50% and 90% points of `when_ready`; empty if that is not known.
    when, change : str
        Those in words, and what would change the verdict.
    figures : tuple of pairs of str
        Other questions, each with its answer.
    """

    ready: bool
    probability: float
    threshold: float
    more_testing: float
    cautions: tuple[str, ...]
    sentence: str
    reason: str = ""
    vetoes: tuple[str, ...] = ()
    n_open: int | None = None
    quiet_testing: float = dataclasses.field(default=np.nan, compare=False)  # NaN equals nothing
    ready_within: tuple[float, ...] = ()
    when: str = ""
    change: str = ""
    figures: tuple[tuple[str, str], ...] = ()

    def __bool__(self) -> bool:
        return self.ready

    def __repr__(self) -> str:
        verdict = self.sentence.removesuffix(self.change).rstrip().removesuffix(self.when).rstrip()
        lines = [textwrap.fill(text, 100) for text in (verdict, self.when, self.change) if text]
        below = [
            textwrap.fill(" ".join(pair), 100, subsequent_indent="  ") for pair in self.figures
        ]
        below += wording.bullets(self.cautions)
        lines += [""] * bool(below) + below
        return printable("\n".join(lines), sys.stdout)


def _percent(value: float, threshold: float) -> str:
    """With enough digits to tell the value from the threshold, and from certainty."""
    for digits in (1, 2, 3):
        text = f"{value * 100:.{digits}f}"
        if float(text) not in (round(threshold * 100, 9), 100):
            return f"{text}%"
    return "over 99.999%" if text.startswith("100") else f"{text}%"


def _doubts(ensemble: Ensemble, goal: Goal, chances: Array) -> list[str]:
    """Cautions about this decision, beyond those of the fit."""
    doubts = vetoes.extrapolations(ensemble, goal)
    if ensemble.n_open and goal.on_failures:
        doubts.append(
            f"Still open: {format_count(ensemble.n_open, 'fault')} found but not yet fixed. This "
            "decision assumes that every fault found is fixed before the release."
        )
    if not goal.on_failures:
        return doubts
    if not ensemble.lead.pooled:
        doubts += cautions.few_failures(ensemble.n_failures)
    for name, member in ensemble.unhedged.items():
        tested = member.data.n_found and member.data.chronological
        if tested and (how := Replicates.of(member).contradiction()):
            doubts.append(
                f"The record plainly contradicts {name}: {how}. This decision is likely "
                "overconfident. Decide with srm.forecast(data) instead."
            )
    # A third of the draws is a cautious effective number for either method.
    if abs(chances.mean() - goal.threshold) < 2 * chances.std() / np.sqrt(chances.size / 3):
        doubts.append(
            "The chance is within Monte Carlo error of the threshold, so another seed may decide "
            "otherwise. Treat it as a tie, or raise draws=."
        )
    return doubts + ensemble.assumptions(goal.effort)


def _reason(ensemble: Ensemble, goal: Goal, chance: float, found: list[vetoes.Veto]) -> str:
    """The vetoes, and each part of the goal beside what there is."""
    parts = []
    required = f"the {goal.threshold * 100:g}% required"
    if goal.on_failures:
        verdict = f"which meets {required}" if chance >= goal.threshold else f"short of {required}"
        parts.append(
            f"the chance {goal.event(ensemble.data)} is {_percent(chance, goal.threshold)}, "
            f"{verdict}"
        )
    if goal.max_open is not None:
        side = "more than" if goal.too_many_open(ensemble) else "within"
        are = "is" if ensemble.n_open == 1 else "are"
        parts.append(
            f"{format_count(ensemble.n_open or 0, 'fault')} {are} open, {side} the {goal.max_open:,} "
            "allowed"
        )
    stated = "; ".join(parts) + "."
    return (
        f"{'. Also, '.join(veto.seen for veto in found)}. Taken at face value, {stated}"
        if found
        else stated
    )


class _Plan(NamedTuple):
    """The three answers to "when?": as foreseen today, if nothing fails, and as results come in."""

    foreseen: float = 0.0
    quiet: float = 0.0
    times: Array | None = None
    noisy: bool = False


def _plan(ensemble: Ensemble, goal: Goal) -> _Plan:
    start = planner.Start.of(ensemble, goal)
    rng = make_rng(None, ensemble.seed, Stream.READINESS)
    needed = (
        planner.Needed(0.0, 0.0)
        if start.enough
        else planner.as_foreseen(start.ensemble, start.goal)
    )
    more = max([needed.time, *(v.wait for v in start.vetoes if v.wait < np.inf)])
    least = planner.if_quiet(start)
    noisy = needed.error > 0.05 and more == needed.time and wording.in_sight(ensemble, more)
    if not ensemble.has_fixes:
        if goal.too_many_open(ensemble):
            return _Plan(np.inf, np.nan)
        goal = goal._replace(max_open=None)
    times = sequential.when_ready(ensemble, goal, start, least, None, rng)
    if goal.too_many_open(ensemble):  # which no silence mends
        drained = backlog.as_foreseen(
            ensemble, goal.max_open or 0, goal.threshold, goal.effort, rng
        )
        more, least, noisy = max(more, drained), np.nan, noisy and more >= drained
    return _Plan(more, least, times, noisy)


@ignore_float_errors
def mission_survived(ensemble: Ensemble, chance: float, effort: Effort = None) -> float:
    """The longest mission, up to the test's length, with this predictive reliability."""
    outlook = ensemble.outlook(effort)
    longest = ensemble.length

    def failing(mission: Array) -> Array:
        try:
            return np.asarray(-np.expm1(outlook.log_reliability(float(mission))).mean())
        except OutOfReachError:
            return np.ones(())

    # Just short of the crossing, which may be the limit of the model's reach.
    return float(invert(failing, np.asarray(1 - chance), longest)) * (1 - 1e-9)


@ignore_float_errors
def decide(ensemble: Ensemble, standing: tuple[str, ...], goal: Goal) -> Decision:
    """Decide, and warn of any caution beyond the `standing` ones of the fit."""
    chances = goal.now(ensemble)
    found, reliances = vetoes.review(ensemble, goal)
    chance = float(chances.mean())
    doubts = _doubts(ensemble, goal, chances)
    crowded = goal.too_many_open(ensemble)
    ready = chance >= goal.threshold and not found and not crowded
    plan = _Plan() if ready else _plan(ensemble, goal)
    warn(doubts + reliances)

    reason = " ".join([_reason(ensemble, goal, chance, found), *reliances * ready])
    within = () if plan.times is None else wording.points(plan.times)
    when = wording.when(ensemble, plan.times) if plan.times is not None and plan.times.any() else ""
    changes = [veto.remedy for veto in found] or [wording.if_quiet(ensemble, plan.quiet)]
    if crowded:
        changes.append(
            f"Bring the open faults down by {(ensemble.n_open or 0) - (goal.max_open or 0):,}."
        )
    change = " ".join(dict.fromkeys(filter(None, changes)))
    figures = {
        HOW_MANY_LEFT: wording.amount_left(ensemble),
        "How long if no failure comes?": wording.how_long(ensemble, plan.quiet) * bool(found),
        "How long for one fixed plan, whatever it finds?": wording.how_long(ensemble, plan.foreseen)
        * (plan.times is not None)
        + " Its Monte Carlo error is over 5%." * bool(plan.noisy),
    }
    verdict = f"{'Ready to release' if ready else 'Not ready'}: {reason}"
    return Decision(
        ready=ready,
        probability=chance if goal.on_failures else float(not crowded),
        threshold=goal.threshold,
        more_testing=plan.foreseen,
        cautions=tuple(dict.fromkeys([*standing, *doubts, *([] if ready else reliances)])),
        sentence=" ".join(filter(None, [verdict, when, change])),
        reason=reason[0].upper() + reason[1:],
        vetoes=tuple(f"{veto.seen}. {veto.remedy}" for veto in found),
        n_open=ensemble.n_open,
        quiet_testing=plan.quiet,
        ready_within=(0.0, 0.0, 0.0) if ready else within,
        when=when,
        change=change,
        figures=tuple((question, answer) for question, answer in figures.items() if answer),
    )
