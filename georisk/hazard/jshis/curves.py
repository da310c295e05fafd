"""Hazard curve files: one for each 1 km mesh and window."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.mesh import is_mesh_code
from georisk.core.problems import InputError, Problems, suggestion
from georisk.hazard.curves import Curve, curve_from_probabilities
from georisk.hazard.jshis.layouts import name_parts
from georisk.hazard.jshis.lines import find_header, numbered_lines, split_rows, typed_rows
from georisk.hazard.recurrence import (
    ALL_SOURCES,
    EarthquakeSettings,
    with_recurring,
    with_sources_unknown,
)
from georisk.tables.columns import Column
from georisk.tables.files import SourceFile

LEVEL = Column("BV", "PGV on engineering bedrock, cm/s", required=True, at_least=0)
# Subduction earthquakes: those of a known source, which recur, and those with all the others.
_RECURRING, _ALL_RECURRING, _SUBDUCTION = "PLE_", "PLE_MTTL", "PPE_MTTL"
_ROUNDING = 1e-6  # of the printed probabilities


def read_curves(
    files: Sequence[SourceFile], settings: EarthquakeSettings, problems: Problems
) -> list[Curve]:
    """One curve a mesh: that of 30 years where there is one."""
    by_mesh = defaultdict(list)
    for file in files:
        by_mesh[name_parts(file, "curve")["mesh"]].append(file)
    return problems.each(lambda mesh: _curve_of(mesh, by_mesh[mesh], settings), by_mesh)


def _curve_of(mesh: str, files: list[SourceFile], settings: EarthquakeSettings) -> Curve:
    if not is_mesh_code(mesh):
        raise InputError.at(
            Message("curve-mesh-invalid", "{mesh} in its name is not a 1 km mesh code", mesh=mesh),
            files[0].name,
        )
    named = sorted(((name_parts(f, "curve"), f) for f in files), key=lambda pair: pair[0]["years"])
    (parts, file), others = named[0], named[1:]
    columns = _columns(file, settings)
    points = columns[LEVEL.name], columns[settings.source]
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
        if other_parts == parts and not np.array_equal(
            [*_columns(other, settings).values()][:2], points
        ):
            raise InputError.at(
                Message(
                    "curve-copies-differ", "differs from {other}; keep one of them", other=file.name
                ),
                other.name,
            )
    years = float(parts["years"])
    curve = curve_from_probabilities(mesh, "pgv_bedrock", *points, years, file.name)
    if settings.recurrence == "poisson":
        return curve
    order = np.argsort(levels := columns.pop(LEVEL.name))
    kept = order[np.searchsorted(levels[order], curve.levels)]
    return _with_recurrence(curve, {name: p[kept] for name, p in columns.items()}, settings)


def _with_recurrence(
    curve: Curve, columns: dict[str, Floats], settings: EarthquakeSettings
) -> Curve:
    known = [p for name, p in columns.items() if name.startswith(_RECURRING)]
    if _ALL_RECURRING in columns:
        known = [p for p in known if p is not columns[_ALL_RECURRING]]
        spared = np.prod([1 - p for p in known], axis=0)
        others = 1 - (1 - columns[_ALL_RECURRING]) / np.maximum(spared, _ROUNDING)
        known.append(np.where(spared > _ROUNDING, others, 0).clip(min=0))
    if known:
        return with_recurring(curve, np.array(known))
    if settings.source not in (ALL_SOURCES, _SUBDUCTION):
        return curve
    return with_sources_unknown(curve, settings.recurrence, columns.get(_SUBDUCTION))


def _wanted(names: list[str], settings: EarthquakeSettings) -> list[str]:
    """The source's own column, then those of its parts that tell which earthquakes recur."""
    parts = []
    if settings.recurrence != "poisson":
        if settings.source in (ALL_SOURCES, _SUBDUCTION, _ALL_RECURRING):
            parts += [name for name in names if name.startswith(_RECURRING)]
        if settings.source == ALL_SOURCES and _SUBDUCTION in names:
            parts.append(_SUBDUCTION)
    return list(dict.fromkeys([settings.source, *parts]))


def _columns(file: SourceFile, settings: EarthquakeSettings) -> dict[str, Floats]:
    """The levels, then the probabilities that are wanted, by name."""
    lines = numbered_lines(file)
    header = find_header(lines, [LEVEL, _probability(ALL_SOURCES)], file.name)
    if settings.source not in header.names:
        message = Message(
            "curve-source-missing",
            "has no column for hazard.source, {source}{hint}",
            source=settings.source,
            hint=suggestion(settings.source, header.names[1:]),
        )
        raise InputError.at(message, file.name)
    names, body = [LEVEL.name, *_wanted(header.names, settings)], list(lines)
    # A DataFrame for each of 10,000 files would take a minute, so it is made only for an odd one.
    cells = [line.split(header.delimiter) for _, line in body if not line.isspace()]
    if set(map(len, cells)) == {len(header.names)}:
        with suppress(ValueError):
            columns = list(zip(*cells, strict=True))
            values = np.array([list(map(float, columns[header.names.index(n)])) for n in names])
            if values.min() >= 0 and values[1:].max() <= 1:
                return dict(zip(names, values, strict=True))
    rows = split_rows(body, header.delimiter, file.name)
    frame = typed_rows(rows, header, [LEVEL, *map(_probability, names[1:])], file.name)
    return {name: frame[name].to_numpy(np.float64) for name in names}


def _probability(source: str) -> Column:
    return Column(source, "probability from these earthquakes", "probability", required=True)
