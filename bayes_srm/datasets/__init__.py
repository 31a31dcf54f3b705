"""Five published failure records, each with its `.source` and `.unit`."""

from typing import Any

from bayes_srm.datasets import _tables
from bayes_srm.numerics.arguments import check_choice
from bayes_srm.records import DebugPeriods, FailureCounts, FailureTimes, Record

__all__ = ["load", "names"]


def _parse_integers(table: str) -> list[int]:
    return [int(word) for word in table.split()]


_RECORDS: dict[str, Record] = {
    "ntds": FailureTimes.from_gaps(
        _parse_integers(_tables.NTDS),
        unit="day",
        source="Naval Tactical Data System, from Hossain (1989), Table 5.1. "
        "The production phase is the first 26 failures, up to day 250.",
    ),
    "musa_project_1": FailureTimes.from_gaps(
        _parse_integers(_tables.MUSA_PROJECT_1),
        unit="CPU second",
        source="Project 1 of Musa (1975), from Hossain (1989), Table 5.6. "
        "It ends at 88622; other published copies end at 88682.",
    ),
    "abdel_ghaly": FailureTimes.from_gaps(
        _parse_integers(_tables.ABDEL_GHALY),
        unit="CPU time unit",
        source="Abdel-Ghaly et al. (1986), from Hossain (1989), Table 5.15.",
    ),
    "command_control": FailureCounts(
        _parse_integers(_tables.COMMAND_CONTROL),
        unit="hour",
        source="A real-time command and control system, from Prasad, Goutham and Pawan Kumar "
        "(2013), Table 1. Their text says hours; their table's heading says weeks.",
    ),
    "flight_control": DebugPeriods(
        [187, 414, 601, 868],
        [2, 1, 3, 0],
        unit="run",
        source="Flight control software, from Das, Dewanji, Sobti and Chakraborty (2013), "
        "section 6.",
    ),
}


def names() -> list[str]:
    """The names that `load` takes."""
    return list(_RECORDS)


def load(name: str) -> Any:
    """Load a published record.

    Parameters
    ----------
    name : {"ntds", "musa_project_1", "abdel_ghaly", "command_control", "flight_control"}
        Which record to load.

    Returns
    -------
    FailureTimes, FailureCounts or DebugPeriods

    Examples
    --------
    >>> load("ntds").until(250)
    <FailureTimes: 26 failures in 250 days>
    """
    check_choice("name", name, _RECORDS)
    return _RECORDS[name]
