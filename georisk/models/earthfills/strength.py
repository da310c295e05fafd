"""Realizations of c' and φ' in every soil. A patch is one soil's cell, below the ground."""

from dataclasses import dataclass
from math import log1p, sqrt

import numpy as np
import shapely

from georisk.core.arrays import Floats, Indices, Singles
from georisk.core.compiled import aligned
from georisk.core.sampling import standard_normals
from georisk.models.earthfills.fields import ALL, Cells, GaussianField, single, white_noise
from georisk.models.earthfills.geometry import TOUCHING_M, Geometry, geometry_of
from georisk.models.earthfills.inputs import EarthfillSettings
from georisk.models.earthfills.section import Pond, Section
from georisk.models.earthfills.soundings import NField, friction_deg
from georisk.models.earthfills.water import wet_section

# Realizations drawn at a time, each lot from its own stream.
LOT = 128
# Sobol points drive the conversion errors and this many of each field's largest modes.
SOBOL_MODES = 24
MAX_FRICTION_DEG = 60
# An arc is held under the ground's corners and a few points between, so it may graze the air.
_GRAZING_M = 0.1


@dataclass(frozen=True)
class Strength:
    """This holds c' and tan φ' as [patch, realization]. A fixed c' has only one column."""

    cohesion_kpa: Singles
    tan_friction: Singles


def marginal(gaussian: Singles, mean: float, cov: float, distribution: str) -> Singles:
    """Return values of that mean and coefficient of variation; normal ones are cut at zero."""
    if distribution == "normal":
        return np.asarray(np.maximum(mean + mean * cov * gaussian, 0))
    log_sd = sqrt(log1p(cov**2))
    values = np.asarray(log_sd * gaussian)
    values -= log_sd**2 / 2
    return np.multiply(np.exp(values, out=values), mean, out=values)


def _tan(degrees: Singles, out: Singles | None = None) -> Singles:
    """Return the tangents, and use up `degrees`."""
    # numpy has vector code for the sine and cosine, which makes this several times faster.
    radians = np.multiply(degrees, np.float32(np.pi / 180), out=degrees)
    sin = np.sin(radians)
    return np.asarray(np.divide(sin, np.cos(radians, out=radians), out=out))


def _name_as_it_stands(section: Section, standing: Section, name: str) -> str | None:
    """Return what a soil of a redrawn section is called in the pond as it stands, if anything.

    That is the name of the same soil in the same place, or else the same name.
    """

    def area(drawing: Section, material: str) -> shapely.Geometry:
        zones = (zone for zone in drawing.zones if zone.material == material)
        return shapely.union_all([shapely.make_valid(shapely.Polygon(z.points)) for z in zones])

    old_names = geometry_of(standing).names
    shared_m2 = {
        old: area(standing, old).intersection(area(section, name)).area
        for old in old_names
        if standing.materials[old] == section.materials[name]
    }
    if any(shared_m2.values()) and not shared_m2.get(name):
        return max(shared_m2, key=shared_m2.__getitem__)
    return name if name in old_names else None


def _cells_in_ground(cells: Cells, shape: Geometry, soil: int) -> Indices:
    """Return the cells in which a slice's base can lie. About half of a grid is in the air."""
    strip, layer = np.nonzero(shape.soil == soil)
    left_m, right_m = cells.columns.start * cells.width_m, cells.columns.stop * cells.width_m
    low_m, high_m = cells.rows.start * cells.height_m, cells.rows.stop * cells.height_m
    bottom_m = min(shape.left[strip, layer].min(), shape.right[strip, layer].min())
    top_m = max(shape.left[strip, layer + 1].max(), shape.right[strip, layer + 1].max())
    within_x = (
        left_m - TOUCHING_M <= shape.x[strip[0]] and shape.x[strip[-1] + 1] <= right_m + TOUCHING_M
    )
    within_z = low_m - TOUCHING_M <= bottom_m and top_m <= high_m + TOUCHING_M
    if not (within_x and within_z):  # soil beyond the grid mirrors any of its cells
        return np.arange(len(cells))
    sides = np.append(cells.columns, cells.columns.stop) * cells.width_m
    at_sides = shape.ground_at(sides)
    highest = np.maximum(at_sides[:-1], at_sides[1:])
    column = np.searchsorted(sides, shape.x) - 1
    over_grid = (column >= 0) & (column < len(highest))
    np.maximum.at(highest, column[over_grid], shape.ground[over_grid])
    in_ground = cells.z - cells.height_m / 2 <= highest[:, None] + _GRAZING_M
    in_ground[:, 0] = True  # so that a point in the air always has a patch below it
    return np.flatnonzero(in_ground)


