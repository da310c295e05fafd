"""Where to draw each thing on the sheet's map."""

import math
from collections.abc import Iterable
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
_INTENSITY_SPANNED = 1.25
_LABEL = 16  # across


def sheet_map(
    listed: pd.DataFrame, numbered: int, stations: pd.DataFrame, source: Source
) -> dict[str, Any]:
    """It spans the numbered assets, and those that were shaken hardest."""
    intensity = listed["intensity"]
    strong = (intensity >= intensity.max() - _INTENSITY_SPANNED) | (listed.index < numbered)
    lat, lon = listed.loc[strong, ["lat", "lon"]].to_numpy().T
    middle = (lat.min() + lat.max()) / 2, (lon.min() + lon.max()) / 2
    squeeze = math.cos(math.radians(middle[0]))
    spans = (
        np.ptp(lon) * squeeze / WIDTH,
        np.ptp(lat) / HEIGHT,
        _LEAST_SPAN_KM / _KM_PER_DEGREE / HEIGHT,
    )
    per_degree = 1 / (1.2 * max(spans))

    def on_page(lon: Any, lat: Any) -> tuple[Any, Any]:
        east, north = (lon - middle[1]) * squeeze, lat - middle[0]
        return WIDTH / 2 + east * per_degree, HEIGHT / 2 - north * per_degree

    def drawn(places: pd.DataFrame) -> pd.DataFrame:
        x, y = on_page(places["lon"], places["lat"])
        return places.assign(x=x.round(1), y=y.round(1))[x.between(0, WIDTH) & y.between(0, HEIGHT)]

    def marks(places: pd.DataFrame, classes: str, apart: int) -> list[tuple[float, float, str]]:
        """Of those that would hide each other, the strongest."""
        places = drawn(places[["lat", "lon", "intensity", classes]]).sort_values("intensity")
        places = places[~(places[["x", "y"]] // apart).duplicated(keep="last")]
        colours = places[classes].map(COLOURS).fillna(COLOURS["≤2"])
        return list(zip(places["x"], places["y"], colours, strict=True))

    silent = stations["shown"] == SILENT
    bar_km = _round_down(WIDTH / 4 / per_degree * _KM_PER_DEGREE)
    step = _round_down(HEIGHT / 2.5 / per_degree)
    lines = [step * (round(centre / step) + np.arange(-6, 7)) for centre in middle]
    return {
        "size": (WIDTH, HEIGHT),
        "land": _path(np.column_stack(on_page(*ring.T)) for ring in rings()),
        "assets": marks(listed, "intensity_class", 4),
        "radius": 3.5 if len(listed) < 500 else 2.2,
        "stations": marks(stations[~silent], "shown", 6),
        "silent": drawn(stations[silent])[["x", "y"]].to_numpy().tolist(),
        "epicentre": drawn(pd.DataFrame([source]))[["x", "y"]].to_numpy().tolist(),
        "labels": _labels(drawn(listed.head(numbered))[["x", "y"]].to_numpy()),
        "parallels": drawn(pd.DataFrame({"lat": lines[0], "lon": middle[1]})).to_dict("records"),
        "meridians": drawn(pd.DataFrame({"lat": middle[0], "lon": lines[1]})).to_dict("records"),
        "bar": (bar_km, round(bar_km / _KM_PER_DEGREE * per_degree, 1)),
    }


def _path(shapes: Iterable[Floats]) -> str:
    """Of those that reach the page, for SVG."""
    near = (
        s for s in shapes if (s.max(axis=0) > 0).all() and (s.min(axis=0) < (WIDTH, HEIGHT)).all()
    )
    return "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in shape) + "Z" for shape in near)


def _round_down(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return max(step * power for step in (1, 2, 5) if step * power <= value)


def _labels(points: Floats) -> list[list[float]]:
    """Each point, and the nearest free place for its number."""
    turns = np.arange(6, 200)
    offsets = (
        5 * np.sqrt(turns)[:, None] * np.column_stack([np.cos(2.4 * turns), np.sin(2.4 * turns)])
    )
    placed = np.empty((0, 2))
    for point in points:
        tried = (point + offsets).clip(_LABEL / 2, [WIDTH - _LABEL / 2, HEIGHT - _LABEL / 2])
        gaps = np.linalg.norm(tried[:, None] - np.vstack([points, placed]), axis=2)
        needed = np.repeat([0.7 * _LABEL, _LABEL], [len(points), len(placed)])
        placed = np.vstack([placed, tried[(gaps >= needed).all(axis=1).argmax()]])
    return list(np.hstack([points, placed]).round(1).tolist())
