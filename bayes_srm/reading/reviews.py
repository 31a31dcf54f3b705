"""A table with a row per fault and a column per reviewer, as people type it."""

import re

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.reading import vocabulary
from bayes_srm.reading.options import listing
from bayes_srm.reading.table import Table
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


def _marks(table: Table, column: int) -> np.ndarray:
    return table.map(column, lambda text: text.casefold().strip("\ufe0f") in _FOUND | _MISSED)


def _reviewers(table: Table) -> list[int]:
    """A column with a slip among its marks is still a reviewer's, so that the slip is seen."""
    plain = [vocabulary.plain(name) for name in table.header]
    titled = [i for i, name in enumerate(plain) if _REVIEWER.fullmatch(name)]
    others = [
        i
        for i, name in enumerate(plain)
        if i not in titled and not _ABOUT_THE_FAULT.fullmatch(name)
    ]
    return sorted(titled + [i for i in others if _marks(table, i).mean() > 0.6])


def is_inspection(table: Table) -> bool:
    """Whether the table has columns of marks, and nothing that places its rows in time."""
    if any(table.all_for(role) for role in ("time", "gap", "date", "cumulative", "effort")):
        return False
    columns = [i for i in _reviewers(table) if table.keys[i] not in vocabulary.ESSENTIAL]
    marked = [i for i in columns if not table.is_empty(i)]
    return len(marked) > 1 or any(
        _REVIEWER.fullmatch(vocabulary.plain(table.header[i])) for i in marked
    )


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
            "The rows seem to be reviewers. Turn the table, so that each row is a fault."
        )
    if not (columns := _reviewers(table)):
        raise DataError(
            "No column holds a reviewer's marks. Write 1, x or yes where one found a fault."
        )
    marks = []
    for column in columns:
        table.use(column)
        table.refuse(
            column,
            ~_marks(table, column),
            "write 1, x or yes if found, and 0, no or nothing if not.",
        )
        marks.append(table.map(column, lambda text: text.casefold().strip("\ufe0f") in _FOUND))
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
