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
    """Add `own_tanks`, and give uncalibrated slopes the `tank_position` that the settings name.

    A cell of `own_tanks` is [position, parameter] laid flat, with NaN where nothing is stated. It
    is empty for a slope that the table of tanks does not mention.
    """
    has_tanks = rows["saturating_rain_mm"].isna()
    linked = has_tanks & (rows["tank_position"] != "index")
    parameters = _read_parameters(rows["asset_id"][linked], context)
    unstated = np.zeros(0)
    cells = (parameters.get(asset_id, unstated) for asset_id in rows["asset_id"].tolist())
    rows = rows.assign(own_tanks=np.fromiter(cells, object))

    position = context.settings.uncalibrated_tank
    if position == "lower" or context.settings.tank_outlets_mm != OUTLETS_MM:
        return rows
    default_rates = np.all([assumed_in(rows, name, BUILT_IN) for name in TANK_RATES], axis=0)
    uncalibrated = as_it_stands(rows, ~is_in(rows["asset_id"], parameters) & default_rates).eq(True)
    assumption = Assumption("tank_position", position, Phrase("for tanks that are not calibrated"))
    takes_setting = has_tanks & uncalibrated & assumed_in(rows, "tank_position", BUILT_IN)
    return assume(rows, takes_setting, assumption, position)


def _read_parameters(slope_ids: pd.Series, context: Context) -> dict[str, np.ndarray]:
    """Return the cells of `own_tanks` by slope, from the study's tables of tanks."""
    problems, keys = context.problems, ["asset_id", "tank_position"]
    read = partial(read_table, columns=OWN_TANK_COLUMNS, problems=problems)
    tables = problems.each(read, context.inputs["tanks"])
    if not tables:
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
        str(asset_id): tanks.droplevel(0).reindex(POSITIONS).to_numpy(np.float64).ravel()
        for asset_id, tanks in values.groupby(level=0)
    }
