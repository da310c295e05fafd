"""One run, made ready to be shown."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any

import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import InputError
from georisk.models.kind import AssetKind, AssetResult
from georisk.models.registry import KINDS
from georisk.report import content
from georisk.report.asset import basis_content, curves_content, own_charts
from georisk.report.figures import plotly_script
from georisk.report.packing import LISTED_LINES, pack_columns, pack_json, records
from georisk.report.page import assemble
from georisk.results.reader import asset_results, read_table
from georisk.results.stored import StoredRun
from georisk.view.listing import Listing
from georisk.view.trial import Planner

_FIRST = 10  # of the ranking, and of deaths


class ShownRun:
    def __init__(self, stored: StoredRun) -> None:
        self.stored, self.run_id = stored, str(stored.manifest["run_id"])
        ranking = read_table(stored, "ranking")
        self.listing = Listing(assets := content.listed_assets(stored, ranking))
        self.current = read_table(stored, "current")
        study = content.study_content(stored, ranking) | {"detailed": [], "requested": False}
        run = content.run_content(stored)
        run["problems"] = {"count": 0, "rows": []}  # each asset's come with its page
        planned = assets[assets["option"].notna()].sort_values("year", kind="stable")
        first = (assets["rank"] <= _FIRST) | (assets["deaths_rank"] <= _FIRST).fillna(False)
        named = [
            *assets["asset_id"][first],
            *planned["asset_id"][:LISTED_LINES],
            *named_in([study, run]),
        ]
        self.blocks = {
            "study": pack_json(study),
            "run": pack_json(run),
            "ranking": self.listing.lines_of(named),
        }
        self.page = assemble(stored, _library() | self.blocks, live=True)
        self.planner = Planner(stored, assets)
        self.own_charts = lru_cache(32)(self._own_charts)

    def asset(self, asset_id: str) -> dict[str, Any]:
        own, kind, asset = self._result(asset_id)
        (position,) = self.listing.positions([asset_id])
        problems = read_table(own, "problems")
        problems = problems.assign(message_ja=problems["message_ja"].fillna(problems["message"]))
        return {
            "assets": pack_columns(self.listing.assets[max(position - 1, 0) : position + 2]),
            "detail": curves_content(kind, asset) | basis_content(own, kind, asset),
            "has_own_charts": kind.extras.charts is not None,
            "problems": records(problems),
        }

    @cached_property
    def risk_charts(self) -> list[dict[str, Any]]:
        top = content.top_assets(assets := self.listing.assets)
        return content.risk_charts(self.stored.only(top), assets.head(len(top)))

    def get_ready(self) -> None:
        """Read what a first request would have to wait for."""
        assets: pd.DataFrame = self.listing.assets
        for asset_id in assets.drop_duplicates("kind")["asset_id"]:
            self.asset(asset_id)

    def _own_charts(self, asset_id: str) -> dict[str, Any]:
        return own_charts(*self._result(asset_id)[1:])

    def _result(self, asset_id: str) -> tuple[StoredRun, AssetKind, AssetResult]:
        if (position := self.listing.positions([asset_id])[0]) < 0:
            raise InputError.at(
                Message(
                    "asset-not-ranked",
                    'the run ranks no asset "{asset_id}"{hint}',
                    asset_id=asset_id,
                    hint="",
                )
            )
        own, kind = self.stored.only([asset_id]), self.listing.assets["kind"].iloc[position]
        return own, KINDS[kind], next(asset_results(own, [kind]))[1]


def named_in(value: object) -> Iterator[str]:
    """The assets that some content refers to, whose names its links need."""
    if isinstance(value, list):
        for each in value:
            yield from named_in(each)
    elif isinstance(value, dict):
        yield from filter(None, (value.get("asset_id"), value.get("top_asset_id")))
        yield from value.get("other_assets", ())
        for name, each in value.items():
            if isinstance(each, list | dict) and name != "settings":
                yield from named_in(each)


@lru_cache(1)
def _library() -> content.Blocks:
    return content.library_block(plotly_script())
