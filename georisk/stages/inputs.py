"""The assets and locate stages: read the registers, and give each row its place on the hazard."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import InputError, Problem, Problems
from georisk.core.rows import in_reading_order
from georisk.hazard.sources import HAZARD_TABLES
from georisk.models.registry import KINDS
from georisk.models.uncertainty import DOUBTS, SURVEY_PRICES
from georisk.site.conversion import SiteSettings
from georisk.site.locate import LOCATIONS, PLACING_COLUMNS, locate
from georisk.stages.references import FAULTY_ROWS, Assets, Inputs
from georisk.stages.run import Run
from georisk.stages.tables import EncodedTables, encoded, problems_in
from georisk.store import parquet
from georisk.store.cache import Entry
from georisk.study.assets import read_register
from georisk.study.faulty import FAULTY, without_echoes
from georisk.study.idle import idle_settings
from georisk.study.load import KindStudy
from georisk.study.options import OPTION_COSTS, check_owners
from georisk.study.registers import asset_files, check_unique
from georisk.tables.files import StudyFiles
from georisk.tables.source import Source

_PLACING = {"curves": ["hazard_id", "measure", "own", "source_file"], "rainfall": ["station"]}


def read_assets(run: Run) -> Assets:
    with run.stage("assets"):
        kinds = run.study.kinds()
        return Assets({own.kind: run.cached_reading("assets", _register, own) for own in kinds})


def _register(files: StudyFiles, study: KindStudy) -> EncodedTables:
    problems = Problems()
    if (register := read_register(study, files, problems)) is None:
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
    """The last check. Raises `InputError` with every error of all three stages."""
    with run.stage("locate"):
        placed = place_assets(run, assets, hazard)
        return passing(run, placed, problems_in(placed.entries))


def place_assets(run: Run, assets: Assets, hazard: Entry) -> Inputs:
    """The input as it is, errors and all."""
    settings = run.settings
    study = settings.site, settings.sources("options"), settings.hazard.files, run.study.file_name
    # Without the curves' figures, so that new ones place nothing anew.
    narrow = {name: parquet.encode(hazard[name].arrow(own)) for name, own in _PLACING.items()}
    known = {name: hazard[name] for name in ("ground", "rain_stations")}
    known |= run.keep("locate", narrow)
    unread = bool(Problems(problems_in([hazard])).errors)
    empty = not any(len(hazard[schema.name].arrow([])) for schema in HAZARD_TABLES)
    located = run.cached_reading("locate", _locations, assets, known, unread, empty, *study)
    return Inputs(assets, hazard, located)


def _locations(
    files: StudyFiles,
    assets: Assets,
    hazard: Entry,
    unread: bool,
    empty: bool,
    settings: SiteSettings,
    options: list[Source],
    hazard_paths: list[str],
    study_file: str,
) -> EncodedTables:
    problems, locations = Problems(), LOCATIONS.empty()
    if id_tables := [entry["ids"].frame() for entry in assets.entries.values() if "ids" in entry]:
        check_unique(ids := pd.concat(id_tables, ignore_index=True), problems)
        if len(id_tables) == len(assets.entries):  # else owners may be in what could not be read
            check_owners(
                asset_files(files, "options", options, problems), ids["asset_id"], problems
            )
    rows = assets.all_rows(PLACING_COLUMNS)
    frames = {name: table.frame() for name, table in hazard.items()}
    # With no hazard at all, an error for each asset would only bury the cause.
    if empty and not unread:
        message = Message(
            "hazard-empty",
            "holds no hazard data for these assets; `georisk check` says what to get",
        )
        message = message if hazard_paths else Message("hazard-not-named", "names no hazard file")
        problems.error(message, study_file, column="hazard.files")
    elif not (frames["curves"].empty and unread):
        if len(rows):
            locations = locate(rows, frames, settings, problems)
        if len(faulty := assets.all_rows([*PLACING_COLUMNS, FAULTY], FAULTY_ROWS)):
            locate(faulty, frames, settings, own := Problems())
            problems.extend(without_echoes(own.errors, faulty))
    return encoded({"locations": locations}, [LOCATIONS], problems)


def idle_in(run: Run, inputs: Inputs) -> Problems:
    """Never kept: it reads every setting, and so would put them all into a key."""
    locations = inputs.locations["locations"].frame(
        ["hazard_id", "measure", "source_measure", "avs30_m_s"]
    )
    has_earthquakes = len(inputs.hazard["earthquakes"].arrow(["source"])) > 0
    stations = inputs.hazard["rainfall"].frame(["station"])["station"]
    return idle_settings(run.study, locations, has_earthquakes, stations)


def passing(run: Run, inputs: Inputs, problems: Iterable[Problem]) -> Inputs:
    """Stop at the errors among these, or skip their rows if that was asked for and will do."""
    every = Problems([*run.study.problems, *inputs.assets.skipped, *problems])
    errors = every.errors
    assets = replace(inputs.assets, skipped=tuple(errors))
    if errors and not (run.skip_invalid and all(error.asset_id is not None for error in errors)):
        raise InputError(assets.with_values([*in_reading_order(errors), *_clues(every)]))
    if not assets.tables or (errors and assets.standing([]).empty):
        none = Problem(
            Message("no-assets", "there is no usable asset to rank"),
            run.study.file_name,
            column="assets",
        )
        raise InputError(assets.with_values([*in_reading_order(errors), none, *_clues(every)]))
    return replace(inputs, assets=assets)


def _clues(problems: Problems) -> list[Problem]:
    """The warnings of unused columns, any of which may be the cause, unless an error has them."""
    told = {error.file for error in problems.errors if "unused" in error.message.values}
    return [p for p in problems.warnings if p.code == "columns-unread" and p.file not in told]
