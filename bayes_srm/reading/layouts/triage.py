"""Which of a tracker's reports are bugs, and which of those are open or severe.

A type, state or severity that is not recognised gets a caution.
"""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from bayes_srm._options import option
from bayes_srm.errors import DataError
from bayes_srm.numerics.arrays import Array
from bayes_srm.reading import labels
from bayes_srm.reading.cells import date_parsing
from bayes_srm.reading.detection import tracker_columns
from bayes_srm.reading.detection.tracker_columns import short_list
from bayes_srm.reading.tables import row_groups
from bayes_srm.reading.tables.table import Table
from bayes_srm.reading.vocabulary import WORDS, plain

_NO_VALUE = ("", "null", "nan", "na")
_FALSE = ("", "false", "no", "0")
_FEATURE_SEVERITIES = ("enhancement", "feature", "wishlist")
_FINAL_STATES = ("closed", *labels.DISMISSED)
_PULL_REQUEST_LINK = re.compile(r"/(pulls?|merge_requests)/\d|^PullRequest$")

RowsByValue = dict[str, Array]  # from a value to the indices of the rows that have it


class Severity(NamedTuple):
    """A value that makes a bug severe, such as "Blocker" under the header "Priority"."""

    header: str
    value: str


def _as_one_value(text: str) -> list[str]:
    """A cell as a list of at most one value, for columns whose cells are not lists."""
    return [] if plain(text) in _NO_VALUE else [text]


