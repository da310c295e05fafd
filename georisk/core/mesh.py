"""Places: their distances, and JIS X 0410 mesh codes of 8 digits (1 km) or 10 (250 m)."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from georisk.core.arrays import Floats

_ROWS_PER_DEGREE = 480  # of 250 m cells: 7.5 seconds
_COLUMNS_PER_DEGREE = 320  # 11.25 seconds
_CODE = re.compile(r"[0-9]{4}[0-7]{2}[0-9]{2}([1-4]{2})?")
_EARTH_RADIUS_KM = 6371.0
EQUATORIAL_RADIUS_KM = 6378.137
ECCENTRICITY_SQUARED = 0.00669438  # GRS 80, the ellipsoid of JGD2000


def is_mesh_code(text: str) -> bool:
    return _CODE.fullmatch(text) is not None


def mesh_codes(lat: ArrayLike, lon: ArrayLike) -> list[str]:
    """Return each point's 250 m cell. One on an edge belongs to the cell north or east of it."""
    edge = 1e-7  # in cells; keeps a typed edge such as 34.7 from rounding to its other side
    row = np.floor(np.atleast_1d(lat) * _ROWS_PER_DEGREE + edge).astype(np.int64)
    column = np.floor((np.atleast_1d(lon) - 100) * _COLUMNS_PER_DEGREE + edge).astype(np.int64)
    code = (row // 320) * 100 + column // 320  # 80 km
    code = code * 100 + (row % 320 // 40) * 10 + column % 320 // 40  # 10 km
    code = code * 100 + (row % 40 // 4) * 10 + column % 40 // 4  # 1 km
    code = code * 10 + 1 + (row % 4 // 2) * 2 + column % 4 // 2  # 500 m
    code = code * 10 + 1 + (row % 2) * 2 + column % 2  # 250 m
    return [str(number) for number in code.tolist()]


def mesh_centres(codes: Iterable[str]) -> tuple[Floats, Floats]:
    """Return the latitude and longitude of the middle of each cell, of 8 or 10 digits."""
    number = np.array([int(code.ljust(10, "0")) for code in codes], dtype=np.int64)
    digit = [number // 10**power % 10 for power in range(9, -1, -1)]
    row = (digit[0] * 10 + digit[1]) * 320 + digit[4] * 40 + digit[6] * 4
    column = (digit[2] * 10 + digit[3]) * 320 + digit[5] * 40 + digit[7] * 4
    half, quarter = digit[8] - 1, digit[9] - 1  # 0 to 3: SW, SE, NW, NE
    is_250_m = digit[8] > 0
    north = np.where(is_250_m, half // 2 * 2 + quarter // 2 + 0.5, 2.0)
    east = np.where(is_250_m, half % 2 * 2 + quarter % 2 + 0.5, 2.0)
    return (row + north) / _ROWS_PER_DEGREE, 100 + (column + east) / _COLUMNS_PER_DEGREE


def surrounding_meshes(codes: Iterable[str]) -> set[str]:
    """Return the 1 km cells of these codes, and the eight round each."""
    lat, lon = mesh_centres({code[:8] for code in codes})
    return {
        code[:8]
        for north in (-4, 0, 4)
        for east in (-4, 0, 4)
        for code in mesh_codes(lat + north / _ROWS_PER_DEGREE, lon + east / _COLUMNS_PER_DEGREE)
    }


def distance_km(
    lat: ArrayLike, lon: ArrayLike, other_lat: ArrayLike, other_lon: ArrayLike
) -> Floats:
    """Return the great-circle distance. The arguments broadcast."""
    phi, other_phi = np.radians(lat), np.radians(other_lat)
    north = other_phi - phi
    east = np.radians(other_lon) - np.radians(lon)
    haversine = np.sin(north / 2) ** 2 + np.cos(phi) * np.cos(other_phi) * np.sin(east / 2) ** 2
    return np.asarray(2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine)))


def surface_points(lat: Floats, lon: Floats) -> Floats:
    """Return Earth-centred km as [place, xyz]. Chords match arcs to 0.01 % at 300 km."""
    phi, lam = np.radians(lat), np.radians(lon)
    radius = EQUATORIAL_RADIUS_KM / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(phi) ** 2)
    ring = radius * np.cos(phi)
    height = radius * (1 - ECCENTRICITY_SQUARED) * np.sin(phi)
    return np.stack([ring * np.cos(lam), ring * np.sin(lam), height], axis=-1)
