"""The ground as the kernel needs it: assessed layers cut into slices, with their stresses.

Everything here works on many sites at once, and no site's numbers depend on another's.
"""

from collections.abc import Sequence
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
    def of(cls, grounds: Sequence[Floats]) -> tuple["Layers", Indices]:
        """All the layers of these sites, and how many each site has."""
        counts = np.array([len(ground) for ground in grounds]) // len(cls._fields)
        return cls(*np.concatenate(grounds).reshape(-1, len(cls._fields)).T), counts


class Slices(NamedTuple):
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

    @property
    def weight(self) -> Floats:
        """The integral of 10 - 0.5 z over the slice (eq. 9)."""
        return (10 - 0.25 * (self.top_m + self.bottom_m)) * (self.bottom_m - self.top_m)


def assessed(layers: Layers, water_table_m: Floats, screen: Screen) -> Flags:
    """Whether some of each layer is assessed, judged on its logged values.

    Where fines are many and Ip is not known, the soil's name decides.
    """
    plastic = np.where(
        np.isnan(layers.plasticity_index),
        layers.behaviour == COHESIVE,
        layers.plasticity_index > screen.max_plasticity_index,
    )
    saturated_m = np.minimum(layers.bottom_m, DEPTH_LIMIT_M) - np.maximum(
        layers.top_m, water_table_m
    )
    return np.asarray(
        (saturated_m > _SLIVER_M)
        & (water_table_m <= screen.max_water_table_m)
        & (layers.behaviour != EXCLUDED)
        & ~((layers.fines_pct > screen.max_fines_pct) & plastic)
        & (layers.d50_mm >= screen.min_d50_mm)
        & (layers.d50_mm <= screen.max_d50_mm)
        & ~(layers.d10_mm > screen.max_d10_mm)
    )


def cut(rows: pd.DataFrame, code: Code) -> Slices:
    """Equal slices of at most 1 m of what `code` assesses, in order of site and depth."""
    layers, counts = Layers.of(rows["ground"].tolist())
    site, position = spread(counts)
    water_m = rows["water_table_m"].to_numpy()[site]
    improved_m = rows["improved_depth_m"].fillna(0).to_numpy()[site]

    # Each layer has an improved and an untouched part; either may be empty.
    top_m = np.maximum(layers.top_m, water_m)
    bottom_m = np.minimum(layers.bottom_m, DEPTH_LIMIT_M)
    split_m = np.clip(improved_m, top_m, bottom_m)
    part_top_m = np.column_stack([top_m, split_m]).ravel()
    part_m = np.column_stack([split_m, bottom_m]).ravel() - part_top_m
    pieces = np.ceil((part_m - _SLIVER_M) / SLICE_M).astype(np.intp).clip(0)
    pieces *= assessed(layers, water_m, code.screen).repeat(2)
    part, piece = spread(pieces)
    layer = part // 2
    thickness_m = part_m[part] / pieces[part]
    slice_top_m = part_top_m[part] + piece * thickness_m
    depth_m = slice_top_m + thickness_m / 2

    sliced = Layers(*(values[layer] for values in layers))

    def stresses_kpa(water_m: Floats) -> tuple[Floats, Floats]:
        # A row for each site, so that one site's sum is never rounded by another's.
        weights = np.zeros((len(counts), counts.max() + 1))
        weights[site, position + 1] = _weight_kpa(layers, layers.bottom_m, water_m)
        total = weights.cumsum(axis=1)[site[layer], position[layer]]
        total += _weight_kpa(sliced, depth_m, water_m[layer])
        return total, total - WATER_KN_M3 * np.maximum(depth_m - water_m[layer], 0)

    total_kpa, effective_kpa = stresses_kpa(water_m)
    tested_water_m = rows["tested_water_table_m"].to_numpy()[site]
    drained = (tested_water_m != water_m).any()
    tested_kpa = stresses_kpa(tested_water_m)[1] if drained else effective_kpa
    improved_n = np.fmax(sliced.n_value, rows["improved_n_value"].to_numpy()[site[layer]])
    n_value = np.where(part % 2 == 0, improved_n, sliced.n_value)
    if needs_least_n(code) and "least_n_value" in rows:  # rows stored in format 1 may lack it
        n_value = np.maximum(n_value, rows["least_n_value"].to_numpy()[site[layer]])
    load = code.load(depth_m, rows["magnitude"].to_numpy()[site[layer]])
    return Slices(
        site[layer],
        position[layer],
        slice_top_m,
        slice_top_m + thickness_m,
        n_value,
        sliced.fines_pct,
        sliced.d50_mm,
        sliced.plasticity_index,
        total_kpa,
        effective_kpa,
        tested_kpa,
        load * total_kpa / effective_kpa,
    )


def spread(counts: Indices) -> tuple[Indices, Indices]:
    """For groups of these sizes laid end to end: each member's group, and its place in it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (counts.cumsum() - counts)[group]


def _weight_kpa(layers: Layers, depth_m: Floats, water_table_m: Floats) -> Floats:
    """Of each layer from its top down to `depth_m`."""
    wet_from_m = np.clip(water_table_m, layers.top_m, depth_m)
    moist_kpa = layers.moist_unit_weight_kn_m3 * (wet_from_m - layers.top_m)
    return np.asarray(moist_kpa + layers.unit_weight_kn_m3 * (depth_m - wet_from_m))
