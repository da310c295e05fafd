"""How far each asset's loss and rank move under the other defensible choices of method."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats, Indices
from georisk.core.schema import INTEGER, NUMBER, TEXT, TableSchema
from georisk.core.workers import in_threads
from georisk.decide.alternatives import AS_GIVEN, combinations

SAMPLING = "sampling"

ROBUSTNESS = TableSchema(
    "robustness",
    "How firm each rank is, and what matters most to each loss",
    {
        "asset_id": (TEXT, "the asset"),
        "rank": (INTEGER, "in the ranking"),
        "best_rank": (
            INTEGER,
            "its 5 % point under all doubt, or higher if the alternatives lift it",
        ),
        "worst_rank": (INTEGER, "likewise its 95 % point"),
        "top_n": (INTEGER, "the setting `robustness.top_n`"),
        "top_probability": (NUMBER, "that it is in the top N, under all doubt"),
        "annual_loss_low_yen": (NUMBER, "the least over the alternatives alone"),
        "annual_loss_high_yen": (NUMBER, "the most"),
        "main_cause": (TEXT, "the subject that alone moves its loss most; blank if none does"),
        "main_cause_range_yen": (NUMBER, "by how much; for `sampling`, four standard errors"),
        "main_doubt": (
            TEXT,
            "the assumption that matters most: `own_strength`, `model`, `costs`, or `main_cause`",
        ),
        "main_doubt_range_yen": (NUMBER, "how far it alone moves the loss, from 5 % to 95 %"),
    },
)
ALTERNATIVES = TableSchema(
    "alternatives",
    "Annual loss and rank with one choice changed at a time, for the assets that either moves",
    {
        "asset_id": (TEXT, "the asset"),
        "subject": (TEXT, "what was changed"),
        "choice": (TEXT, "to what"),
        "annual_loss_yen": (NUMBER, "then"),
        "rank": (INTEGER, "then"),
    },
)


class Firmness(NamedTuple):
    robustness: pd.DataFrame  # under the alternatives alone
    alternatives: pd.DataFrame


def ranks(loss: Floats) -> Indices:
    """Along the last axis, of assets in order of `asset_id`, which then breaks ties."""
    # Numbers sort ten times as fast as indices, so each loss takes its place as its last bits.
    last_bits = (1 << loss.shape[-1].bit_length()) - 1
    keys = -(np.asarray(loss + 0.0).view(np.int64) & ~last_bits) | np.arange(loss.shape[-1])
    starts = np.arange(0, loss.size, max(loss.shape[-1], 1)).reshape(*loss.shape[:-1], -1)
    order = (np.sort(keys) & last_bits) + starts
    ordered = loss.ravel().take(order)
    if (ordered[..., 1:] > ordered[..., :-1]).any():  # some differed in those bits alone
        order = order.ravel().take(np.argsort(-ordered, kind="stable") + starts)
    rank = np.empty(loss.size, dtype=np.int64)
    rank[order] = np.arange(1, loss.shape[-1] + 1)
    return rank.reshape(loss.shape)


def widest(spans_yen: Mapping[str, Floats]) -> tuple[pd.Series, pd.Series]:
    """For each asset, the name of its largest span, and that span."""
    spans = pd.DataFrame(spans_yen)
    largest = spans.max(axis=1)
    return spans.idxmax(axis=1).where(largest > 0), largest


def firmness(
    asset_ids: Sequence[str],
    standard_error_yen: Floats,
    subjects: Mapping[str, Sequence[str]],
    loss_under: Callable[[Mapping[str, str]], Floats],
) -> Firmness:
    """`subjects` lists the choices other than the study's own; `loss_under` takes one of each."""
    as_given = dict.fromkeys(subjects, AS_GIVEN)
    base = loss_under(as_given)
    base_rank = ranks(base)
    best, worst, low, high = base_rank, base_rank, base, base

    def of_case(case: dict[str, str]) -> tuple[Floats, Indices]:
        return (loss := loss_under(case)), ranks(loss)

    for loss, rank in in_threads(of_case, combinations(subjects)):
        low, high = np.minimum(low, loss), np.maximum(high, loss)
        best, worst = np.minimum(best, rank), np.maximum(worst, rank)

    ids = pd.Series(asset_ids, dtype="str")
    spans, singles = {SAMPLING: 4 * standard_error_yen}, [ALTERNATIVES.empty()]
    for subject, choices in subjects.items():
        losses = [loss_under(as_given | {subject: choice}) for choice in choices]
        spans[subject] = np.ptp([base, *losses], axis=0)
        for choice, loss in zip(choices, losses, strict=True):
            rank = ranks(loss)
            line = {"subject": subject, "choice": choice, "annual_loss_yen": loss, "rank": rank}
            singles.append(
                pd.DataFrame({"asset_id": ids} | line)[(loss != base) | (rank != base_rank)]
            )
    cause, span_yen = widest(spans)
    robustness = pd.DataFrame(
        {
            "asset_id": ids,
            "rank": base_rank,
            "best_rank": best,
            "worst_rank": worst,
            "annual_loss_low_yen": low,
            "annual_loss_high_yen": high,
            "main_cause": cause,
            "main_cause_range_yen": span_yen,
        }
    )
    return Firmness(robustness, pd.concat(singles))
