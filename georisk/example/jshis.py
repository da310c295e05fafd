"""Made-up hazard curves and surface ground, in the layouts of J-SHIS's downloads."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from georisk.core.mesh import distance_km, mesh_centres, mesh_codes
from georisk.core.problems import Problems
from georisk.example.faults import shaking
from georisk.hazard.jshis.ground import amplification
from georisk.study.columns import GENERAL_COLUMNS
from georisk.tables.files import SourceFile
from georisk.tables.table import is_table, read_table

_PREAMBLE = "#\n# VER. = 1.0\n#\n# UPDATED\n# Made-up values, not those of J-SHIS\n#\n"
_LEVELS_CM_S = np.r_[0:21:2, 23:51:3, 55:101:5, 110:201:10, 220:301:20].astype(float)
_SHORE = (34.64, 135.38)  # ground is softest here, and firms up inland
_SIGMA_LOG10 = 0.21


def write(folder: Path, registers: Iterable[Path]) -> None:
    """Write curves and ground for every place in these tables."""
    position = [
        replace(column, required=True) for column in GENERAL_COLUMNS if column.type == "degrees"
    ]
    files = (file for file in map(SourceFile.at, registers) if is_table(file, position))
    tables = (read_table(file, position, Problems()) for file in files)
    places = pd.concat(table[["lat", "lon"]] for table in tables).dropna().to_numpy()
    write_for_meshes(folder, {code[:8] for code in mesh_codes(*places.T)})


def write_for_meshes(folder: Path, meshes: Iterable[str], stronger: float = 1.0) -> None:
    """Write a curve for each 1 km mesh, and the ground of its 250 m cells."""
    ordered = sorted(meshes)
    (folder / "jshis").mkdir(parents=True, exist_ok=True)
    for mesh in ordered:
        path = folder / f"jshis/P-Y2024-HZD-AVR-T30-{mesh}.csv"
        path.write_text(curve_text(mesh, stronger), encoding="ascii")
    cells = [f"{mesh}{half}{quarter}" for mesh in ordered for half in "1234" for quarter in "1234"]
    path = folder / "jshis/Z-V4-JAPAN-AMP-VS400_M250.csv"
    path.write_text(_ground_text(cells), encoding="ascii")


def curve_text(mesh: str, stronger: float = 1.0) -> str:
    """Return a mesh's 30-year curves, from the example's earthquakes and a background."""
    from scipy.special import ndtr

    rates, medians = shaking(*mesh_centres([mesh]))
    levels = _LEVELS_CM_S[1:] / stronger
    exceeding = rates[:, None] * ndtr(np.log10(medians[:, None] / levels) / _SIGMA_LOG10)
    background = 0.25 * levels**-1.7 / (1 + (levels / 60) ** 2)
    offshore = -np.expm1(-30 * exceeding[0])
    inland = -np.expm1(-30 * (exceeding[1:].sum(axis=0) + background))
    total = 1 - (1 - offshore) * (1 - inland)
    at_zero = (0, 1, -np.expm1(-30 * rates[0]), 1)
    rows = [at_zero, *zip(_LEVELS_CM_S[1:], total, offshore, inland, strict=True)]
    lines = ["{:8.4f},{:15.6e},{:15.6e},{:15.6e}\n".format(*row) for row in rows]
    return f"{_PREAMBLE}# BV, TTL_MTTL, PPE_MTTL, LND_MTTL\n{''.join(lines)}"


def _ground_text(cells: list[str]) -> str:
    lat, lon = mesh_centres(cells)
    inland = 1 - np.exp(-((distance_km(lat, lon, *_SHORE) / 22) ** 2))
    avs30_m_s = np.round(
        (180 + 260 * inland) * (1 + 0.12 * np.sin(310 * lat) * np.cos(270 * lon)), 1
    )
    landform = np.select([avs30_m_s < 230, avs30_m_s < 340], [15, 11], 3)  # delta, fan, hill
    rows = zip(cells, landform, avs30_m_s, amplification(avs30_m_s), strict=True)
    lines = "".join("{},{:2d},{:5.1f},{:9.4f},-,0\n".format(*row) for row in rows)
    return f"{_PREAMBLE}# CODE, JCODE, AVS, ARV, AVS_EB, AVS_REF\n{lines}"
