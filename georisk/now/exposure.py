"""Read the exposure of a finished run, with what an estimate after an earthquake needs of it."""

import numpy as np
import pandas as pd

from georisk.core.language import Message
from georisk.core.mesh import is_mesh_code, mesh_centres
from georisk.core.perils import Peril
from georisk.core.problems import Problems, some_names
from georisk.core.rows import AS_IS
from georisk.models.registry import KINDS
from georisk.results.stored import StoredRun
from georisk.scenarios.exposure import ASSET_COLUMNS, Exposure
from georisk.site.conversion import SiteSettings


def read_exposure(
    run: StoredRun, settings: SiteSettings, ground: pd.DataFrame, problems: Problems
) -> Exposure:
    """Return the seismic assets that have a position, and warn of all the others.

    Each also has `shared_log_sd`: the uncertainty of its capacity that is common to its kind.
    """
    sites = run.frame("sites")
    rain_only = (sites["option"] == AS_IS) & sites["measure"].isin(Peril.RAIN.measures)
    if rain_only.any():
        problems.warn(
            Message(
                "quake-not-modelled",
                "{count:,} asset(s), such as slopes, are judged on rain alone and are not in this "
                "estimate; they may need inspection too",
                count=rain_only.sum(),
            )
        )
    exposure = Exposure.of(sites, _register_rows(run), ground, settings)
    assets = _with_positions(exposure.assets, problems)
    return Exposure(assets.assign(shared_log_sd=_shared_log_sd(run, assets["asset_id"])))


def _register_rows(run: StoredRun) -> pd.DataFrame:
    """Return the rows of every kind, with the columns that any rule of inspection tests."""
    tested = {rule.column for kind in KINDS.values() for rule in kind.extras.inspections} - {""}
    columns = ["asset_id", "option", "name", *ASSET_COLUMNS, *sorted(tested)]
    by_kind = [run.frame(f"rows:{kind}", columns).assign(kind=kind) for kind in KINDS]
    rows = pd.concat([rows for rows in by_kind if len(rows)])
    return rows.reindex(columns=[*columns, "kind"]).astype({"name": "str"})


def _with_positions(assets: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Put an asset that names only a mesh in its middle, and drop those still unplaced."""
    hazard_ids = assets["hazard_id"][assets["lat"].isna()]
    meshes = hazard_ids[np.array([is_mesh_code(code) for code in hazard_ids], dtype=bool)]
    assets.loc[meshes.index, "lat"], assets.loc[meshes.index, "lon"] = mesh_centres(meshes)
    unplaced = assets["asset_id"][assets["lat"].isna()]
    if len(unplaced):
        problems.warn(
            Message(
                "quake-asset-unplaced",
                "{count:,} asset(s) have no position, and are not in this estimate: {assets}",
                count=len(unplaced),
                assets=some_names(unplaced, 3),
            )
        )
    return assets.dropna(subset="lat").reset_index(drop=True)


def _shared_log_sd(run: StoredRun, asset_ids: pd.Series) -> np.ndarray:
    columns = ["asset_id", "capacity_log_sd", "capacity_shared"]
    uncertainty = run.frame("doubts").reindex(columns=columns).set_index("asset_id")
    uncertainty = uncertainty.astype(float).reindex(asset_ids).fillna(0)
    return np.asarray(uncertainty["capacity_log_sd"] * uncertainty["capacity_shared"] ** 0.5)
