"""The last good run, read once and then held ready."""

import json
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from georisk.core.problems import Problems
from georisk.decide.current import STATION_COLUMNS, with_stations
from georisk.models.registry import KINDS
from georisk.now.exposure import read_exposure
from georisk.now.ground import Ground
from georisk.now.vulnerability import CurveSteps, read_curve_steps
from georisk.results.stored import StoredRun
from georisk.scenarios.exposure import Exposure
from georisk.study.settings import StudySettings

_SEISMIC_TABLES = ("sites", "ground", "loss", "doubts", *(f"rows:{kind}" for kind in KINDS))


class SeismicModel(NamedTuple):
    """All that an estimate after an earthquake needs of a run."""

    exposure: Exposure
    curves: list[CurveSteps]
    ground: Ground
    left_out: Problems  # warnings of the assets that no estimate covers


class LastRun:
    """A finished run. Each part is read when it is first needed."""

    def __init__(self, stored: StoredRun, earlier: "LastRun | None" = None) -> None:
        self.stored = stored
        self.run_id = str(stored.manifest["run_id"])
        self.settings = StudySettings.model_validate(stored.manifest["settings"])
        tables = [stored.manifest["tables"].get(name) for name in _SEISMIC_TABLES]
        self._seismic_inputs = json.dumps([tables, stored.manifest["settings"]["site"]])
        self._seismic_model: SeismicModel | None = None
        # New hazard changes none of it, and to read it again would leave a gap after a refresh.
        if earlier is not None and earlier._seismic_inputs == self._seismic_inputs:
            self._seismic_model = earlier._seismic_model

    def seismic_model(self) -> SeismicModel:
        if self._seismic_model is None:
            site = self.settings.site
            cells = self.stored.frame("ground")
            left_out = Problems()
            exposure = read_exposure(self.stored, site, cells, left_out)
            curves = read_curve_steps(self.stored, exposure)
            ground = Ground(self.stored, cells, exposure.assets, site.amplification)
            self._seismic_model = SeismicModel(exposure, curves, ground, left_out)
        return self._seismic_model

    @cached_property
    def rained_on(self) -> dict[str, pd.DataFrame]:
        """Return by kind the assets that follow the rain, as they stand and with their station."""
        sites = self.stored.frame("sites", STATION_COLUMNS)
        kinds = (name for name, kind in KINDS.items() if kind.extras.current)
        rows_by_kind = {name: self.stored.frame(f"rows:{name}") for name in kinds}
        return {
            name: with_stations(rows, sites) for name, rows in rows_by_kind.items() if len(rows)
        }

    def rows_of_used_stations(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a table's rows for the stations from which an asset takes its rain."""
        used = {name for rows in self.rained_on.values() for name in rows["station"].unique()}
        return table[table["station"].isin(used)]
