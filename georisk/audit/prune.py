"""Free the space that no kept run needs."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import PurePosixPath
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
    """This is what a pruning removed, or would remove."""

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
        if dry_run:
            words = Phrase("Would remove {spare}.", spare=spare)
        else:
            words = Phrase("Removed {spare}.", spare=spare)
        return words + Phrase(" Runs kept: {runs_kept:,}.", runs_kept=self.runs_kept)


def aged_out(latest: StoredRun, settings: ServeSettings) -> list[str]:
    """Return the runs that are not recent, nor the last of their day or, later on, month."""
    now = datetime.now(UTC)
    zone = ZoneInfo(settings.timezone)
    not_recent = []
    last_of_period: dict[tuple[int, ...], str] = {}
    for run_id in run_ids(latest.folder):
        try:
            time = time_of(run_id).astimezone(zone)
        except ValueError:
            continue  # a folder of the user's
        age = now - time
        if age > timedelta(days=settings.keep_all_days):
            not_recent.append(run_id)
        last_of_period[time.year, time.month] = run_id
        if age <= timedelta(days=settings.keep_daily_days):
            last_of_period[time.year, time.month, time.day] = run_id
    spared = {*last_of_period.values(), latest.manifest["previous_run_id"]}  # for a rollback
    return [run_id for run_id in not_recent if run_id not in spared]


def prune(folder: Folder, runs: Collection[str] = (), *, dry_run: bool = False) -> Pruned:
    """Remove `runs`, but never the latest, and the stored files that no other run needs.

    What the next refresh can reuse is kept. The caller holds the lock.
    """
    latest = read_manifest(folder)
    all_runs = folder.names("runs")
    old_runs = [run_id for run_id in runs if run_id != latest["run_id"]]
    needed: set[str] = set()
    for run_id in {*all_runs, latest["run_id"]} - set(old_runs):
        text = folder.read(f"runs/{run_id}/{MANIFEST}")
        if text is None and folder.local is None and run_id != latest["run_id"]:
            old_runs.append(run_id)  # cut off while uploading; on disk a run appears whole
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
    needed |= _files_for_next_refresh(StoredRun(folder, latest))
    spare = {path: size for path, size in folder.sizes("store").items() if path not in needed}
    sizes = list(spare.values())
    for run_id in old_runs:
        sizes += folder.sizes(f"runs/{run_id}").values()
    if not dry_run:
        # Runs first: if this is cut off, no run is left without its files.
        for run_id in old_runs:
            remove_run(folder, run_id)
        for path in spare:
            folder.remove(path)
    return Pruned(old_runs, len(all_runs) - len(old_runs), len(sizes), sum(sizes))


def _files_for_next_refresh(latest: StoredRun) -> set[str]:
    """Return the files of a held result, and the stored work that it or the latest run used."""
    folder = latest.folder
    indexes = list(latest.manifest["cache"])
    needed: set[str] = set()
    if held := held_after(latest):
        needed |= _files_of(held.record.manifest)
        indexes += held.record.manifest["cache"]
    store = Store(folder)
    for index in indexes:
        needed.add(index)
        path = PurePosixPath(index)
        stage = path.parent.name
        # Some indexes are notes that list no tables. A damaged one only means work done again.
        if isinstance(hashes := store.recall(stage, path.stem), dict):
            needed.update(table.path for table in store.entry(stage, hashes).values())
    return needed


def _files_of(manifest: Mapping[str, Any]) -> set[str]:
    """Return the paths of a run's tables, and of the copies of its inputs."""
    inputs = {f"{KEPT_INPUTS}/{file['sha256']}" for file in manifest["inputs"]}
    return inputs | {file["path"] for file in manifest["outputs"]}
