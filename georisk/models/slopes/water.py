"""From rain to the depth of water Hw above the slip plane: by tanks, the index or a line.

The compiled tanks are imported where they are used, so that reading a study does not load Numba.
"""

from collections import defaultdict

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats, Indices
from georisk.models.slopes.inputs import POSITIONS, TANK_RATES, SlopeSettings
from georisk.models.slopes.storms import HOURS, running_day_mm

# The default tanks have forgotten nearly all rain that is older than this.
MEMORY_HOURS = 72

TANK_COLUMNS = (*TANK_RATES, "drain_per_h")
# Where the values of `own_tanks` stand among `tanks.Parameters`: all but the two losses.
_PER_TANK_PARAMETERS = [0, 1, 2, 3, 4, 6, 7, 8]
WATER_COLUMNS = (
    *TANK_COLUMNS,
    "tank_position",
    "own_tanks",
    "evapotranspiration_mm_per_day",
    "effective_porosity",
    "base_water_m",
    "saturating_rain_mm",
    "storm_shares",
)


def peak_water_m(rows: pd.DataFrame, totals_mm: Floats, settings: SlopeSettings) -> Floats:
    """Return the deepest water [row, total] in each row's design storm of each daily total."""
    storage_mm = np.zeros((len(rows), len(totals_mm)))
    for (storm, by_index), members in _rows_by_storm(rows).items():
        shares = np.frombuffer(storm).copy()
        if by_index:
            from georisk.models.slopes.index_tanks import index_mm

            losses, case_of_row = _distinct_losses(rows.iloc[members])
            rain_mm = np.outer(shares, totals_mm)
            peaks_mm = np.array([index_mm(rain_mm, *loss).max(axis=0) for loss in losses])
        else:
            from georisk.models.slopes.tanks import peak_storage

            parameters, positions, case_of_row = _distinct_tanks(rows.iloc[members], settings)
            peaks_mm = peak_storage(parameters, positions, shares, totals_mm.copy(), refinement=1)
        storage_mm[members] = peaks_mm[case_of_row]
    return _depth_m(rows, storage_mm, totals_mm)


def water_through_m(rows: pd.DataFrame, rain_mm: Floats, settings: SlopeSettings) -> Floats:
    """Return the depth [row, hour] at the end of each hour of the same rain, from empty tanks."""
    storage_mm = np.zeros((len(rows), len(rain_mm)))
    by_index = (rows["tank_position"] == "index").to_numpy()
    by_tanks = rows["saturating_rain_mm"].isna().to_numpy() & ~by_index
    if by_index.any():
        from georisk.models.slopes.index_tanks import index_mm

        losses, case_of_row = _distinct_losses(rows[by_index])
        series_mm = [index_mm(rain_mm[:, None], *loss)[:, 0] for loss in losses]
        storage_mm[by_index] = np.array(series_mm)[case_of_row]
    if by_tanks.any():
        from georisk.models.slopes.tanks import simulate

        parameters, positions, case_of_row = _distinct_tanks(rows[by_tanks], settings)
        series_mm = [
            simulate(tanks, rain_mm)[0][:, position]
            for tanks, position in zip(parameters, positions, strict=True)
        ]
        storage_mm[by_tanks] = np.array(series_mm)[case_of_row]
    return _depth_m(rows, storage_mm, running_day_mm(rain_mm))


def rise_m(storage_mm: Floats, effective_porosity: Floats | float) -> Floats:
    """Return how far the water table rises when the soil holds this much more water."""
    return storage_mm / 1000 / effective_porosity


def _rows_by_storm(rows: pd.DataFrame) -> dict[tuple[bytes, bool], list[int]]:
    """Group the rows that have tanks by their storm's shares, and by whether they use the index."""
    shares = rows["storm_shares"].tolist()
    by_index = (rows["tank_position"] == "index").tolist()
    groups = defaultdict(list)
    for row in np.flatnonzero(rows["saturating_rain_mm"].isna()).tolist():
        storm = np.asarray(shares[row], dtype=np.float64).tobytes()
        groups[storm, by_index[row]].append(row)
    return groups


def _evaporation_mm_h(rows: pd.DataFrame) -> Floats:
    # Rows of an early run lack this column, and `own_tanks` too.
    return np.broadcast_to(rows.get("evapotranspiration_mm_per_day", 0.0) / HOURS, len(rows))


def _distinct_losses(rows: pd.DataFrame) -> tuple[Floats, Indices]:
    """Return each distinct pair of drain (1/h) and evaporation (mm/h), and each row's case."""
    losses = np.column_stack([rows["drain_per_h"], _evaporation_mm_h(rows)])
    return np.unique(losses, axis=0, return_inverse=True)


def _distinct_tanks(rows: pd.DataFrame, settings: SlopeSettings) -> tuple[Floats, Indices, Indices]:
    """Return the distinct parameters [case, tank, parameter], their positions, and each row's case.

    Most slopes share the default tanks, which then run once.
    """
    of_slope = np.column_stack(
        [
            rows[list(TANK_COLUMNS)].to_numpy(np.float64),
            np.tile(settings.tank_outlets_mm, (len(rows), 1)),
            _evaporation_mm_h(rows),
        ]
    )
    parameters = np.repeat(of_slope[:, None], len(POSITIONS), axis=1)
    for row, stated in enumerate(rows.get("own_tanks", ())):
        if len(stated):
            by_tank = np.reshape(stated, (len(POSITIONS), -1))
            fallback = of_slope[row, _PER_TANK_PARAMETERS]
            parameters[row][:, _PER_TANK_PARAMETERS] = np.where(
                np.isnan(by_tank), fallback, by_tank
            )
    positions = pd.Index(POSITIONS).get_indexer(rows["tank_position"]).astype(np.int64)
    cases = np.column_stack([parameters.reshape(len(rows), -1), positions])
    _, first_row, case_of_row = np.unique(cases, axis=0, return_index=True, return_inverse=True)
    return parameters[first_row], positions[first_row], case_of_row


def _depth_m(rows: pd.DataFrame, storage_mm: Floats, day_mm: Floats) -> Floats:
    """Return the water's depth from the storage, or with `saturating_rain_mm` from a day's rain."""
    soil_m, base_m, porosity, saturating_mm = (
        rows[name].to_numpy(np.float64)[:, None]
        for name in ("soil_depth_m", "base_water_m", "effective_porosity", "saturating_rain_mm")
    )
    by_line_m = (soil_m - base_m) * day_mm / saturating_mm
    risen_m = np.where(np.isnan(saturating_mm), rise_m(storage_mm, porosity), by_line_m)
    return np.asarray(np.minimum(base_m + risen_m, soil_m))
