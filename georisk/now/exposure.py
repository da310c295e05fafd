"""The assets of a run that earthquakes can damage, and what each level of shaking does to them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.arrays import Floats, Indices, Singles
from georisk.core.language import Message
from georisk.core.mesh import is_mesh_code, mesh_centres
from georisk.core.problems import Problems, some_names
from georisk.core.rows import AS_IS
from georisk.core.schema import curves_array
from georisk.core.workers import in_threads
from georisk.loss.curves import compute_loss
from georisk.loss.fragility import read_fragility
from georisk.models.registry import KINDS
from georisk.results.stored import StoredRun
from georisk.scenarios.event_set import MEASURES
from georisk.scenarios.exposure import ASSET_COLUMNS
from georisk.site.conversion import SiteSettings, from_surface_pgv
from georisk.site.locate import amplification_at
from georisk.store import parquet

_LOSS_COLUMNS = ("asset_id", "option", "damage", "failure", "mean_yen")


class Steps(NamedTuple):
    """The curves of some assets, as what each adds on passing each level."""

    assets: Indices
    log_levels: Floats  # at which the steps are
    sizes: Singles  # [asset, curve, level]: of damage, of failure, and of the loss


@dataclass(frozen=True)
class Exposure:
    assets: pd.DataFrame  # `arv` is NaN where the ground is not known
    steps: list[Steps]
    left_out: Problems


def read_exposure(run: StoredRun, settings: SiteSettings, ground: pd.DataFrame) -> Exposure:
    sites, problems = run.frame("sites"), Problems()
    sites = sites[sites["option"] == AS_IS].drop(columns=["avs30_m_s", "option"])
    shaken = sites["measure"].isin(MEASURES)
    if count := (~shaken).sum():
        problems.warn(
            Message(
                "quake-not-modelled",
                "{count:,} asset(s), such as slopes, are judged on rain alone and are not in this "
                "estimate; they may need inspection too",
                count=count,
            )
        )
    assets = _placed(sites[shaken].merge(_described(run), on="asset_id"), problems)
    scale, exponent, log_sd = from_surface_pgv(assets, settings)
    doubts = run.frame("doubts").reindex(columns=["asset_id", "capacity_log_sd", "capacity_shared"])
    doubts = doubts.set_index("asset_id").astype(float).reindex(assets["asset_id"]).fillna(0)
    assets = assets.assign(
        arv=amplification_at(assets, ground, settings),
        log_scale=np.log(scale),
        exponent=exponent,
        conversion_log_sd=log_sd,
        shared_log_sd=(doubts["capacity_log_sd"] * doubts["capacity_shared"] ** 0.5).to_numpy(),
    )
    return Exposure(assets, _steps(run, assets), problems)


def _described(run: StoredRun) -> pd.DataFrame:
    tested = {rule.column for kind in KINDS.values() for rule in kind.extras.inspections} - {""}
    columns = ["asset_id", "option", "name", *ASSET_COLUMNS, *sorted(tested)]
    kinds = [run.frame(f"rows:{kind}", columns).assign(kind=kind) for kind in KINDS]
    rows = pd.concat([rows for rows in kinds if len(rows)]).reindex(columns=[*columns, "kind"])
    rows = rows[rows["option"] == AS_IS]
    return rows.astype({"name": "str", "group": "str", "lat": float, "lon": float})


def _placed(assets: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """An asset that names a mesh in place of a position stands in the middle of it."""
    meshes = assets["hazard_id"][assets["lat"].isna()]
    meshes = meshes[np.array([is_mesh_code(code) for code in meshes], dtype=bool)]
    assets.loc[meshes.index, "lat"], assets.loc[meshes.index, "lon"] = mesh_centres(meshes)
    if len(lost := assets["asset_id"][assets["lat"].isna()]):
        problems.warn(
            Message(
                "quake-asset-unplaced",
                "{count:,} asset(s) have no position, and are not in this estimate: {assets}",
                count=len(lost),
                assets=some_names(lost, 3),
            )
        )
    return assets.dropna(subset="lat").reset_index(drop=True)


def _steps(run: StoredRun, assets: pd.DataFrame) -> list[Steps]:
    number = {asset_id: row for row, asset_id in enumerate(assets["asset_id"].tolist())}

    def wanted(table: pa.Table) -> tuple[Indices, pa.Table]:
        table = table.filter(pc.equal(table["option"], AS_IS))
        rows = np.array([number.get(name, -1) for name in table["asset_id"].to_pylist()], int)
        return rows[rows >= 0], table.filter(rows >= 0)

    def of_loss(data: bytes) -> Steps | None:
        if parquet.about(parquet.decode(data, []))["measure"] not in MEASURES:
            return None
        rows, table = wanted(parquet.decode(data, _LOSS_COLUMNS))
        if not len(rows) or "damage" not in table.column_names:
            return None
        levels = np.array(parquet.about(table)["levels"])
        curves = (curves_array(table[name], -1, len(levels)) for name in _LOSS_COLUMNS[2:])
        return _as_steps(rows, levels, *(each.mean(axis=1) for each in curves))

    if (steps := list(filter(None, in_threads(of_loss, run.files("loss"))))) or assets.empty:
        return steps
    # Format 1 need not hold the chance of damage, which then comes from the stored fragility.
    described = pd.concat(run.frame(f"rows:{kind}") for kind in assets["kind"].unique())
    described = described[described["option"] == AS_IS].set_index("asset_id")
    for rows, table in map(wanted, run.parts("fragility")):
        if len(rows):
            levels = np.array(parquet.about(table)["levels"])
            own = described.loc[assets["asset_id"].iloc[rows]]
            loss = compute_loss(own, read_fragility(table), levels)
            curves = loss.damage, loss.failure, loss.mean_yen.mean(axis=1)
            steps.append(_as_steps(rows, levels, *curves))
    return steps


def _as_steps(assets: Indices, levels: Floats, *curves: Floats) -> Steps:
    logs = np.log(levels)
    middles = np.append(logs[0], (logs[:-1] + logs[1:]) / 2)
    return Steps(assets, middles, np.diff(np.stack(curves, axis=1), prepend=0).astype(np.float32))
