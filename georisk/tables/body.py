"""Tell which of the rows under a header are data, and whether their cells line up with it."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow.compute as pc

from georisk.core.language import Message
from georisk.core.problems import InputError, Problems, Severity
from georisk.tables.columns import Column
from georisk.tables.grid import Grid, Rows
from georisk.tables.header import Header
from georisk.tables.text import plain
from georisk.tables.texts import Texts, are_filled, flag_distinct

_TOTAL = re.compile(r"(総合|[合総小累])?\s*計|平均|(grand |sub-?)?totals?:?|sum|average", re.I)
_NOTE = re.compile(r"[※*#]|```|[(（]?(注|備考|出典|単位|以上|以下余白)|(notes?|source)\b", re.I)
_AMOUNTS_IN = re.compile(
    r"(?:単位|金額|\().{0,6}?(?<![\d千百万])([千百万億]+円)|([千百万億]+円)単位"
    r"|((?:thousand|million|billion)s? (?:of )?(?:yen|JPY))",
    re.I,
)


def data_rows(
    grid: Grid, header: Header, columns: Sequence[Column], file: str, problems: Problems
) -> Rows:
    """Return the rows under the header, without empty rows, repeated headers, totals and notes."""
    named = header.known.keys() - header.guessed
    text_positions = [header.known[c.name] for c in columns if c.type == "text" and c.name in named]
    header_rows = grid.rows[header.first : header.end]  # pasted-together tables repeat these
    header_labels = {_label(row) for row in header_rows}
    notes = [
        (number, [cell for cell in row if cell not in header.titles or "単位" in cell])
        for number, row in enumerate(grid.rows[: header.end], 1)
    ]

    def may_be_no_data(label: str) -> object:
        return label in header_labels or _NOTE.match(label) or _TOTAL.fullmatch(label)

    rows = grid.all_rows.after(header.end)
    labels = _labels(rows)
    is_data = are_filled(labels)
    for position, row in rows.as_lists(is_data & flag_distinct(may_be_no_data, labels)).items():
        number, label = int(rows.numbers[position]), _label(row)
        if row in header_rows:
            is_data[position] = False
        elif _NOTE.match(label) and sum(map(bool, row)) == 1:
            is_data[position] = False
            notes.append((number, row))
            problems.warn(Message("row-is-note", "was taken as a note, and not read"), file, number)
        elif _TOTAL.fullmatch(label) and _names_nothing(row, label, text_positions):
            is_data[position] = False
            message = Message(
                "row-is-total", 'was taken as a row of totals ("{cell}"), and not read', cell=label
            )
            problems.warn(message, file, number)
    _check_notes(notes, header, file)
    return rows.filter(is_data)


def misalignments(rows: Rows, header: Header) -> Iterator[tuple[int, Message, Severity]]:
    """Yield a position, remark and severity for each row whose cells may be under wrong names."""
    width = max(position for position, title in enumerate(header.titles) if title) + 1
    amounts = [position for name, position in header.known.items() if name.endswith("_yen")]
    usual_width = len(header.titles)  # with any untitled cells at the header's end
    irregular = ~np.isin(rows.widths, (width, usual_width))
    for column in rows.columns[width:]:
        irregular |= are_filled(column)
    for position, row in rows.as_lists(irregular).items():
        if any(row[width:]) or _has_split_amount(row, amounts):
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


def _label(row: list[str]) -> str:
    """Return a row's first cell that is not empty."""
    return next(filter(None, row), "")


def _labels(rows: Rows) -> Texts:
    """Return the `_label` of every row."""
    labels = rows.column(0)
    for column in rows.columns[1:]:
        found = are_filled(labels)
        if found.all():
            break
        labels = pc.if_else(found, labels, column)
    return labels


def _names_nothing(row: list[str], label: str, text_positions: list[int]) -> bool:
    """Return whether a row has no text but its label, as a row of totals has none."""
    return all(row[i] in ("", "-", label) for i in text_positions if i < len(row))


def _has_split_amount(row: list[str], amounts: list[int]) -> bool:
    """Return whether an amount such as 850,000 lacks quotation marks, and so fills two cells."""
    return any(re.fullmatch(r"[¥\\]?[1-9]\d{0,2},\d{3}", ",".join(row[i : i + 2])) for i in amounts)


def _check_notes(notes: list[tuple[int, list[str]]], header: Header, file: str) -> None:
    """Refuse a note such as (単位：千円), as it may be meant for any of the columns of yen."""
    unstated = [
        name
        for name, position in header.known.items()
        if name.endswith("_yen") and position not in header.units
    ]
    if not unstated:
        return
    for number, row in notes:
        if match := _AMOUNTS_IN.search(plain(" ".join(row))):
            message = Message(
                "unit-in-note",
                "says that amounts are in {unit}; give each amount's unit in its own header, "
                'as in "{title}(千円)", "(百万円)" or "(円)", or write it so under `columns` '
                "in the study",
                unit=match[match.lastindex or 0],
                title=header.titles[header.known[unstated[0]]],
            )
            raise InputError.at(message, file, number)
