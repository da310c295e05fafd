"""One fetch: the assets that it is for, and the folder that it fills."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from itertools import chain
from pathlib import Path

import pandas as pd

from georisk.acquire.replies import Replies
from georisk.acquire.service import USUAL, FetchError, Manner, OutageError, Outcome, Service
from georisk.acquire.status import failed_addresses, fetch_folder, forget_service, record_outcome
from georisk.core.language import Message
from georisk.core.problems import InputError, Problems, RunError
from georisk.hazard.sources import read_hazard
from georisk.results.latest import latest_run
from georisk.site.locate import PLACING_COLUMNS
from georisk.store.folder import Folder
from georisk.store.lock import locked
from georisk.study.assets import read_register
from georisk.study.load import Study, open_study, results_address
from georisk.study.upkeep import FetchSettings
from georisk.tables.files import SourceFile, StudyFiles, is_clutter

API_FOLDER, BULK_FOLDER, JMA_FOLDER = "jshis", "jshis-bulk", "jma"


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
    def __init__(
        self, study: Study, advanced: Callable[[int, int], None], results: Folder, manner: Manner
    ) -> None:
        super().__init__(fetch_folder(study), study.settings.fetch)
        self.study, self._advanced, self._results, self._manner = study, advanced, results, manner
        self._root, self._replies = Path(self.folder.address), Replies(self.folder)
        study.files.digests(study.settings.hazard.files)  # as they are before anything is read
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

    def write(self, path: str, data: bytes, outcome: Outcome) -> None:
        if not self._manner.dry_run:
            super().write(path, data, outcome)

    def remove(self, path: str) -> None:
        if not self._manner.dry_run:
            self.folder.remove(path)

    def hazard(self, *passed_over: str) -> dict[str, pd.DataFrame]:
        """What the study has, apart from these subfolders of what was fetched."""
        # Problems in these files are for `check` and `run` to report.
        problems, own = Problems(), {(self._root / name).resolve() for name in passed_over}
        with closing(_FilesOutside(self.study.files.folder, own)) as files:
            expanded = list(chain(*problems.each(files.expand, self.study.settings.hazard.files)))
            cells = frozenset(self.rows["mesh"].dropna())
            return read_hazard(expanded, cells, self.study.settings.hazard, problems)

    def losses_yen(self) -> pd.Series:
        """Of each row, in the last run. Without one, all count alike."""
        with suppress(RunError):
            if run := latest_run(self._results):
                ranking = run.frame("ranking", ["asset_id", "annual_loss_yen"]).set_index(
                    "asset_id"
                )
                return self.rows["asset_id"].map(ranking["annual_loss_yen"]).fillna(0)
        return pd.Series(1.0, self.rows.index)

    @contextmanager
    def asking(self, name: str, *, needed: bool) -> Iterator[Service]:
        """A failure ends the block, and is in the service's outcome."""
        before = failed_addresses(self.folder, name)
        with closing(Service(name, self.settings, self._replies, self._manner, before)) as service:
            whole = False
            with suppress(FetchError, OutageError):
                yield service
                whole = True
            failed = [url for url in service.failed if url in service.wanted or not whole]
            if not needed and not self._manner.dry_run:
                forget_service(self.folder, name)
            elif not self._manner.dry_run:
                record_outcome(
                    self.folder, name, next(iter(service.outcome.failures), None), failed
                )

    def advanced(self, done: int, total: int) -> None:
        self._advanced(done, total)


class _FilesOutside(StudyFiles):
    def __init__(self, folder: Path, passed_over: set[Path]) -> None:
        super().__init__(folder)
        self._passed_over = passed_over

    def find(self, request: str) -> list[tuple[str, Path]]:
        found = super().find(request)
        own = {p for p in {path.parent for _, path in found} if p.resolve() in self._passed_over}
        return [(name, path) for name, path in found if path.parent not in own]


@contextmanager
def open_job(
    path: str | os.PathLike[str],
    advanced: Callable[[int, int], None] = lambda done, total: None,
    lock: Callable[[Folder], AbstractContextManager[None]] = locked,
    out: str | None = None,
    manner: Manner = USUAL,
) -> Iterator[Job]:
    study = study_to_fetch(path)
    with closing(study.files), nullcontext() if manner.dry_run else lock(fetch_folder(study)):
        yield Job(study, advanced, Folder(results_address(path, out)), manner)


@contextmanager
def as_files(name: str, reply: bytes) -> Iterator[list[SourceFile]]:
    """So that the readers that a run uses are the ones to accept it."""
    with tempfile.TemporaryDirectory(prefix="georisk-") as folder:
        Path(folder, name).write_bytes(reply)
        with closing(StudyFiles(Path(folder))) as files:
            yield files.expand(name)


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
