"""The earthquakes of a study, and the shaking that each brings to each asset."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from georisk.core.arrays import Flags, Floats, Indices
from georisk.core.mesh import surface_points
from georisk.hazard.catalogue import OWN_SOURCE, Catalogue
from georisk.scenarios import si_midorikawa
from georisk.scenarios.exposure import Exposure
from georisk.scenarios.geometry import plane_distance_km, point_distance_km
from georisk.scenarios.response import STEPS_PER_DECADE, LevelConversion
from georisk.scenarios.settings import ScenarioSettings

# The measures that a list of earthquakes may use, from the least direct to the most. Where it
# gives several, the later stands.
MEASURES = ("pgv_bedrock", "pgv", "pga")
BACKGROUND_REACH_KM = 100.0  # the radius that Takazawa et al. searched
MAGNITUDE_STEP = 0.25

_PLANE_COLUMNS = ("lat", "lon", "top_km", "length_km", "width_km", "strike_deg", "dip_deg")


@dataclass(frozen=True)
class Sites:
    """Where assets stand, and how shaking in each of `MEASURES` becomes their models' levels."""

    points: Floats  # [site, xyz]; NaN if the position is unknown
    log_scale: Floats  # [site, measure], log10; NaN if that measure cannot serve
    exponent: Floats  # [site, measure]
    place: Indices  # its row of the listed levels; the last row is empty
    has_own_list: Flags  # the user's list for a site replaces every other earthquake there
    # [site]: of a conversion to PGA, its scatter in log10, and whether it is corrected by level.
    conversion_sigma: Floats | None = None
    by_level: Flags | None = None

    def take(self, rows: Indices | slice) -> Self:
        by_site = {name: values for name, values in vars(self).items() if values is not None}
        return type(self)(**{name: values[rows] for name, values in by_site.items()})

    @property
    def by_formula(self) -> Flags:
        """Tell for each site whether the attenuation relation gives its shaking."""
        known = np.isfinite(self.points[:, 0]) & np.isfinite(self.log_scale[:, 0])
        return np.asarray(known & ~self.has_own_list)

    @property
    def conversion(self) -> LevelConversion:
        """What is left to do to a level that came from PGV."""
        if self.conversion_sigma is None or self.by_level is None:
            return LevelConversion(np.zeros(len(self.place), bool), np.zeros(len(self.place)))
        return LevelConversion(self.by_level, self.conversion_sigma * STEPS_PER_DECADE)


class Shaking(NamedTuple):
    """The shaking [site, event], in each site's measure. It is NaN where an event is not felt.

    Where `to_convert` is true, it lacks the correction and the scatter of `Sites.conversion`.
    """

    log_median: Floats
    sigma: Floats  # of log10
    distance_km: Floats
    to_convert: Flags


