"""The pieces of work of the hazard stage: each reads some files, and the last joins them all."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

import pandas as pd
import pyarrow as pa

from georisk.core.language import Message
from georisk.core.problems import InputError, Problem, Problems
from georisk.hazard import catalogue, seismic
from georisk.hazard.catalogue import Catalogue
from georisk.hazard.curves import CURVES, CURVES_SCHEMA, concat_curves
from georisk.hazard.jshis.ground import GROUND, read_ground
from georisk.hazard.rain.fits import RainSettings
from georisk.hazard.rain.read import read_rain
from georisk.hazard.rain.tables import RAIN_TABLES
from georisk.hazard.recurrence import ALL_SOURCES, EarthquakeSettings
from georisk.hazard.sources import join_curves
from georisk.stages.tables import EncodedTables, encoded, problems_in, tables_named
from georisk.store import parquet
from georisk.store.cache import Entry
from georisk.study.disclosure import COLUMN_USES
from georisk.tables.files import InputFile, SourceFile
from georisk.tables.source import ColumnUse


class FileGroup:
    """Files that one piece of work reads. Their names and content are part of its key."""

    def __init__(self, files: Sequence[SourceFile], when_hashed: Mapping[str, InputFile]) -> None:
        self._files = files
        # A member of an archive is a private copy, and cannot change.
        self._on_disk = [when_hashed[file.name] for file in files if file.name in when_hashed]

    @property
    def fingerprint(self) -> list[object]:
        return [(file.name, file.sheet, file.named, file.sha256) for file in self._files]

    @contextmanager
    def reading(self, uses: list[ColumnUse] | None = None) -> Iterator[Sequence[SourceFile]]:
        """Yield the files, and afterwards refuse any that has changed, before its work is stored.

        The use that is made of the columns of the user's tables is added to `uses`.
        """
        yield self._files if uses is None else [replace(file, uses=uses) for file in self._files]
        refuse_changed(self._on_disk)


def refuse_changed(files: Iterable[InputFile]) -> None:
    """Raise `InputError` if a file is no longer as it was when it was hashed."""
    for file in files:
        try:
            status = file.path.stat()
            is_unchanged = (status.st_size, status.st_mtime_ns) == (file.size, file.modified_ns)
        except OSError:
            is_unchanged = False
        if not is_unchanged:
            message = Message("file-changed", "changed while it was being read; run again")
            raise InputError.at(message, file.name)


@dataclass(frozen=True)
class Parts:
    """What the pieces of work that read a part of the files have stored."""

    curve_batches: list[Entry]
    own_curves: Entry
    ground: Entry
    rain: Entry


def curve_batch_part(group: FileGroup, settings: EarthquakeSettings) -> EncodedTables:
    """Read one batch of J-SHIS's curve files."""
    problems = Problems()
    with group.reading() as files:
        curves = seismic.read_curve_batch(files, settings, problems)
    return {CURVES.name: parquet.encode(curves)} | encoded({}, [], problems)


def own_curves_part(group: FileGroup, settings: EarthquakeSettings) -> EncodedTables:
    """Read the user's tables of curves."""
    problems = Problems()
    uses: list[ColumnUse] = []
    with group.reading(uses) as files:
        curves = seismic.read_own_curves(files, settings, problems)
    tables = encoded(_uses_frame(uses), [COLUMN_USES], problems)
    return {CURVES.name: parquet.encode(curves)} | tables


def ground_part(group: FileGroup, meshes: list[str]) -> EncodedTables:
    """Read the surface ground in and round these 1 km meshes."""
    problems = Problems()
    with group.reading() as files:
        ground = read_ground(files, meshes, problems)
    return encoded({GROUND.name: ground}, [GROUND], problems)


def rain_part(group: FileGroup, settings: RainSettings) -> EncodedTables:
    """Read the files of rain, and fit each station's curve."""
    problems, schemas = Problems(), [CURVES, *RAIN_TABLES]
    uses: list[ColumnUse] = []
    frames = {schema.name: schema.empty() for schema in schemas}
    with group.reading(uses) as files, problems.collecting():
        if files or settings.rain_stations:
            frames = read_rain(files, settings, problems)
    return encoded(frames | _uses_frame(uses), [*schemas, COLUMN_USES], problems)


def join_parts(
    parts: Parts,
    groups: Mapping[str, FileGroup],
    cells: list[str],
    settings: EarthquakeSettings,
    rain_multiplier: float,
    problems_of_names: list[Problem],
) -> EncodedTables:
    """Return every table of the hazard, from the parts and the other seismic files by layout."""
    problems = Problems(problems_of_names)
    problems.extend(seismic.with_one_made_up_warning(problems_in(parts.curve_batches)))
    problems.extend(problems_in([parts.own_curves, parts.ground]))
    jshis_curves = concat_curves(batch[CURVES.name].arrow() for batch in parts.curve_batches)
    own_curves = parts.own_curves[CURVES.name].arrow()

    seismic_curves, earthquakes = concat_curves([]), catalogue.catalogue_of()
    uses: list[ColumnUse] = []
    with ExitStack() as reading:
        files: dict[str, Sequence[SourceFile]] = defaultdict(list)
        for layout, group in groups.items():
            files[layout] = reading.enter_context(group.reading(uses))
        with problems.collecting():
            seismic_curves, earthquakes = seismic.join_seismic(
                jshis_curves, own_curves, files, frozenset(cells), settings, problems
            )
    problems.extend(problems_in([parts.rain]))
    rain_curves = parts.rain[CURVES.name].arrow()
    curves = join_curves([seismic_curves, rain_curves], rain_multiplier, problems)
    curves = _with_recurring_faults(curves, earthquakes, settings)

    frames = earthquakes._asdict()
    if all_uses := _all_uses(parts, uses):
        frames[COLUMN_USES.name] = pd.concat(all_uses, ignore_index=True)
    return {
        CURVES.name: parquet.encode(curves.cast(CURVES_SCHEMA).combine_chunks()),
        GROUND.name: parts.ground[GROUND.name].read(),
        **{schema.name: parts.rain[schema.name].read() for schema in RAIN_TABLES},
        **encoded(frames, [*catalogue.TABLES, COLUMN_USES], problems),
    }


def _with_recurring_faults(
    curves: pa.Table, earthquakes: Catalogue, settings: EarthquakeSettings
) -> pa.Table:
    """Tell the recurring sources of the curves apart by the fault tables, where that applies."""
    is_by_source = settings.recurrence == "by_source" and settings.source == ALL_SOURCES
    if not is_by_source or earthquakes.earthquakes["recurring_fault"].isna().all():
        return curves
    from georisk.scenarios.recurring import with_recurring_faults  # takes 0.4 s to import

    return CURVES.conform(with_recurring_faults(curves.to_pandas(), earthquakes))


def _uses_frame(uses: list[ColumnUse]) -> dict[str, pd.DataFrame]:
    return {COLUMN_USES.name: pd.DataFrame(uses)} if uses else {}


def _all_uses(parts: Parts, of_scenarios: list[ColumnUse]) -> list[pd.DataFrame]:
    """Return the uses of the columns of the user's curves, scenarios and rain, in that order."""
    of_curves = [table.frame() for table in tables_named(COLUMN_USES.name, [parts.own_curves])]
    of_rain = [table.frame() for table in tables_named(COLUMN_USES.name, [parts.rain])]
    return [*of_curves, *_uses_frame(of_scenarios).values(), *of_rain]
