"""Check a study: run the reading stages alone, and keep nothing."""

from contextlib import closing
from dataclasses import dataclass
from os import PathLike
from tempfile import TemporaryDirectory

import pandas as pd

from georisk.core.language import Phrase
from georisk.core.problems import InputError, Problem, Problems
from georisk.core.rows import in_reading_order
from georisk.hazard.needs import downloads_needed
from georisk.results.basis import basis_in_words
from georisk.site.locate import PLACING_COLUMNS
from georisk.stages.hazard import read_hazard_files
from georisk.stages.inputs import (
    idle_setting_warnings,
    place_assets,
    raise_or_skip_errors,
    read_assets,
)
from georisk.stages.references import Inputs, hazard_frames
from georisk.stages.run import Run
from georisk.stages.tables import problems_in
from georisk.store.cache import Store
from georisk.store.folder import Folder
from georisk.study.disclosure import disclosure
from georisk.study.load import open_study


@dataclass(frozen=True)
class Findings:
    """What checking a study has shown."""

    counts: dict[str, int]  # of the assets of each kind
    columns: pd.DataFrame
    assumptions: pd.DataFrame
    errors: list[Problem]
    warnings: list[Problem]
    downloads: list[Phrase]  # the hazard data that is still needed, in sentences
    basis: Phrase


def inspect_study(path: str | PathLike[str]) -> Findings:
    """Return all that reading a study shows, whether or not it has errors."""
    study = open_study(path)
    with closing(study.files), TemporaryDirectory(prefix="georisk-") as scratch:
        return _findings(Run(study, Store(Folder(scratch))))


def _findings(run: Run) -> Findings:
    assets = read_assets(run)
    inputs = place_assets(run, assets, read_hazard_files(run, assets))
    problems = Problems([*problems_in(inputs.entries), *idle_setting_warnings(run, inputs)])
    errors = []
    try:
        raise_or_skip_errors(run, inputs, problems)
    except InputError as error:
        errors = Problems(error.problems).errors
    rows = assets.standing([])
    tables = disclosure(assets.marked(), [table.frame() for table in inputs.column_uses])
    return Findings(
        counts={kind: int((rows["kind"] == kind).sum()) for kind in assets.tables},
        columns=tables["columns"],
        assumptions=tables["assumptions"],
        errors=errors,
        warnings=assets.with_values(in_reading_order(problems.warnings)),
        downloads=_downloads(inputs) if errors else [],
        basis=basis_in_words(run.settings.model_dump(), run.settings.basis_named),
    )


def _downloads(inputs: Inputs) -> list[Phrase]:
    rows = inputs.assets.as_they_stand(inputs.assets.with_faulty(PLACING_COLUMNS))
    return downloads_needed(rows, hazard_frames(inputs.hazard)) if len(rows) else []
