"""The tables that disclose what was wrong, what was read as what, and what was assumed."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import Problem
from georisk.core.schema import BOOLEAN, INTEGER, NUMBER, TEXT, TableSchema
from georisk.tables.assumed import FROM_STUDY, assumptions_among

PROBLEMS = TableSchema(
    "problems",
    "Warnings, and what was left out",
    {
        "severity": (TEXT, "`warning`, or `skipped` for an error passed over by `--skip-invalid`"),
        "asset_id": (TEXT, "the asset concerned, if one is"),
        "option": (TEXT, "its option, or `as_is`"),
        "file": (TEXT, "where"),
        "row": (INTEGER, "as a spreadsheet numbers it"),
        "column": (TEXT, "or key"),
        "message": (TEXT, "what is the matter, in English"),
        "message_ja": (TEXT, "the same in Japanese"),
        "code": (TEXT, "a name for the cause, which stays the same when the wording changes"),
        "values": (TEXT, "what the message says of this case, as a JSON object"),
        "value_yen": (NUMBER, "of the assets concerned; for a slope, its largest cost"),
    },
)
COLUMNS = TableSchema(
    "columns",
    "Each column of each table that was read",
    {
        "file": (TEXT, "the table"),
        "header": (TEXT, "as the file has it; `column 1` where it has none"),
        "read_as": (TEXT, "our column, or `where` if it only chose rows; blank if it was not used"),
        "blank_rows": (INTEGER, "rows in which it is blank, or could not be read"),
        "unknown_rows": (INTEGER, "of those, the rows that say so, as 不明 or a width of 0 does"),
        "rows_left_out": (INTEGER, "rows that `where` left out by this column"),
    },
)
ASSUMPTIONS = TableSchema(
    "assumptions",
    "Each default that stood in for a value of your own",
    {
        "kind": (TEXT, "of the assets; for a table that is no register, its file"),
        "column": (TEXT, "what was lacking"),
        "value": (TEXT, "what stood in, or the rule that gave it"),
        "source": (TEXT, "where that comes from"),
        "assets": (INTEGER, "for how many assets, or rows of such a table"),
    },
)
# These two are stored for the other tables and the report, and not offered themselves.
COLUMN_USES = TableSchema(
    "column_uses",
    "As `columns`, for one stage",
    {**COLUMNS.columns, "default": (TEXT, "that the study gives for the blank rows")},
)
REGISTERS = TableSchema(
    "registers",
    "How much each register says of its assets",
    {
        "kind": (TEXT, "of the assets"),
        "file": (TEXT, "the register"),
        "assets": (INTEGER, "how many it has"),
        "alike": (BOOLEAN, "whether only hazard tells them apart"),
    },
)
DISCLOSED = (COLUMNS, ASSUMPTIONS, REGISTERS)


def problem_record(problem: Problem) -> dict[str, object]:
    """Return a problem as a row of `PROBLEMS`."""
    values = json.dumps(problem.message.plain_values, ensure_ascii=False)
    worded = {"message": str(problem.message), "message_ja": problem.message_ja}
    return vars(problem) | worded | {"code": problem.code, "values": values}


def stored_problem(record: Mapping[str, Any]) -> Problem:
    """Return the problem in a row of `PROBLEMS`. In a run without codes, its English is one."""
    english, values = record["message"], json.loads(record.get("values") or "{}")
    message = Message.restored(
        record.get("code") or english, english, record.get("message_ja") or english, values
    )
    names = ("file", "row", "column", "asset_id", "option", "severity", "value_yen")
    return Problem(message, *map(record.get, names))  # type: ignore[arg-type]


def disclosure(
    assets: dict[str, pd.DataFrame], by_stage: list[pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """Return the `DISCLOSED` tables, from each kind's assets and each stage's `COLUMN_USES`."""
    uses = pd.concat([COLUMN_USES.empty(), *by_stage], ignore_index=True)
    registers = [
        (kind, file, len(register), register["alike"].any())
        for kind, rows in assets.items()
        for file, register in rows.groupby("source_file")
    ]
    return {
        "columns": _columns(uses),
        "assumptions": _assumptions(assets, uses),
        "registers": pd.DataFrame(registers, columns=list(REGISTERS.columns)),
    }


def _columns(uses: pd.DataFrame) -> pd.DataFrame:
    """Return the table `columns`. Of a file that was read several times, any use counts."""
    uses = uses[uses["header"].notna()]
    by_column = uses.groupby(["file", "header"], sort=False)
    is_never_read = ~by_column["read_as"].transform("any")
    uses = uses.assign(order=by_column.ngroup())[uses["read_as"].notna() | is_never_read]
    uses = uses.drop_duplicates(list(COLUMNS.columns)).sort_values("order", kind="stable")
    return uses[list(COLUMNS.columns)].reset_index(drop=True)


def _assumptions(assets: dict[str, pd.DataFrame], uses: pd.DataFrame) -> pd.DataFrame:
    """Return the table `assumptions`: the assets' marks, and the defaults of other tables."""
    lines = [
        (kind, *assumption, int(rows[assumption.mark].sum()))
        for kind, rows in assets.items()
        for assumption in assumptions_among(rows.columns)
    ]
    registers = {file for rows in assets.values() for file in rows["source_file"].unique()}
    files = uses["file"].str.replace("#[^#]*$", "", regex=True)  # without their sheets
    defaults_elsewhere = uses[uses["default"].notna() & ~files.isin(registers)]
    lines += dict.fromkeys(
        (use.file, use.read_as, use.default, FROM_STUDY, use.blank_rows)
        for use in defaults_elsewhere.itertuples()
    )
    table = pd.DataFrame(lines, columns=list(ASSUMPTIONS.columns))
    table = table[table["assets"] > 0]
    return table.sort_values(["kind", "column", "value", "source"], ignore_index=True)
