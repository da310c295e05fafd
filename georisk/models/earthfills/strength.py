"""Realizations of c' and φ' in every cell of every soil. One soil's cell is called a patch."""

from dataclasses import dataclass
from math import log1p, sqrt
from typing import Any

import numpy as np
import shapely

from georisk.core.arrays import Floats, Indices, Singles
from georisk.core.compiled import aligned
from georisk.core.sampling import standard_normals
from georisk.models.earthfills.fields import Cells, GaussianField, single, white_noise
from georisk.models.earthfills.geometry import Geometry, geometry_of
from georisk.models.earthfills.inputs import EarthfillSettings
from georisk.models.earthfills.section import Pond, Section
from georisk.models.earthfills.soundings import NField, friction_deg
from georisk.models.earthfills.water import WetSection, wet_section

# Realizations drawn at a time, each lot from its own stream.
LOT = 128
# Sobol points drive the conversion errors and this many of each field's largest modes.
SOBOL_MODES = 24
MAX_FRICTION_DEG = 60


@dataclass(frozen=True)
class Strength:
    """c' and tan φ' as [patch, realization]. A c' that does not vary has one column."""

    cohesion_kpa: Singles
    tan_friction: Singles


def marginal(gaussian: Singles, mean: float, cov: float, distribution: str) -> Singles:
    """Values of that mean and coefficient of variation; normal ones are cut at zero."""
    if distribution == "normal":
        return np.asarray(np.maximum(mean + mean * cov * gaussian, 0))
    log_sd = sqrt(log1p(cov**2))
    values = np.asarray(log_sd * gaussian)
    values -= log_sd**2 / 2
    return np.multiply(np.exp(values, out=values), mean, out=values)


def _tan(degrees: Singles) -> Singles:
    # numpy has vector code for the sine and cosine, which makes this several times faster.
    radians = degrees * np.float32(np.pi / 180)
    return np.asarray(np.sin(radians) / np.cos(radians))


def _name_as_it_stands(section: Section, standing: Section, name: str) -> str | None:
    """That of the same soil in the same place, or else this name, if the pond has it."""

    def area(drawing: Section, material: str) -> Any:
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


