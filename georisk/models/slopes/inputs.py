"""The columns and settings of slopes."""

from dataclasses import replace
from typing import Annotated, Literal, get_args

from pydantic import Field

from georisk.core.language import Phrase
from georisk.core.settings import Settings
from georisk.models.kind import Idle
from georisk.models.lives import NOBODY, life_columns
from georisk.tables.columns import Column

TankPosition = Literal["upper", "middle", "lower", "index"]  # whose storage sets the water's depth
TANK_POSITIONS = get_args(TankPosition)
POSITIONS = TANK_POSITIONS[:3]  # of the three linked tanks
FASTEST_TANK_PER_H = 2.0
USUAL_YEARS = 10  # less than most slopes' age, since weathering is not modelled
# Column -> (default, meaning). The defaults are those of the soil water index's top two tanks.
TANK_RATES = {
    "tank_runoff_per_h": (0.10, "a surface tank's lower side outlet"),
    "tank_overflow_per_h": (0.15, "a surface tank's upper side outlet"),
    "tank_infiltration_per_h": (0.12, "flow from a surface tank into its ground tank"),
    "tank_seepage_per_h": (0.05, "a ground tank's upper side outlet"),
    "tank_baseflow_per_h": (0.05, "a ground tank's outlet at its floor"),
}
OUTLETS_MM = (15.0, 60.0, 15.0)  # the heights of the runoff, overflow and seepage outlets
# Class -> (meaning, Japanese name of its column).
VEHICLES = {
    "cars": ("cars and buses", "乗用車類交通量"),
    "light_trucks": ("light goods vehicles", "小型貨物車交通量"),
    "heavy_trucks": ("heavy goods vehicles", "普通貨物車交通量"),
}

_Height = Annotated[float, Field(ge=0, le=500)]


class SlopeSettings(Settings):
    strength: Literal["yearly", "fixed"] = Field(
        "yearly",
        description="drawn anew each year; or fixed, known to have stood, and charged one failure",
    )
    observed_storm: str | None = Field(
        None, description="file or folder of one station's hourly rain, for `storm = observed`"
    )
    storm_exponent: float = Field(
        2 / 3,
        ge=0,
        le=0.9,
        description="of Mononobe's formula, which shapes the design storms; 0 is even rain",
    )
    tank_outlets_mm: tuple[_Height, _Height, _Height] = Field(
        OUTLETS_MM, description="heights of the runoff, overflow and seepage outlets"
    )
    uncalibrated_tank: TankPosition = Field(
        "lower", description="`tank_position` of a slope that gives no coefficient of its tanks"
    )
    slide_width_m: float = Field(
        10.0, gt=0, le=1000, description="assumed width of a slide without `slide_volume_m3`"
    )
    unit_values: str | None = Field(
        None, description="table of `item,value,source` that replaces built-in unit values"
    )
    stale_after_hours: float = Field(
        3.0, gt=0, description="age at which the latest rain is marked `stale`"
    )


def _soil(name: str, doc: str, alias: str, low: float, high: float, what: str) -> Column:
    return Column(name, doc, required=True, at_least=low, at_most=high, aliases=(alias,), what=what)


def _chance(name: str, doc: str, default: float, alias: str) -> Column:
    return Column(name, doc, "probability", default=default, aliases=(alias,))


def _amount(name: str, doc: str, alias: str, overridden_by: tuple[str, ...] = ()) -> Column:
    return Column(name, doc, at_least=0, aliases=(alias,), overridden_by=overridden_by)


def _choice(name: str, doc: str, default: str, choices: tuple[str, ...], alias: str) -> Column:
    return Column(name, doc, "text", default=default, choices=choices, aliases=(alias,))


_RESTORATIONS = ("restore_slope_yen", "restore_road_yen", "restore_houses_yen")
_DETOURS = ("detour_road_yen", "detour_houses_yen")

