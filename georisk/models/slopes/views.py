"""A slope through a storm (Kamide's Fig. 10), as a table and as charts."""

import numpy as np
import pandas as pd

from georisk.core.chart import Axis, Chart, Series
from georisk.core.language import Text
from georisk.core.rows import AS_IS
from georisk.core.schema import INTEGER, NUMBER, TEXT, TableSchema
from georisk.hazard.rain.soil_water import soil_water_index
from georisk.models.kind import AssetResult, View
from georisk.models.slopes.stability import Slopes
from georisk.models.slopes.storms import HOURS, LONGEST_WAIT_HOURS
from georisk.models.slopes.water import water_through_m

RETURN_PERIODS = (5, 500)  # those of the figure


def storm_table(asset: AssetResult) -> pd.DataFrame:
    tables = []
    for years in RETURN_PERIODS:
        total_mm = asset.level_at(years)
        for index in range(len(asset.rows)):
            row = asset.rows.iloc[[index]]
            shares = np.asarray(row["storm_shares"].iloc[0], dtype=np.float64)
            # The index can only fall once the rain stops.
            wait_hours = HOURS if row["tank_position"].item() == "index" else LONGEST_WAIT_HOURS
            rain_mm = total_mm * np.pad(shares, (1, wait_hours))
            water_m = water_through_m(row, rain_mm, asset.job.settings)
            end = max(len(shares) + HOURS, int(water_m.argmax()) + HOURS // 2) + 1
            rain_mm, water_m = rain_mm[:end], water_m[:, :end]
            slope = Slopes.of(row)
            columns = {
                "option": row["option"].iloc[0],
                "return_period_years": years,
                "rain_daily_mm": total_mm,
                "hour": np.arange(len(rain_mm)),
                "rain_hourly_mm": rain_mm,
                "soil_water_index_mm": soil_water_index(rain_mm),
                "water_depth_m": water_m[0],
                "safety_factor": slope.safety_factor(water_m)[0],
                "failure_probability": slope.fosm(water_m)[0],
            }
            tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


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
    table = storm_table(asset)
    hours = Axis(Text("Hours since the rain began", "降り始めからの時間 (h)"))
    rain = Text("Rain (mm/h)", "雨量 (mm/h)")
    water = Text("Water depth (m)", "地下水深 (m)")
    safety = Text("Safety factor", "安全率")
    failure = Text("Failure probability", "破壊確率")
    drawn = []
    for years, storm in table[table["option"] == AS_IS].groupby("return_period_years"):
        total, x = storm["rain_daily_mm"].iloc[0], storm["hour"]
        en, ja = f"{years}-year storm, {total:.0f} mm", f"{years}年確率降雨 {total:.0f} mm"
        drawn += [
            Chart(
                Text(f"{en}: water", f"{ja}：地下水"),
                hours,
                Axis(rain),
                [
                    Series(rain, x - 0.5, storm["rain_hourly_mm"], "bars"),
                    Series(water, x, storm["water_depth_m"], right_axis=True),
                ],
                right=Axis(water, limits=(0, 1.05 * asset.rows["soil_depth_m"].iloc[0])),
            ),
            Chart(
                Text(f"{en}: stability", f"{ja}：安定性"),
                hours,
                Axis(safety),
                [
                    Series(safety, x, storm["safety_factor"]),
                    Series(failure, x, storm["failure_probability"], right_axis=True),
                ],
                right=Axis(failure),
            ),
        ]
    return drawn
