"""Read a page saved from JMA's search of past weather (過去の気象データ検索), as a download."""

import re
from html.parser import HTMLParser

from georisk.core.language import Message
from georisk.hazard.jma.download import read_tables
from georisk.hazard.jma.records import NoRainError, RainFile
from georisk.tables.files import SourceFile
from georisk.tables.grid import Grid
from georisk.tables.text import plain

TITLE = "過去の気象データ検索"
# As in 阿蘇乙姫（熊本県) 2017年2月11日; an annual page has no date.
_HEADING = re.compile(r"([^\s(]+)\s*(?:\(([^)]*)\))?\s*(\d{4}年(?:\d+月)?(?:\d+日)?)?")
_WIDEST_SPAN = 100


class _Page(HTMLParser):
    """A page's heading and table of data, with a merged cell's text in each place it covers."""

    def __init__(self) -> None:
        super().__init__()
        self.heading = ""
        self.rows: dict[int, dict[int, str]] = {}
        self._row = -1
        self._in_table = False
        self._row_span = 1
        self._column_span = 1
        self._text = ""

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = dict(attrs)
        if tag == "table":
            self._in_table = attributes.get("id") == "tablefix1"
        elif tag == "tr" and self._in_table:
            self._row += 1
        elif tag in ("th", "td", "h3"):
            self._text = ""
            self._row_span = _span(attributes.get("rowspan"))
            self._column_span = _span(attributes.get("colspan"))

    def handle_data(self, data: str) -> None:
        self._text += data

    def handle_endtag(self, tag: str) -> None:
        if tag == "table":
            self._in_table = False
        elif tag == "h3" and not self.rows:
            self.heading = plain(self._text)
        elif tag in ("th", "td") and self._in_table:
            filled = self.rows.setdefault(self._row, {})
            first = next(column for column in range(len(filled) + 1) if column not in filled)
            for row in range(self._row, self._row + self._row_span):
                covered = range(first, first + self._column_span)
                self.rows.setdefault(row, {}).update(dict.fromkeys(covered, plain(self._text)))


def _span(text: str | None) -> int:
    return min(int(text), _WIDEST_SPAN) if text and text.isdecimal() else 1


def read_page(file: SourceFile) -> RainFile:
    """Return the rain in a saved page's table."""
    page = _Page()
    page.feed(file.read_text())
    heading = _HEADING.match(page.heading)
    if not heading or not page.rows:
        raise NoRainError.at(
            Message("rain-page-empty", "is a JMA page without a table of observations"), file.name
        )
    station, area, date = heading.groups("")
    rows = [[row[column] for column in sorted(row)] for row in page.rows.values()]
    # The heading holds the coarser part of each row's date.
    dated_rows = [
        [f"{date} {row[0]}".strip() if row[0][:1].isdigit() else row[0], *row[1:]] for row in rows
    ]
    name_rows = [["", *[name] * (len(rows[0]) - 1)] for name in (area, station)]
    return read_tables([Grid([*name_rows, *dated_rows])], file.name)
