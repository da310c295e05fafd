"""Each station left out in turn, and estimated from the others."""

import numpy as np
from scipy.spatial import KDTree

from georisk.core.mesh import surface_points
from georisk.core.problems import Problems
from georisk.hazard.jshis.ground import amplification
from georisk.hazard.quakes import read_quake_file
from georisk.hazard.quakes.intensity import CLASSES, class_numbers, intensity_at
from georisk.hazard.quakes.reports import Source, readings_of
from georisk.now.shaking import on_bedrock, placed_stations
from georisk.scenarios.kriging import attenuation, interpolate
from georisk.tables.files import SourceFile
from tests.observed.evidence import frame
from tests.observed.shaking import NAMES, Z_90

# As the telegrams gave them.
EARTHQUAKES = {
    "Noto": ("noto_20240101", Source(37.5, 137.2, 0, 7.6)),
    "Fukushima": ("fukushima_20210213", Source(37.7, 141.8, 60, 7.1)),
}


def _left_out(source, readings):
    every = np.arange(len(readings.low))
    estimates = [
        interpolate(source, readings.take(every != n), readings.points[[n]]) for n in every
    ]
    return np.array(estimates)[..., 0].T


def intensities(evidence):
    lines, strong = {}, CLASSES.index("5+")
    for name, (stem, source) in EARTHQUAKES.items():
        file = SourceFile.at(evidence.real_data / f"data/quakes/{stem}_serial2_stations.csv")
        (report,) = read_quake_file(file, Problems()).reports
        stations = placed_stations(report.readings, Problems())
        points = surface_points(stations["lat"].to_numpy(), stations["lon"].to_numpy())
        seen = stations[["intensity_low", "intensity_high"]].mean(axis=1).to_numpy()
        pair = KDTree(points).query(points, 2)[1]
        other = np.where(pair[:, 0] == np.arange(len(pair)), pair[:, 1], pair[:, 0])
        for method, estimate in {
            "georisk": intensity_at(_left_out(source, on_bedrock(stations, 1.0))[0]),
            "nearest station": seen[other],
            "attenuation alone": intensity_at(attenuation(source, points)[0]),
        }.items():
            ours, theirs, error = class_numbers(estimate), class_numbers(seen), estimate - seen
            within = abs(ours - theirs) <= 1
            lines[f"{name}: {method}"] = {
                "Same class": (ours == theirs).mean(),
                "Within one": within.mean(),
                "Within one, seen 5+ up": within[theirs >= strong].mean(),
                "Bias, seen 5+ up": error[theirs >= strong].mean(),
                "Bias, estimated 5+ up": error[ours >= strong].mean()
                if (ours >= strong).any()
                else np.nan,
            }
    return frame("Left out in turn", lines)


def velocities(evidence):
    sources, inside = evidence.table("strong_motion_events").set_index("event"), {}
    for event, records in evidence.table("strong_motion_japan").groupby("event"):
        source = Source(*sources.loc[event, ["lat", "lon", "hypo_depth_km", "mw"]])
        readings = on_bedrock(readings_of(**records), amplification(records["vs30_m_s"].to_numpy()))
        mean, sd = _left_out(source, readings)
        inside[NAMES[event]] = abs(readings.low - mean) < Z_90 * sd
    inside = {name: inside[name] for name in NAMES.values()} | {
        "All": np.concatenate([*inside.values()])
    }
    return frame(
        "Left out in turn",
        {n: {"Records": len(own), "In the 90 % range": own.mean()} for n, own in inside.items()},
    )