class Triage:
    """A table of reports, with the columns that classify them.

    Attributes
    ----------
    table : Table
        The methods named `drop_...` take rows out of it.
    columns : dict
        From a role, such as "type" or "status", to its columns.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        self.columns = tracker_columns.columns_by_role(table)
        self._user_states = {
            plain(str(value)): state for value, state in table.options.states.items()
        }

    def _any_cell(self, columns: list[int], test: Callable[[str], object]) -> Array:
        """Which rows pass a test in at least one of the columns."""
        passes = np.zeros(len(self.table), bool)
        for column in columns:
            passes |= self.table.map(column, test)
        return passes

    def _rows_by_label(self, role: str) -> RowsByValue:
        """The rows of each value in a role's columns, where a cell may list several."""
        for column in self.columns[role]:
            self.table.use(column)
        return row_groups.rows_by_value(self.table, self.columns[role], labels.split)

    def _rows_by_cell(self, column: int) -> RowsByValue:
        """The rows of each value in a column, where a cell is one value."""
        return row_groups.rows_by_value(self.table, [column], _as_one_value)

    # Bugs and other reports

    def drop_pull_requests(self) -> None:
        """Drop pull requests and merge requests, which some trackers list among their issues."""
        table = self.table
        flagged = self._any_cell(
            table.all_for("pull_request"), lambda text: plain(text) not in _FALSE
        )
        linked = self._any_cell(table.all_for("link"), _PULL_REQUEST_LINK.search)
        table.drop("pull requests", flagged | linked)

    def drop_non_bugs(self) -> None:
        """Keep the bugs, or the types that the user asks for. Labels decide where no type does."""
        requested = {plain(name) for name in self.table.options.types or ()}
        if "all" in requested:
            return
        types, tags = self._types_and_tags(requested)
        if not (types or tags or requested):
            self._drop_feature_requests()
            return

        # True or False, or None for a value that may mean a bug.
        is_bug: dict[str, bool | None]
        if requested:
            is_bug = {value: plain(value) in requested for value in (*tags, *types)}
        else:
            is_bug = {value: labels.is_bug(value, value in types) for value in (*tags, *types)}
        bug_values = {value for value in is_bug if is_bug[value] is not False}

        role = "type" if types else "labels"
        headers = short_list({repr(self.table.header[i]) for i in self.columns[role]})
        unmatched = requested - {plain(value) for value in bug_values}
        if not bug_values or unmatched:
            raise self._no_such_type_error(headers, sorted(is_bug))
        if uncertain := [value for value in bug_values if is_bug[value] is None]:
            self.table.cautions.append(
                f"Reports marked {short_list(uncertain)} were counted as bugs. If they are none, "
                f"give {option('types')}."
            )
        if not requested:
            self._caution_unknown_types(types, bug_values, headers)
        self._keep_rows_with(bug_values, types, tags)

    def _types_and_tags(self, requested: set[str]) -> tuple[RowsByValue, RowsByValue]:
        """The rows of each specific type; and, among the rows with none, those of each label."""
        # GitHub has types only where a project turns them on, and GitLab calls everything an issue.
        generic = WORDS["is_generic"] - requested
        types = {
            value: rows
            for value, rows in self._rows_by_label("type").items()
            if plain(value) not in generic
        }
        untyped = ~row_groups.mask(self.table, list(types.values()))
        tags = {
            value: rows[untyped[rows]]
            for value, rows in self._rows_by_label("labels").items()
            if untyped[rows].any()
        }
        return types, tags

    def _drop_feature_requests(self) -> None:
        """With no types or labels, only a severity such as "enhancement" shows what is no bug."""
        is_feature = self._any_cell(
            self.columns["severity"], lambda text: plain(text) in _FEATURE_SEVERITIES
        )
        self.table.drop("not bugs", is_feature)
        self.table.notes.append("no column gives the issue type, so every other report counts")

    def _no_such_type_error(self, headers: str, available: list[str]) -> DataError:
        sought = list(self.table.options.types or ["bug"])
        place = f" under {headers}" if headers else ""
        return DataError(
            f"No report has the type or label {sought}{place}. Say which count with "
            f"{option('types')}, from {available[:20]}, or {option('types', 'all')}."
        )

    def _caution_unknown_types(
        self, types: RowsByValue, bug_values: set[str], headers: str
    ) -> None:
        not_counted = types.keys() - bug_values
        if unknown := [value for value in not_counted if plain(value) not in WORDS["is_other"]]:
            self.table.cautions.append(
                f"The types {short_list(unknown)} under {headers} are unknown, and were not "
                f"counted. Give {option('types', sorted(bug_values))}, with any of them that are "
                "bugs."
            )

    def _keep_rows_with(self, bug_values: set[str], types: RowsByValue, tags: RowsByValue) -> None:
        """Drop the rows that have none of these types or labels."""
        table = self.table
        groups = [*types.items(), *tags.items()]
        is_bug = row_groups.mask(table, [rows for value, rows in groups if value in bug_values])
        dropped_values = {value for value, rows in groups if not is_bug[rows].all()}
        unclassified = ~row_groups.mask(table, [rows for _, rows in groups])
        if unclassified.any():
            dropped_values.add("no type")
            table.cautions.append(
                f"{unclassified.sum():,} of the reports have no type or label, and were not "
                "counted. If some are bugs, mark them."
            )
        table.drop(f"not bugs ({short_list(dropped_values)})", ~is_bug)

    # States

    def _state(self, text: str, column: int) -> str | None:
        """Which of `labels.STATES` a value means, if known. The user's `states` come first."""
        return self._user_states.get(plain(text)) or labels.state(text, self.table.header[column])

    def _in_state(self, role: str, *states: str | None) -> Array:
        """Which rows a role's columns put in one of these states. None is any unknown value."""
        matching = [
            rows
            for column in self.columns[role]
            for text, rows in self._rows_by_cell(column).items()
            if self._state(text, column) in states
        ]
        return row_groups.mask(self.table, matching)

    def _dismissed_as(self, state: str) -> tuple[Array, set[str]]:
        """Which rows a resolution, status or label puts in a state, and the values that do so."""
        matching = []
        values = set()
        for role in ("resolution", "status", "labels"):
            for value, rows in self._rows_by_label(role).items():
                if self._state(value, self.columns[role][0]) == state:
                    matching.append(rows)
                    values.add(value)
        return row_groups.mask(self.table, matching), values

    def drop_dismissed(self) -> None:
        """Drop duplicates, and reports closed as no fault. Won't Fix and Cannot Reproduce stay."""
        table = self.table
        marked_duplicate, _ = self._dismissed_as("duplicate")
        names_original = self._any_cell(table.all_for("duplicate_of"), bool)
        table.drop("duplicates", marked_duplicate | names_original)
        rejected, values = self._dismissed_as("rejected")
        table.drop(f"closed as no fault ({short_list(values)})", rejected)

    def caution_unknown_values_and_columns(self) -> None:
        """Point out the statuses, resolutions and columns that were not understood.

        A value does not matter if a known status settles all its rows, or `where` drops them.
        """
        is_open = self._in_state("status", "open")
        is_closed = self._in_state("status", "closed")
        excluded = ~row_groups.matching(self.table)
        for column in self.columns["status"]:
            self._caution_unknown_states(column, is_open | is_closed | excluded, suggested="open")
        for column in self.columns["resolution"]:
            self._caution_unknown_states(column, is_open | excluded, suggested="closed")
        tracker_columns.caution_unknown_columns(self.table, self.columns)

    def _caution_unknown_states(self, column: int, settled: Array, suggested: str) -> None:
        unknown = [
            value
            for value, rows in self._rows_by_cell(column).items()
            if self._state(value, column) is None and not settled[rows].all()
        ]
        if not unknown:
            return
        example = dict.fromkeys(sorted(unknown)[:4], suggested)
        self.table.cautions.append(
            f"The values {short_list(unknown)} under {self.table.header[column]!r} are unknown. "
            "Those reports count as faults, and as open unless resolved. Say of each whether it "
            f"is open, closed, duplicate or rejected, as in {option('states', example)}."
        )

    def still_open(self) -> Array | None:
        """Which reports are open, or None if the export does not say.

        A known status decides. Without one, a report is open unless it has a resolution or a date
        of closing.
        """
        open_by_status = self._in_state("status", "open")
        closed_by_status = self._in_state("status", *_FINAL_STATES)
        closing_columns = self.table.all_for("closed")
        has_known_status = open_by_status.any() or closed_by_status.any()
        if not (has_known_status or self.columns["resolution"] or closing_columns):
            return None
        if closing_columns:
            # Azure gives a reason for every state, so an unknown one says less than a missing date.
            resolved = self._in_state("resolution", *_FINAL_STATES)
        else:
            resolved = self._in_state("resolution", *_FINAL_STATES, None)
        has_closing_date = self._any_cell(
            closing_columns, lambda text: not date_parsing.is_no_date(text)
        )
        unresolved = ~resolved & ~has_closing_date
        return ~closed_by_status & (open_by_status | unresolved)

    # Severities

    def _severity_columns(self) -> dict[int, list[object] | None]:
        """The columns to search, each with the user's severe values, or None for the defaults."""
        requested = self.table.options.severe
        if isinstance(requested, Mapping):
            return {
                column: row_groups.listed(values)
                for header, values in requested.items()
                for column in self.table.all_named(header, option("severe"))
            }
        columns = self.columns["severity"] + self.columns["labels"]
        return {column: None if requested is None else list(requested) for column in columns}

    def _severe_values(
        self, column: int, values: list[str], requested: list[object] | None
    ) -> list[str]:
        """Those of a column's values that are severe, with a caution if none is recognised."""
        filled = [value for value in values if plain(value) not in _NO_VALUE]
        if requested is not None:
            spellings = {plain(str(word)) for word in requested}
            return [value for value in filled if plain(value) in spellings]
        header = self.table.header[column]
        is_severe = {value: labels.is_severe(value, header) for value in filled}
        all_unknown = set(is_severe.values()) == {None}
        if all_unknown and column in self.columns["severity"]:
            example = {header: [min(values)]}
            self.table.cautions.append(
                f"The values {short_list(values)} under {header!r} are unknown, so none was taken "
                f"as severe. Name those that are, as in {option('severe', example)}."
            )
        return [value for value in filled if is_severe[value]]

    def _caution_absent_severities(
        self, columns: dict[int, list[object] | None], seen: set[str]
    ) -> None:
        if columns:
            requested = {str(word) for words in columns.values() for word in words or ()}
        else:
            requested = set(self.table.options.severe or ())
        if absent := [word for word in requested if plain(word) not in seen]:
            self.table.cautions.append(
                f"No bug has the severity {short_list(absent)}. Check {option('severe')}."
            )

    def severe_rows(self) -> dict[Severity, Array]:
        """The indices of the rows of each severity that must not be open at release."""
        table = self.table
        columns = self._severity_columns()
        severe: dict[Severity, Array] = {}
        seen: set[str] = set()
        for column, requested in columns.items():
            rows_by_value = row_groups.rows_by_value(table, [column], labels.split)
            seen.update(plain(value) for value in rows_by_value)
            for value in self._severe_values(column, list(rows_by_value), requested):
                severity = Severity(table.header[column], value)
                rows = rows_by_value[value]
                if severity in severe:  # Jira repeats a header for a list
                    rows = np.append(severe[severity], rows)
                severe[severity] = rows
        self._caution_absent_severities(columns, seen)

        if severe:
            meanings = " or ".join(f"{header}: {value}" for header, value in severe)
            table.notes.append(f"severe means {meanings}")
        elif self.columns["severity"]:
            searched = {table.header[i] for i in columns} or {option("severe")}
            table.notes.append(f"no bug is severe by {short_list(searched)}")
        return severe
