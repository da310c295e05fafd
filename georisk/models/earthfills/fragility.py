"""Fragility of each row, given that the pond stands today."""

import json
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.language import Message, Phrase
from georisk.core.rows import AS_IS
from georisk.core.sampling import SCRAMBLES, fraction_reached
from georisk.ground.waves import Wave
from georisk.loss.fragility import Fragility, RowProblem
from georisk.models.earthfills.analysis import Analysis, FaceResult, dry_safety_factor
from georisk.models.earthfills.geometry import FACE_NAMES
from georisk.models.earthfills.inputs import SLIPS
from georisk.models.earthfills.section import Pond, SectionError
from georisk.models.kind import Job

# Shares of realizations that fail with no shaking: worth a remark, and a danger.
WARN_ABOVE, ALARM_ABOVE = 0.05, 0.5
FEWEST_POSSIBLE = 0.05  # a smaller share of the realizations is too few to give a curve


class _Outcome(NamedTuple):
    probability: Floats  # [scramble, level]
    warning: Message | None
    slips: list[tuple[object, ...]]


def fragility(rows: pd.DataFrame, job: Job) -> Fragility:
    @lru_cache(maxsize=64)
    def analyse(pond_json: str, wave_json: str) -> tuple[list[FaceResult], float]:
        wave = None
        if wave_json:
            acceleration, step_s = json.loads(wave_json)
            wave = Wave(np.array(acceleration), step_s)
        analysis = Analysis(Pond.model_validate_json(pond_json), wave, job.settings)
        return analysis.run(job.seed, job.samples), analysis.pga_per_pgv

    probability = np.zeros((len(rows), SCRAMBLES, 1, len(job.levels)))
    pga_per_pgv = np.full(len(rows), np.nan)
    problems: list[RowProblem] = []
    slips: dict[int, list[tuple[object, ...]]] = {}
    keys = ["pond_as_is_json", "wave_as_is_json", "pond_json", "wave_json", rows["option"] == AS_IS]
    for (*as_is, pond_json, wave_json, stands), alike in rows.groupby(keys).indices.items():
        try:
            faces, pga_per_pgv[alike] = analyse(pond_json, wave_json)
            today, _ = analyse(*as_is)
        except SectionError as error:
            problems += [RowProblem(position, error.message) for position in alike.tolist()]
            continue
        outcome = _outcome(Pond.model_validate_json(pond_json), faces, today, stands, job)
        probability[alike, :, 0] = outcome.probability
        for position in alike.tolist():
            slips[position] = outcome.slips
            if outcome.warning:
                problems.append(RowProblem(position, outcome.warning, None, "warning"))
    names = rows[["asset_id", "option"]].to_numpy().tolist()
    lines = [(*names[position], *line) for position in sorted(slips) for line in slips[position]]
    tables = {SLIPS.name: pd.DataFrame(lines, columns=list(SLIPS.columns))}
    return Fragility(probability, pga_per_pgv=pga_per_pgv, problems=sorted(problems), tables=tables)


def _outcome(
    pond: Pond, faces: list[FaceResult], today: list[FaceResult], stands: bool, job: Job
) -> _Outcome:
    """`stands`: this is the pond as it stands, and no option."""
    critical, remark = _weakest(faces), None
    # Ground that could not stand today is not this pond's, with or without a repair.
    possible = (_weakest(today) > 0) | (job.settings.static_failures == "count")
    if pond.withstood_gal is not None:
        possible = _weakest(today) > pond.withstood_gal
        if possible.mean() < FEWEST_POSSIBLE:
            critical, possible = np.maximum(critical, pond.withstood_gal), np.ones_like(possible)
            remark = _too_steep(pond.withstood_gal)
    elif possible.mean() < FEWEST_POSSIBLE:
        possible = np.ones_like(possible)
    judged = critical if stands and pond.withstood_gal is None else critical[possible]
    if (share := float((judged <= 0).mean())) > WARN_ABOVE:
        cause = _static_failure(pond, faces, share, job)
        left_out = stands and not possible.all()
        fate = (
            Phrase("those are left out, since it stands")
            if left_out
            else Phrase("those count at every level")
        )
        if share > ALARM_ABOVE:
            remark = Message(
                "pond-in-danger",
                "{cause}; {fate}. Its loss is a rough figure: check its strength, slopes and "
                "water level, and if they are right, act now",
                cause=cause,
                fate=fate,
            )
        else:
            remark = Message("pond-fails-at-rest", "{cause}; {fate}", cause=cause, fate=fate)
    return _Outcome(_reached_among(critical, possible, job.levels), remark, _slips(faces, possible))


def _too_steep(withstood_gal: float) -> Message:
    return Message(
        "standard-soil-too-weak",
        "the standard soil would not hold this section, so it is taken to slip at "
        "{withstood_gal:g} Gal, which may be far too cautious; give its own cohesion_kpa",
        withstood_gal=withstood_gal,
    )


def _weakest(faces: list[FaceResult]) -> Floats:
    return np.asarray(np.min([face.critical_gal for face in faces], axis=0))


def _reached_among(critical: Floats, possible: np.ndarray, levels: Floats) -> Floats:
    """[scramble, level]. A scramble with no possible realization takes the share of them all."""
    reached = fraction_reached(np.where(possible, critical, np.inf).reshape(SCRAMBLES, -1), levels)
    share = possible.reshape(SCRAMBLES, -1).mean(axis=1, keepdims=True)
    pooled = reached.mean(axis=0) / max(share.mean(), 1e-12)
    return np.asarray(np.where(share > 0, reached / np.maximum(share, 1e-12), pooled).clip(max=1))


def _slips(faces: list[FaceResult], possible: np.ndarray) -> list[tuple[object, ...]]:
    kept = np.flatnonzero(possible)
    median = kept[np.argsort(_weakest(faces)[kept], kind="stable")[len(kept) // 2]]
    return [
        (
            face.face,
            face.safety_factor,
            (face.critical_gal <= 0).mean(),
            max(np.median(face.critical_gal[kept]), 0),
            median,
            *(values[face.critical_circle[median]] for values in vars(face.circles).values()),
        )
        for face in faces
    ]


def _static_failure(pond: Pond, faces: list[FaceResult], share: float, job: Job) -> str:
    """Names the cause, for which the same section is tried without its water."""
    worst = max(faces, key=lambda face: ((face.critical_gal <= 0).sum(), -face.safety_factor))
    factor, dry_factor = worst.safety_factor, dry_safety_factor(pond, worst, job.settings)
    if dry_factor > max(1.2 * factor, 1):
        cause = Phrase(
            "pore pressure weakens it, for dry the factor would be {dry_factor:.2f}",
            dry_factor=dry_factor,
        )
    elif factor > 1.3:
        cause = Phrase("its strength scatters widely")
    else:
        cause = Phrase("the slope is steep for its cohesion and friction")
    return Phrase(
        "fails with no shaking in {share:.0%} of realizations, on the {face} face (safety factor "
        "{factor:.2f} at mean strength, by {method}): {cause}",
        share=share,
        face=FACE_NAMES[worst.face],
        factor=factor,
        method=pond.method,
        cause=cause,
    )
