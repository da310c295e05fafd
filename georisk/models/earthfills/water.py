"""Water in and on a section."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from georisk.core.arrays import Floats
from georisk.core.measures import WATER_KN_M3
from georisk.models.earthfills.geometry import Geometry, geometry_of
from georisk.models.earthfills.mesh import mesh_of
from georisk.models.earthfills.section import Section
from georisk.models.earthfills.seepage import Seepage, solve_seepage

SEEPAGE_NODES = 1200


@dataclass(frozen=True)
class WetSection:
    """A section with its pore pressures, which is all that a slip analysis needs but strength."""

    section: Section
    shape: Geometry
    seepage: Seepage | None

    def free_water_m(self, x: Floats) -> Floats:
        """The level of the piezometric line or else of the water outside; -inf where it is dry."""
        section = self.section
        if section.piezometric_line is not None:
            return np.asarray(np.interp(x, *np.array(section.piezometric_line).T))
        if section.water_level_m is None:
            return np.full_like(x, -np.inf)
        upstream = x <= self.shape.crest[0]
        return np.where(upstream, section.water_level_m, _tailwater_m(section, self.shape))

    def surface_pressure_kpa(self, x: Floats) -> Floats:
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


def _tailwater_m(section: Section, shape: Geometry) -> float:
    """Unless it is given, the water table downstream is at the toe, or at a lower reservoir's."""
    if section.tailwater_m is not None:
        return section.tailwater_m
    toe_m = float(shape.ground_at(shape.toe("downstream")))
    return toe_m if section.water_level_m is None else min(toe_m, section.water_level_m)


@lru_cache(maxsize=4)
def wet_section(section: Section, nodes: int = SEEPAGE_NODES) -> WetSection:
    shape = geometry_of(section)
    if section.water_level_m is None or section.piezometric_line is not None:
        return WetSection(section, shape, None)
    mesh = mesh_of(shape, nodes)
    seepage = solve_seepage(mesh, section.water_level_m, _tailwater_m(section, shape))
    return WetSection(section, shape, seepage)
