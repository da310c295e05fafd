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
    """What the file system says of a file, which is enough to notice a change."""

    path: Path
    size: int
    modified_ns: int
    changed_ns: int  # a copy can keep its original's time of modification, but not this


Snapshot = dict[str, FileState]  # by the file's name in the study


def snapshot(study: Study, requests: Iterable[str]) -> Snapshot:
    """Return the state of each file that the requested paths stand for, without reading any."""
    states = {}
    for request in requests:
        with suppress(InputError):  # for a run to report
            for name, path in study.files.find(request):
                with suppress(OSError):
                    stat = path.stat()
                    states[name] = FileState(path, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
    return states


class Watch:
    """Follows a study's files from one look to the next."""

    def __init__(self, path: str | os.PathLike[str], known_requests: Iterable[str] = ()) -> None:
        """`known_requests` are the paths that the last run read. Only a run learns of them all."""
        self._path = path
        self.study = open_study(path)
        self.known_requests = list(known_requests)
        self.files = self.look()
        self._unchanged_since = time.monotonic()
        self._maybe_being_written = set(self.files)

    def look(self) -> Snapshot:
        """Return the state of the study file, the hazard files and every other known file."""
        study = self.study
        return snapshot(study, {study.file_name, *_hazard_requests(study), *self.known_requests})

    def digests(self, requests: Iterable[str]) -> dict[str, str]:
        """Read the requested paths afresh, and return the digest of each."""
        return StudyFiles(self.study.files.folder).digests(requests)

    @property
    def poll_seconds(self) -> float:
        return min(self.study.settings.serve.quiet_seconds / 5, 5)

    def quiet(self) -> bool:
        """Look again, and return whether the files have lain still long enough, with none open."""
        with suppress(InputError):  # the study may be half saved
            self.study = open_study(self._path)
        files = self.look()
        if files != self.files:
            changed = {name for name in files if files[name] != self.files.get(name)}
            self._maybe_being_written |= changed
            self.files = files
            self._unchanged_since = time.monotonic()
        if time.monotonic() - self._unchanged_since < self.study.settings.serve.quiet_seconds:
            return False
        self._maybe_being_written = {
            name
            for name in self._maybe_being_written & files.keys()
            if _being_written(files[name].path)
        }
        return not self._maybe_being_written

    def settled_study(self) -> Study:
        """Wait for quiet, and return the study fixed to the hazard files that it has by then."""
        began = time.monotonic()
        while time.monotonic() - began < _LONGEST_COPY_SECONDS:
            if self.quiet():
                study = open_study(self._path)
                study.files.digests(_hazard_requests(study))  # files that come later are not read
                if self.look() == self.files:
                    return study
            time.sleep(self.poll_seconds)
        name = min(self._maybe_being_written, default=Phrase("a file"))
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
    """Return whether a program has the file open for writing, as a stalled copy does.

    Only Linux and Windows can tell. Elsewhere the answer is always False.
    """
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
    """Return whether a file is on NFS or SMB, which refuse leases even when nobody writes."""
    real_path = path.resolve()
    mounts = [
        mount
        for mount in psutil.disk_partitions(all=True)
        if real_path.is_relative_to(mount.mountpoint)
    ]
    nearest = max(mounts, key=lambda mount: len(mount.mountpoint), default=None)
    return nearest is not None and bool(nearest.fstype.startswith(("nfs", "cifs", "smb")))
