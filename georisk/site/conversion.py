"""Amplification, and velocity to acceleration. Both are power laws, so a curve keeps its shape."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from georisk.core.arrays import Flags, Floats
from georisk.core.settings import Settings
from georisk.hazard.jshis import ground

# Yoshii's eq. 10, log ARV = 1.98 - 0.71 log AVS30, is 1 near 615 m/s. J-SHIS's curves are already
# at 400 m/s, so it is divided by its value there, which leaves only its exponent.
_AMPLIFICATION_EXPONENT = {"jshis": ground.ARV_EXPONENT, "yoshii": 0.71}


class SiteSettings(Settings):
    amplification: Literal["jshis", "yoshii"] = Field(
        "jshis", description="the relation between AVS30 and amplification"
    )
    pga_conversion: Literal["intensity", "ratio"] = Field(
        "intensity", description="surface PGV to PGA: through JMA intensity, or by `pga_per_pgv`"
    )
    pga_per_pgv: float = Field(
        10.0, gt=0, le=100, description="Gal per cm/s for `ratio` (the default is an assumption)"
    )
    pga_log_sd: float = Field(
        0.0, ge=0, le=1, description="scatter of ln PGA at a given PGV, new in every earthquake"
    )


class PowerLaw(NamedTuple):
    scale: float
    exponent: float


def amplification(avs30_m_s: Floats, relation: str) -> Floats:
    return ground.amplification(avs30_m_s, _AMPLIFICATION_EXPONENT[relation])


def pga_from_pgv(settings: SiteSettings) -> PowerLaw:
    if settings.pga_conversion == "ratio":
        return PowerLaw(settings.pga_per_pgv, 1.0)
    # I = 2.68 + 1.72 log PGV (Midorikawa et al. 1999); log PGA = -0.23 + 0.51 I (Tong & Yamazaki).
    return PowerLaw(10 ** (-0.23 + 0.51 * 2.68), 0.51 * 1.72)


class Conversion(NamedTuple):
    """By row: level at the site = scale * (level of the curve) ** exponent, with this scatter."""

    scale: Floats
    exponent: Floats
    pga_log_sd: Floats


def is_converted(sites: pd.DataFrame) -> Flags:
    """Whether each needs PGA of a curve of PGV."""
    return np.asarray((sites["measure"] == "pga") & (sites["source_measure"] != "pga"))


def conversion(
    amplified: Floats, converted: Flags, own_ratio: Floats, settings: SiteSettings
) -> Conversion:
    """`own_ratio` is NaN but for a design wave's."""
    by_law, law = converted & np.isnan(own_ratio), pga_from_pgv(settings)
    exponent = np.where(by_law, law.exponent, 1.0)
    factor = np.where(by_law, law.scale, np.where(converted, own_ratio, 1.0))
    log_sd = np.where(converted, settings.pga_log_sd, 0.0)
    return Conversion(factor * amplified**exponent, exponent, log_sd)


def with_conversion(sites: pd.DataFrame, own_ratio: Floats, settings: SiteSettings) -> pd.DataFrame:
    """Make locations into sites."""
    converted, amplified = is_converted(sites), sites["amplification"].to_numpy(float)
    method = np.where(np.isnan(own_ratio), settings.pga_conversion, "design_wave")
    return sites.assign(
        pga_conversion=pd.Series(method, sites.index).where(converted),
        **conversion(amplified, converted, own_ratio, settings)._asdict(),
    )


def from_surface_pgv(sites: pd.DataFrame, settings: SiteSettings) -> tuple[Floats, Floats, Floats]:
    """Scale, exponent and σ(ln) that take a PGV at each stored site to its model's measure."""
    law = pga_from_pgv(settings)
    amplified, scale, exponent = sites[["amplification", "scale", "exponent"]].to_numpy(float).T
    # The site stage has converted PGV for all but the assets whose own curve is of PGA.
    unconverted = (sites["source_measure"] == "pga").to_numpy()
    return (
        np.where(unconverted, law.scale, scale / amplified**exponent),
        np.where(unconverted, law.exponent, exponent),
        np.where(sites["measure"] == "pga", settings.pga_log_sd, 0.0),
    )
