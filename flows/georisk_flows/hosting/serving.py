"""Keep a study fresh: register its deployments, run what falls due, and watch its files."""

import asyncio
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, cast
from uuid import UUID

import httpx
import psutil
from prefect import Flow
from prefect.deployments.runner import RunnerDeployment
from prefect.events import DeploymentEventTrigger
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from georisk.acquire.due import Due
from georisk.acquire.watch import Watch
from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, RunError
from georisk.results.attempt import read_attempt
from georisk.results.health import REFRESH, stuck_fault
from georisk.store.folder import Folder
from georisk.study.upkeep import ServeSettings
from georisk_flows.hosting.alerts import Alerts
from georisk_flows.hosting.engine import check_server, using_server
from georisk_flows.hosting.terminal import localised, log
from georisk_flows.hosting.triggers import (
    NEW_DATA_EVENT,
    NEW_DATA_TAG,
    listening,
    resource_id,
    send_new_data,
)
from georisk_tasks.webhook import call_webhook

_POLL_SECONDS = 2
_RETRY_SECONDS = 30
_LOST_SECONDS = 90


def serve_study(
    flow: Flow[..., str],
    now_flow: Flow[..., None],
    follow: Callable[[threading.Event], None],
    address: str,
    name: str,
    parameters: dict[str, Any],
) -> None:
    """Serve a study until a signal says to stop. `parameters` are the flow's.

    `follow` starts following the observations, until its event is set.
    """
    watch, stopped = Watch(parameters["study"]), threading.Event()
    settings = watch.study.settings.serve
    # One run at a time, held to that here: a limit on the server would outlast a killed run.
    runner = Runner(name, _POLL_SECONDS, prefetch_seconds=0, limit=1, pause_on_shutdown=False)
    scheduled, triggered = _deployments(flow, name, parameters, settings, watch.study.file_name)
    # A runner of its own, so that it never waits for a refresh.
    now_runner = Runner(
        f"{name}-now", _POLL_SECONDS, prefetch_seconds=0, limit=1, pause_on_shutdown=False
    )
    now_deployment = _deployment(
        now_flow, f"{name}-now", {key: parameters[key] for key in ("study", "out")}
    )
    _stop_on_signals(runner)

    def notify() -> bool:
        with using_server(address) as client:
            deployments = [found for found in listening(client) if found.name == triggered.name]
            for deployment in deployments:
                send_new_data(client, deployment)
        return bool(deployments)

    out = Folder(parameters["out"])
    alerts = Alerts(parameters["study"], parameters["out"])
    with ExitStack() as stopping:
        for its_runner, deployment in (
            (runner, scheduled),
            (runner, triggered),
            (now_runner, now_deployment),
        ):
            deployment_id = cast(UUID, its_runner.add_deployment(deployment))
            # The runner would not pause them if it were stopped while starting.
            stopping.callback(_pause, address, deployment_id)
        stopping.callback(_end_children)
        stopping.callback(stopped.set)
        times = (
            Phrase(
                'at "{schedule}" ({timezone}) and ',
                schedule=settings.schedule,
                timezone=settings.timezone,
            )
            if settings.schedule
            else ""
        )
        log(Phrase("Refreshing {times}when the study's files change. Ctrl+C stops.", times=times))
        _in_background(_watch, watch, out, alerts, runner.has_slots_available, notify, stopped)
        _in_background(asyncio.run, now_runner.start())
        follow(stopped)
        _in_background(_guard, address, parameters["study"], stopped)
        try:
            asyncio.run(runner.start())
        except* (RuntimeError, httpx.HTTPError):
            raise RunError(
                Phrase("the Prefect server at {address} stopped answering", address=address)
            ) from None
    log("Stopped.")


def _in_background(function: Callable[..., object], *arguments: object) -> None:
    threading.Thread(target=function, args=arguments, daemon=True).start()


