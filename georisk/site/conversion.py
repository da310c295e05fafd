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
    """The relation y = scale × x ^ exponent."""

    scale: float
    exponent: float


def amplification(avs30_m_s: Floats, relation: str) -> Floats:
    """Return the amplification of PGV on ground of this AVS30, by the named relation."""
    return ground.amplification(avs30_m_s, _AMPLIFICATION_EXPONENT[relation])


def pga_from_pgv(settings: SiteSettings) -> PowerLaw:
    """Return the study's relation of PGA in Gal to surface PGV in cm/s."""
    if settings.pga_conversion == "ratio":
        return PowerLaw(settings.pga_per_pgv, 1.0)
    # I = 2.68 + 1.72 log PGV (Midorikawa et al. 1999); log PGA = -0.23 + 0.51 I (Tong & Yamazaki).
    return PowerLaw(10 ** (-0.23 + 0.51 * 2.68), 0.51 * 1.72)


class Conversion(NamedTuple):
    """Each row's level at the site, as scale × (level of its curve) ^ exponent, with scatter."""

    scale: Floats
    exponent: Floats
    pga_log_sd: Floats


def is_converted(sites: pd.DataFrame) -> Flags:
    """Return which sites need PGA, and have a curve of PGV."""
    return np.asarray((sites["measure"] == "pga") & (sites["source_measure"] != "pga"))


def conversion(
    arv: Floats, converted: Flags, wave_pga_per_pgv: Floats, settings: SiteSettings
) -> Conversion:
    """Return the amplification `arv` and any conversion to PGA as one power law for each row.

    `wave_pga_per_pgv` is the ratio of a row's design wave, or NaN if it has none.
    """
    law = pga_from_pgv(settings)
    by_law = converted & np.isnan(wave_pga_per_pgv)
    exponent = np.where(by_law, law.exponent, 1.0)
    factor = np.where(by_law, law.scale, np.where(converted, wave_pga_per_pgv, 1.0))
    log_sd = np.where(converted, settings.pga_log_sd, 0.0)
    return Conversion(factor * arv**exponent, exponent, log_sd)


def with_conversion(
    sites: pd.DataFrame, wave_pga_per_pgv: Floats, settings: SiteSettings
) -> pd.DataFrame:
    """Return locations with the columns of their conversion, which make them `sites`."""
    converted = is_converted(sites)
    arv = sites["amplification"].to_numpy(float)
    method = np.where(np.isnan(wave_pga_per_pgv), settings.pga_conversion, "design_wave")
    return sites.assign(
        pga_conversion=pd.Series(method, sites.index).where(converted),
        **conversion(arv, converted, wave_pga_per_pgv, settings)._asdict(),
    )


def from_surface_pgv(sites: pd.DataFrame, settings: SiteSettings) -> tuple[Floats, Floats, Floats]:
    """Return the scale, exponent and σ(ln) that take each site's surface PGV to its measure."""
    law = pga_from_pgv(settings)
    arv, scale, exponent = sites[["amplification", "scale", "exponent"]].to_numpy(float).T
    # The site stage has converted PGV for all but the assets whose own curve is of PGA.
    unconverted = (sites["source_measure"] == "pga").to_numpy()
    return (
        np.where(unconverted, law.scale, scale / arv**exponent),
        np.where(unconverted, law.exponent, exponent),
        np.where(sites["measure"] == "pga", settings.pga_log_sd, 0.0),
    )
