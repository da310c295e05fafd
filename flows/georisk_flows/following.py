"""Under `serve`: follow the observations from this process, which holds the last run ready.

A new process would take longer to start than the estimate takes. Each job has its own thread, so
that a slow service or webhook holds up nothing else.
"""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

from georisk.acquire.polling import Poller
from georisk.acquire.service import Outcome
from georisk.core.language import Phrase
from georisk.core.problems import InputError, Problem
from georisk.now.inbox import WatchedFile, watched_files
from georisk.now.update import Now
from georisk.results.stored import MANIFEST
from georisk_flows.hosting.terminal import log, speak
from georisk_flows.now import poll_rain, send_alerts, show_events, show_failures, show_problems
from georisk_tasks.webhook import call_webhook

_SHORTEST_LOOK_PAUSE_SECONDS = 0.2
_CLOCK_SECONDS = 30  # between updates while no file changes: data goes stale by the clock
_RESEND_SECONDS = 30
_AFTER_ERROR_SECONDS = 5

Job = Callable[[], float]  # does one round of its work, and returns the seconds to wait


class Follower:
    """Keeps `now/` up to date: watches the files, polls the feeds, and sends the alerts."""

    def __init__(self, now: Now) -> None:
        self._now = now
        self._poller = Poller()
        self._study = now.study()
        self._observation_files: list[WatchedFile] = []
        self._hazard_files: list[WatchedFile] = []
        self._update_needed = threading.Event()
        self._updated = threading.Event()
        self._shown_problems: set[Problem] = set()
        self._failing_feeds: set[str] = set()

    def start(self, stopped: threading.Event) -> None:
        """Start a thread for each job. They run until `stopped` is set."""
        jobs = (
            self._update,
            self._watch_observations,
            self._watch_hazard_files,
            self._poll_earthquakes,
            self._poll_rain,
            self._send_alerts,
        )
        for job in jobs:
            threading.Thread(target=self._repeat, args=(job, stopped), daemon=True).start()

    def _repeat(self, job: Job, stopped: threading.Event) -> None:
        """Repeat a job until stopped. No error ends it, and one that recurs is reported once."""
        speak(self._study.settings.report.language)
        pause_seconds = 0.0
        last_error = ""
        while not stopped.wait(pause_seconds):
            try:
                pause_seconds = job()
                last_error = ""
            except Exception as error:
                pause_seconds = _AFTER_ERROR_SECONDS
                if repr(error) != last_error and not stopped.is_set():
                    self._report(error)
                last_error = repr(error)

    def _report(self, error: Exception) -> None:
        text = Phrase("Observations cannot be followed for now: {error}", error=error)
        log(text, "red")
        details = {"study": str(self._now.path), "flow_run_id": None, "state": None}
        call_webhook("failure", text, details)

    def _update(self) -> float:
        """Update `now/` and show what is new, then wait for a change or for the clock."""
        if not self._has_run():
            return 1
        self._update_needed.clear()
        update = self._now.update()
        self._updated.set()
        show_events(update, self._now, log)
        new_problems = [
            problem for problem in update.problems if problem not in self._shown_problems
        ]
        show_problems(new_problems, log)
        self._shown_problems = set(update.problems)
        for alert in update.alerts:
            log(Phrase("Alert: ") + alert.text, "bold")
        if not self._update_needed.is_set():
            self._now.get_ready()
        self._update_needed.wait(_CLOCK_SECONDS)
        return 0

    def _has_run(self) -> bool:
        return MANIFEST in self._now.out.names("latest")

    def _watch_observations(self) -> float:
        began = time.monotonic()
        files = watched_files(self._study, in_inbox=True)
        if files != self._observation_files:
            self._observation_files = files
            self._update_needed.set()
        return _pause_after_look(began)

    def _watch_hazard_files(self) -> float:
        with suppress(InputError):  # the study may be half saved
            self._study = self._now.study()
        began = time.monotonic()
        files = watched_files(self._study, in_inbox=False)
        if files != self._hazard_files:
            self._hazard_files = files
            self._update_needed.set()
        return _pause_after_look(began) + 1

    def _poll_earthquakes(self) -> float:
        settings = self._study.settings.now
        if "earthquakes" in settings.poll:
            self._after_polling("earthquakes", self._poller.earthquakes(self._study))
        return min(settings.poll_seconds, 1)

    def _poll_rain(self) -> float:
        if "rain" in self._study.settings.now.poll and self._has_run():
            self._after_polling("rain", poll_rain(self._poller, self._now))
        return 5

    def _after_polling(self, feed: str, outcome: Outcome | None) -> None:
        """Show a feed's failure when it begins, and ask for an update until it has ended."""
        if outcome is None:
            return
        was_failing = feed in self._failing_feeds
        if not was_failing:
            show_failures(outcome, log)
        if outcome.failures or was_failing:
            self._update_needed.set()
        if outcome.failures or outcome.warnings:
            self._failing_feeds.add(feed)
        else:
            self._failing_feeds.discard(feed)

    def _send_alerts(self) -> float:
        self._updated.wait(_RESEND_SECONDS)
        self._updated.clear()
        send_alerts(self._now)
        return 0


def _pause_after_look(began: float) -> float:
    """Return a pause so long that looking at files takes about a tenth of the time, at most."""
    return max(_SHORTEST_LOOK_PAUSE_SECONDS, 10 * (time.monotonic() - began))
