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
_SMALL_BYTES, _BUNDLE_BYTES = 2**17, 2**21

Listed = dict[str, Any]  # a line of the manifest's `inputs`


def bundled(files: Sequence[InputFile]) -> tuple[list[InputFile], list[list[InputFile]]]:
    """Those that are kept by themselves, and the bundles of the rest."""
    if len(small := [file for file in files if file.size <= _SMALL_BYTES]) <= MANY_FILES:
        return list(files), []
    least = sum(file.size for file in small) / _BUNDLE_BYTES
    large = [file for file in files if file.size > _SMALL_BYTES]
    return large, in_batches(small, lambda file: file.name, least)


def bundle_of(files: Sequence[InputFile], contents: Sequence[bytes]) -> bytes:
    lines = [{"path": file.name, "sha256": file.sha256, "bytes": file.size} for file in files]
    table = pa.Table.from_pylist(lines).append_column("content", pa.array(contents, pa.binary()))
    return parquet.encode(table)


def each_file(folder: Folder, inputs: Iterable[Listed]) -> list[Listed]:
    """With a line for each file of a bundle, which it names. A lost bundle stays as it is."""
    files = []
    for listed in inputs:
        data = folder.read(f"{KEPT_INPUTS}/{listed['sha256']}") if "files" in listed else None
        if data is None or sha256(data) != listed["sha256"]:
            files.append(listed)
            continue
        shared = {"role": listed["role"], "under": listed["under"], "bundle": listed["sha256"]}
        files += [f | shared for f in parquet.decode(data, ["path", "sha256", "bytes"]).to_pylist()]
    return sorted(files, key=lambda file: (file["under"], file["path"]))


def contents_of(folder: Folder, files: Iterable[Listed]) -> Iterator[tuple[Listed, IO[bytes]]]:
    """Of lines of `each_file`, in no set order. A lost file raises `OSError`."""
    by_holder: dict[str, list[Listed]] = {}
    for file in files:
        by_holder.setdefault(file.get("bundle") or file["sha256"], []).append(file)
    for holder, held in by_holder.items():
        path, members = f"{KEPT_INPUTS}/{holder}", {}
        if "files" in held[0]:
            raise FileNotFoundError(path)
        if "bundle" in held[0]:
            table = parquet.decode(folder.read(path) or b"", ["sha256", "content"])
            members = dict(zip(*table.to_pydict().values(), strict=True))
        for file in held:
            with BytesIO(members[file["sha256"]]) if members else folder.open(path) as stream:
                yield file, stream
