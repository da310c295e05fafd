"""Buildings: by their seismic index Is, or else by structure and year."""

from pathlib import Path

from georisk.core.language import Text
from georisk.models import lives, values
from georisk.models.buildings import classes, fragility, inputs, prepare, states
from georisk.models.kind import AssetKind, Extras

KIND = AssetKind(
    name="buildings",
    label=Text("Building", "建物"),
    measure="pgv",
    ladders=(states.THREE,),
    failure=("severe",),
    columns=inputs.COLUMNS,
    value="estimated",
    settings=inputs.BuildingSettings,
    prepare=prepare.prepare,
    fragility=fragility.fragility,
    fragility_columns=fragility.FRAGILITY_COLUMNS,
    tree=None,
    extras=Extras(
        inputs={
            "building_classes": "curves by structure and year, in place of ours",
            **values.INPUT,
        },
        input_columns={
            "building_classes": classes.CLASS_COLUMNS,
            "unit_costs": values.COST_COLUMNS,
        },
        idle=(lives.NOBODY,),
        surveyed_columns=("is_value", "retrofitted_is_value"),
        standard_options=Path(__file__).with_name("standard_options.toml"),
        layouts=Path(__file__).with_name("layouts.toml"),
        list_words="学校|住宅|団地|庁舎|建物|建築|棟|館|センター|building|school|housing",
        least_columns=("structure", "built_year", "floor_area_m2", "use"),
        state_labels=states.LABELS,
        not_counted=Text(
            "Contents, closure, fire, tsunami and liquefaction; nor damage below the lowest state"
            " that is priced.",
            "収容物、休止による損失、火災、津波、液状化、損失率を設定した最も軽い被害区分に満"
            "たない被害。",
        ),
    ),
)
