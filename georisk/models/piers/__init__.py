"""Reinforced-concrete bridge piers (Takazawa, Yoshikawa and Shizuma)."""

from pathlib import Path

from georisk.core.language import Text
from georisk.models.kind import ROAD_PATROL, AssetKind, Extras
from georisk.models.piers import fragility, inputs, prepare, views

KIND = AssetKind(
    name="piers",
    label=Text("Bridge pier", "橋脚"),
    measure="pga",
    ladders=inputs.LADDERS,
    failure=("foundation", "shear", "ultimate"),
    columns=inputs.COLUMNS,
    value="required",
    settings=inputs.PierSettings,
    prepare=prepare.prepare,
    fragility=fragility.fragility,
    fragility_columns=fragility.FRAGILITY_COLUMNS,
    tree=Path(__file__).with_name("tree.toml"),
    extras=Extras(
        idle=inputs.IDLE,
        surveyed_columns=prepare.SURVEYED_COLUMNS,
        list_words="橋脚|pier",
        inspections=ROAD_PATROL,
        tables=(prepare.MEDIANS_TABLE,),
        views=(views.BETA_FIT,),
        charts=views.charts,
        state_labels=inputs.LABELS,
        not_counted=Text(
            "Bearings, unseating, liquefaction round the foundation, scour, corrosion and the "
            "cost of closure.",
            "支承の損傷、落橋、基礎周辺の液状化、洗掘、腐食、通行止めによる損失。",
        ),
    ),
)
