"""Turn hazard curve files, one for each 1 km mesh and window, into one curve for each mesh."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.mesh import is_mesh_code
from georisk.core.problems import InputError, Problems
from georisk.hazard.curves import (
    CURVES_SCHEMA,
    concat_curves,
    curve_blocks,
    curve_from_probabilities,
    number_lists,
)
from georisk.hazard.jshis.curve_files import (
    ALL_RECURRING,
    RECURRING_PREFIX,
    SUBDUCTION,
    CurvePoints,
    read_clean_files,
    read_points,
)
from georisk.hazard.jshis.layouts import name_parts
from georisk.hazard.recurrence import ALL_SOURCES, EarthquakeSettings, are_likely, split_recurring
from georisk.tables.files import SourceFile

_MEASURE = "pgv_bedrock"
_ROUNDING = 1e-6  # of the printed probabilities


class MeshCurves(NamedTuple):
    """The curves of some files, and what was seen of their remarks on the way."""

    curves: pa.Table  # of `CURVES`
    preambles: dict[str, str]  # by file name, for the files that were parsed together


class _CurveFile(NamedTuple):
    """A file, with what its name says."""

    file: SourceFile
    mesh: str
    years: float
    edition_and_case: tuple[str, str]


def read_curves(
    files: Sequence[SourceFile], settings: EarthquakeSettings, problems: Problems
) -> MeshCurves:
    """Return one curve for each mesh, from its file of 30 years where there is one.

    Clean files are parsed and converted together. Every other mesh is read by itself.
    """
    by_mesh: dict[str, list[_CurveFile]] = defaultdict(list)
    for curve_file in map(_describe, files):
        by_mesh[curve_file.mesh].append(curve_file)
    for mesh_files in by_mesh.values():
        mesh_files.sort(key=lambda curve_file: curve_file.years)

    undisputed = [mesh_files[0] for mesh_files in by_mesh.values() if _is_undisputed(mesh_files)]
    clean = _read_together(undisputed, settings)
    for mesh in clean.curves["hazard_id"].to_pylist():
        del by_mesh[mesh]
    others = problems.each(lambda mesh_files: _read_mesh(mesh_files, settings), by_mesh.values())
    return clean._replace(curves=concat_curves([clean.curves, *others]).sort_by("hazard_id"))


def _describe(file: SourceFile) -> _CurveFile:
    parts = name_parts(file, "curve")
    return _CurveFile(file, parts["mesh"], float(parts["years"]), (parts["edition"], parts["case"]))


def _is_undisputed(mesh_files: list[_CurveFile]) -> bool:
    """Return whether the names alone show that a mesh's first file is the one to read."""
    first, *others = mesh_files
    return is_mesh_code(first.mesh) and all(
        other.edition_and_case == first.edition_and_case and other.years > first.years
        for other in others
    )


def _read_together(curve_files: list[_CurveFile], settings: EarthquakeSettings) -> MeshCurves:
    """Return the curves of the files that are clean, and that hold a regular curve."""
    by_name = {curve_file.file.name: curve_file for curve_file in curve_files}
    tables = []
    preambles: dict[str, str] = {}
    for years in sorted({curve_file.years for curve_file in curve_files}):
        of_window = [curve_file.file for curve_file in curve_files if curve_file.years == years]
        for clean in read_clean_files(of_window, settings):
            names = [file.name for file in clean.files]
            preambles.update(zip(names, clean.preambles, strict=True))
            levels, by_source = clean.points
            for block in curve_blocks(levels, by_source[settings.source], years):
                block_files = [by_name[names[row]] for row in block.rows.tolist()]
                block_sources = {
                    source: probabilities[block.rows, block.level_range]
                    for source, probabilities in by_source.items()
                }
                points = CurvePoints(block.levels, block_sources)
                tables.append(_curve_rows(block_files, points, block.annual_rates, settings))
    return MeshCurves(concat_curves(tables), preambles)


