"""Gather the J-SHIS files and the user's own hazard tables into curves, ground and earthquakes."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

import pandas as pd

from georisk.core.batches import in_batches
from georisk.core.language import Message
from georisk.core.perils import Peril
from georisk.core.problems import IDLE_SETTING, Problems
from georisk.core.schema import TableSchema
from georisk.hazard import catalogue, own
from georisk.hazard.curves import CURVES, Curve, curves_frame, curves_in
from georisk.hazard.jshis.curves import read_curves
from georisk.hazard.jshis.faults import read_faults
from georisk.hazard.jshis.ground import GROUND, read_ground
from georisk.hazard.jshis.layouts import layout_of, name_parts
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

_LAST_TOKYO_DATUM_EDITION = "Y2017"
_FIRST_V4_EDITION = "Y2020"
MADE_UP = Message("hazard-made-up", "says that it is made up, so the results are only an exercise")
_SAYS_MADE_UP = re.compile("^#.*(made.up|架空)", re.I | re.M)

_CURVES_AT_ONCE = 256

Layouts = Mapping[str, Sequence[SourceFile]]


class PartReader:
    """Reads a part of the files into one table. A run has one that keeps each part's table."""

    fingerprint = None  # no part of a key

    def __call__(
        self,
        schema: TableSchema,
        read: Callable[..., pd.DataFrame],
        problems: Problems,
        *given: object,
    ) -> pd.DataFrame:
        return read(*given, problems)


READ_ANEW = PartReader()


def recognises(file: SourceFile) -> bool:
    return _layout(file) is not None


def read_seismic(
    files: Sequence[SourceFile],
    cells: frozenset[str],
    settings: EarthquakeSettings,
    problems: Problems,
    read_part: PartReader = READ_ANEW,
) -> dict[str, pd.DataFrame]:
    """Each of `TABLES` by name. `cells` are the 250 m meshes of the assets."""
    by_layout: dict[str, list[SourceFile]] = defaultdict(list)
    for file in files:
        by_layout[_layout(file) or "unknown"].append(file)
    _check_files(by_layout, problems)

    curves, least = [], len(by_layout["curve"]) / _CURVES_AT_ONCE
    own_settings = EarthquakeSettings(source=settings.source, recurrence=settings.recurrence)
    for batch in in_batches(by_layout["curve"], lambda f: name_parts(f, "curve")["mesh"], least):
        curves += curves_in(read_part(CURVES, _curve_table, problems, batch, own_settings))
    meshes = {curve.hazard_id for curve in curves}
    mapped = read_maps(by_layout["map"], {c for c in cells if c[:8] not in meshes}, problems)
    users = own.read_own_curves(by_layout["own_curves"], problems)
    _check_source(settings.source, curves, mapped, problems)
    mapped, users = (
        [with_sources_unknown(curve, settings.recurrence) for curve in each]
        for each in (mapped, users)
    )
    curves = _with_own([*curves, *mapped], users, problems)
    listed = own.read_scenario_rows(by_layout["own_scenarios"], problems)
    seismic = {
        curve.hazard_id for curve in curves if Peril.of_measure(curve.measure) is Peril.EARTHQUAKE
    }
    seismic |= {cell for cell in cells if cell[:8] in seismic}
    curves += own.scenario_curves(listed, seismic, problems)

    maps = read_shaking(by_layout["scenario"], by_layout["conditional"], cells, problems)
    earthquakes = catalogue.joined(
        read_faults(by_layout, maps, problems), own.scenario_catalogue(listed)
    )
    ground = GROUND.empty()
    if by_layout["ground"]:
        near = sorted({cell[:8] for cell in cells})
        ground = read_part(GROUND, read_ground, problems, by_layout["ground"], near)
    return {"curves": curves_frame(curves), "ground": ground, **earthquakes._asdict()}


def _curve_table(
    files: Sequence[SourceFile], settings: EarthquakeSettings, problems: Problems
) -> pd.DataFrame:
    return curves_frame(read_curves(files, settings, problems))


