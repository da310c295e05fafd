"""Earth-fill ponds: circular slip through random ground (Kimura, Nishimura, Shuku and Nagao)."""

from pathlib import Path

import pandas as pd

from georisk.core.chart import Chart as Chart
from georisk.core.language import Text
from georisk.ground.soundings import SOUNDING_COLUMNS
from georisk.ground.wave_formats import WAVE_COLUMNS
from georisk.loss.fragility import Fragility
from georisk.models import values
from georisk.models.earthfills.breach import breach_given_pgv
from georisk.models.earthfills.inputs import (
    COLUMNS,
    DRAWINGS,
    IDLE,
    SCREENING_METHODS,
    SLIPS,
    EarthfillSettings,
)
from georisk.models.earthfills.prepare import prepare, with_method
from georisk.models.earthfills.views import charts
from georisk.models.kind import Alternative, AssetKind, Extras, Inspection, Job
from georisk.models.kind import AssetResult as AssetResult


def _fragility(rows: pd.DataFrame, job: Job) -> Fragility:
    # The analysis loads numba, which neither checking a study nor refreshing it needs.
    from georisk.models.earthfills.fragility import fragility

    return fragility(rows, job)


KIND = AssetKind(
    name="earthfills",
    label=Text("Earth-fill pond", "ため池"),
    measure="pga",
    ladders=(("slip",),),
    failure=("slip",),
    columns=COLUMNS,
    value="estimated",
    settings=EarthfillSettings,
    prepare=prepare,
    fragility=_fragility,
    fragility_columns=(
        "pond_json",
        "wave_json",
        "pond_as_is_json",
        "wave_as_is_json",
        "breach_share",
    ),
    tree=Path(__file__).with_name("tree.toml"),
    extras=Extras(
        idle=IDLE,
        pgv_settings=("sliding.pgv_per_pga", "sliding.pgv_log_sd"),
        inputs={"soundings": "Swedish weight soundings at the ponds", **values.INPUT},
        input_columns={
            "soundings": SOUNDING_COLUMNS,
            "wave_file": WAVE_COLUMNS,
            "unit_costs": values.COST_COLUMNS,
        },
        surveyed_columns=(
            "height_m",
            "upstream_slope",
            "downstream_slope",
            "cohesion_kpa",
            "friction_deg",
        ),
        standard_options=Path(__file__).with_name("standard_options.toml"),
        list_words="池|堤|pond|reservoir|(?<![a-z])dam(?![a-z])",
        lookalikes="(砂防|治山)(堰堤|えん堤|ダム)|(配水|浄水|沈[砂殿澱])池",
        least_columns=("height_m",),
        shard_assets=8,
        alternatives={"slip_method": Alternative("method", SCREENING_METHODS, with_method)},
        given_pgv={"breach": breach_given_pgv},
        # MAFF's 緊急点検要領, which is written for priority ponds.
        inspections=(Inspection("5-"), Inspection("4", "height_m", 15)),
        tables=(SLIPS,),
        chart_tables=(DRAWINGS,),
        charts=charts,
        state_labels={"slip": Text("slip", "すべり"), "breach": Text("breach", "決壊")},
        not_counted=Text(
            "Rain and floods, though they cause about 70 % of damage to ponds: a pond is judged "
            "on earthquakes alone. Nor liquefaction or erosion within the fill.",
            "豪雨・洪水による被害（ため池の被害の約7割を占めますが、地震のみで評価しています"
            "）。堤体の液状化や内部侵食も含みません。",
        ),
    ),
)
