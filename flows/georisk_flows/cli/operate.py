"""Fetch hazard data, and keep results fresh unattended."""

import os
import sys
from contextlib import ExitStack, chdir
from pathlib import Path
from typing import Annotated

import typer

from georisk.core.language import Phrase
from georisk.core.problems import InputError, RunError
from georisk_flows.cli.arguments import Out, Scheduler, SkipInvalid, StudyPath, Verbose, Workers
from georisk_flows.cli.reading import speak_as_study
from georisk_flows.hosting.terminal import say, speak


def fetch(
    study: StudyPath,
    out: Out = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only list the requests that it would make.")
    ] = False,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Also ask again for what was fetched before.")
    ] = False,
    verbose: Verbose = False,
) -> None:
    """Fetch from J-SHIS and the JMA what a study's assets need, and nothing twice."""
    from georisk.acquire.job import study_to_fetch
    from georisk.study.load import results_address, study_path
    from georisk_flows.cli.progress import TerminalWatcher
    from georisk_flows.hosting.engine import configured_server
    from georisk_flows.hosting.session import Caller, calling, hosted

    speak_as_study(study)
    study_to_fetch(study)  # a wrong setting need not wait for Prefect to start
    path = str(study_path(study))
    results = results_address(study, out)
    if dry_run:
        configured_server()  # gives Prefect its home, before the import loads it
        from georisk_flows.acquisition import show_planned

        show_planned(path, results, refresh)
        return
    watcher = TerminalWatcher()
    with watcher.bar, calling(Caller(watcher, verbose)), hosted():
        from georisk_flows.acquisition import fetch_flow

        fetch_flow(path, results, refresh)


def serve(
    study: StudyPath,
    out: Out = None,
    port: Annotated[
        int,
        typer.Option(min=0, max=65535, metavar="N", help="Of Prefect's UI; 0 for any free one."),
    ] = 4200,
    view_port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, metavar="N", help="Also start the dashboard, on this port."),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    skip_invalid: SkipInvalid = False,
    verbose: Verbose = False,
) -> None:
    """Refresh a study on its schedule and whenever its files change, until stopped.

    Also keeps now/ up to date. Starts a Prefect server on this machine alone, or joins the one
    at PREFECT_API_URL.
    """
    from georisk.study.load import open_study, results_address, study_path
    from georisk_flows.hosting.engine import using_server
    from georisk_flows.hosting.server import Server
    from georisk_tasks.names import short_name

    opened = open_study(study)
    speak(opened.settings.report.language)
    if opened.problems:
        raise InputError(opened.problems)
    path = study_path(study)
    results = results_address(study, out)
    parameters = {
        "study": str(path),
        "out": results,
        "workers": workers,
        "scheduler": scheduler,
        "skip_invalid": skip_invalid,
    }
    name = short_name(results)
    server = Server.named(name)
    if not verbose:
        os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"
    # A run imports from its working directory, where a file of the user's could hide a library.
    with server.claimed(), chdir(server.home), ExitStack() as stack:
        if address := os.environ.get("PREFECT_API_URL"):
            with using_server(address) as client:
                client.read_flows(limit=1)
            say(Phrase("Joined the Prefect server at {address}", address=address))
        else:
            stack.enter_context(server.hosted(port))
            address = server.address
            # A log file is no place for a password.
            secret = (
                server.password
                if sys.stdout.isatty()
                else Phrase("in {password_file}", password_file=server.password_file)
            )
            say(
                Phrase(
                    "Prefect:  {page}\nPassword: {secret}",
                    page=address.removesuffix("/api"),
                    secret=secret,
                )
            )
        say(Phrase("Results:  {results}", results=results))
        if view_port is not None:
            from georisk.view.server import dashboard_in_subprocess

            dashboard_address = stack.enter_context(dashboard_in_subprocess(results, view_port))
            say(Phrase("Dashboard: {address}", address=dashboard_address))
        from georisk.now.update import Now
        from georisk.store.folder import Folder
        from georisk_flows.following import Follower
        from georisk_flows.hosting.serving import serve_study
        from georisk_flows.unattended import now_flow, unattended_flow

        follower = Follower(Now(path, Folder(results)))
        serve_study(unattended_flow, now_flow, follower.start, address, name, parameters)


def notify(
    study: Annotated[
        Path | None, typer.Argument(metavar="[STUDY]", help="[default: every study being served]")
    ] = None,
) -> None:
    """Say that a study has new data, and confirm that a worker will refresh it."""
    from georisk_flows.hosting.engine import configured_server, using_server
    from georisk_flows.hosting.server import running_servers

    servers: list[tuple[str, str | None]] = [
        (server.address, server.password) for server in running_servers()
    ]
    if address := configured_server():
        servers = [(address, None)]
    from georisk_flows.hosting import triggers  # once Prefect has its home

    delivered = False
    for address, password in servers:
        with using_server(address, password) as client:
            for deployment in triggers.listening(client):
                served = deployment.parameters.get("study", "")
                if study is not None and _study_file(study) != _study_file(Path(served)):
                    continue
                run = triggers.send_new_data(client, deployment)
                delivered = True
                triggers.confirm_worker(client, run, deployment)
                say(
                    Phrase(
                        "Delivered: the run {run_name} of {served} is queued.",
                        run_name=run.name,
                        served=served,
                    )
                )
    if not delivered:
        reason = (
            Phrase("{study} is not being served", study=study)
            if study
            else Phrase("no study is being served")
        )
        raise RunError(
            reason
            + Phrase(
                "; start `georisk serve`, or set PREFECT_API_URL to the server that it has joined"
            )
        )


def _study_file(study: Path) -> Path:
    """Return the full path of a study's TOML file, which need not be on this machine."""
    return (study / "study.toml" if study.suffix != ".toml" else study).expanduser().resolve()
