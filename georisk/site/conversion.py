"""Amplification, and velocity to acceleration. Both are power laws, so a curve keeps its shape."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from georisk.core.arrays import Floats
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


def with_conversion(sites: pd.DataFrame, own_ratio: Floats, settings: SiteSettings) -> pd.DataFrame:
    """Make locations into sites. `own_ratio` is NaN but for a design wave's."""
    converted = ((sites["measure"] == "pga") & (sites["source_measure"] != "pga")).to_numpy()
    by_wave, law = converted & ~np.isnan(own_ratio), pga_from_pgv(settings)
    exponent = np.select([by_wave, converted], [1.0, law.exponent], 1.0)
    factor = np.select([by_wave, converted], [own_ratio, law.scale], 1.0)
    method = pd.Series(np.where(by_wave, "design_wave", settings.pga_conversion), sites.index)
    return sites.assign(
        pga_conversion=method.where(converted),
        scale=factor * sites["amplification"] ** exponent,
        exponent=exponent,
        pga_log_sd=np.where(converted, settings.pga_log_sd, 0.0),
    )


def under_other_settings(
    sites: pd.DataFrame, stated: SiteSettings, changes: Mapping[str, str]
) -> pd.DataFrame:
    """Stored sites, with another relation for amplification or for acceleration."""
    settings = stated.model_copy(update=changes)
    by_wave = sites["pga_conversion"] == "design_wave"
    own_ratio = (sites["scale"] / sites["amplification"]).where(by_wave).to_numpy()
    if "amplification" in changes:
        other = amplification(sites["avs30_m_s"], settings.amplification)
        sites = sites.assign(amplification=np.where(np.isnan(other), sites["amplification"], other))
    changed = with_conversion(sites, own_ratio, settings)
    # Dividing and multiplying again must not look like a change.
    return changed.assign(
        scale=changed["scale"].mask(
            np.isclose(changed["scale"], sites["scale"], 1e-12, 0), sites["scale"]
        )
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