_SOIL = (
    Column(
        "angle_deg",
        "inclination of the slope; or its gradient, written as 1:1.2",
        "angle",
        required=True,
        above=0,
        below=90,
        aliases=("斜面勾配", "傾斜角"),
        what="a slope angle",
    ),
    _soil("soil_depth_m", "vertical depth to the slip plane", "表層厚", 0.05, 30, "a soil depth"),
    Column(
        "length_m",
        "length down the slope; used only for the slide's volume",
        above=0,
        at_most=5000,
        aliases=("斜面長",),
        what="a slope length",
    ),
    _soil("unit_weight_kn_m3", "of the wet soil", "単位体積重量", 10, 30, "a unit weight in kN/m³"),
    _soil("cohesion_kpa", "mean cohesion", "粘着力", 0, 500, "a cohesion in kPa"),
    _soil(
        "cohesion_sd_kpa", "its standard deviation", "粘着力標準偏差", 0, 250, "a scatter in kPa"
    ),
    _soil("friction_deg", "φ, whose tangent is the mean", "内部摩擦角", 0, 60, "a friction angle"),
    _soil(
        "tan_friction_sd",
        "standard deviation of tan φ",
        "tanφ標準偏差",
        0,
        0.5,
        "a scatter of tan φ",
    ),
    Column(
        "reinforcement_kpa",
        "shear resistance that nails or anchors add, per area of slip plane",
        default=0.0,
        at_least=0,
        at_most=500,
        aliases=("補強抵抗力",),
    ),
    Column(
        "years_stood",
        f"years without a failure, up to now, for a fixed strength; blank is {USUAL_YEARS} "
        "(assumed)",
        at_least=0,
        at_most=200,
        aliases=("無被害年数", "無災害年数"),
        what="a number of years",
    ),
    _choice("method", "how the probability is found", "fosm", ("fosm", "monte_carlo"), "計算方法"),
)

_RATES = tuple(
    Column(name, f"coefficient of {doc}", default=default, at_least=0, at_most=FASTEST_TANK_PER_H)
    for name, (default, doc) in TANK_RATES.items()
)
OUTLET_NAMES = ("runoff_height_mm", "overflow_height_mm", "seepage_height_mm")
OWN_TANK_COLUMNS = (
    Column("asset_id", "the slope", "text", required=True),
    Column("tank_position", "which of its tanks", "text", required=True, choices=POSITIONS),
    *(replace(rate, doc=f"{rate.doc}; blank is the slope's", default=None) for rate in _RATES),
    *(
        Column(name, "of that outlet; blank is that of `tank_outlets_mm`", at_least=0, at_most=500)
        for name in OUTLET_NAMES
    ),
)
_WATER = (
    Column(
        "station",
        "rain gauge, by name or number; if blank, the nearest with enough record",
        "text",
        aliases=("観測所", "雨量観測所"),
    ),
    Column(
        "saturating_rain_mm",
        "daily rain that saturates the soil; if given, a straight line replaces the tanks",
        above=0,
        at_most=10_000,
        aliases=("飽和雨量",),
    ),
    _choice(
        "storm",
        "shape of the design storm",
        "centre",
        ("front", "centre", "rear", "observed"),
        "降雨波形",
    ),
    Column(
        "base_water_m",
        "depth of water above the slip plane before the storm",
        default=0.0,
        at_least=0,
        aliases=("常時水深",),
    ),
    Column(
        "effective_porosity",
        "a ground tank's storage over the rise of the water table (an assumption)",
        default=0.15,
        at_least=0.01,
        at_most=0.6,
        aliases=("有効間隙率",),
        what="an effective porosity",
    ),
    _choice(
        "tank_position",
        "which ground tank sets the water depth; `index` takes JMA's soil water index instead",
        "lower",
        TANK_POSITIONS,
        "タンク位置",
    ),
    *_RATES,
    Column(
        "evapotranspiration_mm_per_day",
        "taken from each surface tank while it holds water",
        default=0.0,
        at_least=0,
        at_most=20,
        aliases=("蒸発散量",),
        what="an evapotranspiration in mm a day",
    ),
    Column(
        "drain_per_h",
        "share of each ground tank's water (of both stages, if `stacked`) that drains take in an "
        "hour",
        default=0.0,
        at_least=0,
        at_most=FASTEST_TANK_PER_H,
        aliases=("排水係数",),
    ),
)

