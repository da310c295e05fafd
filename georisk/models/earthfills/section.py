"""What a cross-section is: soils, zones and water. The reservoir is on the left; z points up."""

from typing import Annotated, Literal

from pydantic import Field

from georisk.core.language import Message
from georisk.core.measures import WATER_KN_M3
from georisk.core.settings import Settings

# Kimura et al., eq. 3.
CORRELATION_X_M = 6.14
CORRELATION_Z_M = 0.63

_Metres = Annotated[float, Field(ge=-10_000, le=10_000)]
Point = tuple[_Metres, _Metres]


class SectionError(ValueError):
    """A section cannot exist, or cannot be analysed. The message names the cause."""

    def __init__(self, message: Message, column: str | None = None) -> None:
        super().__init__(message)
        self.message, self.column = message, column


class Soil(Settings):
    """This is one material. Without `friction_deg`, friction comes from sounding N values."""

    unit_weight_kn_m3: float = Field(gt=WATER_KN_M3, le=30, description="Total unit weight.")
    cohesion_kpa: float = Field(ge=0, le=10_000, description="Mean cohesion c'.")
    cohesion_cov: float = Field(
        default=0.0, ge=0, le=1, description="Coefficient of variation of c'."
    )
    friction_deg: float | None = Field(
        default=None, ge=0, le=55, description="Mean friction angle φ'."
    )
    friction_cov: float = Field(
        default=0.1, ge=0, le=1, description="Coefficient of variation of φ'."
    )
    permeability_m_s: float = Field(default=1e-5, ge=1e-11, le=1, description="Permeability.")
    shear_velocity_m_s: float = Field(
        default=150.0,
        ge=30,
        le=3000,
        description="Shear wave velocity at the strains of the design wave.",
    )
    pore_pressure_ratio: float | None = Field(
        default=None,
        ge=0,
        lt=1,
        description="ru: if given, pore pressure is this share of the overburden.",
    )


class Zone(Settings):
    material: str
    points: tuple[Point, ...] = Field(min_length=3, max_length=100)
    berm: bool = False  # it supports the dam, and a slip within it alone is no damage to the dam


class Section(Settings):
    """Zones are polygons, and a later one replaces what it overlaps."""

    materials: dict[str, Soil]
    zones: tuple[Zone, ...] = Field(min_length=1, max_length=20)
    water_level_m: float | None = None
    tailwater_m: float | None = None
    piezometric_line: tuple[Point, ...] | None = Field(default=None, min_length=2)

    def __hash__(self) -> int:
        return hash((self.zones, self.water_level_m))

    def without_berms(self) -> "Section":
        """Return the dam itself, and the ground on which it stands."""
        zones = tuple(zone for zone in self.zones if not zone.berm)
        if zones == self.zones:
            return self
        used = {zone.material for zone in zones}
        materials = {name: soil for name, soil in self.materials.items() if name in used}
        return self.model_copy(update={"zones": zones, "materials": materials})

    def dried(self) -> "Section":
        """Return the same soils and zones with no water in or on them."""
        dry = {"pore_pressure_ratio": None}
        soils = {name: soil.model_copy(update=dry) for name, soil in self.materials.items()}
        return Section(materials=soils, zones=self.zones)


class Pond(Settings):
    """This is all that one row's analysis needs but its wave. A row holds it as JSON."""

    section: Section
    # The section as it stood when sounded: a repair changes stresses, but not the soil's φ'.
    surveyed: Section
    # For an option that redraws the section: the pond as it stands, whose soil it goes on using.
    standing: Section | None = None
    method: Literal["modified_fellenius", "fellenius", "bishop", "dynamic"] = "modified_fellenius"
    correlation_x_m: float = CORRELATION_X_M
    correlation_z_m: float = CORRELATION_Z_M
    cross_correlation: float = 0.0
    distribution: Literal["lognormal", "normal"] = "lognormal"
    soundings: tuple[tuple[float, float, float], ...] = ()  # x, depth and N
    withstood_gal: float | None = None  # set for the standard soil, which must bear this much


def register_section(
    soil: Soil,
    height_m: float,
    crest_width_m: float,
    upstream_slope: float,
    downstream_slope: float,
    foundation_depth_m: float,
) -> Section:
    """Return a trapezoid on level ground of the same soil, with x = 0 in mid-crest."""
    edge = crest_width_m / 2
    heel = -edge - upstream_slope * height_m
    toe = edge + downstream_slope * height_m
    outline = [(heel, 0.0), (-edge, height_m), (edge, height_m), (toe, 0.0)]
    if foundation_depth_m >= 0.01:
        margin = 1.5 * (height_m + foundation_depth_m)
        left, right, base = heel - margin, toe + margin, -foundation_depth_m
        outline += [(right, 0.0), (right, base), (left, base), (left, 0.0)]
    return Section(materials={"fill": soil}, zones=(Zone(material="fill", points=tuple(outline)),))
