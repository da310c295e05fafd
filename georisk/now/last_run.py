"""The last good run, read once and then held ready."""

import json
from functools import cached_property

import pandas as pd

from georisk.core.rows import AS_IS
from georisk.models.registry import KINDS
from georisk.now.exposure import Exposure, read_exposure
from georisk.now.ground import Ground
from georisk.results.stored import StoredRun
from georisk.study.settings import StudySettings

_READ = ("sites", "ground", "loss", "doubts", *(f"rows:{kind}" for kind in KINDS))


class LastRun:
    def __init__(self, stored: StoredRun, earlier: "LastRun | None" = None) -> None:
        self.stored, self.run_id = stored, str(stored.manifest["run_id"])
        self.settings = StudySettings.model_validate(stored.manifest["settings"])
        tables = [stored.manifest["tables"].get(name) for name in _READ]
        self._source = json.dumps([tables, stored.manifest["settings"]["site"]])
        # New hazard changes none of this, and to read it again would leave a gap after a refresh.
        same = earlier is not None and earlier._source == self._source
        self._held: tuple[Exposure, Ground] | None = earlier._held if earlier and same else None

    def exposure(self) -> tuple[Exposure, Ground]:
        if self._held is None:
            site, cells = self.settings.site, self.stored.frame("ground")
            exposure = read_exposure(self.stored, site, cells)
            self._held = exposure, Ground(self.stored, cells, exposure.assets, site.amplification)
        return self._held

    @cached_property
    def rained_on(self) -> dict[str, pd.DataFrame]:
        """By kind, the assets that follow the rain, as they stand and with their `station`."""
        sites = self.stored.frame("sites", ["asset_id", "option", "station", "hazard_id"])
        sites = sites[sites["option"] == AS_IS]
        sites = sites.assign(station=sites["station"].fillna(sites.pop("hazard_id")))
        kinds = (name for name, kind in KINDS.items() if kind.extras.current)
        rows = {name: self.stored.frame(f"rows:{name}") for name in kinds}
        return {
            name: own.drop(columns="station", errors="ignore").merge(sites)
            for name, own in rows.items()
            if len(own)
        }

    def of_its_stations(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows of the stations that an asset takes its rain from."""
        used = {name for rows in self.rained_on.values() for name in rows["station"].unique()}
        return table[table["station"].isin(used)]
