"""Give each asset its hazard curve and, if that is on bedrock, its amplification."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.mesh import distance_km, mesh_centres, surrounding_meshes
from georisk.core.perils import Peril
from georisk.core.problems import Problems
from georisk.core.rows import AS_IS, ORIGIN, is_in
from georisk.core.schema import NUMBER, TEXT, TableSchema
from georisk.hazard.rain.nearest import stations_for
from georisk.site.conversion import SiteSettings, amplification
from georisk.site.curve_choice import with_curve

LOCATIONS = TableSchema(
    "locations",
    "Where each asset's curve and amplification come from",
    {
        "asset_id": (TEXT, "the asset"),
        "option": (TEXT, "`as_is`, or the option"),
        "hazard_id": (TEXT, "the curve used"),
        "source_measure": (TEXT, "that curve's measure"),
        "measure": (TEXT, "the measure of the asset's model"),
        "mesh": (TEXT, "the asset's 250 m cell"),
        "amplification": (NUMBER, "surface over bedrock PGV; 1 for a curve not on bedrock"),
        "amplification_source": (TEXT, "where that came from"),
        "ground_file": (TEXT, "the J-SHIS file that gave it, if one did"),
        "avs30_m_s": (NUMBER, "behind the amplification, if that came from one"),
        "station": (TEXT, "the rain station used"),
        "station_distance_km": (NUMBER, "from the asset, where both positions are known"),
    },
)

SITES = TableSchema(
    "sites",
    "Each asset's curve, as a change of scale: level at the site = scale × level ^ exponent",
    {
        **LOCATIONS.columns,
        "pga_conversion": (TEXT, "`intensity`, `ratio` or `design_wave`; blank if none was needed"),
        "scale": (NUMBER, "amplification and conversion together"),
        "exponent": (NUMBER, "of the conversion"),
        "pga_log_sd": (NUMBER, "scatter of ln PGA about that level; 0 if nothing is converted"),
    },
)
PLACING_COLUMNS = (
    "asset_id", "option", "measure", "lat", "lon", "mesh", "hazard_id", "station", "arv",
    "avs30_m_s", "avs30_source", "datum", "plane_x_m", "plane_zone", *ORIGIN,
)  # fmt: skip


def locate(
    rows: pd.DataFrame,
    hazard: Mapping[str, pd.DataFrame],
    settings: SiteSettings,
    problems: Problems,
) -> pd.DataFrame:
    """One line of `LOCATIONS` for each row that can be placed."""
    rows = rows.assign(station_distance_km=np.nan)
    by_station = rows["hazard_id"].isna() & rows["measure"].isin(Peril.RAIN.measures)
    problems.warn_at(
        rows[rows["station"].notna() & ~by_station & (rows["option"] == AS_IS)],
        "station",
        Message(
            "station-unused",
            "has no effect: only an asset that answers to rain, and has no hazard_id, takes a "
            "station",
        ),
    )
    stations = rows["station"].where(by_station)
    if by_station.any():
        nearest = stations_for(rows[by_station], hazard, problems)
        rows.loc[nearest.index, "hazard_id"] = nearest["hazard_id"]
        rows.loc[nearest.index, "station_distance_km"] = nearest["station_distance_km"]
        stations = nearest["station"].reindex(rows.index)
    rows["station"] = stations
    rows = with_curve(rows[~by_station | rows["hazard_id"].notna()], hazard["curves"], problems)
    on_bedrock = rows["source_measure"] == "pgv_bedrock"
    for column in ("arv", "avs30_m_s"):
        problems.warn_at(
            rows[~on_bedrock & rows[column].notna()],
            column,
            lambda row: Message(
                "amplification-unused",
                "is not used on this curve: {source_measure} is never amplified",
                source_measure=row["source_measure"],
            ),
        )
    amplified = with_amplification(rows[on_bedrock], hazard["ground"], settings, problems)
    plain = rows[~on_bedrock].assign(
        amplification=1.0, amplification_source="none", avs30_m_s=np.nan
    )
    return pd.concat([amplified, plain]).sort_index()[list(LOCATIONS.columns)]


def with_amplification(
    rows: pd.DataFrame, ground: pd.DataFrame, settings: SiteSettings, problems: Problems
) -> pd.DataFrame:
    cells = _land_cells(rows[rows["arv"].isna() & rows["avs30_m_s"].isna()], ground, problems)
    if settings.amplification != "jshis":
        cells["arv"] = amplification(cells["avs30_m_s"], settings.amplification)
    from_avs30 = amplification(rows["avs30_m_s"], settings.amplification)
    cell_source = (
        "J-SHIS cell " + cells["mesh"].astype("str") + " (" + cells["source_file"].astype("str")
    ) + (", row " + cells["source_row"].astype("str") + ")")
    source = rows["avs30_source"].fillna("avs30_m_s").where(rows["avs30_m_s"].notna(), cell_source)
    rows = rows.assign(
        amplification=rows["arv"].fillna(from_avs30).fillna(cells["arv"]),
        amplification_source=source.mask(rows["arv"].notna(), "arv"),
        ground_file=cells["source_file"].reindex(rows.index),
        avs30_m_s=rows["avs30_m_s"].fillna(cells["avs30_m_s"]).where(rows["arv"].isna()),
    )
    return rows[rows["amplification"].notna()]


def amplification_at(
    sites: pd.DataFrame, ground: pd.DataFrame, settings: SiteSettings
) -> pd.Series:
    """Of stored sites, with their assets' own ground, whatever their curves; NaN if unknown."""
    on_bedrock = sites["source_measure"] == "pgv_bedrock"
    arv = sites["amplification"].where(on_bedrock)
    if on_bedrock.all():
        return arv
    # A curve at the surface needs no amplification, so its lack is no error; an earthquake does.
    return arv.fillna(
        with_amplification(sites[~on_bedrock], ground, settings, Problems())["amplification"]
    )


