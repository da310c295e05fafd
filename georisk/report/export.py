"""A run's tables as CSV, xlsx or GeoPackage."""

import json
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError
from georisk.report.geopackage import geopackage
from georisk.report.workbook import workbook
from georisk.results.catalogue import PUBLISHED
from georisk.results.reader import read_table
from georisk.results.stored import StoredRun

SUFFIXES = (".csv", ".xlsx", ".gpkg")

# Japanese Excel also takes the full-width signs as the start of a formula.
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?([eE][+-]?\d+)?", re.ASCII)
# Text that Excel turns into another number, or a date, as it opens a CSV file.
_MISREAD = r"0\d+|\d{12,}|\d+[eE]\d+|\d+\.\d*0|\d{1,4}[-/]\d{1,2}([-/]\d{1,4})?"


class Export(NamedTuple):
    """An export is the file's bytes, and what to tell the user of them."""

    data: bytes
    rows: dict[str, int]  # by table
    cautions: list[str]


def export_tables(run: StoredRun, suffix: str, names: Sequence[str] = ()) -> Export:
    """Return the named tables as a file of this suffix.

    With no names, a workbook has every published table that has rows, and the others `ranking`.
    """
    if suffix == ".csv" and len(set(names)) > 1:
        raise InputError.at(
            Message("csv-one-table", "a CSV file holds one table; use .xlsx for several"),
            column="--table",
        )
    if suffix == ".xlsx" and not names:
        published = {schema.name: read_table(run, schema.name) for schema in PUBLISHED}
        tables = {name: table for name, table in published.items() if len(table)}
    else:
        tables = {name: read_table(run, name) for name in names or ["ranking"]}
    tables = {name: _with_lists_as_json(table) for name, table in tables.items()}
    rows = {name: len(table) for name, table in tables.items()}
    if suffix == ".csv":
        (table,) = tables.values()
        return Export(_csv(table), rows, _cautions_about_ids(table))
    about = about_run(run)
    if suffix == ".xlsx":
        return Export(workbook(tables, about), rows, [])
    places = read_table(run, "ranking").set_index("asset_id")[["lon", "lat"]]
    description = "\n".join(f"{label}: {text}" for label, text in about)
    return Export(geopackage(tables, places, description), rows, [])


def about_run(run: StoredRun) -> list[tuple[str, str]]:
    """Return labelled lines that say which run a file came from, and whose data it rests on."""
    manifest = run.manifest
    return [
        ("study", manifest["settings"]["name"]),
        *((key, manifest[key]) for key in ("run_id", "created_at")),
        ("georisk", manifest["versions"]["georisk"]),
        *(("credit", credit) for credit in manifest["credits"]),
    ]


def _with_lists_as_json(table: pd.DataFrame) -> pd.DataFrame:
    def as_json(cell: object) -> object:
        if isinstance(cell, np.ndarray):
            return json.dumps(cell.tolist(), ensure_ascii=False)
        return cell

    mixed = [name for name, dtype in table.dtypes.items() if dtype == np.dtype(object)]
    return table.assign(**{name: table[name].map(as_json) for name in mixed})


def _inert(cell: object) -> object:
    """Put an apostrophe before text that would run as a formula, as CSV cannot mark it as text."""
    is_formula = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if is_formula else cell


def without_formulas(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table in which no cell would run as a formula in a spreadsheet."""

    def inert_column(cells: pd.Series) -> pd.Series:
        has_formula = any(_inert(cell) is not cell for cell in cells.unique().tolist())
        return cells.map(_inert) if has_formula else cells

    texts = [name for name, dtype in table.dtypes.items() if dtype.kind == "O"]
    return table.assign(**{name: inert_column(table[name]) for name in texts})


def _csv(table: pd.DataFrame) -> bytes:
    table = without_formulas(table)
    header = [_inert(name) for name in table.columns]
    # Without the byte-order mark, Japanese Excel reads the file as Shift JIS.
    return str(table.to_csv(index=False, header=header, lineterminator="\r\n")).encode("utf-8-sig")


def _cautions_about_ids(table: pd.DataFrame) -> list[str]:
    if "asset_id" not in table:
        return []
    misread = table["asset_id"][table["asset_id"].astype("str").str.fullmatch(_MISREAD, na=False)]
    return [
        Phrase(
            'Excel will read ids such as "{example}" as numbers or dates; .xlsx keeps them as '
            "they are",
            example=example,
        )
        for example in misread.head(1)
    ]
