"""Ask why, what changed, and whether the results are whole."""

import math
from typing import TYPE_CHECKING, Annotated

import typer

from georisk.core.language import Message, Phrase, from_catalogue
from georisk.core.problems import InputError, some_names
from georisk_flows.cli.arguments import ResultsAddress, RunId, Workers
from georisk_flows.cli.reading import open_run
from georisk_flows.hosting.terminal import localised, say, show_table, yen

if TYPE_CHECKING:
    from georisk.results.stored import StoredRun

_MOST_DIFFERENCES_SHOWN = 20
_CHANGE_NAMES = {
    "added": Phrase("added"),
    "dropped": Phrase("dropped"),
    "repriced": Phrase("repriced"),
    "moved": Phrase("moved"),
}


def explain(
    out: ResultsAddress,
    asset_id: Annotated[str, typer.Argument(metavar="ASSET_ID")],
    run: RunId = None,
) -> None:
    """Follow one asset from its source row, through hazard and loss, to its rank."""
    from georisk.audit.explain import explain as explain_asset

    stored = open_run(out, run)
    steps = explain_asset(stored, asset_id)
    say(
        Phrase("{asset_id} in run {run_id}", asset_id=asset_id, run_id=stored.manifest["run_id"]),
        "bold",
    )
    for number, step in enumerate(steps, 1):
        say(f"\n{number}. {localised(step.title)}", "bold")
        for line in step.lines:
            say("   " + line)
        if step.table is not None:
            rows = zip(*step.table.values(), strict=True)
            show_table(list(step.table), rows, left=(0,))


def diff(
    out: ResultsAddress,
    runs: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[RUN RUN]",
            help="The earlier and the later run. [default: the latest, and the one before it]",
        ),
    ] = None,
    top: Annotated[int, typer.Option(min=1, metavar="N", help="Assets to list.")] = 20,
) -> None:
    """Show what moved between two runs, and whether hazard, asset, setting or code moved it."""
    runs = runs or []
    if len(runs) > 2:
        raise InputError.at(Message("runs-too-many", "give at most two runs"))
    after = open_run(out, runs[1] if len(runs) == 2 else None)
    earlier_id = runs[0] if runs else after.manifest["previous_run_id"]
    if earlier_id is None:
        say(
            Phrase(
                "Run {run_id} is the first; there is nothing to compare it with.",
                run_id=after.manifest["run_id"],
            )
        )
        return
    before = open_run(out, earlier_id)
    say(
        Phrase(
            "From run {earlier} to run {run_id}",
            earlier=earlier_id,
            run_id=after.manifest["run_id"],
        ),
        "bold",
    )
    _show_differences(before, after)
    _show_moved_assets(before, after, top)
    _show_totals(before, after)
    _show_plans(before, after, top)
    _show_surveys(before, after, top)


def _show_differences(before: "StoredRun", after: "StoredRun") -> None:
    """Print the files, settings and code that differ between two runs."""
    from georisk.results.differences import Differences

    differences = Differences.between(before, after)
    settings = [f"{key} {old} → {new}" for key, (old, new) in differences.settings.items()]
    for title, items in (
        (Phrase("hazard file"), differences.hazard_files),
        (Phrase("asset file"), differences.asset_files),
        (Phrase("setting"), settings),
        (Phrase("code"), differences.code),
    ):
        for item in items[:_MOST_DIFFERENCES_SHOWN]:
            say("  " + title + ": " + item)
        if len(items) > _MOST_DIFFERENCES_SHOWN:
            say(Phrase("  and {more:,} more", more=len(items) - _MOST_DIFFERENCES_SHOWN))


def _show_moved_assets(before: "StoredRun", after: "StoredRun", top: int) -> None:
    from georisk.results.changes import compare

    changes = compare(before, after)
    say(
        Phrase(
            "\n{count:,} assets moved; annual loss {change_yen:+,.0f} yen",
            count=len(changes),
            change_yen=changes["change_yen"].sum(),
        )
    )
    if len(changes):
        show_table(
            [
                Phrase("asset"),
                Phrase("rank"),
                Phrase("yen a year"),
                Phrase("change"),
                Phrase("cause"),
                Phrase("detail"),
            ],
            (
                (
                    row.asset_id,
                    _before_and_after(row.previous_rank, row.rank),
                    yen(row.annual_loss_yen),
                    f"{row.change_yen:+,.0f}",
                    row.cause,
                    from_catalogue(row.detail),
                )
                for row in changes.head(top).itertuples()
            ),
            left=(0, 4, 5),
        )


def _before_and_after(old: float, new: float) -> str:
    """Return two whole numbers with an arrow between them, and a dash for one that is NaN."""
    return f"{yen(old) or '-'} → {yen(new) or '-'}"


def _show_totals(before: "StoredRun", after: "StoredRun") -> None:
    from georisk.results.answer import loss_with_range, totals_of

    old_totals = totals_of(before)
    new_totals = totals_of(after)
    say()
    say(
        Phrase(
            "Annual loss: {then} → {now}",
            then=loss_with_range(old_totals),
            now=loss_with_range(new_totals),
        )
    )
    old_deaths = old_totals["annual_deaths"]
    new_deaths = new_totals["annual_deaths"]
    if not (math.isnan(old_deaths) and math.isnan(new_deaths)):
        say(
            Phrase(
                "Deaths a year: {then} → {now}",
                then=_format_deaths(old_deaths),
                now=_format_deaths(new_deaths),
            )
        )


