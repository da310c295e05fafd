"""Where to draw each thing on the sheet's map."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.hazard.quakes.intensity import SILENT
from georisk.hazard.quakes.reports import Source
from georisk.report.outline import rings

WIDTH, HEIGHT = 440, 340
COLOURS = {
    "≤2": "#c9d3dc",
    "3": "#6fa8dc",
    "4": "#f3e3a0",
    "5-": "#ffd400",
    "5+": "#ff9900",
    "6-": "#f03b20",
    "6+": "#a50021",
    "7": "#6a0572",
}
_KM_PER_DEGREE = 111.2
_LEAST_SPAN_KM = 30
_INTENSITY_SPANNED = 1.25  # the map takes in the assets within this much of the strongest
_LABEL_WIDTH = 16


@dataclass(frozen=True)
class _Projection:
    """A flat projection of degrees onto the page, about a centre."""

    centre_lat: float
    centre_lon: float
    per_degree: float  # the page's units in a degree of latitude

    @classmethod
    def spanning(cls, lat: Floats, lon: Floats) -> "_Projection":
        centre_lat = (lat.min() + lat.max()) / 2
        centre_lon = (lon.min() + lon.max()) / 2
        degrees_per_unit = max(
            np.ptp(lon) * math.cos(math.radians(centre_lat)) / WIDTH,
            np.ptp(lat) / HEIGHT,
            _LEAST_SPAN_KM / _KM_PER_DEGREE / HEIGHT,
        )
        return cls(centre_lat, centre_lon, 1 / (1.2 * degrees_per_unit))

    def xy(self, lon: Any, lat: Any) -> tuple[Any, Any]:
        east = (lon - self.centre_lon) * math.cos(math.radians(self.centre_lat))
        north = lat - self.centre_lat
        return WIDTH / 2 + east * self.per_degree, HEIGHT / 2 - north * self.per_degree

    def on_page(self, places: pd.DataFrame) -> pd.DataFrame:
        """Return the places that fall on the page, with their `x` and `y`."""
        x, y = self.xy(places["lon"], places["lat"])
        return places.assign(x=x.round(1), y=y.round(1))[x.between(0, WIDTH) & y.between(0, HEIGHT)]

    def points(self, places: pd.DataFrame) -> Floats:
        """Return [place, xy] of the places that fall on the page."""
        return np.asarray(self.on_page(places)[["x", "y"]])


def sheet_map(
    assets: pd.DataFrame, numbered_count: int, stations: pd.DataFrame, source: Source
) -> dict[str, Any]:
    """Lay out a map that spans the first assets, which are numbered, and the hardest shaken."""
    intensity = assets["intensity"]
    spanned = (intensity >= intensity.max() - _INTENSITY_SPANNED) | (assets.index < numbered_count)
    projection = _Projection.spanning(*assets.loc[spanned, ["lat", "lon"]].to_numpy().T)
    silent = stations["intensity_class"] == SILENT
    bar_km = _round_down(WIDTH / 4 / projection.per_degree * _KM_PER_DEGREE)
    parallels, meridians = _graticule(projection)
    return {
        "size": (WIDTH, HEIGHT),
        "land": _svg_path(np.column_stack(projection.xy(*ring.T)) for ring in rings()),
        "assets": _marks(projection, assets, spacing=4),
        "radius": 3.5 if len(assets) < 500 else 2.2,
        "stations": _marks(projection, stations[~silent], spacing=6),
        "silent": projection.points(stations[silent]).tolist(),
        "epicentre": projection.points(pd.DataFrame([source])).tolist(),
        "labels": _labels(projection.points(assets.head(numbered_count))),
        "parallels": parallels.to_dict("records"),
        "meridians": meridians.to_dict("records"),
        "bar": (bar_km, round(bar_km / _KM_PER_DEGREE * projection.per_degree, 1)),
    }


def _marks(
    projection: _Projection, places: pd.DataFrame, spacing: int
) -> list[tuple[float, float, str]]:
    """Return each mark's x, y and colour. Where marks would overlap, only the strongest stays."""
    places = projection.on_page(places[["lat", "lon", "intensity", "intensity_class"]])
    places = places.sort_values("intensity")
    places = places[~(places[["x", "y"]] // spacing).duplicated(keep="last")]
    colours = places["intensity_class"].map(COLOURS).fillna(COLOURS["≤2"])
    return list(zip(places["x"], places["y"], colours, strict=True))


def _graticule(projection: _Projection) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the parallels and the meridians, at round degrees, that cross the page."""
    step_deg = _round_down(HEIGHT / 2.5 / projection.per_degree)

    def lines_round(centre_deg: float) -> Floats:
        return step_deg * (round(centre_deg / step_deg) + np.arange(-6.0, 7.0))

    lat, lon = projection.centre_lat, projection.centre_lon
    parallels = pd.DataFrame({"lat": lines_round(lat), "lon": lon})
    meridians = pd.DataFrame({"lat": lat, "lon": lines_round(lon)})
    return projection.on_page(parallels), projection.on_page(meridians)


def _svg_path(shapes: Iterable[Floats]) -> str:
    """Return one path of all the polygons that reach the page."""
    path = []
    for shape in shapes:
        if (shape.max(axis=0) > 0).all() and (shape.min(axis=0) < (WIDTH, HEIGHT)).all():
            path.append("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in shape) + "Z")
    return "".join(path)


def _round_down(value: float) -> float:
    """Round down to 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return max(step * power for step in (1, 2, 5) if step * power <= value)


def _labels(points: Floats) -> list[list[float]]:
    """Return each point's x and y, and those of the nearest free place for its number."""
    turns = np.arange(6, 200)
    directions = np.column_stack([np.cos(2.4 * turns), np.sin(2.4 * turns)])
    spiral = 5 * np.sqrt(turns)[:, None] * directions
    margin = _LABEL_WIDTH / 2
    labels = np.empty((0, 2))
    for point in points:
        candidates = (point + spiral).clip(margin, [WIDTH - margin, HEIGHT - margin])
        gaps = np.linalg.norm(candidates[:, None] - np.vstack([points, labels]), axis=2)
        least_gaps = np.repeat([0.7 * _LABEL_WIDTH, _LABEL_WIDTH], [len(points), len(labels)])
        first_free = (gaps >= least_gaps).all(axis=1).argmax()
        labels = np.vstack([labels, candidates[first_free]])
    return list(np.hstack([points, labels]).round(1).tolist())
