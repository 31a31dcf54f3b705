"""The models that `compare` takes when it is given none."""

from typing import NamedTuple

from bayes_srm import models
from bayes_srm.models.machinery.model import Model
from bayes_srm.models.wandering.learnt import LEARNT, Learnt
from bayes_srm.records import DebugPeriods, Detections, Failures, Record

ADAPTIVE, STEADY = "Adaptive", "Steady"


class Defaults(NamedTuple):
    """The models that answer, and those that only stand beside them in the table."""

    answering: dict[str, Model]
    references: dict[str, Model]


def _by_name(*some: Model) -> dict[str, Model]:
    return {model.name: model for model in some}


def _forecasters(data: Failures, learnt: Learnt) -> dict[str, Model]:
    """`Adaptive`, and its special case of a plain exponential rate."""
    per_span = models.Adaptive().units(data)["fade"]
    found: dict[str, Model] = {
        ADAPTIVE: models.Adaptive(
            fade=learnt.fade.scaled(per_span),
            wander=learnt.wander,
            burstiness=learnt.burstiness,
            constants=learnt.constants,
        ),
        STEADY: models.Adaptive(fade=learnt.steady_fade.scaled(per_span), wander=0, burstiness=0),
    }
    return {
        name: model.fix({k: prior.as_default() for k, prior in model.free.items()})
        for name, model in found.items()
    }


def suited(data: Record, learnt: Learnt = LEARNT) -> Defaults:
    """The models for a kind of record."""
    if not data.chronological:
        return Defaults(_by_name(models.Reviewers()), {})
    if isinstance(data, DebugPeriods):
        return Defaults(_by_name(models.PeriodicDebugging()), {})
    if isinstance(data, Detections):
        # The two designs are not rivals: how the test was run decides. Repeats tell them apart.
        return Defaults(
            _by_name(models.SeededRemoval() if data.first.all() else models.Recapture()), {}
        )
    assert isinstance(data, Failures)
    others = models.Drifting(), models.GoelOkumoto(), models.MusaOkumoto(), models.ConstantRate()
    return Defaults(_forecasters(data, learnt), _by_name(*others))
