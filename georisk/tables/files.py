"""Find, hash and open a study's files, through folders and archives, and record each request."""

import copy
import hashlib
import json
import os
import re
import stat
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any, Self

from georisk.core import limits
from georisk.core.language import Message
from georisk.core.problems import InputError
from georisk.tables.archives import is_archive, unpack
from georisk.tables.source import PLAIN, ColumnUse, Source
from georisk.tables.text import decode, encoding_of

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
GIS_SUFFIXES = (".geojson", ".shp", ".gpkg")
# A Shapefile is several files of one name. Sidecars are read with it, and indexes are not needed.
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_INDEXES = (".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".qml", ".shp.xml")
_HEAD_BYTES = 2**15
_BLOCK_BYTES = 2**20
# Windows must not translate line ends, and opening a named pipe must not wait for its writer.
_OPEN_FLAGS = os.O_RDONLY | getattr(os, "O_BINARY", 0) | getattr(os, "O_NONBLOCK", 0)
# What operating systems, Excel and unfinished downloads leave in folders.
_CLUTTER = re.compile(
    r"(^|/)(\.[^./]|~\$|__MACOSX/|thumbs\.db$|desktop\.ini$)|\.(crdownload|part|partial|tmp)$", re.I
)


def is_clutter(name: str) -> bool:
    return _CLUTTER.search(name) is not None


@dataclass(frozen=True)
class SourceFile:
    """A file to read. Only `name` identifies it, as `path` may be an anonymous unpacked copy."""

    name: str  # as messages show it: relative to the study, through any archive
    path: Path
    named: bool = True  # by the user, not just found in a folder or archive
    sheet: str | None = None  # or layer
    source: Source = field(default=PLAIN, compare=False)
    sidecars: tuple["SourceFile", ...] = ()
    uses: list[ColumnUse] = field(default_factory=list, compare=False)  # reading it adds to these
    sha256: str = field(default="", compare=False)  # of the file, or of the archive that holds it

    @property
    def fingerprint(self) -> tuple[str, str]:
        if not self.sha256:
            raise TypeError(f"{self.name} is no file of a study, and cannot be part of a key")
        return self.name, self.sha256

    @classmethod
    def at(cls, path: str | Path) -> "SourceFile":
        """Return the file at a path that belongs to no study."""
        return cls(Path(path).as_posix(), Path(path))

    @property
    def base_name(self) -> str:
        return self.name.rpartition("/")[2]

    @property
    def suffix(self) -> str:
        return os.path.splitext(self.name)[1].lower()  # noqa: PTH122 (called per file, and faster)

    def read_bytes(self, limit_bytes: int = limits.TABLE_BYTES) -> bytes:
        with _reading(self.name):
            if self.path.stat().st_size > limit_bytes:
                raise InputError.at(limits.file_too_large(limit_bytes), self.name)
            return self.path.read_bytes()

    def read_text(self) -> str:
        return decode(self.read_bytes(), self.name)

    def read_json(self) -> Any:
        try:
            return json.loads(self.read_text())
        except (ValueError, RecursionError) as error:
            raise self.damaged(error) from None

    def damaged(self, error: Exception) -> InputError:
        """Return the error to raise when a parser has failed on this file."""
        message = Message("file-damaged", "is damaged ({error}); download it again", error=error)
        return InputError.at(message, self.name)

    @cached_property
    def head(self) -> str:
        """Return the start of a text file, by which it is recognised, or nothing for any other."""
        with _reading(self.name), self.path.open("rb") as stream:
            data = stream.read(_HEAD_BYTES)
        encoding = encoding_of(data, partial=True)
        return data.decode(encoding, "ignore").lstrip("\ufeff") if encoding else ""


@dataclass(frozen=True)
class InputFile:
    """A file on disk as it was when first seen. An archive counts as one."""

    name: str
    path: Path
    sha256: str
    size: int
    modified_ns: int


class StudyFiles:
    """The files behind the paths in a study. A path that has been asked for is a request.

    Each file is hashed when it is first seen, so that stored work can depend on its content.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        # These are shared with every recorder.
        self.listed: dict[str, list[InputFile]] = {}  # by request
        self._all_requests: set[str] = set()  # whether found or not
        self._unpacked: list[tempfile.TemporaryDirectory[str]] = []
        # Each recorder has its own of these.
        self.requests: set[str] = set()
        self.uses: list[ColumnUse] = []  # of the columns of each table that was read

    def expand(self, request: str) -> list[SourceFile]:
        """Return every file that a path stands for. `book.xlsx#Sheet` names one sheet."""
        if not request.strip():  # it would stand for the study's whole folder
            raise InputError.at(
                Message("path-empty", "a path is empty; name a file, or leave its key out")
            )
        request, sheet = _split_sheet(request)
        files: list[SourceFile] = []
        for file in self.list_files(request):
            named = file.name == request
            source_file = SourceFile(
                file.name, file.path, named, sheet, uses=self.uses, sha256=file.sha256
            )
            files += self._members(source_file) if is_archive(file.name) else [source_file]
        return files

    def tables(self, source: Source) -> list[SourceFile]:
        """Return a source's files, each with its directions. A Shapefile counts as one file."""
        files = self.expand(source.file)
        for shapefile in [file for file in files if file.named and file.suffix == ".shp"]:
            stem, in_capitals = shapefile.name[:-4], shapefile.name.endswith("P")
            for suffix in _SIDECARS:
                with suppress(InputError):  # asking makes a later arrival count as a change
                    files += self.expand(stem + (suffix.upper() if in_capitals else suffix))
        by_name = {file.name.lower(): file for file in files}
        stems = [name[:-4] for name in by_name if name.endswith(".shp")]
        shapefile_parts = {stem + suffix for stem in stems for suffix in (*_SIDECARS, *_INDEXES)}

        def sidecars(file: SourceFile) -> tuple[SourceFile, ...]:
            if file.suffix != ".shp":
                return ()
            names = (file.name[:-4].lower() + suffix for suffix in _SIDECARS)
            return tuple(by_name[name] for name in names if name in by_name)

        return [
            replace(file, source=source, sidecars=sidecars(file))
            for file in files
            if file.name.lower() not in shapefile_parts
        ]

    def file(self, request: str) -> SourceFile:
        """Return the one file that a path must stand for."""
        files = self.expand(request)
        if len(files) != 1:
            message = Message(
                "not-one-file", "holds {count} files where one is expected", count=len(files)
            )
            raise InputError.at(message, request)
        return files[0]

    @staticmethod
    def request_for(path: str) -> str:
        """Return the key in `listed` for a path as the user wrote it."""
        return _split_sheet(path)[0]

    def list_files(self, request: str) -> list[InputFile]:
        """Record a request, and return its files as they were when first seen."""
        request = self.request_for(request)
        self.requests.add(request)
        self._all_requests.add(request)
        if request not in self.listed:
            files = [_hash_file(name, path) for name, path in self.find(request)]
            self.listed.setdefault(request, files)  # another thread may have seen them first
        return self.listed[request]

    @contextmanager
    def recording(self) -> Iterator[Self]:
        """Yield a recorder: these same files, with `requests` and `uses` of one reading alone.

        Raises `InputError` afterwards if a file that was requested has changed meanwhile.
        """
        recorder = copy.copy(self)
        recorder.requests, recorder.uses = set(), []
        yield recorder
        for request in sorted(recorder.requests):
            for file in self.listed.get(request, ()):
                _check_unchanged(file)

    def hashes_of(self, requests: Iterable[str]) -> list[object]:
        """Return a value that changes whenever the names or content behind these requests do."""
        hashes: list[object] = []
        for request in sorted(requests):
            try:
                hashes.append([request, _names_and_hashes(self.list_files(request))])
            except InputError as error:
                hashes.append([request, str(error)])
        return hashes

    def digests(self, also: Iterable[str] = ()) -> dict[str, str]:
        """Return a hash of the files of each request so far. It is empty where one failed."""
        for request in also:
            with suppress(InputError):
                self.list_files(request)
        digests = dict.fromkeys(sorted(self._all_requests), "")
        for request, files in self.listed.items():
            listing = json.dumps(_names_and_hashes(files))
            digests[request] = hashlib.sha256(listing.encode()).hexdigest()
        return digests

    def close(self) -> None:
        """Delete what was unpacked from archives."""
        while self._unpacked:
            self._unpacked.pop().cleanup()

    def find(self, request: str) -> list[tuple[str, Path]]:
        """Return the name and path of each file behind a request, and neither hash nor record."""
        root = self.folder / request
        with _reading(request):
            if root.is_file():
                return [(request, root)]
            if root.is_dir():
                return _files_under(root, request)
        message = Message("file-not-found", "no such file or folder (looked for {path})", path=root)
        raise InputError.at(message, request)

    def _members(self, archive: SourceFile) -> list[SourceFile]:
        scratch = tempfile.TemporaryDirectory(prefix="georisk-")
        self._unpacked.append(scratch)
        members = unpack(archive.path, archive.name, Path(scratch.name), is_clutter)
        return [
            replace(archive, name=name, path=path, named=False, sheet=None)
            for name, path in members
        ]


def _split_sheet(request: str) -> tuple[str, str | None]:
    """Split `book.xlsx#Sheet` into its path, with forward slashes, and its sheet."""
    path, _, sheet = request.strip().rpartition("#")
    if not path.lower().endswith((*WORKBOOK_SUFFIXES, ".gpkg")):
        path, sheet = request.strip(), ""
    return str(PurePosixPath(path.replace("\\", "/"))), sheet or None


def _files_under(root: Path, request: str) -> list[tuple[str, Path]]:
    files: list[tuple[str, Path]] = []
    visited = set()
    for folder, subfolders, names in os.walk(root, onerror=_raise, followlinks=True):
        real_path = os.path.realpath(folder)
        if real_path in visited:  # a link back, or a second way in
            subfolders.clear()
            continue
        visited.add(real_path)
        subfolders[:] = sorted(name for name in subfolders if not is_clutter(f"{name}/"))
        parent = Path(folder)
        prefix = f"{PurePosixPath(request, parent.relative_to(root).as_posix())}/"
        files += [(prefix + name, parent / name) for name in names if not is_clutter(name)]
        if len(files) > limits.FILES:
            raise InputError.at(limits.too_many_files(), request)
    return sorted(files)


def _names_and_hashes(files: Iterable[InputFile]) -> list[tuple[str, str]]:
    return [(file.name, file.sha256) for file in files]


def _hash_file(name: str, path: Path) -> InputFile:
    """Hash a file. Every run hashes every curve's file, so a small one takes four system calls."""
    try:
        descriptor = os.open(path, _OPEN_FLAGS)
        try:
            status = os.fstat(descriptor)
            _check_hashable(name, status)
            digest = hashlib.sha256()
            unread_bytes = status.st_size
            while block := os.read(descriptor, min(unread_bytes + 1, _BLOCK_BYTES)):
                digest.update(block)
                unread_bytes -= len(block)
                if unread_bytes == 0:
                    break
                if unread_bytes < 0:  # the file has grown
                    raise _changed(name)
        finally:
            os.close(descriptor)
    except FileNotFoundError:  # a link to nothing
        raise _not_a_file(name) from None
    except (OSError, ValueError) as error:
        raise _unreadable(name, error) from None
    return InputFile(name, path, digest.hexdigest(), status.st_size, status.st_mtime_ns)


def _check_hashable(name: str, status: os.stat_result) -> None:
    if not stat.S_ISREG(status.st_mode):
        raise _not_a_file(name)
    if status.st_size > limits.FILE_BYTES:
        message = Message(
            "file-too-large",
            "is over the limit of {limit_bytes:,} bytes",
            limit_bytes=limits.FILE_BYTES,
        )
        raise InputError.at(message, name)


def _check_unchanged(file: InputFile) -> None:
    with _reading(file.name):
        status = file.path.stat()
    if (status.st_size, status.st_mtime_ns) != (file.size, file.modified_ns):
        raise _changed(file.name)


def _changed(name: str) -> InputError:
    return InputError.at(
        Message("file-changed", "changed while it was being read; run again"), name
    )


def _not_a_file(name: str) -> InputError:
    return InputError.at(Message("not-a-file", "is not a regular file"), name)


def _unreadable(name: str, error: Exception) -> InputError:
    reason = getattr(error, "strerror", None) or error
    return InputError.at(
        Message("file-unreadable", "cannot be read: {reason}", reason=reason), name
    )


@contextmanager
def _reading(name: str) -> Iterator[None]:
    """Turn the system's refusal of a file into an `InputError`."""
    try:
        yield
    except (OSError, ValueError) as error:
        raise _unreadable(name, error) from None


def _raise(error: OSError) -> None:
    raise error
