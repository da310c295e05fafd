"""One fetch: the assets that it is for, and the folder that it fills."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import chain
from pathlib import Path

import pandas as pd

from georisk.acquire.replies import Replies
from georisk.acquire.service import FetchError, OutageError, Outcome, Service
from georisk.acquire.status import fetch_folder, record_outcome
from georisk.core.language import Message
from georisk.core.problems import InputError, Problems
from georisk.hazard.sources import read_hazard
from georisk.site.locate import PLACING_COLUMNS
from georisk.store.folder import Folder
from georisk.store.lock import locked
from georisk.study.assets import read_register
from georisk.study.load import Study, open_study
from georisk.study.upkeep import FetchSettings
from georisk.tables.files import StudyFiles, is_clutter


class Destination:
    """A folder to fetch into."""

    def __init__(self, folder: Folder, settings: FetchSettings) -> None:
        self.folder, self.settings = folder, settings

    def advanced(self, done: int, total: int) -> None: ...

    def write(self, path: str, data: bytes, outcome: Outcome) -> None:
        """A file that would not change is left alone, so that it sets off no run."""
        if self.folder.read(path) != data:
            self.folder.write(path, data, durable=True)
            if path not in outcome.written:
                outcome.written.append(path)


class Job(Destination):
    def __init__(self, study: Study, advanced: Callable[[int, int], None]) -> None:
        super().__init__(fetch_folder(study), study.settings.fetch)
        self.study, self._advanced = study, advanced
        self._root, self._replies = Path(self.folder.address), Replies(self.folder)
        problems = Problems()
        registers = (read_register(kind, study.files, problems) for kind in study.kinds())
        rows = [r.rows.reindex(columns=PLACING_COLUMNS) for r in registers if r and len(r.rows)]
        self.rows = pd.concat(rows, ignore_index=True) if rows else pd.DataFrame()
        self.errors = problems.errors
        if self.rows.empty:
            none = InputError.at(
                Message("nothing-to-fetch", "there is no asset to fetch for"),
                study.file_name,
                column="assets",
            )
            raise InputError(self.errors) if self.errors else none

    def hazard(self, passed_over: str) -> dict[str, pd.DataFrame]:
        """What the study has, apart from one subfolder of what was fetched."""
        # Problems in these files are for `check` and `run` to report.
        problems, own = Problems(), (self._root / passed_over).resolve()
        with closing(StudyFiles(self.study.files.folder)) as files:
            expanded = problems.each(files.expand, self.study.settings.hazard.files)
            others = [file for file in chain(*expanded) if file.path.parent.resolve() != own]
            cells = frozenset(self.rows["mesh"].dropna())
            return read_hazard(others, cells, self.study.settings.hazard, problems)

    @contextmanager
    def asking(self, name: str) -> Iterator[Service]:
        """A failure ends the block, and is in the service's outcome."""
        with closing(Service(name, self.settings, self._replies)) as service:
            with suppress(FetchError, OutageError):
                yield service
            failures = service.outcome.failures
            record_outcome(self.folder, name, failures[0] if failures else None)

    def advanced(self, done: int, total: int) -> None:
        self._advanced(done, total)


@contextmanager
def open_job(
    path: str | os.PathLike[str],
    advanced: Callable[[int, int], None] = lambda done, total: None,
    waiting: Callable[[], None] = lambda: None,
) -> Iterator[Job]:
    study = study_to_fetch(path)
    with closing(study.files), locked(fetch_folder(study), waiting):
        yield Job(study, advanced)


def study_to_fetch(path: str | os.PathLike[str]) -> Study:
    study = open_study(path)
    if study.problems:  # a mistyped address would otherwise fall back to the live service
        raise InputError(study.problems)
    target = Path(fetch_folder(study).address).resolve()
    roots = [
        (study.files.folder / study.files.request_for(path)).resolve()
        for path in study.settings.hazard.files
    ]
    if not any(
        target.is_relative_to(root) and not is_clutter(f"{target.relative_to(root).as_posix()}/")
        for root in roots
    ):
        folder = study.settings.fetch.folder
        raise InputError.at(
            Message(
                "fetch-folder-unread",
                'what is fetched into "{folder}" would not be read; add that folder to '
                "hazard.files",
                folder=folder,
            ),
            study.file_name,
            column="fetch.folder",
        )
    return study
