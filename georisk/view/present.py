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


class Present:
    """One whole state of it. `stamp` changes only with what is shown."""

    def __init__(
        self, stamp: str, manifest: dict[str, Any], frames: dict[str, pd.DataFrame]
    ) -> None:
        self.stamp, self._manifest = stamp, manifest
        self.quake, self._groups, self.rain = (frames.get(s.name, s.empty()) for s in _SHOWN)
        self.danger = lru_cache(4)(self._danger)

    @cached_property
    def content(self) -> dict[str, Any]:
        events = [Event.model_validate(each) for each in self._manifest.get("events", ())]
        by_id = {event.event_id: event for event in reversed(events) if event.nature != "training"}
        shown = [by_id[event_id] for event_id in self._manifest.get("shown", ())]
        failed = [e for e in events[:1] if e.status == "failed" and e.nature == "real"]
        order = ["over_threshold", "added_probability"]
        rain = self.rain.sort_values(order, ascending=False, kind="stable")
        return {
            "stamp": self.stamp,
            "notice": both(NOTICE),
            "events": [self._of_event(event) for event in (*shown, *failed)],
            "rain": shortened(rain),
            "over_threshold": int(rain["over_threshold"].sum()),
        }

    def of_asset(self, asset_id: str) -> dict[str, Any]:
        own = {"quake": self.quake, "rain": self.rain}
        return {name: records(rows[rows["asset_id"] == asset_id]) for name, rows in own.items()}

    def _of_event(self, event: Event) -> dict[str, Any]:
        quake, groups = (t[t["event_id"] == event.event_id] for t in (self.quake, self._groups))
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
        """Of damage in the first earthquake shown, or of failure in fresh rain."""
        danger = np.full(len(listing.assets) + 1, np.nan)  # the last takes those no longer ranked
        quake = self.quake[self.quake["event_id"].isin(self._manifest.get("shown", ())[:1])]
        rain = self.rain[self.rain["status"] != "stale"]
        for rows, column in ((quake, "damage_probability"), (rain, "failure_probability")):
            danger[listing.positions(rows["asset_id"].tolist())] = rows[column]
        return danger[:-1]


def read_present(out: Folder, manifest: dict[str, Any], held: Present) -> Present:
    """`held`, if nothing has changed, or if the files are being replaced."""
    hashes = {output["path"]: output["sha256"] for output in manifest.get("outputs", ())}
    newest = [(event["folder"], event["update"]) for event in manifest.get("events", ())[:1]]
    if (stamp := sha256(json.dumps([hashes, newest]).encode())[:16]) == held.stamp:
        return held
    frames = {}
    for schema in (each for each in _SHOWN if f"{each.name}.parquet" in hashes):
        data = out.read(f"now/{schema.name}.parquet") or b""
        if sha256(data) != hashes[f"{schema.name}.parquet"]:
            return held
        frames[schema.name] = (
            parquet.decode(data).to_pandas().drop(columns="geometry", errors="ignore")
        )
    return Present(stamp, manifest, frames)
