"""`Results`: the tables of one run, by name."""

from collections.abc import Iterable, Iterator
from functools import cache, cached_property
from os import PathLike
from typing import Any

import pandas as pd

from georisk.core.collector import collector_paused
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

_KIND_VIEWS = {
    view.schema.name: (kind.name, view)
    for kind in KINDS.values()
    for view in kind.extras.kind_views
}


class Results:
    """One whole run. It stays the same while later runs are published."""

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
        """A table, for all assets or just these. It is empty if the study has nothing for it."""
        if asset_ids is None:
            return read_table(self._stored, name)
        ids = [asset_ids] if isinstance(asset_ids, str) else list(asset_ids)
        return read_table(with_assets(self._stored, ids), name)

    def __repr__(self) -> str:
        return f"<georisk results {self.run_id} in {self._stored.folder.address}>"


def open_stored(out: str | PathLike[str], run_id: str | None = None) -> StoredRun:
    folder = Folder(out)
    return StoredRun(folder, read_manifest(folder, run_id))


def with_assets(run: StoredRun, asset_ids: list[str]) -> StoredRun:
    """The run narrowed to assets that it must have ranked."""
    narrowed = run.only(asset_ids)
    if unknown := sorted(set(asset_ids) - set(read_table(narrowed, "ranking")["asset_id"])):
        hint = suggestion(unknown[0], read_table(run, "ranking")["asset_id"].head(5000))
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
    if name not in SCHEMAS:
        raise InputError.at(
            Message(
                "table-unknown",
                'there is no table "{name}"{hint}',
                name=name,
                hint=suggestion(name, SCHEMAS),
            )
        )
    schema = SCHEMAS[name]
    if name in BY_LEVEL:
        frames = [frame[list(schema.columns)] for frame in BY_LEVEL[name](run)]
    elif name in _KIND_VIEWS:
        frames = list(_kind_view(run, *_KIND_VIEWS[name]))
    elif owners := _views(name):
        frames = [
            schema.conform(frame.assign(asset_id=asset.rows["asset_id"].iloc[0])).to_pandas()
            for kind, asset in asset_results(run, list(owners))
            if len(frame := owners[kind].compute(asset))
        ]
    else:
        if (stored := run.frame(name)).columns.empty:
            return schema.empty()
        # Columns added since the run was stored are blank.
        added = schema.empty().drop(columns=stored.columns, errors="ignore").reindex(stored.index)
        return stored.drop(columns="geometry", errors="ignore").join(added)
    if not frames:
        return schema.empty()
    frame = pd.concat(frames, ignore_index=True)
    by_asset = "asset_id" in frame
    return frame.sort_values("asset_id", kind="stable", ignore_index=True) if by_asset else frame


def _kind_view(run: StoredRun, kind: str, view: KindView) -> Iterator[pd.DataFrame]:
    rows, sites = run.frame(f"rows:{kind}"), run.frame("sites")
    if len(rows):
        ranked = rows.merge(sites.loc[sites["option"] == AS_IS, ["asset_id", "option"]])
        settings = StudySettings.model_validate(run.manifest["settings"]).of_kind(kind)
        yield view.schema.conform(view.compute(ranked, settings)).to_pandas()


def asset_results(
    run: StoredRun, kinds: Iterable[str] = KINDS
) -> Iterator[tuple[str, AssetResult]]:
    """Kind and result of each ranked asset. Narrow a large run first."""
    sites = run.frame("sites")
    if run.asset_ids is None:
        run = run.only(sites["asset_id"].unique().tolist())  # so that files are read once
    settings = StudySettings.model_validate(run.manifest["settings"])
    for kind in kinds:
        if (rows := run.frame(f"rows:{kind}")).empty:
            continue
        for asset_id, own in rows.merge(sites[["asset_id", "option"]]).groupby("asset_id"):
            job = settings.job(kind, own["measure"].iloc[0], own["states"].iloc[0])
            yield kind, _asset(run.only([asset_id]), own.reset_index(drop=True), job)


def _asset(run: StoredRun, rows: pd.DataFrame, job: Job) -> AssetResult:
    @cache
    def table(name: str) -> pd.DataFrame:
        if view := next(iter(_views(name).values()), None):
            frame = view.compute(asset).assign(asset_id=rows["asset_id"].iloc[0])
            return SCHEMAS[name].conform(frame).to_pandas()
        return read_table(run, name)

    @cache
    def hazard(option: str) -> SiteCurves:
        sites = run.frame("sites")
        return SiteCurves.build(sites[sites["option"] == option], run.frame("curves"))

    def level_at(return_period_years: float) -> float:
        return float(hazard(AS_IS).level_at(return_rate(return_period_years))[0])

    asset = AssetResult(rows, job, level_at, table, hazard, run.manifest["settings"], run.parts)
    return asset


def _views(name: str) -> dict[str, View]:
    """The view of this name, by the kinds that have it."""
    return {
        kind.name: view
        for kind in KINDS.values()
        for view in (*assets.VIEWS, *kind.extras.views)
        if view.schema.name == name
    }


@collector_paused()
def read_problems(run: StoredRun) -> list[Problem]:
    return [stored_problem(row) for table in run.parts("problems") for row in table.to_pylist()]
