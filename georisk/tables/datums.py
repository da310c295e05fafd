"""Convert Japan's datums and plane rectangular zones to latitude and longitude on JGD2011."""

import re
from functools import cache
from typing import Any

from georisk.tables.columns import header_key

ZONES = tuple(str(zone) for zone in range(1, 20))
_ROMAN = "i ii iii iv v vi vii viii ix x xi xii xiii xiv xv xvi xvii xviii xix".split()  # noqa: SIM905
# A zone's EPSG code is its number added to one of these.
_JGD2011_ZONES_EPSG = 6668
_TOKYO_ZONES_EPSG = 30160


def datum_named(text: str) -> str | None:
    """Return `jgd` or `tokyo` for a datum's name, or None if it is neither.

    JGD2000 and WGS84 count as `jgd`, as they differ from JGD2011 by a few metres at most.
    """
    key = header_key(text)
    if re.search("世界|jgd|wgs|itrf|(測地系|成果)20(00|11|24)|^新測地系|4326|4612|6668", key):
        return "jgd"  # 日本測地系2011 is one of its names
    return "tokyo" if re.search("日本|tokyo|^旧|ベッセル|bessel|4301", key) else None


def zone_named(text: str) -> str | None:
    """Return the number of a zone written as 9, IX, 第9系 or 平面直角座標系IX系, or else None."""
    key = re.sub(r"平面直角|座標|第|系|zone", "", header_key(text.removesuffix(".0"))).lstrip("0")
    if key in _ROMAN:
        return ZONES[_ROMAN.index(key)]
    return key if key in ZONES else None


def from_tokyo_datum(lat: Any, lon: Any) -> tuple[Any, Any]:
    """Return the latitude and longitude on JGD2011."""
    lat, lon = _tokyo_to_jgd().transform(lat, lon)
    return lat, lon


def from_plane(north_m: Any, east_m: Any, zone: str, *, tokyo: bool) -> tuple[Any, Any]:
    """Return the latitude and longitude, on the plane's own datum."""
    from pyproj import CRS, Transformer

    plane = CRS.from_epsg((_TOKYO_ZONES_EPSG if tokyo else _JGD2011_ZONES_EPSG) + int(zone))
    lat, lon = Transformer.from_crs(plane, plane.geodetic_crs).transform(north_m, east_m)
    return lat, lon


@cache
def _tokyo_to_jgd() -> Any:
    from pyproj import Transformer

    # Tokyo to JGD2000 (1), good to 9 m. Naming it keeps the result free of any installed grid.
    return Transformer.from_pipeline("EPSG:15483")
