"""The release decision."""

import dataclasses
import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bayes_srm.analysis import cautions
from bayes_srm.analysis.ensemble import Ensemble
from bayes_srm.analysis.replicates import Replicates
from bayes_srm.analysis.wording import bullets
from bayes_srm.errors import warn
from bayes_srm.models.machinery.effort_plan import Effort
from bayes_srm.models.machinery.outlook import NOW, OutOfReachError
from bayes_srm.models.machinery.traits import unidentified_total
from bayes_srm.numerics.arrays import Array, positive, probability, quiet, whole
from bayes_srm.numerics.search import invert


@dataclasses.dataclass(frozen=True, repr=False)
class Decision:
    """Whether to release. It prints as a sentence or two, followed by any cautions.

    Attributes
    ----------
    ready : bool
    probability : float
        The chance that was compared with `threshold`.
    threshold : float
    more_testing : float
        The further test time after which that chance, as foreseen today, reaches the threshold:
        0 when ready, `inf` when never. It is a plan and no promise; fit again then.
    cautions : tuple of str
    sentence : str
        The decision in words.
    """

    ready: bool
    probability: float
    threshold: float
    more_testing: float
    cautions: tuple[str, ...]
    sentence: str

    def __bool__(self) -> bool:
        return self.ready

    def __repr__(self) -> str:
        return "\n".join([textwrap.fill(self.sentence, 100), *bullets(self.cautions)])


class _Goal(NamedTuple):
    chance: Callable[[Array], Array]  # after more testing: a row per time, a column per draw
    threshold: float
    event: str
    mission: float | None


def check_goal(reliability: Any, mission: Any, max_remaining: Any, confidence: Any) -> None:
    """Refuse anything but one whole goal."""
    given = tuple(value is not None for value in (reliability, mission, max_remaining, confidence))
    if given[:3] != (True, True, False) and given != (False, False, True, True):
        raise ValueError(
            "State one goal: reliability=0.9 with mission=5, and confidence= if you wish; or "
            "max_remaining=3 with confidence=0.9, which is then required."
        )


def _goal(
    ensemble: Ensemble, effort: Effort, target: Any, mission: Any, limit: Any, level: Any
) -> _Goal:
    check_goal(target, mission, limit, level)
    outlook = ensemble.outlook(effort)
    level = None if level is None else probability("confidence", level)
    if limit is not None:
        if lacking := ensemble.without_total():
            raise ValueError(
                f"max_remaining needs a finite number of faults, and there is none under "
                f"{', '.join(lacking)}. Ask for reliability=, or use a model with a total, such "
                "as GoelOkumoto."
            )
        limit = whole("max_remaining", limit)
        event = f"that at most {limit} {'fault remains' if limit == 1 else 'faults remain'}"
        return _Goal(lambda after: outlook.few_left(after, limit), level, event, None)
    target, mission = probability("reliability", target), positive("mission", mission)
    span = ensemble.data.span(mission) if ensemble.data.unit else f"a mission of {mission:g}"
    if level is None:
        event = f"of no failure in {span}"
        return _Goal(lambda after: outlook.survival(after, mission), target, event, mission)
    event = f"that reliability over {span} is at least {target * 100:g}%"
    return _Goal(lambda after: outlook.assurance(after, mission, target), level, event, mission)


def _first_time(goal: _Goal, scale: float) -> tuple[float, float]:
    """When the chance first reaches its threshold, and how far the search went.

    The chance need not rise steadily, so this scans outward before it closes in.
    """
    low, high = 0.0, np.inf

    def scan(times: Array) -> None:
        nonlocal low, high
        reached = goal.chance(times[:, None]).mean(axis=1) >= goal.threshold
        first = int(reached.argmax()) if reached.any() else len(times)
        low = times[first - 1] if first else low
        high = times[first] if reached.any() else high

    try:
        for stage in range(-2, 9):
            scan(scale * 10 ** (stage + np.arange(1, 7) / 6))
            if np.isfinite(high):
                break
    except OutOfReachError:
        return np.inf, low
    for _ in range(5 if np.isfinite(high) else 0):
        scan(np.linspace(low, high, 9)[1:-1])
    return float(high), low


