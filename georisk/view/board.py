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
from georisk.view.present import NowSnapshot, read_present
from georisk.view.shelf import CachingShelf
from georisk.view.shown_run import ShownRun

_RUNS_HELD = 3  # a page goes on with its run until it has the next one whole
_LOOK_SECONDS = {"disk": 0.5, "remote": 5.0}


class Board:
    """A board holds the latest run and `now/` in memory, with a few runs that pages still show."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.history = History(folder)
        self.latest: ShownRun | None = None
        self.present = NowSnapshot("", {}, {})
        self._runs: dict[str, ShownRun] = {}
        self._shelf = CachingShelf()
        self._loading = threading.Lock()
        self._manifest_version: object = None
        self._health = Health()
        self._faults: dict[str, Phrase] = {}  # by the name of the look that failed

    def run(self, run_id: str) -> ShownRun:
        """Return a run, reading it first if it is not held."""
        if shown := self._runs.get(run_id):
            return shown
        return self._load(read_manifest(self.folder, self.known(run_id)))

    def known(self, run_id: str) -> str:
        """Return an id that the folder lists, or refuse it, lest a request choose a path."""
        if run_id not in self.folder.names("runs"):
            raise InputError.at(Message("run-unknown", 'has no run "{run_id}"', run_id=run_id))
        return run_id

    def look_for_a_run(self) -> None:
        """Load the latest run, if its manifest has changed."""
        version = self.folder.version(f"latest/{MANIFEST}")
        if version != self._manifest_version or (version is None and self.latest):
            manifest = read_manifest(self.folder)
            self.latest = self._runs.get(manifest["run_id"]) or self._load(manifest)
            self._manifest_version = version

    def look_at_now(self) -> None:
        """Read the folder's health, and `now/` if that has changed."""
        self._health = Health.read(self.folder, self.latest.stored if self.latest else None)
        self.present = read_present(self.folder, dict(self._health.now), self.present)

    def follow(self, stopped: threading.Event) -> None:
        """Keep looking, in two threads so that an earthquake never waits for a run to load."""
        for look in (self.look_for_a_run, self.look_at_now):
            threading.Thread(target=self._repeat, args=(look, stopped), daemon=True).start()

    def status(self) -> dict[str, Any]:
        """Return what a page polls: which run and `now/` are newest, and what is old or wrong."""
        # Other threads may replace these meanwhile.
        latest, present, health = self.latest, self.present, self._health
        ages = []
        if latest:
            rain = present.rain if len(present.rain) else latest.current
            ages = list(health.ages(latest.stored.manifest, rain))
        faults = (*self._faults.values(), *health.faults(), *(age.fault for age in ages))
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
                for age in ages
            ],
            "faults": [both(fault) for fault in faults if fault],
        }

    def _load(self, manifest: dict[str, Any]) -> ShownRun:
        with self._loading:
            if shown := self._runs.get(manifest["run_id"]):
                return shown
            shown = ShownRun(StoredRun(self.folder, manifest, shelf=self._shelf))
            shown.get_ready()
            latest_last = sorted(self._runs.values(), key=lambda run: run is self.latest)
            runs = [*latest_last, shown][-_RUNS_HELD:]
            self._runs = {run.run_id: run for run in runs}
            self._shelf.keep_only([run.stored for run in runs])
            return shown

    def _repeat(self, look: Callable[[], None], stopped: threading.Event) -> None:
        usual_seconds = _LOOK_SECONDS["disk" if self.folder.local else "remote"]
        pause_seconds = usual_seconds
        while not stopped.wait(pause_seconds):
            # `_faults` is replaced and never changed, as a request may be reading it.
            try:
                look()
            except Exception as error:  # what is held stays on show
                fault = Phrase(
                    "The newest results cannot be read, so these may be old: {error}", error=error
                )
                self._faults = self._faults | {look.__name__: fault}
                pause_seconds = 10 * usual_seconds
            else:
                faults = self._faults.items()
                self._faults = {name: fault for name, fault in faults if name != look.__name__}
                pause_seconds = usual_seconds
