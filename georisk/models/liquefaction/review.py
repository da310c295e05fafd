"""Each site's layers as used: the `boreholes` table, and warnings where an assumption matters."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from georisk.core.arrays import Flags
from georisk.core.language import Message, Phrase, joined
from georisk.core.problems import Problems
from georisk.core.rows import ORIGIN
from georisk.core.schema import BOOLEAN, NUMBER, TEXT, TableSchema
from georisk.ground.boreholes.layers import FAR_FROM_TEST_M
from georisk.models.kind import Context
from georisk.models.liquefaction import ground
from georisk.models.liquefaction.codes import needs_least_n
from georisk.models.liquefaction.soil_defaults import FINE_GRAINED_PCT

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
    """Return the numbers that the model reads of these layers."""
    return _values(layers, left_out=layers["assess"] == "no")


def _values(layers: pd.DataFrame, left_out: pd.Series) -> ground.Layers:
    excluded = (layers["soil_class"] == "rock") | left_out
    # A silt whose test finds it mostly sand is a sand.
    silty = (layers["soil_class"] == "silt") & (layers["fines_pct"] >= FINE_GRAINED_PCT)
    cohesive = (silty | (layers["soil_class"] == "clay")) & layers["named"]
    behaviour = np.select([excluded, cohesive], [ground.EXCLUDED, ground.COHESIVE], ground.GRANULAR)
    values = (layers[name].to_numpy(dtype=float) for name in ground.Layers._fields[:-1])
    return ground.Layers._make([*values, behaviour])


def review(sites: pd.DataFrame, layers: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Warn of what is assumed under these sites, and return their `boreholes` table.

    Each site has a log, a code and a water table. Each log's layers are in order from the top.
    """
    if sites.empty:
        return BOREHOLES.empty()
    of_site = ["asset_id", "option", "borehole_id", "code", "water_table_m", "water_source"]
    sites = sites[[*of_site, *ORIGIN]].sort_values("asset_id", kind="stable")
    sites["site"] = np.arange(len(sites))  # quicker to group by than a name
    table = sites.merge(layers.drop(columns=[*ORIGIN]), on="borehole_id")
    table = _with_screening(table, context.settings)
    _warn_of_old_layers(table, context.problems)
    _warn_of_assessed_layers(table, context.settings.least_n_value, context.problems)
    _warn_of_short_logs(table, context.problems)
    _warn_of_sites_without_loss(table, context)
    return table[list(BOREHOLES.columns)]


def _with_screening(table: pd.DataFrame, settings: Any) -> pd.DataFrame:
    """Add what each site's code makes of its layers.

    A layer is `assessed`, or would be but is `left_for_age`. It `counts` in part a little beyond
    the code's limits. With `many_fines` its plasticity decides. Its N may be `raised` to the least
    that the code can take.
    """
    too_old = table["old_age"] != ""
    values = _values(table, left_out=(table["assess"] == "no") & ~too_old)
    water_table_m = table["water_table_m"].to_numpy()
    susceptible, counts, many_fines, raised = np.zeros((4, len(table)), dtype=bool)
    for name in table["code"].unique():
        code = settings.all_codes[name]
        of_code: Flags = (table["code"] == name).to_numpy()
        susceptible |= of_code & ground.assessed(values, water_table_m, code.screen)
        share = ground.counted_share(values, water_table_m, code.screen, settings.limit_margin)
        counts |= of_code & (share > 0)
        many_fines |= of_code & (values.fines_pct > code.screen.max_fines_pct)
        if needs_least_n(code):
            raised |= of_code & (values.n_value < settings.least_n_value)
    return table.assign(
        assessed=susceptible & ~too_old,
        left_for_age=susceptible & too_old,
        counts=counts & ~too_old,
        many_fines=many_fines,
        raised=raised,
    )


def _warn_of_old_layers(table: pd.DataFrame, problems: Problems) -> None:
    def message(row: dict[str, Any]) -> Message:
        return _place(row) + Message(
            "layer-too-old",
            '{soil:.60} is not assessed, as the log dates it "{old_age:.60}"; if it is '
            "loose, set `assess` to yes in `corrections`",
            soil=row["soil"],
            old_age=row["old_age"],
        )

    problems.warn_at(table[table["left_for_age"]].drop_duplicates("site"), "borehole_id", message)


