"""Reviews as people type them: with a column per reviewer, or a row per find."""

import re

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.reading import labels, vocabulary
from bayes_srm.reading.formats.sheet import check_size
from bayes_srm.reading.options import listing
from bayes_srm.reading.tables import row_groups
from bayes_srm.reading.tables.table import Table, factorize
from bayes_srm.records import Inspection

_FOUND = {
    "1",
    "1.0",
    "x",
    "yes",
    "y",
    "true",
    "found",
    "ja",
    "oui",
    "+",
    "*",
    "\u2713",
    "\u2714",
    "\u00d7",
}
_MISSED = {"", "0", "0.0", "no", "n", "false", "missed", "nein", "non", "-", "\u2013", "."}
_REVIEWER = re.compile(
    r"(reviewer|inspector|tester|reader|evaluator|rater|prüfer).*|(rev|[rei])\d+", re.I
)
_ABOUT_THE_FAULT = re.compile(
    r"(defect|fault|bug|issue|problem|error|finding|item)s?(id|no|nr|number|type|class)?|id|no|nr|number|unnamed\d+|"
    r"totals?|sum|count|foundby|severity|priority|major|minor|fixed|confirmed|valid|seeded|accepted|status|"
    r"notes?|comments?|remarks?|description|summary|title|location|line|page|type|category|"
)


def _is_mark(text: str) -> bool:
    return text.casefold().strip("\ufe0f") in _FOUND | _MISSED


def is_found(text: str) -> bool:
    """Whether a cell marks a find."""
    return text.casefold().strip("\ufe0f") in _FOUND


def _dismisses(header: str) -> bool:
    return labels.state(header) in labels.DISMISSED


def _describes(header: str) -> bool:
    """Whether a header says something of the fault, and so names no reviewer."""
    flag = vocabulary.words_of(header)[:1] in (["is"], ["has"]) or _dismisses(header)
    return flag or bool(
        _ABOUT_THE_FAULT.fullmatch(vocabulary.plain(header)) or labels.is_severe(header)
    )


def marked(table: Table) -> tuple[list[int], list[int]]:
    """The columns of marks that are headed as a reviewer's, and the others.

    A column with a slip among its marks is still one of marks, so that the slip is seen.
    """
    if "marks" in table.options.columns:
        return table.all_for("marks"), []
    titled = []
    others = []
    for column in table.spare():
        name = vocabulary.plain(table.header[column])
        if _describes(table.header[column]):
            continue
        slips = sum(not _is_mark(text) for text in table.sample(column))
        marks = slips < 0.4 * len(table.sampled)
        if _REVIEWER.fullmatch(name) and (marks or table.keys[column] not in vocabulary.KNOWN):
            titled += [column] * (table.keys[column] not in ("~effort", "~elapsed"))
        elif marks:
            others.append(column)
    return titled, others


def _reviewers(table: Table) -> list[int]:
    titled, others = marked(table)
    if len(titled) < 2:
        return sorted(titled + others)
    if names := [table.header[i] for i in others if not table.is_empty(i)]:
        table.cautions.append(
            f"The marks under {names} were taken to describe the faults. If they are reviewers', "
            f"give columns={{'marks': {[table.header[i] for i in titled] + names}}}."
        )
    return titled


def read_findings(table: Table, fault: int, reviewer: int) -> tuple[Inspection, str]:
    """A review with a row for each time that someone found a fault."""
    reviewers = dict.fromkeys(table.words(reviewer))
    for column in table.spare():
        if vocabulary.plain(table.header[column]) in ("found", "detected"):
            table.use(column)
            table.refuse(column, ~table.map(column, _is_mark), "write yes or no.")
            table.drop("not found", ~table.map(column, is_found))
    for column in (fault, reviewer):
        table.use(column)
        table.refuse(column, table.map(column, len, int) == 0, "each find needs both. Fill it in.")
    # A cell may name all who found the fault.
    finders = row_groups.rows_by_value(table, [reviewer], labels.split)
    names = list(dict.fromkeys(name for cell in reviewers for name in labels.split(cell)))
    codes, faults = factorize(table.words(fault))
    check_size(0, len(faults) * len(names))
    found = np.zeros((len(faults), len(names)), bool)
    for place, name in enumerate(names):
        found[codes[finders.get(name, [])], place] = True
    if again := sum(map(len, finders.values())) - found.sum():
        table.notes.append(f"{again} finds that a reviewer repeated count once")
    return Inspection(found, reviewers=names), "a review, with a row for each find"


def read(table: Table) -> tuple[Inspection, str]:
    """Who found each fault."""
    if vocabulary.plain(table.header[0]) in (
        "reviewer",
        "reviewers",
        "inspector",
        "tester",
        "name",
    ):
        raise DataError(
            "The rows seem to be reviewers. Turn the table, so that each row is a fault. If each "
            "row is one find, give layout='findings'."
        )
    if not (columns := _reviewers(table)):
        raise DataError(
            "No column holds a reviewer's marks. Write 1, x or yes where one found a fault."
        )
    for flag in (i for i in table.spare() if i not in columns and _dismisses(table.header[i])):
        if table.map(flag, is_found).any():
            table.cautions.append(
                f"The rows marked under {table.header[flag]!r} were counted as faults. If they are "
                "none, remove them."
            )
    marks = []
    for column in columns:
        table.use(column)
        table.refuse(
            column,
            ~table.map(column, _is_mark),
            "write 1, x or yes if found, and 0, no or nothing if not.",
        )
        marks.append(table.map(column, is_found))
        table.check_total(column, marks[-1])
    found = np.column_stack(marks)
    if (missed := np.asarray(~found.any(axis=1))).any():
        rows = listing([table.number(place) for place in table.kept[missed]])
        table.cautions.append(
            f"No reviewer found the fault in {rows}, so it is not counted as found: it is among "
            "those that the review missed. If someone found it, mark that."
        )
        table.drop("found by no one", missed)
    record = Inspection(found[~missed], reviewers=[table.header[i] for i in columns])
    return record, "a review, with a row per fault and a column per reviewer"
