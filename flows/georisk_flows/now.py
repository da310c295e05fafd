"""Bring `now/` up to date, say what changed, and send the alerts. None of it needs Prefect."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import timedelta

from georisk.acquire.polling import Poller
from georisk.acquire.service import Outcome
from georisk.core.causes import by_cause
from georisk.core.language import Phrase, Text
from georisk.core.problems import Problem
from georisk.now.sheet import SHEETS, exercise_of, headline, outcome
from georisk.now.update import Now, Update
from georisk.results.stored import MANIFEST
from georisk.study.disclosure import stored_problem
from georisk.tables.files import SourceFile
from georisk_flows.hosting.outbox import send_outbox
from georisk_flows.hosting.terminal import localised, speak

Show = Callable[[str, str], None]  # takes a line and its style
_OLDEST_WORTH_SENDING = timedelta(days=1)


def look_now(now: Now, named_files: Sequence[SourceFile], show: Show) -> Update:
    """Poll the feeds that the study asks for, unless files are named, and update `now/`."""
    study = now.study()
    speak(study.settings.report.language)
    poller = Poller()
    feeds = [] if named_files else study.settings.now.poll
    if "earthquakes" in feeds:
        show_failures(poller.earthquakes(study), show)
    try:
        update = now.update(named_files)
        show_events(update, now, show)
        if "rain" in feeds:
            send_alerts(now)  # an earthquake's alert must not wait for the rain's requests
            show_failures(poll_rain(poller, now), show)
            with_rain = now.update()
            show_events(with_rain, now, show)
            update = replace(with_rain, events=update.events + with_rain.events)
    finally:
        if MANIFEST in now.folder.names(""):
            send_alerts(now)
    return update


def poll_rain(poller: Poller, now: Now) -> Outcome | None:
    """Poll the rain at the JMA's stations that the last run used, if that is due."""
    run = now.last_run()
    stations = run.rows_of_used_stations(run.stored.frame("rain_stations"))
    station_numbers = set(stations["number"]) - {""}
    return poller.rain(now.study(), sorted(station_numbers))


def send_alerts(now: Now) -> None:
    send_outbox(now.folder, _OLDEST_WORTH_SENDING)


def show_failures(poll_outcome: Outcome | None, show: Show) -> None:
    """Show the first failure of a poll, and all of its warnings."""
    if poll_outcome is None:
        return
    for text in [*poll_outcome.failures[:1], *poll_outcome.warnings]:
        show(Phrase("warning: ") + text, "yellow")


def show_events(update: Update, now: Now, show: Show) -> None:
    """Show each new list of stations, and each earthquake with its files and its problems."""
    for name, count in update.stations.items():
        show(Phrase("{name}: a list of {count:,} stations.", name=name, count=count), "")
    for event in update.events:
        show(headline(event), "bold")
        if exercise := exercise_of(event):
            show("  " + exercise, "bold")
        show("  " + outcome(event), "")
        if event.status == "estimated":
            sheet = f"{event.folder}/{localised(Text(**SHEETS))}"
            for path in (sheet, *event.lists):
                show(f"  {now.folder.address}/{path}", "")
        if event.status != "weak":
            show_problems(list(map(stored_problem, event.problems)), show, "  ")


def show_problems(problems: Sequence[Problem], show: Show, indent: str = "") -> None:
    """Show problems grouped by their cause: errors in red, and the others as warnings."""
    for cause in by_cause(problems):
        for line in cause.lines:
            if cause.problems[0].severity == "error":
                show(indent + line, "red")
            else:
                show(indent + Phrase("warning: ") + line, "yellow")
