"""Check that runs are as they were written, and that their numbers follow from their inputs."""

import hashlib
import json
import shutil
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError
from georisk.results.inputs import KEPT_INPUTS, contents_of
from georisk.results.reader import read_table
from georisk.results.stored import MANIFEST, MANIFEST_HASH, StoredRun, hash_line
from georisk.store.folder import Folder
from georisk.tables.files import StudyFiles

# Another processor may round single-precision sums differently.
RECOMPUTE_TOLERANCE = 1e-6


def verify(folder: Folder, run_id: str | None = None) -> tuple[list[str], list[Phrase]]:
    """Check one run, or else all of them and `latest/`. Return their ids, and every fault."""
    all_runs = folder.names("runs")
    if run_id and run_id not in all_runs:
        raise InputError.at(
            Message("run-unknown", 'has no run "{run_id}"', run_id=run_id), folder.address
        )
    if not all_runs and not folder.names("latest"):
        raise InputError.at(
            Message("results-missing", "holds no results; `georisk run` writes them"),
            folder.address,
        )

    @cache
    def digest(path: str) -> str | None:
        try:
            with folder.open(path) as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest()  # type: ignore[arg-type]
        except (FileNotFoundError, NotADirectoryError):
            return None

    checked = [run_id] if run_id else all_runs
    faults = []
    expected: dict[tuple[str, str | None], str] = {}  # a note on each path and hash
    for checked_id in checked:
        text = folder.read(f"runs/{checked_id}/{MANIFEST}")
        if text is None or folder.read(f"runs/{checked_id}/{MANIFEST_HASH}") != hash_line(text):
            faults.append(
                Phrase(
                    "runs/{run_id}/{manifest} is missing or does not match {manifest_hash}",
                    run_id=checked_id,
                    manifest=MANIFEST,
                    manifest_hash=MANIFEST_HASH,
                )
            )
            continue
        manifest = json.loads(text)
        expected |= {(file["path"], file["sha256"]): "" for file in manifest["outputs"]}
        for file in manifest["inputs"]:
            expected[f"{KEPT_INPUTS}/{file['sha256']}", file["sha256"]] = Phrase(
                " (kept {path})", path=file["path"]
            )
    if not run_id:
        expected |= {(path, digest(original)): "" for path, original in _copies(folder, faults)}
    for (path, expected_digest), note in expected.items():
        if digest(path) is None:
            faults.append(Phrase("{path}{note} is missing", path=path, note=note))
        elif digest(path) != expected_digest:
            faults.append(Phrase("{path}{note} has changed", path=path, note=note))
    return checked, faults


def _copies(folder: Folder, faults: list[Phrase]) -> Iterator[tuple[str, str]]:
    """Yield each file of `latest/`, and the file of its run that it must equal."""
    try:
        run_id = json.loads(folder.read(f"latest/{MANIFEST}") or b"")["run_id"]
        names = folder.names(f"runs/{run_id}")
    except (ValueError, KeyError, TypeError):
        names = []
    if not names:
        faults.append(
            Phrase("latest/{manifest} is missing or damaged, or its run is gone", manifest=MANIFEST)
        )
    for name in names:
        if name != MANIFEST_HASH:
            yield f"latest/{name}", f"runs/{run_id}/{name}"


class KeptFiles(StudyFiles):
    """These are a study's files as a run saw them, copied out of its store."""

    def __init__(self, run: StoredRun, scratch: Path) -> None:
        super().__init__(scratch)
        self._copies: dict[str, list[tuple[str, Path]]] = {}  # by the path that the study gives
        for number, (file, content) in enumerate(contents_of(run.folder, run.inputs)):
            copy = scratch / f"input-{number}"
            with copy.open("wb") as stream:
                shutil.copyfileobj(content, stream)
            self._copies.setdefault(file["under"], []).append((file["path"], copy))

    def find(self, request: str) -> list[tuple[str, Path]]:
        return sorted(self._copies.get(request, []))


def disagreements(recorded: StoredRun, again: StoredRun) -> list[Phrase]:
    """Return where a run that was worked out again differs from its record."""
    faults = []
    for name in ("ranking", "risk", "options", "plan"):
        then, now = read_table(recorded, name), read_table(again, name)
        keys = [key for key in ("asset_id", "option") if key in then]
        then, now = (table.set_index(keys).sort_index() for table in (then, now))
        if not then.index.equals(now.index):
            faults.append(
                Phrase(
                    "{name}: the rows differ, as in {row}",
                    name=name,
                    row=then.index.symmetric_difference(now.index)[0],
                )
            )
            continue
        stored = recorded.frame(name).select_dtypes("number")  # an older run has fewer columns
        for column in stored.columns.intersection(now.columns):
            close = np.isclose(
                then[column], now[column], rtol=RECOMPUTE_TOLERANCE, atol=0, equal_nan=True
            )
            if not close.all():
                row = int(close.argmin())
                faults.append(
                    Phrase(
                        "{name}.{column} differs in {count:,} rows; {row} was {then:.7g} and is "
                        "now {now:.7g}",
                        name=name,
                        column=column,
                        count=(~close).sum(),
                        row=then.index[row],
                        then=then[column].iloc[row],
                        now=now[column].iloc[row],
                    )
                )
    return faults
