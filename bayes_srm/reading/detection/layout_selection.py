"""Each layout states its evidence for a table, and `weigh` chooses. No evidence, no record."""

import enum
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.reading import vocabulary
from bayes_srm.reading.detection import time_columns, tracker_columns
from bayes_srm.reading.formats.sheet import is_numeric
from bayes_srm.reading.layouts import reviews
from bayes_srm.reading.options import LAYOUTS
from bayes_srm.reading.tables.table import Table

_THINGS = re.compile(
    "(module|component|file|class|package|name|owner|assignee|severity|priority|category|type|"
    "status|tester|developer|team|author|function|method)(name|id)?"
)
_NUMBERED = re.compile(r"\D{0,20}(\d{1,6})").fullmatch
_PASSED = re.compile("pass(ed)?", re.I).fullmatch
_VERDICT = re.compile("pass|fail|skip|block|untested|not run", re.I).match
_OF_FAILURES = re.compile("fail|fault|defect|bug|error|crash", re.I).search


class Weight(enum.IntEnum):
    """How much the evidence says."""

    NONE = 0
    HINT = 1  # one known header, or the look of the values
    FITS = 2  # the columns that the layout needs
    TELLS = 3  # and something that speaks against the other layouts
    OWN = 4  # a column that only this layout has
    SURE = 5


class Claim(NamedTuple):
    """A layout's case for a table."""

    layout: str
    weight: Weight
    lacks: str = ""  # what the table seems to be, what is missing, and the remedy
    doubt: str = ""  # a caution, if this is the best that can be said
    choose: Callable[[], str] | None = None  # among layouts that share their columns


def _counts_of(table: Table) -> list[int]:
    """The columns of counts. "Defect" may also head each fault's name."""
    columns = [i for role in ("count", "cumulative") for i in table.all_for(role)]
    return [i for i in columns if table.keys[i] != "~count" or table.share(i, is_numeric) > 0]


def _numeric(table: Table) -> list[int]:
    """The columns of numbers whose headers say nothing to us, and that do not identify the rows."""
    unknown = [i for i in table.spare() if table.keys[i] not in tracker_columns.UNDERSTOOD]
    numeric = [i for i in unknown if table.share(i, is_numeric) > 0.9 and not table.holds_dates(i)]
    measures = [i for i in numeric if vocabulary.words_of(table.header[i])[-1:] not in ([], ["id"])]
    return [i for i in measures if not time_columns.numbers_rows(table, i)]


def fault_labels(table: Table) -> int | None:
    """The column that names each row's fault, if any."""
    if (column := table.find("fault")) is not None:
        return column
    named = [i for i in table.spare() if vocabulary.names_faults(table.header[i])]
    if not named and (table.options.layout or table.has("hits")):
        named = table.all_for("id") or [
            i for i in table.spare() if table.share(i, is_numeric) < 0.5
        ]
    if not named and table.has("count") and not table.has("time", "date", "effort"):
        named = table.all_for("title")
    return next((i for i in named if i not in table.all_for("reviewer")), None)


def hit_counts(table: Table, fault: int) -> int | None:
    """The column that says how often each fault was hit, if any."""
    for role in ("hits", "count"):
        if found := [i for i in table.all_for(role) if i != fault]:
            return found[0] if len(found) == 1 else table.find(role)
    return None


def row_per_hit(table: Table, fault: int) -> Claim:
    """Rows that are each one hit, unless an unknown column of numbers holds the hits."""
    numeric = [i for i in _numeric(table) if i != fault]
    if not numeric or "hits" in table.options.columns:
        return Claim("hits", Weight.FITS)
    name = table.header[numeric[0]]
    advice = (
        f"If {name!r} is how often each fault was hit, give columns={ {'hits': name} }; if it is "
        f"the time, layout='detections' and columns={ {'time': name} }; if neither, "
        "columns={'hits': None}."
    )
    if _repeats(table, fault):
        return Claim("hits", Weight.FITS, doubt=f"Each row was read as one hit. {advice}")
    return Claim("hits", Weight.FITS, f"No column is known to give the hits. {advice}")


def _repeats(table: Table, column: int) -> bool:
    return len(np.unique(table.coded(column)[0])) < len(table)


