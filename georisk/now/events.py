"""Which reports of an earthquake still hold, and what they say together."""

import math
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.hazard.quakes.reports import Report, Source
from georisk.hazard.quakes.stations import station_keys, with_positions
from georisk.now.inbox import read_kept
from georisk.now.state import Event, KeptFile, KeptReport, State
from georisk.store.folder import Folder
from georisk.store.keys import sha256

_SHOWN_FOR, _MOST_SHOWN = timedelta(days=7), 5


def enter(report: Report, file: KeptFile, state: State, problems: Problems) -> Event | None:
    """Returns its event, unless a later report has replaced this one."""
    folder = _folder_of(report)
    new = Event(event_id=report.event_id, nature=report.nature, folder=folder)
    event = state.events.setdefault(folder, new)
    held, now = event.reports.get(report.kind), datetime.now(UTC)
    if held and held.sha256 == file.sha256:
        return event
    kept = KeptReport(**dict(file), issued_at=report.issued_at or now, cancelled=report.cancelled)
    if held and (kept.issued_at, kept.cancelled) < (held.issued_at, held.cancelled):
        problems.warn(
            Message(
                "report-superseded",
                "is older than {later}, which has replaced it",
                later=held.name,
            ),
            file.name,
        )
        return None
    event.reports[report.kind] = kept
    return event


def _folder_of(report: Report) -> str:
    """An exercise may bear a real earthquake's id."""
    name = report.event_id
    if not re.fullmatch(r"\d[\da-z_-]{0,59}", name, re.ASCII):  # safe on any disk
        name = f"{re.sub('[^0-9A-Za-z_-]', '', name)[:40]}_{sha256(name.encode())[:8]}"
    return f"events/{name}" + ("" if report.nature == "real" else f".{report.nature}")


def combined(event: Event, state: State, folder: Folder, problems: Problems) -> Report:
    """All that stands of an event as one report. Of each thing, the latest word counts."""
    whole, parts = Report(event.event_id, "", nature=event.nature), []
    for kind, kept in sorted(event.reports.items(), key=lambda item: item[1].issued_at):
        if kept.cancelled:
            continue
        reports = read_kept(kept, folder, problems).reports
        report = next(r for r in reports if (r.event_id, r.kind) == (event.event_id, kind))
        told = {
            name: value for name, value in report.source._asdict().items() if not math.isnan(value)
        }
        names = ("serial", "place", "origin_at", "grid")
        news = {name: getattr(report, name) for name in names if getattr(report, name)}
        whole = replace(whole, source=Source(**whole.source._asdict() | told), **news)
        parts.append(report.readings)
    readings = pd.concat([whole.readings, *parts], ignore_index=True)
    # Stations of one name in one report are still two.
    origin = pd.Series([n for n, part in enumerate(parts) for _ in range(len(part))], dtype=int)
    readings = readings[
        origin == origin.groupby(station_keys(readings["station"])).transform("max")
    ]
    if readings["lat"].isna().any() or readings["lon"].isna().any():
        readings = with_positions(readings, station_lists(state, folder), whole.origin_at)
    return replace(whole, readings=readings)


def station_lists(state: State, folder: Folder) -> list[pd.DataFrame]:
    return [read_kept(kept, folder, Problems()).stations for kept in state.station_lists]


def shown_events(state: State) -> list[Event]:
    """The newest, and the week's most damaging, so that no aftershock hides its main shock.

    The first has the sheet. It is a withdrawn one only if no other is left.
    """
    events = [e for e in state.events.values() if e.summary and e.nature != "training"]
    events.sort(
        key=lambda e: (
            e.status == "estimated",
            e.nature == "real",
            e.damaging,
            e.summary.expected_damaged if e.summary else 0,
        ),
        reverse=True,
    )
    newest, since = max((e.update for e in events), default=0), datetime.now(UTC) - _SHOWN_FOR
    damaging = [e for e in events if e.damaging and e.received_at and e.received_at > since]
    return [e for e in events if e.update == newest or e in damaging[:_MOST_SHOWN]]
