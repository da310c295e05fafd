"""The files that may hold new observations, and the copies that are kept of them."""

import os
import tempfile
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from georisk.core.language import Phrase
from georisk.core.problems import InputError, Problem, Problems, RunError, message_of
from georisk.hazard.jshis.layouts import layout_by_name
from georisk.hazard.quakes import read_quake_file
from georisk.hazard.quakes.reports import QuakeFile
from georisk.now.state import KeptFile
from georisk.store.folder import Folder
from georisk.store.keys import sha256
from georisk.study.load import Study
from georisk.tables.files import SourceFile


class Watched(NamedTuple):
    name: str
    path: Path
    stamp: str  # changes with the file
    own: bool  # in the folder for observations, and so not there for a run

    @property
    def file(self) -> SourceFile:
        return SourceFile(self.name, self.path, named=False)


def watched_files(study: Study, *, own: bool) -> list[Watched]:
    """In the study's folder for observations, or else among its hazard files."""
    files = []
    for request in [study.settings.now.folder] if own else study.settings.hazard.files:
        with suppress(InputError):  # a run reports a missing one, and the first need not exist
            for name, path in study.files.find(study.files.request_for(request)):
                if own or not layout_by_name(name.rpartition("/")[2]):
                    with suppress(OSError):
                        files.append(Watched(name, path, _stamp(path.stat()), own))
    return files


def _stamp(status: os.stat_result) -> str:
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def take(file: SourceFile, folder: Folder, problems: Problems) -> tuple[KeptFile, QuakeFile]:
    """What is read is the copy that is kept, whatever becomes of the file meanwhile."""
    data = file.read_bytes()
    read, remarks = _parsed(file.name, data)
    problems.extend(remarks)
    kept = KeptFile(name=file.name, sha256=sha256(data))
    folder.write(kept.path, data, durable=True)
    return kept, read


def read_kept(kept: KeptFile, folder: Folder, problems: Problems) -> QuakeFile:
    if sha256(data := folder.read(kept.path) or b"") != kept.sha256:
        raise RunError(
            Phrase(
                "now/{path}, the kept copy of {name}, is lost or damaged; give that file again",
                path=kept.path,
                name=kept.name,
            )
        )
    read, remarks = _parsed(kept.name, data)
    problems.extend(remarks)
    return read


@lru_cache(16)
def _parsed(name: str, data: bytes) -> tuple[QuakeFile, list[Problem]]:
    with tempfile.TemporaryDirectory(prefix="georisk-") as scratch:
        (path := Path(scratch, f"copy{PurePosixPath(name).suffix}")).write_bytes(data)
        problems = Problems()
        return read_quake_file(SourceFile(name, path), problems), list(problems)


def as_warnings(error: Exception, file: str) -> list[Problem]:
    found = error.problems if isinstance(error, InputError) else [Problem(message_of(error), file)]
    return [replace(problem, severity="warning") for problem in found]
