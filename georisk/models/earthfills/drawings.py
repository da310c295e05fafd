"""What a pond's chart needs beyond its section: the phreatic line and one field of φ'."""

from typing import NamedTuple

import numpy as np
import shapely

from georisk.core.arrays import Floats
from georisk.models.earthfills.inputs import EarthfillSettings
from georisk.models.earthfills.section import Pond
from georisk.models.earthfills.seepage import Seepage
from georisk.models.earthfills.strength import StrengthFields
from georisk.models.earthfills.water import wet_section
from georisk.models.kind import Job

# More cells than this along an axis would only swell the report.
_SHOWN_CELLS = 120
_LINE_TOLERANCE_M = 0.005


class Drawing(NamedTuple):
    """This is a row of the table `DRAWINGS`, without its asset and option."""

    phreatic_x_m: Floats
    phreatic_z_m: Floats
    cell_x_m: Floats
    cell_z_m: Floats
    friction_deg: Floats


NO_DRAWING = Drawing(*np.empty((5, 0)))


def drawing_of(
    pond: Pond, realization: int, job: Job, fields: StrengthFields | None = None
) -> Drawing:
    """Return a pond's drawing in one realization. Pass its `fields` if they are at hand."""
    wet = wet_section(pond.section)
    drawing = NO_DRAWING
    if wet.seepage is not None:
        x, z = _phreatic_line(wet.seepage)
        drawing = drawing._replace(phreatic_x_m=x, phreatic_z_m=z)
    if pond.withstood_gal is not None:  # the standard soil has one strength throughout
        return drawing

    settings: EarthfillSettings = job.settings
    shape = wet.shape
    fields = fields or StrengthFields(pond, shape, settings)
    cell_x = _cell_centres(shape.x[0], shape.x[-1], settings.cell_width_m)
    cell_z = _cell_centres(shape.base_m, shape.top_m, settings.cell_height_m)
    x, z = np.meshgrid(cell_x, cell_z)
    by_patch = fields.friction_deg(job.seed, job.samples, realization).astype(np.float64).round(1)
    friction = np.where(z < shape.ground_at(x), by_patch[fields.patch_at(x, z)], np.nan)
    return drawing._replace(cell_x_m=cell_x, cell_z_m=cell_z, friction_deg=friction.ravel())


def _phreatic_line(seepage: Seepage) -> tuple[Floats, Floats]:
    """Return the line's x and z in as few points as show its shape, with NaN after each piece."""
    segments = shapely.multilinestrings(seepage.phreatic_segments().round(4))
    pieces = shapely.get_parts(shapely.simplify(shapely.line_merge(segments), _LINE_TOLERANCE_M))
    points = [np.empty((0, 2))]
    for piece in pieces:
        points += [shapely.get_coordinates(piece), np.full((1, 2), np.nan)]
    x, z = np.concatenate(points).T.copy()
    return x, z


def _cell_centres(low_m: float, high_m: float, size_m: float) -> Floats:
    size_m *= np.ceil((high_m - low_m) / size_m / _SHOWN_CELLS)
    return np.asarray(np.arange(np.floor(low_m / size_m), np.ceil(high_m / size_m)) + 0.5) * size_m