class EventSet:
    """A catalogue's earthquakes, a row of `events` each. Grid points are split by magnitude."""

    def __init__(self, catalogue: Catalogue, settings: ScenarioSettings) -> None:
        self.events = events = _split_by_magnitude(catalogue.earthquakes, settings)
        self.annual_rate = events["annual_rate"].to_numpy(dtype=np.float64)
        self.source, self.sources = pd.factorize(events["source"], sort=True)
        self._listed_sigma = settings.listed_sigma_log10
        self._earthquake = events["earthquake"].to_numpy()
        magnitude = events["magnitude"].to_numpy(dtype=np.float64)
        is_mj = events["is_mj"].eq(True).to_numpy()
        self._mw = np.where(is_mj, si_midorikawa.moment_magnitude(magnitude), magnitude)
        self._depth_km = events["depth_km"].to_numpy(dtype=np.float64)
        self._source_term = events["tectonic_type"].map(si_midorikawa.SOURCE_TERM).to_numpy(float)
        self._crustal = (events["tectonic_type"] == "crustal").to_numpy()
        background_km = min(BACKGROUND_REACH_KM, settings.max_distance_km)
        self._reach_km = np.where(
            events["b_value"].notna(), background_km, settings.max_distance_km
        )
        self._ruptures = _Ruptures(catalogue.rupture_parts)
        self._rupture = self._ruptures.names.get_indexer(events["rupture"])

        listed = catalogue.event_levels
        level, earthquake = listed["level"].to_numpy(), listed["earthquake"].to_numpy()
        is_users = (catalogue.earthquakes["source"] == OWN_SOURCE).to_numpy()[earthquake]
        place, self._places = pd.factorize(_place_names(listed["hazard_id"], is_users))
        shape = (len(self._places) + 1, len(catalogue.earthquakes))
        self._listed_levels = []  # for each measure, [place, earthquake]
        for measure in MEASURES:
            rows = (listed["measure"] == measure).to_numpy()
            cells = place[rows], earthquake[rows]
            self._listed_levels.append(csr_array((level[rows], cells), shape))

    def sites_of(self, exposure: Exposure) -> Sites:
        """Return the exposed assets as sites of this event set."""
        assets = exposure.assets
        exponent = assets["pgv_exponent"].to_numpy()
        from_pgv = np.log10(assets["pgv_scale"].to_numpy())
        from_bedrock = from_pgv + exponent * np.log10(assets["arv"].to_numpy(float))
        from_pga = np.where(assets["measure"] == "pga", 0.0, np.nan)
        place, has_own_list = self.places(assets["hazard_id"], assets["mesh"])
        return Sites(
            points=surface_points(assets["lat"].to_numpy(), assets["lon"].to_numpy()),
            log_scale=np.column_stack([from_bedrock, from_pgv, from_pga]),
            exponent=np.column_stack([exponent, exponent, np.ones(len(assets))]),
            place=place,
            has_own_list=has_own_list,
            conversion_sigma=assets["conversion_log_sd"].to_numpy() / np.log(10),
            by_level=assets["by_level"].to_numpy(),
        )

    def places(self, hazard_id: pd.Series, mesh: pd.Series) -> tuple[Indices, Flags]:
        """Return `Sites.place` and `Sites.has_own_list` for these curves and 250 m cells."""
        place = np.full(len(mesh), -1)
        for names in (hazard_id, mesh, mesh.str[:8]):
            in_users_list = self._places.get_indexer(_place_names(names, is_users=True))
            place = np.where(place < 0, in_users_list, place)
        has_own_list = place >= 0
        on_map = self._places.get_indexer(_place_names(mesh, is_users=False))
        place = np.where(has_own_list, place, on_map)
        return np.where(place < 0, len(self._places), place), has_own_list

    def near(self, sites: Sites) -> Indices:
        """Return the events that may be felt at any of these sites."""
        listed = [levels[np.unique(sites.place)].indices for levels in self._listed_levels]
        is_near = np.isin(self._earthquake, np.concatenate(listed))
        points = sites.points[sites.by_formula]
        if len(points):
            middle = points[[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]]
            # The margin covers the flat ground that distances to planes assume.
            radius_km = np.linalg.norm(points - middle, axis=1).max() * 1.05 + 1
            distance_km = self._ruptures.distance_km(middle, self._rupture)[0]
            is_near |= distance_km <= self._reach_km + radius_km
        return np.flatnonzero(is_near)

    def shaking(self, sites: Sites, events: Indices) -> Shaking:
        """Return the shaking that is listed for each site and event, or else the attenuated one."""
        log_pgv, sigma, distance_km = self._attenuated(sites, events)
        log_median = sites.log_scale[:, :1] + sites.exponent[:, :1] * log_pgv
        sigma = sigma * sites.exponent[:, :1]
        by_level, scatter = sites.conversion
        to_convert = (by_level | (scatter > 0))[:, None].repeat(len(events), axis=1)

        earthquakes = self._earthquake[events]
        for measure, levels in enumerate(self._listed_levels):
            if levels.nnz:
                listed = levels[:, earthquakes][sites.place].tocoo()
                usable = np.isfinite(sites.log_scale[listed.row, measure])
                site, event = listed.row[usable], listed.col[usable]
                exponent = sites.exponent[site, measure]
                log_level = exponent * np.log10(listed.data[usable])
                log_median[site, event] = sites.log_scale[site, measure] + log_level
                sigma[site, event] = exponent * self._listed_sigma
                to_convert[site, event] &= MEASURES[measure] != "pga"
        return Shaking(log_median, sigma, distance_km, to_convert)

    def _attenuated(self, sites: Sites, events: Indices) -> tuple[Floats, Floats, Floats]:
        """Return log10 PGV on bedrock by the attenuation relation, its sigma, and the distance."""
        distance_km = np.full((len(sites.place), len(events)), np.nan)
        by_formula = sites.by_formula
        distance_km[by_formula] = self._ruptures.distance_km(
            sites.points[by_formula], self._rupture[events]
        )
        pgv = si_midorikawa.pgv_vs600(
            self._mw[events], self._depth_km[events], distance_km, self._source_term[events]
        )
        crustal = self._crustal[events]
        sigma = si_midorikawa.crustal_sigma(distance_km)
        sigma[:, ~crustal] = si_midorikawa.subduction_sigma(pgv[:, ~crustal])
        pgv[distance_km > self._reach_km[events]] = np.nan
        return np.log10(pgv * si_midorikawa.VS600_TO_VS400), sigma, distance_km


