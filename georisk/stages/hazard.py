"""The hazard stage: read the hazard files into curves, ground and earthquakes."""

from collections.abc import Callable
from itertools import chain

import pandas as pd

from georisk.core.problems import Problems
from georisk.core.schema import TableSchema
from georisk.hazard.catalogue import Catalogue
from georisk.hazard.recurrence import ALL_SOURCES
from georisk.hazard.seismic import PartReader
from georisk.hazard.sources import HAZARD_TABLES, HazardSettings, read_hazard
from georisk.stages.references import Assets
from georisk.stages.run import Run
from georisk.stages.tables import EncodedTables, encoded, problems_in
from georisk.store.cache import Entry
from georisk.tables.files import StudyFiles


def read_hazard_files(run: Run, assets: Assets) -> Entry:
    with run.stage("hazard"):
        cells = sorted(set(assets.with_faulty(["mesh"])["mesh"].dropna().tolist()))
        return run.cached_reading("hazard", _hazard, run.settings.hazard, cells, _KeptParts(run))


class _KeptParts(PartReader):
    def __init__(self, run: Run) -> None:
        self._run = run

    def __call__(
        self,
        schema: TableSchema,
        read: Callable[..., pd.DataFrame],
        problems: Problems,
        *given: object,
    ) -> pd.DataFrame:
        entry = self._run.cached("hazard", _part, schema.name, read, given)
        problems.extend(problems_in([entry]))
        return entry[schema.name].frame()


def _part(name: str, read: Callable[..., pd.DataFrame], given: tuple[object, ...]) -> EncodedTables:
    problems = Problems()
    return encoded({name: read(*given, problems)}, HAZARD_TABLES, problems)


def _hazard(
    files: StudyFiles, settings: HazardSettings, cells: list[str], read_part: PartReader
) -> EncodedTables:
    problems = Problems()
    expanded = list(chain(*problems.each(files.expand, settings.files)))
    frames = read_hazard(expanded, frozenset(cells), settings, problems, read_part)
    if settings.recurrence == "by_source" and settings.source == ALL_SOURCES:
        from georisk.scenarios.recurring import with_recurring_faults

        catalogue = Catalogue(*(frames[name] for name in Catalogue._fields))
        frames["curves"] = with_recurring_faults(frames["curves"], catalogue)
    return encoded(frames, HAZARD_TABLES, problems)
