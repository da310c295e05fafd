"""How uncertain each asset's strength and costs are, and the survey that would narrow that."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from georisk.core.perils import Peril
from georisk.core.rows import AS_IS, REGISTER, SURVEY, as_it_stands
from georisk.core.schema import BOOLEAN, NUMBER, TEXT, TableSchema
from georisk.models.constants import SOURCE, constants
from georisk.models.kind import MODEL_LOG_SD, OF_CLASS, PLACE_LOG_SD, Context
from georisk.models.registry import KINDS
from georisk.tables.assumed import Assumption, assume, assumed_in
from georisk.tables.columns import Column

DEFAULTS = Path(__file__).with_name("doubts.csv")
SURVEY_COSTS = Path(__file__).with_name("survey_costs.csv")
INPUTS = {
    DEFAULTS.stem: "doubt about strength and costs, by kind, in place of the built-in table",
    SURVEY_COSTS.stem: "each kind's survey and its price, in place of the built-in table",
}
LOG_SDS = (
    Column(
        "capacity_log_sd",
        "doubt about its strength, as σ(ln); blank takes its kind's",
        at_least=0,
        at_most=1.5,
        what="a σ(ln)",
    ),
    Column(
        "cost_log_sd",
        "doubt about what its damage costs, as σ(ln); blank takes its kind's",
        at_least=0,
        at_most=2,
        what="a σ(ln)",
    ),
)
_KIND = Column("kind", "of the assets", "text", required=True, choices=tuple(KINDS))
_SHARED = "share of that variance that all assets of the kind have in common"
INPUT_COLUMNS = {
    DEFAULTS.stem: (
        _KIND,
        Column("evidence", "as in the ranking", "text", required=True, choices=(SURVEY, REGISTER)),
        replace(
            LOG_SDS[0], doc="doubt about strength, where the register gives none", required=True
        ),
        Column("capacity_shared", _SHARED, "probability", required=True),
        replace(LOG_SDS[1], doc="doubt about costs, likewise", required=True),
        Column("cost_shared", _SHARED, "probability", required=True),
        SOURCE,
    ),
    SURVEY_COSTS.stem: (
        _KIND,
        Column("survey", "its name", "text", required=True),
        Column("cost_yen", "the fixed part of its price", required=True, at_least=0, below=1e15),
        Column("value_share", "adds this share of `value_yen`", "probability", default=0.0),
        Column(
            "resolves",
            "share that it removes of the asset's own variance in strength (assumed)",
            "probability",
            default=0.75,
        ),
        SOURCE,
    ),
}

DOUBTS = TableSchema(
    "doubts",
    "The doubt behind each asset's ranges",
    {
        "asset_id": (TEXT, "the asset"),
        "kind": (TEXT, "whose assets share part of it"),
        "group": (TEXT, "as given"),
        "capacity_log_sd": (NUMBER, "about its strength"),
        "capacity_shared": (NUMBER, _SHARED),
        "cost_log_sd": (NUMBER, "about what its damage costs"),
        "cost_shared": (NUMBER, _SHARED),
        OF_CLASS: (BOOLEAN, "whether its curve is the mean of a class, and holds its own part"),
    },
)
SURVEY_PRICES = TableSchema(
    "survey_prices",
    "The survey that fits each asset with an option",
    {
        "asset_id": (TEXT, "the asset"),
        "survey": (TEXT, "its name"),
        "cost_yen": (NUMBER, "its price"),
        "resolves": (NUMBER, "share that it removes of the asset's own variance in strength"),
        "already_made": (BOOLEAN, "whether the asset has what it would find"),
    },
)


def with_uncertainty(kind: str, rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Fill each blank σ(ln) with the kind's, and put `DOUBTS` and `SURVEY_PRICES` in `context`."""
    defaults = constants(DEFAULTS, INPUT_COLUMNS[DEFAULTS.stem], ["kind", "evidence"], context)
    defaults = defaults[defaults["kind"] == kind].set_index("evidence")
    evidence = as_it_stands(rows, rows["evidence"])
    blanks = {column.name: rows[column.name].isna() for column in LOG_SDS}
    for kind_of_evidence, default in defaults.iterrows():
        has_evidence = evidence == kind_of_evidence
        for column, blank in blanks.items():
            source = default["source"] if column == "capacity_log_sd" else _cost_source(default)
            assumption = Assumption(column, f"{default[column]:g}", source)
            rows = assume(rows, blank & has_evidence, assumption, default[column])
    model_log_sd = rows.get(MODEL_LOG_SD, pd.Series(0.0, rows.index)).fillna(0)
    with_model_error = np.hypot(rows["capacity_log_sd"], model_log_sd)
    rows.loc[blanks["capacity_log_sd"], "capacity_log_sd"] = with_model_error

    table = rows.filter(list(DOUBTS.columns)).assign(
        kind=kind,
        capacity_shared=evidence.map(defaults["capacity_shared"]),
        cost_shared=evidence.map(defaults["cost_shared"]),
    )
    if PLACE_LOG_SD in rows:
        rows, table = _with_place_error(rows, table)
    table[OF_CLASS] = rows.get(OF_CLASS, pd.Series(False, rows.index)).eq(True)
    context.tables[DOUBTS.name] = table.loc[rows["option"] == AS_IS, list(DOUBTS.columns)]
    return _with_surveys(kind, rows, context)


