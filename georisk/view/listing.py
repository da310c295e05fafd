"""Search, sort and map all of a run's assets. The page is sent only what it shows."""

import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.arrays import Flags, Floats, Indices
from georisk.report.packing import pack_columns

Colour = Literal["loss", "range", "year", "survey", "danger"]
_ROWS = 200
_MOST_POINTS, _ALWAYS_SHOWN, _CELLS = 6000, 100, (120, 60)
_ON_THE_MAP = [
    *("rank", "asset_id", "name", "lat", "lon", "option", "year", "survey_value_yen"),
    *("annual_loss_yen", "annual_loss_low_yen", "annual_loss_high_yen"),
]


class Filter(NamedTuple):
    text: str = ""
    kind: str = ""
    group: str = ""
    planned: bool = False


class Listing:
    def __init__(self, assets: pd.DataFrame) -> None:
        """`assets` are from `listed_assets`, by rank."""
        self.assets, self._index = assets, pd.Index(assets["asset_id"].to_numpy(dtype=object))
        texts = (
            pa.array(assets[n].astype("str").fillna("")).cast(pa.string())
            for n in ("asset_id", "name", "group")
        )
        joined = pc.binary_join_element_wise(*texts, " ")
        self._words = pc.utf8_lower(pc.utf8_normalize(joined, "NFKC"))
        self._matching = lru_cache(16)(self._find_matching)
        self._order = lru_cache(16)(self._find_order)
        self.positions([""])  # builds the index

    def positions(self, asset_ids: Any) -> Indices:
        """-1 for one that is not ranked."""
        return np.asarray(self._index.get_indexer(list(asset_ids)))

    def lines_of(self, asset_ids: Any) -> str:
        return pack_columns(self.assets.iloc[np.setdiff1d(self.positions(asset_ids), [-1])])

    def page(self, wanted: Filter, key: str, descending: bool, first: int) -> dict[str, Any]:
        matching, order = self._matching(wanted), self._order(key, descending)
        rows = order[matching[order]]
        return {
            "count": len(rows),
            "loss_yen": float(self.assets["annual_loss_yen"].to_numpy()[matching].sum()),
            "unplaced": int(self.assets["lat"].isna().to_numpy()[matching].sum()),
            "assets": pack_columns(self.assets.iloc[rows[first : first + _ROWS]]),
        }

    def points(
        self,
        wanted: Filter,
        colour: Colour,
        box: tuple[float, float, float, float] | None,
        danger: Floats,
    ) -> dict[str, Any]:
        """Within west, south, east and north. Of a crowd, each cell gives its strongest colour."""
        lon, lat = (self.assets[axis].to_numpy(float) for axis in ("lon", "lat"))
        rows = np.flatnonzero(self._matching(wanted) & ~np.isnan(lon + lat))
        bounds = (
            [f(axis[rows]) for f in (np.min, np.max) for axis in (lon, lat)] if len(rows) else None
        )
        if crowded := bounds is not None and len(rows) > _MOST_POINTS:
            west, south, east, north = box or bounds
            x = (lon[rows] - west) / max(east - west, 1e-9)
            y = (lat[rows] - south) / max(north - south, 1e-9)
            inside = (x >= 0) & (x <= 1) & (y >= 0) & (y <= 1)
            rows, x, y = rows[inside], x[inside], y[inside]
        if thinned := len(rows) > _MOST_POINTS:
            strength = np.nan_to_num(self._strength(colour, danger)[rows], nan=-np.inf)
            order = np.argsort(-strength, kind="stable")
            cell = (x * _CELLS[0]).astype(int) * (_CELLS[1] + 1) + (y * _CELLS[1]).astype(int)
            firsts = np.flatnonzero(~pd.Index(cell[order]).duplicated())
            rows = np.sort(rows[order[np.union1d(firsts, range(_ALWAYS_SHOWN))]])
        points = self.assets[_ON_THE_MAP].iloc[rows].assign(danger=danger[rows])
        return {
            "bounds": bounds,
            "crowded": crowded,
            "thinned": thinned,
            "points": pack_columns(points),
        }

    def _strength(self, colour: Colour, danger: Floats) -> Floats:
        """As in colours.js."""
        assets = self.assets
        strengths: dict[Colour, Callable[[], Any]] = {
            "loss": lambda: assets["annual_loss_yen"],
            "range": lambda: assets["annual_loss_high_yen"] / assets["annual_loss_low_yen"],
            "year": lambda: -assets["year"],
            "survey": lambda: assets["survey_value_yen"],
            "danger": lambda: danger,
        }
        return np.asarray(strengths[colour](), dtype=float)

    def _find_matching(self, wanted: Filter) -> Flags:
        matching = np.ones(len(self.assets), dtype=bool)
        for name in ("kind", "group"):
            if value := getattr(wanted, name):
                matching &= (self.assets[name] == value).to_numpy()
        if wanted.planned:
            matching &= self.assets["option"].notna().to_numpy()
        for word in set(unicodedata.normalize("NFKC", wanted.text).lower().split()):
            matching &= pc.match_substring(self._words, word).to_numpy(zero_copy_only=False)
        return matching

    def _find_order(self, key: str, descending: bool) -> Indices:
        """Blanks go last either way, and ties keep their order."""
        cells = pa.table({key: pa.array(self.assets[key], from_pandas=True)})
        order = pc.sort_indices(cells, [(key, "descending" if descending else "ascending")])
        return np.asarray(order.to_numpy(), dtype=np.intp)
