"""Shaking on bedrock between the stations that recorded an earthquake.

The attenuation relation is the first guess. What the readings leave of it is a Gaussian field, so
the estimate follows the stations near them, and the relation far from them. All is in ln PGV.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from georisk.core.arrays import Floats, Indices
from georisk.core.mesh import surface_points
from georisk.hazard.quakes.reports import Source
from georisk.scenarios import si_midorikawa
from georisk.scenarios.geometry import point_distance_km

NEIGHBOURS = 32
_USUAL_WEIGHT = 16  # `Scatter` counts as this many readings, in judging how rough the field is
_DEEPEST_KM = 120  # the relation grows with depth, and is assumed not to beyond this
_BLOCK = 20_000  # places at a time


class Scatter(NamedTuple):
    """The standard deviations of the field's parts, by maximum likelihood on six earthquakes."""

    decay: float = 0.24  # for each 100 km from the source
    regional: float = 0.49
    local: float = 0.33
    site: float = 0.37

    def covariance(self, apart_km: Floats, one_km: Floats, other_km: Floats) -> Floats:
        """Return the covariance of places this far apart, and these distances from the source."""
        parts = ((self.regional, 150.0), (self.local, 25.0), (self.site, 0.5))
        by_separation = sum(sd**2 * np.exp(-apart_km / length_km) for sd, length_km in parts)
        return np.asarray(self.decay**2 * one_km * other_km / 100**2 + by_separation)


SCATTER = Scatter()


class Readings(NamedTuple):
    """The interval of ln PGV on bedrock at each station.

    Equal ends are a measured value, and an infinite `high` makes `low` a lower bound.
    """

    points: Floats  # `surface_points`
    low: Floats
    high: Floats
    log_sd: Floats  # the error of each, beside its interval

    def take(self, rows: np.ndarray) -> "Readings":
        return Readings(*(values[rows] for values in self))


def attenuation(source: Source, points: Floats) -> tuple[Floats, Floats]:
    """Return ln PGV by the relation alone, and the distance from the hypocentre."""
    lat, lon, depth_km, magnitude = (np.array([value]) for value in source)
    distance_km = point_distance_km(points, surface_points(lat, lon), depth_km)[:, 0]
    pgv = si_midorikawa.pgv_vs600(
        magnitude, depth_km.clip(max=_DEEPEST_KM), distance_km, np.zeros(1)
    )
    return np.log(pgv * si_midorikawa.VS600_TO_VS400), distance_km


def interpolate(
    source: Source, readings: Readings, points: Floats, scatter: Scatter = SCATTER
) -> tuple[Floats, Floats]:
    """Return the mean and the standard deviation of ln PGV at `points`."""
    is_bound = np.isinf(readings.high)
    closed, bounds = readings.take(~is_bound), readings.take(is_bound)
    value = (closed.low + closed.high) / 2
    variance = closed.log_sd**2 + (closed.high - closed.low) ** 2 / 12
    stations = closed.points
    if is_bound.any():
        mean, sd = _krige(source, stations, value, variance, bounds.points, scatter)
        bound_value, bound_variance = _bounds_as_values(bounds, mean, sd)
        stations = np.vstack([stations, bounds.points])
        value = np.append(value, bound_value)
        variance = np.append(variance, bound_variance)
    return _krige(source, stations, value, variance, points, scatter)


def _bounds_as_values(bounds: Readings, mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """Return values and variances that would move each estimate just as its lower bound does.

    A bound far below the estimate tells nothing, and so never draws it down.
    """
    total_sd = np.hypot(sd, bounds.log_sd)
    z = ((mean - bounds.low) / total_sd).clip(max=6)
    inverse_mills = np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
    value = mean + total_sd / (z + inverse_mills)
    variance = total_sd**2 / (inverse_mills * (z + inverse_mills)) - sd**2
    return value, variance


def _krige(
    source: Source,
    stations: Floats,
    value: Floats,
    variance: Floats,
    points: Floats,
    scatter: Scatter,
) -> tuple[Floats, Floats]:
    """Return the mean and the standard deviation at `points`, given the stations' values.

    Each point takes the stations round its nearest one, so that many points share one solution.
    """
    mean, from_source_km = attenuation(source, points)
    left_variance = scatter.covariance(np.zeros(len(points)), from_source_km, from_source_km)
    if not (len(stations) and len(points)):
        return mean, np.sqrt(left_variance)
    tree = KDTree(stations)
    count = min(NEIGHBOURS, len(stations))
    for nearest, members in _by_nearest_station(tree.query(points)[1]):
        neighbours = tree.query(stations[nearest], list(range(1, count + 1)))[1]
        neighbour_points = stations[neighbours]
        guess, neighbour_km = attenuation(source, neighbour_points)
        residual = value[neighbours] - guess
        among_stations = scatter.covariance(
            cdist(neighbour_points, neighbour_points), neighbour_km[:, None], neighbour_km
        )
        with_stations = scatter.covariance(
            cdist(points[members], neighbour_points), from_source_km[members, None], neighbour_km
        )
        inverse = np.linalg.inv(among_stations + np.diag(variance[neighbours]))
        weights = with_stations @ inverse
        mean[members] += weights @ residual
        left_variance[members] -= np.vecdot(weights, with_stations)
        # Where the readings are rougher than usual, so is the shaking between them.
        roughness = (_USUAL_WEIGHT + residual @ inverse @ residual) / (_USUAL_WEIGHT + count)
        left_variance[members] *= roughness
    return mean, np.sqrt(left_variance)


def _by_nearest_station(station_of_point: Indices) -> list[tuple[int, Indices]]:
    """Return each station with the points nearest to it, at most `_BLOCK` of them at a time."""
    order = np.argsort(station_of_point, kind="stable")
    changes = np.flatnonzero(np.diff(station_of_point[order])) + 1
    starts = np.union1d(changes, range(0, len(order), _BLOCK))
    return [(station_of_point[run[0]], run) for run in np.split(order, starts[1:].astype(int))]


def completed_source(source: Source, readings: Readings, lat: Floats, lon: Floats) -> Source:
    """Return the source, with its unknown parts fitted to the readings at these positions."""
    unknown = np.isnan(source)
    if not unknown.any():
        return source
    from scipy.optimize import least_squares

    value = np.where(np.isinf(readings.high), readings.low, (readings.low + readings.high) / 2)
    strongest = value >= value.max() - 0.1
    # A few readings cannot fix a source. They then leave it near this one, under the strongest.
    usual = np.array([lat[strongest].mean(), lon[strongest].mean(), 15, 6.5])[unknown]
    leeway = np.array([0.5, 0.5, 30, 2])[unknown]

    def with_values(values: Floats) -> Source:
        fields = np.array(source)
        fields[unknown] = values
        return Source(*fields.tolist())

    def misfit(values: Floats) -> Floats:
        errors = attenuation(with_values(values), readings.points)[0] - value
        return np.append(errors / np.hypot(SCATTER.local, SCATTER.site), (values - usual) / leeway)

    bounds = np.array([[-90, -180, 0, 2], [90, 180, 150, si_midorikawa.LARGEST_MW]])[:, unknown]
    return with_values(least_squares(misfit, usual, bounds=tuple(bounds), x_scale=leeway).x)
