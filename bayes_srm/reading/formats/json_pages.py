"""JSON as rows: what pandas writes, and the pages of a tracker's REST or GraphQL replies."""

import itertools
import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from bayes_srm.errors import DataError
from bayes_srm.numerics.arguments import is_number
from bayes_srm.reading import options as limits
from bayes_srm.reading import vocabulary
from bayes_srm.reading.formats.sheet import Row, Sheet, as_cell, check_size, skeleton

_TOTALS = (
    "total",
    "totalCount",
    "total_count",
    "issueCount",
    "total_matches",
    "@odata.count",
    "total_size",
)
_MORE = (
    "hasNextPage",
    "nextPageToken",
    "nextLink",
    "@odata.nextLink",
    "next",
    "next_page",
    "has_more",
    "next_collection_link",
)
_REPORTS = ("issues", "bugs", "tickets")  # beside their comments and histories
_LISTS = (*_REPORTS, "items", "results", "values", "value", "data", "entries", "nodes", "edges")
_EVERY_PAGE = "Export every page; they may follow each other in one file."


class _Page(NamedTuple):
    path: tuple[str, ...]
    items: list[dict[str, Any]]
    about: dict[str, Any]  # what the objects around the items say


def _unwrapped(item: dict[str, Any]) -> dict[str, Any]:
    return item["node"] if isinstance(item.get("node"), dict) else item


def _is_item(value: dict[str, Any]) -> bool:
    """Whether an object is a row of a record, and no envelope around some."""
    lists = (value[k] for k in _LISTS if value.get(k) and _is_list_of_objects(value[k]))
    if any(_is_item(items[0]) for items in lists):
        return False
    fields = value["fields"] if isinstance(value.get("fields"), dict) else {}
    plain = [k for k, v in (_unwrapped(value) | fields).items() if not isinstance(v, list | dict)]
    return any(
        vocabulary.key(k) in vocabulary.ESSENTIAL and k not in ("count", *_TOTALS) for k in plain
    )


