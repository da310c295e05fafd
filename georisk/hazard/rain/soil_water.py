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
    """The three stacked tanks' storage at the end of each hour (the last axis), from empty.

    JMA's own has no drain, which here empties every tank, and no evaporation from the top one.
    """
    storage = np.zeros((3, *rain_mm.shape[:-1]))
    index = np.empty(rain_mm.shape)
    for hour in range(rain_mm.shape[-1]):
        for _ in range(STEPS_PER_HOUR):
            inflow = rain_mm[..., hour]
            for tank, outlets in enumerate(SIDE_OUTLETS):
                side = sum(rate * np.maximum(storage[tank] - height, 0) for height, rate in outlets)
                bottom = BOTTOM_PER_H[tank] * storage[tank]
                drained = drain_per_h * storage[tank]
                storage[tank] += (inflow - side - bottom - drained) / STEPS_PER_HOUR
                inflow = bottom
            storage[0] = np.maximum(storage[0] - evaporation_mm_h / STEPS_PER_HOUR, 0)
        index[..., hour] = storage.sum(axis=0)
    return index
