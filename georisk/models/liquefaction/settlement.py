"""Settlement after liquefaction, and what it costs a building on each kind of foundation.

The strains are those of Ishihara and Yoshimine (1992), as Idriss and Boulanger (2008) fitted them.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pydantic import Field

from georisk.core.arrays import Floats, Singles
from georisk.core.settings import Settings
from georisk.loss.fragility import lognormal
from georisk.models.liquefaction.codes import bi2014
from georisk.models.liquefaction.ground import Slices

MOST_M = 2.5  # 20 m of the loosest ground settles less
_TABLE_POINTS = 2048


class SettlementLoss(Settings):
    """Hazus's curves, which are judgement and no fit to observed damage."""

    shallow_median_cm: float = Field(25.4, gt=0, description="that damages half of such buildings")
    shallow_log_sd: float = Field(1.256, ge=0.05, le=5, description="β about it")
    piles_median_cm: float = Field(1234.4, gt=0, description="likewise on piles")
    piles_log_sd: float = Field(2.362, ge=0.05, le=5, description="β about it")
    loss_ratio: float = Field(
        0.5232, ge=0, le=1, description="of a damaged one: 80 % lose 0.404, and 20 % all"
    )


class Strains(NamedTuple):
    """What the strain of some soil depends on, besides F_L."""

    limit: Floats  # of the shear strain that counts: γlim, or 0.08
    f_alpha: Floats  # the F_L below which it is at that limit
    volume_per_shear: Floats

    @classmethod
    def of(cls, clean_sand_n: Floats) -> "Strains":
        """Return the terms for soil of this (N1)60cs."""
        root = np.sqrt(clean_sand_n)
        at_least_7 = np.maximum(clean_sand_n, 7)
        margin = 1.1 - root / 46**0.5
        return cls(
            np.clip(1.859 * margin * margin * margin, 0, 0.08),
            0.032 + 0.69 * np.sqrt(at_least_7) - 0.13 * at_least_7,
            1.5 * np.exp(-0.369 * root),
        )

    def volumetric(self, fl: Floats) -> Floats:
        """Return the volumetric strain at this F_L."""
        shear = 0.035 * np.maximum(2 - fl, 0) * (1 - self.f_alpha)
        shear /= np.maximum(fl - self.f_alpha, 1e-9)
        return np.asarray(self.volume_per_shear * np.minimum(shear, self.limit))


def clean_sand_n(slices: Slices, hammer_energy_pct: float) -> tuple[Floats, Floats]:
    """Return (N1)60cs in two parts: (N1)60, which follows a draw of N, and what the fines add."""
    n60 = slices.n_value * hammer_energy_pct / 60
    fines_pct = slices.fines_pct.tolist()
    whole = list(map(bi2014.clean_sand_n, n60.tolist(), fines_pct, slices.tested_kpa.tolist()))
    increment = np.array(list(map(bi2014.fines_increment, fines_pct)))
    return np.maximum(np.array(whole) - increment, 0), increment


def settlement_shares_cm(slices: Slices, fl: Floats, hammer_energy_pct: float) -> Floats:
    """Return each slice's share of the settlement, from its logged values."""
    n1, increment = clean_sand_n(slices, hammer_energy_pct)
    strains = Strains.of(n1 + increment)
    return 100 * strains.volumetric(fl) * (slices.bottom_m - slices.top_m)


def loss_ratio(settlement_cm: Floats, foundation: str, curves: SettlementLoss) -> Floats:
    """Return the mean loss over the value of a building that settles this much."""
    settled = np.maximum(settlement_cm, 1e-30)
    damaged = lognormal(settled, np.log(curves.shallow_median_cm), curves.shallow_log_sd)
    if foundation == "piles":  # under 3 mm the two curves cross, and piles do no harm
        on_piles = lognormal(settled, np.log(curves.piles_median_cm), curves.piles_log_sd)
        damaged = np.minimum(damaged, on_piles)
    return curves.loss_ratio * damaged


@lru_cache(maxsize=4)
def loss_by_root(foundation: str, curves: SettlementLoss) -> Singles:
    """Return the kernel's table: the loss ratio at even steps of √settlement, up to `MOST_M`."""
    settlement_cm = 100 * MOST_M * np.linspace(0, 1, _TABLE_POINTS) ** 2
    return loss_ratio(settlement_cm, foundation, curves).astype(np.float32)
