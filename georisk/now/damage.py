"""From the shaking at each asset to its damage, the order of inspection, and each group's count."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import betainc, ndtr, ndtri

from georisk.core.arrays import Floats, Indices
from georisk.decide.uncertainty import ENDS, sums_by
from georisk.hazard.quakes.intensity import INTERVALS, class_names, intensity_at
from georisk.models.kind import Inspection
from georisk.models.registry import KINDS
from georisk.now.vulnerability import CurveSteps, expectations
from georisk.scenarios.exposure import Exposure
from georisk.scenarios.kriging import SCATTER
from georisk.site.conversion import log_correction

# Rules go by the intensity that is announced for a district, so a station this near counts too.
_SAME_DISTRICT_KM = 10.0
_COMMON_DEVIATES = ndtri((np.arange(50) + 0.5) / 50)  # the 5 % and 95 % points are among them


def inspection_list(
    exposure: Exposure,
    curves: list[CurveSteps],
    shaking: pd.DataFrame,
    inspect_from: Mapping[str, str],
) -> pd.DataFrame:
    """Return the assets with their shaking and expected damage, in the order of inspection."""
    # A site's own `station` is a rain gauge, and the shaking's is a seismic one.
    assets = exposure.assets.drop(columns=["station", "station_distance_km"]).join(shaking)
    exponent = assets["pgv_exponent"]
    log_level = (np.log(assets["pgv_scale"]) + exponent * assets["log_pgv"]).to_numpy()
    # A curve of PGA that is corrected by level has the conversion's scatter in it already.
    by_level = assets["by_level"]
    conversion_sd = assets["conversion_log_sd"].mask(by_level, 0.0)
    level_sd = np.hypot(exponent * assets["log_sd"], conversion_sd).to_numpy()
    # The correction steepens PGA, so a doubt about capacity is less on the scale before it.
    rise = log_correction(log_level + level_sd) - log_correction(log_level - level_sd)
    steepening = 1 + by_level * rise / (2 * level_sd)
    expected = expectations(curves, log_level, level_sd)
    intensity = intensity_at(assets["log_pgv"])
    in_district = assets["station_distance_km"] <= _SAME_DISTRICT_KM
    felt_intensity = np.fmax(intensity, assets["station_least_intensity"].where(in_district))
    threshold = _inspection_thresholds(assets, inspect_from)
    estimates = assets.assign(
        pgv_cm_s=np.exp(assets["log_pgv"]),
        intensity=intensity,
        intensity_class=class_names(intensity),
        felt_intensity=felt_intensity,
        inspect_from=pd.Series(class_names(threshold), dtype="str").mask(np.isinf(threshold)),
        inspection_due=felt_intensity >= threshold,
        damage_probability=expected.damage.clip(0, 1),
        failure_probability=expected.failure.clip(0, 1),
        expected_loss_yen=expected.loss_yen.clip(min=0),
        level_sd=level_sd,
        shared_log_sd=assets["shared_log_sd"] / steepening,
        damage_slope=expected.damage_slope,
    )
    estimates = estimates.sort_values(
        ["expected_loss_yen", "damage_probability", "intensity", "asset_id"],
        ascending=[False, False, False, True],
        ignore_index=True,
    )
    return estimates.assign(inspect_rank=estimates.index + 1)


def _inspection_thresholds(assets: pd.DataFrame, inspect_from: Mapping[str, str]) -> Floats:
    """Return the intensity that calls for each asset's inspection; infinite where none does."""
    threshold = np.full(len(assets), np.inf)
    for name, kind in KINDS.items():
        rules = kind.extras.inspections
        if name in inspect_from:
            rules = [Inspection(inspect_from[name])]
        for rule in rules:
            applies = assets["kind"] == name
            if rule.column:
                applies &= assets[rule.column] >= rule.at_least
            threshold[applies] = threshold[applies].clip(max=INTERVALS[rule.intensity][0])
    return threshold


def group_counts(estimates: pd.DataFrame) -> pd.DataFrame:
    """Return a row of totals for each group, and last one for all the assets."""
    group_of_asset, group_names = pd.factorize(estimates["group"], use_na_sentinel=False)
    summands = {
        "assets": np.ones(len(estimates)),
        "inspections_due": estimates["inspection_due"],
        "expected_damaged": estimates["damage_probability"],
        "expected_failed": estimates["failure_probability"],
        "expected_loss_yen": estimates["expected_loss_yen"],
    }
    sum_by_group = sums_by(group_of_asset, len(group_names))
    totals = sum_by_group(np.column_stack(list(summands.values())))
    groups = pd.DataFrame(totals, columns=list(summands))
    groups = groups.astype({"assets": int, "inspections_due": int})

    chance = _damage_given_common_error(estimates)
    mean_count, sum_of_squares = sum_by_group(chance), sum_by_group(chance**2)
    low, high = (_count_quantile(end, mean_count, sum_of_squares, len(estimates)) for end in ENDS)
    return groups.assign(group=[*group_names, None], damaged_low=low, damaged_high=high)


def _damage_given_common_error(estimates: pd.DataFrame) -> Floats:
    """Return the chance of damage [asset, deviate] at each value of the error that assets share.

    That error has two parts. One is the uncertainty of shaking that is not the site's own, which is
    assumed to be at least half of its variance. The other is that of capacity, common to a kind.
    """

    def column(name: str) -> Floats:
        return np.asarray(estimates[name], dtype=np.float64)[:, None]

    pgv_variance = column("log_sd") ** 2
    common_variance = np.maximum(pgv_variance - SCATTER.site**2, pgv_variance / 2)
    common_shaking_sd = column("pgv_exponent") * np.sqrt(common_variance)
    common_error = np.hypot(common_shaking_sd, column("shared_log_sd")) * _COMMON_DEVIATES

    # Each curve is taken as the lognormal that has its value and its slope at the asset's level.
    z = ndtri(column("damage_probability").clip(1e-12, 1 - 1e-12))
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    total_sd = np.maximum(density / column("damage_slope").clip(min=1e-12), column("level_sd"))
    independent_sd = np.sqrt(total_sd**2 - common_shaking_sd**2)
    return np.asarray(ndtr((z * total_sd + common_error) / independent_sd))


def _count_quantile(
    probability: float, mean_count: Floats, sum_of_squares: Floats, asset_count: int
) -> Indices:
    """Return a quantile of each group's number of damaged assets, by bisection.

    At each deviate the number is taken as the binomial that has its mean and variance. These follow
    from the sums [group, deviate] of the assets' chances, and of their squares.
    """
    chance = (sum_of_squares / mean_count.clip(min=1e-300)).clip(1e-12, 1 - 1e-12)
    trials = mean_count / chance
    low = np.zeros(len(mean_count), dtype=np.intp)
    high = np.full(len(mean_count), asset_count)
    while (low < high).any():
        count = (low + high) // 2
        undamaged = (trials - count[:, None]).clip(min=1e-12)
        cumulative = betainc(undamaged, count[:, None] + 1, 1 - chance).mean(axis=1)
        is_enough = cumulative >= probability
        low = np.where(is_enough, low, count + 1)
        high = np.where(is_enough, count, high)
    return high
