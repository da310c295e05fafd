"""Liquefaction of level ground, by Monte Carlo on P_L (Chen, Zen, Isayama and Kasama 2005)."""

from georisk.core.language import Text
from georisk.models.kind import Alternative, AssetKind, Extras
from georisk.models.liquefaction import fragility, inputs, logs, prepare, review, views
from georisk.models.liquefaction.codes import port
from georisk.models.liquefaction.soil_defaults import UNKNOWN_SOILS

KIND = AssetKind(
    name="liquefaction",
    label=Text("Liquefaction", "液状化"),
    measure="pga",
    ladders=(fragility.STATES,),
    failure=fragility.STATES[:1],
    columns=inputs.SITE_COLUMNS,
    value="required",
    settings=inputs.LiquefactionSettings,
    prepare=prepare.prepare,
    fragility=fragility.fragility,
    fragility_columns=fragility.FRAGILITY_COLUMNS,
    tree=None,
    extras=Extras(
        idle=inputs.IDLE,
        inputs={
            "layers": "table of soil layers, for logs that are not in XML",
            "boreholes": "exchange XML of logs and soil test lists: files, folders or archives",
            "corrections": "table of values that replace those of an XML log, between two depths",
        },
        input_columns={
            "layers": inputs.LAYER_COLUMNS,
            "loss_table": inputs.LOSS_COLUMNS,
            "corrections": inputs.CORRECTION_COLUMNS,
            "soils": inputs.SOIL_COLUMNS,
            "port_chart": port.CHART_COLUMNS,
        },
        surveyed_columns=("borehole_id",),
        assets_from_inputs=logs.sites_of_logs,
        list_words="液状化|liquef",
        shard_assets=1024,
        alternatives={
            fragility.DESIGN_CODE: Alternative(
                "code",
                ("jra2002", "jra2017", "aij2019"),
                samples=fragility.samples_for_other_codes,
                synonyms={"jra2012": "jra2002"},
            )
        },
        tables=(review.BOREHOLES, UNKNOWN_SOILS),
        views=views.VIEWS,
        kind_views=views.KIND_VIEWS,
        charts=views.stored_charts,
        state_labels={
            f"pl{threshold}": Text(f"P_L ≥ {threshold}", f"PL値 {threshold} 以上")
            for threshold in range(1, fragility.THRESHOLDS[-1] + 1)
        },
        not_counted=Text(
            "Lateral spreading, buried pipes, closure, and what shaking does to the building. "
            "Even so, on loose level ground the annual loss may be too high.",
            "側方流動、埋設管の被害、休止による損失、揺れによる建物自体の被害。"
            "一方、緩い平坦地の年間期待損失は過大な可能性があります。",
        ),
    ),
)
