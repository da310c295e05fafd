"""What moved between two runs, and whether hazard, asset, setting or code moved it."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.language import Phrase
from georisk.core.rows import row_digests
from georisk.core.schema import INTEGER, NUMBER, TEXT, TableSchema
from georisk.results.attribution import ATTRIBUTION_COLUMNS, attribute
from georisk.results.differences import Differences
from georisk.results.stored import StoredRun

CHANGES = TableSchema(
    "changes",
    "The assets whose figures or rank differ from the run before, the largest change first",
    {
        "asset_id": (TEXT, "the asset"),
        "previous_run_id": (TEXT, "the run compared with"),
        "previous_rank": (INTEGER, "blank for an asset that is new"),
        "rank": (INTEGER, "blank for one that is gone"),
        "previous_annual_loss_yen": (NUMBER, "then"),
        "annual_loss_yen": (NUMBER, "now"),
        "change_yen": (NUMBER, "now less then"),
        "cause": (
            TEXT,
            "any of `hazard`, `asset`, `setting` and `code`, joined by commas; or `added`, "
            "`removed`, or `others` where only its rank moved",
        ),
        "detail": (TEXT, "the files and settings concerned"),
    },
)
PROVENANCE = TableSchema(
    "provenance",
    "What each asset's figures rest on, to tell later why they moved",
    {
        "asset_id": (TEXT, "the asset"),
        "source_file": (TEXT, "its register"),
        "asset_digest": (TEXT, "hash of what the models and the look-up of its curve read"),
        "hazard_id": (TEXT, "its curve"),
        "curve_digest": (TEXT, "hash of that curve"),
        "curve_file": (TEXT, "where that was read"),
        "amplification": (NUMBER, "as used"),
        "amplification_source": (TEXT, "where that came from"),
        "ground_file": (TEXT, "the J-SHIS file that gave it, if one did"),
        "pga_conversion": (TEXT, "as used"),
    },
)
_FIGURES = ("annual_loss_yen", "horizon_failure_probability", "nel_ratio", "pml_yen")
_NEWER_FIGURES = ("annual_loss_low_yen", "annual_loss_high_yen", "annual_deaths")
_COMPARED = [
    "asset_id",
    "rank",
    "kind",
    "measure",
    "annual_loss_se_yen",
    *_FIGURES,
    *_NEWER_FIGURES,
]
_SAME_WITHIN = 1e-9  # relative


def provenance(assets: pd.DataFrame, sites: pd.DataFrame, curves: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `PROVENANCE` for some assets as they stand."""
    curves = curves.assign(
        curve_digest=row_digests(curves, ["measure", "levels", "annual_rates"]),
        curve_file=curves["source_file"],
        source_measure=curves["measure"],
    )[["hazard_id", "source_measure", "curve_digest", "curve_file"]]
    assets = assets[["asset_id", "option", "source_file", "asset_digest"]]
    return assets.merge(sites).merge(curves)[list(PROVENANCE.columns)]


def compare(before: StoredRun, after: StoredRun) -> pd.DataFrame:
    """Return the rows of `CHANGES` from one run to another."""
    then, now = _aligned(before.arrow("ranking", _COMPARED), after.arrow("ranking", _COMPARED))
    figures_moved = np.zeros(len(now), dtype=bool)
    for name in {*_FIGURES, *_NEWER_FIGURES} & {*then.column_names} & {*now.column_names}:
        old, new = then[name].to_numpy(), now[name].to_numpy()
        figures_moved |= ~np.isclose(old, new, rtol=_SAME_WITHIN, atol=0, equal_nan=True)
    rank_moved = then["rank"].to_numpy() != now["rank"].to_numpy()

    moved = _changes(then.filter(figures_moved), now.filter(figures_moved))
    if len(moved):
        moved["cause"], moved["detail"] = attribute(
            _with_provenance(then.filter(figures_moved), before),
            _with_provenance(now.filter(figures_moved), after),
            Differences.between(before, after),
        )
    only_rank_moved = rank_moved & ~figures_moved
    passed = _changes(then.filter(only_rank_moved), now.filter(only_rank_moved)).assign(
        cause="others", detail=str(Phrase("passed, or was passed by, other assets"))
    )
    changes = pd.concat([moved, passed]) if len(moved) else passed
    changes = changes.assign(previous_run_id=before.manifest["run_id"])[list(CHANGES.columns)]
    keys = pa.table({"size": changes["change_yen"].abs(), "asset_id": changes["asset_id"]})
    order = pc.sort_indices(keys, [("size", "descending"), ("asset_id", "ascending")])
    return changes.take(order.to_numpy()).reset_index(drop=True)


