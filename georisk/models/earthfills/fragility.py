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
from georisk.models.earthfills.geometry import FACE_NAMES, geometry_of
from georisk.models.earthfills.inputs import SLIPS
from georisk.models.earthfills.section import Pond, SectionError
from georisk.models.earthfills.sliding import breach_probability
from georisk.models.kind import Job

# Shares of realizations that fail with no shaking: worth a remark, and a danger.
WARN_ABOVE, ALARM_ABOVE = 0.05, 0.5
FEWEST_POSSIBLE = 0.05  # a smaller share of the realizations is too few to give a curve


class _Outcome(NamedTuple):
    probability: Floats  # [scramble, state, level]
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

    probability = np.zeros((len(rows), SCRAMBLES, len(job.states), len(job.levels)))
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
        probability[alike] = outcome.probability
        for position in alike.tolist():
            slips[position] = outcome.slips
            if outcome.warning:
                problems.append(RowProblem(position, outcome.warning, None, "warning"))
    if "breach" in job.states:
        share = rows["breach_share"].to_numpy()[:, None, None]
        slip, slid = probability[:, :, 0], probability[:, :, 1]
        probability[:, :, 1] = np.where(np.isnan(share), slid, share * slip)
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
    probability = _reached(pond, np.where(possible, critical, np.inf), job)
    return _Outcome(_among(possible, probability), remark, _slips(faces, possible))


def _too_steep(withstood_gal: float) -> Message:
    return Message(
        "standard-soil-too-weak",
        "the standard soil would not hold this section, so it is taken to slip at "
        "{withstood_gal:g} Gal, which may be far too cautious; give its own cohesion_kpa",
        withstood_gal=withstood_gal,
    )


def _weakest(faces: list[FaceResult]) -> Floats:
    return np.asarray(np.min([face.critical_gal for face in faces], axis=0))


def _reached(pond: Pond, critical_gal: Floats, job: Job) -> Floats:
    """[scramble, state, level]"""
    slip = fraction_reached(critical_gal.reshape(SCRAMBLES, -1), job.levels)
    if "breach" not in job.states:
        return slip[:, None]
    breach = np.zeros_like(slip)
    if (water_m := pond.section.water_level_m) is not None:
        freeboard_m, sliding = geometry_of(pond.section).top_m - water_m, job.settings.sliding
        for scramble, own in enumerate(critical_gal.reshape(SCRAMBLES, -1)):
            breach[scramble] = breach_probability(own, job.levels, freeboard_m, sliding).mean(
                axis=0
            )
    return np.stack([slip, np.maximum.accumulate(breach, axis=1)], axis=1)


def _among(possible: np.ndarray, reached: Floats) -> Floats:
    """A scramble with no possible realization takes the share of them all."""
    share = possible.reshape(SCRAMBLES, -1).mean(axis=1)[:, None, None]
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
