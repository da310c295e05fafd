"""Small studies with positions, made-up reports of earthquakes, and what `now/` then holds."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from georisk.example.quake import telegram_text
from georisk.hazard.quakes.reports import Source
from georisk.now.update import Now
from georisk.store.folder import Folder
from georisk.tables.files import SourceFile
from tests.helpers.studies import write_csv

LAT, LON = 35.0013, 135.0017
SOURCE = Source(35.1, 135.0, 10, 6.8)
STATIONS = [
    {"station": name, "lat": LAT + north, "lon": LON + east}
    for name, north, east in (("甲", 0.01, 0), ("乙", -0.05, 0.05), ("丙", 0.05, -0.08))
]


def telegram(path, *classes, source=SOURCE, minute=4, **fields):
    """`classes` are those of `STATIONS`, as far as they go."""
    named = {f"{s['station']}＊": each for s, each in zip(STATIONS, classes, strict=False)}
    text = telegram_text(named, source, issued_at=f"2025-07-10T00:{minute:02}:00Z", **fields)
    return written(path, text)


def written(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text, encoding="utf-8")
    return Path(path)


def table(path, rows):
    write_csv(path, rows)
    return Path(path)


def grid(path, pgv_cm_s, kind="ACTUAL", **more):
    """Two by two points, 0.2 degrees apart round (35, 135), from the north-west by rows."""
    fields = {"LAT": [35.1, 35.1, 34.9, 34.9], "LON": [134.9, 135.1] * 2, "PGV": pgv_cm_s, **more}
    rows = np.column_stack([np.broadcast_to(values, 4) for values in fields.values()])
    declared = "".join(
        f'<grid_field index="{n}" name="{name}" units="cms"/>' for n, name in enumerate(fields, 1)
    )
    return written(
        path,
        '<shakemap_grid xmlns="http://earthquake.usgs.gov/eqcenter/shakemap" event_id="us1" '
        f'shakemap_event_type="{kind}" process_timestamp="2025-07-10T01:00:00Z">'
        '<event magnitude="6.8" depth="10" lat="35.1" lon="135"/>'
        f'<grid_specification nlon="2" nlat="2"/>{declared}'
        f"<grid_data>{' '.join(map(str, rows.ravel()))}</grid_data></shakemap_grid>",
    )


def update(study, *files):
    """By a new `Now`, as after a restart."""
    folder = Path(study) if Path(study).is_dir() else Path(study).parent
    return Now(study, Folder(folder / "results")).update([SourceFile.at(path) for path in files])


def stored(folder, name="quake"):
    frame = pd.read_parquet(Path(folder, f"results/now/{name}.parquet"))
    return frame.set_index("asset_id", drop=False) if "asset_id" in frame else frame


def manifest(folder):
    return json.loads(Path(folder, "results/now/manifest.json").read_bytes())


def codes(event):
    return {problem["code"] for problem in event.problems}


def raised(update):
    return [alert.event for alert in update.alerts]
