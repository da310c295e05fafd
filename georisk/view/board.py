"""What the dashboard holds of a results folder, which it follows and never writes to."""

import threading
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from georisk.core.language import Message, Phrase, both
from georisk.core.problems import InputError
from georisk.results.health import Health
from georisk.results.stored import MANIFEST, StoredRun, read_manifest
from georisk.store.folder import Folder
from georisk.view.history import History
from georisk.view.present import Present, read_present
from georisk.view.shelf import HeldShelf
from georisk.view.shown_run import ShownRun

_RUNS_HELD = 3  # a page goes on with its run until it has the next one whole
_LOOK_SECONDS = {"disk": 0.5, "remote": 5.0}


class Board:
    def __init__(self, folder: Folder) -> None:
        self.folder, self.history = folder, History(folder)
        self.latest: ShownRun | None = None
        self.present = Present("", {}, {})
        self._runs: dict[str, ShownRun] = {}
        self._shelf, self._loading = HeldShelf(), threading.Lock()
        self._version: object = None
        self._health = Health()
        self._faults: dict[str, Phrase] = {}

    def run(self, run_id: str) -> ShownRun:
        if shown := self._runs.get(run_id):
            return shown
        return self._load(read_manifest(self.folder, self.known(run_id)))

    def known(self, run_id: str) -> str:
        """No name that a request gives becomes a path, unless the folder lists it."""
        if run_id not in self.folder.names("runs"):
            raise InputError.at(Message("run-unknown", 'has no run "{run_id}"', run_id=run_id))
        return run_id

    def look_for_a_run(self) -> None:
        version = self.folder.version(f"latest/{MANIFEST}")
        if version != self._version or (version is None and self.latest):
            manifest = read_manifest(self.folder)
            self.latest = self._runs.get(manifest["run_id"]) or self._load(manifest)
            self._version = version

    def look_at_now(self) -> None:
        self._health = Health.read(self.folder, self.latest.stored if self.latest else None)
        self.present = read_present(self.folder, dict(self._health.now), self.present)

    def follow(self, stopped: threading.Event) -> None:
        """In two threads, so that an earthquake never waits for a large run to be read."""
        for look in (self.look_for_a_run, self.look_at_now):
            threading.Thread(target=self._repeat, args=(look, stopped), daemon=True).start()

    def status(self) -> dict[str, Any]:
        latest, present, health, listed = self.latest, self.present, self._health, []
        if latest:
            rain = present.rain if len(present.rain) else latest.current
            listed = list(health.ages(latest.stored.manifest, rain))
        faults = (*self._faults.values(), *health.faults(), *(age.fault for age in listed))
        return {
            "run_id": latest and latest.run_id,
            "now": present.stamp,
            "refreshing": health.attempt is not None and health.attempt.ended_at is None,
            "ages": [
                {
                    "name": age.name,
                    "label": both(age.label),
                    "time": age.time.isoformat(),
                    "seconds": (datetime.now(UTC) - age.time).total_seconds(),
                    "stale": age.fault is not None,
                }
                for age in listed
            ],
            "faults": [both(fault) for fault in faults if fault],
        }

    def _load(self, manifest: dict[str, Any]) -> ShownRun:
        with self._loading:
            if not (shown := self._runs.get(manifest["run_id"])):
                shown = ShownRun(StoredRun(self.folder, manifest, shelf=self._shelf))
                shown.get_ready()
                runs = sorted(self._runs.values(), key=lambda each: each is self.latest)
                runs = [*runs[1 - _RUNS_HELD :], shown]
                self._runs = {each.run_id: each for each in runs}
                self._shelf.keep_only([each.stored for each in runs])
        return shown

    def _repeat(self, look: Callable[[], None], stopped: threading.Event) -> None:
        usual = pause = _LOOK_SECONDS["disk" if self.folder.local else "remote"]
        while not stopped.wait(pause):
            try:
                look()
                self._faults, pause = (
                    {k: v for k, v in self._faults.items() if k != look.__name__},
                    usual,
                )
            except Exception as error:  # what is held stays on show
                fault = Phrase(
                    "The newest results cannot be read, so these may be old: {error}", error=error
                )
                self._faults, pause = self._faults | {look.__name__: fault}, 10 * usual