def _undated_reports(table: Table) -> Claim | None:
    """A tracker's columns without the one that we need."""
    signs = [table.header[c[0]] for role in tracker_columns.SIGNS if (c := table.all_for(role))]
    timed = table.has("time") and not ("time" in table.keys and table.has("resolution"))
    if len(signs) < 2 or timed or table.has("gap", "effort", "hits") or _counts_of(table):
        return None
    lacks = (
        f"This seems to be a tracker export, with the columns {signs}, but it lacks the date on "
        "which each report was created. Export it again with that column or, if it is there, name "
        "it with columns={'date': ...}."
    )
    return Claim("tracker", Weight.TELLS if table.has("status") else Weight.HINT, lacks)


def _dated_rows(table: Table, date: int) -> Claim:
    """Rows with a date, and nothing to say what they are."""
    if not (numeric := _numeric(table)):
        doubt = (
            "Each dated row was counted as one report of a bug, though no column says so. If that "
            "is right, give layout='tracker'; to keep only some rows, give where=."
        )
        return Claim("tracker", Weight.HINT, doubt=doubt)
    name = max((table.header[i] for i in numeric), key=lambda name: bool(_OF_FAILURES(name)))
    roles = ({} if table.has("date", "time") else {"date": table.header[date]}) | {"count": name}
    advice = (
        f"If {name!r} holds the new failures on each date, give columns={roles}. If each row is "
        "one report, give layout='tracker'."
    )
    if _repeats(table, date) or tracker_columns.has_identifiers(table):
        return Claim("tracker", Weight.HINT, doubt=f"Each row was counted as one report. {advice}")
    return Claim("tracker", Weight.HINT, f"This seems to be a row for each date. {advice}")


def _is_series(table: Table, dates: list[int]) -> bool:
    """Whether a dated table has a count, a clock or a fault beside its dates."""
    return (
        table.has("gap", "fault")
        or any(
            table.keys[i] != "~count" or not time_columns.numbers_rows(table, i)
            for i in _counts_of(table)
        )
        or any(
            i not in dates and not time_columns.is_period(table, i) for i in table.all_for("time")
        )
    )


def _tracker(table: Table) -> Claim | None:
    if "count" in table.options.columns:
        return None
    if not (dates := table.all_for("date") or tracker_columns.undeclared_dates(table)):
        return _undated_reports(table)
    triaged = table.has("type", "resolution", "status", "labels")
    titled = table.has("title")
    created = table.has("date") and table.keys[dates[0]] not in vocabulary.ROLES["date"][2]
    listed = table.has("id") and (titled or table.has("status"))
    foreign = vocabulary.WORDS["is_foreign"].intersection(table.keys)
    if foreign and not table.has("type", "resolution") and fault_labels(table) is None:
        return None if _is_series(table, dates) else _dated_rows(table, dates[0])
    if not created and _test_runs(table):
        return None
    if (created and (triaged or titled)) or (triaged and listed):
        return Claim("tracker", Weight.SURE)
    if _is_series(table, dates):
        return None
    named = fault_labels(table) is not None or table.has("id", "severity", "reviewer")
    if named or triaged or created or len(table.spare()) < 2:
        return Claim("tracker", Weight.FITS)
    return _dated_rows(table, dates[0])


def _review(table: Table) -> Claim | None:
    if table.has("time", "gap", "date", "cumulative", "effort"):
        return None
    titled, others = (
        [
            i
            for i in some
            if table.keys[i] not in vocabulary.ESSENTIAL and table.share(i, reviews.is_found)
        ]
        for some in reviews.marked(table)
    )
    if titled:
        return Claim("inspection", Weight.OWN)
    if len(others) < 2 or len({*_numeric(table)} - {*others}) > len(others):
        return None
    found = np.any([table.map(i, reviews.is_found) for i in others], axis=0).mean()
    listed = (fault := fault_labels(table)) is not None and not _repeats(table, fault)
    if listed and found > 0.5 and not table.has("resolution"):
        return Claim("inspection", Weight.OWN)
    names = [table.header[i] for i in others[:8]]
    advice = "If each is a reviewer and each row a fault, give layout='inspection'."
    if found < 0.9:
        lacks = f"The columns {names} hold marks, but nothing else shows a review. {advice}"
        return Claim("inspection", Weight.HINT, lacks)
    return Claim(
        "inspection", Weight.FITS, doubt=f"The columns {names} were read as a review. {advice}"
    )


