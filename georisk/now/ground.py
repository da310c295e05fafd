"""How much the ground amplifies at a station, from what the run knows of the ground round it."""

import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from georisk.audit.verify import KeptFiles
from georisk.core.arrays import Flags, Floats
from georisk.core.mesh import mesh_centres, mesh_codes, surface_points
from georisk.core.problems import InputError, Problems
from georisk.hazard.jshis.ground import read_ground
from georisk.hazard.jshis.layouts import layout_of
from georisk.results.stored import StoredRun
from georisk.site.conversion import amplification
from georisk.study.positions import in_japan

NEAR_KM = 50.0  # a station farther than this from every asset hardly moves an estimate
_OWN_CELL_KM, _ROUGH_POSITION_KM, _SIMILAR_GROUND_KM = 0.18, 0.7, 5.0
_MOST_POINTS = 16


class Ground:
    def __init__(
        self, run: StoredRun, cells: pd.DataFrame, assets: pd.DataFrame, relation: str
    ) -> None:
        self._run, self._cells, self._relation = run, cells, relation
        self._looked_up = set(cells["mesh"].str[:8].unique())
        self._assets = KDTree(surface_points(assets["lat"].to_numpy(), assets["lon"].to_numpy()))
        known = assets["arv"].notna().to_numpy()
        log_arv = np.log(assets["arv"].to_numpy(float)[known])
        self._of_assets = KDTree(self._assets.data[known]), log_arv
        self._of_cells = self._indexed()
        # With one value for both, a station's reading carries over unchanged to an asset.
        self.usual = float(np.exp(np.median(log_arv))) if known.any() else 1.0

    def near_assets(self, lat: Floats, lon: Floats) -> Flags:
        return np.asarray(self._assets.query(surface_points(lat, lon))[0] <= NEAR_KM)

    def amplification(self, lat: Floats, lon: Floats, avs30_m_s: Floats) -> Floats:
        """NaN where nothing is known within a few km."""
        self.look_up(lat, lon)
        # The JMA gives positions to 0.01 degrees or to a minute, which is several cells.
        rough = np.isclose(lat.round(2), lat, 0, 1e-9) | np.isclose(
            60 * lat, (60 * lat).round(), 0, 0.003
        )
        own_km = np.where(rough, _ROUGH_POSITION_KM, _OWN_CELL_KM)[:, None]
        log_arv, points = np.log(self.of_avs30(avs30_m_s)), surface_points(lat, lon)
        for within_km in (own_km, _SIMILAR_GROUND_KM):
            for tree, known in (self._of_cells, self._of_assets):
                km, nearest = tree.query(
                    points, _MOST_POINTS, distance_upper_bound=_SIMILAR_GROUND_KM
                )
                near = np.ma.array(np.append(known, 0)[nearest], mask=km > within_km)
                log_arv = np.where(np.isnan(log_arv), near.mean(axis=1).filled(np.nan), log_arv)
        return np.exp(log_arv)

    def of_avs30(self, avs30_m_s: Floats) -> Floats:
        return amplification(avs30_m_s, self._relation)

    def look_up(self, lat: Floats, lon: Floats) -> None:
        """A run keeps only the cells round its assets, but it also keeps the files."""
        near = self.near_assets(lat, lon) & in_japan(pd.Series(lat), pd.Series(lon)).to_numpy()
        wanted = {
            cell for cell in mesh_codes(lat[near], lon[near]) if cell[:8] not in self._looked_up
        }
        used = list(self._cells["source_file"].unique())
        inputs = [
            file
            for file in self._run.inputs
            if "AMP-VS400" in file["path"].upper() or any(n.startswith(file["path"]) for n in used)
        ]
        if not (wanted and inputs):
            return
        try:
            found = _read_kept(StoredRun(self._run.folder, {"inputs": inputs}), wanted)
        except (InputError, OSError):
            return  # the stations are then counted as on unknown ground
        self._looked_up |= {cell[:8] for cell in wanted}
        self._cells = pd.concat([self._cells, found]).drop_duplicates("mesh")
        self._of_cells = self._indexed()

    def _indexed(self) -> tuple[KDTree, Floats]:
        land = self._cells[self._cells["arv"] > 0]
        arv = land["arv"] if self._relation == "jshis" else self.of_avs30(land["avs30_m_s"])
        return KDTree(surface_points(*mesh_centres(land["mesh"].tolist()))), np.log(
            np.asarray(arv, float)
        )


def _read_kept(run: StoredRun, cells: set[str]) -> pd.DataFrame:
    with (
        tempfile.TemporaryDirectory(prefix="georisk-") as scratch,
        closing(KeptFiles(run, Path(scratch))) as kept,
    ):
        requests = {file["under"] for file in run.inputs}
        files = [
            f for request in requests for f in kept.expand(request) if layout_of(f) == "ground"
        ]
        return read_ground(files, cells, Problems())  # the run has told of any problem
