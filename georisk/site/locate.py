"""Give each asset its hazard curve and, if that is on bedrock, its amplification."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.arrays import Flags, Indices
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
        "pga_conversion": (
            TEXT,
            "`intensity`, `by_level`, `ratio` or `design_wave`; blank if none was needed. "
            "`by_level` then corrects the level that `scale` and `exponent` give",
        ),
        "scale": (NUMBER, "amplification and conversion together"),
        "exponent": (NUMBER, "of the conversion"),
        "pga_log_sd": (
            NUMBER,
            "scatter of ln PGA about that level; 0 if nothing is converted, or if the asset's "
            "`loss` holds that scatter, as does that of a pond that slides",
        ),
    },
)
PLACING_COLUMNS = (
    "asset_id", "option", "measure", "lat", "lon", "mesh", "hazard_id", "station", "arv",
    "avs30_m_s", "avs30_source", "datum", "plane_x_m", "plane_zone", "address", "has_gazetteer",
    *ORIGIN,
)  # fmt: skip
_NO_CELL = -1  # in place of a position in the table of ground


def locate(
    rows: pd.DataFrame,
    hazard: Mapping[str, pd.DataFrame],
    settings: SiteSettings,
    problems: Problems,
) -> pd.DataFrame:
    """Return one row of `LOCATIONS` for each row that can be placed, and report the others."""
    rows = without_lost_addresses(rows, problems)
    rows = with_curve(_with_stations(rows, hazard, problems), hazard["curves"], problems)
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
    at_surface = rows[~on_bedrock].assign(
        amplification=1.0, amplification_source="none", avs30_m_s=np.nan
    )
    return pd.concat([amplified, at_surface])[list(LOCATIONS.columns)].sort_index()


def without_lost_addresses(rows: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Return the rows, less those that only an address could place and that it did not."""
    is_lost = rows["address"].notna() & rows[["lat", "hazard_id", "station"]].isna().all(axis=1)
    is_lost &= rows["plane_x_m"].isna()
    was_sought = rows["has_gazetteer"].eq(True)
    problems.error_at(
        rows[is_lost & ~was_sought],
        "address",
        Message(
            "gazetteer-needed",
            "the list gives an address, but no `lat` and `lon`. To place it by its town, download "
            "MLIT's 位置参照情報 (大字・町丁目レベル), and name it as `addresses` under "
            "[surroundings]",
        ),
    )
    problems.error_at(
        rows[is_lost & was_sought],
        "address",
        lambda row: Message(
            "address-not-found",
            '"{address:.60}" is in no one town of the gazetteer; give `lat` and `lon`, or the '
            "address with its municipality and town, in the list or with `join`",
            address=row["address"],
        ),
    )
    return rows[~is_lost]


def _with_stations(
    rows: pd.DataFrame, hazard: Mapping[str, pd.DataFrame], problems: Problems
) -> pd.DataFrame:
    """Give a station to each row of rain that names no curve, and drop those that get none."""
    needs_station = rows["hazard_id"].isna() & rows["measure"].isin(Peril.RAIN.measures)
    problems.warn_at(
        rows[rows["station"].notna() & ~needs_station & (rows["option"] == AS_IS)],
        "station",
        Message(
            "station-unused",
            "has no effect: only an asset that answers to rain, and has no hazard_id, takes a "
            "station",
        ),
    )
    if not needs_station.any():
        return rows.assign(station=rows["station"].where(needs_station), station_distance_km=np.nan)
    stations = stations_for(rows[needs_station], hazard, problems).reindex(rows.index)
    rows = rows.assign(
        hazard_id=rows["hazard_id"].astype("str").fillna(stations["hazard_id"]),
        station=stations["station"],
        station_distance_km=stations["station_distance_km"],
    )
    return rows[~needs_station | rows["hazard_id"].notna()]


def with_amplification(
    rows: pd.DataFrame, ground: pd.DataFrame, settings: SiteSettings, problems: Problems
) -> pd.DataFrame:
    """Return the rows that have an amplification: their `arv`, their AVS30's, or their cell's."""
    has_arv, has_avs30 = rows["arv"].notna(), rows["avs30_m_s"].notna()
    cells = _land_cells(rows[~has_arv & ~has_avs30], ground, problems)
    if settings.amplification != "jshis":
        cells["arv"] = amplification(cells["avs30_m_s"], settings.amplification)
    from_avs30 = amplification(rows["avs30_m_s"], settings.amplification)
    source = rows["avs30_source"].astype("str").fillna("avs30_m_s")
    source = source.where(has_avs30, _cell_sources(cells)).mask(has_arv, "arv")
    rows = rows.assign(
        amplification=rows["arv"].fillna(from_avs30).fillna(cells["arv"]),
        amplification_source=source,
        ground_file=cells["source_file"].reindex(rows.index),
        avs30_m_s=rows["avs30_m_s"].fillna(cells["avs30_m_s"]).mask(has_arv),
    )
    return rows[rows["amplification"].notna()]


