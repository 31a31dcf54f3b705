"""The default model for each type of record, and those that `compare` sets beside it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from bayes_srm import models
from bayes_srm.models.core.model import Model
from bayes_srm.models.legacy.adaptive import STEADY_FADE
from bayes_srm.records import (
    DebugPeriods,
    Detections,
    FailureCounts,
    Failures,
    FailureTimes,
    Inspection,
    Record,
)


class Defaults(NamedTuple):
    """The model that answers, and those that only stand beside it in a comparison."""

    model: Model
    references: dict[str, Model]


def _by_name(*some: Model) -> dict[str, Model]:
    return {model.name: model for model in some}


def _for_failures(data: Failures) -> Defaults:
    fade = STEADY_FADE.scaled(models.Adaptive().parameter_scales(data)["fade"]).as_default()
    steady = {"Steady": models.Adaptive(fade=fade, wander=0, burstiness=0)}
    others = models.Drifting(), models.GoelOkumoto(), models.MusaOkumoto(), models.ConstantRate()
    return Defaults(
        models.Wandering(models.Burr()), _by_name(models.Adaptive()) | steady | _by_name(*others)
    )


def _for_detections(data: Detections) -> Defaults:
    # The two designs are not rivals: how the test was run decides. Repeats tell them apart.
    alike = models.SeededRemoval() if data.first.sum() == data.n_failures else models.Recapture()
    if not data.seeded:
        return Defaults(models.UnequalFaults(), _by_name(alike))
    return Defaults(alike, {})


_TABLE: dict[type[Record], Callable[[Any], Defaults]] = {
    FailureTimes: _for_failures,
    FailureCounts: _for_failures,
    DebugPeriods: lambda data: Defaults(
        models.UnequalFaults(), _by_name(models.PeriodicDebugging())
    ),
    Detections: _for_detections,
    Inspection: lambda data: Defaults(models.Reviewers(), {}),
}


def suited(data: Record) -> Defaults:
    """The models for a record."""
    return next(_TABLE[kind] for kind in type(data).__mro__ if kind in _TABLE)(data)
