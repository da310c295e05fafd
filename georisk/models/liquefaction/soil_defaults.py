"""What was not measured in a layer, from the name of its soil."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import GIVEN_TWICE, Problem
from georisk.core.schema import NUMBER, TEXT, TableSchema
from georisk.ground.soil_names import soil_key, soil_type
from georisk.ground.soils import SAND, SoilType
from georisk.models.kind import Context
from georisk.models.liquefaction.inputs import SOIL_COLUMNS
from georisk.tables.table import read_table

FINE_GRAINED_PCT = 50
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
    """By `soil_key`."""
    own = {}
    if context.settings.soils:
        with context.problems.collecting():
            file = context.files.file(context.settings.soils)
            table = read_table(file, SOIL_COLUMNS, context.problems)
            keys = table["soil"].map(soil_key)
            context.problems.error_at(table[keys.duplicated()], "soil", GIVEN_TWICE)
            table = table.fillna({"moist_unit_weight_kn_m3": table["unit_weight_kn_m3"]})
            values = table[[column.name for column in SOIL_COLUMNS]].itertuples(index=False)
            own = dict(zip(keys, map(SoilType._make, values), strict=True))
    return own


def with_defaults(
    layers: pd.DataFrame, own: Mapping[str, SoilType], remarks: Mapping[str, list[Problem]]
) -> pd.DataFrame:
    """Fills what was not measured, and says so. `remarks` are by `borehole_id`."""
    which, names = pd.factorize(layers["soil"].fillna(""))
    types = [soil_type(name, own) for name in names]
    # Sand is the cautious reading of a name that says nothing.
    defaults = pd.DataFrame([t or SAND for t in types], columns=SoilType._fields)
    defaults["name"] = [f"default for {name}" for name in defaults["name"]]
    defaults = defaults.iloc[which].set_axis(layers.index)
    unknown = np.array([t is None for t in types], dtype=bool)[which]

    for column in _SOURCES:
        blank = layers[unknown & (layers["origin"] == "given") & layers[column].isna()]
        for row in blank.itertuples():
            message = Message(
                "blank-soil-property", "is blank; give it, or a `soil` name that has a default"
            )
            remarks[row.borehole_id].append(
                Problem(message, row.source_file, int(row.source_row), column)
            )

    corrected = layers["corrected"].fillna("").astype("str")
    weight = layers["unit_weight_kn_m3"].fillna(defaults["moist_unit_weight_kn_m3"])
    filled = {"moist_unit_weight_kn_m3": layers["moist_unit_weight_kn_m3"].fillna(weight)}
    for column, source in _SOURCES.items():
        filled[column] = layers[column].fillna(defaults[column])
        origin = layers["origin"].mask(corrected.str.contains(rf"\b{column}"), "given")
        filled[source] = origin.mask(layers[column].isna(), defaults["name"])

    fine = layers["fines_pct"] >= FINE_GRAINED_PCT
    guessed = unknown & layers["fines_pct"].isna()
    plasticity_by_name = layers["plasticity_index"].isna() & defaults["plasticity_index"].notna()
    assumed = layers["assumed"].fillna("").astype("str")
    for where, note in (
        (guessed, "soil name not known, taken as sand"),
        (plasticity_by_name, "Ip from the soil's name"),
        (layers["old_age"].fillna("") != "", "older than the Holocene"),
        (corrected != "", "corrected: " + corrected),
    ):
        if where.any():
            assumed = assumed.mask(where, (assumed + "; " + note).str.removeprefix("; "))
    return layers.assign(
        **filled,
        plasticity_index=layers["plasticity_index"].fillna(defaults["plasticity_index"]),
        plasticity_by_name=plasticity_by_name,
        soil_class=defaults["soil_class"].mask(unknown & fine, "silt"),
        named=~unknown,
        guessed=guessed,
        assumed=assumed,
    )


def unknown_soils(layers: pd.DataFrame) -> pd.DataFrame:
    unknown = layers[layers["guessed"] & (layers["soil"].fillna("") != "")]
    by_name = unknown.assign(thickness_m=unknown["bottom_m"] - unknown["top_m"]).groupby(
        unknown["soil"].map(soil_key)
    )
    totals = by_name.agg({"soil": "min", "thickness_m": "sum"})
    names = totals.sort_values("thickness_m", ascending=False, kind="stable")["soil"]
    return pd.DataFrame([(name, *SAND[1:]) for name in names], columns=list(UNKNOWN_SOILS.columns))
