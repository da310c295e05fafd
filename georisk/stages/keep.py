"""The inputs stage: copy each input under its hash, so that the run can be worked out again."""

from collections.abc import Sequence

from georisk.core.language import Message
from georisk.core.problems import InputError
from georisk.results.inputs import KEPT_INPUTS, Listed, bundle_of, bundled, kept_path
from georisk.stages.run import Run, Tally
from georisk.store.cache import Store
from georisk.store.keys import make_key, sha256
from georisk.tables.files import InputFile


def keep_inputs(run: Run) -> list[Listed]:
    """Copy the input files that the store lacks, and return the manifest's `inputs`."""
    with run.stage("inputs") as tally:
        copies = _Copies(run.store, tally)
        inputs = []
        for request, role, files in requested_files(run):
            single_files, bundles = bundled(files)
            lines = [copies.keep_file(file) for file in single_files]
            lines += [{"path": request} | copies.keep_bundle(bundle) for bundle in bundles]
            inputs += [line | {"role": role, "under": request} for line in lines]
        return inputs


def requested_files(run: Run) -> list[tuple[str, str, list[InputFile]]]:
    """Return each path in the study, with its role and the files that it led to."""
    study_files = run.study.files
    roles = {run.study.file_name: "study"}
    roles |= {study_files.request_for(path): "hazard" for path in run.settings.hazard.files}
    return [
        (request, roles.get(request, "assets"), files)
        for request, files in sorted(study_files.listed.items())
    ]


class _Copies:
    """The store's copies of input files. One that has the right size is taken to be there."""

    def __init__(self, store: Store, tally: Tally) -> None:
        self._store = store
        self._tally = tally
        self._sizes = store.folder.sizes(KEPT_INPUTS)  # by path

    def keep_file(self, file: InputFile) -> Listed:
        """Copy one file unless that has been done, and return its line of the manifest."""
        if self._sizes.get(kept_path(file.sha256)) == file.size:
            self._tally.reused += 1
        else:
            self._write(file.sha256, _verified_content(file))
            self._tally.computed += 1
        return {"path": file.name, "sha256": file.sha256, "bytes": file.size}

    def keep_bundle(self, files: Sequence[InputFile]) -> Listed:
        """Copy files as one bundle unless that has been done, and describe it for the manifest."""
        key = make_key([(file.name, file.sha256) for file in files])
        note = self._store.recall("bundles", key)
        digest, size = note if isinstance(note, list) else ("", -1)
        if self._sizes.get(kept_path(digest)) == size:
            self._tally.reused += len(files)
        else:
            data = bundle_of(files, [_verified_content(file) for file in files])
            digest, size = sha256(data), len(data)
            self._write(digest, data)
            self._store.note("bundles", key, [digest, size])
            self._tally.computed += len(files)
        return {"sha256": digest, "bytes": size, "files": len(files)}

    def _write(self, digest: str, data: bytes) -> None:
        self._store.folder.write(kept_path(digest), data)
        self._sizes[kept_path(digest)] = len(data)


def _verified_content(file: InputFile) -> bytes:
    """Return a file's bytes, or raise `InputError` if they are no longer those that were hashed."""
    data = file.path.read_bytes() if file.path.is_file() else b""
    if sha256(data) != file.sha256:
        message = Message("file-changed", "changed while it was being read; run again")
        raise InputError.at(message, file.name)
    return data
