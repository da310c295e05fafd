"""`Results`: the tables of one run, by name."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property
from os import PathLike
from typing import Any

import pandas as pd
import pyarrow as pa

from georisk.core.language import Message
from georisk.core.problems import InputError, Problem, suggestion
from georisk.core.rows import AS_IS
from georisk.hazard.curves import return_rate
from georisk.loss.integrate import SiteCurves
from georisk.models.kind import AssetResult, Job, KindView, View
from georisk.models.registry import KINDS
from georisk.results import assets
from georisk.results.catalogue import BY_LEVEL, SCHEMAS
from georisk.results.stored import StoredRun, read_manifest
from georisk.store.folder import Folder
from georisk.study.disclosure import stored_problem
from georisk.study.settings import StudySettings

_ROW_NAME = ["asset_id", "option"]
_SUGGESTED_AMONG = 5000  # the top assets, one of which a mistyped id may mean
_KIND_VIEWS = {
    view.schema.name: (kind.name, view)
    for kind in KINDS.values()
    for view in kind.extras.kind_views
}


class Results:
    """The results of one whole run, which stay the same while later runs are published."""

    def __init__(self, stored: StoredRun) -> None:
        self._stored = stored

    @property
    def run_id(self) -> str:
        return str(self._stored.manifest["run_id"])

    @cached_property
    def manifest(self) -> dict[str, Any]:
        return self._stored.manifest | {"inputs": self._stored.inputs}

    @property
    def table_names(self) -> list[str]:
        return list(SCHEMAS)

    def table(self, name: str, asset_ids: Iterable[str] | None = None) -> pd.DataFrame:
        """Return a table, for all assets or just these. It is empty if the study has no rows."""
        if asset_ids is None:
            return read_table(self._stored, name)
        ids = [asset_ids] if isinstance(asset_ids, str) else list(asset_ids)
        return read_table(with_assets(self._stored, ids), name)

    def __repr__(self) -> str:
        return f"<georisk results {self.run_id} in {self._stored.folder.address}>"


def open_stored(out: str | PathLike[str], run_id: str | None = None) -> StoredRun:
    """Open a run of a results folder, by default the latest."""
    folder = Folder(out)
    return StoredRun(folder, read_manifest(folder, run_id))


def with_assets(run: StoredRun, asset_ids: list[str]) -> StoredRun:
    """Return the run narrowed to some assets, or raise `InputError` if it did not rank one."""
    narrowed = run.only(asset_ids)
    if unknown := sorted(set(asset_ids) - set(read_table(narrowed, "ranking")["asset_id"])):
        top_ids = read_columns(run, "ranking", ["asset_id"])["asset_id"].head(_SUGGESTED_AMONG)
        hint = suggestion(unknown[0], top_ids)
        raise InputError.at(
            Message(
                "asset-not-ranked",
                'the run ranks no asset "{asset_id}"{hint}',
                asset_id=unknown[0],
                hint=hint,
            ),
            run.folder.address,
        )
    return narrowed


def read_table(run: StoredRun, name: str) -> pd.DataFrame:
    """Return any table that a run offers, whether it is stored or worked out on request."""
    if name not in SCHEMAS:
        raise InputError.at(
            Message(
                "table-unknown",
                'there is no table "{name}"{hint}',
                name=name,
                hint=suggestion(name, SCHEMAS),
            )
        )
    if name in BY_LEVEL:
        frames = [frame[list(SCHEMAS[name].columns)] for frame in BY_LEVEL[name](run)]
    elif name in _KIND_VIEWS:
        frames = list(_kind_view(run, *_KIND_VIEWS[name]))
    elif _views(name):
        frames = list(_asset_view(run, name))
    else:
        return _stored_table(run, name)
    if not frames:
        return SCHEMAS[name].empty()
    table = pd.concat(frames, ignore_index=True)
    if "asset_id" in table:
        return table.sort_values("asset_id", kind="stable", ignore_index=True)
    return table


def read_columns(run: StoredRun, name: str, columns: Sequence[str]) -> pd.DataFrame:
    """Return some columns of a stored table, without reading the others."""
    return _with_blank_columns(run.frame(name, columns), name, columns)[list(columns)]


def _stored_table(run: StoredRun, name: str) -> pd.DataFrame:
    table = run.frame(name)
    if "geometry" in table:
        del table["geometry"]
    return _with_blank_columns(table, name, list(SCHEMAS[name].columns))


def _with_blank_columns(table: pd.DataFrame, name: str, columns: Sequence[str]) -> pd.DataFrame:
    """Add those of the columns that came to this table after the run was stored."""
    if table.columns.empty:
        return SCHEMAS[name].empty()
    if absent := [column for column in columns if column not in table]:
        return table.join(SCHEMAS[name].empty()[absent].reindex(table.index))
    return table


def _kind_view(run: StoredRun, kind: str, view: KindView) -> Iterator[pd.DataFrame]:
    rows = run.frame(f"rows:{kind}")
    if len(rows):
        sites = run.frame("sites")
        ranked = rows.merge(sites.loc[sites["option"] == AS_IS, _ROW_NAME])
        settings = StudySettings.model_validate(run.manifest["settings"]).of_kind(kind)
        yield view.schema.conform(view.compute(ranked, settings)).to_pandas()


def _asset_view(run: StoredRun, name: str) -> Iterator[pd.DataFrame]:
    view_by_kind = _views(name)
    for kind, asset in asset_results(run, list(view_by_kind)):
        frame = view_by_kind[kind].compute(asset)
        if len(frame):
            frame = frame.assign(asset_id=asset.rows["asset_id"].iloc[0])
            yield SCHEMAS[name].conform(frame).to_pandas()


def asset_results(
    run: StoredRun, kinds: Iterable[str] = KINDS
) -> Iterator[tuple[str, AssetResult]]:
    """Yield the kind and the result of each ranked asset. Narrow a large run first."""
    ranked_rows = run.frame("sites", _ROW_NAME)[_ROW_NAME]
    if run.asset_ids is None:
        run = run.only(ranked_rows["asset_id"].unique().tolist())  # so that files are read once
    settings = StudySettings.model_validate(run.manifest["settings"])
    for kind in kinds:
        kind_rows = run.frame(f"rows:{kind}")
        if kind_rows.empty:
            continue
        for asset_id, rows in kind_rows.merge(ranked_rows).groupby("asset_id"):
            job = settings.job(kind, rows["measure"].iloc[0], rows["states"].iloc[0])
            yield kind, _asset(run.only([asset_id]), rows.reset_index(drop=True), job)


def _asset(run: StoredRun, rows: pd.DataFrame, job: Job) -> AssetResult:
    """Return the result of the one asset to which `run` is narrowed. Tables are read as needed."""
    asset_id = rows["asset_id"].iloc[0]

    @cache
    def table(name: str) -> pd.DataFrame:
        if view := next(iter(_views(name).values()), None):
            frame = view.compute(asset).assign(asset_id=asset_id)
            return SCHEMAS[name].conform(frame).to_pandas()
        return read_table(run, name)

    @cache
    def hazard(option: str) -> SiteCurves:
        return run.site_curves_at(pa.table({"asset_id": [asset_id], "option": [option]}))

    def level_at(return_period_years: float) -> float:
        return float(hazard(AS_IS).level_at(return_rate(return_period_years))[0])

    asset = AssetResult(rows, job, level_at, table, hazard, run.manifest["settings"], run.parts)
    return asset


def _views(name: str) -> dict[str, View]:
    """Return the view of this name, by the kinds that have it."""
    return {
        kind.name: view
        for kind in KINDS.values()
        for view in (*assets.VIEWS, *kind.extras.views)
        if view.schema.name == name
    }


def read_problems(run: StoredRun) -> list[Problem]:
    """Return every problem of a run. To show a large run's, `causes_of` is far quicker."""
    return [stored_problem(row) for table in run.parts("problems") for row in table.to_pylist()]
