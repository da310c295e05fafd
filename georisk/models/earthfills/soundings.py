"""From Swedish weight soundings to a random field of N, and from N to φ' (Kimura et al.)."""

import numpy as np

from georisk.core.arrays import Floats, Indices, Singles
from georisk.models.earthfills.fields import GaussianField, single
from georisk.models.earthfills.inputs import EarthfillSettings

# Readings over less depth than this say too little about a slope to replace the default trend.
TREND_DEPTH_M = 1.5


def friction_deg(
    n_sws: Singles,
    effective_overburden_kpa: Singles,
    error_r: Singles,
    error_f: Singles,
    settings: EarthfillSettings,
) -> Singles:
    """Return φ' by eq. 4 to 6, after Hatanaka and Uchida (1996). Neither N goes below zero."""
    n_spt = np.maximum(1 + settings.n_conversion_cov * error_r, 0) * np.maximum(n_sws, 0)
    n1 = np.minimum(n_spt / np.sqrt(effective_overburden_kpa / 98), settings.max_n1)
    return np.asarray(np.sqrt(20 * n1) + (20 + settings.friction_conversion_sd_deg * error_f))


class NField:
    """N follows eq. 2 and 3, or a trend fitted to readings and a field through them."""

    def __init__(
        self,
        field: GaussianField,
        depth_m: Floats,
        read_in: Indices,
        readings: Floats,
        settings: EarthfillSettings,
    ) -> None:
        """`depth_m` is that of each cell, and `read_in` the cell of each reading."""
        self.read_cells, cell_of_reading = np.unique(read_in, return_inverse=True)
        observed = np.bincount(cell_of_reading, readings) / np.bincount(cell_of_reading)
        correlation = field.correlation_with(self.read_cells)
        precision = np.linalg.inv(correlation[self.read_cells])
        mean = settings.n_at_surface + settings.n_per_m * depth_m
        self.sd = settings.n_sd
        depths = depth_m[self.read_cells]
        if len(depths) > 2 and np.ptp(depths) >= TREND_DEPTH_M:
            design = np.column_stack([np.ones_like(depths), depths])
            weighted = design.T @ precision
            intercept, slope = np.linalg.solve(weighted @ design, weighted @ observed)
            mean = intercept + slope * np.clip(depth_m, depths.min(), depths.max())
            residual = observed - mean[self.read_cells]
            self.sd = max(self.sd, float(np.sqrt(residual @ residual / (len(depths) - 2))))
        kriging = correlation @ precision
        self.mean = single(mean + kriging @ (observed - mean[self.read_cells]))[:, None]
        self._kriging = single(kriging)

    def values(self, gaussian: Singles) -> Singles:
        """Return N [cell, realization] from an unconditioned unit field."""
        if len(self.read_cells):
            gaussian = gaussian - self._kriging @ gaussian[self.read_cells]
        return self.mean + np.float32(self.sd) * gaussian
