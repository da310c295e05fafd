"""The reading stages alone, with nothing kept."""

from contextlib import closing
from dataclasses import dataclass
from os import PathLike

import pandas as pd

from georisk.core.problems import InputError, Problem, Problems
from georisk.core.rows import AS_IS, in_reading_order
from georisk.hazard.needs import downloads_needed
from georisk.stages.disclosure import disclosure
from georisk.stages.inputs import (
    PLACING_COLUMNS,
    all_rows,
    hazard_tables,
    passing,
    place_assets,
    read_assets,
    read_hazard_files,
)
from georisk.stages.run import Run
from georisk.store.cache import InMemory, Store
from georisk.study.load import open_study


@dataclass(frozen=True)
class Findings:
    counts: dict[str, int]  # of the assets of each kind
    columns: pd.DataFrame
    assumptions: pd.DataFrame
    errors: list[Problem]
    warnings: list[Problem]
    downloads: list[str]  # the hazard data that is still needed, in sentences


def inspect_study(path: str | PathLike[str]) -> Findings:
    """All that reading a study shows, whether or not it has errors."""
    run = Run(open_study(path), Store(InMemory()))
    with closing(run.study.files):
        assets = read_assets(run)
        inputs = place_assets(run, assets, read_hazard_files(run, assets))
    problems, errors = Problems(run.problems(inputs.entries)), []
    try:
        passing(run, inputs, problems)
    except InputError as error:
        errors = error.problems
    rows = all_rows(run, assets, PLACING_COLUMNS)
    rows = rows[rows["option"] == AS_IS]
    tables = disclosure(run, inputs)
    return Findings(
        {kind: int((rows["kind"] == kind).sum()) for kind in inputs.kinds},
        tables["columns"],
        tables["assumptions"],
        errors,
        in_reading_order(problems.warnings),
        downloads_needed(rows, hazard_tables(run, inputs.hazard)) if errors and len(rows) else [],
    )


def check_study(path: str | PathLike[str]) -> tuple[dict[str, int], list[Problem]]:
    """The number of assets of each kind, and the warnings. Errors raise `InputError`."""
    findings = inspect_study(path)
    if findings.errors:
        raise InputError(findings.errors)
    return findings.counts, findings.warnings
