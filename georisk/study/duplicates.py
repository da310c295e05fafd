"""Notice an id that is repeated, and an asset that stands in two lists."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from georisk.core.language import Message, Phrase, joined
from georisk.core.mesh import distance_km
from georisk.core.problems import Problems
from georisk.core.rows import ORIGIN
from georisk.surroundings.addresses import address_key
from georisk.tables.assumed import Assumption, assume, assumed_in, concat_marked
from georisk.tables.texts import map_distinct

_SAME_PLACE_KM = 0.1  # assumed: two lists may place one school at its gate and at its middle
_OWNER = re.compile("^.{1,6}[都道府県市区町村]立")


class AssetList(NamedTuple):
    """One register's assets, and the study's `duplicates` for it."""

    assets: pd.DataFrame
    duplicates: str


def each_once(
    lists: Sequence[AssetList], compared: Sequence[str], problems: Problems
) -> pd.DataFrame:
    """Return the assets of all the lists. One that an earlier list has is dropped or warned of.

    A dropped row should agree with the one that stays in the `compared` columns.
    """
    assets = concat_marked(assets for assets, _ in lists)
    if len(lists) == 1:
        return assets
    list_numbers = [number for number, (table, _) in enumerate(lists) for _ in range(len(table))]
    numbered = assets.assign(list_number=list_numbers)
    dropped: list[int] = []
    for number, (_, duplicates) in enumerate(lists):
        if number == 0 or duplicates == "keep":
            continue
        earlier = numbered[numbered["list_number"] < number].drop(dropped)
        pairs = _pairs(numbered[numbered["list_number"] == number], earlier)
        if duplicates == "warn":
            problems.warn_at(pairs, "name", _duplicate_message)
            continue
        dropped += pairs["row"].tolist()
        _warn_of_differences(assets, pairs, compared, problems)
        for file, of_file in pairs.groupby("source_file"):
            once = Assumption(
                "asset_id", Phrase("one asset, listed twice"), f"`duplicates`: {file}"
            )
            assets = assume(assets, assets.index.to_series().isin(of_file["row_earlier"]), once)
    return assets.drop(dropped).reset_index(drop=True)


def _warn_of_differences(
    assets: pd.DataFrame, pairs: pd.DataFrame, compared: Sequence[str], problems: Problems
) -> None:
    """Warn where a dropped row states a value that the row which stays does not have."""
    dropped, staying = (
        assets.loc[pairs[name]].set_axis(pairs.index) for name in ("row", "row_earlier")
    )
    for name in compared:
        differs = (
            dropped[name].notna() & ~assumed_in(dropped, name) & (dropped[name] != staying[name])
        )
        problems.warn_at(
            pairs.assign(asset_id=pairs["asset_id_earlier"])[differs],
            name,
            lambda pair: Message(
                "duplicate-differs",
                "is dropped as a copy of {file} row {row}, but differs from it here. Correct that "
                "row with `join`, or rename this one if it is another asset",
                file=pair["source_file_earlier"],
                row=pair["source_row_earlier"],
            ),
        )


def _pairs(later: pd.DataFrame, earlier: pd.DataFrame) -> pd.DataFrame:
    """Pair rows of one name and place, one to one. Columns of the earlier end in `_earlier`."""

    def described(rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows[["asset_id", "name", "lat", "lon", "address", *ORIGIN]].dropna(subset="name")
        key = map_distinct(lambda name: _OWNER.sub("", address_key(name)), rows["name"])
        return rows.assign(key=key, row=rows.index)

    pairs = described(later).merge(described(earlier), on="key", suffixes=("", "_earlier"))
    lat, lon, other_lat, other_lon = (
        pairs[["lat", "lon", "lat_earlier", "lon_earlier"]].to_numpy().T
    )
    pairs["apart_km"] = distance_km(lat, lon, other_lat, other_lon)
    pairs = pairs[pairs["apart_km"].isna() | (pairs["apart_km"] <= _SAME_PLACE_KM)]
    # Without two positions, the address or the id must tell.
    addresses = zip(pairs["address"].tolist(), pairs["address_earlier"].tolist(), strict=True)
    has_one_address = np.array([_are_one_address(*both) for both in addresses], dtype=bool)
    is_named_alike = (pairs["asset_id"] == pairs["asset_id_earlier"]) | has_one_address
    pairs = pairs[pairs["apart_km"].notna() | is_named_alike].sort_values("apart_km", kind="stable")
    paired: set[int] = set()
    chosen = []
    for index, row, earlier_row in pairs[["row", "row_earlier"]].itertuples():
        if paired.isdisjoint((row, earlier_row)):
            paired.update((row, earlier_row))
            chosen.append(index)
    return pairs.loc[chosen]


def _are_one_address(first: object, second: object) -> bool:
    """Return whether two addresses are the same, though one may leave out the city."""
    if not (isinstance(first, str) and isinstance(second, str)):
        return False
    shorter, longer = sorted((address_key(first), address_key(second)), key=len)
    return longer.endswith(shorter)


def _duplicate_message(pair: dict[str, object]) -> Message:
    return Message(
        "asset-in-two-lists",
        "{name} has the same name and place as {file} row {row}, so one asset is probably counted "
        'twice. For this list, set duplicates = "drop" to count it once, or "keep" if they differ',
        name=pair["name"],
        file=pair["source_file_earlier"],
        row=pair["source_row_earlier"],
    )


def check_unique(ids: pd.DataFrame, problems: Problems) -> None:
    """Report each id that is repeated. `ids` are those of every kind, each with its origin."""
    remedies = Phrase(
        '; `id_prefix` keeps two files apart, and duplicates = "drop" counts once what both list'
    )
    for asset_id, repeats in ids[ids["asset_id"].duplicated(keep=False)].groupby("asset_id"):
        places = [
            Phrase(
                "{source_file} row {source_row}",
                source_file=row.source_file,
                source_row=row.source_row,
            )
            for row in repeats.head(5).itertuples()
        ]
        in_several_files = repeats["source_file"].nunique() > 1
        message = Message(
            "id-not-unique",
            '"{asset_id}" must be unique: {places}{hint}',
            asset_id=asset_id,
            places=joined(", ", places),
            hint=remedies if in_several_files else "",
        )
        problems.error_at(repeats, "asset_id", message)
