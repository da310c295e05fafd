"""The fetch flow."""

from prefect import flow

from georisk.acquire.jma import fetch_jma
from georisk.acquire.job import open_job
from georisk.acquire.jshis import fetch_jshis
from georisk.acquire.service import Outcome
from georisk.core.language import Phrase
from georisk.core.problems import Problem, RunError
from georisk_flows.hosting.session import current_caller
from georisk_flows.hosting.terminal import say
from georisk_tasks.announce import report_failure
from georisk_tasks.stages import as_task

_SHOWN_FAILURES = 5


@flow(
    name="georisk-fetch",
    persist_result=False,
    on_failure=[report_failure],
    on_crashed=[report_failure],
)
def fetch_flow(study: str) -> None:
    """Fetch the hazard data that a study's assets need. What arrives is kept, whatever fails."""
    caller, outcomes = current_caller(), []
    watcher = caller.watcher
    with open_job(study, watcher.advanced, lambda: watcher.waiting(Phrase("another fetch"))) as job:
        _show_passed_over(job.errors)
        for name, fetch in (("jshis", fetch_jshis), ("jma", fetch_jma)):
            watcher.started(name)
            caller.tasks_begun += 1
            outcomes.append(as_task(name, fetch)(job))  # it retries each request itself
    _show(outcomes)
    if failures := [failure for outcome in outcomes for failure in outcome.failures]:
        listed = "".join(f"\n  {failure}" for failure in failures[:_SHOWN_FAILURES])
        raise RunError(
            Phrase(
                "the fetch is incomplete, and the next will go on from here:{listed}", listed=listed
            )
        )


def _show(outcomes: list[Outcome]) -> None:
    busy = [outcome for outcome in outcomes if outcome.requests or outcome.written]
    for each in busy:
        say(
            Phrase(
                "{service}: requests {requests:,}, files written {written:,}.",
                service=each.service,
                requests=each.requests,
                written=len(each.written),
            )
        )
    if not busy:
        say(Phrase("Nothing needs fetching."))
    for warning in (warning for outcome in outcomes for warning in outcome.warnings):
        say(Phrase("warning: ") + warning, "yellow")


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
