"""A slope through a storm (Kamide's Fig. 10), as a table and as charts. Nothing here samples."""

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.chart import Axis, Chart, Series
from georisk.core.language import Text
from georisk.core.rows import AS_IS
from georisk.core.schema import INTEGER, NUMBER, TEXT, TableSchema
from georisk.hazard.rain.soil_water import soil_water_index
from georisk.models.kind import AssetResult, View
from georisk.models.slopes.inputs import SlopeSettings
from georisk.models.slopes.stability import Slopes
from georisk.models.slopes.storms import HOURS, LONGEST_WAIT_HOURS
from georisk.models.slopes.water import water_through_m

RETURN_PERIODS = (5, 500)  # those of the figure


def storm_table(asset: AssetResult) -> pd.DataFrame:
    """Return the slope's hours through each storm, as it stands and with each of its options."""
    tables = []
    for years in RETURN_PERIODS:
        total_mm = asset.level_at(years)
        for position, option in enumerate(asset.rows["option"]):
            hours = _through_storm(asset.rows.iloc[[position]], total_mm, asset.job.settings)
            table = pd.DataFrame(hours).assign(
                option=option,
                return_period_years=years,
                rain_daily_mm=total_mm,
                soil_water_index_mm=soil_water_index(hours["rain_hourly_mm"]),
            )
            tables.append(table)
    columns = [name for name in STORMS.schema.columns if name != "asset_id"]
    return pd.concat(tables, ignore_index=True)[columns]


def _through_storm(
    row: pd.DataFrame, total_mm: float, settings: SlopeSettings
) -> dict[str, Floats]:
    """Return one row's rain, water and stability by the hour, until well past the deepest water."""
    shares = np.asarray(row["storm_shares"].iloc[0], dtype=np.float64)
    # The index can only fall once the rain stops.
    wait_hours = HOURS if row["tank_position"].item() == "index" else LONGEST_WAIT_HOURS
    rain_mm = total_mm * np.pad(shares, (1, wait_hours))
    water_m = water_through_m(row, rain_mm, settings)
    last_hour = max(len(shares) + HOURS, int(water_m.argmax()) + HOURS // 2)
    rain_mm, water_m = rain_mm[: last_hour + 1], water_m[:, : last_hour + 1]
    slope = Slopes.of(row)
    return {
        "hour": np.arange(len(rain_mm)),
        "rain_hourly_mm": rain_mm,
        "water_depth_m": water_m[0],
        "safety_factor": slope.safety_factor(water_m)[0],
        "failure_probability": slope.fosm(water_m)[0],
    }


STORMS = View(
    TableSchema(
        "slope_storms",
        "A slope hour by hour through its 5-year and 500-year storms",
        {
            "asset_id": (TEXT, "the slope"),
            "option": (TEXT, "`as_is`, or the option"),
            "return_period_years": (INTEGER, "of the storm"),
            "rain_daily_mm": (NUMBER, "the storm's daily total"),
            "hour": (INTEGER, "since the rain began"),
            "rain_hourly_mm": (NUMBER, "in the hour that ends then"),
            "soil_water_index_mm": (NUMBER, "JMA's index for this rain, from empty tanks"),
            "water_depth_m": (NUMBER, "above the slip plane"),
            "safety_factor": (NUMBER, "at the mean strength"),
            "failure_probability": (NUMBER, "at that water depth, by FOSM"),
        },
    ),
    storm_table,
)


def charts(asset: AssetResult) -> list[Chart]:
    """Return a chart of water and one of stability for each storm, for the slope as it stands."""
    standing = asset.rows[asset.rows["option"] == AS_IS]
    time_axis = Axis(Text("Hours since the rain began", "降り始めからの時間 (h)"))
    rain = Text("Rain (mm/h)", "雨量 (mm/h)")
    water = Text("Water depth (m)", "地下水深 (m)")
    safety = Text("Safety factor", "安全率")
    failure = Text("Failure probability", "破壊確率")
    storm_charts = []
    for years in RETURN_PERIODS:
        total_mm = asset.level_at(years)
        storm = _through_storm(standing, total_mm, asset.job.settings)
        hour = storm["hour"]
        en = f"{years}-year storm, {total_mm:.0f} mm"
        ja = f"{years}年確率降雨 {total_mm:.0f} mm"
        storm_charts += [
            Chart(
                Text(f"{en}: water", f"{ja}：地下水"),
                time_axis,
                Axis(rain),
                [
                    Series(rain, hour - 0.5, storm["rain_hourly_mm"], "bars"),
                    Series(water, hour, storm["water_depth_m"], right_axis=True),
                ],
                right=Axis(water, limits=(0, 1.05 * asset.rows["soil_depth_m"].iloc[0])),
            ),
            Chart(
                Text(f"{en}: stability", f"{ja}：安定性"),
                time_axis,
                Axis(safety),
                [
                    Series(safety, hour, storm["safety_factor"]),
                    Series(failure, hour, storm["failure_probability"], right_axis=True),
                ],
                right=Axis(failure),
            ),
        ]
    return storm_charts
