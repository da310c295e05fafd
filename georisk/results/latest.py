"""Publish a run, and keep `latest/` a copy of one whole run.

A run is first written whole under `runs/`. Only then are the files of `latest/` replaced, the
manifest last, so that a reader who starts from the manifest always finds one whole run. Whoever
calls these holds the lock.
"""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pyarrow as pa

from georisk.core.problems import InputError, RunError, UnreachableError
from georisk.core.schema import TableSchema
from georisk.core.workers import in_threads
from georisk.results.catalogue import PUBLISHED
from georisk.results.stored import MANIFEST, MANIFEST_HASH, StoredRun, hash_line, read_manifest
from georisk.store import parquet
from georisk.store.folder import Folder
from georisk.store.keys import sha256
from georisk.store.parquet import with_points

REPORT = "report.html"
_PUBLISHED_FILES = (*(f"{schema.name}.parquet" for schema in PUBLISHED), REPORT)


def latest_run(out: Folder) -> StoredRun | None:
    """Return the latest run, or None if there is none or it is damaged. An outage is raised."""
    if MANIFEST not in out.names("latest"):
        return None
    try:
        return StoredRun(out, read_manifest(out))
    except UnreachableError:
        raise
    except (InputError, RunError):
        return None


def publish_record(record: StoredRun, report: bytes | None) -> str:
    """Publish a run that has all its tables in the store, and return its id."""
    out = record.folder
    run_id: str = record.manifest["run_id"]

    def flat_files(schema: TableSchema) -> dict[str, bytes]:
        tables = record.parts(schema.name)
        return {
            f"{schema.name}.parquet": _flat_file(schema.name, table, run_id) for table in tables
        }

    files: dict[str, bytes] = {}
    for of_schema in in_threads(flat_files, PUBLISHED):
        files |= of_schema
    if report is not None:
        files[REPORT] = report
    text = manifest_text(_with_own_files(record.manifest, files))
    remove_run(out, run_id)  # which a killed attempt may have left
    out.write_folder(f"runs/{run_id}", files | {MANIFEST_HASH: hash_line(text), MANIFEST: text})
    try:
        _replace_latest(out, files | {MANIFEST: text})
    except RunError:
        with suppress(RunError, OSError):
            latest = latest_run(out)  # a store may fail after it has written
            if not latest or latest.manifest["run_id"] != run_id:
                remove_run(out, run_id)
        raise
    return run_id


def manifest_text(manifest: Mapping[str, Any]) -> bytes:
    return json.dumps(manifest, ensure_ascii=False, indent=1).encode()


def make_latest(run: StoredRun) -> None:
    """Copy a published run's files to `latest/`."""
    files = {name: run.file(output["path"]) for name, output in _own_outputs(run).items()}
    text = run.folder.read(f"runs/{run.manifest['run_id']}/{MANIFEST}")
    _replace_latest(run.folder, files | {MANIFEST: text or manifest_text(run.manifest)})


def stray_files(latest: StoredRun) -> list[str]:
    """Return the files of `latest/` that differ from its manifest, as after a kill."""
    out = latest.folder
    expected = {name: output["sha256"] for name, output in _own_outputs(latest).items()}
    present = {*_PUBLISHED_FILES, *expected} & {*out.names("latest")}
    actual = {name: sha256(out.read(f"latest/{name}") or b"") for name in present}
    return sorted({name for name, _ in expected.items() ^ actual.items()})


def mend_latest(out: Folder) -> None:
    """Replace or remove the stray files of `latest/`."""
    if latest := latest_run(out):
        outputs = _own_outputs(latest)
        for name in stray_files(latest):
            data = latest.file(outputs[name]["path"]) if name in outputs else None
            out.write_together({f"latest/{name}": data})


def remove_run(out: Folder, run_id: str) -> None:
    if out.local is None:  # without its manifest, what is left of it counts as no run
        out.remove(f"runs/{run_id}/{MANIFEST}")
    out.remove(f"runs/{run_id}")


def _with_own_files(manifest: dict[str, Any], files: Mapping[str, bytes]) -> dict[str, Any]:
    """Return a manifest in which the run's own files stand in for their tables in the store."""
    folder = f"runs/{manifest['run_id']}"
    tables = manifest["tables"] | {
        name.removesuffix(".parquet"): [f"{folder}/{name}"] for name in files if name != REPORT
    }
    needed = {path for paths in tables.values() for path in paths}
    hashes = {
        item["path"]: item["sha256"] for item in manifest["outputs"] if item["path"] in needed
    }
    hashes |= {f"{folder}/{name}": sha256(data) for name, data in files.items()}
    outputs = [{"path": path, "sha256": digest} for path, digest in hashes.items()]
    return manifest | {"tables": tables, "outputs": outputs}


def _replace_latest(out: Folder, files: dict[str, bytes]) -> None:
    """Make these the files of `latest/`. After a failure, those that were replaced are put back."""
    ours = [name for name in out.names("latest") if name in _PUBLISHED_FILES]
    gone = {name: None for name in ours if name not in files}
    try:
        out.write_together({f"latest/{name}": data for name, data in (gone | files).items()})
    except (RunError, OSError):
        with suppress(RunError, OSError):
            mend_latest(out)
        raise


def _own_outputs(run: StoredRun) -> dict[str, dict[str, str]]:
    """Return the path and hash of each file in the run's own folder, by the file's name."""
    outputs = (output for output in run.manifest["outputs"] if output["path"].startswith("runs/"))
    return {output["path"].rpartition("/")[2]: output for output in outputs}


def _flat_file(name: str, table: pa.Table, run_id: str) -> bytes:
    """Encode a table as it is published: with the run's id, and the ranking as GeoParquet."""
    table = table.append_column("run_id", pa.repeat(run_id, len(table)))
    if name != "ranking":
        return parquet.encode(table, {"run_id": run_id})
    table, geo = with_points(table)
    return parquet.encode(table, {"run_id": run_id}, geo=geo)
