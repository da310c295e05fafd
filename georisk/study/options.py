"""Read the options. Each becomes a copy of its asset's row with some cells changed."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, Problems, suggestion
from georisk.core.rows import AS_IS, CARRIED, ORIGIN, is_in
from georisk.core.schema import INTEGER, NUMBER, TEXT, TableSchema
from georisk.models.kind import AssetKind
from georisk.models.registry import KINDS
from georisk.models.uncertainty import LOG_SDS
from georisk.study.columns import (
    ADDRESS,
    COST,
    OPTION_COLUMNS,
    POSITION_FORMS,
    PRIORITY,
    UPKEEP,
    register_columns,
)
from georisk.study.load import KindStudy
from georisk.study.rules import built_in_rules, options_by_rule
from georisk.tables.assumed import ASSUMED, assume, unmarked
from georisk.tables.cells import blank_cells, blank_message
from georisk.tables.columns import Column, header_key
from georisk.tables.directions import check_keys
from georisk.tables.files import SourceFile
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
        "priority": (NUMBER, "of its asset; blank counts as 1"),
        "source_file": (TEXT, "where it was read"),
        "source_row": (INTEGER, "its row there"),
    },
)


def standard_options(
    study: KindStudy, assets: pd.DataFrame, completed: pd.DataFrame, problems: Problems
) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """Return the assets, marked with the prices assumed for them, and the options of each rule.

    The rules are tested on `completed`, the same assets with what is assumed filled in.
    """
    kind = KINDS[study.kind]
    asset_columns = register_columns(kind)
    if CARRIED + PRIORITY.name in assets:  # a rule means the user's own cells, such as 高
        asset_columns.remove(PRIORITY)
    option_columns = [*OPTION_COLUMNS, *_changeable(kind)]
    tables = []
    for rule in study.rules:
        with problems.collecting():
            options = options_by_rule(
                rule, completed, asset_columns, option_columns, study.file_name, problems
            )
            tables.append(options)
            if len(completed) and options.empty and rule not in built_in_rules(kind):
                message = Message("rule-unmatched", "no asset meets its `where`")
                problems.warn(message, study.file_name, column=rule.key())
            assets = assume(assets, is_in(assets["asset_id"], options["asset_id"]), rule.price)
    return assets, tables


def read_options(
    kind: AssetKind,
    assets: pd.DataFrame,
    files: list[SourceFile],
    rule_options: list[pd.DataFrame],
    problems: Problems,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows that the options of these assets make, and the options' costs."""
    columns = [*OPTION_COLUMNS, *_changeable(kind)]
    by_file = problems.each(lambda file: _read_file(file, kind, columns, assets, problems), files)
    file_options = [table for table in by_file if table is not None]
    if not file_options and not rule_options:
        return assets.iloc[:0], OPTION_COSTS.empty()
    options = _sound_options(_merge_with_rules(file_options, rule_options), problems)
    is_usable = ~assets["invalid"] & is_in(assets["asset_id"], options["asset_id"])
    usable = assets[is_usable].set_index("asset_id", drop=False)
    options = options[is_in(options["asset_id"], usable.index)]
    rows = usable.loc[options["asset_id"]].set_axis(options.index)
    for name in options.columns.intersection(rows.columns):
        rows[name] = options[name].fillna(rows[name])
        rows = unmarked(rows, options[name].notna(), name)
    for column in columns:
        if newer := options.columns.intersection(column.outdated_by).tolist():
            is_restated = options.reindex(columns=[column.name])[column.name].notna()
            is_outdated = options[newer].notna().any(axis=1) & ~is_restated
            rows[column.name] = rows[column.name].mask(is_outdated)
    _warn_of_overridden(options, rows, columns, problems)
    options = options.assign(priority=usable.loc[options["asset_id"], "priority"].to_numpy())
    return rows, options[list(OPTION_COSTS.columns)]


def check_owners(files: list[SourceFile], asset_ids: pd.Series, problems: Problems) -> None:
    """Report each option that belongs to no asset of the study."""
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


