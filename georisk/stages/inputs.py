"""The assets and locate stages: read the registers, and give each row its place on the hazard."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import InputError, Problem, Problems
from georisk.core.rows import in_reading_order
from georisk.hazard.sources import HAZARD_TABLES
from georisk.models.registry import KINDS
from georisk.models.uncertainty import DOUBTS, SURVEY_PRICES
from georisk.site.conversion import SiteSettings
from georisk.site.locate import LOCATIONS, PLACING_COLUMNS, locate, without_lost_addresses
from georisk.stages.references import FAULTY_ROWS, Assets, Inputs
from georisk.stages.run import Run
from georisk.stages.tables import EncodedTables, encoded, problems_in
from georisk.store import parquet
from georisk.store.cache import Entry
from georisk.study.assets import read_register
from georisk.study.duplicates import check_unique
from georisk.study.faulty import FAULTY, without_echoes
from georisk.study.idle import idle_settings
from georisk.study.load import KindStudy
from georisk.study.options import OPTION_COSTS, check_owners
from georisk.study.sources import asset_files
from georisk.tables.files import StudyFiles
from georisk.tables.gis import may_hold_layers
from georisk.tables.source import Source

# Placing reads only these columns of these tables, so new figures for a curve place nothing anew.
_PLACING = {"curves": ["hazard_id", "measure", "own", "source_file"], "rainfall": ["station"]}


def read_assets(run: Run) -> Assets:
    """Run the stage `assets`: read each kind's registers and options, the kinds side by side."""
    with run.stage("assets"):
        kinds = run.study.kinds()
        entries = run.cached_readings(
            "assets",
            _read_kind,
            [(study,) for study in kinds],
            side_by_side=not _may_read_gis(run.study.files, kinds),
        )
        return Assets({study.kind: entry for study, entry in zip(kinds, entries, strict=True)})


def _may_read_gis(files: StudyFiles, kinds: Sequence[KindStudy]) -> bool:
    """Return whether any table may be a GIS layer, which only one thread can safely be reading.

    GDAL's remarks on a layer arrive as Python warnings, and those are caught for a whole process.
    """
    paths = {path for study in kinds for path in study.paths}
    for path in filter(str.strip, paths):
        with suppress(InputError):  # the reading itself reports it
            if any(may_hold_layers(name) for name, _ in files.find(files.request_for(path))):
                return True
    return False


def _read_kind(files: StudyFiles, study: KindStudy) -> EncodedTables:
    problems = Problems()
    register = read_register(study, files, problems)
    if register is None:
        return encoded({}, [], problems)
    tables = {"ids": parquet.encode(register.ids)}
    if len(register.rows):
        tables["rows"] = parquet.encode(register.rows, register.digested)
    if len(register.faulty_rows):
        tables[FAULTY_ROWS] = parquet.encode(register.faulty_rows)
    frames = {OPTION_COSTS.name: register.option_costs, **register.tables}
    schemas = [OPTION_COSTS, DOUBTS, SURVEY_PRICES, *KINDS[study.kind].extras.tables]
    return tables | encoded(frames, schemas, problems)


def locate_assets(run: Run, assets: Assets, hazard: Entry) -> Inputs:
    """Run the stage `locate`. Raises `InputError` with every error of the three reading stages."""
    with run.stage("locate"):
        inputs = place_assets(run, assets, hazard)
        return raise_or_skip_errors(run, inputs, problems_in(inputs.entries))


def place_assets(run: Run, assets: Assets, hazard: Entry) -> Inputs:
    """Place each row on the hazard, and return the input without stopping at its errors."""
    narrowed = {
        name: parquet.encode(hazard[name].arrow(columns)) for name, columns in _PLACING.items()
    }
    placing_tables = {name: hazard[name] for name in ("ground", "rain_stations")}
    placing_tables |= run.keep("locate", narrowed)
    hazard_has_errors = bool(Problems(problems_in([hazard])).errors)
    hazard_is_empty = not any(len(hazard[schema.name].arrow([])) for schema in HAZARD_TABLES)
    locations = run.cached_reading(
        "locate",
        _locations,
        assets,
        placing_tables,
        hazard_has_errors,
        hazard_is_empty,
        run.settings.site,
        run.settings.sources("options"),
        run.settings.hazard.files,
        run.study.file_name,
    )
    return Inputs(assets, hazard, locations)