def _read_mesh(mesh_files: list[_CurveFile], settings: EarthquakeSettings) -> pa.Table:
    """Return the curve in a mesh's first file, or raise `InputError` with the reason why not."""
    first, *others = mesh_files
    if not is_mesh_code(first.mesh):
        message = Message(
            "curve-mesh-invalid", "{mesh} in its name is not a 1 km mesh code", mesh=first.mesh
        )
        raise InputError.at(message, first.file.name)
    points = read_points(first.file, settings)
    for other in others:
        _check_agreement(first, points, other, settings)
    probabilities = points.by_source[settings.source]
    curve = curve_from_probabilities(
        first.mesh, _MEASURE, points.levels, probabilities, first.years, first.file.name
    )
    order = np.argsort(points.levels)
    on_curve = order[np.searchsorted(points.levels[order], curve.levels)]
    by_source = {source: values[None, on_curve] for source, values in points.by_source.items()}
    points = CurvePoints(curve.levels[None], by_source)
    return _curve_rows([first], points, curve.annual_rates[None], settings)


def _check_agreement(
    first: _CurveFile, points: CurvePoints, other: _CurveFile, settings: EarthquakeSettings
) -> None:
    """Refuse another file of the mesh, unless it is a copy or of a longer window."""
    if other.edition_and_case != first.edition_and_case:
        message = Message(
            "curve-editions-mixed",
            "is another edition or case for the mesh of {other}; keep one of them",
            other=first.file.name,
        )
        raise InputError.at(message, other.file.name)
    if other.years != first.years:
        return
    other_points = read_points(other.file, settings)
    if not np.array_equal(
        [points.levels, points.by_source[settings.source]],
        [other_points.levels, other_points.by_source[settings.source]],
    ):
        message = Message(
            "curve-copies-differ", "differs from {other}; keep one of them", other=first.file.name
        )
        raise InputError.at(message, other.file.name)


def _curve_rows(
    curve_files: list[_CurveFile],
    points: CurvePoints,
    poisson_rates: Floats,
    settings: EarthquakeSettings,
) -> pa.Table:
    """Return rows of `CURVES` under the study's rule of recurrence. Arrays are [curve, level]."""
    curve_count, level_count = poisson_rates.shape
    years = curve_files[0].years

    def lists(values: Floats) -> pa.Array:
        return number_lists(values.ravel(), np.full(curve_count, level_count))

    columns = {
        "hazard_id": [curve_file.mesh for curve_file in curve_files],
        "measure": pa.repeat(_MEASURE, curve_count),
        "levels": lists(points.levels),
        "annual_rates": lists(poisson_rates),
        "years": np.full(curve_count, years),
        "complete": np.full(curve_count, False),
        "source_file": [curve_file.file.name for curve_file in curve_files],
        "own": np.full(curve_count, False),
        "recurring": [None] * curve_count,
        "least_rates": [None] * curve_count,
    }
    if settings.recurrence == "poisson":
        return pa.table(columns, CURVES_SCHEMA)
    known_sources = _recurring_sources(points.by_source)
    if known_sources or settings.source in (ALL_SOURCES, SUBDUCTION):
        might_recur = points.by_source.get(SUBDUCTION, np.ones_like(poisson_rates))
        probabilities = np.stack(known_sources or [might_recur], axis=1)
        rates, sources = split_recurring(poisson_rates, years, probabilities)
        if known_sources or settings.recurrence == "once":
            is_likely = are_likely(sources)
            lengths = is_likely.sum(axis=1) * level_count
            columns["recurring"] = number_lists(sources[is_likely].ravel(), lengths)
            columns["annual_rates"] = lists(rates)
        else:
            columns["least_rates"] = lists(rates)
    return pa.table(columns, CURVES_SCHEMA)


def _recurring_sources(by_source: Mapping[str, Floats]) -> list[Floats]:
    """Return the probabilities of each named recurring source, and of the rest of their total."""
    named = [
        probabilities
        for source, probabilities in by_source.items()
        if source.startswith(RECURRING_PREFIX) and source != ALL_RECURRING
    ]
    if ALL_RECURRING not in by_source:
        return named
    none_of_named = np.prod([1 - probabilities for probabilities in named], axis=0)
    rest = 1 - (1 - by_source[ALL_RECURRING]) / np.maximum(none_of_named, _ROUNDING)
    return [*named, np.where(none_of_named > _ROUNDING, rest, 0).clip(min=0)]
