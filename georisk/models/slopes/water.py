"""From rain to the depth of water Hw above the slip plane, by the tanks or by a straight line."""

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.models.slopes.inputs import POSITIONS, TANK_RATES, SlopeSettings
from georisk.models.slopes.storms import running_day_mm

# The default tanks have forgotten nearly all rain that is older than this.
MEMORY_HOURS = 72

TANK_COLUMNS = (*TANK_RATES, "drain_per_h")
WATER_COLUMNS = (
    *TANK_COLUMNS,
    "tank_position",
    "effective_porosity",
    "base_water_m",
    "saturating_rain_mm",
    "storm_shares",
)


def peak_water_m(rows: pd.DataFrame, totals_mm: Floats, settings: SlopeSettings) -> Floats:
    """[row, total]: the deepest water in each row's design storm of each daily total."""
    storage_mm = np.zeros((len(rows), len(totals_mm)))
    storms: dict[bytes, list[int]] = {}
    for row, (shares, line) in enumerate(
        zip(rows["storm_shares"], rows["saturating_rain_mm"], strict=True)
    ):
        if np.isnan(line):
            storms.setdefault(np.asarray(shares, dtype=np.float64).tobytes(), []).append(row)
    for storm, members in storms.items():
        from georisk.models.slopes.tanks import peak_storage

        parameters, positions, inverse = _distinct_tanks(rows.iloc[members], settings)
        peaks = peak_storage(
            parameters, positions, np.frombuffer(storm).copy(), totals_mm.copy(), 1
        )
        storage_mm[members] = peaks[inverse]
    return _depth_m(rows, storage_mm, totals_mm)


def water_through_m(rows: pd.DataFrame, rain_mm: Floats, settings: SlopeSettings) -> Floats:
    """[row, hour]: the depth at the end of each hour of the same rain, from empty tanks."""
    storage_mm = np.zeros((len(rows), len(rain_mm)))
    tanked = rows["saturating_rain_mm"].isna().to_numpy()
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


def _distinct_tanks(
    rows: pd.DataFrame, settings: SlopeSettings
) -> tuple[Floats, np.ndarray, np.ndarray]:
    """Most slopes share the default tanks, which then run once."""
    position = pd.Index(POSITIONS).get_indexer(rows["tank_position"])
    keys = np.column_stack([rows[list(TANK_COLUMNS)].to_numpy(np.float64), position])
    distinct, inverse = np.unique(keys, axis=0, return_inverse=True)
    outlets = np.tile(settings.tank_outlets_mm, (len(distinct), 1))
    parameters = np.ascontiguousarray(np.hstack([distinct[:, :-1], outlets]))
    return parameters, distinct[:, -1].astype(np.int64), inverse


def _depth_m(rows: pd.DataFrame, storage_mm: Floats, day_mm: Floats) -> Floats:
    soil_m, base_m, porosity, saturating_mm = (
        rows[name].to_numpy(np.float64)[:, None]
        for name in ("soil_depth_m", "base_water_m", "effective_porosity", "saturating_rain_mm")
    )
    line_m = (soil_m - base_m) * day_mm / saturating_mm
    rise = np.where(np.isnan(saturating_mm), rise_m(storage_mm, porosity), line_m)
    return np.asarray(np.minimum(base_m + rise, soil_m))
