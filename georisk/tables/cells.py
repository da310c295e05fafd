"""Cells of text to the values that their columns declare."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.language import Message, Phrase
from georisk.core.problems import Problem, Problems, Severity, message_of, suggestion
from georisk.core.rows import ORIGIN
from georisk.tables.assumed import ASSUMED
from georisk.tables.choices import spellings
from georisk.tables.columns import Column, header_key
from georisk.tables.numbers import CommaRole, is_blank
from georisk.tables.xlsx import NOT_CALCULATED, SCALED

_SHOWN_CHARACTERS = 60
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z]+[!?]|DIV/0!|スピル!|#+)")


def typed_table(
    cells: pd.DataFrame, columns: Sequence[Column], problems: Problems, commas: CommaRole
) -> pd.DataFrame:
    """Convert and check each column, and fill in defaults."""
    invalid = cells["invalid"].to_numpy(copy=True)
    typed: dict[str, object] = {}
    for column in columns:
        if column.name not in cells:
            kind = "str" if column.type == "text" else float
            typed[column.name] = pd.Series(column.blank, index=cells.index, dtype=kind)
            continue
        typed[column.name], faults = converted(column, cells[column.name], commas)
        invalid[list(faults)] = True
        remark(cells, faults, column.name, problems)
    for name in cells.columns.difference([*typed, *ORIGIN, "invalid"], sort=False):
        own = cells[name]
        typed[name] = own if name.startswith(ASSUMED) else own.mask(own == "").astype("str")
    origin = {name: cells[name] for name in ORIGIN}
    return pd.DataFrame(typed | origin | {"invalid": invalid}, index=cells.index)


def converted(
    column: Column, cells: pd.Series, commas: CommaRole
) -> tuple[object, dict[int, Message]]:
    """The values, and what is wrong with the cell at each position where something is."""
    codes, distinct = pd.factorize(cells.to_numpy(object))  # each text is converted once
    wrong: dict[int, Message] = {}
    if column.type == "text":
        values = pd.array(_words(column, distinct.tolist(), wrong), dtype="str").take(codes)
    else:
        values = _numbers(column, distinct.tolist(), commas, wrong)[codes]
    positions = np.flatnonzero(np.isin(codes, list(wrong))).tolist() if wrong else []
    return values, {position: wrong[codes[position]] for position in positions}


def blank_cells(cells: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(cells.to_numpy(object))
    return pd.Series(np.fromiter(map(is_blank, distinct), bool, len(distinct))[codes], cells.index)


def _words(column: Column, texts: list[str], faults: dict[int, Message]) -> list[object]:
    choices = spellings(column.choices)
    words: list[object] = []
    for position, text in enumerate(texts):
        word: object = choices.get(header_key(text)) if choices else text
        if column.classify:
            word = column.classify(text)
        if is_blank(text):
            word = column.default
            if column.required:
                faults[position] = Message("blank", "is blank{meaning}", meaning=column.meaning)
        elif text[0] == "#" and (fault := _spreadsheet_fault(text)):
            faults[position] = fault
        elif word is None:
            faults[position] = Message(
                "choice-unknown",
                '"{cell}" is unknown{hint}',
                cell=_shortened(text),
                hint=suggestion(text, column.choices),
            )
        words.append(word)
    return words


def _numbers(
    column: Column, texts: list[str], commas: CommaRole, faults: dict[int, Message]
) -> Floats:
    values = np.full(len(texts), np.nan)
    if commas != "decimal" and column.type != "year" and "_" not in "".join(texts):
        with suppress(ValueError):  # the usual clean column, at once
            values = np.array([text or "nan" for text in texts], dtype=np.float64)
    if column.type == "degrees":
        values[values > 360] = np.nan  # to be told why
    blank = np.zeros(len(texts), dtype=bool)
    for position in np.flatnonzero(~np.isfinite(values)).tolist():
        text = texts[position]
        values[position] = np.nan
        if is_blank(text):
            blank[position] = True
            if column.required:
                faults[position] = Message("blank", "is blank{meaning}", meaning=column.meaning)
            continue
        try:
            values[position] = column.parse(text, commas)
        except ValueError as error:
            faults[position] = _spreadsheet_fault(text) or said_of(text, error)
    for position in np.flatnonzero(column.out_of_range(values)).tolist():
        faults[position] = column.range_message(texts[position], values[position])
    values[blank] = column.blank
    return values


def said_of(cell: str, error: ValueError) -> Message:
    """A parser's error is the end of a sentence that starts with the cell."""
    return Phrase('"{cell}" ', cell=_shortened(cell)) + message_of(error)


def _spreadsheet_fault(text: str) -> Message | None:
    if text == NOT_CALCULATED:
        return Message(
            "formula-not-calculated",
            "is a formula with no saved value; open the workbook in Excel and save it",
        )
    if text.startswith(SCALED):
        return Message(
            "cell-scaled",
            "is shown in thousands or millions, so its unit is unclear; use a plain format",
        )
    if _SPREADSHEET_ERROR.fullmatch(text):
        return Message(
            "cell-spreadsheet-error",
            '"{cell}" is a spreadsheet\'s error; mend the formula, or clear the cell',
            cell=text,
        )
    return None


def _shortened(cell: str) -> str:
    return f"{cell[:_SHOWN_CHARACTERS]}…" if len(cell) > _SHOWN_CHARACTERS else cell


def remark(
    cells: pd.DataFrame,
    faults: dict[int, Message],
    column: str | None,
    problems: Problems,
    severity: Severity = "error",
) -> None:
    rows = cells.iloc[list(faults)].to_dict("records") if faults else []
    for row, message in zip(rows, faults.values(), strict=True):
        problems.extend([Problem.of_row(row, column, message, severity)])
