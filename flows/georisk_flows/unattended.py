"""The flows that deployments run, which nobody is watching: a refresh, and a look at now."""

import logging
from datetime import UTC, datetime
from typing import Any

from prefect import Flow, State, flow, get_client, get_run_logger
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext
from prefect.states import Cancelled

from georisk import open_results
from georisk.acquire.watch import Watch, snapshot
from georisk.core.language import Phrase
from georisk.core.problems import InputError, RunError
from georisk.now.update import Now
from georisk.results.attempt import attempting
from georisk.store.folder import Folder
from georisk.study.load import results_address
from georisk.tables.files import SourceFile
from georisk_flows.acquisition import fetch_flow
from georisk_flows.hosting.session import Caller, calling
from georisk_flows.hosting.terminal import log, speak, yen
from georisk_flows.now import look_now, show_problems
from georisk_flows.pipeline import refresh_flow
from georisk_tasks.announce import failure_message, report_failure


def _log_failure(flow: Flow[..., Any], flow_run: FlowRun, state: State) -> None:
    hint = Phrase(" Its log in Prefect, or --verbose, shows why.") if state.is_crashed() else ""
    log(
        Phrase(
            "The refresh did not finish. {failure}{hint}", failure=failure_message(state), hint=hint
        ),
        "red",
    )


@flow(
    name="georisk-unattended",
    persist_result=False,
    on_failure=[_log_failure, report_failure],
    on_crashed=[_log_failure, report_failure],
)
def unattended_flow(
    study: str,
    out: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    skip_invalid: bool = False,
) -> str:
    """Fetch if the study asks for it, wait until its hazard files lie still, and refresh."""
    _stand_in_for_waiting_runs()
    try:
        watch = Watch(study)
    except InputError:
        with attempting(
            Folder(results_address(study, out))
        ):  # no refresh will begin, to tell of it
            raise
    speak(watch.study.settings.report.language)
    if watch.study.settings.serve.fetch:
        try:
            fetch_flow(study)
        except RunError as error:
            log(Phrase("Going on with the data at hand: {error}", error=error), "yellow")
    due_at = watch.study.settings.serve.next_due_at()
    with calling(Caller(open_study=lambda _: watch.settled_study(), next_due_at=due_at)):
        while True:
            try:
                run_id = refresh_flow.fn(study, out, workers, scheduler, skip_invalid)
                break
            except InputError:
                if snapshot(watch.study) == watch.files:  # else a file was replaced under the run
                    raise
    _log_success(results_address(study, out), run_id)
    return run_id


def _stand_in_for_waiting_runs() -> None:
    """This run has read nothing yet, so any like it that is already due could add nothing."""
    context = FlowRunContext.get()
    if not (context and (own := context.flow_run) and own.deployment_id):
        return
    due = FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": [own.deployment_id]},
            "state": {"type": {"any_": ["SCHEDULED"]}},
            "expected_start_time": {"before_": datetime.now(UTC)},
        }
    )
    with get_client(sync_client=True) as client:
        for other in client.read_flow_runs(flow_run_filter=due):
            if other.parameters == own.parameters:
                client.set_flow_run_state(other.id, Cancelled(message=f"Covered by {own.name}"))


def _log_success(out: str, run_id: str) -> None:
    results = open_results(out, run_id)
    ranking, changes = results.table("ranking"), results.table("changes")
    log(
        Phrase(
            "Published {run_id}: {assets:,} assets, {annual_loss_yen} yen a year; {changed:,} "
            "changed, {warnings:,} warnings.",
            run_id=run_id,
            assets=len(ranking),
            annual_loss_yen=yen(ranking["annual_loss_yen"].sum()),
            changed=(changes["cause"] != "others").sum(),
            warnings=len(results.table("problems")),
        )
    )


@flow(
    name="georisk-now",
    persist_result=False,
    on_failure=[report_failure],
    on_crashed=[report_failure],
)
def now_flow(study: str, out: str | None = None, quakes: list[str] | None = None) -> None:
    """Meet the last good run with the newest observations. `quakes` are files, as for --quake."""
    _stand_in_for_waiting_runs()
    named = [SourceFile.at(path) for path in quakes or ()]
    update = look_now(Now(study, Folder(results_address(study, out))), named, _to_prefect)
    show_problems(update.problems.warnings, _to_prefect)
    update.problems.raise_errors()


def _to_prefect(line: str, style: str) -> None:
    get_run_logger().log(
        logging.WARNING if style in ("red", "yellow") else logging.INFO, "%s", line
    )
