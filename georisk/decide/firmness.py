"""How far each asset's rank moves under sampling error and other defensible choices."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from georisk.core.arrays import Floats
from georisk.core.sampling import generator
from georisk.core.schema import INTEGER, NUMBER, TEXT, TableSchema

AS_GIVEN = "as_given"
SAMPLING = "sampling"

ROBUSTNESS = TableSchema(
    "robustness",
    "How firm each rank is, over every combination of the alternatives, with sampling error",
    {
        "asset_id": (TEXT, "the asset"),
        "rank": (INTEGER, "in the ranking"),
        "best_rank": (INTEGER, "the highest that it reaches"),
        "worst_rank": (INTEGER, "the lowest"),
        "top_n": (INTEGER, "the setting `robustness.top_n`"),
        "top_probability": (NUMBER, "share of cases in which it is in the top N, weighted equally"),
        "annual_loss_low_yen": (NUMBER, "the least over the alternatives"),
        "annual_loss_high_yen": (NUMBER, "the most"),
        "main_cause": (TEXT, "the subject that alone moves its loss most; blank if none does"),
        "main_cause_range_yen": (NUMBER, "by how much; for `sampling`, four standard errors"),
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


def ranks(loss: Floats) -> NDArray[np.int64]:
    """For assets in order of `asset_id`, which then breaks ties."""
    rank = np.empty(len(loss), dtype=np.int64)
    rank[np.argsort(-loss, kind="stable")] = np.arange(1, len(loss) + 1)
    return rank


def firmness(
    asset_ids: Sequence[str],
    standard_error_yen: Floats,
    subjects: Mapping[str, Sequence[str]],
    loss_under: Callable[[Mapping[str, str]], Floats],
    top_n: int,
    seed: int,
) -> dict[str, pd.DataFrame]:
    """`subjects` lists the choices other than the study's own; `loss_under` takes one of each."""
    as_given = dict.fromkeys(subjects, AS_GIVEN)
    base = loss_under(as_given)
    base_rank = ranks(base)
    sampled = np.flatnonzero((standard_error_yen > 0) & (base > 0))
    relative_error = standard_error_yen[sampled] / base[sampled]
    cases = list(product(*([AS_GIVEN, *choices] for choices in subjects.values())))
    # About 1,000 rankings, and fewer once sorting that many would take more than seconds.
    rankings = np.clip(10_000_000 // len(base), 100, 1000)
    repeats = -(-int(rankings) // len(cases)) if len(sampled) else 1
    noise = generator(seed, "robustness")
    best, worst, low, high = base_rank.copy(), base_rank.copy(), base.copy(), base.copy()
    in_top = np.zeros(len(base))
    for case in cases:
        loss = loss_under(dict(zip(subjects, case, strict=True)))
        low, high = np.minimum(low, loss), np.maximum(high, loss)
        for _ in range(repeats):
            drawn = loss.copy()
            drawn[sampled] *= np.maximum(
                1 + relative_error * noise.standard_normal(len(sampled)), 0
            )
            rank = ranks(drawn)
            best, worst = np.minimum(best, rank), np.maximum(worst, rank)
            in_top += rank <= top_n

    ids = pd.Series(asset_ids, dtype="str")
    ranges, singles = {SAMPLING: 4 * standard_error_yen}, [ALTERNATIVES.empty()]
    for subject, choices in subjects.items():
        losses = [loss_under(as_given | {subject: choice}) for choice in choices]
        ranges[subject] = np.ptp([base, *losses], axis=0)
        for choice, loss in zip(choices, losses, strict=True):
            rank = ranks(loss)
            line = {"subject": subject, "choice": choice, "annual_loss_yen": loss, "rank": rank}
            singles.append(
                pd.DataFrame({"asset_id": ids} | line)[(loss != base) | (rank != base_rank)]
            )
            best, worst = np.minimum(best, rank), np.maximum(worst, rank)
    by_subject = pd.DataFrame(ranges)
    widest = by_subject.max(axis=1)
    robustness = pd.DataFrame(
        {
            "asset_id": ids,
            "rank": base_rank,
            "best_rank": best,
            "worst_rank": worst,
            "top_n": top_n,
            "top_probability": in_top / (len(cases) * repeats),
            "annual_loss_low_yen": low,
            "annual_loss_high_yen": high,
            "main_cause": by_subject.idxmax(axis=1).where(widest > 0),
            "main_cause_range_yen": widest,
        }
    )
    return {"robustness": robustness.sort_values("rank"), "alternatives": pd.concat(singles)}