def _with_place_error(rows: pd.DataFrame, table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Widen each asset's own doubt by that of the shaking at a position that is only its town's."""
    is_shaken = rows["measure"].isin(Peril.EARTHQUAKE.measures)
    log_sd = np.hypot(rows["capacity_log_sd"], rows[PLACE_LOG_SD].where(is_shaken, 0))
    former_share = (rows["capacity_log_sd"] / log_sd).fillna(1) ** 2
    shared = table["capacity_shared"] * former_share
    widened = table.assign(capacity_log_sd=log_sd, capacity_shared=shared)
    return rows.assign(capacity_log_sd=log_sd), widened


def _cost_source(default: pd.Series) -> str:
    """Return the source of a σ(ln) of cost. Ours are assumed: none was checked against losses."""
    return "assumption" if default["source_file"] == DEFAULTS.name else str(default["source"])


def _with_surveys(kind: str, rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Price a survey of each asset that has an option, and mark the price as assumed."""
    table = constants(SURVEY_COSTS, INPUT_COLUMNS[SURVEY_COSTS.stem], ["kind"], context)
    price = table.set_index("kind").loc[kind]
    has_option = (rows["option"] == AS_IS) & rows["asset_id"].duplicated(keep=False)
    surveyed = rows.reindex(columns=["asset_id", "value_yen"])[has_option]
    context.tables[SURVEY_PRICES.name] = surveyed[["asset_id"]].assign(
        survey=price["survey"],
        cost_yen=price["cost_yen"] + price["value_share"] * surveyed["value_yen"].fillna(0),
        resolves=price["resolves"],
        already_made=_is_surveyed(kind, rows)[has_option],
    )
    by_value = f" + {price['value_share']:g} × value_yen" if price["value_share"] else ""
    rule = f"{price['cost_yen']:,.0f}{by_value}"
    return assume(
        rows, has_option, Assumption(f"cost_yen: {price['survey']}", rule, price["source"])
    )


def _is_surveyed(kind: str, rows: pd.DataFrame) -> pd.Series:
    """Return which rows rest on their own figure for something that their kind's survey finds."""
    has_finding = pd.Series(False, rows.index)
    for name in rows.columns.intersection(list(KINDS[kind].extras.surveyed_columns)):
        has_finding |= rows[name].notna() & ~assumed_in(rows, name)
    return has_finding & (rows["evidence"] == SURVEY)
