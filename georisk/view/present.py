"""`now/`, as the dashboard shows it."""

import json
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.language import both
from georisk.now import tables
from georisk.now.quakes import NOTICE
from georisk.now.sheet import exercise_of, headline, outcome
from georisk.now.state import Event
from georisk.report.packing import records, shortened
from georisk.store import parquet
from georisk.store.folder import Folder
from georisk.store.keys import sha256
from georisk.study.disclosure import stored_problem
from georisk.view.listing import Listing

_SHOWN = (tables.QUAKE, tables.QUAKE_GROUPS, tables.RAIN)


class NowSnapshot:
    """One consistent reading of `now/`. Its `stamp` changes only with what is shown."""

    def __init__(
        self, stamp: str, manifest: dict[str, Any], frames: dict[str, pd.DataFrame]
    ) -> None:
        self.stamp = stamp
        self._manifest = manifest
        frames = {schema.name: schema.empty() for schema in _SHOWN} | frames
        self.quake = frames[tables.QUAKE.name]
        self._groups = frames[tables.QUAKE_GROUPS.name]
        self.rain = frames[tables.RAIN.name]
        self.danger = lru_cache(4)(self._danger)

    @cached_property
    def content(self) -> dict[str, Any]:
        """Return the earthquakes and the rain as the page shows them."""
        events = [Event.model_validate(event) for event in self._manifest.get("events", ())]
        by_id = {event.event_id: event for event in reversed(events) if event.nature != "training"}
        shown = [by_id[event_id] for event_id in self._manifest.get("shown", ())]
        if events and events[0].status == "failed" and events[0].nature == "real":
            shown.append(events[0])
        order = ["over_threshold", "added_probability"]
        rain = self.rain.sort_values(order, ascending=False, kind="stable")
        return {
            "stamp": self.stamp,
            "notice": both(NOTICE),
            "events": [self._of_event(event) for event in shown],
            "rain": shortened(rain),
            "over_threshold": int(rain["over_threshold"].sum()),
        }

    def of_asset(self, asset_id: str) -> dict[str, Any]:
        """Return an asset's rows for the earthquakes and for the rain."""
        return {
            "quake": records(self.quake[self.quake["asset_id"] == asset_id]),
            "rain": records(self.rain[self.rain["asset_id"] == asset_id]),
        }

    def _of_event(self, event: Event) -> dict[str, Any]:
        quake = self.quake[self.quake["event_id"] == event.event_id]
        groups = self._groups[self._groups["event_id"] == event.event_id]
        exercise = exercise_of(event)
        return event.model_dump(mode="json", include={"event_id", "status", "received_at"}) | {
            "damaging": event.damaging,
            "exercise": exercise and both(exercise),
            "headline": both(headline(event)),
            "outcome": both(outcome(event)),
            "warnings": [both(stored_problem(problem).line) for problem in event.problems],
            "assets": shortened(quake),
            "groups": shortened(groups),
        }

    def _danger(self, listing: Listing) -> Floats:
        """Return each asset's chance of damage in the first earthquake shown, or in fresh rain."""
        danger = np.full(len(listing.assets) + 1, np.nan)  # the last takes those no longer ranked
        quake = self.quake[self.quake["event_id"].isin(self._manifest.get("shown", ())[:1])]
        rain = self.rain[self.rain["status"] != "stale"]
        for rows, column in ((quake, "damage_probability"), (rain, "failure_probability")):
            danger[listing.positions(rows["asset_id"].tolist())] = rows[column]
        return danger[:-1]


def read_present(out: Folder, manifest: dict[str, Any], previous: NowSnapshot) -> NowSnapshot:
    """Read `now/`. Return `previous` if nothing has changed, or if the files are being replaced."""
    hashes = {output["path"]: output["sha256"] for output in manifest.get("outputs", ())}
    newest = [(event["folder"], event["update"]) for event in manifest.get("events", ())[:1]]
    stamp = sha256(json.dumps([hashes, newest]).encode())[:16]
    if stamp == previous.stamp:
        return previous
    frames = {}
    for schema in _SHOWN:
        file_name = f"{schema.name}.parquet"
        if file_name not in hashes:
            continue
        data = out.read(f"now/{file_name}") or b""
        if sha256(data) != hashes[file_name]:
            return previous
        frame = parquet.decode(data).to_pandas()
        frames[schema.name] = frame.drop(columns="geometry", errors="ignore")
    return NowSnapshot(stamp, manifest, frames)
