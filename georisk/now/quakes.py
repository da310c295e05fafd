"""Estimate one earthquake, and make its files."""

import codecs
import io
import math
from datetime import UTC, datetime

import pandas as pd
import pyarrow as pa
from pyarrow.csv import write_csv

from georisk.acquire.polling import TELEGRAM_FOLDER
from georisk.core.language import Message
from georisk.core.problems import InputError, Problem, Problems
from georisk.hazard.quakes.intensity import INTERVALS, SILENT
from georisk.hazard.quakes.reports import INTENSITIES, Report
from georisk.now.damage import group_counts, inspection_list
from georisk.now.events import combined_report
from georisk.now.last_run import LastRun
from georisk.now.shaking import placed_stations, shaking_at
from georisk.now.sheet import Estimate, sheets
from georisk.now.state import Event, State, Summary, records
from georisk.now.tables import QUAKE, QUAKE_GROUPS
from georisk.report.export import without_formulas
from georisk.report.workbook import workbook
from georisk.store import parquet
from georisk.store.folder import Folder
from georisk.study.upkeep import NowSettings

NOTICE = Message(
    "estimate-notice",
    "An estimate from readings and models, and no official information. It sets an order of "
    "inspection, and declares no asset safe.",
)
TABLE_FILES = tuple(f"{schema.name}.parquet" for schema in (QUAKE, QUAKE_GROUPS))
LISTS = ("inspection.csv", "inspection.xlsx")
_WITHDRAWN = "withdrawn.parquet"
_WORKBOOK_ROWS = 5000  # more would hold the list back by seconds
_DECIMALS = {
    **dict.fromkeys(("intensity", "log_sd"), 2),
    **dict.fromkeys(("pgv_cm_s", "station_distance_km"), 1),
    **dict.fromkeys(("damage_probability", "failure_probability"), 4),
    "expected_loss_yen": 0,
}

Files = dict[str, bytes | None]  # by path; None removes one


def bring_up_to_date(
    event: Event, state: State, folder: Folder, run: LastRun, settings: NowSettings
) -> Files:
    """Update `event`, and return the files of its folder. A failure leaves its last estimate."""
    problems, files = Problems(), Files()
    try:
        quake = combined_report(event, state, folder, problems)
        if quake.grid or len(quake.readings):
            files = _estimate(event, quake, run, settings, problems)
        elif INTENSITIES in event.reports and event.reports[INTENSITIES].cancelled:
            files = _withdraw(event, folder, run)
        elif not event.summary:
            _describe(event, quake)
    except Exception as error:  # whatever it is, it must not hold up the next earthquake
        event.status = event.status if event.summary else "failed"
        failure = Problem(Message("estimate-failed", "the estimate failed: {error}", error=error))
        problems.extend(error.problems if isinstance(error, InputError) else [failure])
    event.update = state.update
    event.received_at = datetime.now(UTC)
    event.problems = records(problems)
    return files


def _describe(event: Event, quake: Report) -> None:
    event.serial = quake.serial
    event.place = quake.place
    event.origin_at = quake.origin_at
    event.magnitude = None if math.isnan(quake.source.magnitude) else quake.source.magnitude


