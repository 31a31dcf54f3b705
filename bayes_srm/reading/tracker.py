"""A bug tracker's export, a row per report, as counts per day, week or month."""

import re
from collections.abc import Callable

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.numerics.arrays import Array
from bayes_srm.reading import dates, groups, labels
from bayes_srm.reading.table import Table
from bayes_srm.reading.vocabulary import plain
from bayes_srm.records import FailureCounts

# The lengths at which trackers cut an export, or a page of a reply, unless told otherwise.
_EXPORT_LIMITS, _PAGE_SIZES = (500, 1000, 5000, 10_000), (20, 25, 30, 50, 100, 200, 250)


def _tags(table: Table, *roles: str) -> dict[str, Array]:
    """The rows of each value in the columns of some roles."""
    columns = [column for role in roles for column in table.all_for(role)]
    for column in columns:
        table.use(column)
    return groups.rows_by_value(table, columns, labels.split)


def _any(table: Table, role: str, test: Callable[[str], object]) -> Array:
    return np.any(
        [np.zeros(len(table), bool), *(table.map(i, test) for i in table.all_for(role))], axis=0
    )


def _few(names: list[str]) -> str:
    return ", ".join(name[:30] for name in sorted(names)[:4]) + ", ..." * (len(names) > 4)


def _keep_bugs(table: Table) -> None:
    wanted = {plain(name) for name in table.options.types or ()}
    if "all" in wanted:
        return
    # GitHub has types only where a project turns them on, and GitLab calls everything an issue.
    types = {
        k: v
        for k, v in _tags(table, "type").items()
        if plain(k) not in labels.GENERIC_TYPES - wanted
    }
    untyped = ~groups.mask(table, list(types.values()))
    tags = {
        k: rows[untyped[rows]] for k, rows in _tags(table, "labels").items() if untyped[rows].any()
    }
    if not (types or tags or wanted):
        table.drop(
            "not bugs",
            _any(table, "severity", lambda text: plain(text) in ("enhancement", "feature")),
        )
        table.notes.append("no column gives the issue type, so every other report counts")
        return
    verdicts = {
        tag: plain(tag) in wanted if wanted else labels.is_bug(tag, tag in types)
        for tag in (*tags, *types)
    }
    bugs = {tag for tag, verdict in verdicts.items() if verdict is not False}
    if not bugs or wanted - {plain(tag) for tag in bugs}:
        raise DataError(
            f"No report has the type or label {list(table.options.types or ['bug'])}. Say which "
            f"count with types=, from {sorted(verdicts)[:20]}, or types='all'."
        )
    if doubtful := [tag for tag in bugs if verdicts[tag] is None]:
        table.cautions.append(
            f"Reports marked {_few(doubtful)} were counted as bugs. If they are none, give types=."
        )
    counted = groups.mask(
        table, [rows for tag, rows in (*types.items(), *tags.items()) if tag in bugs]
    )
    others = {tag for tag, rows in (*types.items(), *tags.items()) if not counted[rows].all()}
    if (bare := untyped & ~groups.mask(table, list(tags.values()))).any():
        others.add("no type")
        table.cautions.append(
            f"{bare.sum():,} of the reports have no type or label, and were not counted. If some "
            "are bugs, mark them."
        )
    table.drop(f"not bugs ({_few(list(others))})", ~counted)


def _drop_dismissed(table: Table) -> None:
    """Duplicates, and reports closed as no fault. Won't Fix and Cannot Reproduce count."""
    for reason in ("duplicates", "no fault"):
        marks = _tags(table, "resolution", "status", "labels")
        found = {tag: rows for tag, rows in marks.items() if labels.dismissal(tag) == reason}
        unwanted = groups.mask(table, list(found.values()))
        if reason == "duplicates":
            table.drop(reason, unwanted | _any(table, "duplicate_of", bool))
        else:
            table.drop(f"closed as no fault ({_few(list(found))})", unwanted)


def _drop_repeats(table: Table, column: int) -> None:
    """Exports that were joined may hold one report twice."""
    for key in table.all_for("id")[:1]:
        if len(set(table.raw(key))) == len(table.rows):
            return
        (ids, cells), days = table.coded(key), table.coded(column)[0]
        again = np.ones(len(table), bool)
        again[np.unique(ids * len(table.rows) + days, return_index=True)[1]] = False
        if again.any():
            table.drop("listed twice", again & np.array([cell != "" for cell in cells])[ids])


def _still_open(table: Table) -> Array | None:
    """Which reports are open, if the export says: by status, else by resolution or its date."""
    resolved = _any(table, "resolution", lambda text: not labels.is_unresolved(text))
    resolved |= _any(table, "closed", lambda text: any(c.isdigit() for c in text))
    closed = _any(table, "status", lambda text: labels.is_open(text) is False)
    opened = _any(table, "status", labels.is_open)
    if not (table.all_for("resolution") or table.all_for("closed") or closed.any() or opened.any()):
        return None
    return ~closed & (opened | ~resolved)


def _doubt_completeness(table: Table) -> None:
    size, still_open = len(table), _still_open(table)
    if size in _EXPORT_LIMITS or (table.sheet.paged and size in _PAGE_SIZES):
        table.cautions.append(
            f"The export has exactly {size:,} rows, where trackers cut a list unless told "
            "otherwise. If there are more, export them all."
        )
    if size >= 10 and still_open is not None and still_open.all():
        table.cautions.append(
            f"All {size:,} reports are open, so the export may lack the closed ones. Export "
            "every state."
        )


def read(table: Table, column: int) -> dict[str, tuple[FailureCounts, str, Table]]:
    """Count the bug reports. Each part runs from its own first to the last of them all."""
    options = table.options
    if options.effort:
        raise DataError("A tracker export has no effort per interval. Leave out effort=.")
    _doubt_completeness(table)
    requests = _any(table, "pull_request", lambda text: plain(text) not in ("", "false", "no", "0"))
    links = _any(
        table, "link", lambda text: re.search(r"/(pulls?|merge_requests)/\d|^PullRequest$", text)
    )
    table.drop("pull requests", requests | links)
    _keep_bugs(table)
    _drop_dismissed(table)
    _drop_repeats(table, column)
    if not len(table):
        raise DataError("No bug report is left to count. Check the export, or give types=.")
    ordinals = dates.days(table, column)
    first, last, inside = dates.window(table, column, ordinals)
    if options.end is None:
        table.notes.append("it ends at the last report, so give end= if testing went on")
    ordinals, still_open, found = ordinals[inside], _still_open(table), {}
    for name, rows in groups.parts(table).items() if len(table) else [("", inside[inside])]:
        start = first if options.start is not None or not rows.any() else int(ordinals[rows].min())
        daily = np.bincount(ordinals[rows] - start, minlength=last - start + 1)
        record = dates.per_period(daily, start, options.unit)
        record = record.relabelled(
            n_open=None if still_open is None else int(still_open[rows].sum())
        )
        found[name] = (
            record,
            f"a tracker export, counted per {record.unit} from {record.start}",
            table,
        )
    return found
