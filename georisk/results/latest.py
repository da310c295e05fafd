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

from georisk.core.problems import InputError, RunError
from georisk.results.catalogue import PUBLISHED
from georisk.results.stored import MANIFEST, MANIFEST_HASH, StoredRun, hash_line, read_manifest
from georisk.store import parquet
from georisk.store.folder import Folder
from georisk.store.keys import sha256
from georisk.store.parquet import with_points

REPORT = "report.html"
_OURS = (*(f"{schema.name}.parquet" for schema in PUBLISHED), REPORT)


def latest_run(out: Folder) -> StoredRun | None:
    """None if there is none that can be read."""
    if MANIFEST in out.names("latest"):
        with suppress(InputError, RunError):
            return StoredRun(out, read_manifest(out))
    return None


def publish_record(record: StoredRun, report: bytes | None) -> str:
    """`record` has all its tables in the store. Returns its id."""
    out, manifest = record.folder, record.manifest
    run_id: str = manifest["run_id"]
    files = {
        f"{schema.name}.parquet": _flat_file(schema.name, table, run_id)
        for schema in PUBLISHED
        for table in record.parts(schema.name)
    }
    tables = manifest["tables"] | {
        name.removesuffix(".parquet"): [f"runs/{run_id}/{name}"] for name in files
    }
    if report is not None:
        files[REPORT] = report
    outputs = {output["path"]: output["sha256"] for output in manifest["outputs"]}
    outputs |= {f"runs/{run_id}/{name}": sha256(data) for name, data in files.items()}
    needed = {path for paths in tables.values() for path in paths}
    listed = [
        {"path": path, "sha256": digest}
        for path, digest in outputs.items()
        if path in needed or path.startswith("runs/")
    ]
    text = manifest_text(manifest | {"tables": tables, "outputs": listed})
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
    files = {name: run.file(path) for name, (path, _) in _own_files(run).items()}
    text = run.folder.read(f"runs/{run.manifest['run_id']}/{MANIFEST}")
    _replace_latest(run.folder, files | {MANIFEST: text or manifest_text(run.manifest)})


def stray_files(latest: StoredRun) -> list[str]:
    """Those of `latest/` that are not its manifest's, as after a kill while they were replaced."""
    out, own = latest.folder, {name: digest for name, (_, digest) in _own_files(latest).items()}
    held = {name: out.read(f"latest/{name}") for name in {*_OURS, *own} & {*out.names("latest")}}
    digests = {name: sha256(data or b"") for name, data in held.items()}
    return sorted({name for name, _ in own.items() ^ digests.items()})


def mend_latest(out: Folder) -> None:
    if latest := latest_run(out):
        own = _own_files(latest)
        for name in stray_files(latest):
            data = latest.file(own[name][0]) if name in own else None
            out.write_together({f"latest/{name}": data})


def remove_run(out: Folder, run_id: str) -> None:
    if out.local is None:  # without its manifest, what is left of it counts as no run
        out.remove(f"runs/{run_id}/{MANIFEST}")
    out.remove(f"runs/{run_id}")


def _replace_latest(out: Folder, files: dict[str, bytes]) -> None:
    """After a failure, the files that were replaced are put back."""
    gone = {name: None for name in out.names("latest") if name in _OURS and name not in files}
    try:
        out.write_together({f"latest/{name}": data for name, data in (gone | files).items()})
    except (RunError, OSError):
        with suppress(RunError, OSError):
            mend_latest(out)
        raise


def _own_files(run: StoredRun) -> dict[str, tuple[str, str]]:
    """Path and hash, by name."""
    outputs = (each for each in run.manifest["outputs"] if each["path"].startswith("runs/"))
    return {each["path"].rpartition("/")[2]: (each["path"], each["sha256"]) for each in outputs}


def _flat_file(name: str, table: pa.Table, run_id: str) -> bytes:
    table = table.append_column("run_id", pa.repeat(run_id, len(table)))
    if name != "ranking":
        return parquet.encode(table, {"run_id": run_id})
    table, geo = with_points(table)
    return parquet.encode(table, {"run_id": run_id}, geo=geo)