def _sound_options(options: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Return the valid options that have a cost and a name of their own, and report the others."""
    unpriced = options["cost_yen"].isna() & ~options["invalid"]
    problems.error_at(options[unpriced], "cost_yen", blank_message(COST))
    options = options[~options["invalid"] & ~unpriced].fillna({UPKEEP.name: UPKEEP.default})
    reserved = options["option"] == AS_IS
    repeated = options.duplicated(["asset_id", "option"], keep=False)
    # An error under the name `as_is` would skip the asset itself.
    renamed = options.assign(option=options["option"].mask(reserved, ""))
    message = Message(
        "option-name-reserved",
        '"{name}" is kept for the asset as it stands; choose another name',
        name=AS_IS,
    )
    problems.error_at(renamed[reserved], "option", message)
    message = Message("option-twice", "this asset has two options of this name")
    problems.error_at(renamed[repeated], "option", message)
    options = options[~reserved & ~repeated]
    required = options[options["required"] == "yes"]
    message = Message(
        "required-twice",
        "an asset gets one option at most; to require two works, list the pair as one",
    )
    problems.error_at(required[required.duplicated("asset_id", keep=False)], "required", message)
    return options


def _merge_with_rules(
    file_options: list[pd.DataFrame], rule_options: list[pd.DataFrame]
) -> pd.DataFrame:
    """Return all options. A row that names a rule's option replaces it, but for its blank cells."""
    options = pd.concat([OPTION_COSTS.empty(), *file_options, *rule_options], ignore_index=True)
    from_file = pd.Series(options.index < sum(map(len, file_options)))
    names = [options["asset_id"], options["option"]]
    replaced = ~from_file & from_file.groupby(names, dropna=False).transform("any")
    if replaced.any():
        replaced_options = options[replaced].drop_duplicates(["asset_id", "option"])
        options = options.fillna(
            options[["asset_id", "option"]].merge(replaced_options, how="left")
        )
    return options[~replaced].astype({"invalid": bool})


def _is_for_other_kinds(file: SourceFile, asset_ids: pd.Series) -> bool:
    """Return whether a file has options, and none for these assets. Nothing is reported of it."""
    with suppress(InputError):
        unrecorded = replace(file, uses=[])
        cells = read_cells(unrecorded, OPTION_COLUMNS, Problems(), check_spelling=False).text
        return len(cells) > 0 and not is_in(cells["asset_id"], asset_ids).any()
    return False


def _read_file(
    file: SourceFile,
    kind: AssetKind,
    columns: list[Column],
    assets: pd.DataFrame,
    problems: Problems,
) -> pd.DataFrame | None:
    """Return a file's options for these assets, or None if it has none.

    One table may hold the options of every kind, so a header is judged only where it is used.
    """
    asset_ids = assets["asset_id"].dropna()
    if _is_for_other_kinds(file, asset_ids):
        return None
    whole_file = read_cells(file, columns, problems, check_spelling=False)
    cells = whole_file.text[is_in(whole_file.text["asset_id"], asset_ids)]
    cells = cells.drop(columns=[name for name in cells if name.startswith(ASSUMED)])
    if cells.empty:
        return None
    our_names = [column.name for column in columns]
    also_read = [name for name in cells if name.startswith(CARRIED)]
    others = cells.columns.difference([*our_names, *also_read, *ORIGIN, "invalid"])
    carried = [name for name in others if CARRIED + name in assets]  # the register has them too
    unknown = others.difference(carried)
    disowned = set(map(header_key, file.source.unused))
    for name in (name for name in unknown if header_key(name) not in disowned):
        filled = ~blank_cells(cells[name])
        message = Message(
            "option-column-unknown",
            '{kind} have no such column to change, "{column}"{hint}',
            kind=kind.name,
            column=name,
            hint=suggestion(name, our_names) or Phrase("; if it is a note, list it under `unused`"),
        )
        problems.error_at(cells[filled], name, message)
        cells["invalid"] |= filled
    present = [column for column in columns if column.name in cells or column in OPTION_COLUMNS]
    # These two may yet come from a standard option.
    present = [
        replace(c, required=False, default=None) if c in (COST, UPKEEP) else c for c in present
    ]
    known_cells = whole_file._replace(text=cells.drop(columns=unknown))
    table = checked_table(known_cells, present, file.name, problems)
    return table.rename(columns={name: CARRIED + name for name in carried})


def _warn_of_overridden(
    options: pd.DataFrame, rows: pd.DataFrame, columns: list[Column], problems: Problems
) -> None:
    """Warn where an option changes a column, but another of the asset's takes that one's place."""
    for column in columns:
        if column.name not in options:
            continue
        for other in column.overridden_by:
            overridden = options[column.name].notna() & rows[other].notna()
            if other in options:
                overridden &= options[other].isna()
            message = Message(
                "option-overridden",
                "has no effect on `{other}`, which the asset gives itself; change that too",
                other=other,
            )
            problems.warn_at(options[overridden], column.name, message)


def _changeable(kind: AssetKind) -> list[Column]:
    """Return the columns of a kind's register that an option may change."""
    of_the_asset = (*POSITION_FORMS, ADDRESS, *LOG_SDS, PRIORITY)
    fixed = {column.name for column in (*OPTION_COLUMNS, *of_the_asset)}
    return [
        replace(column, required=False, default=None, usual=False, needs="")
        for column in register_columns(kind)
        if column.name not in fixed
    ]
