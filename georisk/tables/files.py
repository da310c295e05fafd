"""The one way to a study's files: it expands folders and archives and remembers what was asked."""

import hashlib
import json
import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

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
# What operating systems, Excel and unfinished downloads leave in folders.
_CLUTTER = re.compile(
    r"(^|/)(\.[^./]|~\$|__MACOSX/|thumbs\.db$|desktop\.ini$)|\.(crdownload|part|partial|tmp)$", re.I
)


def is_clutter(name: str) -> bool:
    return _CLUTTER.search(name) is not None


@dataclass(frozen=True)
class SourceFile:
    """A file to read. Tell it by `name`: `path` may be an anonymous unpacked copy."""

    name: str  # as messages show it: relative to the study, through any archive
    path: Path
    named: bool = True  # by the user, not just found in a folder or archive
    sheet: str | None = None  # or layer
    source: Source = field(default=PLAIN, compare=False)
    sidecars: tuple["SourceFile", ...] = ()
    uses: list[ColumnUse] = field(default_factory=list, compare=False)  # reading it adds to these
    sha256: str = field(default="", compare=False)  # of it, or of its archive

    @property
    def fingerprint(self) -> tuple[str, str]:
        if not self.sha256:
            raise TypeError(f"{self.name} is no file of a study, and cannot be part of a key")
        return self.name, self.sha256

    @classmethod
    def at(cls, path: str | Path) -> "SourceFile":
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
        message = Message("file-damaged", "is damaged ({error}); download it again", error=error)
        return InputError.at(message, self.name)

    @cached_property
    def head(self) -> str:
        """The start of a text file, to recognise it by; empty for any other file."""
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
    """Resolves the paths in a study. Each request is recorded, so a cache can depend on it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.listed: dict[str, list[InputFile]] = {}
        self.uses: list[ColumnUse] = []  # of the tables read since `recording` began
        self._asked: set[str] = set()
        self._requested: set[str] = set()  # whether found or not
        self._scratch: tempfile.TemporaryDirectory[str] | None = None

    def expand(self, request: str) -> list[SourceFile]:
        """Every file that a path stands for. `book.xlsx#Sheet` names one sheet."""
        if not request.strip():  # it would stand for the study's whole folder
            raise InputError.at(
                Message("path-empty", "a path is empty; name a file, or leave its key out")
            )
        request, sheet = _split_sheet(request)
        files: list[SourceFile] = []
        for file in self.list_files(request):
            named = file.name == request
            found = SourceFile(
                file.name, file.path, named, sheet, uses=self.uses, sha256=file.sha256
            )
            files += self._opened(found)
        return files

    def tables(self, source: Source) -> list[SourceFile]:
        """As `expand`, with each file knowing how to be read, and a Shapefile counting as one."""
        files = self.expand(source.file)
        for shape in [file for file in files if file.named and file.suffix == ".shp"]:
            for suffix in _SIDECARS:
                with suppress(InputError):  # asking makes a later arrival count as a change
                    files += self.expand(
                        shape.name[:-4] + (suffix.upper() if shape.name[-1] == "P" else suffix)
                    )
        by_name = {file.name.lower(): file for file in files}
        stems = [name[:-4] for name in by_name if name.endswith(".shp")]
        parts = {stem + suffix for stem in stems for suffix in (*_SIDECARS, *_INDEXES)}

        def sidecars(file: SourceFile) -> tuple[SourceFile, ...]:
            names = (file.name[:-4].lower() + suffix for suffix in _SIDECARS)
            return tuple(by_name[n] for n in names if file.suffix == ".shp" and n in by_name)

        return [
            replace(file, source=source, sidecars=sidecars(file))
            for file in files
            if file.name.lower() not in parts
        ]

    def file(self, request: str) -> SourceFile:
        files = self.expand(request)
        if len(files) != 1:
            raise InputError.at(
                Message(
                    "not-one-file", "holds {count} files where one is expected", count=len(files)
                ),
                request,
            )
        return files[0]

    @staticmethod
    def request_for(path: str) -> str:
        """The key in `listed` for a path as the user wrote it."""
        return _split_sheet(path)[0]

    def list_files(self, request: str) -> list[InputFile]:
        request = self.request_for(request)
        self._asked.add(request)
        self._requested.add(request)
        if request not in self.listed:
            self.listed[request] = [_hashed(name, path) for name, path in self.find(request)]
        return self.listed[request]

    @contextmanager
    def recording(self) -> Iterator[set[str]]:
        """Gives the requests made inside the block, and checks that their files held still."""
        asked: set[str] = set()
        self._asked, self.uses = asked, []
        yield asked
        for file in (file for request in asked for file in self.listed.get(request, ())):
            with _reading(file.name):
                now = file.path.stat()
            if (now.st_size, now.st_mtime_ns) != (file.size, file.modified_ns):
                raise InputError.at(
                    Message("file-changed", "changed while it was being read; run again"), file.name
                )

    def hashes_of(self, requests: Iterable[str]) -> list[object]:
        """Changes whenever the names or content behind these requests do."""
        prints: list[object] = []
        for request in sorted(requests):
            try:
                prints.append([request, [(f.name, f.sha256) for f in self.list_files(request)]])
            except InputError as error:
                prints.append([request, str(error)])
        return prints

    def digests(self, also: Iterable[str] = ()) -> dict[str, str]:
        """For each request so far, a hash of its files as first seen; empty if it failed."""
        for request in also:
            with suppress(InputError):
                self.list_files(request)
        found = {
            request: json.dumps([(file.name, file.sha256) for file in files]).encode()
            for request, files in self.listed.items()
        }
        return {
            request: hashlib.sha256(found[request]).hexdigest() if request in found else ""
            for request in sorted(self._requested)
        }

    def close(self) -> None:
        if self._scratch:
            self._scratch.cleanup()
            self._scratch = None

    def find(self, request: str) -> list[tuple[str, Path]]:
        root = self.folder / request
        with _reading(request):
            if root.is_file():
                return [(request, root)]
            if not root.is_dir():
                raise InputError.at(
                    Message(
                        "file-not-found", "no such file or folder (looked for {path})", path=root
                    ),
                    request,
                )
            files, seen = [], set()
            for folder, subfolders, names in os.walk(root, onerror=_raise, followlinks=True):
                if (real := os.path.realpath(folder)) in seen:  # a link back, or a second way in
                    subfolders.clear()
                    continue
                seen.add(real)
                subfolders[:] = sorted(name for name in subfolders if not is_clutter(f"{name}/"))
                inner = PurePosixPath(request, Path(folder).relative_to(root).as_posix())
                here, prefix = Path(folder), f"{inner}/"
                files += [(prefix + n, here / n) for n in names if not is_clutter(n)]
                if len(files) > limits.FILES:
                    raise InputError.at(limits.too_many_files(), request)
        return sorted(files)

    def _opened(self, file: SourceFile) -> list[SourceFile]:
        if not is_archive(file.name):
            return [file]
        self._scratch = self._scratch or tempfile.TemporaryDirectory(prefix="georisk-")
        members = unpack(file.path, file.name, Path(self._scratch.name), is_clutter)
        return [
            replace(file, name=name, path=path, named=False, sheet=None) for name, path in members
        ]


def _split_sheet(request: str) -> tuple[str, str | None]:
    path, _, sheet = request.strip().rpartition("#")
    if not path.lower().endswith((*WORKBOOK_SUFFIXES, ".gpkg")):
        path, sheet = request.strip(), ""
    return str(PurePosixPath(path.replace("\\", "/"))), sheet or None


def _hashed(name: str, path: Path) -> InputFile:
    with _reading(name):
        if not path.is_file():
            raise InputError.at(Message("not-a-file", "is not a regular file"), name)
        with path.open("rb", buffering=0) as stream:
            status = os.fstat(stream.fileno())
            if status.st_size > limits.FILE_BYTES:
                raise InputError.at(
                    Message(
                        "file-too-large",
                        "is over the limit of {limit_bytes:,} bytes",
                        limit_bytes=limits.FILE_BYTES,
                    ),
                    name,
                )
            small = status.st_size < _HEAD_BYTES  # `file_digest` takes longer to set out
            digest = (
                hashlib.sha256(stream.read()) if small else hashlib.file_digest(stream, "sha256")
            )
    return InputFile(name, path, digest.hexdigest(), status.st_size, status.st_mtime_ns)


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError.at(
            Message("file-unreadable", "cannot be read: {reason}", reason=reason), name
        ) from None


def _raise(error: OSError) -> None:
    raise error
