"""Which downloads would give these assets the hazard data that they lack."""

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
    """In sentences. `rows` are the assets, with what places them."""
    rows = rows[rows["hazard_id"].isna()].astype({"mesh": "str"})
    by_rain, placed = rows["measure"].isin(Peril.RAIN.measures), rows["mesh"].notna()
    named = by_rain & rows["station"].notna()
    return [
        *_seismic(rows[~by_rain & placed], hazard),
        *_rain(rows[by_rain & ~named & placed], hazard),
        *_named_rain(rows["station"][named], hazard),
    ]


def _seismic(rows: pd.DataFrame, hazard: Mapping[str, pd.DataFrame]) -> list[Phrase]:
    curves, mesh = hazard["curves"], rows["mesh"]

    def served(by: pd.DataFrame) -> pd.Series:
        return is_in(mesh, by["hazard_id"]) | is_in(mesh.str[:8], by["hazard_id"])

    bare = ~served(curves)
    on_bedrock = ~served(curves[curves["measure"] != "pgv_bedrock"])
    unamplified = on_bedrock & rows["arv"].isna() & rows["avs30_m_s"].isna()
    sentences = []
    for what, name, lacking in (
        (Phrase("the probabilistic map"), _MAP, bare),
        (
            Phrase("the surface ground"),
            _GROUND,
            unamplified & ~is_in(mesh, hazard["ground"]["mesh"]),
        ),
    ):
        if lacking.any():
            # The bulk files are cut by the first four digits of the mesh code.
            files = ", ".join(map(name.format, sorted(mesh[lacking].str[:4].unique())))
            sentences.append(
                Phrase(
                    "From J-SHIS, {what}, for {count:,} asset(s): {files}",
                    what=what,
                    count=lacking.sum(),
                    files=files,
                )
            )
    if bare.any():
        sentences.append(
            Phrase(
                "Or let `georisk fetch` get these, and the full curves of their {meshes:,} 1 km "
                "mesh(es), which are more exact than the map",
                meshes=mesh[bare].str[:8].nunique(),
            )
        )
    return sentences


def _rain(rows: pd.DataFrame, hazard: Mapping[str, pd.DataFrame]) -> list[Phrase]:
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
        rows = rows[nearest_stations(rows, fitted)[1] > FAR_KM]
    counts = pd.Series(nearest_stations(rows, stations)[0]).value_counts()
    counts = counts[~counts.index.isin(fitted.index)]
    named = joined(
        ", ",
        (
            Phrase(
                "{name} (no. {number}, {count:,} asset(s))",
                name=name,
                number=stations.at[name, "number"],
                count=count,
            )
            for name, count in counts.items()
        ),
    )
    return [_DAILY_RAIN + named] if named else []


def _named_rain(names: pd.Series, hazard: Mapping[str, pd.DataFrame]) -> list[Phrase]:
    stations = hazard["rain_stations"]
    fitted = stations[stations["station"].isin(hazard["rainfall"]["station"])]
    spellings = fitted[["station", "number", "name", "english_name"]].fillna("").to_numpy().ravel()
    held = set(map(lookup_key, spellings))
    lacking = [name for name in sorted(names.unique()) if lookup_key(name) not in held]
    return [_DAILY_RAIN + ", ".join(lacking)] if lacking else []