class SoilField:
    """This is the random strength of one soil of a pond."""

    def __init__(self, pond: Pond, shape: Geometry, name: str, settings: EarthfillSettings) -> None:
        self.pond, self.settings = pond, settings
        self.soil = pond.section.materials[name]
        # An option that redraws the section keeps the cells and draws of the soils that stay.
        old_name = _name_as_it_stands(pond.section, pond.standing, name) if pond.standing else None
        standing = pond.standing if old_name else None
        self.name = old_name or name
        self.cells = Cells.over(
            standing or pond.section, self.name, settings.cell_width_m, settings.cell_height_m
        )
        self._patch_cells = _cells_in_ground(self.cells, shape, shape.names.index(name))
        self.patch_count = len(self._patch_cells)
        # A cell in the air takes the highest patch of its column.
        every_cell = np.arange(len(self.cells))
        self._patch_of_cell = np.searchsorted(self._patch_cells, every_cell, "right") - 1

        lengths = pond.correlation_x_m, pond.correlation_z_m
        self.smooth = GaussianField(self.cells, *lengths, nugget=0)
        if self.soil.friction_deg is None:
            self.rough = GaussianField(self.cells, *lengths, nugget=settings.n_nugget)
            depth_m, overburden_kpa = self._burial_when_sounded(standing)
            self.overburden_kpa = single(np.maximum(overburden_kpa, 0.1))[self._patch_cells, None]
            read_in, readings = self._readings(geometry_of(standing or pond.surveyed))
            self.n = NField(self.rough, depth_m, read_in, readings, settings)

    def patch_at(self, x: Floats, z: Floats) -> Indices:
        return self._patch_of_cell.take(self.cells.index(x, z))

    def mean_friction_deg(self) -> Singles:
        """Return the mean φ', or that of the mean N, as [patch, 1]."""
        if self.soil.friction_deg is not None:
            return np.full((self.patch_count, 1), self.soil.friction_deg, dtype=np.float32)
        no_error = np.zeros(1, dtype=np.float32)
        mean_n = self.n.mean[self._patch_cells]
        return friction_deg(mean_n, self.overburden_kpa, no_error, no_error, self.settings)

    def draw(
        self, seed: int, samples: int, lot: int, chosen: slice = ALL
    ) -> tuple[Singles | float, Singles]:
        """Return c' and φ' in degrees as [patch, realization], for the chosen ones of a lot."""
        soil, pond = self.soil, self.pond
        purpose = f"earthfill {self.name}"
        sobol = standard_normals(seed, purpose, samples, 2 + 2 * SOBOL_MODES)
        sobol = sobol.reshape(-1, sobol.shape[-1])[lot * LOT : (lot + 1) * LOT]
        # Two dimensions are the conversion errors. The rest go to φ' and to c' by turns.
        for_errors, for_friction, for_cohesion = sobol[:, :2], sobol[:, 2::2], sobol[:, 3::2]

        field = self.rough if soil.friction_deg is None else self.smooth
        by_cell = field.sample(for_friction, (seed, f"{purpose} friction", lot), chosen)
        gaussian = by_cell.take(self._patch_cells, axis=0)
        if soil.friction_deg is None:
            errors = single(for_errors[chosen].T)
            if self.settings.conversion_errors == "by_cell":
                stream = seed, f"{purpose} errors", lot
                unit_sd = np.ones((2 * len(self.cells), 1), dtype=np.float32)
                noise = white_noise(stream, unit_sd, len(sobol), chosen)
                errors = noise.reshape(2, *by_cell.shape)[:, self._patch_cells]
            n = self.n.values(by_cell)[self._patch_cells]
            friction = friction_deg(n, self.overburden_kpa, errors[1], errors[0], self.settings)
        else:
            friction = marginal(gaussian, soil.friction_deg, soil.friction_cov, pond.distribution)
        friction = np.clip(friction, 0, MAX_FRICTION_DEG, out=friction)
        if soil.cohesion_cov == 0:
            return soil.cohesion_kpa, friction

        independent = self.smooth.sample(for_cohesion, (seed, f"{purpose} cohesion", lot), chosen)
        rho = pond.cross_correlation
        mixed = rho * gaussian + sqrt(1 - rho**2) * independent[self._patch_cells]
        return marginal(mixed, soil.cohesion_kpa, soil.cohesion_cov, pond.distribution), friction

    def _burial_when_sounded(self, standing: Section | None) -> tuple[Floats, Floats]:
        """Return each cell's depth in m and its effective overburden in kPa, before any repair."""
        sounded = wet_section(standing or self.pond.surveyed)
        x, z = self.cells.centres
        x = np.clip(x, sounded.shape.x[0], sounded.shape.x[-1])
        ground = sounded.shape.ground_at(x)
        depth = np.maximum(ground - z, self.cells.height_m / 2)
        overburden = sounded.effective_overburden_kpa(x, ground - depth)
        if standing is None:
            return depth, overburden
        # Fill that an option adds is as deep as the option's own ground makes it.
        built = wet_section(self.pond.surveyed)
        built_depth = built.shape.ground_at(x) - z
        built_x = np.clip(x, built.shape.x[0], built.shape.x[-1])
        built_overburden = built.effective_overburden_kpa(built_x, z)
        added = (z > ground) & (built_depth > depth)
        return np.where(added, built_depth, depth), np.where(added, built_overburden, overburden)

    def _readings(self, shape: Geometry) -> tuple[Indices, Floats]:
        """Return the cell and the N of each sounding reading in this soil."""
        x, depth, n = np.reshape(self.pond.soundings, (-1, 3)).T
        # A reading describes the soil just above the depth that it reached.
        z = shape.ground_at(x) - depth + 1e-3
        soil, _ = shape.probe(x, z)
        in_soil = np.array(shape.names)[soil] == self.name
        return self.cells.index(x[in_soil], z[in_soil]), n[in_soil]


