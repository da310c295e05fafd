"""Free the space that no kept run needs."""

import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from georisk.core.language import Phrase
from georisk.core.problems import RunError
from georisk.results.gate import held_after
from georisk.results.inputs import KEPT_INPUTS
from georisk.results.latest import remove_run
from georisk.results.stored import (
    MANIFEST,
    MANIFEST_HASH,
    StoredRun,
    hash_line,
    read_manifest,
    run_ids,
    time_of,
)
from georisk.store.cache import Store
from georisk.store.folder import Folder
from georisk.study.upkeep import ServeSettings


@dataclass(frozen=True)
class Pruned:
    runs: list[str]
    runs_kept: int
    files: int
    bytes: int

    def in_words(self, *, dry_run: bool = False) -> Phrase:
        spare = Phrase(
            "{runs:,} runs and {files:,} files in all, {megabytes:,.1f} MB",
            runs=len(self.runs),
            files=self.files,
            megabytes=self.bytes / 1e6,
        )
        return (
            Phrase("Would remove {spare}.", spare=spare)
            if dry_run
            else Phrase("Removed {spare}.", spare=spare)
        ) + Phrase(" Runs kept: {runs_kept:,}.", runs_kept=self.runs_kept)


def aged_out(latest: StoredRun, settings: ServeSettings) -> list[str]:
    """The runs that are not recent, nor the last of their day or, later on, of their month."""
    now, zone = datetime.now(UTC), ZoneInfo(settings.timezone)
    dated, last_of = [], dict[tuple[int, ...], str]()
    for run_id in run_ids(latest.folder):
        with suppress(ValueError):  # a folder of the user's
            age, day = now - time_of(run_id), time_of(run_id).astimezone(zone).date()
            if age > timedelta(days=settings.keep_all_days):
                dated.append(run_id)
            last_of[day.year, day.month] = run_id
            if age <= timedelta(days=settings.keep_daily_days):
                last_of[day.year, day.month, day.day] = run_id
    kept = {*last_of.values(), latest.manifest["previous_run_id"]}  # for a rollback
    return [run_id for run_id in dated if run_id not in kept]


def prune(folder: Folder, runs: Collection[str] = (), *, dry_run: bool = False) -> Pruned:
    """Remove `runs`, but never the latest, and what no other run needs. Hold the lock.

    What the next refresh can reuse is kept.
    """
    latest = read_manifest(folder)
    held = folder.names("runs")
    old = [name for name in runs if name != latest["run_id"]]
    needed: set[str] = set()
    for run_id in {*held, latest["run_id"]} - set(old):
        text = folder.read(f"runs/{run_id}/{MANIFEST}")
        if text is None and folder.local is None and run_id != latest["run_id"]:
            old.append(run_id)  # cut off while uploading; on disk a run appears whole
            continue
        if text is None or folder.read(f"runs/{run_id}/{MANIFEST_HASH}") != hash_line(text):
            raise RunError(
                Phrase(
                    "the manifest of run {run_id} is damaged, so what that run needs is unknown; "
                    "restore or delete runs/{run_id}. Nothing was removed",
                    run_id=run_id,
                )
            )
        needed |= _files_of(json.loads(text))
    reusable = latest["cache"]
    if waiting := held_after(StoredRun(folder, latest)):
        needed |= _files_of(waiting.record.manifest)
        reusable += waiting.record.manifest["cache"]
    for index in reusable:
        needed.add(index)
        # A damaged index only means that its work is done again.
        with suppress(ValueError, KeyError, TypeError):
            hashes = json.loads(folder.read(index) or b"")["value"]
            entry = Store(folder).entry(index.split("/")[1], hashes)
            needed.update(table.path for table in entry.values())
    spare = {path: size for path, size in folder.sizes("store").items() if path not in needed}
    of_runs = [size for run_id in old for size in folder.sizes(f"runs/{run_id}").values()]
    if not dry_run:
        # Runs first: if this is cut off, no run is left without its files.
        for run_id in old:
            remove_run(folder, run_id)
        for path in spare:
            folder.remove(path)
    sizes = [*spare.values(), *of_runs]
    return Pruned(old, len(held) - len(old), len(sizes), sum(sizes))


def _files_of(manifest: Mapping[str, Any]) -> set[str]:
    kept = (f"{KEPT_INPUTS}/{file['sha256']}" for file in manifest["inputs"])
    return {*kept, *(file["path"] for file in manifest["outputs"])}
