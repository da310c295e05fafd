"""Unpack zip, tar and gzip files under names of our own, so that none can write anywhere else."""

import gzip
import lzma
import shutil
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, cast

from georisk.core import limits
from georisk.core.language import Message
from georisk.core.problems import InputError
from georisk.tables.text import encoding_of

ARCHIVE_DAMAGE = (
    zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError,
    NotImplementedError, RuntimeError, OverflowError, struct.error,
)  # fmt: skip


def is_archive(name: str) -> bool:
    return name.lower().endswith((".zip", ".gz", ".tgz", ".tar"))


def allowed_bytes(packed_bytes: int) -> int:
    """Return the most that an archive of this size may expand to."""
    by_ratio = max(limits.ARCHIVE_FREE_BYTES, limits.ARCHIVE_RATIO * packed_bytes)
    return min(by_ratio, limits.ARCHIVE_BYTES)


def unpack(
    path: Path, name: str, folder: Path, skip: Callable[[str], bool]
) -> list[tuple[str, Path]]:
    """Unpack an archive into a folder, and return each member's full name and new path."""
    limit_bytes = allowed_bytes(path.stat().st_size)
    total_bytes = 0
    count = 0
    members: list[tuple[str, Path]] = []
    waiting = [(name, path, 1)]  # archives inside draw on the allowance of the outermost
    while waiting:
        archive, source, depth = waiting.pop()
        if depth > limits.ARCHIVE_DEPTH:
            message = Message(
                "archive-too-deep",
                "lies inside {limit} archives, the limit; unpack it",
                limit=depth - 1,
            )
            raise InputError.at(message, archive)
        try:
            for member, size, stream in _members(source, archive, limit_bytes):
                total_bytes += size  # neither library reads past a member's stated size
                count += 1
                if total_bytes > limit_bytes:
                    raise InputError.at(limits.archive_too_large(limit_bytes), name)
                if count > limits.FILES:
                    raise InputError.at(limits.too_many_files(), name)
                if skip(member):
                    continue
                target = folder / str(count)
                with target.open("wb") as out:
                    shutil.copyfileobj(stream, out)
                if is_archive(member):
                    waiting.append((f"{archive}/{member}", target, depth + 1))
                else:
                    members.append((f"{archive}/{member}", target))
        except ARCHIVE_DAMAGE as error:
            message = Message(
                "archive-damaged",
                "cannot be unpacked ({error}); download it again, or unpack it yourself",
                error=error,
            )
            raise InputError.at(message, archive) from None
    return sorted(members)


def _members(path: Path, name: str, limit_bytes: int) -> Iterator[tuple[str, int, IO[bytes]]]:
    """Yield the name, stated size and content of each file in an archive."""
    if name.lower().endswith(".zip"):
        with zipfile.ZipFile(path) as archive:
            for info in archive.infolist():
                if not info.is_dir():
                    marked_utf8 = info.flag_bits & 0x800
                    raw = info.orig_filename.encode("utf-8" if marked_utf8 else "cp437")
                    with archive.open(info) as stream:
                        yield _member_name(raw), info.file_size, stream
    elif name.lower().endswith(".gz") and not name.lower().endswith(".tar.gz"):
        with gzip.open(path) as packed:
            size = packed.seek(limit_bytes + 1)  # it states none that can be trusted
            packed.seek(0)
            yield name.rpartition("/")[2][: -len(".gz")], size, cast(IO[bytes], packed)
    else:
        with tarfile.open(path, encoding="utf-8") as tar:
            for entry in tar:
                if entry.isfile() and (content := tar.extractfile(entry)):
                    raw = entry.name.encode("utf-8", "surrogateescape")
                    yield _member_name(raw), entry.size, content


def _member_name(raw: bytes) -> str:
    # Japanese Windows writes names in cp932 without saying so.
    return raw.decode(encoding_of(raw) or "cp437").replace("\\", "/").removeprefix("./")
