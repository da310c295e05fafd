"""Tell of a run: a log and artifacts in Prefect, and the webhook after a large change."""

from collections.abc import Mapping
from operator import itemgetter

import pandas as pd
from prefect import get_run_logger
from prefect.artifacts import create_table_artifact
from prefect.context import FlowRunContext

from georisk.results.causes import causes_of
from georisk.results.stored import StoredRun, read_manifest
from georisk.store.folder import Folder
from georisk_tasks.names import short_name
from georisk_tasks.task import as_task
from georisk_tasks.webhook import call_webhook

_ROWS = 20
_IN_MESSAGE = 5
_TALLY = ("computed", "reused", "seconds")
_RANKING = ("rank", "asset_id", "name", "kind", "group", "annual_loss_yen")
_CHANGES = ("asset_id", "previous_rank", "rank", "change_yen", "cause", "detail")


def _announce(out: Folder, run_id: str) -> None:
    run = StoredRun(out, read_manifest(out, run_id))
    ranking, changes = run.frame("ranking", _RANKING), run.frame("changes", _CHANGES)
    total_yen = float(ranking["annual_loss_yen"].sum())
    if FlowRunContext.get():
        _log(run, len(ranking), total_yen)
    _tell_if_large(run, changes, total_yen)  # after all reading, so that no retry repeats it
    if not FlowRunContext.get():
        return
    name, about = short_name(out.address), f"Run {run_id}"
    create_table_artifact(
        _as_text(ranking, _RANKING),
        f"{name}-ranking",
        f"{about}: {len(ranking):,} assets, expected loss {total_yen:,.0f} yen a year",
    )
    if len(changes):
        create_table_artifact(
            _as_text(changes, _CHANGES),
            f"{name}-changes",
            f"{about}: {len(changes):,} assets moved",
        )


announce = as_task("announce", _announce)


def _log(run: StoredRun, assets: int, total_yen: float) -> None:
    logger, manifest = get_run_logger(), run.manifest
    for name, tally in manifest["stages"].items():
        logger.info("%s: %d computed, %d reused, %.1f s", name, *itemgetter(*_TALLY)(tally))
    causes = causes_of(run)
    for cause in causes:
        logger.warning("%s", "\n".join(cause.lines))
    logger.info(
        "%s",
        f"Published {manifest['run_id']}: {assets:,} assets, {total_yen:,.0f} yen a year, "
        f"{sum(len(cause.problems) for cause in causes):,} warnings",
    )


def _tell_if_large(run: StoredRun, changes: pd.DataFrame, total_yen: float) -> None:
    settings = run.manifest["settings"]
    previous_yen = total_yen - float(changes["change_yen"].sum())
    # Rises and falls must not cancel: they reorder the ranking though the total stays.
    moved_yen = float(changes["change_yen"].abs().sum())
    if moved_yen == 0 or moved_yen < settings["serve"]["large_change"] * previous_yen:
        return
    largest = changes.head(_IN_MESSAGE)[["asset_id", "change_yen", "cause", "detail"]]
    details: Mapping[str, object] = {
        "results": run.folder.address,
        "run_id": run.manifest["run_id"],
        "previous_annual_loss_yen": previous_yen,
        "annual_loss_yen": total_yen,
        "largest_changes": largest.to_dict("records"),
    }
    call_webhook(
        "large_change",
        f"{settings['name']}: the assets' annual losses moved by {moved_yen:,.0f} yen in all, and "
        f"their total from {previous_yen:,.0f} to {total_yen:,.0f} yen.",
        details,
    )


def _as_text(table: pd.DataFrame, columns: tuple[str, ...]) -> list[dict[str, str]]:
    """Return a table's first rows as text. Prefect shows cells as they are, never as markup."""

    def text(cell: object) -> str:
        return "" if pd.isna(cell) else cell if isinstance(cell, str) else f"{cell:,.0f}"

    rows = table.head(_ROWS)[list(columns)].to_dict("records")
    return [{column: text(cell) for column, cell in row.items()} for row in rows]