def _place_names(names: pd.Series, is_users: Flags | bool) -> pd.Series:
    """Prefix the names, to keep a cell of a J-SHIS map apart from the user's list for that cell."""
    return ("map " + names).mask(np.broadcast_to(is_users, len(names)), "user " + names)


def _split_by_magnitude(earthquakes: pd.DataFrame, settings: ScenarioSettings) -> pd.DataFrame:
    """Split each grid point's rate over steps of magnitude by a truncated Gutenberg-Richter law."""
    is_grid = earthquakes["b_value"].notna()
    grid = earthquakes[is_grid]
    span = (settings.background_max_magnitude - grid["magnitude"]).clip(lower=MAGNITUDE_STEP)
    count = np.round(span / MAGNITUDE_STEP).astype(int)
    grid = grid.assign(span=span, step=span / count).loc[grid.index.repeat(count)]
    step_foot = grid.groupby(level=0).cumcount() * grid["step"]  # above the least magnitude

    def share_above(excess: pd.Series) -> pd.Series:
        return 10 ** (-grid["b_value"] * excess)

    in_step = share_above(step_foot) - share_above(step_foot + grid["step"])
    magnitude = grid["magnitude"] + step_foot + grid["step"] / 2
    grid = grid.assign(
        annual_rate=grid["annual_rate"] * in_step / (1 - share_above(grid["span"])),
        magnitude=magnitude,
        event=grid["event"] + " M" + magnitude.round(1).astype("str"),
    )
    return pd.concat([earthquakes[~is_grid], grid[earthquakes.columns]], ignore_index=True)


class _Ruptures:
    """The shapes of the ruptures. Each is one point, a cloud of points, or some rectangles."""

    def __init__(self, parts: pd.DataFrame) -> None:
        owner, self.names = pd.factorize(parts["rupture"])
        self._owner = owner
        self._parts = {name: parts[name].to_numpy(dtype=np.float64) for name in _PLANE_COLUMNS}
        self._epicentres = surface_points(self._parts["lat"], self._parts["lon"])
        self._is_plane = np.isfinite(self._parts["length_km"])
        in_cloud = ~self._is_plane & (np.bincount(owner)[owner] > 1)
        self._is_point = ~self._is_plane & ~in_cloud
        # Depth as a fourth axis gives the same distance as `point_distance_km`.
        hypocentres = np.column_stack([self._epicentres, self._parts["top_km"]])
        self._clouds = {
            rupture: KDTree(hypocentres[owner == rupture]) for rupture in np.unique(owner[in_cloud])
        }

    def distance_km(self, sites: Floats, ruptures: Indices) -> Floats:
        """Return the shortest distances [site, rupture]; NaN for rupture -1, which has no shape."""
        distinct, column = np.unique(ruptures, return_inverse=True)
        distance = np.full((len(sites), len(distinct)), np.nan)
        used = np.isin(self._owner, distinct)

        points = np.flatnonzero(used & self._is_point)
        distance[:, np.searchsorted(distinct, self._owner[points])] = point_distance_km(
            sites, self._epicentres[points], self._parts["top_km"][points]
        )
        planes = np.flatnonzero(used & self._is_plane)
        if len(planes):
            owners, starts = np.unique(self._owner[planes], return_index=True)
            shapes = {name: self._parts[name][planes] for name in _PLANE_COLUMNS}
            to_nearest_plane = np.minimum.reduceat(
                plane_distance_km(sites, **shapes), starts, axis=1
            )
            distance[:, np.searchsorted(distinct, owners)] = to_nearest_plane
        for i in np.flatnonzero(np.isin(distinct, list(self._clouds))):
            distance[:, i] = self._clouds[distinct[i]].query(np.pad(sites, ((0, 0), (0, 1))))[0]
        return distance[:, column]
