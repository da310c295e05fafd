"""JMA's soil water index (土壌雨量指数), with the constants of Ishihara and Kobatake (1979)."""

import numpy as np

from georisk.core.arrays import Floats

# From the top tank down: each side outlet as (height in mm, coefficient in 1/h).
SIDE_OUTLETS = (((15.0, 0.10), (60.0, 0.15)), ((15.0, 0.05),), ((15.0, 0.01),))
BOTTOM_PER_H = (0.12, 0.05, 0.01)
STEPS_PER_HOUR = 6


def soil_water_index(
    rain_mm: Floats, drain_per_h: Floats | float = 0.0, evaporation_mm_h: Floats | float = 0.0
) -> Floats:
    """Return the water in three stacked tanks, empty at first, after each hour of the last axis.

    JMA's own index has no drain, which here empties every tank, and no evaporation from the top.
    """
    storage_mm = np.zeros((3, *rain_mm.shape[:-1]))
    index_mm = np.empty(rain_mm.shape)
    for hour in range(rain_mm.shape[-1]):
        for _ in range(STEPS_PER_HOUR):
            inflow = rain_mm[..., hour]
            for tank, outlets in enumerate(SIDE_OUTLETS):
                side = sum(
                    rate * np.maximum(storage_mm[tank] - height, 0) for height, rate in outlets
                )
                bottom = BOTTOM_PER_H[tank] * storage_mm[tank]
                drained = drain_per_h * storage_mm[tank]
                storage_mm[tank] += (inflow - side - bottom - drained) / STEPS_PER_HOUR
                inflow = bottom
            storage_mm[0] = np.maximum(storage_mm[0] - evaporation_mm_h / STEPS_PER_HOUR, 0)
        index_mm[..., hour] = storage_mm.sum(axis=0)
    return index_mm
