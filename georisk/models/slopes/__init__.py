"""Road slopes that slip in rain (Kamide, Ohtsu and Takahashi)."""

from georisk.core.arrays import Floats as Floats
from georisk.core.chart import Text
from georisk.core.problems import InputError as InputError
from georisk.core.problems import Problems as Problems
from georisk.core.rows import AS_IS as AS_IS
from georisk.core.sampling import SCRAMBLES as SCRAMBLES
from georisk.core.sampling import standard_normals as standard_normals
from georisk.hazard.rain.hourly import read_hourly_rain as read_hourly_rain
from georisk.loss.fragility import Fragility as Fragility
from georisk.models.kind import Alternative, AssetKind, Extras
from georisk.models.kind import Context as Context
from georisk.models.kind import Job as Job
from georisk.models.slopes import costs, current, fragility, inputs, prepare, storms, views
from georisk.models.slopes.calibration import READING_COLUMNS
from georisk.models.slopes.stability import SOIL_COLUMNS as SOIL_COLUMNS
from georisk.models.slopes.stability import Slopes as Slopes
from georisk.models.slopes.stability import monte_carlo as monte_carlo
from georisk.models.slopes.water import WATER_COLUMNS as WATER_COLUMNS
from georisk.models.slopes.water import peak_water_m as peak_water_m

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
        input_columns={
            "slopes.unit_values": costs.UNIT_COLUMNS,
            "water levels for georisk calibrate": READING_COLUMNS,
        },
        surveyed_columns=("angle_deg", "soil_depth_m", "cohesion_kpa", "friction_deg"),
        list_words="斜面|のり面|法面|切土|盛土|slope",
        alternatives={
            "design_storm": Alternative("storm", tuple(storms.PEAK_TIME), prepare.with_storms)
        },
        current=current.current,
        tables=(costs.SLOPE_COSTS, costs.UNIT_VALUES),
        views=(views.STORMS,),
        charts=views.charts,
        state_labels={"slip": Text("slip", "崩壊")},
    ),
)
