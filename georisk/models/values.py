"""What an asset is worth where its register gives only its size."""

from pathlib import Path

import pandas as pd

from georisk.models.constants import SOURCE, constants
from georisk.models.kind import Context
from georisk.tables.assumed import Assumption, assume
from georisk.tables.columns import Column

UNIT_COSTS = Path(__file__).with_name("unit_costs.csv")
INPUT = {UNIT_COSTS.stem: "yen for each m², in place of the built-in unit costs"}

_ITEMS = (
    *("bridge_steel", "bridge_concrete", "bridge_other"),
    *("building_civic", "building_school", "building_housing", "building_other"),
    "embankment",
)
COST_COLUMNS = (
    Column("item", "what is priced", "text", required=True, choices=_ITEMS),
    Column(
        "unit_cost_yen",
        "for each m² of deck, of floor, or of an embankment's height times its length",
        required=True,
        above=0,
        below=1e9,
        what="a unit cost",
    ),
    Column("year", "of the prices", "text"),
    SOURCE,
)


def with_values(
    rows: pd.DataFrame, items: pd.Series, area_m2: pd.Series, area_name: str, context: Context
) -> pd.DataFrame:
    """Fill each blank `value_yen` with its item's unit cost times its area.

    `area_name` says in words what the area is, for the list of assumptions.
    """
    blank = rows["value_yen"].isna()
    if not blank.any() and not context.inputs[UNIT_COSTS.stem]:
        return rows
    for cost in constants(UNIT_COSTS, COST_COLUMNS, ["item"], context).itertuples():
        prices = "" if pd.isna(cost.year) else f"; prices of {cost.year}"
        rule = f"{cost.unit_cost_yen:,.0f} yen/m² ({cost.item}) × {area_name}"
        priced = blank & area_m2.notna() & (items == cost.item)
        assumption = Assumption("value_yen", rule, cost.source + prices)
        rows = assume(rows, priced, assumption, cost.unit_cost_yen * area_m2)
    return rows