def _stop_on_signals(runner: Runner) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, runner.handle_sigterm)
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # by nohup
        signal.signal(signal.SIGHUP, runner.handle_sigterm)


def _pause(address: str, deployment_id: UUID) -> None:
    """Pause a deployment, so that no runs pile up and `notify` can tell that none would start."""
    with suppress(RunError), using_server(address) as client:
        client.pause_deployment(deployment_id)


def _deployments(
    flow: Flow[..., str],
    name: str,
    parameters: dict[str, Any],
    settings: ServeSettings,
    file_name: str,
) -> tuple[RunnerDeployment, RunnerDeployment]:
    try:
        times = [Cron(settings.schedule, timezone=settings.timezone)] if settings.schedule else []
    except ValueError:
        message = Message(
            "schedule-not-cron",
            '"{schedule}" is no cron schedule (expected one like "0 3 * * *")',
            schedule=settings.schedule,
        )
        raise InputError.at(message, file_name, column="serve.schedule") from None
    trigger = DeploymentEventTrigger.model_validate(
        {
            "expect": [NEW_DATA_EVENT],
            "match": {"prefect.resource.id": resource_id(f"{name}-new-data")},
        }
    )
    return (
        _deployment(flow, f"{name}-scheduled", parameters, schedules=times),
        _deployment(flow, f"{name}-new-data", parameters, triggers=[trigger], tags=[NEW_DATA_TAG]),
    )


def _deployment(
    flow: Flow[..., Any], name: str, parameters: dict[str, Any], **options: Any
) -> RunnerDeployment:
    by_module = EntrypointType.MODULE_PATH
    return RunnerDeployment.from_flow(
        flow, name, parameters=parameters, entrypoint_type=by_module, **options
    )


def _watch(
    watch: Watch,
    out: Folder,
    alerts: Alerts,
    idle: Callable[[], bool],
    notify: Callable[[], bool],
    stopped: threading.Event,
) -> None:
    """Ask for a run for as long as one is due.

    That is judged only between runs, as a run may yet read the new files or may have fetched them.
    """
    due = Due(watch, out)
    last_obstacle, pause_seconds = "", 0.0
    while not stopped.wait(pause_seconds or watch.poll_seconds):
        obstacle, pause_seconds = "", 0.0
        try:
            if not idle():
                if (attempt := read_attempt(out)) and (stuck := stuck_fault(attempt)):
                    alerts.failed(REFRESH, stuck, "Running")
                    pause_seconds = _RETRY_SECONDS
            elif due.now() and idle():
                if notify():
                    due.asked()
                    log(Phrase("The results are behind the study's files, so a refresh is queued."))
                else:
                    obstacle = Phrase("its deployment is paused")
        except Exception as error:  # the watch must outlive any fault
            obstacle = str(localised(error)) or repr(error)
        if obstacle:
            pause_seconds = _POLL_SECONDS
            if obstacle != last_obstacle and not stopped.is_set():
                text = Phrase(
                    "No refresh could be queued, and this will be tried again: {error}",
                    error=obstacle,
                )
                log(text, "red")
        last_obstacle = obstacle


def _guard(address: str, study: str, stopped: threading.Event) -> None:
    """End the process once the server is lost, so that it can be started again.

    Prefect's own way out retries each of its last calls for minutes.
    """
    answered = time.monotonic()
    while not stopped.wait(_LOST_SECONDS / 8):
        with suppress(RunError):
            check_server(address)
            answered = time.monotonic()
        if time.monotonic() - answered > _LOST_SECONDS:
            text = Phrase(
                "The Prefect server at {address} has stopped answering, so serving ends.",
                address=address,
            )
            log(text, "red")
            call_webhook("failure", text, {"study": study, "flow_run_id": None, "state": None})
            _end_children()
            os._exit(1)


def _end_children() -> None:
    for child in (children := psutil.Process().children(recursive=True)):
        with suppress(psutil.Error):
            child.kill()
    psutil.wait_procs(children, timeout=5)
