"""Check assets with a bad cell further, so that one round of errors names all that they lack.

Their bad cells are blanked first. An error that only follows from such a blank is an echo of the
cell's own error, and is left out.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

import pandas as pd

from georisk.core.problems import Problem
from georisk.tables.columns import Column

FAULTY = "faulty"  # the column that names a row's bad columns, with spaces between

# By an error's code: the columns, besides its own, in which another value could have avoided it.
RELATED_COLUMNS = {
    "address-not-found": ("lat", "lon", "hazard_id"),
    "gazetteer-needed": ("lat", "lon", "hazard_id"),
    "amplification-needed": ("arv", "avs30_m_s", "lat", "lon"),
    "base-water-too-deep": ("soil_depth_m",),
    "blank-detour": ("detour_km", "detour_minutes", "closed_road_days"),
    "blank-is-value": ("built_year", "structure", "use"),
    "blank-position": ("lat", "lon", "datum"),
    "blank-restoration": ("slide_volume_m3", "length_m"),
    "blank-section": ("section_file",),
    "blank-value": ("floor_area_m2", "height_m", "storage_m3"),
    "blank-water-table": ("fallback_water_table_m", "dry_hole"),
    "cell-all-water": ("arv", "avs30_m_s"),
    "fragility-no-loss-ratio": ("event_tree",),
    "position-needed": ("lat", "lon", "hazard_id"),
}


def with_bad_cells_blank(
    assets: pd.DataFrame, errors: Iterable[Problem], columns: Sequence[Column]
) -> pd.DataFrame:
    """Return the assets with their bad cells blanked, and named in the column `FAULTY`.

    A row with a bad id, or one that is wrong as a whole, is left out: no cell of it can be trusted.
    """
    columns_in_error = defaultdict(set)
    for error in errors:
        columns_in_error[error.file, error.row].add(error.column)
    bad_columns = []  # of each row; None stands for the whole row
    for unread, file, row in assets[[FAULTY, "source_file", "source_row"]].to_numpy().tolist():
        names = {*unread.split(), *columns_in_error[file, row]}
        if names & {"lat", "lon"}:
            names |= {"lat", "lon"}
        bad_columns.append(names)
    blanked = {}
    for column in columns:
        is_bad = [column.name in names for names in bad_columns]
        blanked[column.name] = assets[column.name].mask(is_bad, column.blank)
    blanked[FAULTY] = [" ".join(sorted(filter(None, names))) for names in bad_columns]
    is_trusted = [names.isdisjoint({None, "asset_id"}) for names in bad_columns]
    return assets.assign(**blanked)[is_trusted]


def without_echoes(errors: Iterable[Problem], assets: pd.DataFrame) -> list[Problem]:
    """Return the errors that do not merely follow from a bad cell of their asset."""
    bad_columns = dict(zip(assets["asset_id"].tolist(), assets[FAULTY].tolist(), strict=True))

    def is_echo(error: Problem) -> bool:
        if (error.code, error.column) == ("blank-tree-input", "value_yen"):
            return True  # the value was to be estimated from the asset's size
        return not _columns_behind(error).isdisjoint(bad_columns.get(error.asset_id, "").split())

    return [error for error in errors if not is_echo(error)]


def _columns_behind(error: Problem) -> set[str | None]:
    """Return the columns that an error depends on: its own, its code's, and any in its values."""
    columns = {error.column, *RELATED_COLUMNS.get(error.code, ())}
    for value in error.message.values.values():
        if type(value) is str:  # data such as "p_hit + p_miss"; wording is a `Phrase` or `Text`
            columns.update(re.findall(r"\w+", value))
    return columns
