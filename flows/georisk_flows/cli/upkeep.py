"""Look after results: see how they stand, accept or undo a run, and free space."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo

import typer

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError
from georisk_flows.cli.arguments import ResultsAddress
from georisk_flows.cli.reading import open_run
from georisk_flows.hosting.terminal import say, show_table

if TYPE_CHECKING:
    from georisk.store.folder import Folder


def status(out: ResultsAddress) -> None:
    """Show the last good run, the age of each source, and what is held or failing.

    The exit status is 0 if all is well, 1 if something needs attention, and 2 if there are no
    results.
    """
    from georisk.results.health import Health, rain_now
    from georisk.results.latest import stray_files
    from georisk.results.reader import read_table
    from georisk.store.folder import Folder

    try:
        run = open_run(out)
    except InputError:
        for fault in Health.read(Folder(out), None).faults():
            say(fault, "red")
        raise
    health = Health.read(run.folder, run)
    say(
        Phrase(
            "Last good run: {run_id}, with {assets:,} assets",
            run_id=run.manifest["run_id"],
            assets=len(run.frame("ranking", ["asset_id"])),
        ),
        "bold",
    )
    rain = rain_now(run.folder, read_table(run, "current"))
    ages = list(health.ages(run.manifest, rain))
    japan = ZoneInfo("Asia/Tokyo")
    show_table(
        ["", Phrase("as of (JST)"), Phrase("age")],
        (
            (age.label, f"{age.time.astimezone(japan):%Y-%m-%d %H:%M}", _time_since(age.time))
            for age in ages
        ),
        left=(0, 1),
    )
    faults = [*health.faults(), *(age.fault for age in ages if age.fault)]
    if health.attempt and health.attempt.ended_at is None:
        say(Phrase("A refresh is under way."))
    elif stray := stray_files(run):
        faults.append(
            Phrase(
                "These files of latest/ are not of that run: {files}. A refresh mends them.",
                files=", ".join(stray),
            )
        )
    for fault in faults:
        say(fault, "red")
    if faults:
        raise typer.Exit(1)
    say(Phrase("Nothing is held or failing."))


def _time_since(time: datetime) -> Phrase:
    hours = max((datetime.now(UTC) - time) / timedelta(hours=1), 0)
    if hours < 48:
        return Phrase("{hours:.1f} hours", hours=hours)
    return Phrase("{days:.0f} days", days=hours / 24)


def accept(
    out: ResultsAddress,
    run: Annotated[
        str | None,
        typer.Argument(metavar="[RUN]", help="The held result that you read. [default: any]"),
    ] = None,
) -> None:
    """Publish the result that an unattended refresh has held."""
    from georisk.results import gate

    open_run(out)
    with _locked_results(out) as folder:
        say(Phrase("Run {run_id} is now the latest.", run_id=gate.accept(folder, run)))
        _end_hold(folder)


def rollback(
    out: ResultsAddress,
    run: Annotated[
        str | None, typer.Argument(metavar="[RUN]", help="[default: the one before the latest]")
    ] = None,
) -> None:
    """Make an earlier run the latest again. No run is deleted."""
    from georisk.results import gate

    open_run(out, run)
    with _locked_results(out) as folder:
        say(Phrase("Run {run_id} is now the latest.", run_id=gate.roll_back(folder, run)))
        _end_hold(folder)
    if gate.is_rolled_back(open_run(out)):
        say(Phrase("The results were rolled back, and newer ones are held until accepted."))


def _end_hold(folder: "Folder") -> None:
    """End the alert that a result is held, and tell the webhook."""
    from georisk.results.alerts import ALERTS, end_fault
    from georisk.results.gate import NOTHING_HELD
    from georisk.results.health import HELD
    from georisk_flows.hosting.outbox import send_outbox

    alerts = folder.inner(ALERTS)
    end_fault(alerts, HELD, NOTHING_HELD, {"results": folder.address})
    send_outbox(alerts)


def prune(
    out: ResultsAddress,
    keep: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="Delete all but the newest N runs. [default: keep all]"
        ),
    ] = None,
    policy: Annotated[
        bool,
        typer.Option(
            "--policy",
            help="Keep all recent runs, then one a day, then one a month, as [serve] says.",
        ),
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False,
) -> None:
    """Delete the stored files that no kept run needs."""
    from georisk.audit import prune as pruning
    from georisk.study.upkeep import ServeSettings

    if keep and policy:
        raise InputError.at(Message("keep-and-policy", "give --keep or --policy, not both"))
    open_run(out)  # before the lock, which would create a folder at a mistyped path
    with _locked_results(out) as folder:
        old_runs = folder.names("runs")[:-keep] if keep else []
        if policy:
            latest = open_run(out)
            settings = ServeSettings(**latest.manifest["settings"]["serve"])
            old_runs = pruning.aged_out(latest, settings)
        pruned = pruning.prune(folder, old_runs, dry_run=dry_run)
        say(pruned.in_words(dry_run=dry_run))


@contextmanager
def _locked_results(out: str) -> Iterator["Folder"]:
    from georisk.store.folder import Folder
    from georisk.store.lock import locked

    folder = Folder(out)
    with locked(folder, lambda: say(Phrase("Waiting for a run that is writing to these results."))):
        yield folder
