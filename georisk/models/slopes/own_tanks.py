"""Which tank sets a slope's water, and the parameters that a study gives for each of the three."""

from functools import partial

import numpy as np
import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.problems import GIVEN_TWICE
from georisk.core.rows import as_it_stands, is_in
from georisk.models.kind import Context
from georisk.models.slopes.inputs import (
    OUTLET_NAMES,
    OUTLETS_MM,
    OWN_TANK_COLUMNS,
    POSITIONS,
    TANK_RATES,
)
from georisk.tables.assumed import BUILT_IN, Assumption, assume, assumed_in
from georisk.tables.table import read_table


def with_tanks(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """`own_tanks` is [position, parameter], NaN where not given; or empty."""
    tanked = rows["saturating_rain_mm"].isna()
    own = _read(rows["asset_id"][tanked & (rows["tank_position"] != "index")], context)
    none = np.zeros(0)
    rows = rows.assign(own_tanks=np.fromiter((own.get(i, none) for i in rows["asset_id"]), object))
    watched = context.settings.uncalibrated_tank
    if watched == "lower" or context.settings.tank_outlets_mm != OUTLETS_MM:
        return rows
    blank = np.all([assumed_in(rows, name, BUILT_IN) for name in TANK_RATES], axis=0)
    uncalibrated = as_it_stands(rows, ~is_in(rows["asset_id"], own) & blank).eq(True)
    assumption = Assumption("tank_position", watched, Phrase("for tanks that are not calibrated"))
    unplaced = tanked & uncalibrated & assumed_in(rows, "tank_position", BUILT_IN)
    return assume(rows, unplaced, assumption, watched)


def _read(slope_ids: pd.Series, context: Context) -> dict[str, np.ndarray]:
    problems, keys = context.problems, ["asset_id", "tank_position"]
    read = partial(read_table, columns=OWN_TANK_COLUMNS, problems=problems)
    if not (tables := problems.each(read, context.inputs["tanks"])):
        return {}
    table = pd.concat(tables, ignore_index=True)
    problems.error_at(table[table.duplicated(keys)], "tank_position", GIVEN_TWICE)
    problems.warn_at(
        table[~is_in(table["asset_id"], slope_ids)].drop_duplicates("asset_id"),
        "asset_id",
        Message("tanks-stray", "is no slope with tanks, so these parameters are not used"),
    )
    values = table.drop_duplicates(keys).set_index(keys)[[*TANK_RATES, *OUTLET_NAMES]]
    return {
        str(name): own.droplevel(0).reindex(POSITIONS).to_numpy(np.float64).ravel()
        for name, own in values.groupby(level=0)
    }
