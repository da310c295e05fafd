"""Which input files, settings and versions differ between two runs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from georisk.core.language import Phrase
from georisk.results.inputs import Listed, each_file
from georisk.results.stored import StoredRun

Manifest = Mapping[str, Any]


@dataclass(frozen=True)
class Differences:
    """These are the differences between the manifests of two runs."""

    hazard_files: list[str]  # added, changed or removed
    asset_files: list[str]
    settings: dict[str, tuple[Any, Any]]  # then and now, by dotted key
    code: list[str]

    @classmethod
    def between(cls, earlier: StoredRun, later: StoredRun) -> "Differences":
        same_bundles = _bundle_hashes(earlier) & _bundle_hashes(later)
        files_then = _files_outside(earlier, same_bundles)
        files_now = _files_outside(later, same_bundles)
        return cls(
            hazard_files=_changed_files(files_then, files_now, "hazard"),
            asset_files=_changed_files(files_then, files_now, "assets"),
            settings=_changed_settings(earlier.manifest, later.manifest),
            code=_changed_code(earlier.manifest, later.manifest),
        )


def _bundle_hashes(run: StoredRun) -> set[str]:
    return {listed["sha256"] for listed in run.manifest["inputs"] if "files" in listed}


def _files_outside(run: StoredRun, bundles: set[str]) -> list[Listed]:
    """Return a run's input files, but for those of some bundles, which need not be opened."""
    inputs = (listed for listed in run.manifest["inputs"] if listed["sha256"] not in bundles)
    return each_file(run.folder, inputs)


def _changed_files(files_then: list[Listed], files_now: list[Listed], role: str) -> list[str]:
    then = {(file["path"], file["sha256"]) for file in files_then if file["role"] == role}
    now = {(file["path"], file["sha256"]) for file in files_now if file["role"] == role}
    return sorted({path for path, _ in then ^ now})


def _changed_settings(before: Manifest, after: Manifest) -> dict[str, tuple[Any, Any]]:
    then = dict(_by_dotted_key(before["settings"]))
    now = dict(_by_dotted_key(after["settings"]))
    then.setdefault("analysis.basis", "papers")
    # Any other key that only one run has came with another version, which `code` reports.
    return {key: (then[key], now[key]) for key in now if key in then and then[key] != now[key]}


def _by_dotted_key(settings: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from ((f"{name}.{key}", setting) for key, setting in value.items())
        else:
            yield name, value


def _changed_code(before: Manifest, after: Manifest) -> list[str]:
    versions = [
        f"{name} {before['versions'].get(name)} → {version}"
        for name, version in after["versions"].items()
        if before["versions"].get(name) != version
    ]
    if not versions and before["source_sha256"] != after["source_sha256"]:
        return [Phrase("georisk's source differs")]
    return versions
