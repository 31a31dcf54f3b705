"""Layer 1: records of a test campaign, immutable and validated when made."""

from typing import TypeAlias

from bayes_srm.records.base import Record
from bayes_srm.records.counts import FailureCounts
from bayes_srm.records.detections import Detections
from bayes_srm.records.inspection import Inspection
from bayes_srm.records.periods import DebugPeriods
from bayes_srm.records.times import FailureTimes
from bayes_srm.records.trials import Trials

Failures: TypeAlias = FailureTimes | FailureCounts  # of faults that are fixed when found

RECORDS: dict[str, type[Record]] = {
    kind.__name__: kind
    for kind in (FailureTimes, FailureCounts, DebugPeriods, Detections, Inspection, Trials)
}

__all__ = [
    "DebugPeriods",
    "Detections",
    "FailureCounts",
    "FailureTimes",
    "Inspection",
    "Record",
    "Trials",
]
