"""What the report holds, as named blocks of packed data.

`study_blocks` follow from the run's figures alone, and so can be stored from run to run.
`run_block` has what is said of this run and no other.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import pandas as pd
import pyarrow as pa

from georisk.core.workers import side_by_side
from georisk.models.registry import KINDS
from georisk.report.asset import basis_content, curves_content, own_charts
from georisk.report.figures import plotly_script
from georisk.report.outline import OUTLINE
from georisk.report.packing import pack, pack_columns, pack_json
from georisk.report.run_content import run_content
from georisk.report.study_content import RANKING_COLUMNS, listed_assets, risk_charts, study_content
from georisk.results.reader import asset_results, read_columns
from georisk.results.stored import StoredRun
from georisk.store import parquet

# How many of the top assets have their curves and event trees in a report.
DETAILED_ON_REQUEST = 50
DETAILED_ASSETS = 10  # in a run's own report: those that its first screen names
# In a large study each asset costs more to show, as a whole shard must be read for it.
LARGE_STUDY_ASSETS = 10_000
DETAILED_IN_LARGE_STUDY = 5
LISTED_ASSETS = 100_000  # in the table and on the map

Blocks = dict[str, str]


@cache
def library_blocks() -> Blocks:
    """Return the blocks that are the same in every report: Plotly, and the outline of Japan."""
    return {"plotly": pack(plotly_script().encode()), "outline": pack(OUTLINE.read_bytes())}


def run_block(run: StoredRun, asset_ids: Sequence[str] = ()) -> Blocks:
    """Return the block that is made anew for each run, with every row about `asset_ids`."""
    return {"run": pack_json(run_content(run, asset_ids))}


def study_blocks(run: StoredRun) -> Blocks:
    """Return the ranking, the study's figures and the top assets' pages, for a run's own report."""
    ranking = read_columns(run, "ranking", RANKING_COLUMNS)
    count = DETAILED_ASSETS if len(ranking) <= LARGE_STUDY_ASSETS else DETAILED_IN_LARGE_STUDY
    return _blocks(run, ranking, ranking["asset_id"].head(count).tolist(), requested=False)


def study_blocks_on_request(run: StoredRun, asset_ids: Sequence[str]) -> Blocks:
    """Return the same blocks with the pages of these assets, or else of more of the top ones."""
    ranking = read_columns(run, "ranking", RANKING_COLUMNS)
    detailed_ids = list(asset_ids) or ranking["asset_id"].head(DETAILED_ON_REQUEST).tolist()
    return _blocks(run, ranking, detailed_ids, requested=bool(asset_ids))


def encoded_study_blocks(run: StoredRun) -> dict[str, bytes]:
    """Return `study_blocks` as a table for the store, with a column for each block.

    The stage stores this very function's work: only a function of this package has the Japanese
    catalogue in its key.
    """
    return {"blocks": parquet.encode(pa.Table.from_pylist([study_blocks(run)]))}


def _blocks(
    run: StoredRun, ranking: pd.DataFrame, detailed_ids: list[str], *, requested: bool
) -> Blocks:
    is_detailed = ranking["asset_id"].isin(detailed_ids)
    is_listed = is_detailed | (ranking["rank"] <= LISTED_ASSETS)
    detailed = ranking[is_detailed]
    (blocks, charts), ranking_block, study = side_by_side(
        lambda: _asset_blocks(run, detailed, detailed_ids),
        lambda: pack_columns(listed_assets(run, ranking[is_listed])),
        lambda: study_content(run, ranking),
    )
    study |= {"detailed": detailed_ids, "requested": requested, "risk_charts": charts}
    return {"ranking": ranking_block, **blocks, "study": pack_json(study)}


def _asset_blocks(
    run: StoredRun, detailed: pd.DataFrame, detailed_ids: list[str]
) -> tuple[Blocks, list[dict[str, Any]]]:
    """Return a block for each detailed asset's page, and the charts that set them side by side."""
    blocks = {}
    narrowed = run.only(detailed_ids)
    risk_curves = []
    for kind_name, asset in asset_results(narrowed, detailed["kind"].unique()):
        kind = KINDS[kind_name]
        asset_id = asset.rows["asset_id"].iloc[0]
        page = basis_content(narrowed.only([asset_id]), kind, asset)
        page |= curves_content(kind, asset) | own_charts(kind, asset)
        blocks[f"asset-{detailed_ids.index(asset_id)}"] = pack_json(page)
        risk_curves.append(asset.table("risk_curves"))
    return blocks, risk_charts(pd.concat(risk_curves), detailed)
