"""A made-up earthquake, as the JMA would report it, with a list of its made-up stations."""

from collections.abc import Mapping
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd

from georisk.core.mesh import surface_points
from georisk.core.sampling import generator
from georisk.hazard.quakes.intensity import class_names, intensity_at
from georisk.hazard.quakes.reports import Source
from georisk.hazard.quakes.telegram import NAMESPACE
from georisk.scenarios.kriging import attenuation

SOURCE = Source(34.8, 135.5, 10, 7.0)
SILENT = "震度５弱以上未入電"


def write(folder: Path, count: int = 150, reach_degrees: float = 0.6) -> None:
    """Write stations round the source, and a telegram in which the most shaken one is silent."""
    folder.mkdir(parents=True, exist_ok=True)
    random = generator(0, "example earthquake")
    lat, lon = np.round(SOURCE[:2] + random.uniform(-1, 1, (count, 2)) * reach_degrees, 2).T
    names = [f"架空観測点{number}" for number in range(1, count + 1)]
    stations = pd.DataFrame({"station": names, "lat": lat, "lon": lon})
    stations.to_csv(folder / "made_up_stations.csv", index=False, encoding="utf-8")
    log_pgv = attenuation(SOURCE, surface_points(lat, lon))[0] + random.normal(0, 0.4, count)
    classes = class_names(intensity_at(log_pgv).clip(min=0.5))
    classes[log_pgv.argmax()] = SILENT
    text = telegram_text(dict(zip(names, classes, strict=True)))
    (folder / "made_up_VXSE53.xml").write_text(text, encoding="utf-8")


def telegram_text(
    classes: Mapping[str, str],
    source: Source = SOURCE,
    *,
    event_id: str = "20250710090000",
    issued_at: str = "2025-07-10T00:04:00Z",
    serial: int = 1,
    status: str = "通常",
    info_type: str = "発表",
    title: str = "震源・震度に関する情報",
) -> str:
    """Return a telegram of intensities by station, with only what georisk reads."""
    stations = "".join(
        f"<IntensityStation><Name>{escape(name)}</Name><Int>{intensity}</Int></IntensityStation>\n"
        for name, intensity in classes.items()
    )
    coordinate = f"{source.lat:+.1f}{source.lon:+.1f}{-1000 * source.depth_km:+.0f}/"
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<Report xmlns="{NAMESPACE}">
<Control><Title>{title}</Title><DateTime>{issued_at}</DateTime><Status>{status}</Status></Control>
<Head><EventID>{event_id}</EventID><InfoType>{info_type}</InfoType><Serial>{serial}</Serial></Head>
<Body><Earthquake><OriginTime>2025-07-10T09:00:00+09:00</OriginTime>
<Hypocenter><Area><Name>架空の震源 (made up)</Name><Coordinate>{coordinate}</Coordinate></Area>
</Hypocenter><Magnitude>{source.magnitude}</Magnitude></Earthquake>
<Intensity><Observation>
{stations}</Observation></Intensity></Body>
</Report>
"""