def _layout(file: SourceFile) -> str | None:
    if layout := layout_of(file):
        return layout
    # By part of the header only, so that a table that lacks a column is told so.
    rows = head_rows(file)
    hazard_id, _, level, probability, years = own.CURVE_COLUMNS
    _, event, _, annual_probability, *_ = own.SCENARIO_COLUMNS
    for layout, marks in (
        ("own_scenarios", ([hazard_id, event], [level, annual_probability])),
        ("own_curves", ([level, probability], [hazard_id, years], [hazard_id, level])),
    ):
        if any(has_columns(rows, columns) for columns in marks):
            return layout
    return None


def _check_source(
    source: str, curves: list[Curve], mapped: list[Curve], problems: Problems
) -> None:
    if source == ALL_SOURCES:
        return
    for file in sorted({curve.source_file for curve in mapped}):
        message = Message(
            "map-of-all-sources",
            "is a map of all earthquakes, but hazard.source is {source}; give curve files for "
            "its cells",
            source=source,
        )
        problems.error(message, file)
    if curves:
        message = Message(
            "one-source",
            "J-SHIS's curves count {source} alone, so the losses are not those of all earthquakes",
            source=source,
        )
    else:
        message = IDLE_SETTING
    problems.warn(message, "study.toml", column="hazard.source")


def _with_own(curves: list[Curve], users: list[Curve], problems: Problems) -> list[Curve]:
    published = {(curve.hazard_id, curve.measure): curve for curve in curves}
    for curve in users:
        if other := published.pop((curve.hazard_id, curve.measure), None):
            message = Message(
                "own-curve-replaces",
                "curve {hazard_id} is used in place of {other}",
                hazard_id=curve.hazard_id,
                other=other.source_file,
            )
            problems.warn(message, curve.source_file)
    return [*published.values(), *(curve._replace(own=True) for curve in users)]


def _check_files(files: Layouts, problems: Problems) -> None:
    """What can be told from the names alone."""
    for file in files["renamed"]:
        problems.error(
            Message(
                "jshis-renamed",
                "is a J-SHIS file under another name. Only the name says what it holds, so "
                "restore it, as in P-Y2024-HZD-AVR-T30-52350430.csv",
            ),
            file.name,
        )
    data = (file for layout in ("curve", "map", "ground", "own_curves") for file in files[layout])
    if made_up := next((file for file in data if _SAYS_MADE_UP.search(file.head[:1024])), None):
        problems.warn(MADE_UP, made_up.name)
    for file in files["other_map"]:
        problems.warn(
            Message("map-unused", "is not used: only the PGV map of all earthquakes (TTL_MTTL) is"),
            file.name,
        )

    editions = {}
    for layout in ("curve", "map"):
        for file in files[layout]:
            parts = name_parts(file, layout)
            editions[parts["edition"], parts["case"]] = file.name
            if layout == "curve" and parts["edition"][:5] <= _LAST_TOKYO_DATUM_EDITION:
                problems.warn(
                    Message(
                        "curves-tokyo-datum",
                        "the curves of {edition} are on the Tokyo-datum grid, some 450 m from the "
                        "cells of the same code that georisk uses; prefer a later edition",
                        edition=parts["edition"],
                    )
                )
    if len(editions) > 1:
        mixed = ", ".join(" ".join(edition) for edition in sorted(editions))
        problems.warn(
            Message(
                "hazard-editions-mixed",
                "the J-SHIS hazard mixes {editions}, so assets are not compared on one basis",
                editions=mixed,
            )
        )
    versions = {name_parts(file, "ground").get("version") for file in files["ground"]}
    if versions == {"3"} and any(edition >= _FIRST_V4_EDITION for edition, _ in editions):
        problems.warn(
            Message(
                "ground-version-old",
                "is V3 ground, but J-SHIS hazard from {edition} on goes with V4; amplification "
                "can differ by half",
                edition=_FIRST_V4_EDITION,
            ),
            files["ground"][0].name,
        )