def _format_deaths(annual_deaths: float) -> str:
    return "-" if math.isnan(annual_deaths) else f"{annual_deaths:.2g}"


def _show_surveys(before: "StoredRun", after: "StoredRun", top: int) -> None:
    from georisk.results.answer import worthwhile_surveys

    old_ids = worthwhile_surveys(before)["asset_id"]
    new_ids = worthwhile_surveys(after)["asset_id"]
    if len(old_ids) or len(new_ids):
        say()
        say(Phrase("Surveys worth making: {then:,} → {now:,}", then=len(old_ids), now=len(new_ids)))
    ids_by_change = {
        "added": new_ids[~new_ids.isin(old_ids)],
        "dropped": old_ids[~old_ids.isin(new_ids)],
    }
    for change, asset_ids in ids_by_change.items():
        if len(asset_ids):
            say("  " + _CHANGE_NAMES[change] + ": " + some_names(asset_ids, top))


def _show_plans(before: "StoredRun", after: "StoredRun", top: int) -> None:
    from georisk.results.changes import compare_plans

    old_plan = before.frame("plan")
    new_plan = after.frame("plan")
    if old_plan.empty and new_plan.empty:
        return
    changes = compare_plans(before, after)
    say()
    say(
        Phrase(
            "Plan: options {options_then:,} → {options:,}; cost {cost_then:,.0f} → {cost:,.0f} "
            "yen; net benefit {net_then:,.0f} → {net:,.0f} yen",
            options_then=len(old_plan),
            options=len(new_plan),
            cost_then=old_plan["cost_yen"].sum(),
            cost=new_plan["cost_yen"].sum(),
            net_then=old_plan["net_benefit_yen"].sum(),
            net=new_plan["net_benefit_yen"].sum(),
        )
    )
    if len(changes):
        show_table(
            [
                Phrase("asset"),
                Phrase("option"),
                Phrase("in the plan"),
                Phrase("cost, yen"),
                Phrase("net benefit, yen"),
                Phrase("last year"),
            ],
            (
                (
                    row.asset_id,
                    row.option,
                    _CHANGE_NAMES[row.change],
                    yen(row.cost_yen),
                    yen(row.net_benefit_yen),
                    _before_and_after(row.last_year_then, row.last_year),
                )
                for row in changes.head(top).itertuples()
            ),
            left=(0, 1, 2),
        )


def verify(
    out: ResultsAddress,
    run: Annotated[
        str | None,
        typer.Option(metavar="RUN_ID", help="Only this run. [default: all, and latest/]"),
    ] = None,
    recompute: Annotated[
        bool,
        typer.Option(
            "--recompute", help="Also work this or the latest run out from its kept inputs."
        ),
    ] = False,
    workers: Workers = None,
) -> None:
    """Check every hash. The exit status is 1 if anything is wrong."""
    from georisk.audit.verify import verify as check_hashes
    from georisk.store.folder import Folder

    checked_runs, faults = check_hashes(Folder(out), run)
    if not faults:
        say(
            Phrase("Every hash is right in {count:,} runs.", count=len(checked_runs))
            if len(checked_runs) > 1
            else Phrase("Every hash is right in run {run_id}.", run_id=checked_runs[0])
        )
        if recompute:
            faults = _recompute(open_run(out, run), workers)
    for fault in faults:
        say(fault, "red", errors=True)
    if faults:
        raise typer.Exit(1)


def _recompute(recorded: "StoredRun", workers: int | None) -> list[Phrase]:
    from contextlib import closing
    from pathlib import Path
    from tempfile import TemporaryDirectory

    from georisk.audit.verify import KeptFiles, disagreements
    from georisk.results.differences import Differences
    from georisk.stages.run import Run
    from georisk.store.cache import Store
    from georisk.store.folder import Folder
    from georisk.study.load import read_study
    from georisk_flows.pipeline import run_stages
    from georisk_tasks.cluster import Cluster

    manifest = recorded.manifest
    with (
        TemporaryDirectory(prefix="georisk-") as scratch,
        closing(KeptFiles(recorded, Path(scratch))) as files,
        closing(Cluster(workers, None)) as cluster,
    ):
        folder = Folder(Path(scratch, "results"))
        study, skipping = read_study(manifest["study"], files), manifest["skipped"] > 0
        run = Run(study, Store(folder), skip_invalid=skipping, mapper=cluster.map)
        run_stages(run, folder, report=False)
        again = open_run(folder.address)
        faults = disagreements(recorded, again)
    if not faults:
        say(Phrase("Run {run_id} follows from the inputs kept with it.", run_id=manifest["run_id"]))
    elif Differences.between(recorded, again).code:
        made_with = ", ".join(f"{name} {version}" for name, version in manifest["versions"].items())
        faults.append(Phrase("the run was made by other code: {made_with}", made_with=made_with))
    return faults
