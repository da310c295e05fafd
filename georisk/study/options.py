"""Options: each is a copy of its asset's row with some cells changed."""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import InputError, Problems, suggestion
from georisk.core.rows import AS_IS, CARRIED, ORIGIN, is_in
from georisk.core.schema import INTEGER, NUMBER, TEXT, TableSchema
from georisk.models.kind import AssetKind
from georisk.models.registry import KINDS
from georisk.models.uncertainty import LOG_SDS
from georisk.study.columns import COST, OPTION_COLUMNS, POSITION_FORMS, UPKEEP, register_columns
from georisk.study.load import KindStudy
from georisk.study.rules import options_by_rule
from georisk.tables.assumed import ASSUMED, assume, unmarked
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


def standard_options(
    study: KindStudy, assets: pd.DataFrame, prepared: pd.DataFrame, problems: Problems
) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """The assets, marked with the prices assumed for them, and the options of each rule."""
    kind, tables = KINDS[study.kind], []
    columns = register_columns(kind), [*OPTION_COLUMNS, *_changeable(kind)]
    for rule in study.rules:
        with problems.collecting():
            tables.append(options_by_rule(rule, prepared, *columns, study.file_name, problems))
            assets = assume(assets, is_in(assets["asset_id"], tables[-1]["asset_id"]), rule.price)
    return assets, tables


def read_options(
    kind: AssetKind,
    assets: pd.DataFrame,
    files: list[SourceFile],
    by_rule: list[pd.DataFrame],
    problems: Problems,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows that the options of these assets make, and the options' costs."""
    columns = [*OPTION_COLUMNS, *_changeable(kind)]
    read = problems.each(lambda file: _read_file(file, kind, columns, assets, problems), files)
    tables = [table for table in read if table is not None]
    if not tables and not by_rule:
        return assets.iloc[:0], OPTION_COSTS.empty()
    options = _over_rules(tables, by_rule)
    unpriced = options["cost_yen"].isna() & ~options["invalid"]
    blank = Message("blank", "is blank{meaning}", meaning=COST.meaning)
    problems.error_at(options[unpriced], "cost_yen", blank)
    options = options[~options["invalid"] & ~unpriced].fillna({UPKEEP.name: UPKEEP.default})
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


def _over_rules(tables: list[pd.DataFrame], by_rule: list[pd.DataFrame]) -> pd.DataFrame:
    """A row that names a standard option replaces it, and takes its blank cells from it."""
    options = pd.concat([OPTION_COSTS.empty(), *tables, *by_rule], ignore_index=True)
    listed = pd.Series(options.index < sum(map(len, tables)))
    names = [options["asset_id"], options["option"]]
    if (replaced := ~listed & listed.groupby(names, dropna=False).transform("any")).any():
        rules = options[replaced].drop_duplicates(["asset_id", "option"])
        options = options.fillna(options[["asset_id", "option"]].merge(rules, how="left"))
    return options[~replaced].astype({"invalid": bool})


@lru_cache(maxsize=32)
def _owners(file: SourceFile, *identity: str) -> frozenset[str]:
    """The assets that a file has options for, so that the other kinds need not read it."""
    with suppress(InputError):
        cells = read_cells(file, OPTION_COLUMNS, Problems(), check_spelling=False).text
        return frozenset(cells["asset_id"].tolist())
    return frozenset()


def _read_file(
    file: SourceFile,
    kind: AssetKind,
    columns: list[Column],
    assets: pd.DataFrame,
    problems: Problems,
) -> pd.DataFrame | None:
    """One table may hold the options of every kind, so a header is judged only where it is used."""
    owners = _owners(replace(file, uses=[]), file.sha256, repr(file.source))
    if owners and owners.isdisjoint(assets["asset_id"].tolist()):
        return None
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
    # These two may yet come from a standard option.
    present = [
        replace(c, required=False, default=None) if c in (COST, UPKEEP) else c for c in present
    ]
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
    taken = {column.name for column in (*OPTION_COLUMNS, *POSITION_FORMS, *LOG_SDS)}
    return [
        replace(column, required=False, default=None, usual=False)
        for column in register_columns(kind)
        if column.name not in taken
    ]
