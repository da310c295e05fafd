"""The ground as the kernel needs it: assessed layers cut into slices, with their stresses.

Everything here works on many sites at once, and no site's numbers depend on another's.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from georisk.core.arrays import Flags, Floats, Indices
from georisk.core.measures import WATER_KN_M3
from georisk.models.liquefaction.codes import Code, needs_least_n
from georisk.models.liquefaction.codes.base import Screen

DEPTH_LIMIT_M = 20.0
SLICE_M = 1.0
_SLIVER_M = 1e-6  # keeps rounding from adding a slice
_LEAST_SHARE = 0.02  # a layer that would count for less is left out

# How a soil behaves. These are floats, to be stored with a layer's other values.
GRANULAR, COHESIVE, EXCLUDED = 0.0, 1.0, 2.0


class Layers(NamedTuple):
    """Logged values. A row's `ground` column holds these for its layers, one after another."""

    top_m: Floats
    bottom_m: Floats
    n_value: Floats
    fines_pct: Floats
    d50_mm: Floats
    d10_mm: Floats
    plasticity_index: Floats
    unit_weight_kn_m3: Floats
    moist_unit_weight_kn_m3: Floats
    behaviour: Floats  # GRANULAR, COHESIVE or EXCLUDED

    @classmethod
    def of(cls, grounds: Collection[Floats]) -> tuple["Layers", Indices]:
        """Return all the layers of these sites, and how many each site has."""
        counts = np.array([len(ground) for ground in grounds]) // len(cls._fields)
        return cls(*np.concatenate(list(grounds)).reshape(-1, len(cls._fields)).T), counts


class Sites(NamedTuple):
    """The columns of some rows that decide how their ground is sliced and loaded."""

    ground: np.ndarray  # of arrays, as `Layers` describes them
    water_table_m: Floats
    tested_water_table_m: Floats
    improved_depth_m: Floats
    improved_n_value: Floats
    magnitude: Floats
    least_n_value: Floats

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Sites":
        """Return these rows' columns."""
        if "least_n_value" not in rows:  # rows stored in format 1 may lack it
            rows = rows.assign(least_n_value=0.0)
        return cls._make(rows[name].to_numpy() for name in cls._fields)

    def take(self, positions: Indices) -> "Sites":
        """Return the sites at these positions."""
        return Sites._make(values[positions] for values in self)


class Slices(NamedTuple):
    """The slices of some sites, in order of site and depth. Stresses are at a slice's middle."""

    site: Indices
    layer: Indices  # position in its log, which chooses the draw
    top_m: Floats
    bottom_m: Floats
    n_value: Floats
    fines_pct: Floats
    d50_mm: Floats
    plasticity_index: Floats
    total_kpa: Floats
    effective_kpa: Floats
    tested_kpa: Floats  # the effective stress under which N holds, and by which it is normalised
    load: Floats  # L at a PGA of 1 g
    share: Floats  # of its thickness that counts; under 1 beyond a limit of the code

    @property
    def counted_m(self) -> Floats:
        """Return the thickness that counts."""
        return self.share * (self.bottom_m - self.top_m)

    @property
    def weight(self) -> Floats:
        """Return the integral of 10 - 0.5 z over the slice (eq. 9)."""
        return (10 - 0.25 * (self.top_m + self.bottom_m)) * self.counted_m

    def starts(self, site_count: int) -> Indices:
        """Return where each site's slices start, and then where the last site's end."""
        return np.searchsorted(self.site, np.arange(site_count + 1))

    def between(self, start: int, stop: int) -> "Slices":
        """Return the slices from position `start` up to `stop`."""
        return Slices._make(values[start:stop] for values in self)


def assessed(layers: Layers, water_table_m: Floats, screen: Screen) -> Flags:
    """Return whether the code assesses some of each layer, judged on its logged values."""
    return counted_share(layers, water_table_m, screen, margin=0) > 0


