"""A bug tracker's export, a row per report, as counts per day or week."""

import datetime
import re

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.reading import dates
from bayes_srm.reading.table import Table
from bayes_srm.reading.vocabulary import plain
from bayes_srm.records import FailureCounts
from bayes_srm.records.base import DAYS

_BUG = re.compile(r"(?<![a-z])(bug|defect|fehler)s?(?![a-z])", re.IGNORECASE)
_DENIED = re.compile(r"(?<![a-z])(not|no|non)(?![a-z])", re.IGNORECASE)


def _tags(table: Table, role: str) -> list[list[str]]:
    """Each row's values in the columns of a role; Jira repeats a column to hold several."""
    columns = [table.words(column) for column in table.all_for(role)]
    return [
        [tag.strip() for cells in columns for tag in re.split(r"[|,;]", cells[row]) if tag.strip()]
        for row in range(len(table.rows))
    ]


def _keep_bugs(table: Table) -> None:
    wanted = {plain(name) for name in table.options.types or ()}
    if "all" in wanted:
        return
    types, labels = _tags(table, "type"), _tags(table, "labels")
    # GitHub has types only where a project turns them on, and labels otherwise.
    tags = [own or labelled for own, labelled in zip(types, labels, strict=True)]
    seen = sorted({tag for row in tags for tag in row})
    if not seen and not wanted:
        severities = _tags(table, "severity")  # older Bugzilla files wishes under severity
        table.drop("not bugs", ["enhancement" in map(plain, row) for row in severities])
        table.notes.append("no column gives the issue type, so every other report counts")
        return
    if wanted:
        bugs = {tag for tag in seen if plain(tag) in wanted}
    else:
        bugs = {tag for tag in seen if _BUG.search(tag) and not _DENIED.search(tag)}
    if not bugs or wanted - {plain(tag) for tag in bugs}:
        raise DataError(
            f"No report has the type or label {list(table.options.types or ['bug'])}. Say which "
            f"count with types=, from {seen[:20]}, or types='all'."
        )
    others = sorted({(row or ["no type"])[0][:30] for row in tags if not bugs.intersection(row)})
    kinds = ", ".join(others[:4]) + ", ..." * (len(others) > 4)
    table.drop(f"not bugs ({kinds})", [not bugs.intersection(row) for row in tags])


def _drop_repeats(table: Table, column: int) -> None:
    """Exports that were joined may hold one report twice."""
    for key in table.all_for("id")[:1]:
        seen: dict[tuple[str, str], int] = {}
        pairs = enumerate(zip(table.words(key), table.words(column), strict=True))
        table.drop("listed twice", [bool(p[0]) and seen.setdefault(p, i) != i for i, p in pairs])


def per_period(daily: np.ndarray, first: int, unit: str | None) -> FailureCounts:
    """Counts per day as a dated record. A last week that is not whole is a shorter interval."""
    if (unit := unit or "day") not in DAYS:
        raise DataError(f"Dates are counted per unit='day' or unit='week', not {unit!r}.")
    starts = np.arange(0, len(daily), DAYS[unit])
    ends = np.append(starts[1:], len(daily)) / DAYS[unit]
    start = datetime.date.fromordinal(first)
    return FailureCounts(np.add.reduceat(daily, starts), ends, unit=unit, start=start)


def read(table: Table, column: int) -> tuple[FailureCounts, str]:
    """Count the bug reports, without duplicates."""
    if table.options.effort:
        raise DataError("A tracker export has no effort per interval. Leave out effort=.")
    requests = [bool({*map(plain, row)} - {"false", "no"}) for row in _tags(table, "pull_request")]
    table.drop("pull requests", requests)
    _keep_bugs(table)
    marks = zip(_tags(table, "resolution"), _tags(table, "labels"), strict=True)
    table.drop(
        "duplicates", [any(re.search(r"dupli[ck]at", t.lower()) for t in a + b) for a, b in marks]
    )
    _drop_repeats(table, column)
    if not table.rows:
        raise DataError("No bug report is left to count. Check the export, or give types=.")
    ordinals = dates.days(table, column)
    first, last, inside = dates.window(table, column, ordinals)
    if table.options.end is None:
        table.notes.append("it ends at the last report, so give end= if testing went on")
    daily = np.bincount(ordinals[inside] - first, minlength=last - first + 1)
    record = per_period(daily, first, table.options.unit)
    return record, f"a tracker export, counted per {record.unit} from {record.start}"
