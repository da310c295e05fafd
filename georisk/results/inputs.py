"""The copies of a run's input files, and their list.

Each file is kept under its hash. Where a folder holds very many, the small ones are kept in
bundles: Parquet tables of `path`, `sha256`, `bytes` and `content`. The manifest then lists each
bundle as one input, with the number of its `files`.
"""

from collections.abc import Iterable, Iterator, Sequence
from io import BytesIO
from typing import IO, Any

import pyarrow as pa

from georisk.core.batches import in_batches
from georisk.store import parquet
from georisk.store.folder import Folder
from georisk.store.keys import sha256
from georisk.tables.files import InputFile

KEPT_INPUTS = "store/inputs"
MANY_FILES = 1000
_SMALL_BYTES = 2**17
_BUNDLE_BYTES = 2**21

Listed = dict[str, Any]  # a line of the manifest's `inputs`


def kept_path(digest: str) -> str:
    """Return where the file or bundle with this hash is kept."""
    return f"{KEPT_INPUTS}/{digest}"


def bundled(files: Sequence[InputFile]) -> tuple[list[InputFile], list[list[InputFile]]]:
    """Split files into those that are kept by themselves, and the bundles of the rest."""
    small = [file for file in files if file.size <= _SMALL_BYTES]
    if len(small) <= MANY_FILES:
        return list(files), []
    large = [file for file in files if file.size > _SMALL_BYTES]
    least_bundles = sum(file.size for file in small) / _BUNDLE_BYTES
    return large, in_batches(small, lambda file: file.name, least_bundles)


def bundle_of(files: Sequence[InputFile], contents: Sequence[bytes]) -> bytes:
    """Return the Parquet of a bundle that holds these files."""
    columns = {
        "path": [file.name for file in files],
        "sha256": [file.sha256 for file in files],
        "bytes": [file.size for file in files],
        "content": pa.array(contents, pa.binary()),
    }
    return parquet.encode(pa.table(columns))


def each_file(folder: Folder, inputs: Iterable[Listed]) -> list[Listed]:
    """Return the inputs with a line for each file of a bundle, which names it under `bundle`.

    A bundle that is lost or damaged keeps its own line.
    """
    lines = []
    for line in inputs:
        bundle = folder.read(kept_path(line["sha256"])) if "files" in line else None
        if bundle is None or sha256(bundle) != line["sha256"]:
            lines.append(line)
            continue
        origin = {"role": line["role"], "under": line["under"], "bundle": line["sha256"]}
        members = parquet.decode(bundle, ["path", "sha256", "bytes"]).to_pylist()
        lines += [member | origin for member in members]
    return sorted(lines, key=lambda line: (line["under"], line["path"]))


def contents_of(folder: Folder, files: Iterable[Listed]) -> Iterator[tuple[Listed, IO[bytes]]]:
    """Yield each line of `each_file` with its content, in no set order.

    A file that is lost raises `OSError`.
    """
    by_copy: dict[str, list[Listed]] = {}
    for line in files:
        by_copy.setdefault(line.get("bundle") or line["sha256"], []).append(line)
    for digest, lines in by_copy.items():
        path = kept_path(digest)
        if "files" in lines[0]:  # a bundle that `each_file` could not open
            raise FileNotFoundError(path)
        members = _members(folder.read(path) or b"") if "bundle" in lines[0] else {}
        for line in lines:
            with BytesIO(members[line["sha256"]]) if members else folder.open(path) as stream:
                yield line, stream


def _members(bundle: bytes) -> dict[str, bytes]:
    """Return the content of each file of a bundle, by its hash."""
    table = parquet.decode(bundle, ["sha256", "content"])
    return dict(zip(table["sha256"].to_pylist(), table["content"].to_pylist(), strict=True))
