"""The last stages: record the run, and publish it."""

import secrets
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import PurePosixPath
from typing import Any

import pandas as pd

from georisk.acquire.status import outage_warnings
from georisk.core.language import Message, joined
from georisk.core.problems import Problem, Problems, RunError, UnreachableError
from georisk.core.schema import FORMAT_VERSION
from georisk.core.version import source_digest, versions
from georisk.core.workers import side_by_side
from georisk.decide.current import with_staleness
from georisk.hazard.sources import credits_for
from georisk.results.changes import CHANGES, compare
from georisk.results.gate import hold, open_gate, reasons_to_hold
from georisk.results.inputs import Listed
from georisk.results.latest import latest_run, mend_latest, publish_record
from georisk.results.stored import MANIFEST, NEWEST_FORMAT, StoredRun, read_manifest
from georisk.stages.inputs import idle_setting_warnings
from georisk.stages.keep import requested_files
from georisk.stages.problem_table import problem_table
from georisk.stages.references import Inputs
from georisk.stages.run import Run
from georisk.stages.tables import encoded
from georisk.store.cache import Entry, StoredTable
from georisk.store.folder import Folder
from georisk.study.disclosure import PROBLEMS


def record_run(
    run: Run, out: Folder, inputs: Inputs, kept_inputs: list[Listed], later: Sequence[Entry]
) -> StoredRun:
    """Return the run as it will be published, readable already, with its changes and problems.

    `later` is what the stages stored after the input was read and located.
    """
    with run.stage("changes"):
        manifest = _new_manifest(run, inputs, kept_inputs)
        for kind, entry in inputs.assets.entries.items():
            _add_tables(manifest, entry, rows_name=f"rows:{kind}")
        for entry in (inputs.hazard, inputs.locations, *later):
            _add_tables(manifest, entry)
        manifest["tables"][PROBLEMS.name] = []  # those of the stages give way to one table of all

        notes = [*idle_setting_warnings(run, inputs), *outage_warnings(run.study)]

        def all_problems(more: list[Problem]) -> pd.DataFrame:
            entries, top_n = [*inputs.entries, *later], run.settings.robustness.top_n
            return problem_table(inputs.assets, entries, [*notes, *more], top_n)

        (previous_run_id, changes, warnings), problems = side_by_side(
            lambda: _since_latest(StoredRun(out, manifest)),
            lambda: all_problems([]),
        )
        if warnings:
            problems = all_problems(warnings)
        manifest["previous_run_id"] = previous_run_id
        tables = encoded({CHANGES.name: changes, PROBLEMS.name: problems}, [CHANGES, PROBLEMS])
        _add_tables(manifest, run.keep("changes", tables))
        return StoredRun(out, manifest)


def publish(run: Run, record: StoredRun, report: bytes | None) -> str:
    """Publish a recorded run, and return its id."""
    run_id: str = record.manifest["run_id"]
    with run.stage("publish"):
        # A retry must not remove and rewrite a run that the first attempt had published.
        if MANIFEST not in record.folder.names(f"runs/{run_id}") or not _is_latest(record):
            publish_record(_with_tallies(run, record), report)
        open_gate(record.folder)
        with suppress(UnreachableError):  # the run is published, whether or not it can be listed
            run.counted("publish", _published_tables(record.folder, run_id))
    return run_id


def publish_unless_suspect(run: Run, record: StoredRun, report: bytes | None) -> bool:
    """Publish a recorded run and return True, or hold it if it differs too much from the last."""
    latest = latest_run(record.folder) if record.manifest["previous_run_id"] else None
    reasons = list(reasons_to_hold(latest, record, run.settings.serve)) if latest else []
    if reasons:
        with run.stage("publish"):
            hold(_with_tallies(run, record), report, joined("; ", reasons))
            mend_latest(record.folder)
        return False
    publish(run, record, report)
    return True


def would_repeat(run: Run, earlier: StoredRun) -> bool:
    """Return whether the study would now give an earlier run again, and that is still whole."""
    manifest = earlier.manifest
    requests = manifest.get("requests", {})
    if (
        any(manifest.get(key) != value for key, value in _circumstances(run).items())
        or run.study.files.digests(requests) != requests
        or (manifest["skipped"] and not run.skip_invalid)
    ):
        return False
    try:
        earlier.check_whole()
        current = earlier.frame("current")  # all that depends on the clock
    except RunError:
        return False
    return current.empty or bool(with_staleness(current, Problems()).equals(current))


