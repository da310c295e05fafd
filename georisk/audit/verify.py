"""Check that runs are as they were written, and that their numbers follow from their inputs."""

import hashlib
import json
import shutil
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from georisk.core.problems import InputError
from georisk.results.reader import read_table
from georisk.results.stored import KEPT_INPUTS, MANIFEST, MANIFEST_HASH, StoredRun, hash_line
from georisk.store.folder import Folder
from georisk.tables.files import StudyFiles

# Another processor may round single-precision sums differently.
RECOMPUTE_TOLERANCE = 1e-6


def verify(folder: Folder, run_id: str | None = None) -> tuple[list[str], list[str]]:
    """The runs checked (one, or else all of them and `latest/`), and every fault found."""
    held = folder.names("runs")
    if run_id and run_id not in held:
        raise InputError.at(f'has no run "{run_id}"', folder.address)
    if not held and not folder.names("latest"):
        raise InputError.at("holds no results; `georisk run` writes them", folder.address)

    @cache
    def digest(path: str) -> str | None:
        try:
            with folder.open(path) as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest()  # type: ignore[arg-type]
        except (FileNotFoundError, NotADirectoryError):
            return None

    checked, faults = [run_id] if run_id else held, []
    expected: dict[tuple[str, str | None], str] = {}
    for each in checked:
        text = folder.read(f"runs/{each}/{MANIFEST}")
        if text is None or folder.read(f"runs/{each}/{MANIFEST_HASH}") != hash_line(text):
            faults.append(f"runs/{each}/{MANIFEST} is missing or does not match {MANIFEST_HASH}")
            continue
        manifest = json.loads(text)
        expected |= {(file["path"], file["sha256"]): "" for file in manifest["outputs"]}
        for file in manifest["inputs"]:
            expected[f"{KEPT_INPUTS}/{file['sha256']}", file["sha256"]] = f" (kept {file['path']})"
    if not run_id:
        expected |= {(path, digest(original)): "" for path, original in _copies(folder, faults)}
    for (path, wanted), note in expected.items():
        if (actual := digest(path)) != wanted or actual is None:
            faults.append(f"{path}{note} {'is missing' if actual is None else 'has changed'}")
    return checked, faults


def _copies(folder: Folder, faults: list[str]) -> Iterator[tuple[str, str]]:
    """Each file of `latest/`, and the file of its run that it must equal."""
    try:
        run_id = json.loads(folder.read(f"latest/{MANIFEST}") or b"")["run_id"]
        names = folder.names(f"runs/{run_id}")
    except (ValueError, KeyError, TypeError):
        names = []
    if not names:
        faults.append(f"latest/{MANIFEST} is missing or damaged, or its run is gone")
    for name in names:
        if name != MANIFEST_HASH:
            yield f"latest/{name}", f"runs/{run_id}/{name}"


class KeptFiles(StudyFiles):
    """A study's files as a run saw them, copied out of its store."""

    def __init__(self, run: StoredRun, scratch: Path) -> None:
        super().__init__(scratch)
        self._kept: dict[str, list[tuple[str, Path]]] = {}
        for number, file in enumerate(run.manifest["inputs"]):
            copy = scratch / f"input-{number}"
            with run.folder.open(f"{KEPT_INPUTS}/{file['sha256']}") as kept, copy.open("wb") as out:
                shutil.copyfileobj(kept, out)
            self._kept.setdefault(file["under"], []).append((file["path"], copy))

    def find(self, request: str) -> list[tuple[str, Path]]:
        return self._kept.get(request, [])


def disagreements(recorded: StoredRun, again: StoredRun) -> list[str]:
    """Where a run worked out again differs from its record."""
    faults = []
    for name in ("ranking", "risk", "options", "plan"):
        then, now = read_table(recorded, name), read_table(again, name)
        keys = [key for key in ("asset_id", "option") if key in then]
        then, now = (table.set_index(keys).sort_index() for table in (then, now))
        if not then.index.equals(now.index):
            faults.append(
                f"{name}: the rows differ, as in {then.index.symmetric_difference(now.index)[0]}"
            )
            continue
        for column in then.select_dtypes("number").columns.intersection(now.columns):
            close = np.isclose(then[column], now[column], RECOMPUTE_TOLERANCE, 0, equal_nan=True)
            if not close.all():
                row = int(close.argmin())
                faults.append(
                    f"{name}.{column} differs in {(~close).sum():,} rows; {then.index[row]} was "
                    f"{then[column].iloc[row]:.7g} and is now {now[column].iloc[row]:.7g}"
                )
    return faults
