"""Forget old earthquakes that shook no asset. Every estimate is kept."""

from collections.abc import Iterable
from datetime import datetime

from georisk.core.problems import Problems
from georisk.now.state import STATE, Event, read_state
from georisk.store.folder import Folder
from georisk.store.lock import locked


def forget_weak_earthquakes(now: Folder, before: datetime) -> None:
    """Remove the weak earthquakes from before this time, with the reports that only they use."""
    if STATE not in now.names(""):
        return
    with locked(now):
        problems = Problems()
        state = read_state(now, problems)
        old = [
            key
            for key, event in state.events.items()
            if event.status in ("weak", "no_readings")
            and event.received_at
            and event.received_at < before
        ]
        if problems.warnings or not old:
            return
        forgotten = [state.events.pop(key) for key in old]
        unused = _report_paths(forgotten) - _report_paths(state.events.values())
        unused -= {station_list.path for station_list in state.station_lists}
        now.write_together({STATE: state.model_dump_json().encode()})
        for path in unused:
            now.remove(path)


def _report_paths(events: Iterable[Event]) -> set[str]:
    return {report.path for event in events for report in event.reports.values()}
