"""What a release must achieve, and the chance that it does."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from bayes_srm._format import format_duration
from bayes_srm.analysis.forecasters.base import Ensemble
from bayes_srm.errors import DataError
from bayes_srm.models.core.effort_plan import Effort
from bayes_srm.models.core.predictive import NOW, PredictiveProcess, SimulatedFuture
from bayes_srm.numerics.arguments import check_integer, check_positive, check_probability
from bayes_srm.numerics.arrays import Array
from bayes_srm.records import Record

AIMS = ("reliability", "mission", "max_remaining", "mtbf", "max_open", "confidence")
_INSTANT = 1e-5  # the share of an MTBF over which a future failure rate is taken


def check_goal(**asked: Any) -> None:
    """Refuse anything but a whole goal."""
    given = {name for name in AIMS if asked.get(name) is not None}
    on_failures = given - {"max_open", "confidence"}
    if not (
        on_failures == {"reliability", "mission"}
        or (on_failures in ({"max_remaining"}, {"mtbf"}) and "confidence" in given)
        or (not on_failures and "max_open" in given)
    ):
        raise ValueError(
            "State one goal: reliability=0.9 with mission=5, and confidence= if you wish; or "
            "max_remaining=3 or mtbf=100 with confidence=0.9, which is then required. max_open=10 "
            "may stand alone, or beside one of those."
        )


class Goal(NamedTuple):
    """The arguments of `release`. An MTBF is the reliability of a very short mission."""

    reliability: float = 1.0
    mission: float = 0.0
    limit: int | None = None  # on the faults left
    confidence: float | None = None
    effort: Effort = None
    trust_priors: bool = False
    mtbf: float | None = None
    max_open: int | None = None
    tested: bool = False
    allow_open: bool = False

    @classmethod
    def checked(cls, ensemble: Ensemble, **asked: Any) -> Self:
        check_goal(**asked)
        rules: tuple[Callable[..., Any], ...] = (
            check_probability,
            check_positive,
            check_integer,
            check_positive,
            check_integer,
            check_probability,
        )
        for name, rule in zip(AIMS, rules, strict=True):
            if (value := asked.pop(name, None)) is not None:
                asked[name] = rule(name, value)
        if "max_remaining" in asked:
            ensemble.need_total("max_remaining", "Ask for reliability=, or use")
            asked["limit"] = asked.pop("max_remaining")
        if "mtbf" in asked:
            asked |= {"reliability": float(np.exp(-_INSTANT)), "mission": _INSTANT * asked["mtbf"]}
        if "max_open" in asked and any(x.n_open is None for x in ensemble.records.values()):
            raise DataError(
                "max_open= needs to know which faults are open, and the record does not. Export "
                "the status and resolution dates too, or give FailureCounts(..., fixed=)."
            )
        return cls(**asked)

    @property
    def on_failures(self) -> bool:
        """Whether it asks for more than few open faults."""
        return self.limit is not None or self.mission > 0

    @property
    def threshold(self) -> float:
        """What the chance must reach."""
        return self.confidence or (self.reliability if self.mission else 0.5)

    @property
    def rate(self) -> float | None:
        """The highest steady failure rate that meets it, if it limits that."""
        return float(-np.log(self.reliability) / self.mission) if self.mission else None

    def too_many_open(self, ensemble: Ensemble) -> bool:
        return self.max_open is not None and (ensemble.n_open or 0) > self.max_open

    def event(self, data: Record) -> str:
        """What it is the chance of, in words."""
        if self.limit is not None:
            faults = "fault remains" if self.limit == 1 else "faults remain"
            return f"that at most {self.limit:,} {faults}"
        if self.mtbf is not None:
            return f"that the MTBF is at least {format_duration(self.mtbf, data.unit)}"
        span = (
            format_duration(self.mission, data.unit)
            if data.unit
            else f"a mission of {format_duration(self.mission, data.unit)}"
        )
        if self.confidence is None:
            return f"of no failure in {span}"
        return f"that reliability over {span} is at least {self.reliability * 100:g}%"

    def now(self, ensemble: Ensemble) -> Array:
        """Each draw's chance that the goal on failures is met."""
        outlook = ensemble.outlook(self.effort)
        if not self.on_failures:
            return np.ones(ensemble.lead.posterior.size)
        if self.mtbf is not None:
            return 1.0 * (outlook.intensity() * self.mtbf <= 1)
        return self.chances(outlook, NOW)[0]

    def chances(self, outlook: PredictiveProcess, after: Array) -> Array:
        """After more testing, as foreseen today: a row per time, a column per draw."""
        if self.limit is not None:
            return outlook.prob_few_remaining(after, self.limit)
        if self.confidence is None:
            return outlook.reliability_after(after, self.mission)
        return outlook.prob_reliable(after, self.mission, self.reliability)

    def outcomes(self, outlook: PredictiveProcess, path: SimulatedFuture) -> Array:
        """The same along one simulated future per draw."""
        if self.limit is not None:
            return 1.0 * (outlook.remaining - path.gone <= self.limit)
        chance = np.exp(path.log_reliability)
        return chance if self.confidence is None else 1.0 * (chance >= self.reliability)
