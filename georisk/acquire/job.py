"""One fetch: the assets that it is for, and the folder that it fills."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from itertools import chain
from pathlib import Path

import pandas as pd

from georisk.acquire.replies import Replies
from georisk.acquire.service import (
    DEFAULT_OPTIONS,
    FetchError,
    FetchOptions,
    OutageError,
    Outcome,
    Service,
)
from georisk.acquire.status import failed_addresses, fetch_folder, forget_service, record_outcome
from georisk.core.language import Message
from georisk.core.perils import Peril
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

# Subfolders of the folder that a fetch fills.
API_FOLDER = "jshis"
BULK_FOLDER = "jshis-bulk"
JMA_FOLDER = "jma"

ProgressCallback = Callable[[int, int], None]  # takes the count that is done, and the total


class Destination:
    """A folder to fetch into."""

    def __init__(self, folder: Folder, settings: FetchSettings) -> None:
        self.folder = folder
        self.settings = settings

    def show_progress(self, done: int, total: int) -> None:
        """Do nothing, since only a `Job` has anyone watching."""

    def write(self, path: str, data: bytes, outcome: Outcome) -> None:
        """Write a file and list it in the outcome. An unchanged one is left, to set off no run."""
        if self.folder.read(path) != data:
            self.folder.write(path, data, durable=True)
            if path not in outcome.written:
                outcome.written.append(path)


class Job(Destination):
    """One fetch for a study. `rows` places its assets, and `errors` are those of its registers."""

    def __init__(
        self, study: Study, on_progress: ProgressCallback, results: Folder, options: FetchOptions
    ) -> None:
        super().__init__(fetch_folder(study), study.settings.fetch)
        self.study = study
        self._on_progress = on_progress
        self._results = results
        self._options = options
        self._replies = Replies(self.folder)
        study.files.digests(study.settings.hazard.files)  # as they are before anything is read
        problems = Problems()
        self.rows = _read_asset_places(study, problems)
        self.errors = problems.errors
        if self.rows.empty:
            problems.raise_errors()
            raise InputError.at(
                Message("nothing-to-fetch", "there is no asset to fetch for"),
                study.file_name,
                column="assets",
            )

    def show_progress(self, done: int, total: int) -> None:
        self._on_progress(done, total)

    def write(self, path: str, data: bytes, outcome: Outcome) -> None:
        if not self._options.dry_run:
            super().write(path, data, outcome)

    def remove(self, path: str) -> None:
        if not self._options.dry_run:
            self.folder.remove(path)

    def rows_exposed_to(self, peril: Peril) -> pd.DataFrame:
        return self.rows[self.rows["measure"].isin(peril.measures)]

    def hazard_outside(self, *subfolders: str) -> dict[str, pd.DataFrame]:
        """Return the study's hazard tables, read without these subfolders of what was fetched."""
        settings = self.study.settings.hazard
        problems = Problems()  # they are for `check` and `run` to report
        excluded = {Path(self.folder.address, name).resolve() for name in subfolders}
        with closing(_FilesOutside(self.study.files.folder, excluded)) as files:
            hazard_files = list(chain.from_iterable(problems.each(files.expand, settings.files)))
            cells = frozenset(self.rows["mesh"].dropna())
            return read_hazard(hazard_files, cells, settings, problems)

    def annual_losses_yen(self) -> pd.Series:
        """Return each row's annual loss in the last run. Without a run, all rows count alike."""
        with suppress(RunError):
            if run := latest_run(self._results):
                ranking = run.frame("ranking", ["asset_id", "annual_loss_yen"])
                loss_by_asset = ranking.set_index("asset_id")["annual_loss_yen"]
                return self.rows["asset_id"].map(loss_by_asset).fillna(0)
        return pd.Series(1.0, self.rows.index)

    @contextmanager
    def open_service(self, name: str, *, needed: bool) -> Iterator[Service]:
        """Yield a client of the named service, and afterwards record how the fetch ended.

        A failure ends the block without raising, and is listed in the service's outcome.
        """
        failed_before = failed_addresses(self.folder, name)
        service = Service(name, self.settings, self._replies, self._options, failed_before)
        finished = False
        with closing(service), suppress(FetchError, OutageError):
            yield service
            finished = True
        if self._options.dry_run:
            return
        if not needed:
            forget_service(self.folder, name)
            return
        # Only a finished fetch shows which of the failing addresses are no longer wanted.
        failed = [url for url in service.failed_urls if url in service.wanted_urls or not finished]
        first_failure = next(iter(service.outcome.failures), None)
        record_outcome(self.folder, name, first_failure, failed)


def _read_asset_places(study: Study, problems: Problems) -> pd.DataFrame:
    """Return the rows of every register, with only the columns that place an asset."""
    tables = []
    for kind in study.kinds():
        register = read_register(kind, study.files, problems)
        if register and len(register.rows):
            tables.append(register.rows.reindex(columns=PLACING_COLUMNS))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


class _FilesOutside(StudyFiles):
    """A study's files, apart from those in certain folders."""

    def __init__(self, folder: Path, excluded_folders: set[Path]) -> None:
        super().__init__(folder)
        self._excluded_folders = excluded_folders

    def find(self, request: str) -> list[tuple[str, Path]]:
        files = super().find(request)
        folders = {path.parent for _, path in files}
        excluded = {folder for folder in folders if folder.resolve() in self._excluded_folders}
        return [(name, path) for name, path in files if path.parent not in excluded]


@contextmanager
def open_job(
    path: str | os.PathLike[str],
    on_progress: ProgressCallback = lambda done, total: None,
    lock: Callable[[Folder], AbstractContextManager[None]] = locked,
    out: str | None = None,
    options: FetchOptions = DEFAULT_OPTIONS,
) -> Iterator[Job]:
    """Yield a fetch for a study, holding the lock of its folder unless it is a dry run."""
    study = study_to_fetch(path)
    with closing(study.files), nullcontext() if options.dry_run else lock(fetch_folder(study)):
        yield Job(study, on_progress, Folder(results_address(path, out)), options)


@contextmanager
def as_files(name: str, reply: bytes) -> Iterator[list[SourceFile]]:
    """Yield a reply as temporary files, unpacked, so that a run's own readers can check it."""
    with tempfile.TemporaryDirectory(prefix="georisk-") as folder:
        Path(folder, name).write_bytes(reply)
        with closing(StudyFiles(Path(folder))) as files:
            yield files.expand(name)


def study_to_fetch(path: str | os.PathLike[str]) -> Study:
    """Open a study, and raise `InputError` unless its settings are fit for a fetch."""
    study = open_study(path)
    if study.problems:  # a mistyped address would otherwise fall back to the live service
        raise InputError(study.problems)
    if not _reads_its_fetch_folder(study):
        raise InputError.at(
            Message(
                "fetch-folder-unread",
                'what is fetched into "{folder}" would not be read; add that folder to '
                "hazard.files",
                folder=study.settings.fetch.folder,
            ),
            study.file_name,
            column="fetch.folder",
        )
    return study


def _reads_its_fetch_folder(study: Study) -> bool:
    """Return whether the fetch's folder lies within `hazard.files`, and is not hidden there."""
    target = Path(fetch_folder(study).address).resolve()
    roots = [
        (study.files.folder / study.files.request_for(path)).resolve()
        for path in study.settings.hazard.files
    ]
    return any(
        target.is_relative_to(root) and not is_clutter(f"{target.relative_to(root).as_posix()}/")
        for root in roots
    )
