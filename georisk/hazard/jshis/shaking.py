"""Scenario and conditional maps: the shaking of one earthquake in every 250 m cell."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.mesh import surrounding_meshes
from georisk.core.problems import Problems
from georisk.hazard.jshis.ground import amplification
from georisk.hazard.jshis.layouts import name_parts
from georisk.hazard.jshis.lines import MESH, rows_for_cells, scan
from georisk.tables.columns import Column
from georisk.tables.files import SourceFile

_COLUMNS = {
    "scenario": (
        MESH,
        Column("BV", "PGV on the map's bedrock, cm/s", at_most=2000, what="a PGV"),
        Column("EB", "Vs of that bedrock, m/s", at_most=5000, what="a shear-wave velocity"),
    ),
    "conditional": (MESH, Column("AVE_SI", "mean intensity", at_most=8, what="an intensity")),
}

# For each fault, the levels (hazard_id, measure, level) by pattern (or "") and case.
Cases = dict[tuple[str, str], pd.DataFrame]
Maps = dict[str, Cases]


def read_shaking(
    scenario: Sequence[SourceFile],
    conditional: Sequence[SourceFile],
    cells: Collection[str],
    problems: Problems,
) -> Maps:
    """The maps of the faults that reach any of `cells`. A scenario map goes before the rest."""
    if not scenario and not conditional:
        return {}
    meshes = surrounding_meshes(cells)
    maps: Maps = {}
    for layout, files in (("scenario", scenario), ("conditional", conditional)):
        mapped_before = {fault for fault, cases in maps.items() if _reaches(cases)}
        in_file: Maps = {}
        for file in files:
            parts = name_parts(file, layout)
            fault, case = parts["fault"], (parts["pattern"], parts["case"])
            if fault in mapped_before:
                problems.warn(
                    Message(
                        "conditional-map-unused",
                        "is not used, since {fault} has scenario maps",
                        fault=fault,
                    ),
                    file.name,
                )
                continue
            with problems.collecting():
                levels = _levels(scan(file, _COLUMNS[layout], meshes), fault, cells)
                if not in_file.setdefault(fault, {}).setdefault(case, levels).equals(levels):
                    problems.error(
                        Message(
                            "scenario-map-twice",
                            "is a second map of this case of {fault}; keep one",
                            fault=fault,
                        ),
                        file.name,
                    )
        maps |= in_file
    return {fault: cases for fault, cases in maps.items() if _reaches(cases)}


def crustal_pgv(intensity: Floats) -> Floats:
    """Surface PGV from JMA intensity: the inverse of Fujimoto and Midorikawa (2005)."""
    strong = (2.603 - np.sqrt(2.603**2 - 4 * 0.213 * (intensity - 2.002))) / (2 * 0.213)
    return np.asarray(10 ** np.where(intensity < 4, (intensity - 2.165) / 2.262, strong))


def subduction_pgv(intensity: Floats) -> Floats:
    """Surface PGV from JMA intensity: the inverse of Midorikawa et al. (1999)."""
    return np.asarray(10 ** ((intensity - 2.68) / 1.72))


def _reaches(cases: Cases) -> bool:
    return any(len(levels) for levels in cases.values())


def _levels(rows: pd.DataFrame, fault: str, cells: Collection[str]) -> pd.DataFrame:
    # Zero, -9999 and blank all stand for no value.
    if "BV" in rows:
        rows = rows_for_cells(rows[(rows["BV"] > 0) & (rows["EB"] > 0)], cells)
        measure, level = "pgv_bedrock", rows["BV"] / amplification(rows["EB"])
    else:
        rows = rows_for_cells(rows[rows["AVE_SI"] > 0], cells)
        to_pgv = crustal_pgv if fault[0] in "FG" else subduction_pgv
        measure, level = "pgv", to_pgv(rows["AVE_SI"].to_numpy())
    return pd.DataFrame({"hazard_id": rows["cell"], "measure": measure, "level": level})