def _aligned(then: pa.Table, now: pa.Table) -> tuple[pa.Table, pa.Table]:
    """Return two rankings with the same assets row for row, all blank where one lacks an asset."""
    in_then = pc.index_in(now["asset_id"], then["asset_id"]).combine_chunks()
    is_gone = np.ones(len(then), dtype=bool)
    is_gone[in_then.drop_null().to_numpy()] = False
    gone = pa.array(np.flatnonzero(is_gone), in_then.type)
    blanks = now.take(pa.nulls(len(gone), in_then.type))
    return then.take(pa.concat_arrays([in_then, gone])), pa.concat_tables([now, blanks])


def _changes(then: pa.Table, now: pa.Table) -> pd.DataFrame:
    """Return the ranks and losses of two rankings that stand side by side."""
    loss_then, loss_now = then["annual_loss_yen"], now["annual_loss_yen"]
    columns = {
        "asset_id": pc.coalesce(now["asset_id"], then["asset_id"]),
        "previous_rank": then["rank"],
        "rank": now["rank"],
        "previous_annual_loss_yen": loss_then,
        "annual_loss_yen": loss_now,
        "change_yen": pc.subtract(loss_now.fill_null(0), loss_then.fill_null(0)),
    }
    return pa.table(columns).to_pandas()


def _with_provenance(ranking: pa.Table, run: StoredRun) -> pa.Table:
    """Add what the assets' figures rest on. A column that the run did not store is blank."""
    stored = run.arrow(PROVENANCE.name, ["asset_id", *ATTRIBUTION_COLUMNS])
    positions = pc.index_in(ranking["asset_id"], stored["asset_id"])
    for name in ATTRIBUTION_COLUMNS:
        if name in stored.column_names:
            cells = stored[name].take(positions)
        else:
            cells = pa.nulls(len(ranking), PROVENANCE.columns[name][0])
        ranking = ranking.append_column(name, cells)
    return ranking


def compare_plans(before: StoredRun, after: StoredRun) -> pd.DataFrame:
    """Return the `plan_changes` from one run to another."""
    return plan_changes(before.frame("plan"), after.frame("plan"), after.frame("options"))


def plan_changes(before: pd.DataFrame, after: pd.DataFrame, options: pd.DataFrame) -> pd.DataFrame:
    """Return each option that joined the plan, left it, or stays at another price or year."""
    keys = ["asset_id", "option"]
    then, now = (
        plan.reindex(columns=[*keys, "cost_yen", "year", "last_year"]).fillna({"year": 1})
        for plan in (before, after)
    )
    for plan in (then, now):
        plan["last_year"] = plan["last_year"].fillna(plan["year"])
    pairs = then.merge(now, on=keys, how="outer", suffixes=("_then", ""), indicator="change")
    cost_differs = pairs["cost_yen_then"] != pairs.pop("cost_yen")
    names = {"left_only": "dropped", "right_only": "added", "both": "repriced"}
    pairs["change"] = pairs["change"].astype(object).map(names).where(cost_differs, "moved")
    is_moved = (pairs["year_then"] != pairs["year"]) | (
        pairs["last_year_then"] != pairs["last_year"]
    )
    pairs = pairs[cost_differs | is_moved]
    return pairs.merge(options[[*keys, "cost_yen", "net_benefit_yen"]], on=keys, how="left")
