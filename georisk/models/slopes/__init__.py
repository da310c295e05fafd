"""Road slopes that slip in rain (Kamide, Ohtsu and Takahashi)."""

from georisk.core.language import Text
from georisk.models.kind import Alternative, AssetKind, Extras
from georisk.models.slopes import costs, current, fragility, inputs, prepare, storms, views
from georisk.models.slopes.calibration import READING_COLUMNS

KIND = AssetKind(
    name="slopes",
    label=Text("Road slope", "道路のり面"),
    measure="rain_daily",
    ladders=(("slip",),),
    failure=("slip",),
    columns=inputs.COLUMNS,
    value="none",
    settings=inputs.SlopeSettings,
    prepare=prepare.prepare,
    fragility=fragility.fragility,
    fragility_columns=fragility.FRAGILITY_COLUMNS,
    tree=prepare.TREES["cut"],
    extras=Extras(
        idle=inputs.IDLE,
        inputs={"tanks": "parameters for each of a slope's three tanks, where they differ"},
        input_columns={
            "tanks": inputs.OWN_TANK_COLUMNS,
            "slopes.unit_values": costs.UNIT_COLUMNS,
            "water levels for georisk calibrate": READING_COLUMNS,
        },
        surveyed_columns=("angle_deg", "soil_depth_m", "cohesion_kpa", "friction_deg"),
        list_words="斜面|のり面|法面|切土|盛土|slope",
        alternatives={
            "design_storm": Alternative("storm", tuple(storms.PEAK_TIME), prepare.with_storms)
        },
        current=current.current,
        through_rain=current.through_rain,
        tables=(costs.SLOPE_COSTS, costs.UNIT_VALUES),
        views=(views.STORMS,),
        charts=views.charts,
        state_labels={"slip": Text("slip", "崩壊")},
        not_counted=Text(
            "Earthquakes, deep slides, debris flows, rockfall, water from a catchment behind the "
            "slope, and weathering.",
            "地震、深層崩壊、土石流、落石、背後の集水域からの流入、風化。",
        ),
    ),
)
