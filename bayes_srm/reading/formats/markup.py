"""XML exports and HTML tables as rows. No entity is expanded, and nothing is fetched."""

import collections
import re
from html.parser import HTMLParser
from typing import NamedTuple, TypeAlias
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from bayes_srm._options import option
from bayes_srm.errors import DataError
from bayes_srm.reading import options as limits
from bayes_srm.reading.formats import header, json_pages
from bayes_srm.reading.formats.sheet import Sheet, check_size
from bayes_srm.reading.options import Options

_HtmlTable: TypeAlias = list[list[str]]

_ITEM_TAGS = ("item", "bug", "issue", "row", "entry", "record", "ticket")  # each makes a row
_HTML_ROOT_TAGS = ("html", "head", "body", "table", "div", "meta", "style", "p", "h1", "h2")
# XML forbids most control characters, but trackers write them all the same.
_DROP_CONTROL_CHARACTERS = {code: None for code in range(32) if chr(code) not in "\t\n\r"}
_MAX_TOTAL_DIGITS = 11
_MAX_SPAN = 1000  # the columns or rows that one HTML cell may span
_HTML_CELL_WEIGHT = 10  # an HTML cell counts as this many against the limit on cells
_MAX_CAPTION_ROWS = 3  # so short a table may be a part of the page's text


def _refuse_entity(name: str, *rest: object) -> None:
    raise DataError(
        f"The XML declares the entity {name[:30]!r}, and entities are not expanded. Remove the "
        "DOCTYPE, or export as CSV."
    )


