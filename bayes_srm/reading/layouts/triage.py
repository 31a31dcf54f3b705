"""Which of a tracker's reports are bugs, and which are open or severe. The unknown is named."""

import re
from collections.abc import Callable, Mapping

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.numerics.arrays import Array
from bayes_srm.reading import labels
from bayes_srm.reading.cells import date_parsing
from bayes_srm.reading.detection import tracker_columns
from bayes_srm.reading.detection.tracker_columns import few
from bayes_srm.reading.tables import row_groups
from bayes_srm.reading.tables.table import Table
from bayes_srm.reading.vocabulary import WORDS, plain

_NO_VALUE = ("", "null", "nan", "na")


def _whole(text: str) -> list[str]:
    return [] if plain(text) in _NO_VALUE else [text]


class Triage:
    """A table of reports, with the columns that say what each is."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.columns = tracker_columns.columns_of(table)
        self._states = {plain(str(k)): state for k, state in table.options.states.items()}

    def _any(self, columns: list[int], test: Callable[[str], object]) -> Array:
        nowhere = np.zeros(len(self.table), bool)
        return np.any([nowhere, *(self.table.map(i, test) for i in columns)], axis=0)

    def _tags(self, role: str) -> dict[str, Array]:
        """The rows of each value in the columns of a role."""
        for column in self.columns[role]:
            self.table.use(column)
        return row_groups.rows_by_value(self.table, self.columns[role], labels.split)

    def _state(self, text: str, column: int) -> str | None:
        return self._states.get(plain(text)) or labels.state(text, self.table.header[column])

    def _in_state(self, role: str, *states: str | None) -> Array:
        """The rows that a column of this role puts in one of these states."""
        rows = [
            rows
            for column in self.columns[role]
            for text, rows in row_groups.rows_by_value(self.table, [column], _whole).items()
            if self._state(text, column) in states
        ]
        return row_groups.mask(self.table, rows)

    def drop_pull_requests(self) -> None:
        table = self.table
        pull = re.compile(r"/(pulls?|merge_requests)/\d|^PullRequest$")
        flagged = self._any(
            table.all_for("pull_request"), lambda x: plain(x) not in ("", "false", "no", "0")
        )
        table.drop("pull requests", flagged | self._any(table.all_for("link"), pull.search))

    def keep_bugs(self) -> None:
        table = self.table
        wanted = {plain(name) for name in table.options.types or ()}
        if "all" in wanted:
            return
        # GitHub has types only where a project turns them on, and GitLab calls everything an issue.
        generic = WORDS["is_generic"] - wanted
        types = {k: rows for k, rows in self._tags("type").items() if plain(k) not in generic}
        untyped = ~row_groups.mask(table, list(types.values()))
        tags = {
            k: rows[untyped[rows]]
            for k, rows in self._tags("labels").items()
            if untyped[rows].any()
        }
        if not (types or tags or wanted):
            wishes = self._any(
                self.columns["severity"],
                lambda x: plain(x) in ("enhancement", "feature", "wishlist"),
            )
            table.drop("not bugs", wishes)
            table.notes.append("no column gives the issue type, so every other report counts")
            return
        verdicts = {
            tag: plain(tag) in wanted if wanted else labels.is_bug(tag, tag in types)
            for tag in (*tags, *types)
        }
        bugs = {tag for tag, verdict in verdicts.items() if verdict is not False}
        names = few({repr(table.header[i]) for i in self.columns["type" if types else "labels"]})
        if not bugs or wanted - {plain(tag) for tag in bugs}:
            raise DataError(
                f"No report has the type or label {list(table.options.types or ['bug'])}"
                f"{f' under {names}' * bool(names)}. Say which count with types=, from "
                f"{sorted(verdicts)[:20]}, or types='all'."
            )
        if doubtful := [tag for tag in bugs if verdicts[tag] is None]:
            table.cautions.append(
                f"Reports marked {few(doubtful)} were counted as bugs. If they are none, give "
                "types=."
            )
        if not wanted and (
            unknown := [k for k in types.keys() - bugs if plain(k) not in WORDS["is_other"]]
        ):
            table.cautions.append(
                f"The types {few(unknown)} under {names} are unknown, and were not counted. Give "
                f"types={sorted(bugs)}, with any of them that are bugs."
            )
        every = (*types.items(), *tags.items())
        counted = row_groups.mask(table, [rows for tag, rows in every if tag in bugs])
        others = {tag for tag, rows in every if not counted[rows].all()}
        if (bare := untyped & ~row_groups.mask(table, list(tags.values()))).any():
            others.add("no type")
            table.cautions.append(
                f"{bare.sum():,} of the reports have no type or label, and were not counted. If "
                "some are bugs, mark them."
            )
        table.drop(f"not bugs ({few(others)})", ~counted)

    def drop_dismissed(self) -> None:
        """Duplicates, and reports closed as no fault. Won't Fix and Cannot Reproduce count."""
        table = self.table
        for state in labels.DISMISSED:
            found = [
                (tag, rows)
                for role in ("resolution", "status", "labels")
                for tag, rows in self._tags(role).items()
                if self._state(tag, self.columns[role][0]) == state
            ]
            unwanted = row_groups.mask(table, [rows for _, rows in found])
            if state == "duplicate":
                table.drop("duplicates", unwanted | self._any(table.all_for("duplicate_of"), bool))
            else:
                table.drop(f"closed as no fault ({few(dict(found))})", unwanted)

    def doubt_unknown_words(self) -> None:
        """An unknown word matters unless another column settles its rows, or `where` drops them."""
        table = self.table
        opened = self._in_state("status", "open")
        settled = {"status": opened | self._in_state("status", "closed"), "resolution": opened}
        unwanted = ~row_groups.matching(table)
        for role, known in settled.items():
            for column in self.columns[role]:
                values = row_groups.rows_by_value(table, [column], _whole)
                if unknown := [
                    k
                    for k, rows in values.items()
                    if not (self._state(k, column) or (known[rows] | unwanted[rows]).all())
                ]:
                    example = dict.fromkeys(
                        sorted(unknown)[:4], "open" if role == "status" else "closed"
                    )
                    table.cautions.append(
                        f"The values {few(unknown)} under {table.header[column]!r} are unknown. "
                        "Those reports count as faults, and as open unless resolved. Say of each "
                        f"whether it is {', '.join(labels.STATES[:3])} or rejected, as in "
                        f"states={example}."
                    )
        tracker_columns.doubt_the_rest(table, self.columns)

    def dated_closed(self) -> Array:
        """Which reports have a date of closing."""
        return self._any(
            self.table.all_for("closed"), lambda text: not date_parsing.is_no_date(text)
        )

    def still_open(self) -> Array | None:
        """Which reports are open, if the export says: by status, else by resolution or its date."""
        ended = ("closed", *labels.DISMISSED)
        opened = self._in_state("status", "open")
        closed = self._in_state("status", *ended)
        has_dates = self.table.has("closed")
        if not (self.columns["resolution"] or has_dates or closed.any() or opened.any()):
            return None
        # Azure gives a reason for every state, so an unknown one says less than a missing date.
        resolved = self._in_state("resolution", *ended, *[None] * (not has_dates))
        return ~closed & (opened | ~(resolved | self.dated_closed()))

    def severe(self) -> dict[tuple[str, str], Array]:
        """The rows of the highest severities, by header and value, such as ("Priority", "Blocker")."""
        table = self.table
        asked = self.table.options.severe
        columns = self.columns["severity"] + self.columns["labels"]
        wanted: dict[int, list[object] | None] = {
            i: None if asked is None else list(asked) for i in columns
        }
        if isinstance(asked, Mapping):
            wanted = {
                i: row_groups.listed(v)
                for k, v in asked.items()
                for i in table.all_named(k, "severe=")
            }
        found: dict[tuple[str, str], Array] = {}
        seen: set[str] = set()
        for column, given in wanted.items():
            name = table.header[column]
            values = row_groups.rows_by_value(table, [column], labels.split)
            words = {plain(str(word)) for word in given or ()}
            verdicts = {
                text: labels.is_severe(text, name) if given is None else plain(text) in words
                for text in values
                if plain(text) not in _NO_VALUE
            }
            seen |= {plain(text) for text in values}
            for text in filter(verdicts.get, values):
                label = (name, text)
                found[label] = np.append(found.get(label, values[text][:0]), values[text])
            if column in self.columns["severity"] and set(verdicts.values()) == {None}:
                table.cautions.append(
                    f"The values {few(values)} under {name!r} are unknown, so none was taken as "
                    f"severe. Name those that are, as in severe={ {name: [min(values)]} }."
                )
        given_words = (
            {str(word) for given in wanted.values() for word in given or ()}
            if wanted
            else set(asked or ())
        )
        if absent := [word for word in given_words if plain(word) not in seen]:
            table.cautions.append(f"No bug has the severity {few(absent)}. Check severe=.")
        if found or self.columns["severity"]:
            under = few({table.header[i] for i in wanted} or {"severe="})
            meanings = " or ".join(f"{header}: {value}" for header, value in found)
            table.notes.append(
                f"severe means {meanings}" if found else f"no bug is severe by {under}"
            )
        return found
