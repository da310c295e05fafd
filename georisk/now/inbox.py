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


class WatchedFile(NamedTuple):
    """A file that may hold observations, as it was when its folder was last listed."""

    name: str
    path: Path
    stamp: str  # changes with the file
    in_inbox: bool  # in the folder for observations, and so not there for a run

    @property
    def file(self) -> SourceFile:
        return SourceFile(self.name, self.path, named=False)


def watched_files(study: Study, *, in_inbox: bool) -> list[WatchedFile]:
    """List the files in the folder for observations, or otherwise the hazard files."""
    files = []
    for request in [study.settings.now.folder] if in_inbox else study.settings.hazard.files:
        with suppress(InputError):  # a run reports missing hazard, and the inbox need not exist
            for name, path in study.files.find(study.files.request_for(request)):
                if in_inbox or not layout_by_name(name.rpartition("/")[2]):
                    with suppress(OSError):
                        files.append(WatchedFile(name, path, _stamp(path.stat()), in_inbox))
    return files


def _stamp(status: os.stat_result) -> str:
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def read_and_keep(
    file: SourceFile, folder: Folder, problems: Problems
) -> tuple[KeptFile, QuakeFile]:
    """Read a file of an earthquake, and keep the very bytes that were read."""
    data = file.read_bytes()
    content, remarks = _parse(file.name, data)
    problems.extend(remarks)
    copy = KeptFile(name=file.name, sha256=sha256(data))
    folder.write(copy.path, data, durable=True)
    return copy, content


def read_kept(copy: KeptFile, folder: Folder, problems: Problems) -> QuakeFile:
    """Read a kept copy, or raise `RunError` if it is lost or damaged."""
    data = folder.read(copy.path) or b""
    if sha256(data) != copy.sha256:
        raise RunError(
            Phrase(
                "now/{path}, the kept copy of {name}, is lost or damaged; give that file again",
                path=copy.path,
                name=copy.name,
            )
        )
    content, remarks = _parse(copy.name, data)
    problems.extend(remarks)
    return content


@lru_cache(16)
def _parse(name: str, data: bytes) -> tuple[QuakeFile, list[Problem]]:
    with tempfile.TemporaryDirectory(prefix="georisk-") as scratch:
        path = Path(scratch, f"copy{PurePosixPath(name).suffix}")
        path.write_bytes(data)
        problems = Problems()
        return read_quake_file(SourceFile(name, path), problems), list(problems)


def as_warnings(error: Exception, file: str) -> list[Problem]:
    """Turn an error in reading a file into warnings."""
    errors = error.problems if isinstance(error, InputError) else [Problem(message_of(error), file)]
    return [replace(problem, severity="warning") for problem in errors]
