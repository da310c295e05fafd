"""A results folder on disk or at an fsspec address, in which every write is all or nothing."""

import errno
import os
import shutil
import time
import uuid
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import fsspec
from fsspec.implementations.local import LocalFileSystem

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, RunError, UnreachableError

SCRATCH = ".scratch"
_REPLACE_SECONDS = 10
_PUT_TRIES = 3
_LARGEST_PUT_BYTES = 5 * 2**30
_ABSENT = (FileNotFoundError, NotADirectoryError)


class Folder:
    """A folder of results. Its methods take paths relative to it, with forward slashes."""

    def __init__(self, address: str | os.PathLike[str]) -> None:
        self.address = os.fspath(address)
        if "://" not in self.address:
            self.address = str(Path(self.address).expanduser().absolute())
            # Not through fsspec's parser, to which `::` in a name means a chain of addresses.
            self._fs, self._root = (
                LocalFileSystem(),
                Path(os.path.normpath(self.address)).as_posix(),
            )
        else:
            try:
                self._fs, self._root = fsspec.core.url_to_fs(self.address, use_listings_cache=False)
            except (ImportError, ValueError) as error:
                hint = Phrase("; for S3, install georisk with its `s3` extra")
                raise InputError.at(
                    Message(
                        "results-address-invalid",
                        "cannot be used ({error}){hint}",
                        error=error,
                        hint=hint,
                    ),
                    self.address,
                ) from None
        self.local = Path(self._root) if isinstance(self._fs, LocalFileSystem) else None
        self.check_lock: Callable[[], None] = _cannot_lapse  # raises once a lease has been lost

    def inner(self, path: str) -> "Folder":
        return Folder(f"{self.address.rstrip('/')}/{path}")

    def read(self, path: str) -> bytes | None:
        """Return a file's bytes, or None if there is no such file."""
        with self._reaching(), suppress(*_ABSENT):
            return bytes(self._fs.cat_file(self._address(path)))
        return None

    def version(self, path: str) -> object:
        """Return a cheap token that changes whenever the file does, or None if it is absent."""
        with self._reaching(), suppress(*_ABSENT):
            return self._fs.ukey(self._address(path))
        return None

    def open(self, path: str) -> IO[bytes]:
        stream: IO[bytes] = self._fs.open(self._address(path), "rb")
        return stream

    def sizes(self, path: str) -> dict[str, int]:
        """Return the size in bytes of every file under a path."""
        with self._reaching():
            files = self._fs.find(self._address(path), detail=True)
        start = len(self._address(""))
        return {name[start:]: details["size"] for name, details in files.items()}

    def names(self, path: str) -> list[str]:
        with self._reaching(), suppress(*_ABSENT):
            entries = self._fs.ls(self._address(path), detail=False)
            return sorted(name.rstrip("/").rpartition("/")[2] for name in entries)
        return []

    def write(self, path: str, data: bytes, *, durable: bool = False) -> None:
        """Write a file whole or not at all. A `durable` one also survives a power cut."""
        if self.local is None:
            with self._reaching():
                self._put(path, data, "overwrite")  # object stores replace whole objects
            return
        with self._staged(self.local, [path]) as (staged,):
            _write(staged, data, durable)

    def write_together(self, files: Mapping[str, bytes | None]) -> None:
        """Replace files in order, or with None remove them, for as long as the lock is held.

        On disk all are written first, so a full disk replaces none.
        """
        if self.local is None:
            for path, data in files.items():
                self.remove(path) if data is None else self._put_while_locked(path, data)
            return
        removed = {path for path, data in files.items() if data is None}
        with self._staged(self.local, list(files), removed) as staged:
            for target, data in zip(staged, files.values(), strict=True):
                if data is not None:
                    _write(target, data, durable=True)

    def write_folder(self, path: str, files: Mapping[str, bytes]) -> None:
        """Write a new folder. On disk it appears at once; elsewhere its files appear in order."""
        if self.local is None:
            for name, data in files.items():
                self.write(f"{path}/{name}", data)
            return
        with self._staged(self.local, [path]) as (staged,):
            staged.mkdir()
            for name, data in files.items():
                _write(staged / name, data, durable=True)

    def create(self, path: str, data: bytes) -> bool:
        """Write an object unless it exists, and return whether it was written."""
        with self._reaching(), suppress(FileExistsError):
            self._put(path, data, "create")
            return True
        return False

    def remove(self, path: str) -> None:
        """Remove a file or a folder. On disk a folder goes all at once."""
        if self.local is None:
            self.check_lock()
            with self._reaching(), suppress(FileNotFoundError):
                self._fs.rm(self._address(path), recursive=True)
        elif (self.local / path).is_dir():
            (self.local / SCRATCH).mkdir(exist_ok=True)
            _remove((self.local / path).rename(self.local / SCRATCH / uuid.uuid4().hex))
        else:
            (self.local / path).unlink(missing_ok=True)

    def _address(self, path: str) -> str:
        return f"{self._root.rstrip('/')}/{path}"

    def _put_while_locked(self, path: str, data: bytes) -> None:
        """Replace an object, naming its version to S3, as a process can stall after any check."""
        for tries_left in reversed(range(_PUT_TRIES)):
            tag = self._etag(path)
            self.check_lock()
            with self._reaching():
                try:
                    condition = {"IfMatch": tag} if tag else {}
                    self._put(path, data, "create" if tag == "" else "overwrite", **condition)
                    return
                except OSError:
                    if not tries_left or self._etag(path) == tag:
                        raise

    def _etag(self, path: str) -> str | None:
        """Return an object's ETag: empty if it is absent, and None where the store is not S3."""
        if "s3" not in self._fs.protocol:
            return None
        with self._reaching(), suppress(*_ABSENT):
            return str(self._fs.info(self._address(path), refresh=True)["ETag"])
        return ""

    def _put(self, path: str, data: bytes, mode: str, **condition: str) -> None:
        # SFTP and the like have real folders. On S3 this would create a mistyped bucket.
        if not self._fs.async_impl:
            self._fs.makedirs(self._address(path).rpartition("/")[0], exist_ok=True)
        # An upload in parts can take no condition.
        in_one_part = {"chunksize": _LARGEST_PUT_BYTES // 2} if condition else {}
        self._fs.pipe_file(self._address(path), data, mode=mode, **in_one_part, **condition)

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # each store's library has errors of its own
            if self.local:
                raise
            raise UnreachableError(
                Phrase(
                    "{address} cannot be used ({error}); check the address and the credentials",
                    address=self.address,
                    error=error,
                )
            ) from error

    @contextmanager
    def _staged(
        self, root: Path, paths: list[str], removed: Collection[str] = ()
    ) -> Iterator[list[Path]]:
        # Outside the target's folder, where a dashboard's wildcard could meet it.
        staged = [root / SCRATCH / uuid.uuid4().hex for _ in paths]
        try:
            for folder in {root / SCRATCH, *((root / path).parent for path in paths)}:
                folder.mkdir(parents=True, exist_ok=True)
            yield staged
            for written, path in zip(staged, paths, strict=True):
                _replace(None if path in removed else written, root / path)
        except BaseException as error:
            for written in staged:
                with suppress(OSError):
                    _remove(written)
            if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise RunError(
                    Phrase(
                        "the disk of {address} is full; free some space (`georisk prune` removes "
                        "old runs) and run again, which goes on from here",
                        address=self.address,
                    )
                ) from error
            raise


def _write(path: Path, data: bytes, durable: bool) -> None:
    with path.open("wb") as stream:
        stream.write(data)
        if durable:
            stream.flush()
            os.fsync(stream.fileno())


def _cannot_lapse() -> None: ...


def _replace(staged: Path | None, target: Path) -> None:
    """Move a staged file onto its target, or remove the target if nothing was staged."""
    deadline = time.monotonic() + _REPLACE_SECONDS
    while True:
        try:
            staged.replace(target) if staged else target.unlink(missing_ok=True)
            return
        except (PermissionError, IsADirectoryError) as error:
            # Windows refuses while a reader has the old file open.
            if os.name != "nt" or time.monotonic() > deadline:
                raise RunError(
                    Phrase(
                        "{file} cannot be replaced ({reason}); close any program that has it "
                        "open, such as QGIS or Excel, and check its permissions",
                        file=target,
                        reason=error.strerror,
                    )
                ) from error
            time.sleep(0.05)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink()