def _percent(value: float, threshold: float) -> str:
    """With enough digits to tell the value from the threshold, and from certainty."""
    for digits in (1, 2, 3):
        text = f"{value * 100:.{digits}f}"
        if float(text) not in (round(threshold * 100, 9), 100):
            return f"{text}%"
    return "over 99.999%" if text.startswith("100") else f"{text}%"


def _doubts(ensemble: Ensemble, goal: _Goal, chances: Array) -> tuple[list[str], list[str]]:
    """Reasons that forbid a release whatever the chance, and cautions about this decision."""
    data, members, vetoes, doubts = ensemble.data, list(ensemble.members.values()), [], []
    if any(cautions.sampling(member.posterior).failed for member in members):
        vetoes.append("the sampler failed, so the numbers cannot be trusted")
    if goal.mission is not None and goal.mission > data.end:
        if not all(member.data.n_failures == 0 and member.pooled for member in members):
            doubts.append(
                f"The mission, {data.span(goal.mission)}, is longer than the test, "
                f"{data.span(data.end)}, so the answer is an extrapolation. Test for longer."
            )
        if any(member.uninformed for member in members):
            vetoes.append("under default priors a test cannot vouch for a longer mission")
    if goal.mission is None and any(
        (member.uninformed and not member.bounded)
        or unidentified_total(member.model) in member.model.defaulted
        for member in members
    ):
        vetoes.append("the record does not bound N, so that chance comes from the default prior")
    if not ensemble.lead.pooled:
        doubts += cautions.few_failures(ensemble.n_failures)
    if (len(members) == 1 and not ensemble.wanders) or ensemble.weights is None:
        for name, member in ensemble.members.items():
            if member.data.n_found and (how := Replicates.of(member).contradiction()):
                doubts.append(
                    f"The record plainly contradicts {name}: {how}. This decision is likely "
                    "overconfident. Decide with srm.compare(data) instead."
                )
    # A third of the draws is a cautious effective number for either method.
    if abs(chances.mean() - goal.threshold) < 2 * chances.std() / np.sqrt(chances.size / 3):
        doubts.append(
            "The chance is within Monte Carlo error of the threshold, so another seed may decide "
            "otherwise. Treat it as a tie, or raise draws=."
        )
    return vetoes, doubts


def _plan(ensemble: Ensemble, more: float, searched: float) -> str:
    data = ensemble.data
    if np.isinf(more):
        return f"No further testing, up to {data.span(searched)}, is foreseen to get there."
    amount = float(f"{more:.3g}")
    words = f"{data.span(amount, named=True)} of further testing"
    date = data.date(data.end + more) if ensemble.weights is not None else None
    until = f", until {date.isoformat()}," if date else ""
    return f"As foreseen today, about {words}{until} should get there; fit again then."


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
def decide(
    ensemble: Ensemble,
    standing: list[str],
    reliability: Any,
    mission: Any,
    max_remaining: Any,
    confidence: Any,
    effort: Effort,
) -> Decision:
    """Decide, and warn of any caution beyond the `standing` ones of the fit."""
    goal = _goal(ensemble, effort, reliability, mission, max_remaining, confidence)
    chances = goal.chance(NOW)[0]
    chance = float(chances.mean())
    vetoes, doubts = _doubts(ensemble, goal, chances)
    doubts += ensemble.assumptions(effort)
    warn(doubts)

    enough, more, searched = chance >= goal.threshold, 0.0, 0.0
    if not enough:
        more, searched = _first_time(goal, ensemble.length)
    if goal.mission is not None and any(member.uninformed for member in ensemble.members.values()):
        more = max(more, goal.mission - ensemble.data.end)
    fact = f"the chance {goal.event} is {_percent(chance, goal.threshold)}"
    needed = f"the {goal.threshold * 100:g}% required"
    fact += f", which meets {needed}" if enough else f", short of {needed}"
    if vetoes:
        sentence = f"Not ready: {', and '.join(vetoes)}. Taken at face value, {fact}."
    else:
        sentence = f"Ready to release: {fact}." if enough else f"Not ready: {fact}."
    if more > 0:
        sentence += f" {_plan(ensemble, more, searched)}"
    notes = tuple(dict.fromkeys(standing + doubts))
    return Decision(enough and not vetoes, chance, goal.threshold, more, notes, sentence)