class SoilField:
    def __init__(
        self, pond: Pond, name: str, surveyed: WetSection, settings: EarthfillSettings
    ) -> None:
        self.pond, self.settings, self.soil = pond, settings, pond.section.materials[name]
        drawn_in, self.name = pond.section, name
        if pond.standing and (old_name := _name_as_it_stands(pond.section, pond.standing, name)):
            drawn_in, self.name, surveyed = pond.standing, old_name, wet_section(pond.standing)
        self.cells = Cells.over(drawn_in, self.name, settings.cell_width_m, settings.cell_height_m)
        lengths = pond.correlation_x_m, pond.correlation_z_m
        self.smooth = GaussianField(self.cells, *lengths, nugget=0)
        if self.soil.friction_deg is None:
            self.rough = GaussianField(self.cells, *lengths, nugget=settings.n_nugget)
            x, z = self.cells.centres
            x = np.clip(x, surveyed.shape.x[0], surveyed.shape.x[-1])
            ground = surveyed.shape.ground_at(x)
            depth = np.maximum(ground - z, settings.cell_height_m / 2)
            overburden = surveyed.effective_overburden_kpa(x, ground - depth)
            if pond.standing and drawn_in is pond.standing:
                # Fill that an option adds is as deep as the option's own ground makes it.
                built = wet_section(pond.surveyed)
                below = built.shape.ground_at(x) - z
                added = (z > ground) & (below > depth)
                depth = np.where(added, below, depth)
                within_x = np.clip(x, built.shape.x[0], built.shape.x[-1])
                overburden = np.where(
                    added, built.effective_overburden_kpa(within_x, z), overburden
                )
            self.overburden_kpa = single(np.maximum(overburden, 0.1))[:, None]
            self.n = NField(self.rough, depth, *self._readings(surveyed.shape), settings)

    def _readings(self, shape: Geometry) -> tuple[Indices, Floats]:
        x, depth, n = np.reshape(self.pond.soundings, (-1, 3)).T
        # A reading describes the soil just above the depth that it reached.
        z = shape.ground_at(x) - depth + 1e-3
        mine = np.array(shape.names)[shape.probe(x, z)[0]] == self.name
        return self.cells.index(x[mine], z[mine]), n[mine]

    def mean_friction_deg(self) -> Singles:
        """[cell, 1]: the mean φ', or that of the mean N."""
        if self.soil.friction_deg is not None:
            return np.full((len(self.cells), 1), self.soil.friction_deg, dtype=np.float32)
        no_error = np.zeros(1, dtype=np.float32)
        return friction_deg(self.n.mean, self.overburden_kpa, no_error, no_error, self.settings)

    def draw(self, seed: int, samples: int, lot: int) -> tuple[Singles | float, Singles]:
        """c' and φ' in degrees, [cell, realization]."""
        soil, pond, purpose = self.soil, self.pond, f"earthfill {self.name}"
        sobol = standard_normals(seed, purpose, samples, 2 + 2 * SOBOL_MODES)
        sobol = sobol.reshape(-1, sobol.shape[-1])[lot * LOT : (lot + 1) * LOT]
        field = self.rough if soil.friction_deg is None else self.smooth
        gaussian = field.sample(sobol[:, 2::2], (seed, f"{purpose} friction", lot))
        if soil.friction_deg is None:
            errors = single(sobol[:, :2].T)
            if self.settings.conversion_errors == "by_cell":
                noise = white_noise((seed, f"{purpose} errors", lot), 2 * len(gaussian), len(sobol))
                errors = noise.reshape(2, *gaussian.shape)
            n = self.n.values(gaussian)
            friction = friction_deg(n, self.overburden_kpa, errors[1], errors[0], self.settings)
        else:
            friction = marginal(gaussian, soil.friction_deg, soil.friction_cov, pond.distribution)
        friction = np.clip(friction, 0, MAX_FRICTION_DEG, out=friction)
        if soil.cohesion_cov == 0:
            return soil.cohesion_kpa, friction
        own = self.smooth.sample(sobol[:, 3::2], (seed, f"{purpose} cohesion", lot))
        mixed = pond.cross_correlation * gaussian + sqrt(1 - pond.cross_correlation**2) * own
        return marginal(mixed, soil.cohesion_kpa, soil.cohesion_cov, pond.distribution), friction


class StrengthFields:
    """The soils of a pond vary independently. An option shares the draws of those it keeps."""

    def __init__(
        self, pond: Pond, shape: Geometry, surveyed: WetSection, settings: EarthfillSettings
    ) -> None:
        self.shape = shape
        self.soils = [SoilField(pond, name, surveyed, settings) for name in shape.names]
        self._first = np.cumsum([0, *(len(soil.cells) for soil in self.soils)])

    def patch_at(self, x: Floats, z: Floats) -> Indices:
        patch = self.soils[0].cells.index(x, z)
        if len(self.soils) > 1:
            here = self.shape.probe(x, z)[0]
            for number, soil in enumerate(self.soils[1:], 1):
                mine = here == number
                patch[mine] = self._first[number] + soil.cells.index(x[mine], z[mine])
        return patch

    def mean(self) -> Strength:
        """One realization without scatter."""
        cohesion = [np.full((len(one.cells), 1), one.soil.cohesion_kpa) for one in self.soils]
        friction = np.vstack([soil.mean_friction_deg() for soil in self.soils])
        return Strength(single(np.vstack(cohesion)), _tan(friction))

    def draw(self, seed: int, samples: int, realizations: range) -> Strength:
        """Those of the study's realizations; the first must begin a lot."""
        tan = aligned(self._first[-1], len(realizations))
        varies = any(soil.cohesion_cov for soil in self.shape.soils)
        cohesion = aligned(*tan.shape) if varies else self.mean().cohesion_kpa
        for offset in range(0, len(realizations), LOT):
            for soil, first in zip(self.soils, self._first, strict=False):
                place = np.s_[first : first + len(soil.cells), offset : offset + LOT]
                c, friction = soil.draw(seed, samples, realizations[offset] // LOT)
                tan[place] = _tan(friction)
                if varies:
                    cohesion[place] = c
        return Strength(cohesion, tan)
