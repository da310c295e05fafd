"""Which reports of an earthquake still hold, and what they say together."""

import math
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.hazard.quakes.reports import Report
from georisk.hazard.quakes.stations import station_keys, with_positions
from georisk.now.inbox import read_kept
from georisk.now.state import Event, KeptFile, KeptReport, State
from georisk.store.folder import Folder
from georisk.store.keys import sha256

_SHOWN_FOR = timedelta(days=7)
_MOST_SHOWN = 5


def enter_report(report: Report, file: KeptFile, state: State, problems: Problems) -> Event | None:
    """Enter a report in the state. Return its event, or None if a later report has replaced it."""
    folder = _folder_of(report)
    new_event = Event(event_id=report.event_id, nature=report.nature, folder=folder)
    event = state.events.setdefault(folder, new_event)
    previous = event.reports.get(report.kind)
    if previous and previous.sha256 == file.sha256:
        return event
    issued_at = report.issued_at or datetime.now(UTC)
    if previous and (issued_at, report.cancelled) < (previous.issued_at, previous.cancelled):
        problems.warn(
            Message(
                "report-superseded",
                "is older than {later}, which has replaced it",
                later=previous.name,
            ),
            file.name,
        )
        return None
    event.reports[report.kind] = KeptReport(
        **dict(file), issued_at=issued_at, cancelled=report.cancelled
    )
    return event


def _folder_of(report: Report) -> str:
    """Name the event's folder. An exercise gets another, as it may bear a real earthquake's id."""
    name = report.event_id
    if not re.fullmatch(r"\d[\da-z_-]{0,59}", name, re.ASCII):  # safe on any disk
        name = f"{re.sub('[^0-9A-Za-z_-]', '', name)[:40]}_{sha256(name.encode())[:8]}"
    return f"events/{name}" + ("" if report.nature == "real" else f".{report.nature}")


def combined_report(event: Event, state: State, folder: Folder, problems: Problems) -> Report:
    """Merge an event's standing reports into one. Where they differ, the latest counts."""
    combined = Report(event.event_id, "", nature=event.nature)
    readings_by_report = []
    for kind, copy in sorted(event.reports.items(), key=lambda item: item[1].issued_at):
        if copy.cancelled:
            continue
        reports = read_kept(copy, folder, problems).reports
        report = next(r for r in reports if (r.event_id, r.kind) == (event.event_id, kind))
        combined = _updated(combined, report)
        readings_by_report.append(report.readings)
    readings = pd.concat([combined.readings, *readings_by_report], ignore_index=True)
    # A station's readings come from the latest report that has it. Namesakes there are still two.
    lengths = [len(table) for table in readings_by_report]
    report_number = pd.Series(range(len(lengths))).repeat(lengths).reset_index(drop=True)
    latest_number = report_number.groupby(station_keys(readings["station"])).transform("max")
    readings = readings[report_number == latest_number]
    if readings["lat"].isna().any() or readings["lon"].isna().any():
        readings = with_positions(readings, station_lists(state, folder), combined.origin_at)
    return replace(combined, readings=readings)


def _updated(earlier: Report, later: Report) -> Report:
    """Return the earlier report with all that the later one states, but for its readings."""
    source = {
        name: value for name, value in later.source._asdict().items() if not math.isnan(value)
    }
    names = ("serial", "place", "origin_at", "grid")
    stated = {name: getattr(later, name) for name in names if getattr(later, name)}
    return replace(earlier, source=earlier.source._replace(**source), **stated)


def station_lists(state: State, folder: Folder) -> list[pd.DataFrame]:
    """Read the kept lists of seismic stations, oldest first."""
    return [read_kept(copy, folder, Problems()).stations for copy in state.station_lists]


def shown_events(state: State) -> list[Event]:
    """Return the newest events and the week's worst, so that no aftershock hides its main shock.

    The first has the sheet. It is a withdrawn one only if no other is left.
    """
    events = [
        event for event in state.events.values() if event.summary and event.nature != "training"
    ]
    events.sort(key=_importance, reverse=True)
    newest_update = max((event.update for event in events), default=0)
    since = datetime.now(UTC) - _SHOWN_FOR
    worst = [
        event
        for event in events
        if event.damaging and event.received_at and event.received_at > since
    ][:_MOST_SHOWN]
    return [event for event in events if event.update == newest_update or event in worst]


def _importance(event: Event) -> tuple[bool, bool, bool, float]:
    expected_damaged = event.summary.expected_damaged if event.summary else 0
    return event.status == "estimated", event.nature == "real", event.damaging, expected_damaged
