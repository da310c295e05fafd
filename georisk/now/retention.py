"""Forget old earthquakes that shook no asset. Every estimate is kept."""

from datetime import datetime

from georisk.core.problems import Problems
from georisk.now.state import STATE, read_state
from georisk.store.folder import Folder
from georisk.store.lock import locked


def forget_weak_earthquakes(now: Folder, before: datetime) -> None:
    if STATE not in now.names(""):
        return
    with locked(now):
        state = read_state(now, problems := Problems())
        old = [
            key
            for key, event in state.events.items()
            if event.status in ("weak", "no_readings")
            and event.received_at
            and event.received_at < before
        ]
        if problems.warnings or not old:
            return
        reports = {kept.path for key in old for kept in state.events.pop(key).reports.values()}
        reports -= {kept.path for event in state.events.values() for kept in event.reports.values()}
        reports -= {kept.path for kept in state.station_lists}
        now.write_together({STATE: state.model_dump_json().encode()})
        for path in reports:
            now.remove(path)
