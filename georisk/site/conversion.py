"""Amplification, and velocity to acceleration: power laws, and a correction of PGA by level."""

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

BY_LEVEL = "by_level"
# Recorded over converted PGA on soft ground, by surface PGV in cm/s; fitted in docs/observed.md.
# It is straight between these on log-log axes, and level beyond them.
RECORDED_OVER_CONVERTED = {10.0: 0.37, 35.0: 0.97}


class SiteSettings(Settings):
    amplification: Literal["jshis", "yoshii"] = Field(
        "jshis", description="the relation between AVS30 and amplification"
    )
    pga_conversion: Literal["intensity", "by_level", "ratio"] = Field(
        "intensity",
        description="surface PGV to PGA: through JMA intensity; the same, corrected by level to "
        "match records; or by `pga_per_pgv`",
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


# I = 2.68 + 1.72 log PGV (Midorikawa et al. 1999); log PGA = -0.23 + 0.51 I (Tong & Yamazaki).
_THROUGH_INTENSITY = PowerLaw(10 ** (-0.23 + 0.51 * 2.68), 0.51 * 1.72)
# The ln PGA, before the correction, at which the correction bends.
LOG_BENDS_GAL = np.log(
    [_THROUGH_INTENSITY.scale * pgv**_THROUGH_INTENSITY.exponent for pgv in RECORDED_OVER_CONVERTED]
)


def pga_from_pgv(settings: SiteSettings) -> PowerLaw:
    """Return the study's relation of PGA in Gal to surface PGV in cm/s, before any correction."""
    if settings.pga_conversion == "ratio":
        return PowerLaw(settings.pga_per_pgv, 1.0)
    return _THROUGH_INTENSITY


def log_correction(log_pga_gal: Floats) -> Floats:
    """Return what `by_level` adds to the ln PGA that the conversion through intensity gives."""
    log_ratios = np.log(list(RECORDED_OVER_CONVERTED.values()))
    return np.asarray(np.interp(log_pga_gal, LOG_BENDS_GAL, log_ratios))


class Conversion(NamedTuple):
    """Each row's level at the site, as scale × (level of its curve) ^ exponent.

    Where `by_level` is true, that is then corrected. Last, it scatters.
    """

    scale: Floats
    exponent: Floats
    pga_log_sd: Floats
    by_level: Flags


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
    by_level = by_law & (settings.pga_conversion == BY_LEVEL)
    return Conversion(factor * arv**exponent, exponent, log_sd, by_level)


def surface_pgv_cm_s(pga_gal: Floats, wave_pga_per_pgv: Floats, settings: SiteSettings) -> Floats:
    """Return the PGV [row, level] that each row's conversion turns into each median PGA."""
    unamplified = np.ones(len(wave_pga_per_pgv))
    law = conversion(unamplified, unamplified > 0, wave_pga_per_pgv, settings)
    at_bends = log_correction(LOG_BENDS_GAL)
    added = np.interp(np.log(pga_gal), LOG_BENDS_GAL + at_bends, at_bends)
    uncorrected_gal = pga_gal / np.exp(law.by_level[:, None] * added)
    return np.asarray((uncorrected_gal / law.scale[:, None]) ** (1 / law.exponent[:, None]))


def with_conversion(
    sites: pd.DataFrame, wave_pga_per_pgv: Floats, settings: SiteSettings
) -> pd.DataFrame:
    """Return locations with the columns of their conversion, which make them `sites`."""
    converted = is_converted(sites)
    arv = sites["amplification"].to_numpy(float)
    method = np.where(np.isnan(wave_pga_per_pgv), settings.pga_conversion, "design_wave")
    scale, exponent, log_sd, _ = conversion(arv, converted, wave_pga_per_pgv, settings)
    return sites.assign(
        pga_conversion=pd.Series(method, sites.index).where(converted),
        scale=scale,
        exponent=exponent,
        pga_log_sd=log_sd,
    )


def stored_conversion(sites: pd.DataFrame) -> Conversion:
    """Return the conversion of each row of the stored table `sites`. An old run has no scatter."""
    return Conversion(
        sites["scale"].to_numpy(np.float64),
        sites["exponent"].to_numpy(np.float64),
        np.broadcast_to(np.asarray(sites.get("pga_log_sd", 0.0), np.float64), len(sites)),
        np.broadcast_to(np.asarray(sites.get("pga_conversion") == BY_LEVEL, bool), len(sites)),
    )


def from_surface_pgv(sites: pd.DataFrame, settings: SiteSettings) -> Conversion:
    """Return what takes each site's surface PGV to its measure."""
    law, stored = pga_from_pgv(settings), stored_conversion(sites)
    arv = sites["amplification"].to_numpy(float)
    # The site stage has converted PGV for all but the assets whose own curve is of PGA.
    unconverted = (sites["source_measure"] == "pga").to_numpy()
    return Conversion(
        np.where(unconverted, law.scale, stored.scale / arv**stored.exponent),
        np.where(unconverted, law.exponent, stored.exponent),
        np.where(unconverted, settings.pga_log_sd, stored.pga_log_sd),
        np.where(unconverted, settings.pga_conversion == BY_LEVEL, stored.by_level),
    )
