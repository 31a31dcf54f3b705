"""The columns of a tracker's export whose headers are unknown, told by their values."""

import re
from collections.abc import Callable

from bayes_srm.reading import labels, vocabulary
from bayes_srm.reading.formats.sheet import is_numeric
from bayes_srm.reading.tables import date_columns
from bayes_srm.reading.tables.table import HEADING, Table
from bayes_srm.reading.vocabulary import WORDS, plain

SIGNS = ("id", "title", "type", "status", "resolution", "severity", "labels")
UNDERSTOOD = vocabulary.KNOWN | WORDS["other"]
_FLAGS = ("true", "false", "yes", "no")


def few(names: object) -> str:
    """Some names, cut short."""
    listed = sorted(names)  # type: ignore[call-overload]
    return ", ".join(name[:30] for name in listed[:4]) + ", ..." * (len(listed) > 4)


def _unknown(table: Table) -> list[int]:
    unused = [i for i in table.spare() if table.keys[i] not in UNDERSTOOD and i not in table.used]
    return [i for i in unused if not vocabulary.names_faults(table.header[i])]


def undeclared_dates(table: Table) -> list[int]:
    """The columns of dates whose headers do not say of what. Trac's `time` is one."""
    timed = [i for i in table.all_for("time") if table.holds_dates(i)]
    return timed or [i for i in _unknown(table)[:200] if table.holds_dates(i)]


def has_identifiers(table: Table) -> bool:
    """Whether some column has a key such as ABC-12 for each row."""
    keyed = re.compile(r"\w+-\d+|#\d+").fullmatch
    return any(table.share(i, keyed) > 0.9 for i in table.spare())


def created(table: Table) -> int:
    """Of the undeclared dates, those that every row has and that come first."""
    columns = undeclared_dates(table)
    days = {}
    fullest = max(len(table.sample(column)) for column in columns)
    columns = [column for column in columns if len(table.sample(column)) == fullest]
    for column in columns if len(columns) > 1 else ():
        days[column] = date_columns.days(table.part(table.map(column, bool)), column).mean()
    column = min(days, key=days.__getitem__, default=columns[0])
    if column not in table.all_for("time") and len(table.header) > 1:
        name = table.header[column]
        table.cautions.append(
            f"The column {name!r} was taken for the date of each report. To confirm that, give "
            f"columns={ {'date': name} }, or name another."
        )
    return column


def _is_type(text: str) -> bool:
    return "://" not in text and (
        bool(labels.is_bug(text, True)) or plain(text) in WORDS["is_other"]
    )


def _by_values(table: Table, test: Callable[[str], object]) -> list[int]:
    plain_headers = (i for i in _unknown(table) if "." not in table.header[i])
    return [i for i in plain_headers if table.share(i, test) > 0.7]


def columns_of(table: Table) -> dict[str, list[int]]:
    """The columns of each sign, by header or else by their values."""
    found = {role: table.all_for(role) for role in SIGNS}
    open_to_doubt = {role for role in SIGNS if not found[role]} - table.options.columns.keys()
    if "type" in open_to_doubt:
        typed = _by_values(table, _is_type)
        found["type"] = [i for i in typed if table.share(i, lambda x: labels.is_bug(x, True))][:1]
    for column in _by_values(table, labels.state) if open_to_doubt else ():
        full = len(table.sample(column)) > 0.9 * len(table.sampled)
        is_status = full and not found["status"] and "status" in open_to_doubt
        if (role := "status" if is_status else "resolution") in open_to_doubt:
            found[role].append(column)
    for column in found["type"] + found["status"] + found["resolution"]:
        table.use(column)
    return found


def _words(table: Table, column: int) -> set[str]:
    return {text for text in table.sample(column) if text.casefold() not in _FLAGS}


def _dismisses(table: Table, column: int) -> bool:
    return any(labels.state(text) in labels.DISMISSED for text in _words(table, column))


def _could_sort_reports(table: Table, column: int) -> bool:
    """Whether a column holds a few short words, as a type or a state does."""
    if table.header[column] == HEADING:
        return True
    texts = table.sample(column)
    values = _words(table, column)
    varied = len(values) > 1 or len(texts) < len(table.sampled)
    repeated = len(values) <= min(12, max(len(texts) - 1, 1))
    return max(map(len, values)) < 40 and (
        _dismisses(table, column) or (varied and repeated and table.share(column, is_numeric) < 0.5)
    )


def doubt_the_rest(table: Table, found: dict[str, list[int]]) -> None:
    """Name the unknown columns that could say what the known ones leave open."""
    asked = table.options.columns.keys() | ({"type"} if table.options.types else set())
    known = {role for role in SIGNS if found[role]} | ({"type"} if found["labels"] else set())
    missing = [role for role in ("type", "status", "resolution") if role not in known | asked]
    own = [i for i in _unknown(table) if "." not in table.header[i] and _words(table, i)]
    dated = list(filter(table.holds_dates, own))
    kinds = [i for i in own if missing and i not in dated and _could_sort_reports(table, i)]
    if kinds := sorted(kinds, key=lambda i: not _dismisses(table, i)):
        role = missing[-1] if _dismisses(table, kinds[0]) else missing[0]
        listed = "; ".join(f"{table.header[i]!r} ({few(_words(table, i))})" for i in kinds[:4])
        table.cautions.append(
            f"No column is known to give the {' or the '.join(missing)}, so reports that are no "
            f"bugs, or duplicates, may be counted. These columns are unknown: {listed}. If one "
            f"does, name it, as in columns={ {role: table.header[kinds[0]]} }; if none does, give "
            f"columns={dict.fromkeys(missing)}."
        )
    if dated and not table.has("closed") and "closed" not in asked:
        # Open reports leave gaps among the dates of closing.
        names = [table.header[i] for i in sorted(dated, key=lambda i: len(table.sample(i)))]
        table.cautions.append(
            f"The dates under {few(names)} were not read. If they say when each report was "
            f"closed, give columns={ {'closed': names[0]} }; if not, columns={{'closed': None}}."
        )
