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
from georisk.scenarios.geometry import plane_distance_km, point_distance_km
from georisk.scenarios.settings import ScenarioSettings

# From the least direct to the most: where a list gives several, the later stands.
MEASURES = ("pgv_bedrock", "pgv", "pga")
BACKGROUND_REACH_KM = 100.0  # the radius that Takazawa et al. searched
MAGNITUDE_STEP = 0.25

_PLANE = ("lat", "lon", "top_km", "length_km", "width_km", "strike_deg", "dip_deg")


@dataclass(frozen=True)
class Sites:
    """Where assets stand, and how shaking in each of `MEASURES` becomes their model's level."""

    points: Floats  # [site, xyz]; NaN if the position is unknown
    log_scale: Floats  # [site, measure], log10; NaN if that measure cannot serve
    exponent: Floats  # [site, measure]
    place: Indices  # its row of the listed levels; the last row is empty
    has_own_list: Flags  # which then stands for every earthquake there
    # [site, measure], log10: the scatter of a conversion to PGA.
    conversion_sigma: Floats | None = None

    def take(self, rows: Indices | slice) -> Self:
        by_site = {name: values for name, values in vars(self).items() if values is not None}
        return type(self)(**{name: values[rows] for name, values in by_site.items()})

    @property
    def by_formula(self) -> Flags:
        """Whether the attenuation relation applies."""
        known = np.isfinite(self.points[:, 0]) & np.isfinite(self.log_scale[:, 0])
        return np.asarray(known & ~self.has_own_list)


class Shaking(NamedTuple):
    """[site, event], in each site's own measure. The median is NaN where an event is not felt."""

    log_median: Floats
    sigma: Floats  # of log10
    distance_km: Floats


class EventSet:
    """`events` has a row for each earthquake, with background grid points split by magnitude."""

    def __init__(self, catalogue: Catalogue, settings: ScenarioSettings) -> None:
        self.events = events = _by_magnitude(catalogue.earthquakes, settings)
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

        levels = catalogue.event_levels
        own = (catalogue.earthquakes["source"] == OWN_SOURCE).to_numpy()[levels["earthquake"]]
        place, self._places = pd.factorize(_place_names(levels["hazard_id"], own))
        shape = (len(self._places) + 1, len(catalogue.earthquakes))
        level, earthquake = levels["level"].to_numpy(), levels["earthquake"].to_numpy()
        self._listed = [
            csr_array((level[rows], (place[rows], earthquake[rows])), shape)
            for rows in ((levels["measure"] == measure).to_numpy() for measure in MEASURES)
        ]

    def places(self, hazard_id: pd.Series, mesh: pd.Series) -> tuple[Indices, Flags]:
        """`Sites.place` and `Sites.has_own_list` of assets with these curves and 250 m cells."""
        place = np.full(len(mesh), -1)
        for name in (hazard_id, mesh, mesh.str[:8]):
            place = np.where(place < 0, self._places.get_indexer(_place_names(name, True)), place)
        own = place >= 0
        place = np.where(own, place, self._places.get_indexer(_place_names(mesh, False)))
        return np.where(place < 0, len(self._places), place), own

    def near(self, sites: Sites) -> Indices:
        """The events that may be felt at any of these sites."""
        listed = [levels[np.unique(sites.place)].indices for levels in self._listed]
        wanted = np.isin(self._earthquake, np.concatenate(listed))
        if len(points := sites.points[sites.by_formula]):
            middle = points[[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]]
            # The margin covers the flat ground that distances to planes assume.
            radius_km = np.linalg.norm(points - middle, axis=1).max() * 1.05 + 1
            wanted |= (
                self._ruptures.distance_km(middle, self._rupture)[0] <= self._reach_km + radius_km
            )
        return np.flatnonzero(wanted)

    def shaking(self, sites: Sites, events: Indices) -> Shaking:
        distance = np.full((len(sites.place), len(events)), np.nan)
        located = sites.by_formula
        distance[located] = self._ruptures.distance_km(sites.points[located], self._rupture[events])
        pgv = si_midorikawa.pgv_vs600(
            self._mw[events], self._depth_km[events], distance, self._source_term[events]
        )
        crustal = self._crustal[events]
        sigma = si_midorikawa.crustal_sigma(distance)
        sigma[:, ~crustal] = si_midorikawa.subduction_sigma(pgv[:, ~crustal])
        pgv[distance > self._reach_km[events]] = np.nan
        log_pgv = np.log10(pgv * si_midorikawa.VS600_TO_VS400)
        log_median = sites.log_scale[:, :1] + sites.exponent[:, :1] * log_pgv
        added = 0 * sites.exponent if sites.conversion_sigma is None else sites.conversion_sigma
        sigma = np.hypot(sigma * sites.exponent[:, :1], added[:, :1])

        earthquakes = self._earthquake[events]
        for measure, levels in enumerate(self._listed):
            if levels.nnz:
                mapped = levels[:, earthquakes][sites.place].tocoo()
                usable = np.isfinite(sites.log_scale[mapped.row, measure])
                site, event = mapped.row[usable], mapped.col[usable]
                exponent = sites.exponent[site, measure]
                log_level = exponent * np.log10(mapped.data[usable])
                log_median[site, event] = sites.log_scale[site, measure] + log_level
                sigma[site, event] = np.hypot(exponent * self._listed_sigma, added[site, measure])
        return Shaking(log_median, sigma, distance)


