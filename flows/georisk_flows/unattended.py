"""The flows that deployments run, which nobody is watching: a refresh, and a look at now."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

from prefect import Flow, State, flow, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext
from prefect.states import Cancelled

from georisk import open_results
from georisk.acquire.due import judged_files
from georisk.acquire.retention import forget_fetched
from georisk.acquire.watch import Watch
from georisk.audit.prune import aged_out, prune
from georisk.core.language import Phrase
from georisk.core.problems import InputError, RunError
from georisk.now.retention import forget_weak_earthquakes
from georisk.now.update import Now
from georisk.results.alerts import Fault
from georisk.results.gate import NOTHING_HELD, held_after, open_gate
from georisk.results.health import HELD, REFRESH
from georisk.results.latest import latest_run, mend_latest
from georisk.results.stored import StoredRun, read_manifest
from georisk.stages.publish import would_repeat
from georisk.stages.run import Run, Watcher
from georisk.store.folder import Folder
from georisk.study.load import Study, open_study, results_address
from georisk.study.upkeep import ServeSettings
from georisk.tables.files import SourceFile
from georisk_flows.acquisition import fetch_flow
from georisk_flows.hosting.alerts import Alerts, on_crash
from georisk_flows.hosting.history import forget_history
from georisk_flows.hosting.session import (
    Caller,
    calling,
    current_caller,
    in_turn,
    session,
    to_prefect,
)
from georisk_flows.hosting.terminal import log, speak, yen
from georisk_flows.now import look_now, show_problems
from georisk_flows.pipeline import record_stages
from georisk_tasks import stages
from georisk_tasks.announce import announce


def _log_failure(flow: Flow[..., Any], flow_run: FlowRun, state: State) -> None:
    hint = Phrase(" Its log in Prefect, or --verbose, shows why.") if state.is_crashed() else ""
    failure = (state.message or "").removeprefix("Flow run encountered an exception: ")
    log(Phrase("The refresh did not finish. {failure}{hint}", failure=failure, hint=hint), "red")


class _InLog(Watcher):
    def waiting(self, reason: str) -> None:
        log(Phrase("Waiting: {reason}.", reason=reason), "yellow")


@flow(
    name="georisk-unattended",
    persist_result=False,
    on_failure=[_log_failure],
    on_crashed=[_log_failure, on_crash(REFRESH)],
)
def unattended_flow(
    study: str,
    out: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    skip_invalid: bool = False,
) -> str:
    """Fetch if the study asks for it, wait until its files lie still, and refresh.

    The result is the id of the run that is published afterwards.
    """
    _stand_in_for_waiting_runs()
    alerts = Alerts(study, out)
    with alerts.watching(REFRESH):
        folder, settings = Folder(results_address(study, out)), ServeSettings()
        with suppress(InputError):  # the refresh meets it too, and records it
            opened = open_study(study)
            speak(opened.settings.report.language)
            settings = opened.settings.serve
        caller = Caller(_InLog(), wait_seconds=60 * settings.wait_minutes)
        caller.next_due_at = settings.next_due_at()
        with calling(caller):
            if settings.fetch:
                _fetch(study, out)
            run = _refresh_once_quiet(study, folder, alerts, workers, scheduler, skip_invalid)
    if run.settings.serve.prune:
        with calling(caller), alerts.watching("prune"):
            _apply_retention(study, run)
    return str(read_manifest(folder)["run_id"])


def _fetch(study: str, out: str | None) -> None:
    try:
        (fetch_flow if FlowRunContext.get() else fetch_flow.fn)(study, out)
    except (InputError, RunError) as error:
        log(Phrase("Going on with the data at hand: {error}", error=error), "yellow")


def _refresh_once_quiet(
    study: str,
    out: Folder,
    alerts: Alerts,
    workers: int | None,
    scheduler: str | None,
    skip_invalid: bool,
) -> Run:
    """Refresh once the files lie still, and again if a faulty one is replaced meanwhile."""
    watches, known = [], judged_files(out) or {}

    def settled(path: str) -> Study:
        watches.append(Watch(path, known))
        return watches[-1].settled_study()

    current_caller().open_study = settled
    while True:
        watches.clear()
        try:
            with session(study, out, workers, scheduler, skip_invalid) as run:
                _refresh(run, out, alerts)
                return run
        except InputError:
            if all(watch.look() == watch.files for watch in watches):  # else one was replaced
                raise


def _refresh(run: Run, out: Folder, alerts: Alerts) -> None:
    """Run the stages unless they would repeat the latest or a held run, and tell of any hold."""
    latest = latest_run(out)
    held = held_after(latest) if latest else None
    if latest and would_repeat(run, latest):
        mend_latest(out)
        open_gate(out)
        _tell(Phrase("Nothing has changed since {run_id}.", run_id=latest.manifest["run_id"]))
    elif not (held and would_repeat(run, held.record)):
        record = record_stages(run, out)
        if stages.publish_unless_suspect(run, record, stages.report(run, record)):
            announce(out, record.manifest["run_id"])
            _log_success(out.address, record.manifest["run_id"])
    if latest and (held := held_after(latest)):
        _tell(held.notice, "red")
        text = f"{run.settings.name}: " + held.notice
        alerts.begin(HELD, Fault("held", text), results=out.address)
    else:
        alerts.end(HELD, NOTHING_HELD)


def _apply_retention(study: str, run: Run) -> None:
    out, settings = run.store.folder, run.settings.serve
    if run.tallies:  # else the results have not grown
        with in_turn(out, Phrase("another run is writing to these results")):
            pruned = prune(out, aged_out(StoredRun(out, read_manifest(out)), settings))
        if pruned.files:
            _tell(pruned.in_words())
    before = datetime.now(UTC) - timedelta(days=settings.keep_all_days)
    forget_fetched(run.study, before)
    forget_weak_earthquakes(out.inner("now"), before)
    if FlowRunContext.get():
        with get_client(sync_client=True) as client:
            forget_history(client, study, before)


def _tell(line: str, style: str = "") -> None:
    log(line, style)
    to_prefect(line, style)


def _stand_in_for_waiting_runs() -> None:
    """Cancel the runs like this one that are already due, as it has read nothing yet itself."""
    context = FlowRunContext.get()
    if not (context and (this_run := context.flow_run) and this_run.deployment_id):
        return
    due = FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": [this_run.deployment_id]},
            "state": {"type": {"any_": ["SCHEDULED"]}},
            "expected_start_time": {"before_": datetime.now(UTC)},
        }
    )
    with get_client(sync_client=True) as client:
        for other in client.read_flow_runs(flow_run_filter=due):
            if other.parameters == this_run.parameters:
                client.set_flow_run_state(
                    other.id, Cancelled(message=f"Covered by {this_run.name}")
                )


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


@flow(name="georisk-now", persist_result=False, on_crashed=[on_crash("now")])
def now_flow(study: str, out: str | None = None, quakes: list[str] | None = None) -> None:
    """Meet the last good run with the newest observations. `quakes` are files, as for --quake."""
    _stand_in_for_waiting_runs()
    with Alerts(study, out).watching("now"):
        named = [SourceFile.at(path) for path in quakes or ()]
        update = look_now(Now(study, Folder(results_address(study, out))), named, to_prefect)
        show_problems(update.problems.warnings, to_prefect)
        update.problems.raise_errors()