_LOSS = (
    _choice(
        "slope_type",
        "`cut` lies above the road, `fill` below",
        "cut",
        ("cut", "fill"),
        "のり面種別",
    ),
    _chance(
        "p_reach_road",
        "that a slip reaches the road (for a cut, and no farther)",
        0.3,
        "道路到達確率",
    ),
    _chance("p_reach_houses", "that a slip reaches houses", 0.1, "住宅到達確率"),
    _chance("p_vehicle_hit", "that a vehicle is then hit", 0.2, "車両被災確率"),
    _chance("p_house_hit", "that a house is then hit", 0.1, "住宅被災確率"),
    _amount("restore_slope_yen", "restoration if debris stays on the slope", "斜面内復旧費"),
    _amount("restore_road_yen", "all restoration if it reaches the road", "道路到達時復旧費"),
    _amount("restore_houses_yen", "all restoration if it reaches houses", "住宅到達時復旧費"),
    _amount("detour_road_yen", "road users' loss if it reaches the road", "道路到達時迂回損失"),
    _amount("detour_houses_yen", "road users' loss if it reaches houses", "住宅到達時迂回損失"),
    _amount("vehicle_claim_yen", "compensation if a vehicle is hit", "車両補償費"),
    _amount("house_claim_yen", "compensation if a house is hit", "住宅補償費"),
    _amount(
        "slide_volume_m3",
        "for a blank restoration; else from depth and length",
        "崩壊土量",
        _RESTORATIONS,
    ),
    *(
        _amount(
            f"{vehicles}_per_day", f"traffic of {doc}, for a blank detour loss", alias, _DETOURS
        )
        for vehicles, (doc, alias) in VEHICLES.items()
    ),
    _amount("detour_km", "extra distance of the detour", "迂回距離", _DETOURS),
    _amount("detour_minutes", "extra time of the detour", "迂回時間", _DETOURS),
    _amount(
        "closed_road_days", "closure if debris reaches the road", "通行止日数", ("detour_road_yen",)
    ),
    _amount(
        "closed_houses_days",
        "closure if it reaches houses; else twice that",
        "住宅到達時通行止日数",
        ("detour_houses_yen",),
    ),
)

_LIVES = life_columns(
    "occupants", "in the houses below", "居住者?(人?数|人口)", "if a house is hit"
)
COLUMNS = (*_SOIL, *_WATER, *_LOSS, *_LIVES)
BY_NAME = {column.name: column for column in COLUMNS}

IDLE = (
    NOBODY,
    Idle.whenever("strength", "yearly", ["years_stood"]),
    Idle(
        lambda rows: rows["saturating_rain_mm"].notna(),
        Phrase("beside saturating_rain_mm, which replaces the tanks"),
        (
            *TANK_RATES,
            "evapotranspiration_mm_per_day",
            "effective_porosity",
            "tank_position",
            "storm",
        ),
        ("storm_exponent", "tank_outlets_mm", "uncalibrated_tank"),
    ),
    Idle(
        lambda rows: rows["tank_position"] == "index",
        Phrase("beside the soil water index, which replaces the tanks"),
        tuple(TANK_RATES),
        ["tank_outlets_mm"],
    ),
    Idle(
        lambda rows: rows[list(_RESTORATIONS)].notna().all(axis=1),
        Phrase("where the costs of restoration are given"),
        ["slide_volume_m3"],
        ["slide_width_m"],
    ),
    Idle(
        lambda rows: rows[list(_DETOURS)].notna().all(axis=1),
        Phrase("where the losses from detours are given"),
        [column.name for column in COLUMNS if {*column.overridden_by} & {*_DETOURS}],
    ),
)
