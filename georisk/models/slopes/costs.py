"""The yen columns that a register leaves blank, from volume and traffic (Kamide, eq. 7 and 8)."""

from itertools import compress
from pathlib import Path

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import GIVEN_TWICE, Problems, suggestion
from georisk.core.schema import NUMBER, TEXT, TableSchema
from georisk.models.kind import Context
from georisk.models.slopes.inputs import VEHICLES
from georisk.tables.files import SourceFile
from georisk.tables.table import Column, read_table

BUILT_IN = SourceFile("built-in unit values", Path(__file__).with_name("unit_values.csv"))
UNIT_COLUMNS = (
    Column("item", "which unit value", "text", required=True),
    Column("value", "in the unit of the built-in table", required=True, at_least=0),
    Column("source", "the edition or other origin of the value", "text", required=True),
)
YEN_COLUMNS = tuple(
    f"{cost}_yen"
    for cost in (
        "restore_slope",
        "restore_road",
        "restore_houses",
        "detour_road",
        "detour_houses",
        "vehicle_claim",
        "house_claim",
    )
)
# Kamide's Fig. 7 doubles the detour loss when debris reaches houses.
HOUSES_CLOSURE_RATIO = 2

SLOPE_COSTS = TableSchema(
    "slope_costs",
    "Each slope's costs as used",
    {
        "asset_id": (TEXT, "the slope"),
        "option": (TEXT, "`as_is`, or the option"),
        **dict.fromkeys(YEN_COLUMNS, (NUMBER, "as given, or else derived")),
        "derived": (TEXT, "the columns that were blank, and come from unit values"),
    },
)
UNIT_VALUES = TableSchema(
    "slope_unit_values",
    "The unit values in force",
    {
        "item": (TEXT, "which unit value"),
        "value": (NUMBER, "in `unit`"),
        "unit": (TEXT, "of the value"),
        "source": (TEXT, "its edition, or that it is an assumption"),
    },
)


def with_costs(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Fill in the blank costs, and put the tables of costs and unit values in the context."""
    units = _unit_values(context)
    derived = _derived_costs(rows, units["value"], context.settings.slide_width_m)
    stated = rows[list(YEN_COLUMNS)]
    # A cost that no outcome can incur needs no value. The user's own tree may use any or none.
    has_users_tree = rows["event_tree"].notna()
    possible = _possible_costs(rows)
    possible.loc[has_users_tree] = True
    needed = stated.isna() & possible
    for name in YEN_COLUMNS:
        lacking = needed[name] & derived[name].isna() & ~has_users_tree
        context.problems.error_at(rows[lacking], name, _remedy(name))
    filled = needed & derived.notna()
    _warn_of_assumptions(rows[~has_users_tree], filled[~has_users_tree], units, context.problems)
    costs = stated.fillna(derived.where(possible, 0.0))
    context.tables[UNIT_VALUES.name] = units.reset_index()
    context.tables[SLOPE_COSTS.name] = rows[["asset_id", "option"]].assign(
        **costs, derived=_marked_columns(filled)
    )
    return rows.assign(**costs)


def _marked_columns(marks: pd.DataFrame) -> list[str]:
    """Return for each row the names of the columns that are true in it, between spaces."""
    names = marks.columns.tolist()
    return [" ".join(compress(names, row)) for row in marks.to_numpy().tolist()]


def _unit_values(context: Context) -> pd.DataFrame:
    """Return the built-in unit values by item, with any of the study's in their place."""
    units = read_table(BUILT_IN, UNIT_COLUMNS, context.problems).set_index("item")
    units = units[["value", "unit", "source"]]
    if context.settings.unit_values:
        with context.problems.collecting():
            file = context.files.file(context.settings.unit_values)
            stated = read_table(file, UNIT_COLUMNS, context.problems)
            unknown = ~stated["item"].isin(units.index)
            repeated = stated["item"].duplicated()
            context.problems.error_at(
                stated[unknown],
                "item",
                lambda row: Message(
                    "choice-unknown",
                    '"{cell}" is unknown{hint}',
                    cell=row["item"],
                    hint=suggestion(row["item"], units.index),
                ),
            )
            context.problems.error_at(stated[repeated], "item", GIVEN_TWICE)
            units.update(stated[~unknown & ~repeated].set_index("item")[["value", "source"]])
    return units


def _derived_costs(rows: pd.DataFrame, unit: pd.Series, slide_width_m: float) -> pd.DataFrame:
    volume_m3 = rows["slide_volume_m3"].fillna(
        rows["soil_depth_m"] * rows["length_m"] * slide_width_m
    )
    daily_yen = sum(
        rows[f"{vehicles}_per_day"]
        * (
            rows["detour_minutes"] * unit[f"time_{vehicles}"]
            + rows["detour_km"] * unit[f"running_{vehicles}"]
        )
        for vehicles in VEHICLES
    )
    houses_days = rows["closed_houses_days"].fillna(HOUSES_CLOSURE_RATIO * rows["closed_road_days"])
    return pd.DataFrame(
        {
            "restore_slope_yen": volume_m3 * unit["restore_slope"],
            "restore_road_yen": volume_m3 * unit["restore_road"],
            "restore_houses_yen": volume_m3 * unit["restore_houses"],
            "detour_road_yen": daily_yen * rows["closed_road_days"],
            "detour_houses_yen": daily_yen * houses_days,
            "vehicle_claim_yen": unit["vehicle_claim"],
            "house_claim_yen": unit["house_claim"],
        }
    )


def _possible_costs(rows: pd.DataFrame) -> pd.DataFrame:
    """Mark the costs that some outcome of each row's default tree can incur."""
    road, houses = rows["p_reach_road"] > 0, rows["p_reach_houses"] > 0
    closed = road | (houses & (rows["slope_type"] == "cut"))
    return pd.DataFrame(
        {
            "restore_slope_yen": True,
            "restore_road_yen": road,
            "restore_houses_yen": houses,
            "detour_road_yen": road,
            "detour_houses_yen": houses & closed,
            "vehicle_claim_yen": closed & (rows["p_vehicle_hit"] > 0),
            "house_claim_yen": houses & (rows["p_house_hit"] > 0),
        }
    )


def _remedy(column: str) -> Message:
    if column.startswith("restore"):
        return Message(
            "blank-restoration",
            "is blank; give it, or slide_volume_m3 or length_m to derive it from",
        )
    traffic = ", ".join(f"{vehicles}_per_day" for vehicles in VEHICLES)
    return Message(
        "blank-detour",
        "is blank; give it (0 if nobody detours), or all of {traffic}, detour_km, detour_minutes "
        "and closed_road_days",
        traffic=traffic,
    )


def _warn_of_assumptions(
    rows: pd.DataFrame, derived: pd.DataFrame, units: pd.DataFrame, problems: Problems
) -> None:
    assumed = units.index[units["source"].str.startswith("assumption")] + "_yen"
    used = derived[derived.columns.intersection(assumed)]
    slope_count = rows.loc[used.any(axis=1), "asset_id"].nunique()
    if slope_count:
        problems.warn(
            Message(
                "unit-values-assumed",
                "{slopes:,} slope(s) take {columns} from assumed unit values; give your own "
                "costs, or set slopes.unit_values",
                slopes=slope_count,
                columns=", ".join(used.columns[used.any()]),
            ),
            rows["source_file"].iloc[0],
        )
