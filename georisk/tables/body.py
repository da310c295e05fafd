"""The rows under a header: which of them are data, and whether their cells line up."""

import re
from collections.abc import Iterator, Sequence
from functools import cache

from georisk.core.language import Message
from georisk.core.problems import InputError, Problems, Severity
from georisk.tables.columns import Column
from georisk.tables.grid import Grid
from georisk.tables.header import Header
from georisk.tables.text import plain

_TOTAL = re.compile(r"(総合|[合総小累])?\s*計|平均|(grand |sub-?)?totals?:?|sum|average", re.I)
_NOTE = re.compile(r"[※*#]|```|[(（]?(注|備考|出典|単位|以上|以下余白)|(notes?|source)\b", re.I)
_AMOUNTS_IN = re.compile(
    r"(?:単位|金額|\().{0,6}?(?<![\d千百万])([千百万億]+円)|([千百万億]+円)単位"
    r"|((?:thousand|million|billion)s? (?:of )?(?:yen|JPY))",
    re.I,
)


def data_rows(
    grid: Grid, header: Header, columns: Sequence[Column], file: str, problems: Problems
) -> tuple[list[int], list[list[str]]]:
    """Row numbers and rows, without empty rows, repeated headers, totals and footnotes."""
    named = header.known.keys() - header.guessed
    words = [header.known[c.name] for c in columns if c.type == "text" and c.name in named]
    repeats = grid.rows[header.first : header.end]  # pasted-together tables repeat their header
    starts_note, names_total = cache(_NOTE.match), cache(_TOTAL.fullmatch)
    notes = [
        (number, [cell for cell in row if cell not in header.titles or "単位" in cell])
        for number, row in enumerate(grid.rows[: header.end], 1)
    ]
    numbers, rows = [], []
    for number, row in enumerate(grid.rows[header.end :], header.end + 1):
        first = row[0] if row and row[0] else next(filter(None, row), "")
        if not first or row in repeats:
            continue
        if starts_note(first) and sum(map(bool, row)) == 1:
            notes.append((number, row))
            problems.warn(Message("row-is-note", "was taken as a note, and not read"), file, number)
        elif names_total(first) and _is_total(row, first, words):
            problems.warn(
                Message(
                    "row-is-total",
                    'was taken as a row of totals ("{cell}"), and not read',
                    cell=first,
                ),
                file,
                number,
            )
        else:
            numbers.append(number)
            rows.append(row)
    _check_notes(notes, header, file)
    return numbers, rows


def misalignments(rows: list[list[str]], header: Header) -> Iterator[tuple[int, Message, Severity]]:
    """Position, remark and severity for each row whose cells may be under the wrong names."""
    width = max(position for position, title in enumerate(header.titles) if title) + 1
    amounts = [index for name, index in header.known.items() if name.endswith("_yen")]
    usual = len(header.titles)
    for position, row in enumerate(rows):
        if len(row) == width:
            continue
        if any(row[width:]) or (len(row) != usual and _has_split_amount(row, amounts)):
            message = Message(
                "row-too-long",
                "does not fit the header's {width} names; put quotation marks round any value "
                "that holds a comma, or name the column",
                width=width,
            )
            yield position, message, "error"
        elif len(row) < width:
            message = Message(
                "row-too-short",
                "has {count} cells where the header has {width}; the rest were taken as blank",
                count=len(row),
                width=width,
            )
            yield position, message, "warning"


def _is_total(row: list[str], label: str, words: list[int]) -> bool:
    return all(row[i] in ("", "-", label) for i in words if i < len(row))


def _has_split_amount(row: list[str], amounts: list[int]) -> bool:
    """850,000 without quotation marks, its overflow hidden by blank cells at the row's end."""
    return any(re.fullmatch(r"[¥\\]?[1-9]\d{0,2},\d{3}", ",".join(row[i : i + 2])) for i in amounts)


def _check_notes(notes: list[tuple[int, list[str]]], header: Header, file: str) -> None:
    """A remark such as (単位：千円) may be meant for any of the columns, so it is not applied."""
    unstated = [name for name in header.known if name.endswith("_yen") and name not in header.units]
    if not unstated:
        return
    for number, row in notes:
        if said := _AMOUNTS_IN.search(plain(" ".join(row))):
            title = header.titles[header.known[unstated[0]]]
            raise InputError.at(
                Message(
                    "unit-in-note",
                    "says that amounts are in {unit}; give each amount's unit in its own header, "
                    'as in "{title}(千円)", "(百万円)" or "(円)", or write it so under `columns` '
                    "in the study",
                    unit=said[said.lastindex or 0],
                    title=title,
                ),
                file,
                number,
            )
