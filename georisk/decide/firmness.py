"""How far each asset's loss and rank move under the other defensible choices of method."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from georisk.core.arrays import Floats
from georisk.core.schema import INTEGER, NUMBER, TEXT, TableSchema
from georisk.core.workers import in_threads
from georisk.decide.alternatives import AS_GIVEN, BOUNDS, AnnualLosses, Combination, combinations

Ranks = NDArray[np.int32]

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
    """What the alternatives alone do to each asset's loss and rank."""

    robustness: pd.DataFrame  # the columns of `ROBUSTNESS` that need no draws
    alternatives: pd.DataFrame


def ranks(loss: Floats) -> Ranks:
    """Return the ranks along the last axis, from 1 for the largest. Ties go to the earlier one."""
    from georisk.decide.kernels import ranks_from_keys

    count = loss.shape[-1]
    # Adding 0 makes -0 positive. The bits of a positive number then rise as the number does.
    lines = np.add(np.atleast_2d(loss), 0.0, order="C")
    # Numbers sort ten times as fast as indices, so each loss takes its place as its last bits.
    place_mask = (1 << count.bit_length()) - 1
    keys = lines.view(np.int64) & ~place_mask
    np.subtract(np.arange(count), keys, out=keys)
    keys.sort()
    rank = np.empty(lines.shape, dtype=np.int32)
    if not ranks_from_keys(keys, place_mask, lines, rank):
        nearly_in_order = keys & place_mask
        mending = np.argsort(-np.take_along_axis(lines, nearly_in_order, 1), kind="stable")
        order = np.take_along_axis(nearly_in_order, mending, 1)
        np.put_along_axis(rank, order, np.arange(1, count + 1), 1)
    return rank.reshape(loss.shape)


def widest(spans_yen: Mapping[str, Floats]) -> tuple[pd.Series, Floats]:
    """Return the name of each asset's largest span, blank if all are 0, and that span."""
    spans = np.column_stack(list(spans_yen.values()))
    largest = spans.max(axis=1)
    names = pd.array(list(spans_yen), dtype="str")
    which = np.where(largest > 0, spans.argmax(axis=1), -1)
    return pd.Series(names.take(which, allow_fill=True)), largest


def firmness(asset_ids: pd.Series, standard_error_yen: Floats, losses: AnnualLosses) -> Firmness:
    """Rank the assets, which are in order of `asset_id`, under every combination of choices."""
    subjects = losses.subjects
    as_given = dict.fromkeys(subjects, AS_GIVEN)
    loss_yen = losses.under(as_given)
    rank = ranks(loss_yen)

    def ranks_under(combination: Combination) -> Ranks:
        return ranks(losses.under(combination))

    best_rank, worst_rank = rank.copy(), rank.copy()
    in_ranges = {subject: () if subject in BOUNDS else subjects[subject] for subject in subjects}
    for other_rank in in_threads(ranks_under, combinations(in_ranges)[1:]):
        np.minimum(best_rank, other_rank, out=best_rank)
        np.maximum(worst_rank, other_rank, out=worst_rank)

    spans_yen = {SAMPLING: 4 * standard_error_yen}
    single_changes: dict[tuple[str, str], Floats] = {}
    for subject, choices in subjects.items():
        by_choice = {(subject, c): losses.under(as_given | {subject: c}) for c in choices}
        spans_yen[subject] = np.ptp([loss_yen, *by_choice.values()], axis=0)
        single_changes |= by_choice
    cause, span_yen = widest(spans_yen)
    low_yen, high_yen = losses.extremes()
    robustness = pd.DataFrame(
        {
            "asset_id": asset_ids,
            "rank": rank,
            "best_rank": best_rank,
            "worst_rank": worst_rank,
            "annual_loss_low_yen": low_yen,
            "annual_loss_high_yen": high_yen,
            "main_cause": cause,
            "main_cause_range_yen": span_yen,
        }
    )
    return Firmness(robustness, _alternatives_table(asset_ids, loss_yen, rank, single_changes))


def _alternatives_table(
    asset_ids: pd.Series,
    loss_yen: Floats,
    rank: Ranks,
    single_changes: Mapping[tuple[str, str], Floats],
) -> pd.DataFrame:
    """Return `ALTERNATIVES`, from the losses with each pair of a subject and a choice."""
    if not single_changes:
        return ALTERNATIVES.empty()
    other_yen = np.array(list(single_changes.values()))
    other_rank = ranks(other_yen)
    is_moved = (other_yen != loss_yen) | (other_rank != rank)
    change, asset = np.nonzero(is_moved)
    subjects, choices = zip(*single_changes, strict=True)
    columns = {
        "asset_id": asset_ids.array.take(asset),
        "subject": pd.Categorical(subjects).take(change),
        "choice": pd.Categorical(choices).take(change),
        "annual_loss_yen": other_yen[is_moved],
        "rank": other_rank[is_moved],
    }
    return pd.DataFrame(columns, copy=False)
