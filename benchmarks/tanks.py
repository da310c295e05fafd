"""Tank fragility of 10,000 slopes, against a plain Python loop of the same model.

Every slope has tanks of its own, so that none is shared. The loop runs a few slopes and is scaled.
"""

import math
import time
from typing import Any

import numpy as np
import pandas as pd

from georisk.core.measures import LEVELS, WATER_KN_M3
from georisk.models.kind import Job
from georisk.models.slopes import KIND
from georisk.models.slopes.inputs import COLUMNS, OUTLETS_MM, TANK_RATES, SlopeSettings
from georisk.models.slopes.storms import design_storm

SLOPES = 10_000
LOOPED_SLOPES = 10


def made_up_slopes(count: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    rows = pd.DataFrame({column.name: column.blank for column in COLUMNS}, index=range(count))
    return rows.assign(
        angle_deg=random.uniform(28, 38, count),
        soil_depth_m=random.uniform(1, 2, count),
        unit_weight_kn_m3=18.0,
        cohesion_kpa=random.uniform(6, 10, count),
        cohesion_sd_kpa=1.5,
        friction_deg=32.0,
        tan_friction_sd=0.05,
        storm_shares=[design_storm("centre", 2 / 3)] * count,
        **{name: rate * random.uniform(0.5, 2, count) for name, (rate, _) in TANK_RATES.items()},
    )


def looped_peak_mm(slope: dict[str, Any], total_mm: float) -> float:
    """Return the most that the lower ground tank holds in a storm, in plain Python."""
    runoff, overflow, infiltration, seepage, baseflow = (slope[name] for name in TANK_RATES)
    runoff_mm, overflow_mm, seepage_mm = OUTLETS_MM
    drain = slope["drain_per_h"]
    steps = math.ceil(4 * max(1, runoff + overflow + infiltration, seepage + baseflow + drain))

    def euler(state: list[float], rain: float) -> list[float]:
        running = seeping = 0.0
        after = []
        for surface, ground in zip(state[::2], state[1::2], strict=True):
            into_surface, into_ground = rain + running, infiltration * surface + seeping
            running = runoff * max(surface - runoff_mm, 0)
            running += overflow * max(surface - overflow_mm, 0)
            seeping = seepage * max(ground - seepage_mm, 0) + baseflow * ground
            after.append(surface + (into_surface - running - infiltration * surface) / steps)
            after.append(ground + (into_ground - seeping - drain * ground) / steps)
        return after

    storm = slope["storm_shares"].tolist()
    state = [0.0] * 6  # the surface and ground tanks in turn, from upper to lower
    peak = 0.0
    hour = 0
    rising = True
    while hour < len(storm) + 1 or rising:
        rain = total_mm * storm[hour] if hour < len(storm) else 0.0
        for _ in range(steps):
            before = state
            twice = euler(euler(before, rain), rain)
            state = [(old + new) / 2 for old, new in zip(before, twice, strict=True)]
            peak = max(peak, state[-1])
        rising = any(new > old for new, old in zip(state, before, strict=True))
        hour += 1
    return peak


def looped_probability(slope: dict[str, Any], total_mm: float) -> float:
    """Return the chance of a slip at that peak, by FOSM."""
    depth = slope["soil_depth_m"]
    water = min(looped_peak_mm(slope, total_mm) / 1000 / slope["effective_porosity"], depth)
    angle, weight = math.radians(slope["angle_deg"]), slope["unit_weight_kn_m3"] * depth
    a1 = 1 / (weight * math.sin(angle) * math.cos(angle))
    a2 = (1 - WATER_KN_M3 * water / weight) / math.tan(angle)
    mean = a1 * slope["cohesion_kpa"] + a2 * math.tan(math.radians(slope["friction_deg"])) - 1
    sd = math.hypot(a1 * slope["cohesion_sd_kpa"], a2 * slope["tan_friction_sd"])
    return math.erfc(mean / sd / math.sqrt(2)) / 2


def run() -> dict[str, float]:
    levels = LEVELS["rain_daily"]
    job = Job("rain_daily", levels, ("slip",), 1024, 0, SlopeSettings())
    rows = made_up_slopes(SLOPES)
    KIND.fragility(rows.head(1), job)  # compiles the kernel, or loads it

    start = time.process_time()
    compiled = KIND.fragility(rows, job).probability[:, 0, 0]
    seconds = time.process_time() - start

    start = time.process_time()
    looped = [
        [looped_probability(slope, level) for level in levels.tolist()]
        for slope in rows.head(LOOPED_SLOPES).to_dict("records")
    ]
    loop_seconds = (time.process_time() - start) * SLOPES / LOOPED_SLOPES
    return {
        "slopes": SLOPES,
        "seconds": seconds,
        "loop_seconds": loop_seconds,
        "speedup": loop_seconds / seconds,
        "largest_difference": float(np.abs(compiled[:LOOPED_SLOPES] - looped).max()),
    }
