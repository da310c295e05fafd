"""The inputs stage: copy each input under its hash, so that the run can be worked out again."""

from collections.abc import Mapping, Sequence

from georisk.core.language import Message
from georisk.core.problems import InputError
from georisk.results.inputs import KEPT_INPUTS, Listed, bundle_of, bundled
from georisk.stages.run import Run
from georisk.store.keys import make_key, sha256
from georisk.tables.files import InputFile


def keep_inputs(run: Run) -> list[Listed]:
    """Returns the manifest's `inputs`."""
    with run.stage("inputs") as tally:
        inputs, sizes = [], run.store.folder.sizes(KEPT_INPUTS)
        for under, role, files in requested_files(run):
            single, bundles = bundled(files)
            for file in single:
                if sizes.get(path := f"{KEPT_INPUTS}/{file.sha256}") == file.size:
                    tally.reused += 1
                else:
                    run.store.folder.write(path, _content(file))
                    sizes[path], tally.computed = file.size, tally.computed + 1
            lines: list[Listed] = [
                {"path": f.name, "sha256": f.sha256, "bytes": f.size} for f in single
            ]
            lines += [{"path": under} | _bundle(run, bundle, sizes) for bundle in bundles]
            inputs += [line | {"role": role, "under": under} for line in lines]
        return inputs


def requested_files(run: Run) -> list[tuple[str, str, list[InputFile]]]:
    """Each path in the study, its role, and the files that it led to."""
    files = run.study.files
    roles = {run.study.file_name: "study"}
    roles |= {files.request_for(path): "hazard" for path in run.settings.hazard.files}
    return [(path, roles.get(path, "assets"), own) for path, own in sorted(files.listed.items())]


def _bundle(run: Run, files: Sequence[InputFile], sizes: Mapping[str, int]) -> Listed:
    key, tally = make_key([(file.name, file.sha256) for file in files]), run.tallies["inputs"]
    note = run.store.recall("bundles", key)
    if isinstance(note, list) and sizes.get(f"{KEPT_INPUTS}/{note[0]}") == note[1]:
        tally.reused += len(files)
    else:
        data = bundle_of(files, list(map(_content, files)))
        run.store.folder.write(f"{KEPT_INPUTS}/{sha256(data)}", data)
        run.store.note("bundles", key, note := [sha256(data), len(data)])
        tally.computed += len(files)
    return {"sha256": note[0], "bytes": note[1], "files": len(files)}


def _content(file: InputFile) -> bytes:
    data = file.path.read_bytes() if file.path.is_file() else b""
    if sha256(data) != file.sha256:
        message = Message("file-changed", "changed while it was being read; run again")
        raise InputError.at(message, file.name)
    return data