def _land_cells(rows: pd.DataFrame, ground: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """The ground cell of each row that has one. J-SHIS gives water an amplification of 0."""
    known = is_in(rows["mesh"], ground["mesh"])
    problems.error_at(
        rows[~known],
        "arv",
        lambda row: (
            Message(
                "amplification-needed",
                "a bedrock curve needs an amplification: give `arv` or `avs30_m_s`, or ",
            )
            + (
                Phrase(
                    "add a J-SHIS surface-ground file that has cell {mesh} (open sea has none)",
                    mesh=row["mesh"],
                )
                if pd.notna(row["mesh"])
                else Phrase("`lat` and `lon` with a J-SHIS surface-ground file")
            )
        ),
    )
    land = ground[ground["arv"] > 0].sort_values("mesh").set_index("mesh", drop=False)
    rows = rows[known].assign(cell=rows["mesh"][known])
    wet = rows[~is_in(rows["cell"], land.index)]
    if len(wet):
        by_km = land.reset_index(drop=True).groupby(land["mesh"].str[:8].to_numpy()).indices
        lat, lon = mesh_centres(land.index)
        nearest: list[str | None] = []
        for row in wet[["mesh", "lat", "lon"]].itertuples():
            near = [i for km in sorted(surrounding_meshes([row.mesh])) for i in by_km.get(km, ())]
            distances = distance_km(row.lat, row.lon, lat[near], lon[near])
            nearest.append(land.index[near[distances.argmin()]] if near else None)
        wet = wet.assign(cell=pd.Series(nearest, index=wet.index, dtype="str"))
        rows.loc[wet.index, "cell"] = wet["cell"]
        problems.error_at(
            wet[wet["cell"].isna()],
            "arv",
            lambda row: Message(
                "cell-all-water",
                "cell {mesh} and all round it are water; give `arv` or `avs30_m_s`",
                mesh=row["mesh"],
            ),
        )
        problems.warn_at(
            wet[wet["cell"].notna()],
            "arv",
            lambda row: Message(
                "cell-is-water",
                "cell {mesh} is water; used the nearest land cell, {cell}",
                mesh=row["mesh"],
                cell=row["cell"],
            ),
        )
    cell = rows["cell"].dropna()
    return land.loc[cell].set_axis(cell.index)
