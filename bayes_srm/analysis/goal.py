"""What a release must achieve, and the chance that it does."""

from typing import NamedTuple, Self

import numpy as np

from bayes_srm.analysis.ensemble import Ensemble
from bayes_srm.models.machinery.effort_plan import Effort
from bayes_srm.models.machinery.outlook import Outlook, Path
from bayes_srm.numerics.arrays import Array, positive, probability, whole
from bayes_srm.records import Record


def check_goal(
    reliability: float | None,
    mission: float | None,
    max_remaining: int | None,
    confidence: float | None,
) -> None:
    """Refuse anything but one whole goal."""
    given = tuple(value is not None for value in (reliability, mission, max_remaining, confidence))
    if given[:3] != (True, True, False) and given != (False, False, True, True):
        raise ValueError(
            "State one goal: reliability=0.9 with mission=5, and confidence= if you wish; or "
            "max_remaining=3 with confidence=0.9, which is then required."
        )


class Goal(NamedTuple):
    """The arguments of `release`. With `limit`, the mission has length 0."""

    reliability: float
    mission: float
    limit: int | None
    confidence: float | None
    effort: Effort
    trust_priors: bool

    @classmethod
    def checked(
        cls,
        ensemble: Ensemble,
        reliability: float | None,
        mission: float | None,
        max_remaining: int | None,
        confidence: float | None,
        effort: Effort,
        trust_priors: bool,
    ) -> Self:
        check_goal(reliability, mission, max_remaining, confidence)
        rest = (
            None if confidence is None else probability("confidence", confidence),
            effort,
            trust_priors,
        )
        if max_remaining is None:
            return cls(
                probability("reliability", reliability), positive("mission", mission), None, *rest
            )
        ensemble.need_total("max_remaining", "Ask for reliability=, or use")
        return cls(1.0, 0.0, whole("max_remaining", max_remaining), *rest)

    @property
    def threshold(self) -> float:
        """What the chance must reach."""
        return self.confidence or self.reliability

    def event(self, data: Record) -> str:
        """What it is the chance of, in words."""
        if self.limit is not None:
            return (
                f"that at most {self.limit:,} "
                f"{'fault remains' if self.limit == 1 else 'faults remain'}"
            )
        span = data.span(self.mission) if data.unit else f"a mission of {data.span(self.mission)}"
        if self.confidence is None:
            return f"of no failure in {span}"
        return f"that reliability over {span} is at least {self.reliability * 100:g}%"

    def chances(self, outlook: Outlook, after: Array) -> Array:
        """After more testing, as foreseen today: a row per time, a column per draw."""
        if self.limit is not None:
            return outlook.few_left(after, self.limit)
        if self.confidence is None:
            return outlook.survival(after, self.mission)
        return outlook.assurance(after, self.mission, self.reliability)

    def outcomes(self, outlook: Outlook, path: Path) -> Array:
        """The same along one simulated future per draw."""
        if self.limit is not None:
            return 1.0 * (outlook.remaining - path.gone <= self.limit)
        chance = np.exp(path.log_reliability)
        return chance if self.confidence is None else 1.0 * (chance >= self.reliability)
