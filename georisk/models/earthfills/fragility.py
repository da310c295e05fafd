"""Fragility of each row, given that the pond stands today."""

import json
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from georisk.core.arrays import Flags, Floats, Indices
from georisk.core.language import Message, Phrase
from georisk.core.problems import Severity
from georisk.core.rows import AS_IS
from georisk.core.sampling import SCRAMBLES, fraction_reached
from georisk.core.schema import TableSchema
from georisk.ground.waves import Wave
from georisk.loss.fragility import Fragility, RowProblem
from georisk.models.earthfills.analysis import Analysis, FaceResult, dry_safety_factor
from georisk.models.earthfills.drawings import drawing_of
from georisk.models.earthfills.geometry import FACE_NAMES, freeboard_of
from georisk.models.earthfills.inputs import DRAWINGS, SLIPS
from georisk.models.earthfills.section import Pond, SectionError
from georisk.models.earthfills.sliding import breach_probability
from georisk.models.earthfills.strength import StrengthFields
from georisk.models.kind import Job

# Shares of realizations that fail with no shaking: worth a remark, and a danger.
WARN_ABOVE, ALARM_ABOVE = 0.05, 0.5
FEWEST_POSSIBLE = 0.05  # a smaller share of the realizations is too few to give a curve


TableRow = tuple[object, ...]


class _Analysed(NamedTuple):
    pond: Pond
    faces: list[FaceResult]
    fields: StrengthFields
    pga_per_pgv: float


class _Outcome(NamedTuple):
    probability: Floats  # [scramble, state, level]
    pga_per_pgv: float
    problem: Message | None = None
    slips: Sequence[TableRow] = ()
    drawings: Sequence[TableRow] = ()
    severity: Severity = "warning"


def fragility(rows: pd.DataFrame, job: Job) -> Fragility:
    """Return each row's curves, slips and drawing. Rows that are alike share one analysis."""

    # The groups come pond by pond, so few analyses need be kept.
    @lru_cache(maxsize=4)
    def analyse(pond: Pond, wave_json: str) -> _Analysed:
        wave = None
        if wave_json:
            acceleration, step_s = json.loads(wave_json)
            wave = Wave(np.array(acceleration), step_s)
        analysis = Analysis(pond, wave, job.settings)
        faces = analysis.run(job.seed, job.samples)
        dam = pond.section.without_berms()
        if dam != pond.section:
            # A berm can push but not pull. One that would drag the dam along slides off instead.
            alone = analyse(pond.model_copy(update={"section": dam}), wave_json).faces
            faces = [face.at_least(bare) for face, bare in zip(faces, alone, strict=True)]
        return _Analysed(pond, faces, analysis.fields, analysis.pga_per_pgv)

    keys = ["pond_as_is_json", "wave_as_is_json", "pond_json", "wave_json", rows["option"] == AS_IS]
    outcomes: list[_Outcome] = []
    outcome_of_row = np.empty(len(rows), dtype=np.intp)
    problems: list[RowProblem] = []
    for key, positions in sorted(rows.groupby(keys).indices.items()):
        pond_as_is_json, wave_as_is_json, pond_json, wave_json, is_as_is = key
        try:
            analysed = analyse(Pond.model_validate_json(pond_json), wave_json)
            today = analyse(Pond.model_validate_json(pond_as_is_json), wave_as_is_json)
        except SectionError as error:
            never = np.zeros((SCRAMBLES, len(job.states), len(job.levels)))
            outcome = _Outcome(never, np.nan, error.message, severity="error")
        else:
            outcome = _outcome(analysed, today.faces, is_as_is, job)
        outcome_of_row[positions] = len(outcomes)
        outcomes.append(outcome)
        if outcome.problem:
            problems += [
                RowProblem(position, outcome.problem, None, outcome.severity)
                for position in positions.tolist()
            ]

    probability = np.array([outcome.probability for outcome in outcomes])[outcome_of_row]
    if "breach" in job.states:
        share = rows["breach_share"].to_numpy()
        by_share = ~np.isnan(share)
        probability[by_share, :, 1] = share[by_share, None, None] * probability[by_share, :, 0]
    slips = [outcome.slips for outcome in outcomes]
    drawings = [outcome.drawings for outcome in outcomes]
    return Fragility(
        probability,
        pga_per_pgv=np.array([outcome.pga_per_pgv for outcome in outcomes])[outcome_of_row],
        problems=sorted(problems),
        tables={
            SLIPS.name: _table_by_row(SLIPS, slips, outcome_of_row, rows),
            DRAWINGS.name: _table_by_row(DRAWINGS, drawings, outcome_of_row, rows),
        },
    )


def _table_by_row(
    schema: TableSchema,
    lines_by_outcome: list[Sequence[TableRow]],
    outcome_of_row: Indices,
    rows: pd.DataFrame,
) -> pd.DataFrame:
    """Return a table in which each row's asset and option have the lines of their outcome."""
    names = ["asset_id", "option"]
    columns = [column for column in schema.columns if column not in names]
    lines = [(number, *line) for number, lines in enumerate(lines_by_outcome) for line in lines]
    by_outcome = pd.DataFrame(lines, columns=["outcome", *columns]).astype({"outcome": np.intp})
    table = rows[names].assign(outcome=outcome_of_row).merge(by_outcome, on="outcome")
    return table.drop(columns="outcome")


