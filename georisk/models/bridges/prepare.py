"""A bridge's class and medians: Hazus for the differences, and Kobe 1995 for the level."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.language import Message, Phrase
from georisk.core.rows import AS_IS, REGISTER, as_it_stands
from georisk.core.schema import INTEGER, NUMBER, TEXT, TableSchema
from georisk.models.bridges.fragility import MEDIANS
from georisk.models.bridges.inputs import CLASS_COLUMNS, STATES, BridgeSettings
from georisk.models.bridges.types import BridgeType, bridge_type
from georisk.models.constants import constants
from georisk.models.kind import OF_CLASS, Context
from georisk.models.values import with_values
from georisk.tables.assumed import Assumption, assume
from georisk.tables.text import plain

CLASSES = Path(__file__).with_name("bridge_classes.csv")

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
        "era": (TEXT, "of its building, or of its retrofit"),
        **dict.fromkeys(MEDIANS, (NUMBER, "as used")),
    },
)


def prepare(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    settings: BridgeSettings = context.settings
    rows = _with_spans(_with_types(rows, context), settings)
    context.problems.warn_at(
        rows[rows["retrofit_year"] < rows["built_year"]],
        "retrofit_year",
        Message("retrofit-before-built", "is before built_year, and is not used"),
    )
    as_built = Assumption("retrofit_year", Phrase("none: as it was built"), "assumption")
    rows = assume(rows, rows["retrofit_year"].isna(), as_built)
    starts = sorted(settings.eras)
    era = np.searchsorted(starts, rows[["built_year", "retrofit_year"]].max(axis=1), "right")
    names = [f"before {starts[0]}" if starts else "any", *(f"from {year}" for year in starts)]
    seismic_share = np.array([0, *(settings.eras[year] for year in starts)])[era]
    rows = rows.assign(
        bridge_class=_classes(rows, settings), era=np.array(names)[era], evidence=REGISTER
    )
    rows[OF_CLASS] = True

    classes = constants(CLASSES, CLASS_COLUMNS, ["bridge_class", "design"], context)
    unordered = (classes[[f"{state}_sa_g" for state in STATES]].diff(axis=1) < 0).any(axis=1)
    context.problems.error_at(
        classes[unordered],
        None,
        Message("medians-fall", "the medians must not fall from state to state"),
    )
    conventional, seismic = (
        _hazus_medians_g(rows, classes[classes["design"] == design])
        for design in ("conventional", "seismic")
    )
    medians_g = conventional * (seismic / conventional) ** seismic_share[:, None]
    rows[MEDIANS] = settings.strength_factor * settings.pgv_per_sa * medians_g
    for name, sources in classes.groupby("bridge_class")["source"]:
        source = "; ".join(dict.fromkeys(sources)) + "; scaled to Kobe 1995"
        rows = assume(rows, rows["bridge_class"] == name, Assumption("bridge_class", name, source))
    context.tables[MEDIANS_TABLE.name] = rows[list(MEDIANS_TABLE.columns)]

    items = rows["material"].map({"steel": "steel", "rc": "concrete", "pc": "concrete"})
    items, deck_m2 = "bridge_" + items.fillna("other"), rows["length_m"] * rows["width_m"]
    rows = with_values(rows, as_it_stands(rows, items), deck_m2, "length × width", context)
    ratios = [f"{state}_loss_ratio" for state in STATES]
    return rows.assign(**{name: getattr(settings, name) for name in ratios})


def _with_types(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    which, texts = pd.factorize(rows["bridge_type"].fillna(""))
    types = [bridge_type(text, context.settings.longest_span_m) for text in texts]
    rows = rows.join(
        pd.DataFrame(types, columns=BridgeType._fields).iloc[which].set_axis(rows.index)
    )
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
    stated = [
        re.findall(r"(\d{1,3}) ?(?:径間|-?span)", plain(t)) for t in rows["bridge_type"].fillna("")
    ]
    in_text = pd.Series([sum(map(int, counts)) or np.nan for counts in stated], rows.index)
    rows = rows.assign(spans=rows["spans"].fillna(in_text))
    counted = np.ceil(rows["length_m"] / rows["usual_span"].map(settings.longest_span_m))
    # Whatever its length, what is called continuous has a pier.
    counted = counted.clip(lower=1 + rows["bridge_type"].str.contains("連続|continuous", na=False))
    rule = Phrase("length over the longest usual span of its type")
    assumption = Assumption("spans", rule, Phrase("assumption: bridges.longest_span_m"))
    return assume(
        rows, rows["spans"].isna(), assumption, counted.mask(rows["form"] == "culvert", 1)
    )


def _classes(rows: pd.DataFrame, settings: BridgeSettings) -> np.ndarray:
    """The first that fits, as in Hazus."""
    span_m, steel = rows["length_m"] / rows["spans"], rows["material"] == "steel"
    support = np.where(rows["continuous"], "continuous", "simple").astype(object)
    short = np.where(span_m < settings.short_span_m, "_short", "").astype(object)
    return np.select(
        [
            rows["form"] == "culvert",
            span_m > settings.long_span_m,
            rows["spans"] == 1,
            steel,
            rows["continuous"] & (rows["form"] == "box"),
        ],
        ["culvert", "long_span", "single_span", "steel_" + support + short, "concrete_box"],
        "concrete_" + support,
    )


def _hazus_medians_g(rows: pd.DataFrame, classes: pd.DataFrame) -> Floats:
    """[bridge, state], with the factor K3D for the deck's arching between its piers."""
    own = classes.set_index("bridge_class").loc[rows["bridge_class"]]
    spans = rows["spans"].to_numpy()
    arching = own["arching"].to_numpy() / np.maximum(spans - own["arching_offset"].to_numpy(), 1)
    medians = own[[f"{state}_sa_g" for state in STATES]].to_numpy()
    return np.asarray(medians * np.where(spans > 1, 1 + arching, 1)[:, None])
