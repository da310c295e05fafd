"""Complete the rows of a list of ponds, with every check that needs no analysis."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.rows import AS_IS, as_it_stands
from georisk.models import lives
from georisk.models.earthfills.describe import describe
from georisk.models.earthfills.inputs import EarthfillSettings
from georisk.models.earthfills.standard import DAM_M, STANDARD_POND, with_standard
from georisk.models.kind import OF_CLASS, Context
from georisk.models.values import with_values
from georisk.tables.assumed import BUILT_IN, Assumption, assume, assumed_in, unmarked

_SLIDING_TREE = Path(__file__).with_name("sliding_tree.toml")


def prepare(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Return the rows with their blanks filled, and with each pond described for analysis."""
    rows = with_standard(rows, context.settings.standard)
    context.problems.warn_at(
        rows[rows["screened"] & (rows["height_m"] >= DAM_M)],
        "height_m",
        Message(
            "pond-is-a-dam",
            "is {limit_m:g} m or more; the standard soil was fitted to ponds and may not suit a "
            "dam",
            limit_m=DAM_M,
        ),
    )
    rows = rows.assign(**describe(rows, context))
    rows = lives.with_death_rate(rows, "people_downstream", lives.FLOOD)
    rows[OF_CLASS] = rows["screened"]
    rows["work_id"] = rows["pond_as_is_json"].where(rows["screened"])
    return _with_breach(_with_losses(rows, context), context)


def with_method(rows: pd.DataFrame, settings: EarthfillSettings) -> pd.DataFrame:
    """Return ponds as they stand, described anew with the pseudo-static `method` of their rows."""

    @cache
    def described(pond_json: str, method: str) -> str:
        return json.dumps(json.loads(pond_json) | {"method": method})

    ponds = list(map(described, rows["pond_json"], rows["method"]))
    return rows.assign(pond_json=ponds, pond_as_is_json=ponds, wave_json="", wave_as_is_json="")


def _with_losses(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Fill a blank value from the embankment's size, and a blank loss downstream."""
    settings = context.settings
    height_m = as_it_stands(rows, rows["height_m"])
    per_height = settings.standard.crest_length_per_height
    length = Assumption("crest_length_m", f"{per_height:g} × height", STANDARD_POND)
    unmeasured = rows["value_yen"].isna() & rows["crest_length_m"].isna() & height_m.notna()
    rows = assume(rows, unmeasured, length, per_height * height_m)
    items = pd.Series("embankment", rows.index)
    rows = with_values(rows, items, height_m * rows["crest_length_m"], "height × length", context)
    context.problems.error_at(
        rows[rows["value_yen"].isna() & (rows["pond_json"] != "")],
        "value_yen",
        Message("blank-value", "is blank; give it, or height_m"),
    )
    rate = settings.downstream_yen_per_m3
    if rate is not None:
        rule = Assumption(
            "downstream_loss_yen", f"{rate:,g} × storage", "earthfills.downstream_yen_per_m3"
        )
        by_storage = rows["downstream_loss_yen"].isna() & rows["storage_m3"].notna()
        rows = assume(rows, by_storage, rule, rate * rows["storage_m3"])
    wet = rows["water_level_m"] > 0
    unpriced = wet & rows["downstream_loss_yen"].isna() & (rows["option"] == AS_IS)
    if unpriced.any():
        by_size = Phrase("; storage_m3 counts only with earthfills.downstream_yen_per_m3")
        context.problems.warn_at(
            rows[unpriced].head(1),
            "downstream_loss_yen",
            Message(
                "downstream-loss-blank",
                "is blank for {count} of the ponds, so a breach costs only the embankment; give "
                "the loss downstream, or 0",
                count=unpriced.sum(),
            )
            + (by_size if rows["storage_m3"][unpriced].any() else ""),
        )
    nothing = Assumption("downstream_loss_yen", "0", BUILT_IN)
    return assume(rows, rows["downstream_loss_yen"].isna(), nothing, 0.0)


def _with_breach(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Make a breach a damage state under `sliding`. A blank `breach_share` leaves it to that."""
    wet = rows["water_level_m"] > 0
    rows = rows.assign(p_breach=rows["p_breach"].where(wet, 0.0), breach_share=np.nan)
    if context.settings.breach == "share":
        return rows
    blank = assumed_in(rows, "p_breach", BUILT_IN) | assumed_in(rows, "p_breach", STANDARD_POND)
    unused = blank & rows["event_tree"].isna()  # a tree of the user's own may read the default
    return unmarked(rows, unused, "p_breach").assign(
        breach_share=rows["p_breach"].mask(blank & wet),
        p_breach=rows["p_breach"].mask(unused),
        states="slip,breach",
        tree=_SLIDING_TREE.read_text(encoding="utf-8"),
    )
