"""Gather the J-SHIS files and the user's own hazard tables into curves, ground and earthquakes.

The curve files, the ground files and the user's curves can each be read apart, so that a run can
store what they give. `join_seismic` reads the rest, and puts the curves together.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

import pandas as pd
import pyarrow as pa

from georisk.core.batches import in_batches
from georisk.core.language import Message
from georisk.core.perils import Peril
from georisk.core.problems import IDLE_SETTING, Problem, Problems
from georisk.hazard import catalogue, own
from georisk.hazard.catalogue import Catalogue
from georisk.hazard.curves import CURVES, Curve, concat_curves, curves_table
from georisk.hazard.jshis.curves import read_curves
from georisk.hazard.jshis.faults import read_faults
from georisk.hazard.jshis.ground import GROUND, read_ground
from georisk.hazard.jshis.layouts import check_names, layout_of, name_parts
from georisk.hazard.jshis.maps import read_maps
from georisk.hazard.jshis.shaking import read_shaking
from georisk.hazard.recurrence import ALL_SOURCES, EarthquakeSettings, with_sources_unknown
from georisk.tables.files import SourceFile
from georisk.tables.formats import head_rows
from georisk.tables.header import has_columns

TABLES = (CURVES, GROUND, *catalogue.TABLES)

CREDITS = (
    "Earthquake hazard: J-SHIS, National Research Institute for Earth Science and Disaster "
    "Resilience (防災科学技術研究所 地震ハザードステーション), processed by georisk. The names of "
    "the input files give the data set and edition.",
    "Surface ground: J-SHIS, after Wakamatsu and Matsuoka (2013), Matsuoka and Wakamatsu (2008) "
    "and Fujimoto and Midorikawa (2006).",
)

MADE_UP = Message("hazard-made-up", "says that it is made up, so the results are only an exercise")
_SAYS_MADE_UP = re.compile("^#.*(made.up|架空)", re.I | re.M)
_REMARK_CHARACTERS = 1024  # at the start of a file, in which it may say so

_CURVES_PER_BATCH = 512  # a limit on the mean size; each batch costs some 5 ms to look up and join

FilesByLayout = Mapping[str, Sequence[SourceFile]]


def recognises(file: SourceFile) -> bool:
    """Return whether this is a J-SHIS file, or a table of the user's curves or scenarios."""
    return seismic_layout(file) is not None


def seismic_layout(file: SourceFile) -> str | None:
    """Return a file's J-SHIS layout, or `own_scenarios` or `own_curves`, or else None."""
    if layout := layout_of(file):
        return layout
    # By part of the header only, so that a table that lacks a column is told so.
    rows = head_rows(file)
    hazard_id, _, level, probability, years = own.CURVE_COLUMNS
    _, event, _, annual_probability, *_ = own.SCENARIO_COLUMNS
    telltale_columns = {
        "own_scenarios": ([hazard_id, event], [level, annual_probability]),
        "own_curves": ([level, probability], [hazard_id, years], [hazard_id, level]),
    }
    for layout, pairs in telltale_columns.items():
        if any(has_columns(rows, pair) for pair in pairs):
            return layout
    return None


def read_seismic(
    files: Sequence[SourceFile],
    cells: frozenset[str],
    settings: EarthquakeSettings,
    problems: Problems,
) -> dict[str, pd.DataFrame]:
    """Return each of `TABLES` by name, all read at once. `cells` are the assets' 250 m meshes."""
    by_layout: dict[str, list[SourceFile]] = defaultdict(list)
    for file in files:
        by_layout[seismic_layout(file) or "unknown"].append(file)
    check_names(by_layout, problems)
    jshis_curves = read_curve_batch(by_layout["curve"], settings, problems)
    own_curves = read_own_curves(by_layout["own_curves"], settings, problems)
    curves, earthquakes = join_seismic(
        jshis_curves, own_curves, by_layout, cells, settings, problems
    )
    ground = read_ground(by_layout["ground"], cells, problems)
    return {"curves": curves.to_pandas(), "ground": ground, **earthquakes._asdict()}


def curve_batches(files: Sequence[SourceFile]) -> list[list[SourceFile]]:
    """Split curve files into batches by their meshes, so that a new file disturbs only one."""
    least_batches = len(files) / _CURVES_PER_BATCH
    return in_batches(files, lambda file: name_parts(file, "curve")["mesh"], least_batches)


def read_curve_batch(
    files: Sequence[SourceFile], settings: EarthquakeSettings, problems: Problems
) -> pa.Table:
    """Return the curves of J-SHIS's curve files, and warn of the first that is made up."""
    curves, preambles = read_curves(files, settings, problems)
    _warn_if_made_up(files, preambles, problems)
    return curves


