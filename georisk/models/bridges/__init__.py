"""Whole road bridges, screened by design era, type and size."""

from pathlib import Path

from georisk.core.language import Text
from georisk.models import values
from georisk.models.bridges import fragility, inputs, prepare
from georisk.models.kind import ROAD_PATROL, AssetKind, Extras

KIND = AssetKind(
    name="bridges",
    label=Text("Bridge", "橋梁"),
    measure="pgv",
    ladders=(inputs.STATES,),
    failure=("extensive",),
    columns=inputs.COLUMNS,
    value="estimated",
    settings=inputs.BridgeSettings,
    prepare=prepare.prepare,
    fragility=fragility.fragility,
    fragility_columns=fragility.FRAGILITY_COLUMNS,
    tree=Path(__file__).with_name("tree.toml"),
    extras=Extras(
        inputs={
            "bridge_classes": "medians in place of Hazus's, by class of bridge",
            **values.INPUT,
        },
        input_columns={"bridge_classes": inputs.CLASS_COLUMNS, "unit_costs": values.COST_COLUMNS},
        standard_options=Path(__file__).with_name("standard_options.toml"),
        layouts=Path(__file__).with_name("layouts.toml"),
        list_words="橋(?!脚)|bridge",
        lookalikes="トンネル|隧道|ずい道|シェッド|シェルター|洞門|門型標識|擁壁|[水樋]門|樋管"
        "|tunnel|retaining wall|floodgate",
        inspections=ROAD_PATROL,
        tables=(prepare.MEDIANS_TABLE,),
        state_labels={
            "slight": Text("slight", "軽微な損傷"),
            "moderate": Text("moderate", "中程度の損傷"),
            "extensive": Text("extensive", "大きな損傷"),
            "complete": Text("collapse", "落橋・倒壊"),
        },
        not_counted=Text(
            "Liquefaction, settlement behind abutments, scour, tsunami, corrosion and the cost of"
            " closure.",
            "液状化、橋台背面の沈下、洗掘、津波、腐食、通行止めによる損失。",
        ),
    ),
)
