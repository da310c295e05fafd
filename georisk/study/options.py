"""Options: each is a copy of its asset's row with some cells changed."""

from dataclasses import replace

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import Problems, suggestion
from georisk.core.rows import AS_IS, CARRIED, ORIGIN, is_in
from georisk.core.schema import INTEGER, NUMBER, TEXT, TableSchema
from georisk.models.kind import AssetKind
from georisk.models.registry import KINDS
from georisk.study.columns import OPTION_COLUMNS, POSITION_FORMS, register_columns
from georisk.tables.assumed import ASSUMED, unmarked
from georisk.tables.columns import Column
from georisk.tables.directions import check_keys
from georisk.tables.files import SourceFile
from georisk.tables.numbers import is_blank
from georisk.tables.table import checked_table, read_cells

OPTION_COSTS = TableSchema(
    "option_costs",
    "What each option costs, as given",
    {
        "asset_id": (TEXT, "the asset"),
        "option": (TEXT, "the option"),
        "cost_yen": (NUMBER, "paid now"),
        "annual_upkeep_yen": (NUMBER, "paid each year"),
        "service_life_years": (NUMBER, "blank if it lasts the horizon"),
        "ageing_per_year": (NUMBER, "blank if it does not age"),
        "required": (TEXT, "`yes`, `no` or blank"),
        "source_file": (TEXT, "where it was read"),
        "source_row": (INTEGER, "its row there"),
    },
)


def read_options(
    kind: AssetKind, assets: pd.DataFrame, files: list[SourceFile], problems: Problems
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows that the options of these assets make, and the options' costs."""
    columns = [*OPTION_COLUMNS, *_changeable(kind)]
    read = problems.each(lambda file: _read_file(file, kind, columns, assets, problems), files)
    tables = [table for table in read if table is not None]
    if not tables:
        return assets.iloc[:0], OPTION_COSTS.empty()
    options = pd.concat(tables, ignore_index=True)
    options = options[~options["invalid"]]
    reserved = options["option"] == AS_IS
    repeated = options.duplicated(["asset_id", "option"], keep=False)
    for wrong, reason in (
        (
            reserved,
            Message(
                "option-name-reserved",
                '"{name}" is kept for the asset as it stands; choose another name',
                name=AS_IS,
            ),
        ),
        (repeated, Message("option-twice", "this asset has two options of this name")),
    ):
        # Under no name that a sound row has, so that skipping it skips nothing else.
        problems.error_at(options[wrong].replace({"option": {AS_IS: ""}}), "option", reason)
    required = options[(options["required"] == "yes") & ~reserved & ~repeated]
    problems.error_at(
        required[required.duplicated("asset_id", keep=False)],
        "required",
        Message(
            "required-twice",
            "an asset gets one option at most; to require two works, list the pair as one",
        ),
    )
    usable = assets[~assets["invalid"]].set_index("asset_id", drop=False)
    options = options[~reserved & ~repeated & is_in(options["asset_id"], usable.index)]
    rows = usable.loc[options["asset_id"]].set_axis(options.index)
    for name in options.columns.intersection(rows.columns):
        rows[name] = options[name].fillna(rows[name])
        rows = unmarked(rows, options[name].notna(), name)
    _warn_of_overridden(options, rows, columns, problems)
    return rows, options[list(OPTION_COSTS.columns)]


def check_owners(files: list[SourceFile], asset_ids: pd.Series, problems: Problems) -> None:
    """Every option must belong to some asset of the study."""
    of_any_kind = [column for kind in KINDS.values() for column in _changeable(kind)]
    for file in files:
        with problems.collecting():
            check_keys(file.source, [*of_any_kind, *OPTION_COLUMNS], file.name)
            cells = read_cells(file, OPTION_COLUMNS, Problems(), check_spelling=False).text
            problems.error_at(
                cells[~is_in(cells["asset_id"], asset_ids)],
                "asset_id",
                lambda row: Message(
                    "option-without-asset",
                    'no asset "{asset_id}" in any register of this study',
                    asset_id=row["asset_id"],
                ),
            )


def _read_file(
    file: SourceFile,
    kind: AssetKind,
    columns: list[Column],
    assets: pd.DataFrame,
    problems: Problems,
) -> pd.DataFrame | None:
    """One table may hold the options of every kind, so a header is judged only where it is used."""
    read = read_cells(file, columns, problems, check_spelling=False)
    cells = read.text[is_in(read.text["asset_id"], assets["asset_id"].dropna())]
    cells = cells.drop(columns=[name for name in cells if name.startswith(ASSUMED)])
    if cells.empty:
        return None
    own = [column.name for column in columns]
    also_read = [name for name in cells if name.startswith(CARRIED)]
    foreign = cells.columns.difference([*own, *also_read, *ORIGIN, "invalid"])
    carried = [name for name in foreign if CARRIED + name in assets]
    for name in foreign.difference(carried):
        filled = ~cells[name].map(is_blank).astype(bool)
        reason = Message(
            "option-column-unknown",
            '{kind} have no such column to change, "{column}"{hint}',
            kind=kind.name,
            column=name,
            hint=suggestion(name, own),
        )
        problems.error_at(cells[filled], name, reason)
        cells["invalid"] |= filled
    present = [column for column in columns if column.name in cells or column in OPTION_COLUMNS]
    cells = cells.drop(columns=foreign.difference(carried))
    table = checked_table(read._replace(text=cells), present, file.name, problems)
    return table.rename(columns={name: CARRIED + name for name in carried})


def _warn_of_overridden(
    options: pd.DataFrame, rows: pd.DataFrame, columns: list[Column], problems: Problems
) -> None:
    """A blank cell leaves the asset's own, so an option cannot clear the one that is in its way."""
    for column in columns:
        for other in column.overridden_by if column.name in options else ():
            hidden = options[column.name].notna() & rows[other].notna()
            if other in options:
                hidden &= options[other].isna()
            message = Message(
                "option-overridden",
                "has no effect on `{other}`, which the asset gives itself; change that too",
                other=other,
            )
            problems.warn_at(options[hidden], column.name, message)


def _changeable(kind: AssetKind) -> list[Column]:
    taken = {column.name for column in (*OPTION_COLUMNS, *POSITION_FORMS)}
    return [
        replace(column, required=False, default=None, usual=False)
        for column in register_columns(kind)
        if column.name not in taken
    ]
