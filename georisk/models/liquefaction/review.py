"""Each site's layers as used: the `boreholes` table, and warnings where an assumption matters."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from georisk.core.language import Message, Phrase, joined
from georisk.core.problems import Problems
from georisk.core.rows import ORIGIN
from georisk.core.schema import BOOLEAN, NUMBER, TEXT, TableSchema
from georisk.models.kind import Context
from georisk.models.liquefaction import ground
from georisk.models.liquefaction.codes import needs_least_n
from georisk.models.liquefaction.soil_defaults import FINE_GRAINED_PCT

_FAR_FROM_TEST_M = 3.0
_BEARING_N = 50  # a log that ends in ground this firm is taken to have reached the base
_CLASSES = {
    "gravel": Phrase("gravel"),
    "sand": Phrase("sand"),
    "silt": Phrase("silt"),
    "clay": Phrase("clay"),
    "rock": Phrase("rock"),
}
_SOURCE = "`measured`, `given` in `layers`, or the default that was taken"

BOREHOLES = TableSchema(
    "boreholes",
    "The layers under each liquefaction site as it stands, and where their values came from",
    {
        "asset_id": (TEXT, "the site"),
        "borehole_id": (TEXT, "its log"),
        "top_m": (NUMBER, "depth of the layer's top"),
        "bottom_m": (NUMBER, "depth of its bottom"),
        "soil": (TEXT, "the name in the log"),
        "soil_class": (TEXT, "gravel, sand, silt, clay or rock"),
        "n_value": (NUMBER, "blows for 300 mm"),
        "fines_pct": (NUMBER, "Fc"),
        "d50_mm": (NUMBER, "mean grain size"),
        "d10_mm": (NUMBER, "10 % grain size, if measured"),
        "plasticity_index": (NUMBER, "Ip, if measured or from the name; 0 is non-plastic"),
        "unit_weight_kn_m3": (NUMBER, "below the water table"),
        "moist_unit_weight_kn_m3": (NUMBER, "above it"),
        "water_table_m": (NUMBER, "depth of the water table"),
        "assessed": (BOOLEAN, "whether the site's code assesses any of the layer"),
        "fines_source": (TEXT, _SOURCE),
        "d50_source": (TEXT, _SOURCE),
        "unit_weight_source": (TEXT, _SOURCE),
        "water_source": (TEXT, "`given`, which of the log's readings, or what stood in for one"),
        "assumed": (TEXT, "what else was assumed for the layer"),
    },
)


def logged_values(layers: pd.DataFrame) -> ground.Layers:
    excluded = (layers["soil_class"] == "rock") | (layers["assess"] == "no")
    # A silt whose test finds it mostly sand is a sand.
    silty = (layers["soil_class"] == "silt") & (layers["fines_pct"] >= FINE_GRAINED_PCT)
    cohesive = (silty | (layers["soil_class"] == "clay")) & layers["named"]
    behaviour = np.select([excluded, cohesive], [ground.EXCLUDED, ground.COHESIVE], ground.GRANULAR)
    values = (layers[name].to_numpy(dtype=float) for name in ground.Layers._fields[:-1])
    return ground.Layers._make([*values, behaviour])


def review(sites: pd.DataFrame, layers: pd.DataFrame, context: Context) -> pd.DataFrame:
    """The `boreholes` table for these sites, each of which has a log, a code and a water table."""
    if sites.empty:
        return BOREHOLES.empty()
    own = ["asset_id", "option", "borehole_id", "code", "water_table_m", "water_source"]
    table = sites[[*own, *ORIGIN]].merge(layers.drop(columns=[*ORIGIN]), on="borehole_id")
    too_old = table["old_age"].fillna("") != ""
    susceptible, many_fines, raised = (np.zeros(len(table), dtype=bool) for _ in range(3))
    values = logged_values(table.assign(assess=table["assess"].mask(too_old, "yes")))
    water_m, least_n = table["water_table_m"].to_numpy(), context.settings.least_n_value
    for name, of_code in table.groupby("code").indices.items():
        code = context.settings.all_codes[name]
        part = ground.Layers._make(column[of_code] for column in values)
        susceptible[of_code] = ground.assessed(part, water_m[of_code], code.screen)
        many_fines[of_code] = part.fines_pct > code.screen.max_fines_pct
        raised[of_code] = needs_least_n(code) & (part.n_value < least_n)
    table = table.assign(
        assessed=susceptible & ~too_old,
        left_for_age=susceptible & too_old,
        many_fines=many_fines,
        raised=raised,
    )
    _warn_of_layers(table[susceptible], least_n, context.problems)
    _warn_of_logs(table, context)
    return table[list(BOREHOLES.columns)].sort_values(["asset_id", "top_m"], ignore_index=True)


def _warn_of_layers(susceptible: pd.DataFrame, least_n: float, problems: Problems) -> None:
    """These layers are assessed, or else would be but for their age."""
    assessed = susceptible[susceptible["assessed"]]
    problems.warn_at(
        susceptible[~susceptible["assessed"]].drop_duplicates("asset_id"),
        "borehole_id",
        lambda row: (
            _place(row)
            + (
                Message(
                    "layer-too-old",
                    '{soil:.60} is not assessed, as the log dates it "{old_age:.60}"; if it is '
                    "loose, set `assess` to yes in `corrections`",
                    soil=row["soil"],
                    old_age=row["old_age"],
                )
            )
        ),
    )

    def warn(
        which: pd.Series, each: list[str], message: Callable[[dict[str, Any]], Message]
    ) -> None:
        problems.warn_at(
            assessed[which].drop_duplicates(["asset_id", *each]),
            "borehole_id",
            lambda row: _place(row) + message(row),
        )

    warn(
        assessed["guessed"],
        ["soil"],
        lambda row: Message(
            "soil-name-unknown",
            'the soil name "{soil:.60}" is not known and was taken as sand; export the table '
            "unknown_soils, correct it, and name it as liquefaction.soils",
            soil=row["soil"],
        ),
    )
    warn(
        ~assessed["named"] & assessed["many_fines"] & assessed["plasticity_index"].isna(),
        [],
        lambda row: Message(
            "fines-taken-as-non-plastic",
            "soil with {fines_pct:g} % fines was taken as non-plastic and assessed; give its "
            "`plasticity_index` or `soil`",
            fines_pct=row["fines_pct"],
        ),
    )
    tested = assessed["origin"] == "measured"
    warn(
        tested & (assessed["soil_class"] == "clay") & (assessed["plasticity_index"] == 0),
        [],
        lambda row: Message(
            "clay-non-plastic",
            "{soil:.60} is assessed, since its soil test's plasticity index (-1, NP or 0) was "
            "read as non-plastic; check that it does not mean untested",
            soil=row["soil"],
        ),
    )
    warn(
        assessed["plasticity_by_name"] & assessed["many_fines"],
        [],
        lambda row: Message(
            "plasticity-from-name",
            "{soil:.60} has no test of its plasticity, and is assessed with the Ip of its name, "
            "{plasticity_index:g}; give its own, or define it in liquefaction.soils",
            soil=row["soil"],
            plasticity_index=row["plasticity_index"],
        ),
    )
    warn(
        assessed["n_assumed"].eq(True),
        [],
        lambda row: Message(
            "n-value-assumed",
            "{soil:.60} has no penetration test, nor has any soil of its class, so N = "
            "{n_value:g} is assumed; give its own in `corrections`",
            soil=row["soil"],
            n_value=row["n_value"],
        ),
    )
    warn(
        assessed["raised"],
        [],
        lambda row: Message(
            "n-value-raised",
            "N = {n_value:g} is taken as {least_n:g}, since under {code} such ground would "
            "liquefy at rest; jra2017 has a rule for it",
            n_value=row["n_value"],
            least_n=least_n,
            code=row["code"],
        ),
    )
    reach_m = assessed[["top_m", "bottom_m"]].sub(assessed["test_depth_m"], axis=0).abs()
    assessed = assessed.assign(test_distance_m=reach_m.max(axis=1))
    warn(
        assessed["test_distance_m"] > _FAR_FROM_TEST_M,
        [],
        lambda row: Message(
            "spt-far",
            "one penetration test stands for soil {test_distance_m:.1f} m from it",
            test_distance_m=row["test_distance_m"],
        ),
    )


def _place(row: dict[str, Any]) -> Phrase:
    return Phrase(
        "log {borehole_id}, at {top_m:g} m: ", borehole_id=row["borehole_id"], top_m=row["top_m"]
    )


def _warn_of_logs(table: pd.DataFrame, context: Context) -> None:
    last = table.drop_duplicates("asset_id", keep="last")
    soft_end = (last["n_value"] < _BEARING_N) & (last["soil_class"] != "rock")
    context.problems.warn_at(
        last[soft_end & (last["bottom_m"] < ground.DEPTH_LIMIT_M)],
        "borehole_id",
        lambda row: Message(
            "log-ends-early",
            "log {borehole_id} ends at {bottom_m:g} m in ground with N = {n_value:.0f}; what lies "
            "from there to 20 m is taken not to liquefy",
            borehole_id=row["borehole_id"],
            bottom_m=row["bottom_m"],
            n_value=row["n_value"],
        ),
    )
    explained = table["assessed"] | table["left_for_age"]
    idle = table[~explained.groupby(table["asset_id"]).transform("any")]
    wet = idle[(idle["bottom_m"] > idle["water_table_m"]) & (idle["top_m"] < ground.DEPTH_LIMIT_M)]
    classes = wet.groupby("asset_id")["soil_class"].unique()

    def reason(row: dict[str, Any]) -> str:
        limit_m = context.settings.all_codes[row["code"]].screen.max_water_table_m
        if row["water_table_m"] > limit_m or row["asset_id"] not in classes.index:
            return Phrase(
                "the water table lies at {water_table_m:g} m", water_table_m=row["water_table_m"]
            )
        held = joined(Phrase(" and "), (_CLASSES[name] for name in classes[row["asset_id"]]))
        return Phrase("below the water table it holds only {held}", held=held)

    context.problems.warn_at(
        idle.drop_duplicates("asset_id"),
        "borehole_id",
        lambda row: Message(
            "no-layer-assessed",
            "{code} assesses no layer of log {borehole_id}, so the loss is zero: {reason}",
            code=row["code"],
            borehole_id=row["borehole_id"],
            reason=reason(row),
        ),
    )
