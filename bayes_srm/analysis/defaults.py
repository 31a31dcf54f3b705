"""The models worth comparing on a record."""

from bayes_srm import models
from bayes_srm.models.machinery.model import Model
from bayes_srm.records import DebugPeriods, Detections, Record


def suited(data: Record) -> list[Model]:
    """A few models of different shapes, each quick on the grid."""
    if isinstance(data, DebugPeriods):
        return [models.PeriodicDebugging()]
    if isinstance(data, Detections):
        # The two designs are not rivals: how the test was run decides. Repeats tell them apart.
        return [models.SeededRemoval() if data.first.all() else models.Recapture()]
    # No S-shaped curve: Drifting follows a slow start, and their thin tails forecast too little.
    return [models.Drifting(), models.GoelOkumoto(), models.MusaOkumoto(), models.ConstantRate()]
