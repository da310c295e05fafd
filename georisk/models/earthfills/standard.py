"""The standard section and soil, which stand in for what a list of ponds does not give."""

import numpy as np
import pandas as pd
from pydantic import Field

from georisk.core.language import Phrase
from georisk.core.measures import nearest_round
from georisk.core.rows import REGISTER, as_it_stands
from georisk.core.settings import Settings
from georisk.tables.assumed import BUILT_IN, Assumption, assume, assumed_in

LOWEST_M = 1.0  # a lower pond is analysed as one of this height
DAM_M = 15.0  # from this height an embankment is a dam, under other rules
UNIFORM_M = 10_000.0  # a correlation length that gives a whole embankment one strength
_REFERENCE_HEIGHT_M = 5.0
STANDARD_POND = Phrase("the standard pond")


class StandardPond(Settings):
    crest_width_m: float = Field(2.0, ge=0, le=100, description="the crest's fixed part (assumed)")
    crest_width_per_height: float = Field(0.2, ge=0, le=2, description="its growth with height")
    least_crest_width_m: float = Field(3.0, ge=0.1, le=100, description="its least width")
    upstream_slope: float = Field(2.2, ge=0.2, le=10, description="median of 140 old earth dams")
    downstream_slope: float = Field(2.0, ge=0.2, le=10, description="likewise")
    foundation_depth_m: float = Field(2.0, ge=0, le=50, description="to firm ground (assumed)")
    freeboard_m: float = Field(1.0, ge=0, le=10, description="crest above water, fixed part (MAFF)")
    freeboard_per_height: float = Field(
        0.05, ge=0, le=0.5, description="its growth with height; in all at most half the height"
    )
    crest_length_per_height: float = Field(
        10.0, gt=0, le=1000, description="for the value of a pond with no length (assumed)"
    )
    unit_weight_kn_m3: float = Field(18.0, ge=10, le=30, description="of the fill (assumed)")
    cohesion_kpa: float = Field(
        28.0, gt=0, le=1000, description="mean c' of a pond 5 m high; fitted to Fukushima 2011"
    )
    cohesion_exponent: float = Field(
        0.5, ge=0, le=1, description="c' goes with this power of the height (assumed)"
    )
    cohesion_cov: float = Field(0.5, ge=0, le=1, description="from pond to pond (assumed)")
    friction_deg: float = Field(27.0, ge=0, le=55, description="mean φ', as of Aomori's pond fills")
    friction_cov: float = Field(0.15, ge=0, le=1, description="from pond to pond (assumed)")
    withstood_gal: float = Field(
        100.0, ge=0, le=500, description="soil that would slip below this is ruled out (assumed)"
    )
    p_breach: float = Field(
        0.01, ge=0, le=1, description="assumed; a few of 745 damaged ponds breached in Fukushima"
    )


def with_standard(rows: pd.DataFrame, standard: StandardPond) -> pd.DataFrame:
    """Fill each pond's blanks from the standard pond.

    This adds `screened`, where the soil is the standard one, and the `section_height_m` to analyse.
    An option keeps what was assumed for its pond, so that only the work itself makes a difference.
    """
    standing_row = as_it_stands(rows, pd.Series(np.arange(len(rows)), rows.index))
    standing = rows[["section_file", "height_m", "cohesion_kpa", "water_level_m"]]
    standing = standing.reset_index(drop=True).reindex(standing_row).set_axis(rows.index)
    has_no_drawing = standing["section_file"].isna() & standing["height_m"].notna()
    screened = has_no_drawing & standing["cohesion_kpa"].isna()
    # Like ponds share one analysis, unless their own water level ties them to their own height.
    shared = screened & standing["water_level_m"].isna()
    heights = rows["height_m"].mask(shared, nearest_round(rows["height_m"].clip(lower=LOWEST_M)))
    height = as_it_stands(rows, heights)
    rows = rows.assign(screened=screened, section_height_m=heights)

    rows["evidence"] = pd.Series(index=rows.index, dtype="str")
    is_filled = np.zeros(len(rows), dtype=bool)

    def fill(
        column: str, values: object, rule: str = "", where: pd.Series = has_no_drawing
    ) -> None:
        nonlocal rows
        blank = where & (rows[column].isna() | assumed_in(rows, column, BUILT_IN))
        assumption = Assumption(column, rule or f"{values:g}", STANDARD_POND)
        rows = assume(rows, blank, assumption, values)
        is_filled[blank.to_numpy()] = True

    width = standard.crest_width_m + standard.crest_width_per_height * height
    fill(
        "crest_width_m",
        width.clip(lower=standard.least_crest_width_m).round(2),
        f"{standard.crest_width_m:g} + {standard.crest_width_per_height:g} × height, "
        f"at least {standard.least_crest_width_m:g}",
    )
    freeboard = standard.freeboard_m + standard.freeboard_per_height * height
    fill(
        "water_level_m",
        np.maximum(height - freeboard, height / 2).round(2),
        f"{standard.freeboard_m:g} + {standard.freeboard_per_height:g} × height below the crest",
    )
    for column in ("upstream_slope", "downstream_slope", "foundation_depth_m", "unit_weight_kn_m3"):
        fill(column, getattr(standard, column))
    scale = (height / _REFERENCE_HEIGHT_M) ** standard.cohesion_exponent
    fill(
        "cohesion_kpa",
        (standard.cohesion_kpa * scale).round(2),
        f"{standard.cohesion_kpa:g} × (height / 5)^{standard.cohesion_exponent:g}",
    )
    for column in ("cohesion_cov", "friction_deg", "friction_cov", "p_breach"):
        fill(column, getattr(standard, column), where=screened)
    for column in ("correlation_x_m", "correlation_z_m"):
        fill(column, UNIFORM_M, Phrase("one strength for the whole embankment"), screened)
    return rows.assign(evidence=rows["evidence"].mask(is_filled, REGISTER))