def _parse_xml(text: str) -> Element:
    """The root element, with the namespace prefixes of all tags removed."""
    builder = TreeBuilder()
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, attrs: builder.start(tag.split(":")[-1], attrs)
    parser.EndElementHandler = lambda tag: builder.end(tag.split(":")[-1])
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = _refuse_entity
    try:
        parser.Parse(text.translate(_DROP_CONTROL_CHARACTERS).encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise DataError(f"The file is not sound XML ({error}). Export it again.") from None
    return builder.close()


def _item_fields(item: Element) -> dict[str, str]:
    """An item's attributes and children. The values of a repeated child or a list are joined."""
    fields = {name: [value] for name, value in item.attrib.items()}
    for field in item:
        parts = list(field) or [field]
        for part in parts:
            text = (part.text or "").strip()
            value = text or part.get("name") or part.get("key") or ""
            fields.setdefault(field.tag, []).append(value)
    for field in item.iter("customfield"):
        name = f"Custom field ({field.findtext('customfieldname')})"  # as in Jira's CSV
        fields[name] = [(part.text or "").strip() for part in field.iter("customfieldvalue")]
    return {name: "|".join(values) for name, values in fields.items()}


def _item_container(root: Element) -> Element:
    """The element whose children are the items. Jira's export is RSS, where it is <channel>."""
    container = next(root.iter("channel"), root)
    while len(container) == 1 and container[0].tag not in _ITEM_TAGS:
        container = container[0]
    return container


def _item_tag(container: Element) -> str | None:
    """The tag of the items: a known one, or else the commonest among children with fields."""
    tags = collections.Counter(child.tag for child in container if len(child))
    if not tags:
        tags = collections.Counter(child.tag for child in container if child.attrib)
    if not tags:
        return None
    for tag in _ITEM_TAGS:
        if tag in tags:
            return tag
    commonest, _ = tags.most_common(1)[0]
    return commonest


def _read_xml(text: str) -> Sheet:
    root = _parse_xml(text)
    if root.tag in ("testsuite", "testsuites"):
        raise DataError(
            "This is a JUnit report of one run, which holds no history of failures. Export the "
            "bugs from your tracker, or count the new ones for each day of testing."
        )
    container = _item_container(root)
    item_tag = _item_tag(container)
    if item_tag is None or root.tag == "Workbook":
        raise DataError(
            f"The XML, whose root is <{root.tag[:30]}>, holds no list of reports. Export the "
            "issues as XML from Jira or Bugzilla, or save the table as CSV."
        )
    items = [_item_fields(child) for child in container if child.tag == item_tag]
    # An attribute of the elements around the items may give their total.
    others = [child for child in container if child.tag != item_tag]
    envelope = {
        name: int(value)
        for element in (container, *others)
        for name, value in element.items()
        if value.isdecimal() and len(value) <= _MAX_TOTAL_DIGITS
    }
    return json_pages.sheet_from_items([items], [envelope])


def _span(attribute: str | None) -> int:
    """The value of a colspan or rowspan attribute, from 1 to `_MAX_SPAN`."""
    if not attribute or not re.fullmatch(r"\d{1,9}", attribute):
        return 1
    return min(max(int(attribute), 1), _MAX_SPAN)


class _OpenTable(NamedTuple):
    """A table whose end tag has not been reached."""

    rows: _HtmlTable
    rows_to_span: dict[int, int]  # by column: how many more rows the cell above extends into


class _TableParser(HTMLParser):
    """Collects the rows of each table. A cell that spans several rows is copied into each."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_HtmlTable] = []
        self.text_outside_cells: list[str] = []
        self._open_tables: list[_OpenTable] = []  # a stack, since tables may be nested
        self._open_column: int | None = None  # of the cell that is being read
        self._in_script_or_style = False
        self._n_cells = 0
        self._image_text = ""  # the alternative text of an image in the open cell

    def _copy_spanning_cells(self) -> None:
        """Extend the current row with any cells that reach down into its next columns."""
        rows, rows_to_span = self._open_tables[-1]
        row = rows[-1]
        above = rows[-2] if len(rows) > 1 else []
        column = len(row)
        while rows_to_span.get(column):
            rows_to_span[column] -= 1
            row.append(above[column] if column < len(above) else "")
            self._n_cells += 1
            column += 1

    def _start_table(self) -> None:
        rows: _HtmlTable = []
        self.tables.append(rows)
        self._open_tables.append(_OpenTable(rows, {}))
        self._open_column = None

    def _start_row(self) -> None:
        self._open_tables[-1].rows.append([])
        self._open_column = None
        self._copy_spanning_cells()

    def _start_cell(self, attributes: dict[str, str | None]) -> None:
        rows, rows_to_span = self._open_tables[-1]
        if not rows:  # the <tr> is missing
            self._start_row()
        n_columns = _span(attributes.get("colspan"))
        n_rows = _span(attributes.get("rowspan"))
        self._open_column = len(rows[-1])
        self._image_text = ""
        self._n_cells += n_columns
        rows_to_span[self._open_column] = n_rows - 1
        rows[-1] += [""] * n_columns
        self._copy_spanning_cells()
        check_size(len(rows), _HTML_CELL_WEIGHT * self._n_cells)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._in_script_or_style = tag in ("script", "style")
        if tag == "table":
            self._start_table()
        elif tag == "tr" and self._open_tables:
            self._start_row()
        elif tag in ("td", "th") and self._open_tables:
            self._start_cell(dict(attrs))
        elif tag == "img":
            self._image_text = dict(attrs).get("alt") or self._image_text
        elif tag in ("br", "p", "div", "li"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        self._in_script_or_style = False
        if tag in ("td", "th") and self._open_column is not None:
            row = self._open_tables[-1].rows[-1]
            # An icon alone may give a report's type.
            row[self._open_column] = row[self._open_column].strip() or self._image_text
        if tag in ("td", "th", "tr", "table"):
            self._open_column = None
        if tag == "table" and self._open_tables:
            self._open_tables.pop()

    def handle_data(self, data: str) -> None:
        if self._in_script_or_style:
            return
        if self._open_column is not None:
            row = self._open_tables[-1].rows[-1]
            row[self._open_column] += data
        elif data.strip():
            self.text_outside_cells.append(data)


def _collapse_spaces(text: str) -> str:
    return " ".join(text.split())


def _choose_table(tables: list[_HtmlTable], options: Options) -> _HtmlTable:
    """The table that the user chose, or else the only one that looks like data."""
    multi_row = [i for i, rows in enumerate(tables) if len(rows) > 1]
    if not multi_row:
        raise DataError(
            "The web page holds no table. It may be a login page: export the issues again."
        )
    multi_column = [i for i in multi_row if sum(map(bool, tables[i][-1])) > 1]
    if options.sheet is None:
        with_known_header = [i for i in multi_row if header.find(tables[i], options).score > 1]
        candidates = with_known_header or multi_column or multi_row
        if len(candidates) == 1:
            return tables[candidates[0]]
    else:
        for i in multi_row:
            if str(i) == str(options.sheet):
                return tables[i]
        candidates = multi_column or multi_row
    first_cells = {i: tables[i][0][:4] for i in candidates[:6]}
    raise DataError(
        f"The page has the tables {first_cells}. Choose one, as in "
        f"{option('sheet', candidates[0])}."
    )


def _read_html(text: str, options: Options) -> Sheet:
    parser = _TableParser()
    try:
        parser.feed(text)
        parser.close()
    except AssertionError:  # how the parser rejects a declaration
        raise DataError("The file is not sound HTML. Export it again, or as CSV.") from None
    tables = [[list(map(_collapse_spaces, row)) for row in rows] for rows in parser.tables]
    chosen = _choose_table(tables, options)
    captions = [" ".join(row) for rows in tables if len(rows) <= _MAX_CAPTION_ROWS for row in rows]
    page_text = _collapse_spaces(" ".join(parser.text_outside_cells))
    return Sheet(chosen, surrounding_text=[*captions, page_text])


def _is_html(text: str) -> bool:
    start = re.sub(r"<!--.*?-->", "", text[:20_000], flags=re.S)
    first_tag = re.search(r"<(\w+)", start)
    return first_tag is not None and first_tag[1].lower() in _HTML_ROOT_TAGS


def read(text: str, options: Options) -> Sheet:
    """The rows of XML or HTML."""
    if text.count("<") > limits.MAX_TAGS:
        raise DataError(
            f"The file passes the limit of {limits.MAX_TAGS:,} tags. {limits.TOO_LARGE_ADVICE}"
        )
    n_rows = max(text.count(f"<{tag}>") + text.count(f"<{tag} ") for tag in ("tr", *_ITEM_TAGS))
    check_size(n_rows)
    return _read_html(text, options) if _is_html(text) else _read_xml(text)