def _outcome(analysed: _Analysed, today: list[FaceResult], is_as_is: bool, job: Job) -> _Outcome:
    """Return a row's outcome over the realizations in which its pond could stand `today`."""
    pond, faces = analysed.pond, analysed.faces
    critical_gal = _weakest(faces)
    warning = None
    # Ground that could not stand today is not this pond's, with or without a repair.
    if pond.withstood_gal is None:
        possible = (_weakest(today) > 0) | (job.settings.static_failures == "count")
    else:
        possible = _weakest(today) > pond.withstood_gal
    if possible.mean() < FEWEST_POSSIBLE:
        possible = np.ones_like(possible)
        if pond.withstood_gal is not None:
            critical_gal = np.maximum(critical_gal, pond.withstood_gal)
            warning = _too_steep(pond.withstood_gal)

    judged_gal = critical_gal if is_as_is and pond.withstood_gal is None else critical_gal[possible]
    static_share = float((judged_gal <= 0).mean())
    if static_share > WARN_ABOVE:
        left_out = is_as_is and not possible.all()
        warning = _static_warning(pond, faces, static_share, left_out, job)

    reached = _reached(pond, np.where(possible, critical_gal, np.inf), job)
    median = _median_realization(faces, possible)
    return _Outcome(
        probability=_given_possible(reached, possible),
        pga_per_pgv=analysed.pga_per_pgv,
        problem=warning,
        slips=[_slip(face, possible, median) for face in faces],
        drawings=[drawing_of(pond, median, job, analysed.fields)],
    )


def _static_warning(
    pond: Pond, faces: list[FaceResult], share: float, left_out: bool, job: Job
) -> Message:
    cause = _static_failure(pond, faces, share, job)
    if left_out:
        fate = Phrase("those are left out, since it stands")
    else:
        fate = Phrase("those count at every level")
    if share > ALARM_ABOVE:
        return Message(
            "pond-in-danger",
            "{cause}; {fate}. Its loss is a rough figure: check its strength, slopes and "
            "water level, and if they are right, act now",
            cause=cause,
            fate=fate,
        )
    return Message("pond-fails-at-rest", "{cause}; {fate}", cause=cause, fate=fate)


def _too_steep(withstood_gal: float) -> Message:
    return Message(
        "standard-soil-too-weak",
        "the standard soil would not hold this section, so it is taken to slip at "
        "{withstood_gal:g} Gal, which may be far too cautious; give its own cohesion_kpa",
        withstood_gal=withstood_gal,
    )


def _weakest(faces: list[FaceResult]) -> Floats:
    """Return each realization's critical acceleration on its weaker face."""
    return np.asarray(np.min([face.critical_gal for face in faces], axis=0))


def _reached(pond: Pond, critical_gal: Floats, job: Job) -> Floats:
    """Return the share of realizations that reach each state, as [scramble, state, level]."""
    by_scramble = critical_gal.reshape(SCRAMBLES, -1)
    slip = fraction_reached(by_scramble, job.levels)
    if "breach" not in job.states:
        return slip[:, None]
    breach = np.zeros_like(slip)
    if (freeboard_m := freeboard_of(pond.section)) is not None:
        for scramble, gal in enumerate(by_scramble):
            can_slip = job.levels >= gal.min()  # most levels are too weak for any realization
            breach[scramble, can_slip] = breach_probability(
                gal[:, None], job.levels[can_slip], freeboard_m, job.settings.sliding
            ).mean(axis=0)
    return np.stack([slip, np.maximum.accumulate(breach, axis=1)], axis=1)


def _given_possible(reached: Floats, possible: Flags) -> Floats:
    """Return shares of the possible realizations. A scramble with none takes the pooled share."""
    share = possible.reshape(SCRAMBLES, -1).mean(axis=1)[:, None, None]
    pooled = reached.mean(axis=0) / max(share.mean(), 1e-12)
    return np.asarray(np.where(share > 0, reached / np.maximum(share, 1e-12), pooled).clip(max=1))


def _median_realization(faces: list[FaceResult], possible: Flags) -> int:
    candidates = np.flatnonzero(possible)
    weakest_first = candidates[np.argsort(_weakest(faces)[candidates], kind="stable")]
    return int(weakest_first[len(candidates) // 2])


def _slip(face: FaceResult, possible: Flags, median_realization: int) -> TableRow:
    """Return a face's line of the table `SLIPS`, without its asset and option."""
    circles, critical = face.circles, face.critical_circle[median_realization]
    return (
        face.face,
        face.safety_factor,
        (face.critical_gal <= 0).mean(),
        max(np.median(face.critical_gal[possible]), 0),
        median_realization,
        circles.centre_x[critical],
        circles.centre_z[critical],
        circles.radius[critical],
        circles.head_x[critical],
        circles.foot_x[critical],
    )


def _static_failure(pond: Pond, faces: list[FaceResult], share: float, job: Job) -> str:
    """Say why a pond fails unshaken, for which the same section is tried without its water."""
    worst = max(faces, key=lambda face: ((face.critical_gal <= 0).sum(), -face.safety_factor))
    factor = worst.safety_factor
    dry_factor = dry_safety_factor(pond, worst, job.settings)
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
