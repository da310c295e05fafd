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

Show = Callable[[str, str], None]  # a line, and its style
_WORTH_SENDING = timedelta(days=1)


def look_now(now: Now, named: Sequence[SourceFile], show: Show) -> Update:
    """Poll what the study asks for, unless files are named, and update."""
    study, poller = now.study(), Poller()
    speak(study.settings.report.language)
    polled = [] if named else study.settings.now.poll
    if "earthquakes" in polled:
        show_failures(poller.earthquakes(study), show)
    try:
        update = now.update(named)
        show_events(update, now, show)
        if "rain" in polled:
            send_alerts(now)
            show_failures(poll_rain(poller, now), show)
            show_events(later := now.update(), now, show)
            update = replace(later, events=update.events + later.events)
    finally:
        if MANIFEST in now.folder.names(""):
            send_alerts(now)
    return update


def poll_rain(poller: Poller, now: Now) -> Outcome | None:
    run = now.last_run()
    numbers = set(run.of_its_stations(run.stored.frame("rain_stations"))["number"]) - {""}
    return poller.rain(now.study(), sorted(numbers))


def send_alerts(now: Now) -> None:
    send_outbox(now.folder, _WORTH_SENDING)


def show_failures(polled: Outcome | None, show: Show) -> None:
    for failure in [*polled.failures[:1], *polled.warnings] if polled else ():
        show(Phrase("warning: ") + failure, "yellow")


def show_events(update: Update, now: Now, show: Show) -> None:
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
    for cause in by_cause(problems):
        error = cause.problems[0].severity == "error"
        for line in cause.lines:
            show(
                indent + (line if error else Phrase("warning: ") + line),
                "red" if error else "yellow",
            )