def _locations(
    files: StudyFiles,
    assets: Assets,
    hazard: Entry,
    hazard_has_errors: bool,
    hazard_is_empty: bool,
    settings: SiteSettings,
    option_sources: list[Source],
    hazard_paths: list[str],
    study_file: str,
) -> EncodedTables:
    problems = Problems()
    _check_ids(files, assets, option_sources, problems)
    locations = LOCATIONS.empty()
    frames = {name: table.frame() for name, table in hazard.items()}
    # With no hazard at all, an error for each asset would only bury the cause.
    if hazard_is_empty and not hazard_has_errors:
        rows = assets.all_rows(PLACING_COLUMNS)
        if rows.empty or len(without_lost_addresses(rows, problems)):
            problems.error(_no_hazard_message(hazard_paths), study_file, column="hazard.files")
    elif not (frames["curves"].empty and hazard_has_errors):
        rows = assets.all_rows(PLACING_COLUMNS)
        if len(rows):
            locations = locate(rows, frames, settings, problems)
        faulty_rows = assets.all_rows([*PLACING_COLUMNS, FAULTY], FAULTY_ROWS)
        if len(faulty_rows):
            further_problems = Problems()
            locate(faulty_rows, frames, settings, further_problems)
            problems.extend(without_echoes(further_problems.errors, faulty_rows))
    return encoded({"locations": locations}, [LOCATIONS], problems)


def _check_ids(
    files: StudyFiles, assets: Assets, option_sources: list[Source], problems: Problems
) -> None:
    """Check across all kinds that no id is repeated, and that every option has its asset."""
    id_tables = [entry["ids"].frame() for entry in assets.entries.values() if "ids" in entry]
    if not id_tables:
        return
    ids = pd.concat(id_tables, ignore_index=True)
    check_unique(ids, problems)
    if len(id_tables) == len(assets.entries):  # or an option's asset may be in an unread register
        option_files = asset_files(files, "options", option_sources, problems)
        check_owners(option_files, ids["asset_id"], problems)


def _no_hazard_message(hazard_paths: list[str]) -> Message:
    if not hazard_paths:
        return Message("hazard-not-named", "names no hazard file")
    return Message(
        "hazard-empty", "holds no hazard data for these assets; `georisk check` says what to get"
    )


def idle_setting_warnings(run: Run, inputs: Inputs) -> Problems:
    """Return a warning for each setting that has no effect on these inputs.

    The result is never stored: it depends on every setting, and would put them all into a key.
    """
    locations = inputs.locations["locations"].frame(
        ["hazard_id", "measure", "source_measure", "avs30_m_s"]
    )
    has_earthquakes = len(inputs.hazard["earthquakes"].arrow(["source"])) > 0
    stations = inputs.hazard["rainfall"].frame(["station"])["station"]
    return idle_settings(run.study, locations, has_earthquakes, stations)


def raise_or_skip_errors(run: Run, inputs: Inputs, problems: Iterable[Problem]) -> Inputs:
    """Return the inputs with their errors skipped, if the run allows that and each has an asset.

    Raises `InputError` for any other error, and if no usable asset is left.
    """
    all_problems = Problems([*run.study.problems, *inputs.assets.skipped, *problems])
    errors = all_problems.errors
    assets = replace(inputs.assets, skipped=tuple(errors))

    def refusal(*further_errors: Problem) -> InputError:
        reasons = [*in_reading_order(errors), *further_errors, *_clues(all_problems)]
        return InputError(assets.with_values(reasons))

    can_skip = run.skip_invalid and all(error.asset_id is not None for error in errors)
    if errors and not can_skip:
        raise refusal()
    if not assets.tables or (errors and assets.standing([]).empty):
        message = Message("no-assets", "there is no usable asset to rank")
        raise refusal(Problem(message, run.study.file_name, column="assets"))
    return replace(inputs, assets=assets)


def _clues(problems: Problems) -> list[Problem]:
    """Return the warnings of unused columns, which may explain an error that does not list them."""
    explained_files = {error.file for error in problems.errors if "unused" in error.message.values}
    return [
        warning
        for warning in problems.warnings
        if warning.code == "columns-unread" and warning.file not in explained_files
    ]
