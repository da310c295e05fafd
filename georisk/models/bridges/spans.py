"""How many spans a bridge has, and where its list does not say, how likely it is to have a pier."""

import re

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.language import Phrase
from georisk.models.bridges.inputs import BridgeSettings
from georisk.models.kind import UP_TO
from georisk.tables.assumed import Assumption, assume
from georisk.tables.text import plain

_USUAL_SPAN_SHARE = 0.6  # of `longest_span_m`: the median in Nagano's bridges of several spans
_LIMIT_LOG_SD = 0.1  # assumed: how sharply a length divides two classes
_PLAUSIBLE = 0.1  # a chance
_NEGLIGIBLE = 1e-6  # a chance that moves no loss by a thousandth


def chance_over(length_m: Floats, limit_m: float, settings: BridgeSettings) -> Floats:
    """Return the chance that each length counts as over the limit between two classes."""
    return _chance_over(length_m, limit_m, min(settings.span_log_sd, _LIMIT_LOG_SD))


def _chance_over(length_m: Floats, limit_m: float | Floats, log_sd: float) -> Floats:
    from scipy.special import ndtr

    if log_sd == 0:
        return np.asarray(length_m > limit_m, dtype=float)
    with np.errstate(divide="ignore"):  # a limit of 0 is passed for certain
        chance = ndtr((np.log(length_m) - np.log(limit_m)) / log_sd)
    is_certain = np.minimum(chance, 1 - chance) < _NEGLIGIBLE
    return np.asarray(np.where(is_certain, chance.round(), chance))


def with_spans(rows: pd.DataFrame, settings: BridgeSettings) -> pd.DataFrame:
    """Fill each blank `spans` from the text of the type, or else from the bridge's length.

    Add too `pier_chance`, that of having several spans, `pier_in_doubt` and `spans_if_piers`.
    """
    text_of_row, texts = pd.factorize(rows["bridge_type"].fillna(""))
    by_text = np.array([_spans_named(text) for text in texts.tolist()], dtype=float)
    stated = rows["spans"].fillna(pd.Series(by_text[text_of_row], rows.index))
    length_m = rows["length_m"].to_numpy()
    longest_m = rows["usual_span"].map(settings.longest_span_m).to_numpy(float)
    # Whatever its length, what is called continuous has a pier.
    is_continuous = rows["bridge_type"].str.contains("連続|continuous", na=False)
    chance = np.where(is_continuous, 1.0, _chance_over(length_m, longest_m, settings.span_log_sd))
    if settings.span_log_sd:
        if_piers = np.maximum(length_m / (_USUAL_SPAN_SHARE * longest_m), 2)
    else:
        if_piers = np.maximum(np.ceil(length_m / longest_m), 2)
    piers = (stated > 1).astype(float).where(stated.notna(), chance) * (1 - rows["culvert_chance"])
    rows = rows.assign(
        spans=stated,
        pier_chance=piers,
        spans_if_piers=stated.clip(lower=2).where(stated.notna(), if_piers),
    )
    spans = rows["spans_if_piers"].round()
    rows[UP_TO + "spans"] = stated.fillna(spans.where(piers >= _PLAUSIBLE, 1))
    rows["pier_in_doubt"] = piers.between(_PLAUSIBLE, 1 - _PLAUSIBLE) & stated.isna()
    rule = Phrase("length over the longest usual span of its type")
    assumption = Assumption("spans", rule, Phrase("assumption: bridges.longest_span_m"))
    return assume(rows, stated.isna(), assumption, spans.where(piers > 0.5, 1))


def _spans_named(text: str) -> float:
    """Return the sum of the counts of spans in a text such as 3径間連続鋼箱桁, or NaN."""
    counts = re.findall(r"(\d{1,3}) ?(?:径間|-?span)", plain(text))
    return sum(map(int, counts)) or np.nan