def counted_share(layers: Layers, water_table_m: Floats, screen: Screen, margin: float) -> Floats:
    """Return how much of each layer counts: all within the code's limits, and less beyond them.

    The share halves whenever a value passes its limit by a further factor of 1 + `margin`.
    Where fines are many and Ip is not known, the soil's name decides.
    """

    def up_to(value: Floats | float, limit: Floats | float) -> Floats:
        beyond = np.greater(value, limit)  # never where the value is not known
        if not margin:
            return np.where(beyond, 0.0, 1.0)
        ratio = np.divide(limit, value, out=np.ones(np.shape(beyond)), where=beyond)
        return np.asarray(ratio ** (np.log(2) / np.log1p(margin)))

    non_plastic = np.where(
        np.isnan(layers.plasticity_index),
        layers.behaviour != COHESIVE,
        up_to(layers.plasticity_index, screen.max_plasticity_index),
    )
    share = (
        up_to(water_table_m, screen.max_water_table_m)
        * np.maximum(up_to(layers.fines_pct, screen.max_fines_pct), non_plastic)
        * up_to(screen.min_d50_mm, layers.d50_mm)
        * up_to(layers.d50_mm, screen.max_d50_mm)
        * up_to(layers.d10_mm, screen.max_d10_mm)
    )
    wet_from_m = np.maximum(layers.top_m, water_table_m)
    saturated_m = np.minimum(layers.bottom_m, DEPTH_LIMIT_M) - wet_from_m
    may_liquefy = (saturated_m > _SLIVER_M) & (layers.behaviour != EXCLUDED)
    return np.where(may_liquefy & ~np.isnan(layers.d50_mm) & (share >= _LEAST_SHARE), share, 0.0)


def cut(sites: Sites, code: Code, margin: float = 0) -> Slices:
    """Cut the ground that counts, by `counted_share`, into equal slices of at most 1 m."""
    layers, layer_counts = Layers.of(sites.ground)
    site_of_layer, place_in_log = _members(layer_counts)
    water_m = sites.water_table_m[site_of_layer]
    improved_m = np.nan_to_num(sites.improved_depth_m)[site_of_layer]

    # Each layer has an improved and an untouched part; either may be empty.
    top_m = np.maximum(layers.top_m, water_m)
    bottom_m = np.minimum(layers.bottom_m, DEPTH_LIMIT_M)
    split_m = np.clip(improved_m, top_m, bottom_m)
    part_top_m = np.column_stack([top_m, split_m]).ravel()
    part_thickness_m = np.column_stack([split_m, bottom_m]).ravel() - part_top_m
    slice_counts = np.ceil((part_thickness_m - _SLIVER_M) / SLICE_M).astype(np.intp).clip(0)
    share = counted_share(layers, water_m, code.screen, margin)
    slice_counts *= (share > 0).repeat(2)

    # From here on, each array has a value for each slice.
    part, place_in_part = _members(slice_counts)
    layer = part // 2
    site = site_of_layer[layer]
    logged = Layers._make(values[layer] for values in layers)
    thickness_m = part_thickness_m[part] / slice_counts[part]
    slice_top_m = part_top_m[part] + place_in_part * thickness_m
    depth_m = slice_top_m + thickness_m / 2

    def stresses_kpa(water_table_m: Floats) -> tuple[Floats, Floats]:
        """Return each slice's total and effective stress, given each site's water table."""
        # A row for each site, so that one site's sum is never rounded by another's.
        layer_kpa = np.zeros((len(layer_counts), layer_counts.max() + 1))
        layer_kpa[site_of_layer, place_in_log + 1] = _weight_kpa(
            layers, layers.bottom_m, water_table_m[site_of_layer]
        )
        total = layer_kpa.cumsum(axis=1)[site, place_in_log[layer]]
        total += _weight_kpa(logged, depth_m, water_table_m[site])
        return total, total - WATER_KN_M3 * np.maximum(depth_m - water_table_m[site], 0)

    total_kpa, effective_kpa = stresses_kpa(sites.water_table_m)
    tested_kpa = effective_kpa
    if (sites.tested_water_table_m != sites.water_table_m).any():
        _, tested_kpa = stresses_kpa(sites.tested_water_table_m)
    improved_n = np.fmax(logged.n_value, sites.improved_n_value[site])
    n_value = np.where(part % 2 == 0, improved_n, logged.n_value)
    if needs_least_n(code):
        n_value = np.maximum(n_value, sites.least_n_value[site])
    return Slices(
        site,
        place_in_log[layer],
        slice_top_m,
        slice_top_m + thickness_m,
        n_value,
        logged.fines_pct,
        logged.d50_mm,
        logged.plasticity_index,
        total_kpa,
        effective_kpa,
        tested_kpa,
        code.load(depth_m, sites.magnitude[site]) * total_kpa / effective_kpa,
        share[layer],
    )


def _members(counts: Indices) -> tuple[Indices, Indices]:
    """Return each member's group and its place there, for groups of these sizes laid end to end."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (counts.cumsum() - counts)[group]


def _weight_kpa(layers: Layers, depth_m: Floats, water_table_m: Floats) -> Floats:
    """Return the weight of each layer from its top down to `depth_m`."""
    wet_from_m = np.clip(water_table_m, layers.top_m, depth_m)
    moist_kpa = layers.moist_unit_weight_kn_m3 * (wet_from_m - layers.top_m)
    return np.asarray(moist_kpa + layers.unit_weight_kn_m3 * (depth_m - wet_from_m))
