"""Probabilistic maps: four points of the hazard curve for every 250 m cell of a region."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.mesh import mesh_centres, surrounding_meshes
from georisk.core.problems import InputError, Problems
from georisk.hazard.curves import Curve, curve_from_probabilities
from georisk.hazard.jshis.layouts import name_parts
from georisk.hazard.jshis.lines import MESH, rows_for_cells, scan
from georisk.hazard.jshis.map_extension import extended, nankai_weights, slopes_below
from georisk.tables.columns import Column
from georisk.tables.files import SourceFile

# The two 30-year points lie between these and come from another window, so they are left out.
YEARS = 50
PROBABILITIES = {"T50_P39_BV": 0.39, "T50_P10_BV": 0.10, "T50_P05_BV": 0.05, "T50_P02_BV": 0.02}
COLUMNS = (MESH, *(Column(name, "PGV on bedrock, cm/s", at_most=2000) for name in PROBABILITIES))


def read_maps(
    files: Sequence[SourceFile], cells: Collection[str], problems: Problems
) -> list[Curve]:
    """Return a curve for each of `cells` that the maps cover."""
    if not files or not cells:
        return []
    meshes = surrounding_meshes(cells)

    def read(file: SourceFile) -> pd.DataFrame:
        return scan(file, COLUMNS, meshes).assign(**name_parts(file, "map"))

    tables = problems.each(read, files)
    if not tables:
        return []
    rows = pd.concat(tables, ignore_index=True)
    rows = rows.drop_duplicates(["CODE", "edition", "case", *PROBABILITIES])
    problems.error_at(
        rows[rows.duplicated("CODE")].drop_duplicates("source_file"),
        "CODE",
        lambda row: Message(
            "map-cell-twice",
            "cell {mesh} is in another map too; keep one edition and case",
            mesh=row["CODE"],
        ),
    )
    # Zero, -9999 and blank all stand for no value.
    has_values = (rows[list(PROBABILITIES)] > 0).all(axis=1)
    cell_rows = rows_for_cells(rows[has_values], cells)
    cell_rows = cell_rows.assign(nankai_weight=nankai_weights(*mesh_centres(cell_rows["cell"])))
    curves = problems.each(_curve, cell_rows.to_dict("records"))
    for file_name, of_file in cell_rows.groupby("source_file"):
        message = Message(
            "map-four-points",
            "gives the hazard of {count} cell(s) by four points each, for return periods of "
            "100 to 2,500 years. Beyond them the curve is extended. At six real places, annual "
            "losses were then within 20 %. Elsewhere, those of weak assets such as liquefiable "
            "sites may be out by a factor of about 2; hazard curve files avoid this",
            count=len(of_file),
        )
        if borrowed := int((of_file["cell"] != of_file["CODE"]).sum()):
            message += Phrase(
                ". {borrowed} cell(s) without values took the nearest", borrowed=borrowed
            )
        problems.warn(message, str(file_name))
    return curves


def _curve(row: dict[str, Any]) -> Curve:
    levels = [row[name] for name in PROBABILITIES]
    if (np.diff(levels) <= 0).any():
        message = Message(
            "map-not-rising", "PGV must grow as its probability falls; download the file again"
        )
        raise InputError.at(message, row["source_file"], row["source_row"], "T50_P39_BV")
    curve = curve_from_probabilities(
        row["cell"], "pgv_bedrock", levels, list(PROBABILITIES.values()), YEARS, row["source_file"]
    )
    return extended(curve, slopes_below(row["nankai_weight"]))