class StrengthFields:
    """The soils of a pond vary independently. An option shares the draws of those it keeps."""

    def __init__(self, pond: Pond, shape: Geometry, settings: EarthfillSettings) -> None:
        self.shape = shape
        self.soils = [SoilField(pond, shape, name, settings) for name in shape.names]
        self.cell_count = sum(len(field.cells) for field in self.soils)
        self._first_patch = np.cumsum([0, *(field.patch_count for field in self.soils)])

    def patch_at(self, x: Floats, z: Floats) -> Indices:
        """Return the patch at each point, numbered through all the soils."""
        patch = self.soils[0].patch_at(x, z)
        if len(self.soils) > 1:
            soil, _ = self.shape.probe(x, z)
            for number, field in enumerate(self.soils[1:], 1):
                in_soil = soil == number
                patch[in_soil] = self._first_patch[number] + field.patch_at(x[in_soil], z[in_soil])
        return patch

    def mean(self) -> Strength:
        """Return one realization without scatter."""
        friction = np.vstack([field.mean_friction_deg() for field in self.soils])
        return Strength(self._mean_cohesion_kpa(), _tan(friction))

    def draw(self, seed: int, samples: int, realizations: range) -> Strength:
        """Return some of the study's realizations. They must be whole lots, but for the last."""
        tan = aligned(self._first_patch[-1], len(realizations))
        cohesion_varies = any(soil.cohesion_cov for soil in self.shape.soils)
        cohesion = aligned(*tan.shape) if cohesion_varies else self._mean_cohesion_kpa()
        for offset in range(0, len(realizations), LOT):
            lot = realizations[offset] // LOT
            for field, first in zip(self.soils, self._first_patch, strict=False):
                place = np.s_[first : first + field.patch_count, offset : offset + LOT]
                cohesion_kpa, friction = field.draw(seed, samples, lot)
                _tan(friction, out=tan[place])
                if cohesion_varies:
                    cohesion[place] = cohesion_kpa
        return Strength(cohesion, tan)

    def friction_deg(self, seed: int, samples: int, realization: int) -> Singles:
        """Return the φ' of each patch in one realization."""
        lot, position = divmod(realization, LOT)
        chosen = slice(position, position + 1)
        return np.vstack([field.draw(seed, samples, lot, chosen)[1] for field in self.soils])[:, 0]

    def _mean_cohesion_kpa(self) -> Singles:
        by_soil = self.shape.soil_values("cohesion_kpa")
        return single(np.repeat(by_soil, np.diff(self._first_patch))[:, None])
