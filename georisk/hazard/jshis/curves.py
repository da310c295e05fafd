"""Hazard curve files: one for each 1 km mesh and window."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.mesh import is_mesh_code
from georisk.core.problems import InputError, Problems
from georisk.hazard.curves import Curve, curve_from_probabilities
from georisk.hazard.jshis.layouts import name_parts
from georisk.hazard.jshis.lines import find_header, numbered_lines, split_rows, typed_rows
from georisk.tables.columns import Column
from georisk.tables.files import SourceFile

COLUMNS = (
    Column("BV", "PGV on engineering bedrock, cm/s", required=True, at_least=0),
    Column("TTL_MTTL", "probability from all earthquakes", "probability", required=True),
)


def read_curves(files: Sequence[SourceFile], problems: Problems) -> list[Curve]:
    """One curve a mesh: that of 30 years where there is one."""
    by_mesh = defaultdict(list)
    for file in files:
        by_mesh[name_parts(file, "curve")["mesh"]].append(file)
    return problems.each(lambda mesh: _curve_of(mesh, by_mesh[mesh]), by_mesh)


def _curve_of(mesh: str, files: list[SourceFile]) -> Curve:
    if not is_mesh_code(mesh):
        raise InputError.at(
            Message("curve-mesh-invalid", "{mesh} in its name is not a 1 km mesh code", mesh=mesh),
            files[0].name,
        )
    named = sorted(((name_parts(f, "curve"), f) for f in files), key=lambda pair: pair[0]["years"])
    (parts, file), others = named[0], named[1:]
    points = _points(file)
    for other_parts, other in others:
        if any(other_parts[key] != parts[key] for key in ("edition", "case")):
            raise InputError.at(
                Message(
                    "curve-editions-mixed",
                    "is another edition or case for the mesh of {other}; keep one of them",
                    other=file.name,
                ),
                other.name,
            )
        if other_parts == parts and not np.array_equal(_points(other), points):
            raise InputError.at(
                Message(
                    "curve-copies-differ", "differs from {other}; keep one of them", other=file.name
                ),
                other.name,
            )
    years = float(parts["years"])
    levels, probabilities = points.T
    return curve_from_probabilities(mesh, "pgv_bedrock", levels, probabilities, years, file.name)


def _points(file: SourceFile) -> Floats:
    """[point, (level, probability)]"""
    lines = numbered_lines(file)
    header = find_header(lines, COLUMNS, file.name)
    rows = split_rows(lines, header.delimiter, file.name)
    total, width = header.names.index("TTL_MTTL"), len(header.names)
    # A DataFrame for each of 10,000 files would take a minute, so it is made only to find a fault.
    if rows and all(len(row) == width for _, row in rows):
        with suppress(ValueError):
            points = np.array([(float(row[0]), float(row[total])) for _, row in rows])
            if (points >= 0).all() and (points[:, 1] <= 1).all():
                return points
    frame = typed_rows(rows, header, COLUMNS, file.name)
    return np.asarray(frame[["BV", "TTL_MTTL"]], dtype=np.float64)