def with_one_made_up_warning(of_batches: Sequence[Problem]) -> list[Problem]:
    """Return the batches' problems, with the warning of made-up data for the first file alone."""
    made_up = [problem for problem in of_batches if problem.code == MADE_UP.code]
    first = sorted(made_up, key=lambda problem: problem.file or "")[:1]
    return [*first, *(problem for problem in of_batches if problem.code != MADE_UP.code)]


def read_own_curves(
    files: Sequence[SourceFile], settings: EarthquakeSettings, problems: Problems
) -> pa.Table:
    """Return the curves of the user's tables, under the study's rule of recurrence."""
    curves = own.read_curves(files, problems)
    return curves_table([with_sources_unknown(curve, settings.recurrence) for curve in curves])


def join_seismic(
    jshis_curves: pa.Table,
    own_curves: pa.Table,
    files: FilesByLayout,
    cells: Collection[str],
    settings: EarthquakeSettings,
    problems: Problems,
) -> tuple[pa.Table, Catalogue]:
    """Read the maps, faults and scenarios, and return all the curves and all the earthquakes."""
    if not any(problem.code == MADE_UP.code for problem in problems):
        _warn_if_made_up([*files["map"], *files["ground"], *files["own_curves"]], {}, problems)
    map_curves = []
    if files["map"]:
        meshes = set(jshis_curves["hazard_id"].to_pylist())
        cells_without_curve = {cell for cell in cells if cell[:8] not in meshes}
        map_curves = read_maps(files["map"], cells_without_curve, problems)
    _check_source(settings.source, len(jshis_curves) > 0, map_curves, problems)
    map_curves = [with_sources_unknown(curve, settings.recurrence) for curve in map_curves]
    published = concat_curves([jshis_curves, curves_table(map_curves)])
    curves = concat_curves([_without_replaced(published, own_curves, problems), own_curves])

    scenarios = own.read_scenario_rows(files["own_scenarios"], problems)
    if len(scenarios):
        list_curves = own.scenario_curves(scenarios, _places_with_curve(curves, cells), problems)
        curves = concat_curves([curves, curves_table(list_curves)])
    shaking = read_shaking(files["scenario"], files["conditional"], cells, problems)
    faults = read_faults(files, shaking, problems)
    return curves, catalogue.concat_catalogues(faults, own.scenario_catalogue(scenarios))


def _warn_if_made_up(
    files: Iterable[SourceFile], preambles: Mapping[str, str], problems: Problems
) -> None:
    """Warn of the first file that says it is made up, opening none whose preamble is known."""
    for file in files:
        remarks = preambles.get(file.name) or file.head
        if _SAYS_MADE_UP.search(remarks[:_REMARK_CHARACTERS]):
            problems.warn(MADE_UP, file.name)
            return


def _check_source(
    source: str, has_curve_files: bool, map_curves: list[Curve], problems: Problems
) -> None:
    """Say what follows if the study ranks on one source of earthquakes alone."""
    if source == ALL_SOURCES:
        return
    for file_name in sorted({curve.source_file for curve in map_curves}):
        message = Message(
            "map-of-all-sources",
            "is a map of all earthquakes, but hazard.source is {source}; give curve files for "
            "its cells",
            source=source,
        )
        problems.error(message, file_name)
    if has_curve_files:
        message = Message(
            "one-source",
            "J-SHIS's curves count {source} alone, so the losses are not those of all earthquakes",
            source=source,
        )
    else:
        message = IDLE_SETTING
    problems.warn(message, "study.toml", column="hazard.source")


def _without_replaced(published: pa.Table, own_curves: pa.Table, problems: Problems) -> pa.Table:
    """Return the published curves but for those whose name and measure the user's have too."""
    if not len(published) or not len(own_curves):
        return published
    own_files = dict(zip(_names(own_curves), own_curves["source_file"].to_pylist(), strict=True))
    names = _names(published)
    for name, file_name in zip(names, published["source_file"].to_pylist(), strict=True):
        if name in own_files:
            hazard_id, _ = name
            message = Message(
                "own-curve-replaces",
                "curve {hazard_id} is used in place of {other}",
                hazard_id=hazard_id,
                other=file_name,
            )
            problems.warn(message, own_files[name])
    return published.filter([name not in own_files for name in names])


def _names(curves: pa.Table) -> list[tuple[str, str]]:
    """Return the `hazard_id` and `measure` of each curve."""
    return list(zip(curves["hazard_id"].to_pylist(), curves["measure"].to_pylist(), strict=True))


def _places_with_curve(curves: pa.Table, cells: Collection[str]) -> set[str]:
    """Return the names of the earthquake curves, and the cells in the 1 km meshes among them."""
    places = {name for name, measure in _names(curves) if measure in Peril.EARTHQUAKE.measures}
    return places | {cell for cell in cells if cell[:8] in places}
