"""How much the ground amplifies at a station, from what the run knows of the ground round it."""

import tempfile
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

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
_SAME_CELL_KM = 0.18
_ROUGH_POSITION_KM = 0.7
_SIMILAR_GROUND_KM = 5.0
_MOST_POINTS = 16  # that are averaged for one station


class _KnownGround(NamedTuple):
    """Points whose amplification is known."""

    tree: KDTree
    log_arv: Floats

    def mean_near(self, points: Floats, within_km: Floats | float) -> Floats:
        """Return the mean ln amplification round each point, or NaN if none is known so near."""
        distance_km, nearest = self.tree.query(
            points, _MOST_POINTS, distance_upper_bound=_SIMILAR_GROUND_KM
        )
        # A neighbour that is not found has the index after the last, and an infinite distance.
        log_arv = np.ma.array(np.append(self.log_arv, 0)[nearest], mask=distance_km > within_km)
        return np.asarray(log_arv.mean(axis=1).filled(np.nan))


class Ground:
    """The amplification of PGV round a run's assets, from J-SHIS's cells and from the assets."""

    def __init__(
        self, run: StoredRun, cells: pd.DataFrame, assets: pd.DataFrame, relation: str
    ) -> None:
        self._run, self._cells, self._relation = run, cells, relation
        self._loaded_meshes = set(cells["mesh"].str[:8].unique())  # of 1 km
        points = surface_points(assets["lat"].to_numpy(), assets["lon"].to_numpy())
        self._asset_tree = KDTree(points)
        is_known = assets["arv"].notna().to_numpy()
        log_arv = np.log(assets["arv"].to_numpy(float)[is_known])
        self._at_assets = _KnownGround(KDTree(points[is_known]), log_arv)
        self._at_cells = self._index_cells()
        # Stations and assets on unknown ground both take this, so a reading carries over as it is.
        self.usual_arv = float(np.exp(np.median(log_arv))) if is_known.any() else 1.0

    def near_assets(self, lat: Floats, lon: Floats) -> Flags:
        """Tell which places lie within `NEAR_KM` of an asset."""
        return np.asarray(self._asset_tree.query(surface_points(lat, lon))[0] <= NEAR_KM)

    def amplification(self, lat: Floats, lon: Floats, avs30_m_s: Floats) -> Floats:
        """Return each station's amplification, or NaN where nothing is known within a few km."""
        self.load_cells(lat, lon)
        # The JMA gives positions to 0.01 degrees or to a minute, which is several cells.
        in_hundredths = np.isclose(lat.round(2), lat, rtol=0, atol=1e-9)
        in_minutes = np.isclose(60 * lat, (60 * lat).round(), rtol=0, atol=0.003)
        same_place_km = np.where(in_hundredths | in_minutes, _ROUGH_POSITION_KM, _SAME_CELL_KM)
        points = surface_points(lat, lon)
        log_arv = np.log(self.of_avs30(avs30_m_s))
        for within_km in (same_place_km[:, None], _SIMILAR_GROUND_KM):
            for known in (self._at_cells, self._at_assets):
                log_arv = np.where(np.isnan(log_arv), known.mean_near(points, within_km), log_arv)
        return np.exp(log_arv)

    def of_avs30(self, avs30_m_s: Floats) -> Floats:
        """Return the amplification that the study's relation gives for this AVS30."""
        return amplification(avs30_m_s, self._relation)

    def load_cells(self, lat: Floats, lon: Floats) -> None:
        """Read these places' cells from the run's kept files. Its table has only the assets'."""
        near = self.near_assets(lat, lon) & in_japan(pd.Series(lat), pd.Series(lon)).to_numpy()
        codes = mesh_codes(lat[near], lon[near])
        missing = {code for code in codes if code[:8] not in self._loaded_meshes}
        sources = self._cells["source_file"].unique()
        ground_files = [
            file
            for file in self._run.inputs
            if "AMP-VS400" in file["path"].upper()
            or any(source.startswith(file["path"]) for source in sources)
        ]
        if not (missing and ground_files):
            return
        try:
            cells = _read_kept_cells(StoredRun(self._run.folder, {"inputs": ground_files}), missing)
        except (InputError, OSError):
            return  # the stations are then counted as on unknown ground
        self._loaded_meshes |= {code[:8] for code in missing}
        self._cells = pd.concat([self._cells, cells]).drop_duplicates("mesh")
        self._at_cells = self._index_cells()

    def _index_cells(self) -> _KnownGround:
        land = self._cells[self._cells["arv"] > 0]
        arv = land["arv"] if self._relation == "jshis" else self.of_avs30(land["avs30_m_s"])
        centres = surface_points(*mesh_centres(land["mesh"].tolist()))
        return _KnownGround(KDTree(centres), np.log(np.asarray(arv, float)))


def _read_kept_cells(run: StoredRun, codes: set[str]) -> pd.DataFrame:
    with (
        tempfile.TemporaryDirectory(prefix="georisk-") as scratch,
        closing(KeptFiles(run, Path(scratch))) as kept_files,
    ):
        requests = {file["under"] for file in run.inputs}
        files = [file for request in requests for file in kept_files.expand(request)]
        ground_files = [file for file in files if layout_of(file) == "ground"]
        return read_ground(ground_files, codes, Problems())  # the run has told of any problem
