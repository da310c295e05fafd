"""From rain to the depth of water Hw above the slip plane: by tanks, the index or a line."""

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.hazard.rain.soil_water import soil_water_index
from georisk.models.slopes.inputs import POSITIONS, TANK_RATES, SlopeSettings
from georisk.models.slopes.storms import HOURS, running_day_mm

# The default tanks have forgotten nearly all rain that is older than this.
MEMORY_HOURS = 72

TANK_COLUMNS = (*TANK_RATES, "drain_per_h")
_OWN = [0, 1, 2, 3, 4, 6, 7, 8]  # the parameters that `own_tanks` holds: all but the drain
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
    """[row, total]: the deepest water in each row's design storm of each daily total."""
    storage_mm = np.zeros((len(rows), len(totals_mm)))
    storms: dict[tuple[bytes, bool], list[int]] = {}
    by_index = (rows["tank_position"] == "index").tolist()
    for row, (shares, line) in enumerate(
        zip(rows["storm_shares"], rows["saturating_rain_mm"], strict=True)
    ):
        if np.isnan(line):
            storm = np.asarray(shares, dtype=np.float64).tobytes()
            storms.setdefault((storm, by_index[row]), []).append(row)
    for (storm, indexed), members in storms.items():
        shares = np.frombuffer(storm).copy()
        if indexed:
            index_mm, inverse = _distinct_indexes(rows.iloc[members], np.outer(totals_mm, shares))
            peaks = index_mm.max(axis=-1)
        else:
            from georisk.models.slopes.tanks import peak_storage

            parameters, positions, inverse = _distinct_tanks(rows.iloc[members], settings)
            peaks = peak_storage(parameters, positions, shares, totals_mm.copy(), 1)
        storage_mm[members] = peaks[inverse]
    return _depth_m(rows, storage_mm, totals_mm)


def water_through_m(rows: pd.DataFrame, rain_mm: Floats, settings: SlopeSettings) -> Floats:
    """[row, hour]: the depth at the end of each hour of the same rain, from empty tanks."""
    storage_mm = np.zeros((len(rows), len(rain_mm)))
    indexed = (rows["tank_position"] == "index").to_numpy()
    tanked = rows["saturating_rain_mm"].isna().to_numpy() & ~indexed
    if indexed.any():
        index_mm, inverse = _distinct_indexes(rows[indexed], rain_mm[None])
        storage_mm[indexed] = index_mm[inverse, 0]
    if tanked.any():
        from georisk.models.slopes.tanks import simulate

        parameters, positions, inverse = _distinct_tanks(rows[tanked], settings)
        series = [
            simulate(p, rain_mm)[0][:, tank] for p, tank in zip(parameters, positions, strict=True)
        ]
        storage_mm[tanked] = np.array(series)[inverse]
    return _depth_m(rows, storage_mm, running_day_mm(rain_mm))


def rise_m(storage_mm: Floats, effective_porosity: Floats | float) -> Floats:
    return storage_mm / 1000 / effective_porosity


def _evaporation_mm_h(rows: pd.DataFrame) -> Floats:
    """Rows that were stored before there was this column, or `own_tanks`, lack it."""
    return np.broadcast_to(rows.get("evapotranspiration_mm_per_day", 0.0) / HOURS, len(rows))


def _distinct_indexes(rows: pd.DataFrame, rain_mm: Floats) -> tuple[Floats, np.ndarray]:
    """[case, storm, hour] for rain [storm, hour], and each row's case."""
    losses = np.column_stack([rows["drain_per_h"], _evaporation_mm_h(rows)])
    distinct, inverse = np.unique(losses, axis=0, return_inverse=True)
    each = np.broadcast_to(rain_mm, (len(distinct), *rain_mm.shape))
    return soil_water_index(each, distinct[:, :1], distinct[:, 1:]), inverse


def _distinct_tanks(
    rows: pd.DataFrame, settings: SlopeSettings
) -> tuple[Floats, np.ndarray, np.ndarray]:
    """Most slopes share the default tanks, which then run once."""
    position = pd.Index(POSITIONS).get_indexer(rows["tank_position"])
    shared = np.column_stack(
        [
            rows[list(TANK_COLUMNS)].to_numpy(np.float64),
            np.tile(settings.tank_outlets_mm, (len(rows), 1)),
            _evaporation_mm_h(rows),
        ]
    )
    each = np.repeat(shared[:, None], 3, axis=1)
    for row, own in enumerate(rows.get("own_tanks", ())):
        if len(own):
            given = np.reshape(own, (3, -1))
            each[row][:, _OWN] = np.where(np.isnan(given), each[row][:, _OWN], given)
    keys = np.column_stack([each.reshape(len(rows), -1), position])
    distinct, inverse = np.unique(keys, axis=0, return_inverse=True)
    return distinct[:, :-1].reshape(-1, *each.shape[1:]), distinct[:, -1].astype(np.int64), inverse


def _depth_m(rows: pd.DataFrame, storage_mm: Floats, day_mm: Floats) -> Floats:
    soil_m, base_m, porosity, saturating_mm = (
        rows[name].to_numpy(np.float64)[:, None]
        for name in ("soil_depth_m", "base_water_m", "effective_porosity", "saturating_rain_mm")
    )
    line_m = (soil_m - base_m) * day_mm / saturating_mm
    rise = np.where(np.isnan(saturating_mm), rise_m(storage_mm, porosity), line_m)
    return np.asarray(np.minimum(base_m + rise, soil_m))
