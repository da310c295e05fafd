"""Say which downloads would give the assets the hazard data that they lack."""

from collections.abc import Mapping

import pandas as pd

from georisk.core.language import Phrase, joined
from georisk.core.perils import Peril
from georisk.core.rows import is_in
from georisk.hazard.rain.maxima import FEWEST_YEARS
from georisk.hazard.rain.nearest import FAR_KM, nearest_stations
from georisk.hazard.rain.stations import lookup_key

_MAP = "P-Y2024-MAP-AVR-TTL_MTTL-{}.zip"
_GROUND = "Z-V4-JAPAN-AMP-VS400_M250-{}.zip"
_DAILY_RAIN = Phrase(
    "From the JMA, {fewest_years} years at the least, and better 20, of daily rain at: ",
    fewest_years=FEWEST_YEARS,
)


def downloads_needed(rows: pd.DataFrame, hazard: Mapping[str, pd.DataFrame]) -> list[Phrase]:
    """Return a sentence for each download needed. `rows` are the assets, with what places them."""
    rows = rows[rows["hazard_id"].isna()].astype({"mesh": "str"})
    is_rain = rows["measure"].isin(Peril.RAIN.measures)
    has_position = rows["mesh"].notna()
    names_station = is_rain & rows["station"].notna()
    return [
        *_seismic_downloads(rows[~is_rain & has_position], hazard),
        *_nearest_rain_downloads(rows[is_rain & ~names_station & has_position], hazard),
        *_named_rain_downloads(rows["station"][names_station], hazard),
    ]


def _seismic_downloads(rows: pd.DataFrame, hazard: Mapping[str, pd.DataFrame]) -> list[Phrase]:
    curves, cells = hazard["curves"], rows["mesh"]

    def is_served_by(some_curves: pd.DataFrame) -> pd.Series:
        names = some_curves["hazard_id"]
        return is_in(cells, names) | is_in(cells.str[:8], names)

    lacks_curve = ~is_served_by(curves)
    on_bedrock = ~is_served_by(curves[curves["measure"] != "pgv_bedrock"])
    has_ground = (
        rows["arv"].notna() | rows["avs30_m_s"].notna() | is_in(cells, hazard["ground"]["mesh"])
    )
    lacks_ground = on_bedrock & ~has_ground
    sentences = []
    if lacks_curve.any():
        sentences.append(_from_jshis(Phrase("the probabilistic map"), _MAP, cells[lacks_curve]))
    if lacks_ground.any():
        sentences.append(_from_jshis(Phrase("the surface ground"), _GROUND, cells[lacks_ground]))
    if lacks_curve.any():
        sentences.append(
            Phrase(
                "Or let `georisk fetch` get these, and the full curves of their {meshes:,} 1 km "
                "mesh(es), which are more exact than the map",
                meshes=cells[lacks_curve].str[:8].nunique(),
            )
        )
    return sentences


def _from_jshis(what: Phrase, name_pattern: str, cells: pd.Series) -> Phrase:
    """Name the bulk files that hold these cells. They are cut by a code's first four digits."""
    return Phrase(
        "From J-SHIS, {what}, for {count:,} asset(s): {files}",
        what=what,
        count=len(cells),
        files=", ".join(map(name_pattern.format, sorted(cells.str[:4].unique()))),
    )


def _nearest_rain_downloads(rows: pd.DataFrame, hazard: Mapping[str, pd.DataFrame]) -> list[Phrase]:
    """Name the nearest stations of the assets that have no fitted one within reach."""
    if rows.empty:
        return []
    stations = hazard["rain_stations"].dropna(subset=["lat", "lon"]).set_index("station")
    if stations.empty:
        return [
            Phrase(
                "From the JMA, for {count:,} asset(s): the station master, ame_master.csv. With "
                "it among the hazard files, `georisk check` names the stations whose rain is "
                "needed",
                count=len(rows),
            )
        ]
    fitted = stations[stations.index.isin(hazard["rainfall"]["station"])]
    if len(fitted):
        _, distances_km = nearest_stations(rows, fitted)
        rows = rows[distances_km > FAR_KM]
    nearest, _ = nearest_stations(rows, stations)
    asset_counts = pd.Series(nearest).value_counts()
    needed = [
        Phrase(
            "{name} (no. {number}, {count:,} asset(s))",
            name=name,
            number=stations.at[name, "number"],
            count=count,
        )
        for name, count in asset_counts.items()
        if name not in fitted.index
    ]
    return [_DAILY_RAIN + joined(", ", needed)] if needed else []


def _named_rain_downloads(names: pd.Series, hazard: Mapping[str, pd.DataFrame]) -> list[Phrase]:
    """Name the stations that assets ask for, and that have no fit."""
    stations = hazard["rain_stations"]
    fitted = stations[stations["station"].isin(hazard["rainfall"]["station"])]
    spellings = fitted[["station", "number", "name", "english_name"]].fillna("").to_numpy().ravel()
    fitted_keys = set(map(lookup_key, spellings))
    lacking = [name for name in sorted(names.unique()) if lookup_key(name) not in fitted_keys]
    return [_DAILY_RAIN + ", ".join(lacking)] if lacking else []
