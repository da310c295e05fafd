"""Made-up earthquake sources round Osaka, in the layouts of the J-SHIS fault tables."""

import math
from pathlib import Path

import numpy as np

from georisk.core.arrays import Floats
from georisk.core.mesh import surface_points
from georisk.scenarios.geometry import plane_distance_km, point_distance_km
from georisk.scenarios.si_midorikawa import SOURCE_TERM, VS600_TO_VS400, pgv_vs600

_PREAMBLE = "#\n# VER. = 1.0\n# MADE-UP VALUES for the georisk example; not J-SHIS data.\n#\n"
_ACTIVITY_HEADER = "# CODE,PROC,AVRACT,NEWACT,ALPHA,P_T30,P_T50,NAME\n"

# Name, years between ruptures, Mw, then latitude, longitude, length, strike and dip of its plane.
_FAULTS = {
    "LND_A98F": {
        "F900101": ("架空・大阪平野断層帯", 2500, 7.0, 34.45, 135.44, 44, 10, 70),
        "F900201": ("架空・北摂断層帯", 3000, 7.1, 34.80, 135.22, 50, 76, 90),
        "F900301": ("架空・六甲南縁断層帯", 3500, 7.2, 34.84, 135.38, 60, 232, 80),
        "F900401": ("架空・生駒西縁断層帯", 4000, 6.9, 34.53, 135.63, 38, 8, 40),
        "F900501": ("架空・紀北断層帯", 1500, 7.3, 34.38, 135.68, 64, 256, 45),
        "F900601": ("架空・京都盆地断層帯", 3000, 6.9, 34.88, 135.80, 40, 15, 60),
    },
    "LND_AGR1": {
        "G900001": ("架空・湾内断層", 6000, 6.6, 34.66, 135.28, 24, 205, 70),
        "G900002": ("架空・丹波断層", 5000, 6.5, 35.10, 135.42, 20, 125, 90),
    },
}
_TOP_KM, _WIDTH_KM = 2.0, 16.0
_TRENCH_YEARS, _TRENCH_MW, _TRENCH_DEPTH_KM = 55, 8.7, 20.0
# A plate boundary that deepens toward the land, as a cloud of latitudes, longitudes and depths.
_TRENCH = np.array(
    [
        (32.7 + 0.3 * (lon - 135.5) + north, lon, 8 + 16 * north)
        for lon in np.arange(133.5, 137.6, 0.1)
        for north in np.arange(0, 1.31, 0.1)
    ]
)


def shaking(lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
    """Return annual rates and median bedrock PGV at a place: of the trench, then each fault."""
    place = surface_points(lat, lon)
    faults = [fault for of_source in _FAULTS.values() for fault in of_source.values()]
    numbers = np.array([fault[1:] for fault in faults])
    years, mw, fault_lat, fault_lon, length_km, strike, dip = numbers.T
    to_faults = plane_distance_km(
        place,
        lat=fault_lat,
        lon=fault_lon,
        strike_deg=strike,
        dip_deg=dip,
        top_km=np.array(_TOP_KM),
        width_km=np.array(_WIDTH_KM),
        length_km=length_km,
    )
    to_trench = point_distance_km(place, surface_points(*_TRENCH.T[:2]), _TRENCH[:, 2]).min()
    median = pgv_vs600(
        np.r_[_TRENCH_MW, mw],
        np.r_[_TRENCH_DEPTH_KM, _TOP_KM + _WIDTH_KM / 2 * np.sin(np.radians(dip))],
        np.r_[to_trench, to_faults[0]],
        np.r_[SOURCE_TERM["interplate"], np.zeros(len(mw))],
    )
    return 1 / np.r_[_TRENCH_YEARS, years], VS600_TO_VS400 * median


def write(folder: Path) -> None:
    """Write the tables into `folder`/faults."""
    tables: dict[str, str] = {}
    for source, faults in _FAULTS.items():
        activity = _ACTIVITY_HEADER
        shapes = f"{source},{len(faults):4d}\n"
        for code, (name, years, mw, lat, lon, length, strike, dip) in faults.items():
            activity += _activity(code, years, name)
            shapes += f"{code},{-mw:4.1f},   1,{name}\n"
            shapes += (
                f"   1,{_position(lat, lon)},{_TOP_KM:5.1f},{length:5.1f},{_WIDTH_KM:5.1f},"
                f"{strike:5.1f},{dip:5.1f}\n"
            )
        tables |= {f"ACT_AVR_{source}": activity, f"SHP_TYPE1_{source}": shapes}
    name = "架空・南海沖の巨大地震"
    tables["ACT_AVR_PME_MTTL"] = _ACTIVITY_HEADER + _activity("ANNKI", _TRENCH_YEARS, name)
    tables["SHP_TYPE2_PLE_ANNKI"] = _trench(name)
    tables["ACT_LND_CGR5_CRUST_CV_SM"] = _background()
    (folder / "faults").mkdir(parents=True, exist_ok=True)
    for table, text in tables.items():
        path = folder / "faults" / f"P-Y2024-PRM-{table}.csv"
        path.write_text(_PREAMBLE + text, encoding="utf-8", newline="\n")


def _activity(code: str, years: float, name: str) -> str:
    in_30, in_50 = (-math.expm1(-window / years) for window in (30, 50))
    return f"{code},POI,{years},-,0,{in_30:.2E},{in_50:.2E},{name}\n"


def _position(lat: float, lon: float) -> str:
    """Return a longitude and latitude on the Tokyo datum, roughly, and then on JGD2000."""
    return f"{lon + 0.003:7.3f},{lat - 0.003:7.3f},{lon:7.3f},{lat:7.3f}"


def _trench(name: str) -> str:
    lines = (
        f"{number:4d},{_position(lat, lon)},{depth:5.1f}\n"
        for number, (lat, lon, depth) in enumerate(_TRENCH, 1)
    )
    earthquake = f"ANNKI,{-_TRENCH_MW},{_TRENCH_DEPTH_KM:5.1f},{len(_TRENCH):4d},{name}"
    return f"PLE_ANNKI,   1\n{earthquake}\n" + "".join(lines)


def _background() -> str:
    points = [
        (lat, lon) for lat in np.arange(34.3, 35.25, 0.1) for lon in np.arange(134.9, 136.15, 0.1)
    ]
    lines = (
        f"{number:6d},{_position(lat, lon)},4.00000e-04,  0.900, 5.0,  1,  3.0,  0.0, 90.0\n"
        for number, (lat, lon) in enumerate(points, 1)
    )
    return "# MNO, JLG, JLA, WLG, WLA, FRQ, BVL, MMN, ANO, DEP, STR, DIP\n" + "".join(lines)
