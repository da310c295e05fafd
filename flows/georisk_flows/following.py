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
from georisk.now.inbox import Watched, watched_files
from georisk.now.update import Now
from georisk.results.stored import MANIFEST
from georisk_flows.hosting.terminal import log, speak
from georisk_flows.now import poll_rain, send_alerts, show_events, show_failures, show_problems
from georisk_tasks.webhook import call_webhook

_LOOK_SECONDS = 0.2
_CLOCK_SECONDS = 30  # between updates while no file changes: data goes stale by the clock
_RETRY_SECONDS = 30


class Follower:
    def __init__(self, now: Now) -> None:
        self._now, self._poller, self._study = now, Poller(), now.study()
        self._files: dict[bool, list[Watched]] = {}
        self._changed, self._alerted = threading.Event(), threading.Event()
        self._told: set[Problem] = set()
        self._failing: set[str] = set()

    def start(self, stopped: threading.Event) -> None:
        jobs = (
            self._update,
            self._own_files,
            self._hazard_files,
            self._earthquakes,
            self._rain,
            self._send,
        )
        for job in jobs:
            threading.Thread(target=self._repeat, args=(job, stopped), daemon=True).start()

    def _repeat(self, job: Callable[[], float], stopped: threading.Event) -> None:
        """A job returns the seconds to wait. No error ends it, and each is told once."""
        speak(self._study.settings.report.language)
        pause, told = 0.0, ""
        while not stopped.wait(pause):
            try:
                pause, told = job(), ""
            except Exception as error:
                pause = _RETRY_SECONDS / 6
                if told != (told := repr(error)) and not stopped.is_set():
                    text = Phrase("Observations cannot be followed for now: {error}", error=error)
                    log(text, "red")
                    call_webhook(
                        "failure",
                        text,
                        {"study": str(self._now.path), "flow_run_id": None, "state": None},
                    )

    def _update(self) -> float:
        if MANIFEST not in self._now.out.names("latest"):
            return 1  # the first run is still to come
        self._changed.clear()
        update = self._now.update()
        self._alerted.set()
        show_events(update, self._now, log)
        show_problems([p for p in update.problems if p not in self._told], log)
        self._told = set(update.problems)
        for alert in update.alerts:
            log(Phrase("Alert: ") + alert.text, "bold")
        if not self._changed.is_set():
            self._now.get_ready()
        self._changed.wait(_CLOCK_SECONDS)
        return 0

    def _own_files(self) -> float:
        return self._look(own=True)

    def _hazard_files(self) -> float:
        with suppress(InputError):  # the study may be half saved
            self._study = self._now.study()
        return self._look(own=False) + 1

    def _look(self, *, own: bool) -> float:
        began = time.monotonic()
        files = watched_files(self._study, own=own)
        seconds = time.monotonic() - began
        if files != self._files.setdefault(own, []):
            self._files[own] = files
            self._changed.set()
        return max(_LOOK_SECONDS, 10 * seconds)

    def _earthquakes(self) -> float:
        settings = self._study.settings.now
        if "earthquakes" in settings.poll:
            self._after_polling("earthquakes", self._poller.earthquakes(self._study))
        return min(settings.poll_seconds, 1)

    def _rain(self) -> float:
        if "rain" in self._study.settings.now.poll and MANIFEST in self._now.out.names("latest"):
            self._after_polling("rain", poll_rain(self._poller, self._now))
        return 5

    def _after_polling(self, feed: str, outcome: Outcome | None) -> None:
        if outcome is None:
            return
        if feed not in self._failing:
            show_failures(outcome, log)
        if outcome.failures or feed in self._failing:
            self._changed.set()
        (self._failing.add if outcome.failures or outcome.warnings else self._failing.discard)(feed)

    def _send(self) -> float:
        self._alerted.wait(_RETRY_SECONDS)
        self._alerted.clear()
        send_alerts(self._now)
        return 0
