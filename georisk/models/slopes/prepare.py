"""Check the slopes, and attach to each its storm, costs and event tree."""

from pathlib import Path

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, Problems
from georisk.core.rows import AS_IS, as_it_stands
from georisk.hazard.rain.hourly import read_hourly_rain
from georisk.loss.curves import YEARS_STOOD
from georisk.models import lives
from georisk.models.kind import Context
from georisk.models.slopes import costs, storms
from georisk.models.slopes.inputs import USUAL_YEARS, SlopeSettings
from georisk.models.slopes.own_tanks import with_tanks
from georisk.models.slopes.stability import Slopes, angle_used_deg
from georisk.tables.assumed import Assumption, assume

TREES = {name: Path(__file__).with_name(f"{name}.toml") for name in ("cut", "fill")}
# With a yearly strength, failure without rain counts in every year, and this much dominates.
SUSPECT_DRY_PROBABILITY = 0.05


def prepare(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Check the slopes, and add what their fragility and event trees need."""
    _check_water(rows, context.problems)
    standing = rows[rows["option"] == AS_IS]
    _warn_of_steep_slopes(standing, context.problems)
    _warn_of_dry_failure(standing, context.problems)
    observed_shares = _observed_shares(rows, context)
    rows = with_tanks(rows, context)
    rows = costs.with_costs(rows, context)
    rows = with_storms(rows, context.settings, observed_shares)
    if context.settings.strength == "fixed":
        rows = _with_years_stood(rows, context.problems)
    rows = lives.with_death_rate(rows, "occupants", lives.BELOW_SLOPE)
    trees = {name: path.read_text(encoding="utf-8") for name, path in TREES.items()}
    return rows.assign(tree=rows["slope_type"].map(trees))


def _observed_shares(rows: pd.DataFrame, context: Context) -> Floats | None:
    """Return the hourly shares of the study's observed storm, or None if it has no usable one."""
    asks_for_it = rows["storm"] == "observed"
    if not context.settings.observed_storm:
        remedy = Message(
            "observed-storm-missing",
            "is `observed`; name a file of hourly rain as slopes.observed_storm in study.toml",
        )
        context.problems.error_at(rows[asks_for_it], "storm", remedy)
        return None
    shares = None
    with context.problems.collecting():
        shares = _read_observed_storm(context)
    if not asks_for_it.any():
        context.problems.warn(
            Message(
                "observed-storm-unused", "is not used: no slope has `observed` in its column storm"
            ),
            "study.toml",
            column="slopes.observed_storm",
        )
    return shares


def _with_years_stood(rows: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    usual = Assumption("years_stood", str(USUAL_YEARS), Phrase("assumption, without a failure"))
    rows = assume(rows, rows["years_stood"].isna(), usual, USUAL_YEARS)
    years = as_it_stands(rows, rows["years_stood"]).fillna(rows["years_stood"])
    problems.error_at(
        rows[rows["years_stood"] != years],
        "years_stood",
        Message("option-changes-past", "is the slope's own history, which no option can change"),
    )
    return rows.assign(**{YEARS_STOOD: years})


def with_storms(
    rows: pd.DataFrame, settings: SlopeSettings, observed_shares: Floats | None = None
) -> pd.DataFrame:
    """Add `storm_shares`: each hour's share of the daily total in the row's storm."""
    shapes = {name: storms.design_storm(name, settings.storm_exponent) for name in storms.PEAK_TIME}
    shapes["observed"] = shapes["centre"] if observed_shares is None else observed_shares
    shares = [shapes[name] for name in rows["storm"].tolist()]
    return rows.assign(storm_shares=pd.Series(shares, index=rows.index, dtype=object))


def _check_water(rows: pd.DataFrame, problems: Problems) -> None:
    problems.error_at(
        rows[rows["base_water_m"] > rows["soil_depth_m"]],
        "base_water_m",
        lambda row: Message(
            "base-water-too-deep",
            "{base_water_m:g} is more than soil_depth_m, {soil_depth_m:g}",
            base_water_m=row["base_water_m"],
            soil_depth_m=row["soil_depth_m"],
        ),
    )
    problems.error_at(
        rows[rows["saturating_rain_mm"].notna() & (rows["drain_per_h"] > 0)],
        "drain_per_h",
        Message(
            "drain-without-tanks",
            "acts on the tanks, which saturating_rain_mm replaces; raise saturating_rain_mm "
            "instead",
        ),
    )


def _warn_of_steep_slopes(standing: pd.DataFrame, problems: Problems) -> None:
    steep = standing.assign(worst_deg=angle_used_deg(standing))
    problems.warn_at(
        steep[steep["angle_deg"] > steep["worst_deg"]],
        "angle_deg",
        lambda row: Message(
            "slope-too-steep",
            "{angle_deg:.3g} degrees is too steep for an infinite slope, which would find it "
            "safer than at {worst_deg:.0f}, so that angle is used. Rockfall and toppling are not "
            "counted; have this slope analysed by itself",
            angle_deg=row["angle_deg"],
            worst_deg=row["worst_deg"],
        ),
    )


def _warn_of_dry_failure(standing: pd.DataFrame, problems: Problems) -> None:
    water_m = standing[["base_water_m"]].to_numpy()
    with np.errstate(all="ignore"):  # rows with errors are still here
        slopes = Slopes.of(standing)
        dry = standing.assign(chance=slopes.fosm(water_m), factor=slopes.safety_factor(water_m))
    problems.warn_at(
        dry[dry["chance"] > SUSPECT_DRY_PROBABILITY],
        "cohesion_kpa",
        lambda row: Message(
            "slope-fails-dry",
            "the slope would fail with no rain with probability {chance:.2f} (safety factor "
            "{factor:.2f}), yet it stands; check its strength, angle and depth, or its loss is "
            "overstated",
            chance=row["chance"],
            factor=row["factor"],
        ),
    )


def _read_observed_storm(context: Context) -> Floats:
    request = context.settings.observed_storm
    rain = read_hourly_rain(context.files.expand(request), request, context.problems)
    storm = rain.iloc[storms.storm_window(rain.to_numpy())]
    if storm.isna().any():
        raise InputError.at(
            Message(
                "storm-hour-missing",
                "lacks the hour to {hour:%Y-%m-%d %H:%M}, within its largest storm; fill it in, "
                "or choose another storm",
                hour=storm.index[storm.isna()][0],
            ),
            request,
        )
    return storms.scaled_storm(storm.to_numpy())