def _findings(table: Table) -> Claim | None:
    if not table.has("reviewer") or (fault := fault_labels(table)) is None:
        return None
    who = table.all_for("reviewer")[0]
    clocked = table.has("time", "gap") or (table.has("effort") and not table.has("date"))
    if clocked or hit_counts(table, fault) not in (None, *reviews.marked(table)[1]):
        return None
    if (
        len(table.header) == 2
        or _repeats(table, fault)
        or table.share(who, re.compile("[,;|]").search)
    ):
        return Claim("findings", Weight.TELLS)
    return None


def _hits(table: Table) -> Claim | None:
    if table.has("time", "gap", "date", "effort") or (fault := fault_labels(table)) is None:
        return None
    if _findings(table):
        return None
    worded = table.share(fault, is_numeric) < 0.5
    if len(_numeric(table)) > 4:  # a table of metrics, with a column such as "bug"
        return None
    if hit_counts(table, fault) is not None:
        return Claim("hits", Weight.TELLS) if worded or not _repeats(table, fault) else None
    return row_per_hit(table, fault) if worded and _repeats(table, fault) else None


def _gaps(table: Table) -> Claim | None:
    if not table.has("gap"):
        return None
    both = not all(time_columns.numbers_rows(table, i) for i in _counts_of(table))
    lacks = "The table has both gaps and counts. Give layout='gaps' or layout='counts'."
    return Claim("gaps", Weight.OWN, lacks * both)


def _periods(table: Table) -> Claim | None:
    return Claim("periods", Weight.OWN) if table.has("distinct") else None


def _test_runs(table: Table) -> Claim | None:
    """Without this, tests that passed could count as reports, or their durations as failures."""
    if table.has("gap") or _counts_of(table) or fault_labels(table) is not None:
        return None
    dated = table.has("date") or tracker_columns.undeclared_dates(table)
    if dated and table.has("type", "resolution"):
        return None
    for column in (i for i in table.spare() if table.keys[i] in ("result", "outcome", "status")):
        # A tracker, too, may say of some fixes that they passed.
        if table.share(column, _PASSED) and (not dated or table.share(column, _VERDICT) > 0.5):
            failed = next((x for x in table.sample(column) if x.casefold()[:4] == "fail"), "Fail")
            lacks = (
                "This seems to be a row for each test that was run, and a record needs the time "
                "into testing, or the date, of each failure. If a column has it, and each failure "
                f"is of a new fault, keep them with where={ {table.header[column]: failed} }. If "
                "each row is a report of a bug, give layout='tracker'."
            )
            return Claim("times", Weight.TELLS, lacks)
    return None


def _timed(table: Table) -> Claim | None:
    """The layouts that rest on a column of time."""
    if not table.has("time") and (table.has("date") or not table.has("effort")):
        return None
    if table.has("gap"):
        return None

    def clock() -> int:
        return time_columns.clock_of(table) or 0

    if table.has("indicator"):
        return Claim("srat", Weight.OWN)
    if table.has("fault") and not table.has("count"):
        fault = table.all_for("fault")[0]
        return Claim(
            "detections",
            Weight.TELLS,
            choose=lambda: time_columns.time_and_fault(table, clock(), fault),
        )
    labels = fault_labels(table)
    if not _counts_of(table) and labels is not None and table.share(labels, is_numeric) < 0.5:
        return Claim("detections", Weight.FITS)

    def choose() -> str:
        numbered = time_columns.lists_failures(table, clock())
        counted = table.has("fault") or (_counts_of(table) and not numbered)
        return "counts" if counted else time_columns.lone_time(table, clock(), numbered)

    return Claim("counts", Weight.FITS if _counts_of(table) else Weight.HINT, choose=choose)


def _counts(table: Table) -> Claim | None:
    """Counts under dates, or with nothing but their order."""
    columns = _counts_of(table) or [i for i in table.all_for("fault") if table.share(i, is_numeric)]
    if not columns or table.has("time") or (table.has("effort") and not table.has("date")):
        return None
    own = (*columns, *table.all_for("fixed"))
    others = [i for i in table.spare() if i not in own and table.sample(i)]
    declared = table.keys[columns[0]] in ("fc", "cfc") or "count" in table.options.columns
    if table.has("date") or declared or not others:
        return Claim("counts", Weight.FITS)
    return _counts_beside(table, others[0])


