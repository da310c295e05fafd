"""Made-up soundings and a made-up wave for the example's ponds."""

from pathlib import Path

import numpy as np
import pandas as pd

from georisk.core.sampling import generator
from georisk.ground.soundings import sounding_n
from georisk.models.earthfills.inputs import EarthfillSettings
from georisk.models.earthfills.made_up_wave import made_up_wave

# For each pond: its N as a multiple of the published trend, and the x and depth of each sounding.
SOUNDINGS = {
    "E01": (1.0, [(-1.0, 6.0), (1.5, 6.0), (6.0, 4.0), (10.0, 2.0)]),
    "E04": (1.6, [(0.0, 7.0), (7.0, 4.5)]),
}


def write(folder: Path) -> None:
    """Write soundings.csv and waves/made_up.csv into the study's folder."""
    _soundings().to_csv(folder / "soundings.csv", index=False, lineterminator="\n")
    wave = made_up_wave()
    time_s = np.arange(len(wave.acceleration_gal)) * wave.step_s
    record = pd.DataFrame({"time_s": time_s, "acceleration_gal": wave.acceleration_gal})
    (folder / "waves").mkdir(exist_ok=True)
    record.round(3).to_csv(folder / "waves" / "made_up.csv", index=False, lineterminator="\n")


def _soundings() -> pd.DataFrame:
    trend = EarthfillSettings.model_validate({})
    n_per_kn = sounding_n(np.ones(1), np.zeros(1))
    n_per_half_turn = sounding_n(np.zeros(1), np.ones(1))
    tables = []
    for pond, (stiffness, places) in SOUNDINGS.items():
        for x_m, deepest_m in places:
            depth_m = np.arange(0.25, deepest_m + 0.01, 0.25)
            scatter = generator(0, pond, x_m).normal(0, trend.n_sd, len(depth_m))
            n = stiffness * (trend.n_at_surface + trend.n_per_m * depth_m) + scatter
            # The rod sinks under weights added in steps, and is turned only under the full 1 kN.
            readings = {
                "asset_id": pond,
                "x_m": x_m,
                "depth_m": depth_m,
                "load_kn": np.clip(np.round(4 * n / n_per_kn) / 4, 0.25, 1),
                "half_turns_per_m": 4 * np.round((n - n_per_kn).clip(0) / n_per_half_turn / 4),
            }
            tables.append(pd.DataFrame(readings))
    return pd.concat(tables)
