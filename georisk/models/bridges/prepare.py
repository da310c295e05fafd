"""A bridge's class and medians: Hazus for the differences, and Kobe 1995 for the level."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.language import Message, Phrase
from georisk.core.rows import AS_IS, REGISTER, as_it_stands
from georisk.core.schema import INTEGER, NUMBER, TEXT, TableSchema
from georisk.models.bridges.eras import with_eras
from georisk.models.bridges.fragility import MEDIANS
from georisk.models.bridges.inputs import CLASS_COLUMNS, STATES, BridgeSettings
from georisk.models.bridges.types import BridgeType, bridge_type
from georisk.models.constants import constants
from georisk.models.kind import OF_CLASS, Context
from georisk.models.values import with_values
from georisk.tables.assumed import Assumption, assume
from georisk.tables.text import plain

CLASSES = Path(__file__).with_name("bridge_classes.csv")
_HAZUS_MEDIANS = [f"{state}_sa_g" for state in STATES]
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
        "bridge_class": (TEXT, "its row of the classes"),
        "era": (TEXT, "of its design, or of its retrofit"),
        "design_year": (INTEGER, "given, or else the year built"),
        "retrofit": (TEXT, "`none`, `partial` or `full`; blank if it is not known"),
        **dict.fromkeys(MEDIANS, (NUMBER, "as used")),
    },
)


def prepare(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Return the rows with their class, medians, value and loss ratios."""
    settings: BridgeSettings = context.settings
    rows = _with_spans(_with_types(rows, context), settings)
    rows = rows.assign(bridge_class=_classes(rows, settings), evidence=REGISTER)
    rows[OF_CLASS] = True
    rows = _with_medians(with_eras(rows, settings, context.problems), context)
    context.tables[MEDIANS_TABLE.name] = rows[list(MEDIANS_TABLE.columns)]

    items = rows["material"].map(_COST_ITEMS).fillna("bridge_other")
    deck_m2 = rows["length_m"] * rows["width_m"]
    rows = with_values(rows, as_it_stands(rows, items), deck_m2, "length × width", context)
    ratios = [f"{state}_loss_ratio" for state in STATES]
    return rows.assign(**{name: getattr(settings, name) for name in ratios})


def _with_medians(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Add each state's median PGV, between those of Hazus's conventional and seismic designs."""
    settings: BridgeSettings = context.settings
    classes = constants(CLASSES, CLASS_COLUMNS, ["bridge_class", "design"], context)
    falling = (np.diff(classes[_HAZUS_MEDIANS].to_numpy()) < 0).any(axis=1)
    context.problems.error_at(
        classes[falling],
        None,
        Message("medians-fall", "the medians must not fall from state to state"),
    )
    conventional = _hazus_medians_g(rows, classes[classes["design"] == "conventional"])
    seismic = _hazus_medians_g(rows, classes[classes["design"] == "seismic"])
    seismic_share = np.column_stack(
        [rows["collapse_share" if state == "complete" else "seismic_share"] for state in STATES]
    )
    medians_g = conventional * (seismic / conventional) ** seismic_share
    rows[MEDIANS] = settings.strength_factor * settings.pgv_per_sa * medians_g

    # No bridge has two classes, so the marks can be added at once, which `assume` cannot do.
    marks = {}
    for name, sources in classes.groupby("bridge_class")["source"]:
        members = rows["bridge_class"] == name
        if members.any():
            source = "; ".join(dict.fromkeys(sources)) + "; scaled to Kobe 1995"
            marks[Assumption("bridge_class", name, source).mark] = members
    return rows.assign(**marks)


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
    rows.loc[too_long, ["form", "usual_span"]] = "unknown"
    stands_in = rows["material"].isin(["unknown", "other"]) & (rows["form"] != "culvert")
    rule = Phrase("concrete, where it names neither concrete nor steel")
    return assume(rows, stands_in, Assumption("bridge_type", rule, "assumption"))


def _with_spans(rows: pd.DataFrame, settings: BridgeSettings) -> pd.DataFrame:
    """Fill each blank `spans` from the text of the type, or else from the bridge's length."""
    text_of_row, texts = pd.factorize(rows["bridge_type"].fillna(""))
    by_text = np.array([_spans_named(text) for text in texts.tolist()], dtype=float)
    in_text = pd.Series(by_text[text_of_row], rows.index)
    rows = rows.assign(spans=rows["spans"].fillna(in_text))
    counted = np.ceil(rows["length_m"] / rows["usual_span"].map(settings.longest_span_m))
    # Whatever its length, what is called continuous has a pier.
    counted = counted.clip(lower=1 + rows["bridge_type"].str.contains("連続|continuous", na=False))
    rule = Phrase("length over the longest usual span of its type")
    assumption = Assumption("spans", rule, Phrase("assumption: bridges.longest_span_m"))
    return assume(
        rows, rows["spans"].isna(), assumption, counted.mask(rows["form"] == "culvert", 1)
    )


def _spans_named(text: str) -> float:
    """Return the sum of the counts of spans in a text such as 3径間連続鋼箱桁, or NaN."""
    counts = re.findall(r"(\d{1,3}) ?(?:径間|-?span)", plain(text))
    return sum(map(int, counts)) or np.nan


def _classes(rows: pd.DataFrame, settings: BridgeSettings) -> np.ndarray:
    """Return each bridge's class, which is the first that fits, as in Hazus."""
    span_m = rows["length_m"] / rows["spans"]
    support = np.where(rows["continuous"], "continuous", "simple").astype(object)
    short = np.where(span_m < settings.short_span_m, "_short", "").astype(object)
    return np.select(
        [
            rows["form"] == "culvert",
            span_m > settings.long_span_m,
            rows["spans"] == 1,
            rows["material"] == "steel",
            rows["continuous"] & (rows["form"] == "box"),
        ],
        ["culvert", "long_span", "single_span", "steel_" + support + short, "concrete_box"],
        "concrete_" + support,
    )


def _hazus_medians_g(rows: pd.DataFrame, classes: pd.DataFrame) -> Floats:
    """Return the medians [bridge, state], with the factor K3D for the deck's arching."""
    by_bridge = classes.set_index("bridge_class").loc[rows["bridge_class"]]
    spans = rows["spans"].to_numpy()
    a, b = by_bridge["arching"].to_numpy(), by_bridge["arching_offset"].to_numpy()
    arching = a / np.maximum(spans - b, 1)
    medians = by_bridge[_HAZUS_MEDIANS].to_numpy()
    return np.asarray(medians * np.where(spans > 1, 1 + arching, 1)[:, None])