def _place_names(names: pd.Series, own: Flags | bool) -> pd.Series:
    """Keeps a cell of a J-SHIS map apart from the user's list for the same cell."""
    return ("map " + names).mask(np.broadcast_to(own, len(names)), "own " + names)


def _by_magnitude(earthquakes: pd.DataFrame, settings: ScenarioSettings) -> pd.DataFrame:
    """Split each grid point's rate over steps of magnitude by a truncated Gutenberg-Richter law."""
    is_grid = earthquakes["b_value"].notna()
    grid = earthquakes[is_grid]
    span = (settings.background_max_magnitude - grid["magnitude"]).clip(lower=MAGNITUDE_STEP)
    count = np.round(span / MAGNITUDE_STEP).astype(int)
    grid = grid.assign(span=span, step=span / count).loc[grid.index.repeat(count)]
    low = grid.groupby(level=0).cumcount() * grid["step"]
    above_low, above_high, above_all = (
        10 ** (-grid["b_value"] * excess) for excess in (low, low + grid["step"], grid["span"])
    )
    magnitude = grid["magnitude"] + low + grid["step"] / 2
    grid = grid.assign(
        annual_rate=grid["annual_rate"] * (above_low - above_high) / (1 - above_all),
        magnitude=magnitude,
        event=grid["event"] + " M" + magnitude.round(1).astype("str"),
    )
    return pd.concat([earthquakes[~is_grid], grid[earthquakes.columns]], ignore_index=True)


class _Ruptures:
    """Each is one point, a cloud of points, or some rectangles."""

    def __init__(self, parts: pd.DataFrame) -> None:
        owner, self.names = pd.factorize(parts["rupture"])
        self._owner = owner
        self._parts = {name: parts[name].to_numpy(dtype=np.float64) for name in _PLANE}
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
        """[site, rupture]; NaN for rupture -1, which has no shape."""
        wanted, column = np.unique(ruptures, return_inverse=True)
        distance = np.full((len(sites), len(wanted)), np.nan)
        used = np.isin(self._owner, wanted)

        points = np.flatnonzero(used & self._is_point)
        distance[:, np.searchsorted(wanted, self._owner[points])] = point_distance_km(
            sites, self._epicentres[points], self._parts["top_km"][points]
        )
        if len(planes := np.flatnonzero(used & self._is_plane)):
            owners, starts = np.unique(self._owner[planes], return_index=True)
            each = plane_distance_km(sites, **{n: self._parts[n][planes] for n in _PLANE})
            distance[:, np.searchsorted(wanted, owners)] = np.minimum.reduceat(each, starts, axis=1)
        for i in np.flatnonzero(np.isin(wanted, list(self._clouds))):
            distance[:, i] = self._clouds[wanted[i]].query(np.pad(sites, ((0, 0), (0, 1))))[0]
        return distance[:, column]
