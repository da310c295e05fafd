"""The last stages: record the run, and publish it."""

import secrets
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, replace
from datetime import UTC, datetime
from typing import Any

import pandas as pd

from georisk.acquire.status import fetch_notes
from georisk.core.collector import collector_paused
from georisk.core.language import Message, joined
from georisk.core.problems import Problems, RunError
from georisk.core.rows import in_reading_order
from georisk.core.schema import FORMAT_VERSION
from georisk.core.version import source_digest, versions
from georisk.decide.current import aged
from georisk.hazard.sources import credits_for
from georisk.results.changes import CHANGES, compare
from georisk.results.gate import hold, open_gate, reasons_to_hold
from georisk.results.inputs import Listed
from georisk.results.latest import latest_run, mend_latest, publish_record
from georisk.results.stored import MANIFEST, NEWEST_FORMAT, StoredRun, read_manifest
from georisk.stages.inputs import idle_in
from georisk.stages.keep import requested_files
from georisk.stages.references import Inputs
from georisk.stages.run import Run
from georisk.stages.tables import encoded, problems_in
from georisk.store.cache import Entry
from georisk.store.folder import Folder
from georisk.study.disclosure import PROBLEMS, problem_record


@collector_paused()
def record_run(
    run: Run, out: Folder, inputs: Inputs, kept: list[Listed], later: Sequence[Entry]
) -> StoredRun:
    """The run as it will be published, readable already, with its changes and problems."""
    with run.stage("changes"):
        now, measures = datetime.now(UTC), inputs.hazard["curves"].frame(["measure"])["measure"]
        manifest: dict[str, Any] = {
            "run_id": f"{now:%Y%m%dT%H%M%S}.{now.microsecond // 1000:03}Z-{secrets.token_hex(2)}",
            "format_version": NEWEST_FORMAT if any("files" in f for f in kept) else FORMAT_VERSION,
            "created_at": now.isoformat(timespec="seconds"),
            "previous_run_id": None,
            **_circumstances(run),
            "settings": run.settings.model_dump(mode="json"),
            "basis_named": run.settings.basis_named,
            "skipped": len(inputs.assets.skipped),
            "credits": credits_for(measures),
            "inputs": kept,
            "requests": run.study.files.digests(),
            "modified_at": _modified_at(run),
            "tables": defaultdict(list),
            "outputs": [],
        }
        for kind, entry in inputs.assets.entries.items():
            _list(manifest, {f"rows:{kind}" if n == "rows" else n: entry[n] for n in entry})
        for entry in (inputs.hazard, inputs.locations, *later):
            _list(manifest, entry)
        del manifest["tables"]["problems"][:]
        stored = StoredRun(out, manifest)

        problems = Problems([*problems_in(inputs.entries), *idle_in(run, inputs)])
        problems.extend([*inputs.assets.with_origin(problems_in(later)), *fetch_notes(run.study)])
        changes = CHANGES.empty()
        if out.read(f"latest/{MANIFEST}") is not None:
            try:
                previous = StoredRun(out, read_manifest(out))
                changes = compare(previous, stored)
                manifest["previous_run_id"] = previous.manifest["run_id"]
            except RunError as error:
                problems.warn(
                    Message(
                        "previous-run-unreadable",
                        "the previous run could not be compared with: {error}",
                        error=error,
                    )
                )
        listed = [replace(p, severity="skipped") for p in in_reading_order(problems.errors)]
        listed += in_reading_order(problems.warnings)
        records = [problem_record(problem) for problem in inputs.assets.with_values(listed)]
        frames = {"changes": changes, "problems": pd.DataFrame(records, dtype=object)}
        _list(manifest, run.keep("changes", encoded(frames, [CHANGES, PROBLEMS])))
        return stored


def publish(run: Run, record: StoredRun, report: bytes | None) -> str:
    """Returns the run's id."""
    with run.stage("publish"):
        run_id = publish_record(_completed(run, record), report)
        open_gate(record.folder)
    return run_id


def publish_unless_doubtful(run: Run, record: StoredRun, report: bytes | None) -> bool:
    """False if it was held instead."""
    latest = latest_run(record.folder) if record.manifest["previous_run_id"] else None
    if latest and (reasons := list(reasons_to_hold(latest, record, run.settings.serve))):
        with run.stage("publish"):
            hold(_completed(run, record), report, joined("; ", reasons))
            mend_latest(record.folder)
        return False
    publish(run, record, report)
    return True


def would_repeat(run: Run, earlier: StoredRun) -> bool:
    """Whether running the study now would give that run again, and it is still whole."""
    manifest, requests = earlier.manifest, earlier.manifest.get("requests", {})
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
    return current.empty or bool(aged(current, Problems()).equals(current))


def _circumstances(run: Run) -> dict[str, object]:
    """All that a run depends on, beside its files."""
    return {
        "study": run.study.file_name,
        "versions": versions(),
        "source_sha256": source_digest(),
        "report_sha256": source_digest("report"),
        "translations_sha256": source_digest("locale"),
        "fetches_failing": [note.message.values["service"] for note in fetch_notes(run.study)],
    }


def _completed(run: Run, record: StoredRun) -> StoredRun:
    tallies = {name: asdict(tally) for name, tally in run.tallies.items()}
    manifest = record.manifest | {"stages": tallies, "cache": sorted(run.store.used)}
    return StoredRun(record.folder, manifest)


def _list(manifest: dict[str, Any], entry: Entry) -> None:
    for name, table in entry.items():
        manifest["tables"][name].append(table.path)
        manifest["outputs"].append({"path": table.path, "sha256": table.fingerprint})


def _modified_at(run: Run) -> dict[str, str]:
    """By role, the time of the newest file."""
    times: dict[str, int] = {}
    for _, role, files in requested_files(run):
        if files:
            times[role] = max(times.get(role, 0), *(file.modified_ns // 10**9 for file in files))
    return {role: datetime.fromtimestamp(time, UTC).isoformat() for role, time in times.items()}
