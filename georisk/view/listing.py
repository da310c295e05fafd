"""Search, sort and map all of a run's assets. The page is sent only what it shows."""

import unicodedata
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.arrays import Flags, Floats, Indices
from georisk.report.packing import pack_columns

Colour = Literal["loss", "range", "year", "survey", "danger"]
Box = tuple[float, float, float, float]  # west, south, east and north
_PAGE_ROWS = 200
# Of more points than this, the map shows the strongest few, and the strongest in each cell.
_MOST_POINTS = 6000
_ALWAYS_SHOWN = 100
_CELLS_ACROSS, _CELLS_UP = 120, 60
_ON_THE_MAP = [
    *("rank", "asset_id", "name", "lat", "lon", "option", "year", "survey_value_yen"),
    *("annual_loss_yen", "annual_loss_low_yen", "annual_loss_high_yen"),
]


class Filter(NamedTuple):
    """A filter chooses assets. What is left blank chooses them all."""

    text: str = ""
    kind: str = ""
    group: str = ""
    planned: bool = False


class Listing:
    """A listing answers for the table and the map, from the `listed_assets` in order of rank."""

    def __init__(self, assets: pd.DataFrame) -> None:
        self.assets = assets
        self._index = pd.Index(assets["asset_id"].to_numpy(dtype=object))
        searched = [
            pa.array(assets[name].astype("str").fillna("")).cast(pa.string())
            for name in ("asset_id", "name", "group")
        ]
        words = pc.binary_join_element_wise(*searched, " ")
        self._words = pc.utf8_lower(pc.utf8_normalize(words, "NFKC"))
        self._matching = lru_cache(16)(self._find_matching)
        self._order = lru_cache(16)(self._find_order)
        self.positions([""])  # builds the index

    def positions(self, asset_ids: Iterable[str]) -> Indices:
        """Return each asset's position in the ranking, or -1 if it is not ranked."""
        return np.asarray(self._index.get_indexer(list(asset_ids)))

    def lines_of(self, asset_ids: Iterable[str]) -> str:
        """Return the packed rows of those of these assets that are ranked."""
        return pack_columns(self.assets.iloc[np.setdiff1d(self.positions(asset_ids), [-1])])

    def page(self, wanted: Filter, key: str, descending: bool, first: int) -> dict[str, Any]:
        """Return one page of the matching assets, sorted by a column, and the sums of them all."""
        matching = self._matching(wanted)
        order = self._order(key, descending)
        rows = order[matching[order]]
        return {
            "count": len(rows),
            "loss_yen": float(self.assets["annual_loss_yen"].to_numpy()[matching].sum()),
            "unplaced": int(self.assets["lat"].isna().to_numpy()[matching].sum()),
            "assets": pack_columns(self.assets.iloc[rows[first : first + _PAGE_ROWS]]),
        }

    def points(
        self, wanted: Filter, colour: Colour, box: Box | None, danger: Floats
    ) -> dict[str, Any]:
        """Return the matching assets for the map. A crowd is cut to the box, and then thinned."""
        lon, lat = self.assets["lon"].to_numpy(float), self.assets["lat"].to_numpy(float)
        rows = np.flatnonzero(self._matching(wanted) & ~np.isnan(lon + lat))
        bounds = None
        if len(rows):
            bounds = lon[rows].min(), lat[rows].min(), lon[rows].max(), lat[rows].max()
        is_crowded = len(rows) > _MOST_POINTS
        is_thinned = False
        if bounds and is_crowded:
            west, south, east, north = box or bounds
            x = (lon[rows] - west) / max(east - west, 1e-9)
            y = (lat[rows] - south) / max(north - south, 1e-9)
            inside = (x >= 0) & (x <= 1) & (y >= 0) & (y <= 1)
            rows = rows[inside]
            is_thinned = len(rows) > _MOST_POINTS
            if is_thinned:
                strength = self._strength(colour, danger)[rows]
                rows = rows[_strongest_by_cell(x[inside], y[inside], strength)]
        points = self.assets[_ON_THE_MAP].iloc[rows].assign(danger=danger[rows])
        return {
            "bounds": bounds,
            "crowded": is_crowded,
            "thinned": is_thinned,
            "points": pack_columns(points),
        }

    def _strength(self, colour: Colour, danger: Floats) -> Floats:
        """Return how strongly each asset is coloured, in the order that colours.js uses."""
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
        """Return the positions sorted by a column. Blanks go last, and ties keep their order."""
        cells = pa.table({key: pa.array(self.assets[key], from_pandas=True)})
        order = pc.sort_indices(cells, [(key, "descending" if descending else "ascending")])
        return np.asarray(order.to_numpy(), dtype=np.intp)


def _strongest_by_cell(x: Floats, y: Floats, strength: Floats) -> Indices:
    """Return the positions of the points to show. `x` and `y` run from 0 to 1 over the map."""
    strongest_first = np.argsort(-np.nan_to_num(strength, nan=-np.inf), kind="stable")
    cells = (x * _CELLS_ACROSS).astype(int) * (_CELLS_UP + 1) + (y * _CELLS_UP).astype(int)
    is_shown = ~pd.Index(cells[strongest_first]).duplicated()
    is_shown[:_ALWAYS_SHOWN] = True
    return np.sort(strongest_first[is_shown])
