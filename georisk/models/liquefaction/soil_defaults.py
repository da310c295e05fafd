"""Fill what was not measured in a layer, from the name of its soil."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import GIVEN_TWICE, Problem
from georisk.core.rows import ORIGIN
from georisk.core.schema import NUMBER, TEXT, TableSchema
from georisk.ground.soil_names import soil_key, soil_type
from georisk.ground.soils import SAND, SoilType
from georisk.models.kind import Context
from georisk.models.liquefaction.inputs import SOIL_COLUMNS
from georisk.tables.table import read_table

FINE_GRAINED_PCT = 50
# The values that a soil's name can stand in for, and the columns that say where each came from.
_SOURCES = {
    "fines_pct": "fines_source",
    "d50_mm": "d50_source",
    "unit_weight_kn_m3": "unit_weight_source",
}

UNKNOWN_SOILS = TableSchema(
    "unknown_soils",
    "The soil names that were taken as sand, thickest first, as a table for `liquefaction.soils`",
    {
        column.name: (TEXT if column.type == "text" else NUMBER, column.doc.partition(";")[0])
        for column in SOIL_COLUMNS
    },
)


def own_soils(context: Context) -> dict[str, SoilType]:
    """Return the soils that the study defines, by their `soil_key`."""
    soils = {}
    if context.settings.soils:
        with context.problems.collecting():
            file = context.files.file(context.settings.soils)
            table = read_table(file, SOIL_COLUMNS, context.problems)
            keys = table["soil"].map(soil_key)
            context.problems.error_at(table[keys.duplicated()], "soil", GIVEN_TWICE)
            table = table.fillna({"moist_unit_weight_kn_m3": table["unit_weight_kn_m3"]})
            values = table[[column.name for column in SOIL_COLUMNS]].itertuples(index=False)
            soils = dict(zip(keys, map(SoilType._make, values), strict=True))
    return soils


def with_defaults(
    layers: pd.DataFrame, soils: Mapping[str, SoilType], remarks: Mapping[str, list[Problem]]
) -> pd.DataFrame:
    """Return the layers with every blank filled, and with columns that say what was assumed.

    `soils` are the study's own. A blank that cannot be filled adds an error to its log's `remarks`.
    """
    defaults = _defaults_by_layer(layers, soils)
    unknown = defaults["unknown"]
    _report_blanks(layers, unknown & (layers["origin"] == "given"), remarks)

    moist_kn_m3 = layers["unit_weight_kn_m3"].fillna(defaults["moist_unit_weight_kn_m3"])
    filled = {"moist_unit_weight_kn_m3": layers["moist_unit_weight_kn_m3"].fillna(moist_kn_m3)}
    is_corrected = layers["corrected"] != ""
    for column, source in _SOURCES.items():
        filled[column] = layers[column].fillna(defaults[column])
        origin = layers["origin"]
        if is_corrected.any():
            origin = origin.mask(layers["corrected"].str.contains(rf"\b{column}"), "given")
        blank = layers[column].isna()
        filled[source] = origin.mask(blank, defaults["name"]) if blank.any() else origin

    guessed = unknown & layers["fines_pct"].isna()
    plasticity_by_name = layers["plasticity_index"].isna() & defaults["plasticity_index"].notna()
    assumed = layers["assumed"]
    for where, note in (
        (guessed, "soil name not known, taken as sand"),
        (plasticity_by_name, "Ip from the soil's name"),
        (layers["old_age"] != "", "older than the Holocene"),
        (is_corrected, "corrected: " + layers["corrected"]),
    ):
        if where.any():
            assumed = assumed.mask(where, (assumed + "; " + note).str.removeprefix("; "))
    fine_grained = layers["fines_pct"] >= FINE_GRAINED_PCT
    return layers.assign(
        **filled,
        plasticity_index=layers["plasticity_index"].fillna(defaults["plasticity_index"]),
        plasticity_by_name=plasticity_by_name,
        soil_class=defaults["soil_class"].mask(unknown & fine_grained, "silt"),
        named=~unknown,
        guessed=guessed,
        assumed=assumed,
    )


def _defaults_by_layer(layers: pd.DataFrame, soils: Mapping[str, SoilType]) -> pd.DataFrame:
    """Return the `SoilType` of each layer's name, and whether that name is `unknown`."""
    name_of_layer, names = pd.factorize(layers["soil"].fillna(""))
    types = [soil_type(name, soils) for name in names]
    # Sand is the cautious reading of a name that says nothing.
    defaults = pd.DataFrame([known or SAND for known in types], columns=SoilType._fields)
    defaults["name"] = [f"default for {name}" for name in defaults["name"]]
    defaults["unknown"] = np.array([known is None for known in types], dtype=bool)
    return defaults.iloc[name_of_layer].set_axis(layers.index)


def _report_blanks(
    layers: pd.DataFrame, unnamed: pd.Series, remarks: Mapping[str, list[Problem]]
) -> None:
    """Add an error for each blank value of the `unnamed` layers, which have no defaults."""
    message = Message(
        "blank-soil-property", "is blank; give it, or a `soil` name that has a default"
    )
    for column in _SOURCES:
        blank = unnamed & layers[column].isna()
        for row in layers.loc[blank, ["borehole_id", *ORIGIN]].itertuples():
            problem = Problem(message, row.source_file, int(row.source_row), column)
            remarks[row.borehole_id].append(problem)


def unknown_soils(layers: pd.DataFrame) -> pd.DataFrame:
    """Return the table `UNKNOWN_SOILS` for these layers."""
    has_unknown_name = layers["guessed"] & (layers["soil"].fillna("") != "")
    unknown = layers.loc[has_unknown_name, ["soil", "top_m", "bottom_m"]]
    unknown = unknown.assign(thickness_m=unknown["bottom_m"] - unknown["top_m"])
    by_name = unknown.groupby(unknown["soil"].map(soil_key))
    totals = by_name.agg({"soil": "min", "thickness_m": "sum"})
    names = totals.sort_values("thickness_m", ascending=False, kind="stable")["soil"]
    return pd.DataFrame([(name, *SAND[1:]) for name in names], columns=list(UNKNOWN_SOILS.columns))
