"""Any other asset, from the user's own lognormal or tabulated fragility curves."""

from georisk.core.language import Text
from georisk.core.settings import Settings
from georisk.models.general import fragility, inputs, prepare
from georisk.models.kind import AssetKind, Extras

KIND = AssetKind(
    name="general",
    label=Text("Other asset", "その他の施設"),
    # The fragilities table sets the next three for each row.
    measure="pga",
    ladders=(("damage",),),
    failure=("damage",),
    columns=inputs.COLUMNS,
    value="required",
    settings=Settings,
    prepare=prepare.prepare,
    fragility=fragility.fragility,
    fragility_columns=("curves", "capacity_factor"),
    tree=None,
    extras=Extras(
        inputs={"fragilities": "the fragility curves and loss ratios of `general` assets"},
        input_columns={"fragilities": inputs.CURVE_COLUMNS},
        surveyed_columns=("capacity_factor",),
        not_counted=Text(
            "Whatever your own fragilities and losses leave out.",
            "入力したフラジリティと損失に含まれない被害。",
        ),
    ),
)
