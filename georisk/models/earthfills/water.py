"""Water in and on a section."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from georisk.core.arrays import Floats
from georisk.core.measures import WATER_KN_M3
from georisk.models.earthfills.geometry import Geometry, free_water_m, geometry_of, tailwater_m
from georisk.models.earthfills.mesh import mesh_of
from georisk.models.earthfills.section import Section
from georisk.models.earthfills.seepage import Seepage, solve_seepage

SEEPAGE_NODES = 1200


@dataclass(frozen=True)
class WetSection:
    """This is a section with its pore pressures: all that a slip analysis needs but strength."""

    section: Section
    shape: Geometry
    seepage: Seepage | None

    def free_water_m(self, x: Floats) -> Floats:
        return free_water_m(self.section, self.shape, x)

    def surface_pressure_kpa(self, x: Floats) -> Floats:
        """Return the pressure of the water that stands on the ground."""
        return WATER_KN_M3 * np.maximum(self.free_water_m(x) - self.shape.ground_at(x), 0)

    def pore_pressure_kpa(self, x: Floats, z: Floats) -> Floats:
        if self.seepage is None:
            pressure = WATER_KN_M3 * np.maximum(self.free_water_m(x) - z, 0)
        else:
            pressure = WATER_KN_M3 * self.seepage.pressure_head_m(x, z)
        ratios = self.shape.soil_values("pore_pressure_ratio")
        if np.isnan(ratios).all():
            return pressure
        soil, overburden = self.shape.probe(x, z)
        by_ratio = ratios[soil] * overburden + self.surface_pressure_kpa(x)
        return np.where(np.isnan(by_ratio), pressure, by_ratio)

    def effective_overburden_kpa(self, x: Floats, z: Floats) -> Floats:
        total = self.shape.probe(x, z)[1] + self.surface_pressure_kpa(x)
        return total - self.pore_pressure_kpa(x, z)


# An analysis asks for up to three sections, and several threads analyse at once.
@lru_cache(maxsize=32)
def wet_section(section: Section, nodes: int = SEEPAGE_NODES) -> WetSection:
    """Return the section with its seepage solved, unless it is dry or draws its own water."""
    shape = geometry_of(section)
    if section.water_level_m is None or section.piezometric_line is not None:
        return WetSection(section, shape, None)
    mesh = mesh_of(shape, nodes)
    seepage = solve_seepage(mesh, section.water_level_m, tailwater_m(section, shape))
    return WetSection(section, shape, seepage)
