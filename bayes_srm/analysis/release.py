"""The release decision."""

import dataclasses
import sys
import textwrap

import numpy as np

from bayes_srm._console import printable
from bayes_srm.analysis import cautions, further, vetoes, wording
from bayes_srm.analysis.ensemble import Ensemble
from bayes_srm.analysis.goal import Goal
from bayes_srm.analysis.replicates import Replicates
from bayes_srm.errors import warn
from bayes_srm.models.machinery.effort_plan import Effort
from bayes_srm.models.machinery.outlook import NOW, OutOfReachError
from bayes_srm.numerics.arrays import Array, quiet
from bayes_srm.numerics.search import invert
from bayes_srm.records.base import counted


@dataclasses.dataclass(frozen=True, repr=False)
class Decision:
    """Whether to release. It prints as a few sentences, followed by any cautions.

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
        The decision in words.
    reason : str
        The same without the verdict and the plan.
    vetoes : tuple of str
        What forbids a release whatever the chance, each with what would settle it.
    n_open : int or None
        The faults found but not yet fixed. The chance assumes that they will be.
    quiet_testing : float
        The further test time that would make it ready if no failure came. Inside a pool or your
        own PyMC model it comes from today's draws, and is NaN where they cannot tell.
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

    def __bool__(self) -> bool:
        return self.ready

    def __repr__(self) -> str:
        lines = [textwrap.fill(self.sentence, 100), *wording.bullets(self.cautions)]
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
    if ensemble.n_open:
        doubts.append(
            f"Still open: {counted(ensemble.n_open, 'fault')} found but not yet fixed. This "
            "decision assumes that every fault found is fixed before the release."
        )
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


def _plan(ensemble: Ensemble, more: float, searched: float) -> str:
    if np.isinf(more):
        span = ensemble.data.span(float(f"{searched:.1g}"))
        return f"That is not in sight. No further testing, up to {span}, is foreseen to get there."
    if not wording.in_sight(ensemble, more):
        return (
            "As foreseen today that is not in sight; test on for as long again, and fit again then."
        )
    return (
        f"As foreseen today, about {wording.further(ensemble, more, ' of further testing')} "
        "should get there; fit again then."
    )


@quiet
def mission_survived(ensemble: Ensemble, chance: float, effort: Effort = None) -> float:
    """The longest mission, up to the test's length, with this predictive reliability."""
    outlook, longest = ensemble.outlook(effort), ensemble.length

    def failing(mission: Array) -> Array:
        try:
            return np.asarray(-np.expm1(outlook.log_reliability(float(mission))).mean())
        except OutOfReachError:
            return np.ones(())

    # Just short of the crossing, which may be the limit of the model's reach.
    return float(invert(failing, np.asarray(1 - chance), longest)) * (1 - 1e-9)


@quiet
def decide(ensemble: Ensemble, standing: tuple[str, ...], goal: Goal) -> Decision:
    """Decide, and warn of any caution beyond the `standing` ones of the fit."""
    chances = goal.chances(ensemble.outlook(goal.effort), NOW)[0]
    chance, (found, reliances) = float(chances.mean()), vetoes.review(ensemble, goal)
    enough, doubts = chance >= goal.threshold, _doubts(ensemble, goal, chances)
    needed = further.Needed(0.0, 0.0) if enough else further.as_foreseen(ensemble, goal)
    more = max([needed.time, *(veto.wait for veto in found if veto.wait < np.inf)])
    if needed.error > 0.05 and wording.in_sight(ensemble, more) and more == needed.time:
        doubts.append(
            "The further testing has a Monte Carlo error of over 5%. Raise draws= to shrink it."
        )
    warn(doubts + reliances)

    required = f"the {goal.threshold * 100:g}% required"
    reason = f"the chance {goal.event(ensemble.data)} is {_percent(chance, goal.threshold)}"
    reason += f", which meets {required}." if enough else f", short of {required}."
    objections = tuple(f"{veto.seen}. {veto.remedy}" for veto in found)
    if objections:
        reason = f"{' Also, '.join(objections)} Taken at face value, {reason}"
    ready = enough and not found
    reason = " ".join([reason, *reliances]) if ready else reason
    sentence = f"{'Ready to release' if ready else 'Not ready'}: {reason}"
    if more > 0:
        sentence += f" {_plan(ensemble, more, needed.searched)}"
    notes = tuple(dict.fromkeys([*standing, *doubts, *([] if ready else reliances)]))
    reason = reason[0].upper() + reason[1:]
    stated = (ready, chance, goal.threshold, more, notes, sentence, reason, objections)
    return Decision(*stated, ensemble.n_open, 0.0 if ready else further.if_quiet(ensemble, goal))
