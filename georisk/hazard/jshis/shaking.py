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

Cases = dict[tuple[str, str], pd.DataFrame]  # one fault's levels, by pattern (or "") and case
Maps = dict[str, Cases]  # by fault


def read_shaking(
    scenario_files: Sequence[SourceFile],
    conditional_files: Sequence[SourceFile],
    cells: Collection[str],
    problems: Problems,
) -> Maps:
    """Return the maps of the faults that reach any of `cells`, preferring scenario maps."""
    scenario_maps = _read_maps(scenario_files, "scenario", cells, problems)
    still_needed = []
    for file in conditional_files:
        fault = name_parts(file, "conditional")["fault"]
        if fault in scenario_maps:
            message = Message(
                "conditional-map-unused",
                "is not used, since {fault} has scenario maps",
                fault=fault,
            )
            problems.warn(message, file.name)
        else:
            still_needed.append(file)
    return scenario_maps | _read_maps(still_needed, "conditional", cells, problems)


def _read_maps(
    files: Sequence[SourceFile], layout: str, cells: Collection[str], problems: Problems
) -> Maps:
    """Return the maps of one layout, for the faults that reach any of `cells`."""
    if not files:
        return {}
    meshes = surrounding_meshes(cells)
    maps: Maps = {}
    for file in files:
        parts = name_parts(file, layout)
        fault = parts["fault"]
        with problems.collecting():
            levels = _levels(scan(file, _COLUMNS[layout], meshes), fault, cells)
            cases = maps.setdefault(fault, {})
            first_levels = cases.setdefault((parts["pattern"], parts["case"]), levels)
            if not first_levels.equals(levels):
                message = Message(
                    "scenario-map-twice",
                    "is a second map of this case of {fault}; keep one",
                    fault=fault,
                )
                problems.error(message, file.name)
    return {fault: cases for fault, cases in maps.items() if any(map(len, cases.values()))}


def crustal_pgv(intensity: Floats) -> Floats:
    """Return surface PGV at a JMA intensity, by inverting Fujimoto and Midorikawa (2005)."""
    strong = (2.603 - np.sqrt(2.603**2 - 4 * 0.213 * (intensity - 2.002))) / (2 * 0.213)
    return np.asarray(10 ** np.where(intensity < 4, (intensity - 2.165) / 2.262, strong))


def subduction_pgv(intensity: Floats) -> Floats:
    """Return surface PGV at a JMA intensity, by inverting Midorikawa et al. (1999)."""
    return np.asarray(10 ** ((intensity - 2.68) / 1.72))


def _levels(rows: pd.DataFrame, fault: str, cells: Collection[str]) -> pd.DataFrame:
    """Return a map's `hazard_id`, `measure` and `level` at each of `cells` that it covers."""
    # Zero, -9999 and blank all stand for no value.
    if "BV" in rows:
        rows = rows_for_cells(rows[(rows["BV"] > 0) & (rows["EB"] > 0)], cells)
        measure = "pgv_bedrock"
        level = rows["BV"] / amplification(rows["EB"])
    else:
        rows = rows_for_cells(rows[rows["AVE_SI"] > 0], cells)
        to_pgv = crustal_pgv if fault[0] in "FG" else subduction_pgv
        measure = "pgv"
        level = to_pgv(rows["AVE_SI"].to_numpy())
    return pd.DataFrame({"hazard_id": rows["cell"], "measure": measure, "level": level})
