"""The three stacked tanks of the soil water index, compiled, with a slope's own losses of water.

This restates `hazard.rain.soil_water.soil_water_index`, and a test holds the two together. Where
each of 15,000 slopes has its own drain, their fragility takes 1.2 s with this and 12 s with that.
"""

import numpy as np
from numba import njit

from georisk.core.arrays import Floats
from georisk.hazard.rain.soil_water import BOTTOM_PER_H, SIDE_OUTLETS, STEPS_PER_HOUR

_NO_OUTLET = (0.0, 0.0)
# [tank, outlet, (height in mm, coefficient in 1/h)], with two outlets for every tank.
_SIDE_OUTLETS = np.array([(*outlets, _NO_OUTLET)[:2] for outlets in SIDE_OUTLETS])


def index_mm(rain_mm: Floats, drain_per_h: float, evaporation_mm_h: float) -> Floats:
    """Return the index at the end of each hour of rain [hour, storm], from empty tanks."""
    # The constants are passed in, as Numba's cache would miss a change in another file.
    return _index_mm(
        np.array(rain_mm, dtype=np.float64, order="C"),
        drain_per_h,
        evaporation_mm_h,
        _SIDE_OUTLETS,
        np.array(BOTTOM_PER_H),
        STEPS_PER_HOUR,
    )


@njit(cache=True, nogil=True, error_model="numpy")
def _index_mm(
    rain_mm: Floats,
    drain_per_h: float,
    evaporation_mm_h: float,
    side_outlets: Floats,
    bottom_per_h: Floats,
    steps_per_hour: int,
) -> Floats:
    hours, storms = rain_mm.shape
    storage_mm = np.zeros((len(bottom_per_h), storms))
    inflow = np.empty(storms)
    index = np.zeros((hours, storms))
    for hour in range(hours):
        for _ in range(steps_per_hour):
            for storm in range(storms):
                inflow[storm] = rain_mm[hour, storm]
            for tank in range(len(storage_mm)):
                low_mm, low_per_h = side_outlets[tank, 0, 0], side_outlets[tank, 0, 1]
                high_mm, high_per_h = side_outlets[tank, 1, 0], side_outlets[tank, 1, 1]
                floor_per_h = bottom_per_h[tank]
                evaporated_mm = evaporation_mm_h / steps_per_hour if tank == 0 else 0.0
                for storm in range(storms):
                    water_mm = storage_mm[tank, storm]
                    side = low_per_h * max(water_mm - low_mm, 0.0)
                    side += high_per_h * max(water_mm - high_mm, 0.0)
                    bottom = floor_per_h * water_mm
                    drained = drain_per_h * water_mm
                    water_mm += (inflow[storm] - side - bottom - drained) / steps_per_hour
                    storage_mm[tank, storm] = max(water_mm - evaporated_mm, 0.0)
                    inflow[storm] = bottom
        for tank in range(len(storage_mm)):
            for storm in range(storms):
                index[hour, storm] += storage_mm[tank, storm]
    return index
