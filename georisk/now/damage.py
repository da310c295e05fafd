"""From the shaking at each asset to its damage, the order of inspection, and each group's count."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import betainc, ndtr, ndtri

from georisk.core.arrays import Floats, Indices
from georisk.core.workers import in_threads
from georisk.decide.uncertainty import ENDS, sums_by
from georisk.hazard.quakes.intensity import INTERVALS, class_names, intensity_at
from georisk.models.kind import Inspection
from georisk.models.registry import KINDS
from georisk.now.exposure import Exposure, Steps
from georisk.scenarios.kriging import SCATTER

# Rules go by the intensity that is announced for a district, so a station this near counts too.
_SAME_DISTRICT_KM = 10.0
_COMMON_DEVIATES = ndtri((np.arange(50) + 0.5) / 50)  # the 5 % and 95 % points are among them


def inspection_list(
    exposure: Exposure, shaking: pd.DataFrame, inspect_from: Mapping[str, str]
) -> pd.DataFrame:
    assets = exposure.assets.drop(columns=["station", "station_distance_km"]).join(shaking)
    log_level = (assets["log_scale"] + assets["exponent"] * assets["log_pgv"]).to_numpy()
    level_sd = np.hypot(
        assets["exponent"] * assets["log_sd"], assets["conversion_log_sd"]
    ).to_numpy()
    damage, failure, loss_yen, slope = _expected(exposure.steps, log_level, level_sd).T
    intensity = intensity_at(assets["log_pgv"])
    announced = assets["station_least"].where(assets["station_distance_km"] <= _SAME_DISTRICT_KM)
    felt, threshold = np.fmax(intensity, announced), _thresholds(assets, inspect_from)
    listed = assets.assign(
        pgv_cm_s=np.exp(assets["log_pgv"]),
        intensity=intensity,
        intensity_class=class_names(intensity),
        felt=felt,
        inspect_from=pd.Series(class_names(threshold), dtype="str").mask(np.isinf(threshold)),
        inspection_due=felt >= threshold,
        damage_probability=damage.clip(0, 1),
        failure_probability=failure.clip(0, 1),
        expected_loss_yen=loss_yen.clip(min=0),
        level_sd=level_sd,
        damage_slope=slope,
    )
    order = ["expected_loss_yen", "damage_probability", "intensity", "asset_id"]
    listed = listed.sort_values(order, ascending=[False] * 3 + [True], ignore_index=True)
    return listed.assign(inspect_rank=listed.index + 1)


def _expected(steps: list[Steps], log_level: Floats, log_sd: Floats) -> Floats:
    """[asset, 4]: the three curves over the doubt, and how fast the first rises with ln level."""

    def of_part(part: Steps) -> Floats:
        sd = log_sd[part.assets, None]
        z = (log_level[part.assets, None] - part.log_levels) / sd
        slope = np.vecdot(part.sizes[:, 0], np.exp(-(z**2) / 2) / (sd * np.sqrt(2 * np.pi)))
        return np.column_stack([np.vecdot(part.sizes, ndtr(z)[:, None]), slope])

    expected = np.full((len(log_level), 4), np.nan)
    for part, values in zip(steps, in_threads(of_part, steps), strict=True):
        expected[part.assets] = values
    return expected


def _thresholds(assets: pd.DataFrame, inspect_from: Mapping[str, str]) -> Floats:
    """The intensity that calls for each asset's inspection; infinite where none does."""
    least = np.full(len(assets), np.inf)
    for name, kind in KINDS.items():
        rules = (
            [Inspection(inspect_from[name])] if name in inspect_from else kind.extras.inspections
        )
        for rule in rules:
            meets = assets["kind"] == name
            if rule.column:
                meets &= assets[rule.column] >= rule.at_least
            least[meets] = least[meets].clip(max=INTERVALS[rule.intensity][0])
    return least


def group_counts(listed: pd.DataFrame) -> pd.DataFrame:
    """A line for each group, and last one for all the assets."""
    owner, names = pd.factorize(listed["group"], use_na_sentinel=False)
    added = {
        "assets": np.ones(len(listed)),
        "inspections_due": listed["inspection_due"],
        "expected_damaged": listed["damage_probability"],
        "expected_failed": listed["failure_probability"],
        "expected_loss_yen": listed["expected_loss_yen"],
    }
    sums = sums_by(owner, len(names))
    groups = pd.DataFrame(sums(np.column_stack([*added.values()])), columns=list(added))
    chance = _given_common_error(listed)
    mean, squares = sums(chance), sums(chance**2)
    low, high = (_count_at(end, mean, squares, len(listed)) for end in ENDS)
    groups = groups.astype({"assets": int, "inspections_due": int})
    return groups.assign(group=[*names, None], damaged_low=low, damaged_high=high)


def _given_common_error(listed: pd.DataFrame) -> Floats:
    """[asset, deviate]: the chance of damage, if the errors that assets share are known.

    Those are the doubt about shaking that is not the site's own, which is assumed to be at least
    half of its variance, and the doubt about strength that is common to a kind.
    """
    columns = (
        "log_sd",
        "exponent",
        "level_sd",
        "shared_log_sd",
        "damage_probability",
        "damage_slope",
    )
    log_sd, exponent, level_sd, shared_sd, damage, slope = (
        listed[list(columns)].to_numpy().T[..., None]
    )
    common_sd = exponent * np.sqrt(np.maximum(log_sd**2 - SCATTER.site**2, log_sd**2 / 2))
    # Each curve is taken as the lognormal that has its value and its slope here.
    z = ndtri(damage.clip(1e-12, 1 - 1e-12))
    whole_sd = np.maximum(
        np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) / slope.clip(min=1e-12), level_sd
    )
    moved = z * whole_sd + np.hypot(common_sd, shared_sd) * _COMMON_DEVIATES
    return np.asarray(ndtr(moved / np.sqrt(whole_sd**2 - common_sd**2)))


def _count_at(probability: float, mean: Floats, squares: Floats, most: int) -> Indices:
    """[group]: for a mixture [group, deviate] of the binomials with each mean and variance."""
    chance = (squares / mean.clip(min=1e-300)).clip(1e-12, 1 - 1e-12)
    trials = mean / chance
    low, high = np.zeros(len(mean), dtype=np.intp), np.full(len(mean), most)
    while (low < high).any():
        count = (low + high) // 2
        others = (trials - count[:, None]).clip(min=1e-12)
        enough = betainc(others, count[:, None] + 1, 1 - chance).mean(axis=1) >= probability
        low, high = np.where(enough, low, count + 1), np.where(enough, count, high)
    return high
