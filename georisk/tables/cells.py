"""Convert cells of text to the values that their columns declare."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.arrays import Flags, Floats
from georisk.core.language import Message, Phrase
from georisk.core.problems import Problem, Problems, Severity, message_of, suggestion
from georisk.core.rows import ORIGIN
from georisk.tables.assumed import ASSUMED
from georisk.tables.choices import spellings
from georisk.tables.columns import Column, header_key
from georisk.tables.numbers import CommaRole, is_blank
from georisk.tables.texts import Texts, are_blank, as_series, as_texts, factorize, matches
from georisk.tables.xlsx import NOT_CALCULATED, SCALED

Faults = dict[int, Message]  # what is wrong with the cell at each position where something is

_SHOWN_CHARACTERS = 60
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z]+[!?]|DIV/0!|スピル!|#+)")
_BARE_NUMBER = r"^-?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"


def typed_table(
    cells: pd.DataFrame, columns: Sequence[Column], problems: Problems, commas: CommaRole
) -> pd.DataFrame:
    """Convert and check each column, and fill in defaults. A bad cell makes its row `invalid`."""
    invalid = cells["invalid"].to_numpy(copy=True)
    typed: dict[str, object] = {}
    for column in columns:
        if column.required and column.name not in cells and {*cells} & {*column.overridden_by}:
            cells = cells.assign(**{column.name: ""})  # the other rows still need it
        if column.name not in cells:
            typed[column.name] = _absent_column(column, cells.index)
            continue
        typed[column.name], faults = converted(column, cells[column.name], commas)
        if faults and column.required:
            is_overridden = overridden(cells, column)
            faults = {row: fault for row, fault in faults.items() if not is_overridden[row]}
        invalid[list(faults)] = True
        report_faults(cells, faults, column.name, problems)
    for name in cells.columns.difference([*typed, *ORIGIN, "invalid"], sort=False):
        other = cells[name]
        typed[name] = other if name.startswith(ASSUMED) else other.mask(other == "").astype("str")
    origin = {name: cells[name] for name in ORIGIN}
    return pd.DataFrame(typed | origin | {"invalid": invalid}, index=cells.index)


def overridden(cells: pd.DataFrame, column: Column) -> Flags:
    """Return in which rows another column takes this one's place."""
    is_overridden = np.zeros(len(cells), dtype=bool)
    for name in cells.columns.intersection(column.overridden_by):
        is_overridden |= ~are_blank(as_texts(cells[name]))
    return is_overridden


def _absent_column(column: Column, index: pd.Index) -> pd.Series:
    if column.type == "text":
        return as_series(pa.repeat(pa.scalar(column.blank, pa.large_string()), len(index)), index)
    return pd.Series(column.blank, index, dtype=float)


def converted(column: Column, cells: pd.Series, commas: CommaRole) -> tuple[object, Faults]:
    """Return the values of a column's cells, and their faults."""
    codes, distinct = factorize(as_texts(cells))  # each text is converted once
    values: object
    if column.type == "text":
        words, faults = _words(column, distinct)
        values = pd.array(words.take(codes), dtype="str")
    else:
        numbers, faults = _numbers(column, distinct, commas)
        values = numbers[codes]
    positions = np.flatnonzero(np.isin(codes, list(faults))).tolist() if faults else []
    return values, {position: faults[codes[position]] for position in positions}


def blank_cells(cells: pd.Series) -> pd.Series:
    """Return which cells are empty, or hold only a dash."""
    return pd.Series(are_blank(as_texts(cells)), cells.index)


def _words(column: Column, texts: Texts) -> tuple[pa.Array, Faults]:
    """Return each text as its column takes it: as it is, as one of the choices, or as null."""
    if column.choices or column.classify:
        special = np.ones(len(texts), dtype=bool)
    else:
        special = are_blank(texts) | np.asarray(pc.starts_with(texts, "#"))
    if not special.any():
        return texts, {}
    choices = spellings(column.choices)
    words: list[object] = []
    faults: Faults = {}
    positions = np.flatnonzero(special).tolist()
    for position, text in zip(positions, texts.filter(special).to_pylist(), strict=True):
        word: object = choices.get(header_key(text)) if choices else text
        if column.classify:
            word = column.classify(text)
        if is_blank(text):
            word = column.default
            if column.required:
                faults[position] = blank_message(column)
        elif text.startswith("#") and (fault := _spreadsheet_fault(text)):
            faults[position] = fault
        elif word is None:
            faults[position] = Message(
                "choice-unknown",
                '"{cell}" is unknown{hint}',
                cell=_shortened(text),
                hint=suggestion(text, column.choices),
            )
        words.append(word)
    return pc.replace_with_mask(texts, special, pa.array(words, texts.type)), faults


def _numbers(column: Column, texts: Texts, commas: CommaRole) -> tuple[Floats, Faults]:
    values = _bare_numbers(column, texts, commas)
    blank = np.zeros(len(texts), dtype=bool)
    faults: Faults = {}
    unparsed = np.flatnonzero(np.isnan(values))
    for position, text in zip(unparsed.tolist(), texts.take(unparsed).to_pylist(), strict=True):
        if is_blank(text):
            blank[position] = True
            if column.required:
                faults[position] = blank_message(column)
            continue
        try:
            values[position] = column.parse(text, commas)
        except ValueError as error:
            faults[position] = _spreadsheet_fault(text) or cell_message(text, error)
    for position in np.flatnonzero(column.out_of_range(values)).tolist():
        faults[position] = column.range_message(texts[position].as_py(), values[position])
    values[blank] = column.blank
    return values, faults


def _bare_numbers(column: Column, texts: Texts, commas: CommaRole) -> Floats:
    """Return the value of each text that is nothing but a number, and NaN for `Column.parse`."""
    values = np.full(len(texts), np.nan)
    if commas == "decimal" or column.type == "year":
        return values
    bare = matches(texts, _BARE_NUMBER)
    values[bare] = texts.filter(bare).cast(pa.float64())
    values[np.isinf(values)] = np.nan
    if column.type == "degrees":
        values[values > 360] = np.nan  # it may be degrees, minutes and seconds run together
    return values


def blank_message(column: Column) -> Message:
    """Return the error for a blank cell in a column that needs a value."""
    return Message("blank", "is blank{meaning}", meaning=column.meaning)


def cell_message(cell: str, error: ValueError) -> Message:
    """Return a whole message: the cell in quotation marks, and then a parser's error."""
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


def report_faults(
    cells: pd.DataFrame,
    faults: Mapping[int, Message],
    column: str | None,
    problems: Problems,
    severity: Severity = "error",
) -> None:
    """Add a problem for the row at each position in `faults`."""
    rows = cells.iloc[list(faults)].to_dict("records") if faults else []
    for row, message in zip(rows, faults.values(), strict=True):
        problems.extend([Problem.of_row(row, column, message, severity)])
