"""A section to scale, with its water, one realization of φ' and that realization's circles."""

from typing import Any

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats, Indices
from georisk.core.chart import Axis, Chart, Heatmap, Series
from georisk.core.language import Text
from georisk.core.rows import AS_IS
from georisk.models.earthfills.circles import Circles
from georisk.models.earthfills.geometry import FACE_NAMES, Geometry, free_water_m, geometry_of
from georisk.models.earthfills.inputs import DRAWINGS, SLIPS
from georisk.models.earthfills.section import Pond, Section
from georisk.models.kind import AssetResult

_FACE_COLOURS = {"upstream": "#7b3294", "downstream": "#d7191c"}
_WATER = "#0072b2"
_CIRCLE_COLUMNS = ["centre_x_m", "centre_z_m", "radius_m", "head_x_m", "foot_x_m"]


def charts(result: AssetResult) -> list[Chart]:
    """Return a chart of the pond as it stands, and one of each option, from the stored tables."""
    all_slips = result.table(SLIPS.name)
    drawings = {
        row.option: row
        for table in result.stored(DRAWINGS.name)
        for row in table.to_pandas().itertuples()
    }
    sections = []
    for option, pond_json in zip(result.rows["option"], result.rows["pond_json"], strict=True):
        slips = all_slips[all_slips["option"] == option]
        if slips.empty:
            continue
        pond = Pond.model_validate_json(pond_json)
        drawing = drawings.get(option)
        if drawing is None:  # a result from before drawings were stored
            from georisk.models.earthfills.drawings import drawing_of

            drawing = drawing_of(pond, int(slips["realization"].iloc[0]), result.job)
        sections.append(_chart(pond, option, slips, drawing))
    return sections


def _chart(pond: Pond, option: str, slips: pd.DataFrame, drawing: Any) -> Chart:
    """Return one row's chart. `drawing` has the columns of `DRAWINGS` as attributes."""
    shape = geometry_of(pond.section)
    name = Text("as it stands", "現況") if option == AS_IS else Text(option, option)
    heatmap = None
    if pond.withstood_gal is None:
        subject = Text("Section", "断面図")
        friction = drawing.friction_deg.reshape(len(drawing.cell_z_m), -1)
        label = Text("φ' (degrees)", "内部摩擦角 φ' (度)")
        heatmap = Heatmap(label, drawing.cell_x_m, drawing.cell_z_m, friction)
    else:
        subject = Text("Assumed standard section", "仮定した標準断面")
    water = _water(pond.section, shape, drawing.phreatic_x_m, drawing.phreatic_z_m)
    return Chart(
        Text(
            f"{subject.en}, {name.en}: the median realization",
            f"{subject.ja} ({name.ja}): 中央値の標本",
        ),
        Axis(Text("x (m)", "水平距離 (m)"), limits=(shape.x[0], shape.x[-1])),
        Axis(Text("z (m)", "高さ (m)"), limits=(shape.base_m, shape.top_m + 1)),
        [_outline(shape), *water, *_soundings(pond, shape), *_arcs(slips)],
        heatmap=heatmap,
        to_scale=True,
    )


def _segments(starts: Floats, ends: Floats) -> Floats:
    """Return one coordinate of separate segments, with the NaN that breaks a line after each."""
    return np.column_stack([starts, ends, np.full(len(starts), np.nan)]).ravel()


def _outline(shape: Geometry) -> Series:
    """Return the ground, and the boundaries between soils within and between the strips."""
    strip, layer = np.nonzero(shape.soil[:, :-1] != shape.soil[:, 1:])
    x = [np.append(shape.x, np.nan), _segments(shape.x[strip], shape.x[strip + 1])]
    within = _segments(shape.left[strip, layer + 1], shape.right[strip, layer + 1])
    z = [np.append(shape.ground, np.nan), within]
    for before, x_m in enumerate(shape.x[1:-1]):
        after = before + 1
        heights = np.union1d(shape.right[before], shape.left[after])
        middles = (heights[:-1] + heights[1:]) / 2
        soil_before = _soil_at(shape.right[before], shape.soil[before], middles)
        soil_after = _soil_at(shape.left[after], shape.soil[after], middles)
        upright = np.flatnonzero(soil_before != soil_after)
        z.append(_segments(heights[upright], heights[upright + 1]))
        x.append(np.full_like(z[-1], x_m))
    return Series("", np.concatenate(x), np.concatenate(z), colour="#333333")


def _soil_at(boundaries: Floats, soils: Indices, z: Floats) -> Indices:
    return soils[np.searchsorted(boundaries[1:-1], z, "right")]


def _water(
    section: Section, shape: Geometry, phreatic_x: Floats, phreatic_z: Floats
) -> list[Series]:
    name = Text("water level and phreatic line", "貯水位・浸潤線")
    x = np.linspace(shape.x[0], shape.x[-1], 300)
    z = free_water_m(section, shape, x)
    if section.water_level_m is not None and section.piezometric_line is None:
        z[z < shape.ground_at(x)] = np.nan
        x = np.concatenate([x, [np.nan], phreatic_x])
        z = np.concatenate([z, [np.nan], phreatic_z])
    return [Series(name, x, z, colour=_WATER)] if np.isfinite(z).any() else []


def _soundings(pond: Pond, shape: Geometry) -> list[Series]:
    if not pond.soundings:
        return []
    deepest_by_x = {x: depth for x, depth, _ in pond.soundings}  # the readings are sorted
    x, depth = np.array(list(deepest_by_x.items())).T
    ground = shape.ground_at(x)
    name = Text("soundings", "サウンディング")
    return [Series(name, _segments(x, x), _segments(ground, ground - depth), "dashed", "#555555")]


def _arcs(slips: pd.DataFrame) -> list[Series]:
    circles = Circles(*slips[_CIRCLE_COLUMNS].to_numpy(dtype=float).T)
    x = circles.along(41)
    series = []
    for slip, arc_x, arc_z in zip(slips.itertuples(), x, circles.arc_z(x), strict=True):
        face, colour = FACE_NAMES[slip.face], _FACE_COLOURS[slip.face]
        name = Text(
            f"{face.en} slip (median {slip.median_pga_gal:,.0f} Gal)",
            f"{face.ja}すべり (中央値 {slip.median_pga_gal:,.0f} Gal)",
        )
        series.append(Series(name, arc_x, arc_z, colour=colour))
    return series