def _estimate(
    event: Event, quake: Report, run: LastRun, settings: NowSettings, problems: Problems
) -> Files:
    """Estimate the damage, note its summary in `event`, and return the files that show it."""
    exposure, curves, ground, left_out = run.seismic_model()
    stations = placed_stations(quake.readings, problems)
    problems.extend(left_out)
    if exposure.assets.empty:
        raise InputError.at(
            Message(
                "quake-no-assets", "the run has no asset with a position that earthquakes damage"
            )
        )
    shaking = shaking_at(exposure.assets, quake, stations, ground, problems)
    estimates = inspection_list(exposure, curves, shaking, settings.inspect_from)
    _describe(event, quake)
    felt_intensity = estimates["felt_intensity"].max()
    # The feed brings thousands of earthquakes a year, and few come near.
    only_from_feed = all(TELEGRAM_FOLDER in report.name for report in event.reports.values())
    if only_from_feed and not event.summary and felt_intensity < INTERVALS["3"][0]:
        event.status = "weak"
        return {}
    counts = group_counts(estimates)
    groups = counts[:-1]
    total = counts.drop(columns="group").to_dict("records")[-1]
    # The faint chances of many assets can add up, though the shaking harms none.
    harmful = (
        total["expected_damaged"] >= settings.alert_damaged and felt_intensity >= INTERVALS["4"][0]
    )
    event.status = "estimated"
    event.summary = Summary(
        run_id=run.run_id,
        estimated_at=datetime.now(UTC),
        stations=len(quake.readings),
        stations_unplaced=len(quake.readings) - len(stations),
        stations_silent=(stations["intensity_class"] == SILENT).sum(),
        strongest_intensity=estimates["intensity"].max(),
        damaging=bool(harmful or total["inspections_due"]),
        first_assets=estimates["asset_id"].head(5).tolist(),
        **total,
    )
    estimates = estimates.assign(
        event_id=event.event_id,
        run_id=run.run_id,
        reported_at=event.reported_at,
        exercise=event.nature != "real",
    )
    groups = groups.assign(event_id=event.event_id).sort_values("expected_damaged", ascending=False)
    asset_table = QUAKE.conform(estimates[list(QUAKE.columns)])
    group_table = QUAKE_GROUPS.conform(groups)
    estimate = Estimate(estimates, groups, stations, quake.source)
    return {
        **table_files(asset_table, group_table),
        **sheets(run.settings.name, event, NOTICE, estimate, problems),
        **_list_files(asset_table, group_table, run, problems),
        _WITHDRAWN: None,
    }


def table_files(quake: pa.Table, groups: pa.Table) -> Files:
    """Encode the tables `QUAKE` and `QUAKE_GROUPS`, the first as GeoParquet."""
    quake, geo = parquet.with_points(quake)
    return {TABLE_FILES[0]: parquet.encode(quake, geo=geo), TABLE_FILES[1]: parquet.encode(groups)}


def _list_files(quake: pa.Table, groups: pa.Table, run: LastRun, problems: Problems) -> Files:
    estimates: pd.DataFrame = quake.to_pandas().round(_DECIMALS)
    about = [("study", run.settings.name), ("notice", NOTICE), ("notice", NOTICE.ja)]
    for problem in problems:
        about += [("warning", problem.line), ("warning", problem.line.ja)]
    is_cut_short = len(estimates) > _WORKBOOK_ROWS
    title = f"first {_WORKBOOK_ROWS} of {len(estimates)}" if is_cut_short else "inspection"
    book = workbook({title: estimates.head(_WORKBOOK_ROWS), "groups": groups.to_pandas()}, about)
    return dict(zip(LISTS, (_csv(estimates), book), strict=True))


def _csv(estimates: pd.DataFrame) -> bytes:
    """Write CSV by Arrow, as pandas takes seconds. A byte-order mark tells Excel the encoding."""
    stream = io.BytesIO(codecs.BOM_UTF8)
    stream.seek(0, io.SEEK_END)
    estimates = without_formulas(estimates).astype({"expected_loss_yen": int})
    times = estimates["reported_at"].dt.tz_localize(None).astype("datetime64[s]")
    write_csv(
        pa.Table.from_pandas(estimates.assign(reported_at=times), preserve_index=False), stream
    )
    return stream.getvalue()


def _withdraw(event: Event, folder: Folder, run: LastRun) -> Files:
    """Withdraw the estimate. Its table stays for the record, under a name that none can mistake."""
    was_estimated = event.status == "estimated"
    event.status = "withdrawn"
    if not was_estimated:
        return {}
    last = folder.read(f"{event.folder}/{TABLE_FILES[0]}")
    pages = sheets(run.settings.name, event, NOTICE, None, Problems())
    return {_WITHDRAWN: last, **pages, **dict.fromkeys((*TABLE_FILES, *LISTS))}
