"""Where the rows of a shard stand, in a form that can be sent to a worker."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from georisk.core.arrays import Flags, Floats, Indices
from georisk.loss.fragility import OWN_RATIO
from georisk.loss.integrate import SiteCurves
from georisk.site.conversion import SiteSettings, conversion, is_converted


@dataclass(frozen=True)
class Places:
    """By row. The conversion waits for the fragility, as a design wave brings its own."""

    curves: SiteCurves  # unconverted
    amplification: Floats
    converted: Flags

    @classmethod
    def of(cls, locations: pd.DataFrame, curves: pd.DataFrame) -> "Places":
        amplification = locations["amplification"].to_numpy(float)
        return cls(
            SiteCurves.unconverted(locations, curves), amplification, is_converted(locations)
        )

    def take(self, rows: Indices) -> "Places":
        own = self.curves.take(rows).compacted()
        return Places(own, self.amplification[rows], self.converted[rows])

    def hazard(self, loss: pa.Table, settings: SiteSettings) -> SiteCurves:
        how = conversion(self.amplification, self.converted, own_ratios(loss), settings)
        return self.curves.converted(how)


def own_ratios(table: pa.Table) -> Floats:
    """Gal per cm/s for each row whose model gives its own; NaN for the others."""
    if OWN_RATIO not in table.column_names:
        return np.full(len(table), np.nan)
    return np.asarray(table[OWN_RATIO].to_numpy())
