"""Made-up files in the J-SHIS layouts."""

import math

from georisk.core.problems import Problems
from georisk.hazard.recurrence import EarthquakeSettings
from georisk.hazard.seismic import read_seismic, recognises
from georisk.tables.files import SourceFile

OSAKA = (34.6937, 135.5022)
CELL = "5235043011"
CURVE = "P-Y2024-HZD-AVR-T30-52350430.csv"
GROUND = "Z-V4-JAPAN-AMP-VS400_M250-5235.csv"
ACTIVITY = "P-Y2024-PRM-ACT_AVR_LND_A98F.csv"
SHAPE = "P-Y2024-PRM-SHP_TYPE1_LND_A98F.csv"
GRID = "P-Y2024-PRM-ACT_LND_CGR5_CRUST_CV_SM.csv"
PREAMBLE = "#\n# VER. = 1.0\n# DATE = 2024-01-01\n#\n# UPDATED\n# a line of history\n#\n"


def power_law_rate(pgv):
    return 4 * pgv**-2.0


def curve_text(years=30):
    levels = [2, 4, 8, 16, 32, 64, 128, 300]
    rows = [(0, 1)] + [(v, -math.expm1(-years * power_law_rate(v))) for v in levels]
    return (
        PREAMBLE
        + "# BV, TTL_MTTL, LND_MTTL\n"
        + "".join(f"{level:8.4f},{p:15.6e},{p / 2:15.6e}\n" for level, p in rows)
    )


def ground_text(*rows):
    return (
        PREAMBLE
        + "# CODE, JCODE, AVS, ARV, AVS_EB, AVS_REF\n"
        + "".join(f"{r},-,0\n" for r in rows)
    )


def activity_text(*rows):
    """Rows of code, process, 30-year probability and name."""
    lines = (f"{code},{process},1000,-,0,{p},{p},{name}\n" for code, process, p, name in rows)
    return PREAMBLE + "# CODE,PROC,AVRACT,NEWACT,ALPHA,P_T30,P_T50,NAME\n" + "".join(lines)


def shape_text(*faults):
    """Faults of code, magnitude and planes: lat, lon, top, length, width, strike, dip."""
    text = f"#\n# VER. = 1.0\n#\nLND_A98F, {len(faults)}\n"
    for code, magnitude, *planes in faults:
        text += f"{code},{magnitude},   {len(planes)},Made-up fault\n"
        for number, (lat, lon, *rest) in enumerate(planes, 1):
            text += ",".join(map(str, [f"   {number}", lon + 1, lat + 1, lon, lat, *rest])) + "\n"
    return text


def grid_text(*points):
    """Points of lat, lon and annual frequency from magnitude 5."""
    lines = (
        f"{n},{lon},{lat},{lon},{lat},{rate},0.900, 5.0,  1,  3.0,  0.0, 90.0\n"
        for n, (lat, lon, rate) in enumerate(points, 1)
    )
    return (
        PREAMBLE + "# MNO, JLG, JLA, WLG, WLA, FRQ, BVL, MMN, ANO, DEP, STR, DIP\n" + "".join(lines)
    )


def write_files(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return [SourceFile(name, folder / name) for name in files]


def read(folder, files, cells=(CELL,)):
    """The tables and the problems from these texts, by file name."""
    sources, problems = write_files(folder, files), Problems()
    assert all(map(recognises, sources))
    return read_seismic(sources, frozenset(cells), EarthquakeSettings(), problems), problems


def said(problems):
    return "\n".join(map(str, problems))
