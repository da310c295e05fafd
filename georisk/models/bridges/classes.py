"""The classes of Hazus that a bridge may be of, each with its chance and its medians.

A list seldom gives the longest span, and often not the number of spans. So a bridge near the limit
between two classes has a share of each, and a few centimetres of length cannot decide its loss.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.core.rows import AS_IS
from georisk.models.bridges.fragility import CANDIDATES, MEDIANS
from georisk.models.bridges.inputs import CLASS_COLUMNS, STATES, BridgeSettings
from georisk.models.bridges.spans import chance_over
from georisk.models.constants import constants
from georisk.models.kind import Context
from georisk.tables.assumed import Assumption

CLASSES = Path(__file__).with_name("bridge_classes.csv")
_HAZUS_MEDIANS = [f"{state}_sa_g" for state in STATES]
_WITHOUT_PIERS, _WITH_PIERS = slice(0, 3), slice(3, None)  # of the candidates
_TELLING_STRENGTH_RATIO = 1.25  # which about doubles a loss


class Candidate(NamedTuple):
    """A class that each bridge may be of. All are by bridge."""

    chance: Floats
    name: np.ndarray
    spans: Floats


def with_class(rows: pd.DataFrame, settings: BridgeSettings) -> pd.DataFrame:
    """Add `bridge_class`, the likeliest of each bridge's classes."""
    candidates = _candidates(rows, settings)
    likeliest = np.argmax([candidate.chance for candidate in candidates], axis=0)
    return rows.assign(bridge_class=np.choose(likeliest, [c.name for c in candidates]))


def _candidates(rows: pd.DataFrame, settings: BridgeSettings) -> list[Candidate]:
    """Return the classes in the order of `CANDIDATES`. The first that fits counts, as in Hazus."""
    length_m, spans = rows["length_m"].to_numpy(), rows["spans_if_piers"].to_numpy()
    culvert, several = rows["culvert_chance"].to_numpy(), rows["pier_chance"].to_numpy()
    one_span = (1 - culvert - several).clip(min=0)
    one_long = one_span * chance_over(length_m, settings.long_span_m, settings)
    several_long = several * chance_over(length_m / spans, settings.long_span_m, settings)
    short = 1 - chance_over(np.nextafter(length_m / spans, np.inf), settings.short_span_m, settings)

    support = np.where(rows["continuous"], "continuous", "simple").astype(object)
    is_steel = (rows["material"] == "steel").to_numpy()
    concrete = np.where(
        rows["continuous"] & (rows["form"] == "box"), "concrete_box", "concrete_" + support
    )
    usual = np.where(is_steel, "steel_" + support, concrete)
    several_short = (several - several_long) * short * is_steel
    ones = np.ones(len(rows))

    def named(name: str) -> np.ndarray:
        return np.full(len(rows), name, dtype=object)

    return [
        Candidate(culvert, named("culvert"), ones),
        Candidate(one_span - one_long, named("single_span"), ones),
        Candidate(one_long, named("long_span"), ones),
        Candidate(several_long, named("long_span"), spans),
        Candidate(several_short, np.where(is_steel, usual + "_short", usual), spans),
        Candidate(several - several_long - several_short, usual, spans),
    ]


def with_medians(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Add the columns of `CANDIDATES`, and as `MEDIANS` those of the likeliest class."""
    settings: BridgeSettings = context.settings
    classes = constants(CLASSES, CLASS_COLUMNS, ["bridge_class", "design"], context)
    falling = (np.diff(classes[_HAZUS_MEDIANS].to_numpy()) < 0).any(axis=1)
    context.problems.error_at(
        classes[falling],
        None,
        Message("medians-fall", "the medians must not fall from state to state"),
    )
    seismic_share = np.column_stack(
        [rows["collapse_share" if state == "complete" else "seismic_share"] for state in STATES]
    )
    candidates = _candidates(rows, settings)
    medians_cm_s = []
    for candidate in candidates:
        conventional = _hazus_medians_g(candidate, classes[classes["design"] == "conventional"])
        seismic = _hazus_medians_g(candidate, classes[classes["design"] == "seismic"])
        medians_g = conventional * (seismic / conventional) ** seismic_share
        medians_cm_s.append(settings.strength_factor * settings.pgv_per_sa * medians_g)
    _warn_of_open_spans(rows, candidates, medians_cm_s, context.problems)

    added: dict[str, object] = {}
    for names, candidate, medians in zip(CANDIDATES, candidates, medians_cm_s, strict=True):
        # What cannot be is left blank, so that it is neither computed nor part of a key.
        values = np.column_stack([candidate.chance, medians])
        values[candidate.chance == 0] = np.nan
        added |= dict(zip(names, values.T, strict=True))
    likeliest = np.argmax([candidate.chance for candidate in candidates], axis=0)
    of_likeliest = np.array(medians_cm_s)[likeliest, np.arange(len(rows))]
    added |= dict(zip(MEDIANS, of_likeliest.T, strict=True))

    # No bridge has two likeliest classes, so the marks can be added at once.
    for name, sources in classes.groupby("bridge_class")["source"]:
        members = rows["bridge_class"] == name
        if members.any():
            source = "; ".join(dict.fromkeys(sources)) + "; scaled to Kobe 1995"
            added[Assumption("bridge_class", name, source).mark] = members
    return rows.join(pd.DataFrame(added, rows.index))


def _warn_of_open_spans(
    rows: pd.DataFrame, candidates: list[Candidate], medians: list[Floats], problems: Problems
) -> None:
    """Warn of the bridges that may have a pier, and would be much weaker or stronger for one."""
    is_open = (rows["pier_in_doubt"] & (rows["option"] == AS_IS)).to_numpy()
    chances = np.array([candidate.chance[is_open] for candidate in candidates])
    log_strengths = np.array([np.log(of_class[is_open]).mean(axis=1) for of_class in medians])
    without, with_piers = (
        np.average(log_strengths[part], axis=0, weights=chances[part])
        for part in (_WITHOUT_PIERS, _WITH_PIERS)
    )
    matters = abs(with_piers - without) >= np.log(_TELLING_STRENGTH_RATIO)
    for file, count in rows["source_file"][is_open][matters].value_counts().items():
        message = Message(
            "spans-unknown",
            "is blank for {count:,} bridge(s) that may or may not have a pier, and whose loss "
            "depends much on it. Each is ranked on both chances; give it for those near the top",
            count=count,
        )
        problems.warn(message, file, column="spans")


def _hazus_medians_g(candidate: Candidate, classes: pd.DataFrame) -> Floats:
    """Return the medians [bridge, state], with the factor K3D for the deck's arching."""
    lines = pd.Index(classes["bridge_class"].tolist(), dtype=object).get_indexer(candidate.name)
    a, b = classes[["arching", "arching_offset"]].to_numpy()[lines].T
    arching = a / np.maximum(candidate.spans - b, 1)
    medians = classes[_HAZUS_MEDIANS].to_numpy()[lines]
    return np.asarray(medians * np.where(candidate.spans > 1, 1 + arching, 1)[:, None])
