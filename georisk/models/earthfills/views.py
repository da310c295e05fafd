"""A section to scale, with its water, one realization of φ' and that realization's circles."""

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.chart import Axis, Chart, Heatmap, Series
from georisk.core.language import Text
from georisk.core.rows import AS_IS
from georisk.core.sampling import SCRAMBLES, per_scramble
from georisk.models.earthfills.circles import Circles
from georisk.models.earthfills.geometry import FACE_NAMES, Geometry
from georisk.models.earthfills.inputs import SLIPS
from georisk.models.earthfills.section import Pond
from georisk.models.earthfills.strength import LOT, StrengthFields
from georisk.models.earthfills.water import WetSection, wet_section
from georisk.models.kind import AssetResult, Job

_FACE_COLOURS = {"upstream": "#7b3294", "downstream": "#d7191c"}
_WATER = "#0072b2"
# More cells than this along an axis would only swell the report.
_SHOWN_CELLS = 120


def charts(result: AssetResult) -> list[Chart]:
    slips = result.table(SLIPS.name)
    return [
        _drawing(Pond.model_validate_json(row.pond_json), row.option, own, result.job)
        for row in result.rows.itertuples()
        if len(own := slips[slips["option"] == row.option])
    ]


def _drawing(pond: Pond, option: str, slips: pd.DataFrame, job: Job) -> Chart:
    wet = wet_section(pond.section)
    shape = wet.shape
    name = Text("as it stands", "現況") if option == AS_IS else Text(option, option)
    if pond.withstood_gal is None:
        what, surveyed = Text("Section", "断面図"), wet_section(pond.surveyed)
        fields = StrengthFields(pond, shape, surveyed, job.settings.for_pond(pond))
        heatmap = _friction(fields, int(slips["realization"].iloc[0]), job)
    else:
        what, heatmap = Text("Assumed standard section", "仮定した標準断面"), None
    return Chart(
        Text(
            f"{what.en}, {name.en}: the median realization", f"{what.ja} ({name.ja}): 中央値の標本"
        ),
        Axis(Text("x (m)", "水平距離 (m)"), limits=(shape.x[0], shape.x[-1])),
        Axis(Text("z (m)", "高さ (m)"), limits=(shape.base_m, shape.top_m + 1)),
        [_outline(shape), *_water(wet), *_soundings(pond, shape), *_arcs(slips)],
        heatmap=heatmap,
        to_scale=True,
    )


def _pieces(starts: Floats, ends: Floats) -> Floats:
    return np.column_stack([starts, ends, np.full(len(starts), np.nan)]).ravel()


def _outline(shape: Geometry) -> Series:
    strip, layer = np.nonzero(shape.soil[:, :-1] != shape.soil[:, 1:])
    x = [np.append(shape.x, np.nan), _pieces(shape.x[strip], shape.x[strip + 1])]
    between = _pieces(shape.left[strip, layer + 1], shape.right[strip, layer + 1])
    z = [np.append(shape.ground, np.nan), between]
    for side, x_m in enumerate(shape.x[1:-1]):
        heights = np.union1d(shape.right[side], shape.left[side + 1])
        middles = (heights[:-1] + heights[1:]) / 2
        left, right = (
            shape.probe(np.full_like(middles, x_m + by), middles)[0] for by in (-1e-6, 1e-6)
        )
        upright = np.flatnonzero(left != right)
        z.append(_pieces(heights[upright], heights[upright + 1]))
        x.append(np.full_like(z[-1], x_m))
    return Series("", np.concatenate(x), np.concatenate(z), colour="#333333")


def _water(wet: WetSection) -> list[Series]:
    name = Text("water level and phreatic line", "貯水位・浸潤線")
    x = np.linspace(wet.shape.x[0], wet.shape.x[-1], 300)
    z = wet.free_water_m(x)
    if wet.seepage is not None:
        inside_x, inside_z = wet.seepage.phreatic_line()
        z[z < wet.shape.ground_at(x)] = np.nan
        x, z = np.concatenate([x, [np.nan], inside_x]), np.concatenate([z, [np.nan], inside_z])
    return [Series(name, x, z, colour=_WATER)] if np.isfinite(z).any() else []


def _soundings(pond: Pond, shape: Geometry) -> list[Series]:
    if not pond.soundings:
        return []
    x, depth = np.array(list({x: depth for x, depth, _ in pond.soundings}.items())).T
    ground = shape.ground_at(x)
    name = Text("soundings", "サウンディング")
    return [Series(name, _pieces(x, x), _pieces(ground, ground - depth), "dashed", "#555555")]


def _arcs(slips: pd.DataFrame) -> list[Series]:
    circles = Circles(*slips[list(SLIPS.columns)[-5:]].to_numpy(dtype=float).T)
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


def _friction(fields: StrengthFields, realization: int, job: Job) -> Heatmap:
    shape, settings = fields.shape, job.settings
    first = realization - realization % LOT
    lot = range(first, min(first + LOT, SCRAMBLES * per_scramble(job.samples)))
    tan_friction = fields.draw(job.seed, job.samples, lot).tan_friction

    def centres(low: float, high: float, size: float) -> Floats:
        size *= np.ceil((high - low) / size / _SHOWN_CELLS)
        return np.asarray(np.arange(np.floor(low / size), np.ceil(high / size)) + 0.5) * size

    across = centres(shape.x[0], shape.x[-1], settings.cell_width_m)
    up = centres(shape.base_m, shape.top_m, settings.cell_height_m)
    x, z = np.meshgrid(across, up)
    patch = fields.patch_at(x, z)
    degrees = np.degrees(np.arctan(tan_friction[patch, realization - first])).round(1)
    values = np.where(z < shape.ground_at(x), degrees, np.nan)
    return Heatmap(Text("φ' (degrees)", "内部摩擦角 φ' (度)"), across, up, values)