def _counts_beside(table: Table, column: int) -> Claim:
    """Counts beside an unknown column, which may name intervals or something else."""
    name = table.header[column]
    if table.holds_dates(column):
        roles = {"date": name}
        doubt = f"The dates under {name!r} were not used. To count by them, give columns={roles}."
        return Claim("counts", Weight.HINT, doubt=doubt)
    advice = "If the rows are equal intervals of testing, in order, give layout='counts'."
    if _THINGS.fullmatch(table.keys[column]) or len(_numeric(table)) > 4:
        lacks = (
            f"This seems to be counts for each {name!r}, with no column of time or dates. {advice}"
        )
        return Claim("counts", Weight.HINT, lacks)
    steps = [int(step[1]) if (step := _NUMBERED(text)) else np.nan for text in table.words(column)]
    if not table.has("id") and np.array_equal(steps, steps[0] + np.arange(len(steps))):
        return Claim("counts", Weight.FITS)
    return Claim("counts", Weight.HINT, doubt=f"No column is known to give the time. {advice}")


_WITNESSES = (_tracker, _review, _findings, _hits, _gaps, _periods, _test_runs, _timed, _counts)


def _unknown(table: Table) -> str:
    """What a table that no layout claims might be."""
    if empty := table.empty_for(*vocabulary.ESSENTIAL_ROLES):
        return f"The column {empty[0]!r} is empty. Fill in its dates or numbers."
    numeric = [table.header[i] for i in table.spare() if table.share(i, is_numeric) > 0.9]
    worded = [table.header[i][:30] for i in table.spare() if table.header[i] not in numeric]
    ways = []
    if numeric and worded:
        ways += [
            ("they are the hits of each fault", "hits", {"fault": worded[0], "hits": numeric[0]})
        ]
    if numeric:
        roles = dict(zip(("time", "count")[len(numeric) < 2 :], numeric, strict=False))
        ways += [("they are failures per interval", "counts", roles)]
        ways += [("each row is a failure's time", "times", {"time": numeric[-1]})]
        ways += [("it is the time since the last", "gaps", {"gap": numeric[-1]})]
    elif worded:
        ways += [("each row is one hit of a fault", "hits", {"fault": worded[0]})]
    if len(worded) > 1 and not numeric:
        roles = {"fault": worded[0], "reviewer": worded[1]}
        ways += [("each row is a fault and who found it", "findings", roles)]
    return " ".join([
        f"No known layout has the columns {[name[:30] for name in table.header[:12]]}.",
        *["They hold no dates, times or counts."] * (not numeric),
        *(f"If {case}, give layout={name!r} and columns={roles}." for case, name, roles in ways),
        "If each row is a report, add a column with its date. The layouts are "
        f"{', '.join(LAYOUTS)}.",
    ])  # fmt: skip


def weigh(table: Table) -> Claim:
    """The strongest claim on a table. Where two are as strong, it is that the user must choose."""
    if table.options.layout:
        return Claim(table.options.layout, Weight.SURE)
    claims = [claim for witness in _WITNESSES if (claim := witness(table))]
    if not claims:
        return Claim("", Weight.NONE, _unknown(table))
    weight = max(claim.weight for claim in claims)
    best, *rivals = [claim for claim in claims if claim.weight == weight]
    if not rivals:
        return best
    options = " or ".join(f"layout={claim.layout!r}" for claim in (best, *rivals))
    reasons = [claim.lacks for claim in (best, *rivals) if claim.lacks]
    start = f"The columns {table.header[:12]} fit several layouts."
    return Claim(
        "", weight, " ".join([start, *reasons] if reasons else [start, f"Give {options}."])
    )


def settle(table: Table, claim: Claim) -> str:
    """The layout that a claim names, with any doubt among the table's cautions."""
    if claim.lacks:
        raise DataError(claim.lacks)
    table.cautions += [claim.doubt] * bool(claim.doubt)
    return claim.choose() if claim.choose else claim.layout
