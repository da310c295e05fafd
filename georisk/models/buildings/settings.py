"""The [buildings] section of study.toml."""

from typing import Literal

from pydantic import Field

from georisk.core.settings import Settings


class BuildingSettings(Settings):
    motion_log_sd: float = Field(0.345, ge=0, le=2, description="ζA, scatter of ground motion")
    surveyed_log_sd: float = Field(0.240, ge=0, le=2, description="ζB of a surveyed building")
    unsurveyed: Literal["stock", "class"] = Field(
        "stock",
        description="a concrete office or apartment block that has a year but no Is takes the "
        "paper's mean Is of the stock, or its class as other buildings do",
    )
    old_code_year: int = Field(
        1971, ge=1900, le=1981, description="of a building known only as 旧耐震 (assumed)"
    )
    half_loss_ratio: float = Field(0.5, ge=0, le=10, description="of 半壊 (Tokyo's 2022 estimate)")
    total_loss_ratio: float = Field(1.0, ge=0, le=10, description="of 全壊 (likewise)")