def _is_latest(record: StoredRun) -> bool:
    latest = latest_run(record.folder)
    return latest is not None and latest.manifest["run_id"] == record.manifest["run_id"]


def _published_tables(out: Folder, run_id: str) -> Entry:
    """Return the Parquet files in a run's own folder, as they are read back."""
    tables = {}
    for output in read_manifest(out, run_id)["outputs"]:
        path = PurePosixPath(output["path"])
        if path.parts[0] == "runs" and path.suffix == ".parquet":
            tables[path.stem] = StoredTable(out, str(path), path.stem, output["sha256"])
    return {name: table for name, table in tables.items() if table.is_whole()}


def _new_manifest(run: Run, inputs: Inputs, kept_inputs: list[Listed]) -> dict[str, Any]:
    """Return the manifest of a run that is made now, as yet without its tables."""
    now = datetime.now(UTC)
    has_bundles = any("files" in listed for listed in kept_inputs)
    return {
        "run_id": f"{now:%Y%m%dT%H%M%S}.{now.microsecond // 1000:03}Z-{secrets.token_hex(2)}",
        "format_version": NEWEST_FORMAT if has_bundles else FORMAT_VERSION,
        "created_at": now.isoformat(timespec="seconds"),
        "previous_run_id": None,
        **_circumstances(run),
        "settings": run.settings.model_dump(mode="json"),
        "basis_named": run.settings.basis_named,
        "skipped": len(inputs.assets.skipped),
        "credits": credits_for(inputs.hazard["curves"].frame(["measure"])["measure"]),
        "inputs": kept_inputs,
        "requests": run.study.files.digests(),
        "modified_at": _modified_at(run),
        "tables": {},
        "outputs": [],
    }


def _since_latest(record: StoredRun) -> tuple[str | None, pd.DataFrame, list[Problem]]:
    """Return the latest published run's id and the changes since, or a warning if it is damaged."""
    if MANIFEST not in record.folder.names("latest"):
        return None, CHANGES.empty(), []
    try:
        previous = StoredRun(record.folder, read_manifest(record.folder))
        return previous.manifest["run_id"], compare(previous, record), []
    except UnreachableError:
        raise  # with no run to compare with, a suspect result would be published unchecked
    except RunError as error:
        message = Message(
            "previous-run-unreadable",
            "the previous run could not be compared with: {error}",
            error=error,
        )
        return None, CHANGES.empty(), [Problem(message, severity="warning")]


def _circumstances(run: Run) -> dict[str, object]:
    """Return all that a run depends on, beside its files."""
    return {
        "study": run.study.file_name,
        "versions": versions(),
        "source_sha256": source_digest(),
        "report_sha256": source_digest("report"),
        "translations_sha256": source_digest("locale"),
        "fetches_failing": [note.message.values["service"] for note in outage_warnings(run.study)],
    }


def _with_tallies(run: Run, record: StoredRun) -> StoredRun:
    """Return the record with what each stage computed, and what pruning must keep for it."""
    tallies = {name: asdict(tally) for name, tally in run.tallies.items()}
    manifest = record.manifest | {"stages": tallies, "cache": sorted(run.store.used)}
    return StoredRun(record.folder, manifest)


def _add_tables(manifest: dict[str, Any], entry: Entry, rows_name: str = "rows") -> None:
    for name, table in entry.items():
        manifest["tables"].setdefault(rows_name if name == "rows" else name, []).append(table.path)
        manifest["outputs"].append({"path": table.path, "sha256": table.fingerprint})


def _modified_at(run: Run) -> dict[str, str]:
    """Return the time of the newest input file of each role."""
    seconds: dict[str, int] = {}
    for _, role, files in requested_files(run):
        if files:
            newest = max(file.modified_ns for file in files) // 10**9
            seconds[role] = max(seconds.get(role, 0), newest)
    return {role: datetime.fromtimestamp(time, UTC).isoformat() for role, time in seconds.items()}