def _is_list_of_objects(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _pages(value: Any, path: tuple[str, ...], about: dict[str, Any]) -> Iterator[_Page]:
    if isinstance(value, dict):
        paging = value["pageInfo"] if isinstance(value.get("pageInfo"), dict) else {}
        for name, inner in value.items():
            yield from _pages(inner, (*path, name), about | value | paging)
    elif (
        isinstance(value, list) and _is_list_of_objects(value) and (not value or _is_item(value[0]))
    ):
        yield _Page(path, value, about)
    elif isinstance(value, list):
        inside = [page for part in value for page in _pages(part, path, about)]
        if any(page.items and _is_item(page.items[0]) for page in inside):
            yield from inside
        elif _is_list_of_objects(value):  # rows whose headers the user must name
            yield _Page(path, value, about)


def _the_table(pages: list[_Page]) -> list[_Page]:
    """The pages of the one list that holds the rows."""
    known = {page.path for page in pages if page.items and _is_item(page.items[0])}
    paths = known or {page.path for page in pages if page.items}
    paths = {path for path in paths if path and path[-1] in _REPORTS} or paths
    if len({path[:-1] if path[-1:] in (("nodes",), ("edges",)) else path for path in paths}) > 1:
        raise DataError(f"The JSON holds several tables, {sorted(map('.'.join, paths))}. Keep one.")
    return [page for page in pages if paths and page.path == max(paths)]


def _check_whole(pages: list[dict[str, Any]], items: list[dict[str, Any]]) -> bool:
    """Refuse an export that shows itself to be partial. Returns whether it shows itself whole."""
    first = pages[0]
    last = pages[-1]
    if last.get("errors") or any(page.get("incomplete_results") for page in pages):
        raise DataError(
            "The reply says that it is partial, or holds errors. Ask the tracker again."
        )
    totals = [n for page in pages for k in _TOTALS if type(n := page.get(k)) is int]
    # Beside a table of counts, a total is that of the failures.
    counted = any(vocabulary.key(k) in tier for k in items[0] for tier in vocabulary.ROLES["count"])
    held = len(
        {
            str(item.get("key", item.get("id", item.get("number", i))))
            for i, item in enumerate(items)
        }
    )
    if totals and held < max(totals) and not counted:
        raise DataError(
            f"The export is partial: it holds {held:,} of {max(totals):,} issues. {_EVERY_PAGE}"
        )
    unfinished = any(last.get(k) for k in _MORE) or last.get("isLast") is False
    if not totals and (unfinished or first.get("hasPreviousPage")):
        raise DataError(f"The export is partial: it says that there is another page. {_EVERY_PAGE}")
    return bool(totals) or "hasNextPage" in last or "isLast" in last


def _is_field_list(value: Any) -> bool:
    """Whether a list holds a report's custom fields, each as a name and a value."""
    return (
        bool(value)
        and _is_list_of_objects(value)
        and all({"name", "value"} <= x.keys() for x in value)
    )


def _flat(item: dict[str, Any], path: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in item.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{path}{name}.")
        elif _is_field_list(value):
            fields = ((path + str(field["name"]), field["value"]) for field in value)
            yield from (pair for pair in fields if pair[0] not in item)
        else:
            yield path + name, value


def of_items(items: list[dict[str, Any]], pages: list[dict[str, Any]]) -> Sheet:
    """A row for each item. `pages` are what the envelopes around them say."""
    whole = _check_whole(pages, items)
    flat = [dict(_flat(item)) for item in items]
    header = list(dict.fromkeys(name for item in flat for name in item))
    check_size(max(len(flat), len(header)), len(flat) * len(header))
    rows: list[Row] = [[as_cell(item.get(name, "")) for name in header] for item in flat]
    return Sheet([header, *rows], first=0, paged=not whole)


def _plain_rows(content: Any) -> list[Any] | None:
    """The rows of a table that is a list of lists, or an object of columns."""
    if isinstance(content, list):
        flat = (cell for row in content for cell in (row if isinstance(row, list) else [row]))
        nested = any(isinstance(cell, dict) for cell in flat)
        return None if nested else [row if isinstance(row, list) else [row] for row in content]
    if not isinstance(content, dict) or any(page.items for page in _pages(content, (), {})):
        return None
    if isinstance(content.get("columns"), list) and isinstance(content.get("data"), list):
        return [content["columns"], *content["data"]]
    if len(content) > 1 and all(map(is_number, content.values())):  # a count under each key
        return [list(pair) for pair in content.items()]
    columns = {k: list(v.values()) if isinstance(v, dict) else v for k, v in content.items()}
    if columns and all(isinstance(column, list) for column in columns.values()):
        return [columns, *itertools.zip_longest(*columns.values())]
    return None


def _values(text: str) -> Any:
    decoder = json.JSONDecoder()
    values = []
    place = 0
    while place < len(text):  # one value, one per line, or pages end to end
        value, place = decoder.raw_decode(text, place)
        values.append(value)
        while place < len(text) and text[place].isspace():
            place += 1
    if len(values) == 1:
        return values[0]
    return [item for value in values for item in (value if isinstance(value, list) else [value])]


def _sheet(content: Any) -> Sheet:
    keyed = list(content.values()) if isinstance(content, dict) else []
    if len(keyed) > 1 and _is_list_of_objects(keyed) and all(map(_is_item, keyed)):
        content = keyed  # each row stands under its key
    if (rows := _plain_rows(content)) is not None:
        check_size(len(rows))
        return Sheet([[as_cell(value) for value in row] for row in rows], first=0)
    if not (pages := _the_table(list(_pages(content, (), {})))):
        raise DataError("The JSON holds no table. Give a list of objects, or an object of lists.")
    items = [_unwrapped(item) for page in pages for item in page.items]
    return of_items(items, [page.about for page in pages])


def read(text: str) -> Sheet:
    """The header and the rows."""
    marks = skeleton(text.encode(errors="replace"), b",[]{}")
    rows = max(marks.count(joint) for joint in (b"},{", b"}{", b"],[", b"]["))
    check_size(len(marks) if b"," * (limits.MAX_ROWS + 100) in marks else rows)
    try:
        return _sheet(_values(text))
    except DataError:
        raise
    except (ValueError, RecursionError, TypeError, OverflowError) as error:
        raise DataError(f"The file is not sound JSON ({error}). Export it again.") from None
