"""Free the space that no kept run needs."""

import json
from contextlib import suppress
from dataclasses import dataclass

from georisk.core.language import Phrase
from georisk.core.problems import RunError
from georisk.results.stored import KEPT_INPUTS, MANIFEST, MANIFEST_HASH, hash_line, read_manifest
from georisk.store.cache import Store
from georisk.store.folder import Folder


@dataclass(frozen=True)
class Pruned:
    runs: list[str]
    runs_kept: int
    files: int
    bytes: int


def prune(folder: Folder, keep: int | None = None, *, dry_run: bool = False) -> Pruned:
    """Keep the newest `keep` runs, or all, and what the next refresh can reuse. Hold the lock."""
    latest = read_manifest(folder)
    held = folder.names("runs")
    old = [name for name in (held[:-keep] if keep else []) if name != latest["run_id"]]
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
        manifest = read_manifest(folder, run_id)
        needed.update(file["path"] for file in manifest["outputs"])
        needed.update(f"{KEPT_INPUTS}/{file['sha256']}" for file in manifest["inputs"])
    for index in latest["cache"]:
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
        for path in (*(f"runs/{run_id}" for run_id in old), *spare):
            folder.remove(path)
    sizes = [*spare.values(), *of_runs]
    return Pruned(old, len(held) - len(old), len(sizes), sum(sizes))
