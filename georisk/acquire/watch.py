"""Notice that a study's files have changed, and that their copying has ended.

Folders are polled, since the system's notices of change do not cross a network share.
"""

import os
import signal
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from georisk.core.language import Phrase
from georisk.core.problems import InputError, RunError
from georisk.study.load import Study, open_study
from georisk.tables.files import StudyFiles

_LONGEST_COPY_SECONDS = 1800


class FileState(NamedTuple):
    path: Path
    size: int
    modified_ns: int
    changed_ns: int  # a copy can keep its original's time of modification, but not this


Snapshot = dict[str, FileState]


def snapshot(study: Study, requests: Iterable[str]) -> Snapshot:
    """The files as they are now, without reading them."""
    stamps = {}
    for request in requests:
        with suppress(InputError):  # for a run to report
            for name, path in study.files.find(request):
                with suppress(OSError):
                    now = path.stat()
                    stamps[name] = FileState(path, now.st_size, now.st_mtime_ns, now.st_ctime_ns)
    return stamps


class Watch:
    """Follows a study's files from one look to the next."""

    def __init__(self, path: str | os.PathLike[str], known: Iterable[str] = ()) -> None:
        """`known` are what the last run asked for. Only a run learns of all the paths."""
        self._path, self.study, self.known = path, open_study(path), list(known)
        self.files, self._since = self.look(), time.monotonic()
        self._unchecked = set(self.files)

    def look(self) -> Snapshot:
        study = self.study
        return snapshot(study, {study.file_name, *_hazard_requests(study), *self.known})

    def digests(self, requests: Iterable[str]) -> dict[str, str]:
        return StudyFiles(self.study.files.folder).digests(requests)

    @property
    def poll_seconds(self) -> float:
        return min(self.study.settings.serve.quiet_seconds / 5, 5)

    def quiet(self) -> bool:
        """Look again: whether the files have lain unchanged for long enough, with none open."""
        with suppress(InputError):  # the study may be half saved
            self.study = open_study(self._path)
        now = self.look()
        if now != self.files:
            self._unchecked |= {name for name in now if now[name] != self.files.get(name)}
            self.files, self._since = now, time.monotonic()
        if time.monotonic() - self._since < self.study.settings.serve.quiet_seconds:
            return False
        self._unchecked = {n for n in self._unchecked & now.keys() if _being_written(now[n].path)}
        return not self._unchecked

    def settled_study(self) -> Study:
        """The study, held to its hazard files as they are once quiet. Later ones are not read."""
        began = time.monotonic()
        while time.monotonic() - began < _LONGEST_COPY_SECONDS:
            if self.quiet():
                study = open_study(self._path)
                study.files.digests(_hazard_requests(study))
                if self.look() == self.files:
                    return study
            time.sleep(self.poll_seconds)
        name = min(self._unchecked, default=Phrase("a file"))
        raise RunError(
            Phrase(
                "{name} is still being written after {minutes} minutes",
                name=name,
                minutes=_LONGEST_COPY_SECONDS // 60,
            )
        )


def _hazard_requests(study: Study) -> list[str]:
    return [study.files.request_for(path) for path in study.settings.hazard.files]


def _being_written(path: Path) -> bool:
    """Whether a program has the file open to write, as a stalled copy does; where that is told."""
    if not path.is_file():
        return False
    try:
        with path.open("rb") as stream:
            if sys.platform == "linux":
                import fcntl

                # A lease is refused while anyone writes. Its default signal would end this process.
                fcntl.fcntl(stream, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(stream, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        if isinstance(error, BlockingIOError):
            return not _refuses_all_leases(path)
        return sys.platform == "win32" and isinstance(error, PermissionError)
    return False


def _refuses_all_leases(path: Path) -> bool:
    """NFS and SMB mounts refuse a lease for reasons of their own, in the same words."""
    real = path.resolve()
    mounts = [m for m in psutil.disk_partitions(all=True) if real.is_relative_to(m.mountpoint)]
    nearest = max(mounts, key=lambda mount: len(mount.mountpoint), default=None)
    return nearest is not None and bool(nearest.fstype.startswith(("nfs", "cifs", "smb")))
