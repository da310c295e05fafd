"""A bridge's class and medians: Hazus for the differences, and Kobe 1995 for the level."""

import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.rows import AS_IS, REGISTER, as_it_stands
from georisk.core.schema import INTEGER, NUMBER, TEXT, TableSchema
from georisk.models.bridges.classes import with_class, with_medians
from georisk.models.bridges.eras import with_eras
from georisk.models.bridges.fragility import MEDIANS
from georisk.models.bridges.inputs import STATES, BridgeSettings
from georisk.models.bridges.spans import chance_over, with_spans
from georisk.models.bridges.types import BridgeType, bridge_type
from georisk.models.kind import OF_CLASS, Context
from georisk.models.values import with_values
from georisk.tables.assumed import Assumption, assume

_COST_ITEMS = {"steel": "bridge_steel", "rc": "bridge_concrete", "pc": "bridge_concrete"}

MEDIANS_TABLE = TableSchema(
    "bridge_medians",
    "How each bridge was classed, and the surface PGV at which half of its like reach each state",
    {
        "asset_id": (TEXT, "the bridge"),
        "option": (TEXT, "`as_is`, or the option"),
        "material": (TEXT, "read from `bridge_type`: rc, pc, steel, other or unknown"),
        "form": (
            TEXT,
            "likewise: culvert, slab, girder, rolled, box, truss, arch, cable or unknown",
        ),
        "spans": (INTEGER, "given, or from its type and length"),
        "pier_chance": (NUMBER, "that it stands on piers, and is no single span or culvert"),
        "bridge_class": (TEXT, "its row of the classes; the likeliest, if it may be of several"),
        "era": (TEXT, "of its design, or of its retrofit"),
        "design_year": (INTEGER, "given, or else the year built"),
        "retrofit": (TEXT, "`none`, `partial` or `full`; blank if it is not known"),
        **dict.fromkeys(MEDIANS, (NUMBER, "of that class")),
    },
)


def prepare(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Return the rows with their class, medians, value and loss ratios."""
    settings: BridgeSettings = context.settings
    rows = with_spans(_with_types(rows, context), settings)
    rows = with_class(rows, settings).assign(evidence=REGISTER)
    rows[OF_CLASS] = True
    rows = with_medians(with_eras(rows, settings, context.problems), context)
    context.tables[MEDIANS_TABLE.name] = rows[list(MEDIANS_TABLE.columns)]

    items = rows["material"].map(_COST_ITEMS).fillna("bridge_other")
    deck_m2 = rows["length_m"] * rows["width_m"]
    rows = with_values(rows, as_it_stands(rows, items), deck_m2, "length × width", context)
    ratios = [f"{state}_loss_ratio" for state in STATES]
    return rows.assign(**{name: getattr(settings, name) for name in ratios})


def _with_types(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Add the fields of `BridgeType`, as read from each row's text."""
    text_of_row, texts = pd.factorize(rows["bridge_type"].fillna(""))
    types = [bridge_type(text, context.settings.longest_span_m) for text in texts.tolist()]
    by_text = pd.DataFrame(types, columns=BridgeType._fields)
    rows = rows.join(by_text.iloc[text_of_row].set_axis(rows.index))
    longest_m = context.settings.longest_culvert_m
    too_long = (rows["form"] == "culvert") & (rows["length_m"] > longest_m)
    context.problems.warn_at(
        rows[too_long],
        "bridge_type",
        Message(
            "culvert-too-long",
            "reads as a culvert, but is over {longest_m:g} m long; taken as of unknown type",
            longest_m=longest_m,
        ),
    )
    unread = (
        rows["bridge_type"].notna() & (rows["material"] == "unknown") & (rows["form"] == "unknown")
    )
    counts = rows["bridge_type"][unread & (rows["option"] == AS_IS)].value_counts()
    context.problems.warn_at(
        rows[unread].drop_duplicates("bridge_type"),
        "bridge_type",
        lambda row: Message(
            "bridge-type-unknown",
            '"{bridge_type:.60}" names no material or form that is known, in {count:,} row(s); '
            "taken as simply supported concrete",
            bridge_type=row["bridge_type"],
            count=counts.get(row["bridge_type"], 1),
        ),
    )
    is_culvert = rows["form"] == "culvert"
    is_bridge_after_all = chance_over(rows["length_m"].to_numpy(), longest_m, context.settings)
    rows["culvert_chance"] = is_culvert * (1 - is_bridge_after_all)
    rows.loc[is_culvert, "usual_span"] = "unknown"
    rows.loc[too_long, "form"] = "unknown"
    stands_in = rows["material"].isin(["unknown", "other"]) & (rows["form"] != "culvert")
    rule = Phrase("concrete, where it names neither concrete nor steel")
    return assume(rows, stands_in, Assumption("bridge_type", rule, "assumption"))