def _warn_of_assessed_layers(table: pd.DataFrame, least_n: float, problems: Problems) -> None:
    """Warn where the assessment of a layer rests on an assumption."""

    def warn(
        where: pd.Series,
        message: Callable[[dict[str, Any]], Message],
        once_per: Sequence[str] = ("site",),
    ) -> None:
        if (concerned := where & table["assessed"]).any():
            layers = table[concerned].drop_duplicates(once_per)
            problems.warn_at(layers, "borehole_id", lambda row: _place(row) + message(row))

    warn(
        table["guessed"],
        lambda row: Message(
            "soil-name-unknown",
            'the soil name "{soil:.60}" is not known and was taken as sand; export the table '
            "unknown_soils, correct it, and name it as liquefaction.soils",
            soil=row["soil"],
        ),
        once_per=("site", "soil"),
    )
    warn(
        ~table["named"] & table["many_fines"] & table["plasticity_index"].isna(),
        lambda row: Message(
            "fines-taken-as-non-plastic",
            "soil with {fines_pct:g} % fines was taken as non-plastic and assessed; give its "
            "`plasticity_index` or `soil`",
            fines_pct=row["fines_pct"],
        ),
    )
    from_xml = table["origin"] == "measured"
    warn(
        from_xml & (table["soil_class"] == "clay") & (table["plasticity_index"] == 0),
        lambda row: Message(
            "clay-non-plastic",
            "{soil:.60} is assessed, since its soil test's plasticity index (-1, NP or 0) was "
            "read as non-plastic; check that it does not mean untested",
            soil=row["soil"],
        ),
    )
    warn(
        table["plasticity_by_name"] & table["many_fines"],
        lambda row: Message(
            "plasticity-from-name",
            "{soil:.60} has no test of its plasticity, and is assessed with the Ip of its name, "
            "{plasticity_index:g}; give its own, or define it in liquefaction.soils",
            soil=row["soil"],
            plasticity_index=row["plasticity_index"],
        ),
    )
    warn(
        table["n_assumed"],
        lambda row: Message(
            "n-value-assumed",
            "{soil:.60} has no penetration test, nor has any soil of its class nearby, so N = "
            "{n_value:g} is assumed; give its own in `corrections`",
            soil=row["soil"],
            n_value=row["n_value"],
        ),
    )
    warn(
        table["raised"],
        lambda row: Message(
            "n-value-raised",
            "N = {n_value:g} is taken as {least_n:g}, since under {code} such ground would "
            "liquefy at rest; jra2017 has a rule for it",
            n_value=row["n_value"],
            least_n=least_n,
            code=row["code"],
        ),
    )
    to_top_m = (table["top_m"] - table["test_depth_m"]).abs()
    to_bottom_m = (table["bottom_m"] - table["test_depth_m"]).abs()
    table = table.assign(test_distance_m=np.maximum(to_top_m, to_bottom_m))
    warn(
        table["test_distance_m"] > FAR_FROM_TEST_M,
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


def _warn_of_short_logs(table: pd.DataFrame, problems: Problems) -> None:
    last = table.drop_duplicates("site", keep="last")
    soft_end = (last["n_value"] < _BEARING_N) & (last["soil_class"] != "rock")
    problems.warn_at(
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


def _warn_of_sites_without_loss(table: pd.DataFrame, context: Context) -> None:
    """Warn of each site with no assessed layer, unless a warning of the ground's age says why."""
    explained = table["assessed"] | table["left_for_age"]
    unassessed = table[~explained.groupby(table["site"]).transform("any")]
    saturated = unassessed[
        (unassessed["bottom_m"] > unassessed["water_table_m"])
        & (unassessed["top_m"] < ground.DEPTH_LIMIT_M)
    ]
    classes = saturated.groupby("site")["soil_class"].unique()

    def reason(row: dict[str, Any]) -> str:
        limit_m = context.settings.all_codes[row["code"]].screen.max_water_table_m
        if row["water_table_m"] > limit_m or row["site"] not in classes.index:
            return Phrase(
                "the water table lies at {water_table_m:g} m", water_table_m=row["water_table_m"]
            )
        soils = joined(Phrase(" and "), (_CLASSES[name] for name in classes[row["site"]]))
        return Phrase("below the water table it holds only {held}", held=soils)

    sites = unassessed.drop_duplicates("site")
    counts_in_part = sites["site"].isin(unassessed["site"][unassessed["counts"]])
    context.problems.warn_at(
        sites[counts_in_part],
        "borehole_id",
        lambda row: Message(
            "layers-beyond-limits",
            "{code} assesses no layer of log {borehole_id}, so the loss is only that of ground "
            "just beyond its limits, which counts in part: {reason}",
            code=row["code"],
            borehole_id=row["borehole_id"],
            reason=reason(row),
        ),
    )
    context.problems.warn_at(
        sites[~counts_in_part],
        "borehole_id",
        lambda row: Message(
            "no-layer-assessed",
            "{code} assesses no layer of log {borehole_id}, so the loss is zero: {reason}",
            code=row["code"],
            borehole_id=row["borehole_id"],
            reason=reason(row),
        ),
    )
