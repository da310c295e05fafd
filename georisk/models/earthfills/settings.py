"""The [earthfills] section of study.toml."""

from typing import Any, Literal

from pydantic import Field, ValidationInfo, field_validator

from georisk.core.settings import Settings
from georisk.models.earthfills.section import Pond, Soil
from georisk.models.earthfills.standard import UNIFORM_M, StandardPond

# Assumed: compacted clay, and compacted sandy fill that drains freely.
_NEW_SOILS = {
    "core": Soil(
        unit_weight_kn_m3=19, cohesion_kpa=15, cohesion_cov=0.2, friction_deg=28,
        permeability_m_s=1e-7,
    ),
    "berm": Soil(unit_weight_kn_m3=19, cohesion_kpa=10, friction_deg=35, permeability_m_s=1e-4),
}  # fmt: skip


class EarthfillSettings(Settings):
    n_at_surface: float = Field(1.89, ge=0, le=50, description="mean sounding N at depth 0")
    n_per_m: float = Field(0.157, ge=0, le=10, description="its rise with each metre of depth")
    n_sd: float = Field(1.24, gt=0, le=20, description="standard deviation of N about that trend")
    n_nugget: float = Field(
        0.396, ge=0, le=1, description="share of N's variance that no two cells have in common"
    )
    n_conversion_cov: float = Field(
        0.354, ge=0, le=1, description="error in converting sounding N to SPT N"
    )
    friction_conversion_sd_deg: float = Field(
        5.3, ge=0, le=15, description="error in converting SPT N to φ'"
    )
    conversion_errors: Literal["whole", "by_cell"] = Field(
        "whole", description="both errors are drawn once for a whole soil (assumed), or by cell"
    )
    max_n1: float = Field(
        20.0, gt=0, le=100, description="cap on N1, which is unbounded near the surface (assumed)"
    )
    cell_width_m: float = Field(1.0, ge=0.1, le=10, description="width of a random field's cells")
    cell_height_m: float = Field(0.25, ge=0.05, le=5, description="their height")
    circles: int = Field(1500, ge=200, le=20_000, description="slip circles, over both faces")
    slices: int = Field(100, ge=10, le=200, description="slices in each circle")
    min_slip_depth_m: float = Field(
        1.0, ge=0.1, le=20, description="a shallower slip is not counted as damage (assumed)"
    )
    seismic_factor: float = Field(
        1.0, gt=0, le=3, description="pseudo-static kh as a multiple of PGA/g (assumed)"
    )
    static_failures: Literal["exclude", "count"] = Field(
        "exclude",
        description="realizations in which the pond as it stands could not stand are left out, "
        "or count as slips at every level",
    )
    damping_ratio: float = Field(
        0.1, ge=0.01, le=0.5, description="`dynamic`: damping of every mode (assumed)"
    )
    poisson_ratio: float = Field(
        0.35, ge=0, le=0.49, description="`dynamic`: Poisson's ratio of every soil (assumed)"
    )
    downstream_yen_per_m3: float | None = Field(
        None, ge=0, description="times `storage_m3`, for a blank `downstream_loss_yen`"
    )
    standard: StandardPond = StandardPond()
    core: Soil = Field(_NEW_SOILS["core"], description="soil of a front core (assumed)")
    berm: Soil = Field(_NEW_SOILS["berm"], description="soil of a berm (assumed)")

    def for_pond(self, pond: Pond) -> "EarthfillSettings":
        """Soil of one strength throughout needs no fine cells."""
        if (
            min(pond.correlation_x_m, pond.correlation_z_m) < UNIFORM_M
            or pond.withstood_gal is None
        ):
            return self
        return self.model_copy(update={"cell_width_m": 10.0, "cell_height_m": 5.0})

    @field_validator("core", "berm", mode="before")
    @classmethod
    def _keep_what_is_not_given(cls, given: Any, info: ValidationInfo) -> Any:
        default = _NEW_SOILS[str(info.field_name)].model_dump()
        return default | given if isinstance(given, dict) else given
