"""One run, made ready to be shown."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import InputError
from georisk.models.kind import AssetKind, AssetResult
from georisk.models.registry import KINDS
from georisk.report.asset import basis_content, curves_content, own_charts
from georisk.report.content import DETAILED_ON_REQUEST, library_blocks
from georisk.report.packing import LISTED_LINES, pack_columns, pack_json, records
from georisk.report.page import assemble
from georisk.report.run_content import run_content
from georisk.report.study_content import RANKING_COLUMNS, listed_assets, risk_charts, study_content
from georisk.results.reader import asset_results, read_columns, read_table
from georisk.results.stored import StoredRun
from georisk.view.listing import Listing
from georisk.view.trial import Planner

_TOP_ASSETS = 10  # by loss and by deaths, whose rows come with the page


class ShownRun:
    """A shown run has its page ready, and works out what the page asks for later."""

    def __init__(self, stored: StoredRun) -> None:
        self.stored = stored
        self.run_id = str(stored.manifest["run_id"])
        ranking = read_columns(stored, "ranking", RANKING_COLUMNS)
        assets = listed_assets(stored, ranking)
        self.listing = Listing(assets)
        self.current = read_table(stored, "current")
        study = study_content(stored, ranking) | {"detailed": [], "requested": False}
        run = run_content(stored)
        run["problems"] = {"count": 0, "rows": []}  # each asset's come with its page
        self.blocks = {
            "study": pack_json(study),
            "run": pack_json(run),
            "ranking": self.listing.lines_of([*_first_shown(assets), *named_in([study, run])]),
        }
        self.page = assemble(stored, library_blocks() | self.blocks, live=True)
        self.planner = Planner(stored, assets)
        self.own_charts = lru_cache(32)(self._own_charts)

    def asset(self, asset_id: str) -> dict[str, Any]:
        """Return an asset's page, with its own row of the ranking and its neighbours'."""
        narrowed, kind, asset = self._result(asset_id)
        (position,) = self.listing.positions([asset_id])
        problems = read_table(narrowed, "problems")
        problems = problems.assign(message_ja=problems["message_ja"].fillna(problems["message"]))
        return {
            "assets": pack_columns(self.listing.assets[max(position - 1, 0) : position + 2]),
            "detail": curves_content(kind, asset) | basis_content(narrowed, kind, asset),
            "has_own_charts": kind.extras.charts is not None,
            "problems": records(problems),
        }

    @cached_property
    def risk_charts(self) -> list[dict[str, Any]]:
        top = self.listing.assets.head(DETAILED_ON_REQUEST)
        narrowed = self.stored.only(top["asset_id"].tolist())
        return risk_charts(read_table(narrowed, "risk_curves"), top)

    def get_ready(self) -> None:
        """Read what a first request would have to wait for."""
        for asset_id in self.listing.assets.drop_duplicates("kind")["asset_id"]:
            self.asset(asset_id)

    def _own_charts(self, asset_id: str) -> dict[str, Any]:
        _, kind, asset = self._result(asset_id)
        return own_charts(kind, asset)

    def _result(self, asset_id: str) -> tuple[StoredRun, AssetKind, AssetResult]:
        """Return the run narrowed to an asset, and the asset's kind and result."""
        (position,) = self.listing.positions([asset_id])
        if position < 0:
            raise InputError.at(
                Message(
                    "asset-not-ranked",
                    'the run ranks no asset "{asset_id}"{hint}',
                    asset_id=asset_id,
                    hint="",
                )
            )
        narrowed = self.stored.only([asset_id])
        kind, asset = next(asset_results(narrowed, [self.listing.assets["kind"].iloc[position]]))
        return narrowed, KINDS[kind], asset


def _first_shown(assets: pd.DataFrame) -> list[str]:
    """Return the ids of the top assets and of the plan's first works."""
    is_top = (assets["rank"] <= _TOP_ASSETS) | (assets["deaths_rank"] <= _TOP_ASSETS).fillna(False)
    planned = assets[assets["option"].notna()].sort_values("year", kind="stable")
    return [*assets["asset_id"][is_top], *planned["asset_id"][:LISTED_LINES]]


def named_in(content: object) -> Iterator[str]:
    """Yield the ids of the assets that some content refers to, whose names its links need."""
    if isinstance(content, list):
        for item in content:
            yield from named_in(item)
    elif isinstance(content, dict):
        yield from filter(None, (content.get("asset_id"), content.get("top_asset_id")))
        yield from content.get("other_assets", ())
        for name, value in content.items():
            if isinstance(value, list | dict) and name != "settings":
                yield from named_in(value)
