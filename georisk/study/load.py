"""Open a study.toml."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import chain
from os import PathLike, fspath
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from georisk.core import limits
from georisk.core.language import Message
from georisk.core.problems import InputError, Problem
from georisk.core.settings import Settings, validation_problems
from georisk.models import uncertainty
from georisk.models.registry import KINDS
from georisk.store.folder import Folder
from georisk.study.basis import with_basis
from georisk.study.rules import StandardOption
from georisk.study.settings import CommonSettings, StudySettings
from georisk.tables.files import StudyFiles
from georisk.tables.source import Source
from georisk.tables.text import parse_toml


@dataclass(frozen=True)
class KindStudy:
    """All that a study says of one kind."""

    kind: str
    file_name: str
    sources: Mapping[str, list[Source]]  # by key under [assets]
    settings: Settings
    defaults: Settings  # of its basis
    rules: list[StandardOption]
    gazetteer: list[Source]
    address_log_sd: float

    @property
    def paths(self) -> set[str]:
        """Return the paths of the tables that the study names for this kind."""
        sources = [*self.gazetteer, *chain.from_iterable(self.sources.values())]
        joins = [join for source in sources for join in source.join]
        return {source.file for source in sources} | {join.file for join in joins}


@dataclass(frozen=True)
class Study:
    """A study's settings, and the way to its files."""

    file_name: str
    settings: CommonSettings
    files: StudyFiles
    # Keys with errors took their defaults, so that the tables could be checked as well.
    problems: list[Problem]

    def kinds(self) -> list[KindStudy]:
        """Return what the study says of each kind that it has a register of."""
        return [self.of_kind(name) for name in KINDS if self.settings.sources(name)]

    def of_kind(self, name: str) -> KindStudy:
        keys = (name, "options", *KINDS[name].extras.inputs, *uncertainty.INPUTS)
        sources = {key: self.settings.sources(key) for key in keys}
        settings = self.settings.of_kind(name)
        defaults = self.settings.defaults().of_kind(name)
        rules = [rule for rule in self.settings.standard_options if rule.kind == name]
        around = self.settings.surroundings
        return KindStudy(
            name,
            self.file_name,
            sources,
            settings,
            defaults,
            rules,
            around.addresses,
            around.address_log_sd,
        )


def study_path(path: str | PathLike[str]) -> Path:
    """Return the path of a study's file. A folder stands for the study.toml in it."""
    named = Path(path).expanduser().absolute()
    file = named / "study.toml" if named.is_dir() else named
    if not file.is_file():
        raise InputError.at(
            Message("study-not-found", "no such study file; `georisk init DIR` writes an example"),
            str(file),
        )
    return file


def results_address(study: str | PathLike[str], out: str | PathLike[str] | None) -> str:
    """Return where a study's results go: `out`, or else `results` beside the study."""
    return Folder(study_path(study).parent / "results" if out is None else fspath(out)).address


def open_study(path: str | PathLike[str]) -> Study:
    file = study_path(path)
    return read_study(file.name, StudyFiles(file.parent))


def read_study(file_name: str, files: StudyFiles) -> Study:
    """Return the study. A bad key is noted and takes its default, so that checking can go on."""
    data = parse_toml(files.file(file_name).read_bytes(limits.TOML_BYTES), file_name)
    data.setdefault("name", files.folder.resolve().name)
    problems: list[Problem] = []
    while True:
        try:
            return Study(file_name, StudySettings.model_validate(with_basis(data)), files, problems)
        except ValidationError as error:
            problems += validation_problems(error, file_name, _keys_at)
            removed = [
                _remove(data, detail["loc"], detail["type"] == "missing")
                for detail in error.errors()
            ]
            if not any(removed):
                raise InputError(dict.fromkeys(problems)) from None


def _remove(data: dict[str, Any], location: tuple[int | str, ...], missing: bool) -> bool:
    """Remove a bad key, or the table that lacks a key, and return whether it was there."""
    path = location[:-1] if missing else location
    for depth, key in enumerate(map(str, path), 1):
        if key not in data:
            return False  # gone with an earlier error
        if depth == len(path) or not isinstance(data[key], dict):
            del data[key]
            return True
        data = data[key]
    return False


def _keys_at(path: list[str]) -> Iterable[str]:
    """Return the keys that a study may have in the section at this path."""
    model: Any = StudySettings
    for key in path:
        if key.isdigit():  # the place of a table in a list
            model = next(filter(_is_section, get_args(model)), model)
        elif _is_section(model):
            model = model.model_fields[key].annotation if key in model.model_fields else None
        else:  # a table or list of sections, under names of the user's
            model = next(filter(_is_section, get_args(model)), None)
    return list(model.model_fields) if _is_section(model) else ()


def _is_section(model: object) -> bool:
    return isinstance(model, type) and issubclass(model, BaseModel)