def amplification_at(
    sites: pd.DataFrame, ground: pd.DataFrame, settings: SiteSettings
) -> pd.Series:
    """Return the amplification of each stored site, whatever its curve, or NaN if it is unknown.

    `sites` must carry their assets' own columns of ground.
    """
    on_bedrock = sites["source_measure"] == "pgv_bedrock"
    arv = sites["amplification"].where(on_bedrock)
    if on_bedrock.all():
        return arv
    # An earthquake needs one even where the curve did not, but its lack there is no error.
    at_surface = with_amplification(sites[~on_bedrock], ground, settings, Problems())
    return arv.fillna(at_surface["amplification"])


def _cell_sources(cells: pd.DataFrame) -> pd.Series:
    """Return the `amplification_source` that names each ground cell, with its file and row."""
    mesh, file_name, row = (
        pa.array(cells[name], from_pandas=True).cast(pa.string())
        for name in ("mesh", "source_file", "source_row")
    )
    texts = pc.binary_join_element_wise(
        "J-SHIS cell ", mesh, " (", file_name, ", row ", row, ")", ""
    )
    return pd.Series(pd.array(texts, dtype="str"), cells.index)


def _land_cells(rows: pd.DataFrame, ground: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Return the ground cell of each row that has one, under that row's index."""
    meshes, ground_meshes = (
        pa.array(frame["mesh"].astype("str"), pa.large_string()) for frame in (rows, ground)
    )
    positions = np.array(pc.index_in(meshes, ground_meshes).fill_null(_NO_CELL), dtype=np.intp)
    has_cell = positions != _NO_CELL
    problems.error_at(rows[~has_cell], "arv", _amplification_needed)
    is_land = (ground["arv"] > 0).to_numpy()  # J-SHIS gives water an amplification of 0
    on_water = np.flatnonzero(has_cell)[~is_land[positions[has_cell]]]
    if len(on_water):
        positions[on_water] = _nearest_land(rows.iloc[on_water], ground, is_land, problems)
        has_cell = positions != _NO_CELL
    return ground.take(positions[has_cell]).set_axis(rows.index[has_cell])


def _amplification_needed(row: Mapping[str, Any]) -> Message:
    if pd.notna(row["mesh"]):
        remedy = Phrase(
            "add a J-SHIS surface-ground file that has cell {mesh} (open sea has none)",
            mesh=row["mesh"],
        )
    else:
        remedy = Phrase("`lat` and `lon` with a J-SHIS surface-ground file")
    start = Message(
        "amplification-needed",
        "a bedrock curve needs an amplification: give `arv` or `avs30_m_s`, or ",
    )
    return start + remedy


def _nearest_land(
    rows: pd.DataFrame, ground: pd.DataFrame, is_land: Flags, problems: Problems
) -> Indices:
    """Return the position in `ground` of the land cell nearest to each row, or `_NO_CELL`.

    It is sought in the row's 1 km mesh and the eight round that.
    """
    land = ground.assign(position=np.arange(len(ground)))[is_land]
    land = land[is_in(land["mesh"].str[:8], surrounding_meshes(rows["mesh"]))].sort_values("mesh")
    land_by_mesh = land.groupby(land["mesh"].str[:8]).indices
    lat, lon = mesh_centres(land["mesh"])
    land_positions = land["position"].to_numpy()
    positions = np.full(len(rows), _NO_CELL)
    for number, row in enumerate(rows[["mesh", "lat", "lon"]].itertuples()):
        meshes = sorted(surrounding_meshes([row.mesh]))
        if near := [cell for mesh in meshes for cell in land_by_mesh.get(mesh, ())]:
            distances_km = distance_km(row.lat, row.lon, lat[near], lon[near])
            positions[number] = land_positions[near[distances_km.argmin()]]

    has_land = positions != _NO_CELL
    problems.error_at(
        rows[~has_land],
        "arv",
        lambda row: Message(
            "cell-all-water",
            "cell {mesh} and all round it are water; give `arv` or `avs30_m_s`",
            mesh=row["mesh"],
        ),
    )
    problems.warn_at(
        rows[has_land].assign(cell=ground["mesh"].array.take(positions[has_land])),
        "arv",
        lambda row: Message(
            "cell-is-water",
            "cell {mesh} is water; used the nearest land cell, {cell}",
            mesh=row["mesh"],
            cell=row["cell"],
        ),
    )
    return positions
