"""The fetch flow."""

from functools import partial

from prefect import flow

from georisk.acquire.jma import fetch_jma
from georisk.acquire.job import open_job, study_to_fetch
from georisk.acquire.jshis import fetch_jshis
from georisk.acquire.service import DEFAULT_OPTIONS, FetchOptions, Outcome
from georisk.acquire.status import JMA, JSHIS, is_idle, record_idle
from georisk.core.language import Phrase, joined
from georisk.core.problems import Problem
from georisk.results.alerts import Fault
from georisk_flows.hosting.alerts import Alerts, AlreadyAlertedError, on_crash
from georisk_flows.hosting.session import current_caller, in_turn, to_prefect
from georisk_flows.hosting.terminal import say
from georisk_tasks.task import as_task

_SHOWN_FAILURES, _SHOWN_ADDRESSES = 5, 20


@flow(name="georisk-fetch", persist_result=False, on_crashed=[on_crash("fetch")])
def fetch_flow(study: str, out: str | None = None, refresh: bool = False) -> None:
    """Fetch the hazard data that a study's assets need. What arrives is kept, whatever fails."""
    with (alerts := Alerts(study, out)).watching("fetch"):
        outcomes = _fetch(study, out, FetchOptions(refresh=refresh))
        _show(outcomes)
        for outcome in outcomes:
            _alert(outcome, alerts)
        if failures := [failure for outcome in outcomes for failure in outcome.failures]:
            lines = joined("", ("\n  " + failure for failure in failures[:_SHOWN_FAILURES]))
            raise AlreadyAlertedError(
                Phrase(
                    "the fetch is incomplete, and the next will go on from here:{listed}",
                    listed=lines,
                )
            )


def show_planned(study: str, out: str | None, refresh: bool) -> None:
    """Print the requests that a fetch would make, without making any or writing anything."""
    outcomes = _fetch(study, out, FetchOptions(dry_run=True, refresh=refresh))
    planned = [url for outcome in outcomes for url in outcome.planned]
    for url in planned[:_SHOWN_ADDRESSES]:
        say(f"  {url}")
    if len(planned) > _SHOWN_ADDRESSES:
        say(Phrase("  and {more:,} more", more=len(planned) - _SHOWN_ADDRESSES))
    say(
        Phrase(
            "A fetch would make {count:,} request(s), and any more that their replies call for.",
            count=len(planned),
        )
        if planned
        else Phrase("Nothing needs fetching.")
    )


def _fetch(study: str, out: str | None, options: FetchOptions) -> list[Outcome]:
    caller, outcomes = current_caller(), list[Outcome]()
    if options == DEFAULT_OPTIONS and is_idle(study_to_fetch(study)):
        return [Outcome(JSHIS), Outcome(JMA)]
    lock = partial(in_turn, reason=Phrase("another fetch"))
    with open_job(study, caller.watcher.advanced, lock, out, options) as job:
        _show_passed_over(job.errors)
        for name, fetch in (("jshis", fetch_jshis), ("jma", fetch_jma)):
            caller.watcher.started(name)
            outcomes.append(as_task(name, fetch)(job))  # it retries each request itself
        if (
            options == DEFAULT_OPTIONS
            and not job.errors
            and outcomes == [Outcome(JSHIS), Outcome(JMA)]
        ):
            record_idle(job.study)
    return outcomes


def _alert(outcome: Outcome, alerts: Alerts) -> None:
    values = {"service": outcome.service, "study": alerts.study}
    if outcome.failures:
        text = Phrase(
            "The fetch of {study} from {service} fails, so runs use older data. {failure}",
            failure=outcome.failures[0],
            **values,
        )
        alerts.begin(outcome.service, Fault("failure", text), state="Failed")
    else:
        alerts.end(
            outcome.service, Phrase("The fetch of {study} from {service} works again.", **values)
        )


def _show(outcomes: list[Outcome]) -> None:
    lines = [
        (
            Phrase(
                "{service}: requests {requests:,}, files written {written:,}.",
                service=outcome.service,
                requests=outcome.requests,
                written=len(outcome.written),
            ),
            "",
        )
        for outcome in outcomes
        if outcome.requests or outcome.written
    ]
    lines += [(note, "") for outcome in outcomes for note in outcome.notes]
    lines += [(Phrase("warning: ") + w, "yellow") for outcome in outcomes for w in outcome.warnings]
    for line, style in lines or [(Phrase("Nothing needs fetching."), "")]:
        say(line, style)
        to_prefect(line, style)


def _show_passed_over(errors: list[Problem]) -> None:
    if errors:
        say(
            Phrase(
                "warning: assets with errors may be passed over, such as {first}; `georisk check` "
                "lists them",
                first=errors[0].line,
            ),
            "yellow",
        )
