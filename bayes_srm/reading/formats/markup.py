"""XML exports and HTML tables as rows. No entity is expanded, and nothing is fetched."""

import collections
import re
from html.parser import HTMLParser
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from bayes_srm.errors import DataError
from bayes_srm.reading import options as limits
from bayes_srm.reading.formats import header, json_pages
from bayes_srm.reading.formats.sheet import Sheet, check_size
from bayes_srm.reading.options import Options

_ITEMS = ("item", "bug", "issue", "row", "entry", "record", "ticket")
_CONTROLS = dict.fromkeys({*range(32)} - {9, 10, 13})  # which trackers let into their XML
_WIDEST = 1000  # the columns or rows that one HTML cell may span


def _refuse_entity(name: str, *rest: object) -> None:
    raise DataError(
        f"The XML declares the entity {name[:30]!r}, and entities are not expanded. Remove the "
        "DOCTYPE, or export as CSV."
    )


def _tree(text: str) -> Element:
    builder = TreeBuilder()
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, about: builder.start(tag.split(":")[-1], about)
    parser.EndElementHandler = lambda tag: builder.end(tag.split(":")[-1])
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = _refuse_entity
    try:
        parser.Parse(text.translate(_CONTROLS).encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise DataError(f"The file is not sound XML ({error}). Export it again.") from None
    return builder.close()


def _item(element: Element) -> dict[str, str]:
    """An element's fields. One that is repeated, or holds a list, has its values joined."""
    fields = {name: [value] for name, value in element.attrib.items()}
    for field in element:
        for part in list(field) or [field]:
            value = (part.text or "").strip() or part.get("name") or part.get("key") or ""
            fields.setdefault(field.tag, []).append(value)
    for field in element.iter("customfield"):  # headed as in Jira's CSV
        values = [(x.text or "").strip() for x in field.iter("customfieldvalue")]
        fields[f"Custom field ({field.findtext('customfieldname')})"] = values
    return {name: "|".join(values) for name, values in fields.items()}


def _xml(text: str) -> Sheet:
    root = _tree(text)
    if root.tag in ("testsuite", "testsuites"):
        raise DataError(
            "This is a JUnit report of one run, which holds no history of failures. Export the "
            "bugs from your tracker, or count the new ones for each day of testing."
        )
    holder = next(root.iter("channel"), root)
    while len(holder) == 1 and holder[0].tag not in _ITEMS:
        holder = holder[0]
    tags = collections.Counter(child.tag for child in holder if len(child))
    tags = tags or collections.Counter(child.tag for child in holder if child.attrib)
    if not tags or root.tag == "Workbook":
        raise DataError(
            f"The XML, whose root is <{root.tag[:30]}>, holds no list of reports. Export the "
            "issues as XML from Jira or Bugzilla, or save the table as CSV."
        )
    tag = next((tag for tag in _ITEMS if tag in tags), tags.most_common(1)[0][0])
    around = [holder, *(child for child in holder if child.tag != tag)]
    about = {k: int(v) for e in around for k, v in e.items() if v.isdecimal() and len(v) < 12}
    return json_pages.of_items([_item(child) for child in holder if child.tag == tag], [about])


class _Tables(HTMLParser):
    """Collects each table's rows. A cell that spans rows stands in each of them."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[list[str]]] = []
        self.remarks: list[str] = []
        self._open: list[tuple[list[list[str]], dict[int, int]]] = []  # the rows, and spans left
        self._cell: int | None = None
        self._hidden = False
        self._size = 0
        self._icon = ""

    def _fill_spans(self) -> None:
        rows, spans = self._open[-1]
        while spans.get(place := len(rows[-1])):
            spans[place] -= 1
            rows[-1].append("".join(rows[-2][place : place + 1]) if len(rows) > 1 else "")
            self._size += 1

    def _start_cell(self, about: dict[str, str | None]) -> None:
        rows, spans = self._open[-1]
        across, down = (
            min(max(int(n), 1), _WIDEST) if re.fullmatch(r"\d{1,9}", n := about.get(k) or "") else 1
            for k in ("colspan", "rowspan")
        )
        self._cell = len(rows[-1])
        self._size = self._size + across
        self._icon = ""
        spans[self._cell] = down - 1
        rows[-1] += [""] * across
        self._fill_spans()
        check_size(len(rows), 10 * self._size)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._hidden = tag in ("script", "style")
        if tag == "table":
            self.tables.append([])
            self._open.append((self.tables[-1], {}))
            self._cell = None
        elif self._open and tag in ("tr", "td", "th"):
            if tag == "tr" or not self._open[-1][0]:
                self._open[-1][0].append([])
                self._cell = None
                self._fill_spans()
            if tag != "tr":
                self._start_cell(dict(attrs))
        elif tag == "img":
            self._icon = dict(attrs).get("alt") or self._icon
        elif tag in ("br", "p", "div", "li"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        self._hidden = False
        if tag in ("td", "th") and self._cell is not None:  # an icon alone may give a report's type
            row = self._open[-1][0][-1]
            row[self._cell] = row[self._cell].strip() or self._icon
        if tag in ("td", "th", "tr", "table"):
            self._cell = None
        if tag == "table" and self._open:
            self._open.pop()

    def handle_data(self, data: str) -> None:
        if self._cell is not None and not self._hidden:
            self._open[-1][0][-1][self._cell] += data
        elif not self._hidden and data.strip():
            self.remarks.append(data)


def _html(text: str, options: Options) -> Sheet:
    parser = _Tables()
    try:
        parser.feed(text)
        parser.close()
    except AssertionError:  # how the parser rejects a declaration
        raise DataError("The file is not sound HTML. Export it again, or as CSV.") from None
    tables = [[[" ".join(c.split()) for c in row] for row in rows] for rows in parser.tables]
    long = [i for i, rows in enumerate(tables) if len(rows) > 1]
    known = [i for i in long if header.find(tables[i], options).score > 1]
    wide = [i for i in long if sum(map(bool, tables[i][-1])) > 1]
    if options.sheet is not None:
        known = [i for i in long if str(i) == str(options.sheet)]
    if not long:
        raise DataError(
            "The web page holds no table. It may be a login page: export the issues again."
        )
    if len(found := known or wide or long) > 1 or (options.sheet is not None and not known):
        heads = {i: tables[i][0][:4] for i in found[:6]}
        raise DataError(f"The page has the tables {heads}. Choose one, as in sheet={found[0]}.")
    around = [" ".join(row) for rows in tables if len(rows) < 4 for row in rows]
    return Sheet(tables[found[0]], remarks=[*around, " ".join(" ".join(parser.remarks).split())])


def read(text: str, options: Options) -> Sheet:
    """The rows of XML or HTML."""
    if text.count("<") > limits.MAX_TAGS:
        raise DataError(
            f"The file passes the limit of {limits.MAX_TAGS:,} tags. {limits.TOO_LARGE}"
        )
    check_size(max(text.count(f"<{tag}>") + text.count(f"<{tag} ") for tag in ("tr", *_ITEMS)))
    root = re.search(r"<(\w+)", re.sub(r"<!--.*?-->", "", text[:20_000], flags=re.S))
    page = "html head body table div meta style p h1 h2"
    return _html(text, options) if root and root[1].lower() in page.split() else _xml(text)
