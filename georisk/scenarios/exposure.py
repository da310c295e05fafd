"""The seismic assets as they stand: where each is, and what each level of shaking costs it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from georisk.core.arrays import Floats
from georisk.core.measures import LEVELS
from georisk.core.mesh import surface_points
from georisk.core.rows import AS_IS, ORIGIN
from georisk.loss.curves import read_loss
from georisk.loss.fragility import decode_ladders, read_fragility
from georisk.loss.outcomes import outcome_costs, outcome_probabilities
from georisk.loss.tree import parse_tree
from georisk.scenarios.event_set import MEASURES, EventSet, Sites
from georisk.scenarios.response import POSITIONS, Curves, LossSteps, loss_steps, on_even_grid
from georisk.site.conversion import SiteSettings, from_surface_pgv
from georisk.site.locate import amplification_at
from georisk.store import parquet

ASSET_COLUMNS = ("group", "lat", "lon", "arv", "avs30_m_s", "avs30_source", *ORIGIN)


@dataclass(frozen=True)
class Exposure:
    events: EventSet
    assets: pd.DataFrame  # by mesh, so that neighbours are near each other
    sites: Sites
    curves: Curves


def exposure_of(
    events: EventSet,
    assets: pd.DataFrame,
    sites: pd.DataFrame,
    ground: pd.DataFrame,
    losses: Iterable[pa.Table],
    settings: SiteSettings,
) -> Exposure:
    """`assets` are as they stand, with `ASSET_COLUMNS`."""
    assets = (
        sites[sites["measure"].isin(MEASURES)]
        .drop(columns="avs30_m_s")  # blank off bedrock
        .merge(assets, on=["asset_id", "option"])
        .astype({"group": "str", "lat": float, "lon": float})
        .sort_values(["mesh", "asset_id"], ignore_index=True)
    )
    arv = amplification_at(assets, ground, settings)
    curves, reference_yen = _curves(losses, assets)
    assets = assets.assign(arv=arv, reference_yen=reference_yen)
    return Exposure(events, assets, _sites(events, assets, settings), curves)


def steps_of(exposure: Exposure, shards: Iterable[tuple[pd.DataFrame, pa.Table]]) -> LossSteps:
    """The outcomes of each asset's event tree, from its rows and its stored fragility."""
    index = pd.Index(exposure.assets["asset_id"])
    mean_only = np.ones(len(index), dtype=bool)
    parts = []
    for rows, table in shards:
        asset = index.get_indexer(rows["asset_id"])
        keep = (asset >= 0) & ((rows["option"] == AS_IS) & (rows["tree"] != "")).to_numpy()
        if not keep.any():
            continue
        rows, asset, about = rows[keep], asset[keep], parquet.about(table)
        mean_only[asset] = False
        reached = read_fragility(table.filter(keep)).probability
        for text, members in rows.groupby("tree", observed=True).indices.items():
            tree, same = parse_tree(text, decode_ladders(about["states"])), rows.iloc[members]
            size, chance = loss_steps(
                outcome_probabilities(tree, same, reached[members].mean(axis=1)),
                outcome_costs(tree, same).total,
            )
            row, step = np.nonzero(size)
            even = on_even_grid(LEVELS[about["measure"]], chance[row, step])
            parts.append((asset[members][row], size[row, step], even))
    parts.append(
        (np.flatnonzero(mean_only), np.ones(mean_only.sum()), exposure.curves.mean_yen[mean_only])
    )
    owner, size, chance = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(owner, kind="stable")
    start = np.searchsorted(owner[order], np.arange(len(index) + 1))
    return LossSteps(start, size[order], np.asarray(chance[order], np.float32), mean_only)


def _sites(events: EventSet, assets: pd.DataFrame, settings: SiteSettings) -> Sites:
    scale, exponent, log_sd = from_surface_pgv(assets, settings)
    from_pgv = np.log10(scale)
    from_bedrock = from_pgv + exponent * np.log10(assets["arv"].to_numpy(float))
    from_pga = np.where(assets["measure"] == "pga", 0.0, np.nan)
    return Sites(
        surface_points(assets["lat"].to_numpy(), assets["lon"].to_numpy()),
        np.column_stack([from_bedrock, from_pgv, from_pga]),
        np.column_stack([exponent, exponent, np.ones(len(assets))]),
        *events.places(assets["hazard_id"], assets["mesh"]),
        np.outer(log_sd, [1, 1, 0]) / np.log(10),
    )


def _curves(losses: Iterable[pa.Table], assets: pd.DataFrame) -> tuple[Curves, Floats]:
    """With the yen that each asset's ratios are of."""
    index = pd.Index(assets["asset_id"])
    first = np.log10([LEVELS[measure][0] for measure in assets["measure"].tolist()])
    curves = Curves(first, *(np.zeros((len(index), POSITIONS), np.float32) for _ in range(3)))
    reference_yen = np.zeros(len(index))
    for table in losses:
        asset = index.get_indexer(table["asset_id"].to_pandas())
        keep = (asset >= 0) & (table["option"].to_pandas() == AS_IS).to_numpy()
        if keep.any():
            loss, rows = read_loss(table.filter(keep)), asset[keep]
            curves.mean_yen[rows] = on_even_grid(loss.levels, loss.mean_yen.mean(axis=1))
            curves.pml_yen[rows] = on_even_grid(loss.levels, loss.pml_yen)
            curves.failure[rows] = on_even_grid(loss.levels, loss.failure)
            reference_yen[rows] = loss.reference_yen
    return curves, reference_yen
