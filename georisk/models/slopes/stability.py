"""Shallow slip of an infinite slope (Kamide, Ohtsu and Takahashi, eq. 1 and 2).

Q = a0 + a1·c + a2·tan φ is the safety factor less 1, with c and tan φ independent and normal.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.measures import WATER_KN_M3
from georisk.core.sampling import fraction_reached

SOIL_COLUMNS = (
    "angle_deg",
    "soil_depth_m",
    "unit_weight_kn_m3",
    "cohesion_kpa",
    "cohesion_sd_kpa",
    "friction_deg",
    "tan_friction_sd",
    "reinforcement_kpa",
)
_STEEP_DEG = np.arange(45.0, 90.0)  # up to the first, both terms of eq. 1 fall with the angle


@dataclass(frozen=True)
class Slopes:
    """The terms of eq. 1. Each is [slope, 1], to broadcast against depths [slope, level]."""

    angle_rad: Floats
    overburden_kpa: Floats
    cohesion_kpa: Floats
    cohesion_sd_kpa: Floats
    tan_friction: Floats
    tan_friction_sd: Floats

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Slopes":
        return cls.at_angle(rows, angle_used_deg(rows)[:, None])

    @classmethod
    def at_angle(cls, rows: pd.DataFrame, angle_deg: Floats) -> "Slopes":
        column = {name: rows[name].to_numpy(np.float64)[:, None] for name in SOIL_COLUMNS}
        return cls(
            np.radians(angle_deg),
            column["unit_weight_kn_m3"] * column["soil_depth_m"],
            column["cohesion_kpa"] + column["reinforcement_kpa"],
            column["cohesion_sd_kpa"],
            np.tan(np.radians(column["friction_deg"])),
            column["tan_friction_sd"],
        )

    @property
    def a1(self) -> Floats:
        """Return the safety factor that each kPa of cohesion adds."""
        return np.asarray(
            1 / (self.overburden_kpa * np.sin(self.angle_rad) * np.cos(self.angle_rad))
        )

    def a2(self, water_m: Floats | float) -> Floats:
        """Return the safety factor that each unit of tan φ adds, under this depth of water."""
        return np.asarray(
            (1 - WATER_KN_M3 * water_m / self.overburden_kpa) / np.tan(self.angle_rad)
        )

    def safety_factor(self, water_m: Floats | float) -> Floats:
        return self.a1 * self.cohesion_kpa + self.a2(water_m) * self.tan_friction

    def safety_factor_sd(self, water_m: Floats | float) -> Floats:
        return np.hypot(self.a1 * self.cohesion_sd_kpa, self.a2(water_m) * self.tan_friction_sd)

    def fosm(self, water_m: Floats | float) -> Floats:
        """Return P(Q < 0) = Φ(-μQ/σQ), by the first-order second-moment method."""
        from scipy.special import ndtr

        mean = self.safety_factor(water_m) - 1
        sd = self.safety_factor_sd(water_m)
        return np.where(sd > 0, ndtr(-mean / np.where(sd > 0, sd, 1)), mean < 0)


def angle_used_deg(rows: pd.DataFrame) -> Floats:
    """Return each slope's angle, but no more than that at which it is least safe when saturated.

    Beyond that, eq. 1 finds a slope the safer the steeper it is, since a fixed vertical depth
    leaves ever less soil on the face. No real slope is.
    """
    angle_deg = rows["angle_deg"].to_numpy(np.float64, copy=True)
    steep = angle_deg > _STEEP_DEG[0]
    if steep.any():
        steep_rows = rows[steep]
        least_safe_deg = [
            _angle_of_least(steep_rows, measure) for measure in (_margin, _reliability)
        ]
        angle_deg[steep] = np.minimum(angle_deg[steep], np.maximum(*least_safe_deg))
    return np.asarray(angle_deg)


def _margin(slopes: Slopes, water_m: Floats) -> Floats:
    return slopes.safety_factor(water_m) - 1


def _reliability(slopes: Slopes, water_m: Floats) -> Floats:
    return _margin(slopes, water_m) / np.maximum(slopes.safety_factor_sd(water_m), 1e-9)


def _angle_of_least(rows: pd.DataFrame, measure: Callable[[Slopes, Floats], Floats]) -> Floats:
    """Return the steep angle at which a measure of each saturated slope's safety is least.

    Whole degrees would be too coarse: more friction could step to a worse one, and raise the loss.
    """
    saturated_m = rows[["soil_depth_m"]].to_numpy(float)
    angles_deg = np.tile(_STEEP_DEG, (len(rows), 1))
    for step_deg in (0.1, 0.01, 0.0):
        least = measure(Slopes.at_angle(rows, angles_deg), saturated_m).argmin(axis=1)
        least_deg = np.take_along_axis(angles_deg, least[:, None], axis=1)
        angles_deg = (least_deg + step_deg * np.arange(-10, 11)).clip(*_STEEP_DEG[[0, -1]])
    return np.asarray(least_deg[:, 0])


def monte_carlo(slopes: Slopes, water_m: Floats, normals: Floats) -> Floats:
    """Return P(Q < 0) as [slope, scramble, level], from draws [scramble, sample, 2].

    Each draw has one water depth at which it slips; `water_m` must not fall along its levels.
    """
    a1, dry_a2 = slopes.a1, slopes.a2(0.0)
    a2_loss_per_m = dry_a2 - slopes.a2(1.0)
    probability = np.empty((len(water_m), len(normals), water_m.shape[1]))
    for i, depths in enumerate(water_m):
        cohesion = slopes.cohesion_kpa[i] + slopes.cohesion_sd_kpa[i] * normals[..., 0]
        tan_friction = slopes.tan_friction[i] + slopes.tan_friction_sd[i] * normals[..., 1]
        margin = a1[i] * cohesion + dry_a2[i] * tan_friction - 1
        # Water takes nothing from soil without friction: it slips dry or never.
        critical_m = np.where(margin < 0, -np.inf, np.inf)
        np.divide(margin, a2_loss_per_m[i] * tan_friction, out=critical_m, where=tan_friction > 0)
        probability[i] = fraction_reached(critical_m, depths)
    return probability
